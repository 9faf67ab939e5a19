"""BCI2000's .dat files. MNE's reader leaves out their gains and channel names."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording
from eegtwin.formats.channels import channels_from_file, numbered
from eegtwin.formats.files.header_validation import damaged
from eegtwin.formats.options import ReadResult, volts_in
from eegtwin.formats.triggers import marker_events, merged, with_triggers

_FIRST_LINE = re.compile(
    rb"(?:BCI2000V= *\S+ +)?HeaderLen= *(\d+) +SourceCh= *(\d+) +StatevectorLen(?:gth)?= *(\d+)"
    rb"(?: +DataFormat= *(\w+))?"
)
_TYPES = {b"int16": "<i2", b"int32": "<i4", b"float32": "<f4"}
_CUE_STATES = ("StimulusCode", "TargetCode")
_MICROVOLT = 1e-6


def is_bci2000(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".dat" and bool(_FIRST_LINE.match(file.read(200)))


def read_bci2000(path: Path) -> ReadResult:
    """A sample is (stored - SourceChOffset) · SourceChGain, in µV unless the gain has a unit."""
    raw = path.read_bytes()
    first = _FIRST_LINE.match(raw)
    assert first is not None
    start, count, n_state_bytes = map(int, first.groups()[:3])
    if (kind := _TYPES.get(first[4] or b"int16")) is None:
        raise InputError(f"{path} has samples of the type {first[4].decode()}: save them as int16")
    size = count * np.dtype(kind).itemsize + n_state_bytes
    if not count or len(raw) < start + size:
        raise damaged(path)
    n_samples, spare = divmod(len(raw) - start, size)
    layout = np.dtype([("signal", kind, (count,)), ("states", "u1", (n_state_bytes,))])
    frames, header = np.frombuffer(raw, layout, n_samples, start), raw[:start].decode("latin1")
    try:
        sfreq = _rate(header)
        gains = np.array([_gain(each) for each in _values(header, "SourceChGain", count)])
        offsets = np.array(_values(header, "SourceChOffset", count) or ["0"] * count, float)
    except (ValueError, IndexError):
        raise InputError(
            f"{path} states no SamplingRate, or no SourceChGain and SourceChOffset for each "
            "channel: copy it again"
        ) from None
    names = [unquote(name) for name in _values(header, "ChannelNames", count)]
    data = (frames["signal"] - offsets) * (gains if len(gains) else 1)
    recording = Recording(
        data=np.ascontiguousarray(data.T, np.float32),
        channels=channels_from_file(names or numbered(count)),
        sfreq=sfreq,
    )
    states = {
        n: own for n in _CUE_STATES if (own := _state(header, frames["states"], n)) is not None
    }
    samples = np.arange(n_samples)
    events = merged((name, marker_events(own, samples, sfreq)) for name, own in states.items())
    notes = [f"events from {', '.join(states)}"] * bool(states)
    problems = ["it ends within a sample, so it may be truncated"] * bool(spare)
    volts = _MICROVOLT if len(gains) else None
    return ReadResult(with_triggers(recording, events), "BCI2000", volts, notes, problems)


def _words(header: str, name: str) -> list[str]:
    found = re.search(rf"^\S+ +\S+ +{name}= *(.*?)(?://.*)?\r?$", header, re.M)
    return found[1].split() if found else []


def _values(header: str, name: str, count: int) -> list[str]:
    """A list starts with its length, or with its labels in braces. Empty if there is none."""
    words = _words(header, name)
    if not words or words[0] == "0":
        return []
    skipped = words.index("}") + 1 if words[0] == "{" else 1
    length = skipped - 2 if words[0] == "{" else int(words[0])
    if length < count and name == "ChannelNames":
        return []
    if min(length, len(words) - skipped) < count:
        raise ValueError(name)
    return words[skipped : skipped + count]


def _rate(header: str) -> float:
    word = _words(header, "SamplingRate")[0]
    return float(word.removesuffix("Hz").removesuffix("k")) * (1000 if word.endswith("kHz") else 1)


def _gain(word: str) -> float:
    if not word.endswith("V"):
        return float(word) * _MICROVOLT
    if (volts := volts_in(word.lstrip("-").replace("muV", "uV"))) is None:
        raise ValueError(word)
    return -volts if word.startswith("-") else volts


def _state(header: str, stored: np.ndarray, name: str) -> np.ndarray | None:
    """A state's line gives its length in bits, its first value, and its byte and bit."""
    found = re.search(rf"^{name} +(\d+) +\d+ +(\d+) +(\d+)", header, re.M)
    if found is None:
        return None
    length, byte, bit = map(int, found.groups())
    own = np.unpackbits(stored[:, byte : byte + 9], axis=1, bitorder="little")[
        :, bit : bit + length
    ]
    return own @ 2.0 ** np.arange(own.shape[1])
