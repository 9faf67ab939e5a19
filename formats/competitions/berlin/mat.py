"""The Berlin layout as .mat files: ``cnt``, ``mrk`` (calibration only) and ``nfo``."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import UNKNOWN, Event, Header, Recording, Stream
from eegtwin.formats.competitions.berlin import common
from eegtwin.formats.competitions.targets import write_true_y
from eegtwin.formats.files import matlab

_THIRD_CUE_SECONDS = 3.5


def check_mat(header: Header) -> None:
    common.check(header)
    if isinstance(header, Stream):
        largest = max(2 * len(header.channels), 8 * 1000 / header.sfreq) * header.n_samples
        if largest >= matlab.LARGEST_VARIABLE:
            raise InputError("a .mat file holds 2 GB of signal or labels at most: use --format fif")


def write_mat(stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool) -> Path:
    check_mat(stream)
    path = folder / str(common.FileName(subject, is_test, int(stream.sfreq)))
    shape = stream.n_samples, len(stream.channels)
    size = 2 * shape[0] * shape[1]
    with path.open("wb") as file:
        file.write(matlab.file_header(stream.description))
        file.write(matlab.matrix_head("cnt", shape, np.int16))
        origin = offset = file.tell()
        # MATLAB stores one channel after the other, so each piece is spread over the file.
        for counts in common.count_pieces(stream, path):
            for channel, row in enumerate(counts):
                file.seek(offset + 2 * channel * stream.n_samples)
                file.write(row.tobytes())
            offset += 2 * counts.shape[1]
        file.seek(origin + size)
        file.write(matlab.padding(size) + (b"" if is_test else _mrk(stream)) + _nfo(stream))
    if is_test:
        write_true_y(stream, folder, subject, with_text=False)
    return path


def read_mat(path: Path) -> Recording:
    variables = matlab.read_variables(path)
    try:
        nfo, mrk = variables["nfo"], variables.get("mrk", {"pos": [], "y": []})
        is_third = "className" in mrk and "classes" not in nfo
        labels, classes = (
            _strings(nfo["clab"]),
            _strings(mrk["className"] if is_third else nfo["classes"]),
        )
        counts = np.asarray(variables["cnt"])
        counts = counts.reshape(-1, 1) if len(labels) == 1 else counts
        counts = counts if counts.dtype.kind in "iuf" else counts.astype(float)
        cues = np.column_stack([np.ravel(mrk["pos"]), np.ravel(mrk["y"])]).astype(float)
        sfreq = float(nfo["fs"])
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is not in the Berlin layout: it needs the variables cnt, nfo (with fs, "
            "classes and clab) and, for calibration, mrk (with pos and y)"
        ) from error
    if counts.dtype.kind == "f" and (np.abs(counts - np.rint(counts)) > 0).any():
        warnings.warn(
            f"{path}: cnt holds fractions, and is read as counts of 0.1 µV: "
            "multiply it by 10 if it is in µV",
            InputWarning,
            stacklevel=2,
        )
    hidden = np.isnan(cues[:, 1]) & is_third
    if is_third:  # Competition III numbers its classes 1 and 2, and has NaN for a test trial.
        cues[:, 1] = np.where(hidden, 1, 2 * cues[:, 1] - 3)
    recording = common.make_recording(
        path,
        counts,
        sfreq=sfreq,
        classes=classes,
        labels=labels,
        cues=cues,
        description=matlab.description(variables),
    )
    if not is_third:
        return recording
    events = (
        Event(cue.onset, _THIRD_CUE_SECONDS, UNKNOWN if is_hidden else cue.name)
        for cue, is_hidden in zip(recording.events, hidden, strict=True)
    )
    return replace(recording, events=tuple(events))


def _strings(cells: object) -> list[str]:
    return [str(cell).strip() for cell in np.ravel(np.asarray(cells))]


def _mrk(header: Header) -> bytes:
    positions, signs = common.markers(header)
    fields = {"pos": matlab.doubles(positions[np.newaxis]), "y": matlab.doubles(signs[np.newaxis])}
    return matlab.structure("mrk", fields)


def _nfo(header: Header) -> bytes:
    rate = int(header.sfreq)
    flat = common.flat_positions(header.channels)
    fields = {
        "fs": matlab.doubles(np.array([[rate]], np.min_scalar_type(rate))),
        "classes": matlab.strings(header.classes),
        "clab": matlab.strings(header.channels.names),
        "xpos": matlab.doubles(flat[:, :1]),
        "ypos": matlab.doubles(flat[:, 1:]),
    }
    return matlab.structure("nfo", fields)
