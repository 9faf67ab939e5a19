"""One virtual person: a head, a background, sensorimotor rhythms, and habits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.recording import Channels
from eegtwin.core.units import MICROVOLT, MILLIMETRE
from eegtwin.forward.heads.base import Head
from eegtwin.forward.heads.individual import IndividualHead
from eegtwin.forward.heads.realistic import USUAL_RATIOS, make_realistic_head
from eegtwin.forward.heads.surface import tangents
from eegtwin.forward.sensors.base import Sensors
from eegtwin.forward.sensors.recorded import recorded_sensors
from eegtwin.forward.sensors.sites import site_position
from eegtwin.simulator.background.rest_spectra import RestSpectra
from eegtwin.simulator.dsp.cross_spectrum import hermitian_root
from eegtwin.simulator.patterns import dipole_level
from eegtwin.simulator.population.ongoing import Ongoing, draw_ongoing
from eegtwin.simulator.population.population import AREAS, BANDS, TRAITS, Population, RhythmSources
from eegtwin.simulator.population.rhythms import (
    Response,
    draw_rhythm_sources,
    response_of,
    trial_correlation,
)
from eegtwin.simulator.settings import Trait

# Scalp EEG cannot tell these, so they are our choice: standard deviations between people.
_LOG_SIZE = 0.035
_LOG_SKULL = 0.35
_CAP_TURN = 0.04  # radians about each axis, or 4 mm on the scalp
_SKULL_LIMITS = (0.008, 0.05)
_SIZE_LIMITS = (0.9, 1.1)
_TRAIT_JITTER = 0.4  # of the donors' standard deviation
_MOST_RATE = 60.0
_ROOM_MM = 3.0
# How the part of a patch that tells the hands apart departs from the whole. With these, the class
# changes the Laplacians, and a source's correlations with others, as much as in the donors.
_PATCH_MM, _PATCH_DEG, _PATCH_RISE_MM, _PATCH_PULL = 10.0, 20.0, 10.0, 0.2
_SHALLOWEST_MM = 22.0
_SPECIFIC_SHARE = 0.55
_LEAST_ERD = 0.05


@dataclass(frozen=True, eq=False)
class Person:
    """Everything is drawn from ``random`` when it is first needed.

    ``skill`` is the share of all comers who do worse, ``spread`` a factor on every difference
    from the mean person, ``level`` one on the size of the brain's signal, and ``practice`` one on
    the difference between the hands.
    """

    population: Population
    random: RandomStreams
    skill: float
    spread: float = 1.0
    level: float = 1.0
    practice: float = 1.0

    @cached_property
    def anatomy(self) -> dict[str, float]:
        size, skull, *turn = self.spread * self.random.generator("head").standard_normal(5)
        return {
            "head_size": float(np.clip(np.exp(_LOG_SIZE * size), *_SIZE_LIMITS)),
            "skull_ratio": float(
                np.clip(USUAL_RATIOS[1] * np.exp(_LOG_SKULL * skull), *_SKULL_LIMITS)
            ),
            **{f"cap_turn_{axis}": _CAP_TURN * a for axis, a in zip("xyz", turn, strict=True)},
        }

    @cached_property
    def head(self) -> Head:
        size, skull, *turn = self.anatomy.values()
        cross = np.cross(np.eye(3), turn) / 2  # Cayley's transform gives a rotation.
        rotation = np.linalg.solve(np.eye(3) - cross, np.eye(3) + cross)
        return IndividualHead(make_realistic_head((1.0, skull, 1.0)), size, rotation)

    @cached_property
    def sources(self) -> RhythmSources:
        random = self.random.child("hands")
        drawn = draw_rhythm_sources(self.population, self.skill, self.spread, self.practice, random)
        places = map(_in_the_brain, drawn.side, drawn.place, drawn.area)
        return replace(drawn, place=np.array(list(places)))

    @cached_property
    def _ongoing(self) -> Ongoing:
        return draw_ongoing(self.population, self.spread, self.random.child("background"))

    @cached_property
    def background(self) -> RestSpectra:
        """With the part of each rhythm's source that does not react."""
        sources, cap = self.sources, cap_of(self.population)
        patterns = [
            unit_pattern(self.head, cap, *place_dipole(self.head, *each))
            for each in zip(sources.side, sources.place, sources.area, strict=True)
        ]
        floors = sources.log_floor.T + 2 * np.log(self._ongoing.level)
        return self._ongoing.with_sources(np.array(patterns).T, floors).spectra(self.level)

    @property
    def run_correlation(self) -> float:
        """Between the changes of any two rhythms from run to run."""
        return float(self.population.backgrounds.run_correlations.mean())

    def trait(self, key: str, otherwise: Trait) -> Trait:
        """This person's value of a key such as "blinks.rate", if people have one."""
        found = self._habits if key in TRAITS else self._rhythm[0]
        return found.get(key, otherwise)

    @cached_property
    def _habits(self) -> dict[str, float]:
        values = np.sqrt(self.population.backgrounds.traits)
        draws, mean = self.random.generator("traits"), values.mean(axis=0)
        # One donor's habits go together, and the jitter must not widen the population.
        own = values[draws.integers(len(values))] - mean
        own += _TRAIT_JITTER * values.std(axis=0) * draws.standard_normal(len(mean))
        drawn = np.maximum(mean + self.spread * own / np.hypot(1, _TRAIT_JITTER), 0) ** 2
        traits = dict(zip(TRAITS, drawn.tolist(), strict=True))
        traits |= {key: min(traits[key], _MOST_RATE) for key in traits if key.endswith(".rate")}
        traits["evoked.amplitude_uv"] *= self.level
        return traits

    @property
    def rhythm_sources(self) -> list[dict[str, Any]]:
        """The keys of a `RhythmSource` for each band of each dipole, the strongest first."""
        return self._rhythm[1]

    @property
    def wander_covariance(self) -> np.ndarray:
        """Between those sources' log amplitudes, where the rhythm's fluctuation is 1."""
        return self._rhythm[2]

    @cached_property
    def _rhythm(self) -> tuple[dict[str, float], list[dict[str, Any]], np.ndarray]:
        own, response = self.sources, response_of(self.sources)
        dipoles = list(self._dipoles(response))
        dipoles.sort(key=lambda each: -each.amplitude)
        main = next(each for each in dipoles if own.is_core[each.row] and not each.band)
        weights = own.amplitude[:, 0] ** 2 * own.is_core
        erd = float(np.clip(np.average(response.opposite[:, 0], weights=weights), _LEAST_ERD, 1))
        traits = {
            "rhythm.amplitude_uv": main.amplitude * self._ongoing.level * self.level / MICROVOLT,
            "rhythm.frequency": float(own.peak[main.row, 0]),
            "rhythm.width_hz": float(own.width[main.row, 0]),
            "rhythm.erd": erd,
            "rhythm.fluctuation": max(float(response.fluctuation[main.row, 0]), 0.01),
        }
        sources = []
        for row, band, place, amplitude, losses in dipoles:
            side, area = own.side[row], own.area[row]
            hands = ("right", "left") if side < 0 else ("left", "right")
            keys = {
                "own": "others" if area else f"{hands[1]} {list(BANDS)[band]}",
                "gain": amplitude / main.amplitude,
                "shift_hz": float(own.peak[row, band] - own.peak[main.row, 0]),
                "widening": float(own.width[row, band] / own.width[main.row, 0]),
                "response": dict(zip((*hands, "foot"), (losses / erd).tolist(), strict=True)),
            }
            sources.append(keys | _dipole_keys(side, place, area))
        mixing = _wander_mixing(own, response, self.population.backgrounds.correlations.mean(0))
        mixing *= response.fluctuation.reshape(-1, 1) / traits["rhythm.fluctuation"]
        mixing = mixing[[each.row * len(BANDS) + each.band for each in dipoles]]
        return traits, sources, mixing @ mixing.T

    def _dipoles(self, response: Response) -> Iterator["_Dipole"]:
        """A hand area is a patch, of which only a part tells the hands apart.

        That part lies a little aside, and nearer to the scalp and to the site. So the class changes
        the patch's pattern as well as its power (Pfurtscheller, Neuper and Krausz 2000).
        """
        own = self.sources
        for row, place in enumerate(own.place):
            turn, *lean = self.random.generator("patch", row).uniform(-1, 1, 3)
            step = _PATCH_MM * np.exp(1j * np.pi * turn)
            aside = place + np.array(
                [step.real, step.imag, -_PATCH_RISE_MM, *_PATCH_DEG * np.array(lean)]
            )
            aside[[0, 1, 3]] *= 1 - _PATCH_PULL
            aside[2:] = aside[2:].clip([_SHALLOWEST_MM, -90, -180], [80, 90, 180])
            aside = _in_the_brain(own.side[row], aside, own.area[row])
            for band, amplitude in enumerate(own.amplitude[row].tolist()):
                losses = np.array([each[row, band] for each in response[:3]])
                if not own.is_core[row]:
                    yield _Dipole(row, band, aside, amplitude, losses)
                    continue
                powers = (1 - losses) ** 2
                alike = np.array([powers[:2].mean(), powers[:2].mean(), powers[2]])
                share = float(np.clip(np.ptp(powers[:2]) / (1.8 * alike[0]), _SPECIFIC_SHARE, 0.98))
                apart = np.maximum(alike + (powers - alike) / share, 0)
                yield _Dipole(row, band, aside, amplitude * share**0.5, 1 - apart**0.5)
                yield _Dipole(row, band, place, amplitude * (1 - share) ** 0.5, 1 - alike**0.5)


