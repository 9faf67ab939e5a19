"""BCI Competition IV, data set 1 (Berlin): its .mat and text files, folders and submissions."""
