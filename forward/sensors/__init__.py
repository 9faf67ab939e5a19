"""Channels, and where their electrodes lie."""