class _Dipole(NamedTuple):
    """A rhythm of that row of `RhythmSources`. ``losses`` are in the order of `Response`."""

    row: int
    band: int
    place: np.ndarray
    amplitude: float
    losses: np.ndarray


def _in_the_brain(side: int, place: np.ndarray, area: int) -> np.ndarray:
    """Deeper, where that is needed to be inside the skull of any person's head."""
    head, place = make_realistic_head(), place.copy()
    spot, radial = place_dipole(head, side, place * [1, 1, 0, 0, 0], area)
    depths = place[2] + np.arange(0, 40, 2.0)
    nearest = (depths / _SIZE_LIMITS[1] - _ROOM_MM) * MILLIMETRE
    place[2] = depths[head.inner_skull.contains(spot - nearest[:, None] * radial).argmax()]
    return place


def _wander_mixing(own: RhythmSources, response: Response, correlations: np.ndarray) -> np.ndarray:
    """Steady noise is independent, so the wanders must move together more than the powers do."""
    seen = trial_correlation(len(own.side), correlations)
    share = np.clip(2 * response.fluctuation * response.share / own.scatter, 0.4, 1).ravel()
    wanted = np.clip(seen / np.outer(share, share), -0.9, 0.9)
    np.fill_diagonal(wanted, 1)
    root = hermitian_root(wanted)
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def _dipole_keys(side: int, place: np.ndarray, area: int) -> dict[str, Any]:
    across, ahead, depth, tilt, azimuth = place.tolist()
    return {
        "site": AREAS[area][int(side > 0)],
        "offset_mm": (-int(side) * across, ahead),
        "depth_mm": depth,
        "tilt_deg": tilt,
        "azimuth_deg": -int(side) * azimuth,
    }


