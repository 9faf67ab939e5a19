"""What the .mat and text files of BCI Competition IV, data set 1 (Berlin) have in common."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Channels, Event, Header, Recording, Stream, whole_blocks
from eegtwin.formats.channels import channels_from_labels, kind_of

RATES = (100, 1000)
CUE_SECONDS = 4.0
WINDOW = (0.5, CUE_SECONDS)
VOLTS_PER_COUNT = 1e-7

_COUNTS = np.iinfo(np.int16)
_VALUES_PER_PIECE = 2**20
_FILE_NAME = re.compile(
    r"BCICIV_(?P<part>calib|eval)_ds1(?P<subject>.+?)(?P<fast>_1000Hz)?(?P<ending>\.mat|_cnt\.txt)",
    re.IGNORECASE,
)

# The organisers' grid, in steps of 22.5 degrees: each row's sites, their steps to the right, and
# the row's steps to the front.
_ROWS = (
    ("AF3 AF4", (-2, 2), 3),
    ("F5 F3 F1 Fz F2 F4 F6", (-3, 3), 2),
    ("FC5 FC3 FC1 FCz FC2 FC4 FC6", (-3, 3), 1),
    ("CFC7 CFC5 CFC3 CFC1 CFC2 CFC4 CFC6 CFC8", (-3.5, 3.5), 0.5),
    ("T7 C5 C3 C1 Cz C2 C4 C6 T8", (-4, 4), 0),
    ("CCP7 CCP5 CCP3 CCP1 CCP2 CCP4 CCP6 CCP8", (-3.5, 3.5), -0.5),
    ("CP5 CP3 CP1 CPz CP2 CP4 CP6", (-3, 3), -1),
    ("P5 P3 P1 Pz P2 P4 P6", (-3, 3), -2),
    ("PO1 PO2", (-1, 1), -3),
    ("O1 O2", (-4, 4), -3.5),
)
_GRID = {
    name: (right, front)
    for row, (first, last), front in _ROWS
    for name, right in zip(row.split(), np.linspace(first, last, len(row.split())), strict=True)
}
# The point of the head frame from which standard sites lie most nearly in the grid's directions.
_HEAD_CENTRE = np.array([0.0, 0.016, 0.042])


@dataclass(frozen=True)
class FileName:
    """What the name of a signal file says."""

    subject: str
    is_test: bool
    sfreq: int
    is_text: bool = False

    @classmethod
    def parse(cls, name: str) -> Self | None:
        match = _FILE_NAME.fullmatch(name)
        if match is None:
            return None
        return cls(
            subject=match["subject"],
            is_test=match["part"].lower() == "eval",
            sfreq=1000 if match["fast"] else 100,
            is_text=match["ending"].lower() != ".mat",
        )

    def __str__(self) -> str:
        part = "eval" if self.is_test else "calib"
        rate = "_1000Hz" if self.sfreq == 1000 else ""
        return f"BCICIV_{part}_ds1{self.subject}{rate}{'_cnt.txt' if self.is_text else '.mat'}"


def check(header: Header) -> None:
    """Raise an InputError unless the Berlin layout can hold this recording."""
    channels = header.channels
    mistyped = [
        name
        for name, kind in zip(channels.names, channels.kinds, strict=True)
        if kind != kind_of(name)
    ]
    if len(header.classes) != 2:
        problem = f"holds two classes, not {len(header.classes)}"
    elif header.sfreq not in RATES:
        problem = f"has 100 or 1000 Hz, not {header.sfreq:g} Hz"
    elif mistyped:
        problem = f"cannot store the type of channel '{mistyped[0]}'"
    else:
        return
    raise InputError(f"the Berlin layout {problem}: use --format fif")


def markers(header: Header) -> tuple[np.ndarray, np.ndarray]:
    """Each cue's sample, counted from 1, and its class as -1 or +1."""
    cues = header.cues
    positions = np.array([round(cue.onset * header.sfreq) + 1 for cue in cues], np.int32)
    return positions, np.array([2 * header.classes.index(cue.name) - 1 for cue in cues], np.int16)


def flat_positions(channels: Channels) -> np.ndarray:
    """(channels, 2) ``xpos`` and ``ypos``, by the organisers' projection; NaN where unknown."""
    directions = channels.positions - _HEAD_CENTRE
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for index, name in enumerate(channels.names):
        if name in _GRID:
            right, front = np.radians(22.5 * np.array(_GRID[name]))
            ring = np.cos(front)
            directions[index] = np.sin(right) * ring, np.sin(front), np.cos(right) * ring
    return directions[:, :2] * 2.5 / (1.9 * (directions[:, 2:] + 1.5))


def count_pieces(stream: Stream, path: Path) -> Iterator[np.ndarray]:
    """The stream as (channels, samples) int16 pieces of bounded size. Warns of clipping."""
    step = max(_VALUES_PER_PIECE // len(stream.channels), 1)
    n_clipped = 0
    for block in whole_blocks(stream):
        for start in range(0, block.shape[1], step):
            counts = block[:, start : start + step] * np.float32(1 / VOLTS_PER_COUNT)
            np.rint(counts, out=counts)
            if not _COUNTS.min <= counts.min() <= counts.max() <= _COUNTS.max:
                if np.isnan(counts).any():
                    raise InputError("the Berlin layout cannot store NaN: use --format fif")
                n_clipped += int(np.sum((counts < _COUNTS.min) | (counts > _COUNTS.max)))
                np.clip(counts, _COUNTS.min, _COUNTS.max, out=counts)
            yield counts.astype("<i2")
    if n_clipped:
        warnings.warn(
            f"{path.name}: {n_clipped} values were clipped at the layout's range of 3276.7 µV: "
            "lower the amplitudes or use --format fif",
            InputWarning,
            stacklevel=2,
        )


def make_recording(
    path: Path,
    counts: np.ndarray,
    *,
    sfreq: float,
    classes: Sequence[str],
    labels: Sequence[str],
    cues: np.ndarray,
    description: str = "",
) -> Recording:
    """Check and join what a file held: (samples, channels) counts and (cues, 2) markers."""
    positions, signs = cues.T
    if counts.ndim != 2 or counts.shape[1] != len(labels):
        problem = f"a signal of shape {counts.shape} for {len(labels)} channel names"
    elif len(set(labels)) != len(labels):
        problem = "two channels of the same name"
    elif not 0 < sfreq < np.inf:
        problem = f"a sampling rate of {sfreq:g} Hz"
    elif len(classes) != 2 or classes[0] == classes[1]:
        problem = f"the classes {list(classes)} in place of two different ones"
    elif not np.isin(signs, (-1, 1)).all():
        problem = "cue classes other than -1 and 1"
    elif not ((positions >= 1) & (positions <= len(counts)) & (positions % 1 == 0)).all():
        problem = f"cue positions that are not among its {len(counts)} samples"
    else:
        return Recording(
            data=np.multiply(counts.T, VOLTS_PER_COUNT, dtype=np.float32, order="C"),
            channels=channels_from_labels(labels),
            sfreq=sfreq,
            events=tuple(
                Event((position - 1) / sfreq, CUE_SECONDS, classes[sign > 0])
                for position, sign in cues.tolist()
            ),
            classes=tuple(classes),
            description=description,
        )
    raise InputError(f"{path} has {problem}: it is truncated or damaged, so copy it again")
