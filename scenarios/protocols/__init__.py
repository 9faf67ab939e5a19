"""Experiment protocols: what the subject is asked to do, and when."""
