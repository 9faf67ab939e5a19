"""What the background and the drifts share: a person's rest spectra, on the sensors."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np

from eegtwin.forward.errors import InputError
from eegtwin.forward.sensors import Sensors
from eegtwin.forward.units import MICROVOLT
from eegtwin.simulator.component import Component, Context
from eegtwin.simulator.cross_spectrum import CrossSpectrum
from eegtwin.simulator.levels import standard_cap
from eegtwin.simulator.rest_spectra import SHIPPED_FOLDER, RestSpectra, read_rest_spectra
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.streams import RandomStreams
from eegtwin.simulator.transfer import kriging_weights, transfer

_ALL_SHIPPED = "physionet"
_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class OnSensors:
    """``rest`` as other channels record it. ``weights`` (new, old) give its predictable part."""

    rest: RestSpectra
    eyes_open: CrossSpectrum
    eyes_closed: CrossSpectrum
    weights: np.ndarray

    def source_filters(self) -> np.ndarray:
        """(bands, sources, channels): each fluctuating source, by regression on these channels."""
        fluctuations = self.rest.fluctuations
        assert fluctuations is not None
        filters = []
        for low, high in pairwise(fluctuations.edges):
            old, new = (s.covariance(low, high) for s in (self.rest.eyes_open, self.eyes_open))
            size = np.sqrt(np.maximum(np.diag(new), np.finfo(np.float32).tiny))
            inverse = np.linalg.pinv(new / np.outer(size, size), _RANK_TOLERANCE, hermitian=True)
            filters.append((fluctuations.filters @ old @ self.weights.T / size) @ inverse / size)
        return np.array(filters, np.float32)


class FromRestSpectra(Component):
    source: str = _ALL_SHIPPED
    """"physionet" (another person for each subject), one such as "physionet-S001", or a file."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] | None = None
    """Trace-normalised amplitude with open eyes (a background's above 1 Hz), or as recorded."""

    def person(self, context: Context, lowest: float) -> tuple[OnSensors, float]:
        """The subject's spectra, and the gain for the wanted amplitude from ``lowest`` Hz up."""
        path = self._file(context)
        context.parameters["person"] = path.stem
        rest = read_rest_spectra(path)
        person = _on_sensors(rest, context.sensors)
        if self.amplitude_uv is None:
            return person, 1.0
        standard = _on_sensors(rest, standard_cap()) if rest.located.any() else person
        own = np.sqrt(standard.eyes_open.variance(lowest).mean())
        return person, context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT / own

    def _file(self, context: Context) -> Path:
        shipped = {path.stem: path for path in sorted(SHIPPED_FOLDER.glob("*.nc"))}
        if self.source == _ALL_SHIPPED:
            # One order for all components, so that a subject's drifts are their own.
            people = list(shipped.values())
            order = RandomStreams((context.seed,)).generator("people").permutation(len(people))
            return people[order[context.subject_index % len(people)]]
        path = shipped.get(self.source, Path(self.source))
        if not path.is_file():
            raise InputError(
                f"{context.component}.source is '{self.source}', which is not a file: "
                f"give a file, '{_ALL_SHIPPED}' or one of {', '.join(shipped)}"
            )
        return path


@lru_cache(maxsize=4)
def _on_sensors(rest: RestSpectra, sensors: Sensors) -> OnSensors:
    states = rest.eyes_open, rest.eyes_closed
    rows = np.eye(len(rest.channels))
    if sensors.as_recorded and set(sensors.names) <= set(rest.channels.names):
        weights = rows[[rest.channels.names.index(name) for name in sensors.names]]
        return OnSensors(rest, states[0].mixed(weights), states[1].mixed(weights), weights)
    if not rest.located.any():
        raise InputError(
            "the background has no EEG electrodes at known sites, so it cannot move to other "
            "channels: keep those that it was fitted on"
        )
    sensors.require_positions()
    rows, recorded = rows[rest.located], rest.channels.positions[rest.located]
    eyes_open, eyes_closed = (
        transfer(state.mixed(rows), recorded, sensors.electrode_positions).mixed(sensors.derivation)
        for state in states
    )
    weights = sensors.derivation @ kriging_weights(recorded, sensors.electrode_positions) @ rows
    return OnSensors(rest, eyes_open, eyes_closed, weights)
