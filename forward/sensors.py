"""Channels: where their electrodes are, and which differences between them are recorded."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, get_args

import numpy as np

from eegtwin.forward.cap import Cap, make_cap
from eegtwin.forward.errors import InputError, InputWarning, unknown_name
from eegtwin.forward.sites import EYE_PAIRS, EYE_SITES

Modality: TypeAlias = Literal["EEG", "ECoG", "MEG"]

_MODALITY_OF_KIND: dict[str, Modality] = {
    "ecog": "ECoG",
    "seeg": "ECoG",
    "dbs": "ECoG",
    "mag": "MEG",
    "grad": "MEG",
}


def modality_of(kinds: Sequence[str]) -> Modality:
    """What channels of these kinds record. Any MEG among them decides, as it has another unit."""
    found = {_MODALITY_OF_KIND.get(kind, "EEG") for kind in kinds}
    return max(found, key=get_args(Modality).index)


def si_unit(kinds: Sequence[str]) -> str:
    """The unit of the brain's signal in channels of these kinds."""
    return "T/m" if "grad" in kinds else "T" if "mag" in kinds else "V"


class Pickup(Protocol):
    """The physics of sensors that are no scalp electrodes. They bring their own conductor."""

    def field(self, places: np.ndarray, sources: np.ndarray, /) -> np.ndarray:
        """(places, sources, 3) per A m, in volts or teslas, for the sensors at ``places``."""


@dataclass(frozen=True, eq=False)
class Sensors:
    """A recording's channels. Positions are in metres in the head frame."""

    names: tuple[str, ...]
    kinds: tuple[str, ...]  # "eeg" and then any "eog", or all "ecog", or all "mag"
    electrodes: tuple[str, ...]  # the reference ones too; by 10-05 name where they have one
    electrode_positions: np.ndarray  # (electrodes, 3)
    derivation: np.ndarray  # (channels, electrodes); on the scalp each row sums to 0
    reference: str  # such as "M1+M2", "average" or "bipolar"
    bipolar: tuple[bool, ...]  # whether a channel is a pair rather than against the reference
    as_recorded: bool = False  # whether these are a real recording's, perhaps with NaN positions
    pickup: Pickup | None = None  # of an ECoG grid or of MEG coils, which stand in as electrodes

    @property
    def modality(self) -> Modality:
        return modality_of(self.kinds)

    def require_positions(self) -> None:
        """Refuse electrodes at unknown places, for which no field can be computed."""
        if self.modality != "EEG" and not self.pickup:
            raise InputError(
                f"recorded {self.modality} channels have no forward model, and a component needs "
                "one: give the component a pattern"
            )
        for name, position in zip(self.electrodes, self.electrode_positions, strict=True):
            if np.isnan(position).any():
                raise InputError(
                    f"the position of channel '{name}' is unknown, and a component needs it: "
                    "give the channel a 10-05 name, or give the component a pattern"
                )

    @property
    def positions(self) -> np.ndarray:
        """(channels, 3): the active electrode, or the midpoint of a bipolar pair."""
        active = self.electrode_positions[self.derivation.argmax(axis=1)]
        other = self.electrode_positions[self.derivation.argmin(axis=1)]
        return np.where(np.array(self.bipolar)[:, None], (active + other) / 2, active)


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


def pick_channels(channels: Sequence[str], known: Sequence[str], what: str) -> tuple[str, ...]:
    """The ``known`` names that ``channels`` asks for in any letter case, or else all of them."""
    spellings = {name.lower(): name for name in known}
    lowered = [name.lower() for name in channels]
    for name in channels:
        if name.lower() not in spellings:
            raise unknown_name(what, name, known)
        if lowered.count(name.lower()) > 1:
            raise InputError(f"channel '{name}' is listed twice: remove one")
    return tuple(spellings[name] for name in lowered) or tuple(known)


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
    column = {name: index for index, name in enumerate(electrodes)}
    derivation = np.zeros((len(channels), len(electrodes)))
    for row, plus, minus in zip(derivation, active, against, strict=True):
        row[[column[name] for name in minus]] = -1 / len(minus)
        row[column[plus]] += 1
    return Sensors(
        names=tuple(channel.name for channel in channels),
        kinds=tuple(channel.kind for channel in channels),
        electrodes=electrodes,
        electrode_positions=np.array([cap.positions[name] for name in electrodes]),
        derivation=derivation,
        reference=label,
        bipolar=tuple(len(channel.electrodes) == 2 for channel in channels),
    )
