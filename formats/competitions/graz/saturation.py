"""Samples at the limits of a file's range: clipped on writing, and masked on reading."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event, Stream, whole_blocks
from eegtwin.formats.checks.gaps import stretches
from eegtwin.formats.competitions.graz.gdf_bytes import Scale

_VALUES_PER_PIECE = 2**18


def digitise(
    stream: Stream, rows: Sequence[int], scales: Sequence[Scale], cuts: Sequence[int], path: Path
) -> Iterator[tuple[int, np.ndarray]]:
    """The first sample and the unrounded (rows, samples) digital values of each piece.

    ``scales`` are in µV, and a new piece begins at each of ``cuts``. Values stay one step inside
    the digital limits, at which BioSig would read NaN. Warns of values beyond the range.
    """
    step, offset, least, most = np.transpose(
        [[(scale.step, scale.offset, *scale.digital) for scale in scales]]
    )
    longest = max(_VALUES_PER_PIECE // len(rows), 1)
    n_clipped = np.zeros(len(rows), int)
    start = 0
    for block in whole_blocks(stream):
        stop = start + block.shape[1]
        edges = {*range(start, stop, longest), *(cut for cut in cuts if start < cut < stop), stop}
        for first, last in pairwise(sorted(edges)):
            microvolts = np.multiply(block[rows, first - start : last - start], 1e6, dtype=float)
            values = (microvolts - offset) / step
            if np.isnan(values).any():
                raise InputError(f"{path.name} cannot store NaN: use --format fif")
            n_clipped += np.count_nonzero((values < least - 1) | (values > most + 1), axis=1)
            yield first, np.clip(values, least + 1, most - 1, out=values)
        start = stop
    if n_clipped.any():
        worst = int(n_clipped.argmax())
        warnings.warn(
            f"{path.name}: {n_clipped.sum()} values were clipped, most at the "
            f"{scales[worst].physical[1]:g} µV of {stream.channels.names[rows[worst]]}: "
            "lower the amplitudes or use --format fif",
            InputWarning,
            stacklevel=2,
        )


def mask(data: np.ndarray, is_invalid: np.ndarray, sfreq: float) -> list[Event]:
    """Mark the invalid (channels, samples). A gap spans all channels, and is zeroed in place.

    A saturated sample stays at the limit, which is nearer to the truth than 0 V.
    """
    is_gap = np.asarray(is_invalid.all(axis=0))
    data[:, is_gap] = 0
    is_saturated = is_invalid.any(axis=0) & ~is_gap
    return _events(is_gap, sfreq, "bad_gap") + _events(is_saturated, sfreq, "bad_saturated")


def _events(flags: np.ndarray, sfreq: float, name: str) -> list[Event]:
    edges = stretches(flags)
    return [Event(start / sfreq, (stop - start) / sfreq, name) for start, stop in edges.tolist()]
