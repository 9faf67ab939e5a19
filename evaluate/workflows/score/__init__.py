"""Scoring submissions, and ranking the entries of a competition."""
