"""Channels: where their electrodes are, and which differences between them are recorded."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, get_args

import numpy as np

from eegtwin.core.errors import InputError, unknown_name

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


def derivation_matrix(
    active: Sequence[str], against: Sequence[Sequence[str]], electrodes: Sequence[str]
) -> np.ndarray:
    """(channels, electrodes): each channel's active electrode, less the mean of those against."""
    column = {name: index for index, name in enumerate(electrodes)}
    derivation = np.zeros((len(active), len(electrodes)))
    for row, plus, minus in zip(derivation, active, against, strict=True):
        row[[column[name] for name in minus]] = -1 / len(minus)
        row[column[plus]] += 1
    return derivation
