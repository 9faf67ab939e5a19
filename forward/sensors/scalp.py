"""Sensors on the scalp, from the names of channels and of a reference."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.forward.sensors.base import Sensors, derivation_matrix
from eegtwin.forward.sensors.cap import Cap, make_cap
from eegtwin.forward.sensors.sites import EYE_PAIRS, EYE_SITES


@dataclass(frozen=True)
class _Channel:
    name: str
    kind: str
    electrodes: tuple[str, ...]  # the active one, and the other of a bipolar pair


def make_sensors(
    channels: Sequence[str] = (),
    *,
    montage: str | None = None,
    reference: str | Sequence[str] = "average",
    eog: Sequence[str] = (),
) -> Sensors:
    """Sensors from channel names in any letter case, such as "C3" or the bipolar "C3-Cz".

    ``montage`` is "berlin", one of MNE's or a file; without it the names are 10-05 names, and
    without ``channels`` all of its channels are used. ``reference`` is "average" (of the EEG
    channels' electrodes), "mastoids", "earlobes", "nasion", "nose", or electrodes to average, as
    a list or as "M1+M2".
    """
    channels, eog = _as_list(channels), _as_list(eog)
    references = [part for name in _as_list(reference) for part in name.split("+")]
    cap = make_cap(montage, [*channels, *eog, *references])
    chosen = [_read_channel(name, "eeg", cap) for name in channels or cap.channels]
    chosen += [_read_channel(name, "eog", cap) for name in eog]
    chosen.sort(key=lambda channel: channel.kind == "eog")
    if not chosen or chosen[0].kind != "eeg":
        raise InputError("there are no EEG channels: name some, or choose a montage")
    if not channels:
        chosen = _without_second_names(chosen)
    _check_distinct(chosen)

    label, common = _read_reference(references, chosen, cap)
    chosen = _without_flat_channel(chosen, common, named=bool(channels))
    if all(len(channel.electrodes) == 2 for channel in chosen):
        label = "bipolar"
    return _assemble(chosen, common, label, cap)


def _as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _read_channel(name: str, kind: str, cap: Cap) -> _Channel:
    parts = cap.split(name)
    electrodes = tuple(
        cap.electrode(each) for part in parts for each in EYE_PAIRS.get(part, [part])
    )
    if len(electrodes) > 2 or len(set(electrodes)) < len(electrodes):
        raise InputError(f"channel '{name}' is not a bipolar pair: name two different electrodes")
    return _Channel("-".join(parts), "eog" if electrodes[0] in EYE_SITES else kind, electrodes)


def _without_second_names(channels: list[_Channel]) -> list[_Channel]:
    """Some montages list an electrode under its old name too (T3 after T7)."""
    eeg = {channel.electrodes: channel for channel in channels[::-1] if channel.kind == "eeg"}
    return [each for each in channels if each.kind == "eog" or eeg[each.electrodes] is each]


def _check_distinct(channels: list[_Channel]) -> None:
    seen: dict[tuple[str, ...], str] = {}
    for channel in channels:
        if first := seen.get(channel.electrodes):
            alias = "" if first == channel.name else f" (also as '{first}')"
            raise InputError(f"channel '{channel.name}' is listed twice{alias}: remove one")
        seen[channel.electrodes] = channel.name


def _read_reference(
    names: list[str], channels: list[_Channel], cap: Cap
) -> tuple[str, tuple[str, ...]]:
    """The reference's label, and the electrodes whose mean it is."""
    if not names:
        raise InputError("the reference is empty: give 'average', 'mastoids' or electrode names")
    if [name.strip().lower() for name in names] == ["average"]:
        eeg = [name for each in channels if each.kind == "eeg" for name in each.electrodes]
        return "average", tuple(dict.fromkeys(eeg))
    electrodes = tuple(dict.fromkeys(each for name in names for each in cap.reference(name)))
    return "+".join(electrodes), electrodes


def _without_flat_channel(
    channels: list[_Channel], common: tuple[str, ...], *, named: bool
) -> list[_Channel]:
    """A cap's reference electrode is no channel; asking for it by name is a mistake."""
    flat = next((each for each in channels if len(common) == 1 and each.electrodes == common), None)
    if flat is None:
        return channels
    if named or len(channels) == 1:
        raise InputError(
            f"channel '{flat.name}' is its own reference and would be flat: "
            "remove it, or choose another reference such as 'mastoids'"
        )
    warnings.warn(f"'{flat.name}' is the reference, so it is left out", InputWarning, stacklevel=3)
    return [channel for channel in channels if channel is not flat]


def _assemble(channels: list[_Channel], common: tuple[str, ...], label: str, cap: Cap) -> Sensors:
    active = [channel.electrodes[0] for channel in channels]
    against = [channel.electrodes[1:] or common for channel in channels]
    electrodes = tuple(dict.fromkeys([*active, *(name for names in against for name in names)]))
    return Sensors(
        names=tuple(channel.name for channel in channels),
        kinds=tuple(channel.kind for channel in channels),
        electrodes=electrodes,
        electrode_positions=np.array([cap.positions[name] for name in electrodes]),
        derivation=derivation_matrix(active, against, electrodes),
        reference=label,
        bipolar=tuple(len(channel.electrodes) == 2 for channel in channels),
    )
