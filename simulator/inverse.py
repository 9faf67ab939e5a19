"""A recording's lead field and true sources as MNE's objects, for work on source imaging."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eegtwin.core.channels import make_info
from eegtwin.core.errors import InputError
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.signals import SourceSignal

if TYPE_CHECKING:
    import mne

_MARGIN = 0.005  # within the skull, nearer than which a lead field is inexact


def forward_and_sources(
    simulation: Simulation, spacing: float
) -> tuple["mne.Forward", "mne.VolVectorSourceEstimate"]:
    """The brain's true dipoles, then a grid of that ``spacing`` in metres, and the true moments."""
    import mne

    sensors, head = simulation.sensors, simulation.head
    if sensors.modality != "EEG" or head is None:
        raise InputError("a Forward is made for scalp EEG alone: take the truth's patterns instead")
    signals = [
        signal
        for name, signal in sorted(simulation.signals.items())
        if isinstance(signal, SourceSignal) and name not in simulation.artifacts
    ]
    sources = [source for signal in signals for source in signal.sources]
    located = [row for row, source in enumerate(sources) if np.isfinite(source.position).all()]
    if not located:
        raise InputError("no source of the brain has a position, as in a twin: use a preset")
    places, vertices = np.unique(
        [sources[row].position for row in located], axis=0, return_inverse=True
    )
    positions = np.vstack([places, _grid(head, spacing)])
    field = head.lead_field(sensors, positions)
    courses = np.vstack(
        [s.courses(np.arange(simulation.n_samples) / simulation.sfreq) for s in signals]
    )
    moments = np.zeros((len(places), 3, simulation.n_samples))
    for row, vertex in zip(located, vertices.ravel(), strict=True):
        unit = field[:, vertex] @ sources[row].orientation
        strength = unit @ sources[row].pattern / (unit @ unit)
        moments[vertex] += np.outer(strength * sources[row].orientation, courses[row])

    channels = simulation.stream().channels
    info = make_info(channels, simulation.sfreq)
    info = mne.pick_info(info, mne.pick_types(info, eeg=True))
    rows = [sensors.names.index(name) for name in info["ch_names"]]
    with mne.use_log_level("ERROR"):
        normals = np.tile([0.0, 0.0, 1.0], (len(positions), 1))
        space = mne.setup_volume_source_space(pos={"rr": positions, "nn": normals})
        # MNE lays the object out for a sphere that holds everything, and gets our lead field.
        sphere = mne.make_sphere_model((0.0, 0.0, 0.04), head_radius=0.5)
        forward = mne.make_forward_solution(info, None, space, sphere, meg=False)
    forward["sol"]["data"] = field[rows].reshape(len(rows), -1)
    forward["_orig_sol"] = forward["sol"]["data"].copy()
    estimate = mne.VolVectorSourceEstimate(
        moments, [np.arange(len(places))], 0, 1 / simulation.sfreq
    )
    return forward, estimate


def _grid(head: Any, spacing: float) -> np.ndarray:
    skull = getattr(getattr(head, "template", head), "inner_skull", None)
    if skull is None:
        raise InputError('a Forward needs a realistic head: set head.model to "realistic"')
    edges = zip(skull.vertices.min(axis=0), skull.vertices.max(axis=0), strict=True)
    axes = [np.arange(low, high, spacing) for low, high in edges]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    return points[skull.with_radii(skull.radii - _MARGIN).contains(points)]
