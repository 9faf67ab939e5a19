"""Transformers of windows: spatial filters and features."""
