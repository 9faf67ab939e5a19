"""Data that is made while it is used: endless batches, playback and live sessions."""
