"""BrainVision's three files. pybv would need the whole signal at once, and has no positions."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from eegtwin.core.recording import Header, Stream, whole_blocks
from eegtwin.formats.standard.samples import channel_references, check_voltages, multiplexed
from eegtwin.formats.standard.sidecar import write_sidecar


def check(header: Header) -> None:
    check_voltages(header, "BrainVision")


def write(stream: Stream, path: Path) -> None:
    """The header ``path``, and beside it the markers and the samples as float32 microvolts."""
    check(stream)
    with path.with_suffix(".eeg").open("wb") as file:
        file.writelines(map(multiplexed, whole_blocks(stream)))
    write_header_and_markers(stream, path)
    write_sidecar(stream, stream.description, path)


def write_header_and_markers(stream: Stream, path: Path) -> None:
    samples, markers = path.with_suffix(".eeg"), path.with_suffix(".vmrk")
    common = [
        f"; {stream.description}",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={samples.name}",
    ]
    _write_lines(
        markers,
        ["Brain Vision Data Exchange Marker File, Version 1.0", *common, *_markers(stream)],
    )
    channels = stream.channels
    labels = zip(channels.names, channel_references(channels), strict=True)
    _write_lines(
        path,
        [
            "Brain Vision Data Exchange Header File Version 1.0",
            *common,
            f"MarkerFile={markers.name}",
            "DataFormat=BINARY",
            "DataOrientation=MULTIPLEXED",
            f"NumberOfChannels={len(channels)}",
            f"SamplingInterval={1e6 / stream.sfreq}",
            *_section("Binary Infos", ["BinaryFormat=IEEE_FLOAT_32"]),
            *_section(
                "Channel Infos",
                _numbered("Ch", (f"{_escaped(a)},{_escaped(b)},1,µV" for a, b in labels)),
            ),
            *_coordinates(channels.positions),
            *_section("Comment", [stream.description]),
        ],
    )


def _markers(stream: Stream) -> list[str]:
    """Cues are of the type Stimulus, and other events Comment. Samples count from 1."""
    entries = (
        f"{'Stimulus' if event.name in stream.classes else 'Comment'},{_escaped(event.name)},"
        f"{round(event.onset * stream.sfreq) + 1},{round(event.duration * stream.sfreq)},0"
        for event in sorted(stream.events)
    )
    return _section("Marker Infos", _numbered("Mk", entries))


def _coordinates(positions: np.ndarray) -> list[str]:
    """Radius in millimetres, then degrees from the vertex (negative on the left) and round it."""
    # The format's mark for an unknown place makes MNE take the channel for no EEG.
    if np.isnan(positions).any():
        return []
    x, y, z = positions.T * 1000
    side = np.where(x < 0, -1, 1)
    theta = side * np.degrees(np.arctan2(np.hypot(x, y), z))
    phi = np.degrees(np.arctan2(side * y, np.abs(x)))
    rows = zip(np.hypot(np.hypot(x, y), z), theta, phi, strict=True)
    entries = ("{:.4f},{:.4f},{:.4f}".format(*row) for row in rows)
    return _section("Coordinates", _numbered("Ch", entries))


def _section(title: str, lines: list[str]) -> list[str]:
    return ["", f"[{title}]", *lines]


def _numbered(key: str, entries: Iterable[str]) -> list[str]:
    return [f"{key}{number}={entry}" for number, entry in enumerate(entries, 1)]


def _escaped(text: str) -> str:
    return text.replace(",", r"\1")


def _write_lines(path: Path, lines: list[str]) -> None:
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode())
