"""A population: what was measured on each real donor, and the file that holds it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from eegtwin.core.channels import laplacian_weights
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.forward.sensors.sites import locate
from eegtwin.simulator.background.rest_spectra import SHIPPED_FOLDER, open_fitted

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
SHIPPED = "physionet"
SHIPPED_FILE = SHIPPED_FOLDER / "populations" / f"{SHIPPED}.nc"
FEWEST_DONORS = 3

_HAND_REACH = 0.025

AREAS = (
    *(("C3", "C4"), ("F3", "F4"), ("AF7", "AF8"), ("T7", "T8")),
    *(("P3", "P4"), ("PO7", "PO8"), ("O1", "O2")),
)
"""The left and the right site from which sources are placed. The hand areas come first."""
BANDS = {"mu": (7.5, 14.0), "beta": (14.0, 30.0)}
COHERENCY_EDGES = np.array([0, 1, 4, 7.5, 14, 20, 30, 45, np.inf])
TRAITS = (
    "blinks.rate",
    "blinks.amplitude_uv",
    "eye_movements.rate",
    "eye_movements.amplitude_uv",
    "muscle.rate",
    "muscle.amplitude_uv",
    "gaze.amplitude_uv",
    "evoked.amplitude_uv",
    "rhythm.delay",
    "rhythm.rebound",
    "rhythm.amplitude_change",
)
"""The keys of which each donor has a value, by a component's kind."""


def _stored(*dims: str, step: float | None = None) -> dict[str, Any]:
    """A variable of the file, with its further dimensions and the step that it is rounded to."""
    return {"dims": dims, "step": step}


@dataclass(frozen=True, eq=False)
class Table:
    """Arrays whose first axis is that of one kind of thing."""

    def rows(self, rows: np.ndarray | list[int]) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    @classmethod
    def joined(cls, parts: Collection[Self]) -> Self:
        names = (f.name for f in fields(cls))
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})


@dataclass(frozen=True, eq=False)
class Backgrounds(Table):
    """Each donor's ongoing activity, as independent sources. The wander is as in `Fluctuations`."""

    patterns: np.ndarray = field(metadata=_stored("channel", "source", step=2**-13))
    log_power: np.ndarray = field(metadata=_stored("frequency", "source", step=2**-7))
    """ln of each source's density in V²/Hz, without the sensorimotor rhythms."""
    eyes_closed: np.ndarray = field(metadata=_stored("frequency", "source", step=2**-4))
    """What closed eyes add to that. NaN without such a recording."""
    coherency_root: np.ndarray = field(metadata=_stored("range", "source", "other", step=2**-7))
    """Between the sources, packed as in `RestSpectra`, for each range of `COHERENCY_EDGES`."""
    spread: np.ndarray = field(metadata=_stored("source", "wander_band", step=2**-8))
    tail: np.ndarray = field(metadata=_stored("source", "wander_band", step=2**-4))
    loadings: np.ndarray = field(metadata=_stored("source", "wander_band", "factor", step=2**-6))
    source_loadings: np.ndarray = field(metadata=_stored("source", "wander_band", step=2**-6))
    level: np.ndarray = field(metadata=_stored("source", "wander_band", step=2**-8))
    change: np.ndarray = field(metadata=_stored("source", "wander_band", step=2**-8))
    change_shares: np.ndarray = field(metadata=_stored("scope"))
    exponent: np.ndarray = field(metadata=_stored())
    traits: np.ndarray = field(metadata=_stored("trait"))
    """The values of `TRAITS`."""
    separation: np.ndarray = field(metadata=_stored())
    """How far left and right lie apart in the rhythms, in standard deviations between trials."""
    correlations: np.ndarray = field(metadata=_stored("pairing"))
    """Of log powers between trials: of one source's bands, of one band's sources, and of others."""
    run_correlations: np.ndarray = field(metadata=_stored("pairing"))
    """The same between runs."""


@dataclass(frozen=True, eq=False)
class RhythmSources(Table):
    """The dipoles that follow the task, with a mu and a beta rhythm each.

    Each is stated as if it lay in the left hemisphere. Amplitudes are trace-normalised,
    against the donor's `local_level`. Changes are in the ln of the band's power.
    """

    donor: np.ndarray = field(metadata=_stored())
    side: np.ndarray = field(metadata=_stored())
    """-1 in the left hemisphere, 1 in the right."""
    area: np.ndarray = field(metadata=_stored())
    """The row of `AREAS`."""
    place: np.ndarray = field(metadata=_stored("coordinate"))
    """Offsets and depth in millimetres, then tilt and azimuth in degrees, as in `Dipole`."""
    log_floor: np.ndarray = field(metadata=_stored("frequency", step=2**-7))
    """ln of the density that does not react."""
    peak: np.ndarray = field(metadata=_stored("band"))
    width: np.ndarray = field(metadata=_stored("band"))
    amplitude: np.ndarray = field(metadata=_stored("band"))
    floor_share: np.ndarray = field(metadata=_stored("band"))
    """The share of the band's power at rest that does not react."""
    common: np.ndarray = field(metadata=_stored("band"))
    """The change from rest to either hand's task."""
    lateral: np.ndarray = field(metadata=_stored("band"))
    """How much less power the opposite hand leaves than the hand of the same side."""
    error: np.ndarray = field(metadata=_stored("band"))
    """Its standard error. 0 for a source that the labels picked, whose effect is shrunk."""
    foot: np.ndarray = field(metadata=_stored("band"))
    """The change from rest to the feet's task. NaN where there was none."""
    scatter: np.ndarray = field(metadata=_stored("band"))
    """The standard deviation between trials of a class."""
    wander: np.ndarray = field(metadata=_stored("band"))
    """The part of that which steady noise would not have."""

    @property
    def is_core(self) -> np.ndarray:
        """Which were found in a hand area without any label."""
        return np.asarray(self.error.all(axis=1))


