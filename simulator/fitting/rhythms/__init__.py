"""Fitting the rhythms that follow the task."""
