"""The layouts of the competitions other than IV-1 and IV-2, one module each."""
