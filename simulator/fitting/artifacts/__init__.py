"""Fitting artifacts, and taking them out."""
