"""Scaling channels alike, of which some may be flat."""

import numpy as np


def relative_to(values: np.ndarray | float, sizes: np.ndarray) -> np.ndarray:
    """values / sizes, and 0 where a size is 0."""
    out = np.zeros(np.broadcast(values, sizes).shape, np.result_type(values, sizes))
    return np.divide(values, sizes, out=out, where=sizes > 0)
