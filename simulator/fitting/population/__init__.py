"""Fitting a population to a cohort of real people."""
