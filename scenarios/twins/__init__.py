"""Joining the components that were fitted to a person into a scenario."""
