"""How any classifier of windows is trained and applied in each task."""
