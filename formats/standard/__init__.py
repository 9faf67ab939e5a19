"""The file formats that EEG toolboxes and array libraries share."""
