"""The commands as Python functions.

Each imports what it needs when it is called: scikit-learn and MNE take seconds to load.
"""
