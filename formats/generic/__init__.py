"""Readers of files that eegtwin does not write: tables, XDF, and MAT files of any layout."""
