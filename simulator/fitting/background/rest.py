"""Fitting a background for any scenario to a person's rest recordings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Recording
from eegtwin.simulator.background.rest_spectra import RestSpectra, located_electrodes
from eegtwin.simulator.fitting.artifacts.events import fit_events
from eegtwin.simulator.fitting.background.blocks import block_spectra
from eegtwin.simulator.fitting.background.modulation import fit_fluctuations, steady_log_powers
from eegtwin.simulator.fitting.background.sources import find_sources
from eegtwin.simulator.fitting.background.spectra import estimate_cross_spectrum, typical_spectrum
from eegtwin.simulator.fitting.observed import Observed, observe

# Close together where spectra are steep or have peaks.
_NODES = np.concatenate(
    [[0.25, 0.5, 0.75, 1, 1.5], np.arange(2, 14), np.arange(14, 30, 2), np.arange(30, 71, 5)]
)
_FEWEST_ELECTRODES = 3
_FEWEST_TO_COMPARE = 8
_NOISY_RATIO = 30.0
_BRIDGED_RATIO = 0.05


def fit_rest(recordings: Sequence[Recording]) -> RestSpectra:
    """From a recording with open eyes and, if there is a second, one with closed eyes.

    Eye events, muscle bursts and mains are left out, as scenarios add their own. So are channels
    that are faulty or at unknown sites: they are interpolated when the background is used.
    """
    observed = observe([replace(each, classes=()) for each in recordings], (0.0, 1.0))
    observed.require_length()
    located = located_electrodes(observed.channels)
    if located.sum() < _FEWEST_ELECTRODES:
        raise InputError(
            f"a background needs {_FEWEST_ELECTRODES} or more EEG electrodes at known sites, and "
            f"the recording has {located.sum()}: give the channels 10-05 names"
        )
    observed = _picked(fit_events(observed)[1], located)
    observed = _picked(observed, ~np.any([_faulty(each) for each in _states(observed)], axis=0))

    sources = find_sources(block_spectra(observed))
    unmixed = observed.mixed(sources.filters)
    nodes = _NODES[0.45 * observed.sfreq > _NODES]
    spectra = [typical_spectrum(state, nodes) for state in _states(unmixed)]
    blocks = block_spectra(unmixed)
    steady = np.array(
        [
            steady_log_powers(each.extended(observed.sfreq / 2), unmixed, blocks.seconds)
            for each in spectra
        ]
    )
    # Each state has its own spectrum, so only the way from that to the real power is a level.
    usual = steady.mean(axis=1)
    real, calm = blocks.log_powers() - usual[blocks.runs], np.vstack(steady - usual[:, None])
    as_one = replace(blocks, runs=np.zeros_like(blocks.runs))
    fluctuations = fit_fluctuations(sources, as_one, real, calm, ["at rest"])
    states = [spectrum.mixed(sources.patterns) for spectrum in spectra]
    return RestSpectra(observed.channels, states[0], states[-1], fluctuations)


def _states(observed: Observed) -> list[Observed]:
    return [replace(observed, runs=(run,)) for run in observed.runs]


def _picked(observed: Observed, kept: np.ndarray) -> Observed:
    old, rows = observed.channels, np.flatnonzero(kept)
    names = tuple(old.names[row] for row in rows)
    channels = Channels(names, ("eeg",) * len(rows), old.positions[rows], old.reference)
    return replace(
        observed.with_data(run.data[:, rows] for run in observed.runs), channels=channels
    )


def _faulty(state: Observed) -> np.ndarray:
    """Which channels are flat, far noisier than the rest, or all but a copy of an earlier one."""
    nodes = np.arange(2.0, min(31, state.sfreq / 2), 4)
    spectrum = estimate_cross_spectrum(list(state.runs[0].data), state.sfreq, nodes)
    covariance = spectrum.covariance(nodes[0], nodes[-1])
    variance = np.diag(covariance)
    if len(variance) < _FEWEST_TO_COMPARE:
        return variance == 0
    difference = variance[:, None] + variance - 2 * covariance
    np.fill_diagonal(difference, np.inf)
    ratios = difference / np.median(difference.min(axis=1))
    is_copy = np.tril(ratios < _BRIDGED_RATIO, -1).any(axis=1)
    return (variance == 0) | (ratios.min(axis=1) > _NOISY_RATIO) | is_copy
