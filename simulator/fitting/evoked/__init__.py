"""Fitting activity that is locked to events."""
