"""The check that keeps a pipeline's NaN from passing for an answer."""

import numpy as np


def finite(outputs: np.ndarray) -> np.ndarray:
    """The same outputs, which may be class names."""
    if outputs.dtype.kind == "f" and not np.isfinite(outputs).all():
        raise ValueError("the output is not finite")
    return outputs
