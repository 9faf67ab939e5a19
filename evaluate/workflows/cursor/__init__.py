"""A simulated user who reacts to what a decoder does."""
