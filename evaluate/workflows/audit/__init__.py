"""Checks that a pipeline keeps to the competition's rules."""
