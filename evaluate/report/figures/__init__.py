"""The figures and tables of the reports."""
