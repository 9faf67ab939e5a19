"""What can be wrong with a signal: its size, gaps, and trials that are there twice."""
