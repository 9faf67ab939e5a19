"""Sweeps: how pipelines and cleaners fare as a scenario changes, level by level."""
