"""Sensors for channels that were really recorded, of which little may be known."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from eegtwin.forward.sensors.base import Sensors, derivation_matrix
from eegtwin.forward.sensors.sites import locate, site_pair

_MASTOIDS = ("M1", "M2")


def recorded_sensors(
    names: Sequence[str], kinds: Sequence[str], positions: np.ndarray, reference: str
) -> Sensors:
    """``positions`` is (channels, 3) in metres, NaN where unknown.

    A name such as "C3-Cz" is a bipolar pair. Other channels are taken to be against the
    ``reference`` where that is "average" or known sites such as "M1+M2", or else the mastoids.
    """
    pairs = [site_pair(name) for name in names]
    places = {
        name: place for name, place, pair in zip(names, positions, pairs, strict=True) if not pair
    }
    common = _common_reference(reference, dict(zip(names, kinds, strict=True)), places)
    active = [pair[0] if pair else name for name, pair in zip(names, pairs, strict=True)]
    against = [pair[1:] if pair else common for pair in pairs]
    for plus, minus in zip(active, against, strict=True):
        for electrode in (each for each in (plus, *minus) if each not in places):
            places[electrode] = locate([electrode])[0]
    return Sensors(
        names=tuple(names),
        kinds=tuple(kinds),
        electrodes=tuple(places),
        electrode_positions=np.array(list(places.values())),
        derivation=derivation_matrix(active, against, list(places)),
        reference=reference,
        bipolar=tuple(map(bool, pairs)),
        as_recorded=True,
    )


def _common_reference(
    reference: str, kinds: Mapping[str, str], unpaired: Iterable[str]
) -> tuple[str, ...]:
    """The electrodes whose mean the channels are against that are no pairs."""
    if reference == "average":
        averaged = "eeg" if "eeg" in kinds.values() else "ecog"
        return tuple(name for name in unpaired if kinds[name] == averaged) or _MASTOIDS
    named = tuple(reference.split("+"))
    return named if np.isfinite(locate(named)).all() else _MASTOIDS
