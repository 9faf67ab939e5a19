"""Digests of files, arrays and plain values."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np


def digest(*values: Any) -> str:
    """Of values that JSON can hold. The order of a table's keys counts, as it may to a result."""
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()[:32]


def array_digest(array: np.ndarray) -> str:
    return digest(array.shape, hashlib.sha256(np.ascontiguousarray(array).data).hexdigest())


def file_digest(path: Path) -> str:
    """SHA-256, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
