"""Cross-validation in chronological blocks, as neighbours in time are too alike to test on."""

from collections import Counter
from collections.abc import Iterator

import numpy as np


def is_sorted_by_class(labels: np.ndarray) -> bool:
    return bool(np.count_nonzero(labels[1:] != labels[:-1]) < len(set(labels)))


def trial_blocks(labels: np.ndarray, folds: int) -> list[np.ndarray]:
    """Blocks in time. Where trials are sorted by class, a block of each class makes a fold."""
    if not is_sorted_by_class(labels):
        return list(chronological_blocks(len(labels), folds))
    places = np.concatenate([np.arange(n) / n for n in Counter(labels.tolist()).values()])
    blocks = (places * folds + 1e-9).astype(int)
    return [blocks == block for block in np.unique(blocks)]


def chronological_blocks(count: int, folds: int) -> Iterator[np.ndarray]:
    """For each block of consecutive items, a (count,) mask that is true inside it."""
    folds = min(folds, count)
    blocks = np.arange(count) * folds // count
    return (blocks == block for block in range(folds))
