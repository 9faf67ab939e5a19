"""Where a condition holds over consecutive samples."""

import numpy as np


def stretches(flags: np.ndarray) -> np.ndarray:
    """(stretches, 2): the first sample of each stretch that is not 0, and the one after it."""
    return np.flatnonzero(np.diff(flags != 0, prepend=False, append=False)).reshape(-1, 2)
