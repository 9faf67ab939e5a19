"""BCI Competition IV, data sets 2a and 2b (Graz): GDF, BNCI's .mat files, and the true labels."""
