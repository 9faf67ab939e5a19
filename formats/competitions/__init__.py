"""The BCI competitions' layouts, and their files of true labels."""