@dataclass(frozen=True, eq=False)
class Population:
    """``frequencies`` are those of the spectra, and ``edges`` those of the bands that wander."""

    donors: tuple[str, ...]
    channels: Channels
    frequencies: np.ndarray
    edges: np.ndarray
    backgrounds: Backgrounds
    sources: RhythmSources

    def without(self, donors: Collection[str]) -> Self:
        """As if those people had not been there."""
        kept = np.flatnonzero([name not in donors for name in self.donors])
        sources = self.sources.rows(np.isin(self.sources.donor, kept))
        return replace(
            self,
            donors=tuple(self.donors[row] for row in kept),
            backgrounds=self.backgrounds.rows(kept),
            sources=replace(sources, donor=np.searchsorted(kept, sources.donor)),
        )

    @cached_property
    def mirror(self) -> np.ndarray | None:
        """(channels,) the electrode opposite to each, if the cap is symmetric."""
        positions = self.channels.positions
        distances = np.linalg.norm(positions[:, None] - positions * [-1, 1, 1], axis=2)
        opposite = distances.argmin(axis=0)
        is_pairing = (opposite[opposite] == np.arange(len(opposite))).all()
        return opposite if is_pairing and distances.min(axis=0).max() < 0.015 else None

    def to_xarray(self) -> "xr.Dataset":
        import xarray as xr

        variables = {}
        for first, table in (("person", self.backgrounds), ("dipole", self.sources)):
            for each in fields(table):
                variable = xr.Variable((first, *each.metadata["dims"]), getattr(table, each.name))
                variable.encoding = _encoding(each.metadata["step"])
                variables[each.name] = variable
        variables["position"] = xr.Variable(("channel", "xyz"), self.channels.positions)
        coords = {
            "person": list(self.donors),
            "channel": list(self.channels.names),
            "frequency": self.frequencies,
            "edge": self.edges,
            "band": list(BANDS),
            "trait": list(TRAITS),
        }
        attrs = {"format_version": FORMAT_VERSION, "generator_version": version("eegtwin")}
        return xr.Dataset(variables, coords, attrs | {"holds": "population"})


def local_level(
    channels: Channels, frequencies: np.ndarray, patterns: np.ndarray, power: np.ndarray
) -> float:
    """The typical amplitude density at 4-30 Hz of the Laplacians around the hand areas.

    That is what a rhythm has to stand out from. ``power`` is (frequencies, sources).
    """
    distances = np.linalg.norm(channels.positions[:, None] - locate(["C3", "C4"]), axis=2)
    nearness = np.exp(-((distances / _HAND_REACH) ** 2) / 2).sum(axis=1) + 1e-9
    local = laplacian_weights(channels.positions) @ (patterns - patterns.mean(axis=0))
    inside = (frequencies >= 4) & (frequencies <= 30)
    logs = np.log(power[inside] @ (local**2).T + np.finfo(np.float32).tiny).mean(axis=0)
    return float(np.exp(np.average(logs, weights=nearness) / 2))


def read_population(source: str) -> Population:
    """``source`` is a file, or the name of the population that comes with eegtwin."""
    path = SHIPPED_FILE if source == SHIPPED else Path(source)
    if not path.is_file():
        raise InputError(
            f"there is no population file {source}: give '{SHIPPED}', or a file that "
            "'fit --population' wrote"
        )
    status = path.stat()
    return _read(path.resolve(), (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=4)
def _read(path: Path, stamp: tuple[int, int]) -> Population:
    """``stamp`` is there to pass the cache by when the file is written again."""
    with open_fitted(path) as file:
        if file.attrs.get("holds") != "population":
            raise InputError(f"{path} is no population: give a file that 'fit --population' wrote")

        def arrays(table: type[Table]) -> Mapping[str, np.ndarray]:
            return {each.name: _decoded(file[each.name]) for each in fields(table)}

        names = tuple(map(str, file["channel"][:]))
        return Population(
            tuple(map(str, file["person"][:])),
            Channels(names, ("eeg",) * len(names), file["position"][:]),
            file["frequency"][:],
            file["edge"][:],
            Backgrounds(**arrays(Backgrounds)),
            RhythmSources(**arrays(RhythmSources)),
        )


def _encoding(step: float | None) -> dict[str, Any]:
    if step is None:
        return {}
    packing = {"dtype": "int16", "scale_factor": step, "_FillValue": np.iinfo(np.int16).min}
    return packing | {"zlib": True, "shuffle": True}


def _decoded(variable: Any) -> np.ndarray:
    values = variable[...]
    if "scale_factor" not in variable.attrs:
        return values
    is_missing = values == variable.attrs["_FillValue"]
    return np.where(is_missing, np.nan, values * variable.attrs["scale_factor"])
