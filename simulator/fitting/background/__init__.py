"""Fitting the background: its spectra, sources and amplitude modulation."""
