"""Kinds of file that many formats build on: text, TOML, MAT and HDF5."""
