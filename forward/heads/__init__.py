"""Volume conductors, and their lead fields."""