def place_dipole(
    head: Head, side: int, place: np.ndarray, area: int
) -> tuple[np.ndarray, np.ndarray]:
    """The position and the orientation of a row of `RhythmSources`, as `Dipole` would give them."""
    keys = _dipole_keys(side, place, area)
    spot, normal = head.below(site_position(keys["site"]), 0.0)
    spot += np.array(keys["offset_mm"]) * MILLIMETRE @ tangents(normal)
    position, radial = head.below(head.below(spot, 0.0)[0], keys["depth_mm"] * MILLIMETRE)
    tilt, azimuth = np.radians([keys["tilt_deg"], keys["azimuth_deg"]])
    towards = np.array([np.sin(azimuth), np.cos(azimuth)]) @ tangents(radial)
    return position, np.cos(tilt) * radial + np.sin(tilt) * towards


def unit_pattern(
    head: Head, cap: Sensors, position: np.ndarray, orientation: np.ndarray
) -> np.ndarray:
    """(channels,) of a dipole whose trace-normalised amplitude is 1."""
    field = head.lead_field(cap, position[None])[:, 0] @ orientation
    return field / dipole_level(head, cap, position, orientation)


@lru_cache(maxsize=4)
def cap_of(population: Population) -> Sensors:
    return average_cap(population.channels)


def average_cap(channels: Channels) -> Sensors:
    return recorded_sensors(channels.names, channels.kinds, channels.positions, "average")
