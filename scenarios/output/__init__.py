"""A scenario as a data set on disk."""
