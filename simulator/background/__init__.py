"""A person's background EEG: its spectra, their fluctuations, and their way to another cap."""
