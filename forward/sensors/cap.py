"""The electrodes to choose from, and the names that they go by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.forward.sensors import sites
from eegtwin.forward.sensors.montages import read_montage

_NAMED_REFERENCES = {
    "mastoids": ("M1", "M2"),
    "earlobes": ("A1", "A2"),
    "nasion": ("Nz",),
    "nose": ("Nose",),
}
# What the earlobes are called beside a cap that has an A1 and an A2 of its own on the scalp.
_EARLOBES = {"A1": "left earlobe", "A2": "right earlobe"}
_NEAR_EARLOBE = 0.05


@dataclass(frozen=True, eq=False)
class Cap:
    """A montage's electrodes, with the reference and eye sites that can be added to any cap."""

    channels: tuple[str, ...]  # the montage's own, in its order
    electrode_by_name: Mapping[str, str]
    positions: Mapping[str, np.ndarray]  # by electrode

    def split(self, channel: str) -> tuple[str, ...]:
        """The name, or the two names of a bipolar pair, as this cap spells them."""
        if parts := sites.split_name(channel, self._spellings):
            return parts
        halves = channel.split("-")
        unknown = [half for half in halves if not sites.split_name(half, self._spellings)]
        culprit = unknown[0] if len(halves) == 2 and len(unknown) == 1 else channel
        raise unknown_name("electrode", culprit, self._spellings.values())

    def electrode(self, name: str) -> str:
        """The electrode that a name from :meth:`split` stands for."""
        return self.electrode_by_name[name]

    def reference(self, name: str) -> tuple[str, ...]:
        """The electrodes that a reference's name stands for."""
        if named := _NAMED_REFERENCES.get(name.strip().lower()):
            renamed = {site: lobe for site, lobe in _EARLOBES.items() if lobe in self.positions}
            return tuple(renamed.get(site, site) for site in named)
        parts = sites.split_name(name, self._spellings)
        if len(parts) == 1 and parts[0] in self.electrode_by_name:
            return (self.electrode(parts[0]),)
        if parts or name.strip().lower() == "average":
            raise InputError(
                f"'{name}' is not one electrode: give 'average' alone, or electrodes as 'M1+M2'"
            )
        choices = ["average", *_NAMED_REFERENCES, *self.electrode_by_name]
        raise unknown_name("reference", name, choices)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {name.lower(): name for name in [*sites.EYE_PAIRS, *self.electrode_by_name]}


def make_cap(montage: str | None, names: Sequence[str]) -> Cap:
    """The cap of a montage. Without one, ``names`` decide between 10-05 and Berlin naming."""
    if montage is None:
        naming = sites.site_by_name(berlin=sites.uses_berlin_names(names))
        return Cap((), naming, sites.standard_sites())
    if montage.lower() == "berlin":
        return Cap(sites.BERLIN_CHANNELS, sites.site_by_name(berlin=True), sites.standard_sites())
    return _cap_of(read_montage(montage))


def _cap_of(montage: Mapping[str, np.ndarray]) -> Cap:
    standard = sites.standard_sites()
    positions = {site: standard[site] for site in (*sites.REFERENCE_SITES, *sites.EYE_SITES)}
    electrode_by_name = {site: site for site in positions}
    known = sites.site_by_name(berlin=sites.uses_berlin_names(montage))
    channels = tuple(sites.canonical_name(name) for name in montage)
    for name, position in zip(channels, montage.values(), strict=True):
        if name in _EARLOBES and np.linalg.norm(position - standard[name]) > _NEAR_EARLOBE:
            positions[_EARLOBES[name]] = standard[name]
        electrode_by_name[name] = known.get(name, name)
        positions[electrode_by_name[name]] = position
    return Cap(channels, electrode_by_name, positions)
