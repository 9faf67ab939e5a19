"""What a channel's label tells about it, and the exchange of channels with MNE."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from eegtwin.core.recording import Channels
from eegtwin.forward.sensors.sites import canonical_name, locate, modern_name

if TYPE_CHECKING:
    import mne


_KIND_MARKS = {"EOG": "eog", "ECG": "ecg", "EKG": "ecg", "EMG": "emg"}
_TRIGGER = re.compile(
    r"(sti|stim(ulus)?|status|trg|trig(ger)?|marker|mark|event|annotation|label|class|condition"
    r"|element|cue|target)s?([ _.-]?(channel|code|id|type|name|value(int)?|\d+))*",
    re.IGNORECASE,
)
_IN_A_BANK = re.compile(r"([a-z]{1,2}|eeg|exg|ch(an(nel)?)?)[ _.-]*(channel )?\d+", re.IGNORECASE)
_AUXILIARY = re.compile(
    r"(?<![a-z])(aux|acc|accel|accelerometer|gyro|resp|respiration|gsr|eda|temp|ppg|pulse|pleth"
    r"|spo2|sao2|photo|photic|photodiode|battery|counter|analog|digital|misc|erg|bip"
    r"|cq|rawcq|eq|hsi|quality|impedance|interpolated|mot|sync|time_?stamp|time)(?![a-z])"
    r"|^(exg\d|(acc|gyro|mag)[xyz]|plet)$",
    re.IGNORECASE,
)


def kind_of(label: str) -> str:
    """The channel type that a label such as "vEOG" or "ECG1" gives away; otherwise "eeg"."""
    return next((kind for mark, kind in _KIND_MARKS.items() if mark in label.upper()), "eeg")


def is_trigger(label: str) -> bool:
    return bool(_TRIGGER.fullmatch(label.strip()))


def kind_by_name(label: str) -> str:
    """As `kind_of`, and "stim" for a trigger channel or "misc" for an auxiliary one."""
    if (kind := kind_of(label)) != "eeg":
        return kind
    return "stim" if is_trigger(label) else "misc" if _AUXILIARY.search(label) else "eeg"


def numbered(count: int) -> tuple[str, ...]:
    """Names for channels that have none."""
    return tuple(f"ch{number}" for number in range(1, count + 1))


def channels_from_file(labels: Sequence[str]) -> Channels:
    """Channels of labels that anyone may have typed: some may be empty, or the same."""
    return as_understood(channels_from_labels(made_distinct(labels)))


def made_distinct(labels: Sequence[str]) -> list[str]:
    """An empty or a repeated label gets its channel's number."""
    counts = Counter(labels)
    return [
        label if label and counts[label] == 1 else f"{label or 'ch'}{'-' * bool(label)}{number}"
        for number, label in enumerate(labels, 1)
    ]


def as_understood(channels: Channels) -> Channels:
    """With today's names of the sites, and without taking triggers and sensors for EEG."""
    pairs = list(zip(channels.names, channels.kinds, strict=True))
    kinds = [kind_by_name(name) if kind == "eeg" else kind for name, kind in pairs]
    if "eeg" not in kinds:  # Then EXG1 and its like are the EEG.
        kinds = [old if new == "misc" else new for (_, old), new in zip(pairs, kinds, strict=True)]
    # In a numbered bank of electrodes, T3 is no site.
    is_placed = np.isfinite(locate(channels.names)).any()
    names = _canonical_names(channels.names, modern_name) if is_placed else channels.names
    return replace(channels, names=names, kinds=tuple(kinds))


def strangers(channels: Channels) -> list[str]:
    """The channels that pass for EEG beside known electrodes, and are at no site.

    A cue line or a cursor's position among them would give the class away. A pair of sites is an
    electrode, and so is a member of a numbered bank where those are the most, as B7 in a BioSemi.
    """
    eeg = [row for row, kind in enumerate(channels.kinds) if kind == "eeg"]
    unplaced = [channels.names[row] for row in eeg if np.isnan(channels.positions[row]).any()]
    unknown = [
        name for name in unplaced if np.isnan(locate([name.partition("-")[0].strip()])).any()
    ]
    if len(unknown) == len(eeg):
        return []
    in_banks = [name for name in unknown if _IN_A_BANK.fullmatch(name)]
    kept = in_banks if 2 * len(in_banks) >= len(eeg) else []
    return [name for name in unknown if name not in kept]


def channels_from_labels(labels: Sequence[str]) -> Channels:
    """Channels of a file that stores nothing but labels, at their standard positions."""
    names = _canonical_names(labels)
    return Channels(names, tuple(map(kind_of, labels)), locate(names))


def channels_from_info(info: "mne.Info", reference: str = "") -> Channels:
    """Channels as MNE read them. Electrodes take standard positions if the file has none."""
    labels = info["ch_names"]
    names = _canonical_names(labels)
    # Most formats have no channel types, and MNE then calls everything EEG.
    kinds = tuple(
        kind_of(label) if kind == "eeg" else kind
        for label, kind in zip(labels, info.get_channel_types(), strict=True)
    )
    positions = np.array([channel["loc"][:3] for channel in info["chs"]], float)
    positions[~positions.any(axis=1)] = np.nan
    is_eeg = np.array(kinds) == "eeg"
    if np.isnan(positions[is_eeg]).all():
        positions[is_eeg] = locate(names)[is_eeg]
    return Channels(names, kinds, positions, reference)


def _canonical_names(
    labels: Sequence[str], spell: Callable[[str], str] = canonical_name
) -> tuple[str, ...]:
    """Standard spellings, except where two labels would become one name."""
    names = [spell(label) for label in labels]
    return tuple(
        name if names.count(name) == 1 else label for name, label in zip(names, labels, strict=True)
    )
