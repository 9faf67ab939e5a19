"""Every source's mu and beta peak, and how likely each is to follow the task, judged unlabelled."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from eegtwin.forward.sensors.sites import locate
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.fitting.background.spectra import density_taper
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rhythms.peaks import (
    RHYTHM_BANDS,
    WINDOW_WIDTH,
    Peak,
    RhythmBand,
    find_peaks,
    reactive_peak,
)

TAPERED_SHARE = 0.3

_GRID_STEP = 0.25
_FILLERS = (
    (8.5, 2.5),
    (11.0, 2.5),
    (13.5, 2.5),
    (16.5, 3.5),
    (20.0, 4.0),
    (24.0, 4.0),
    (28.0, 4.0),
)
_TAKEN = 0.25
_MOTOR_REACH = 0.035
_FEWEST_FOR_MAP = 8
_WATCHED = 20
_EXPECTED_EFFECTS = 3.0
_REST_SECONDS = 1.5


@dataclass(frozen=True, eq=False)
class Candidate:
    """A peak of one source, which has the (frequencies,) ``spectrum``.

    ``reach`` is (sources,): how much of this rhythm each source holds.
    """

    source: int
    band: RhythmBand
    peak: Peak
    frequencies: np.ndarray
    spectrum: np.ndarray
    reach: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        """How much each frequency counts in the rhythm's power: the peak's share of it."""
        at_peak = np.interp(self.peak.frequency, self.frequencies, self.spectrum)
        return self.peak.shape(self.frequencies) / (self.spectrum / at_peak + 0.1)

    def within_spectrum(self) -> "Candidate":
        """Narrow enough not to reach past the edge of a filtered recording's band."""
        peak = self.peak
        at_peak = np.interp(peak.frequency, self.frequencies, self.spectrum)
        while peak.width > self.band.widths[0]:
            shape = peak.shape(self.frequencies)
            if np.all((shape < 0.03) | (shape * at_peak < 3 * self.spectrum)):
                break
            peak = peak._replace(width=max(0.9 * peak.width, self.band.widths[0]))
        return replace(self, peak=peak)

    def reshaped(self, frequencies: np.ndarray, change: np.ndarray) -> "Candidate":
        """With the peak that a class difference of the spectrum has."""
        on_grid = np.interp(self.frequencies, frequencies, change)
        centre, width = reactive_peak(self.frequencies, self.spectrum, on_grid, self.band)
        # A trial's window blurs less than the one that the source's spectrum was measured with.
        width = float(np.hypot(width, WINDOW_WIDTH))
        return replace(self, peak=self.peak._replace(frequency=centre, width=width))


def find_candidates(spectrum: CrossSpectrum) -> list[Candidate]:
    """From the cross-spectrum of the sources."""
    highest = spectrum.frequencies[-1]
    frequencies = np.arange(_GRID_STEP, min(highest, 48), _GRID_STEP)
    spectra = np.array([np.interp(frequencies, spectrum.frequencies, s) for s in spectrum.power.T])
    alone = np.eye(len(spectra))
    return [
        Candidate(source, band, peak, frequencies, spectra[source], alone[source])
        for band in RHYTHM_BANDS
        if band.centres[1] + band.widths[-1] < highest
        for source, peak in enumerate(find_peaks(frequencies, spectra, band))
    ]


def gap_fillers(candidates: list[Candidate]) -> list[Candidate]:
    """Further candidates between each source's peaks, where its power may follow the task too."""
    fillers = []
    for source in dict.fromkeys(candidate.source for candidate in candidates):
        own = [candidate for candidate in candidates if candidate.source == source]
        for centre, width in _FILLERS:
            is_free = sum(each.peak.shape(np.array(centre)) for each in own) < _TAKEN
            if is_free and centre + width < own[0].frequencies[-1]:
                nearest = min(own, key=lambda each: abs(np.mean(each.band.centres) - centre))
                fillers.append(replace(nearest, peak=Peak(centre, width, 0.0)))
    return fillers


def with_reach(chosen: list[Candidate], spectrum: CrossSpectrum) -> list[Candidate]:
    """Each with its share in the other sources, which are independent only on the whole.

    That is their regression on it within its peak. Sources with a rhythm of their own there are
    further regressors, and get no share.
    """
    reaching = []
    for candidate in chosen:
        rivals = [
            c.source for c in chosen if c.peak.shape(np.array(candidate.peak.frequency)) > _TAKEN
        ]
        owners = list(dict.fromkeys([candidate.source, *rivals]))
        weights = candidate.peak.shape(spectrum.frequencies) * np.gradient(spectrum.frequencies)
        covariance = np.tensordot(weights, spectrum.matrices.real, axes=1)
        reach = np.linalg.solve(covariance[np.ix_(owners, owners)], covariance[owners])[0]
        reaching.append(replace(candidate, reach=reach))
    return reaching


def trial_spectra(trials: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the densities of (trials, sources, samples) at them."""
    taper = density_taper(trials.shape[2], sfreq, TAPERED_SHARE)
    size = max(trials.shape[2], round(2 * sfreq))
    frequencies = fft.rfftfreq(size, 1 / sfreq)
    # Differences keep a slow drift from leaking into the rhythms' bands.
    steps = np.diff(trials, prepend=trials[..., :1])
    gains = 2 * np.sin(np.pi * frequencies[1:] / sfreq)
    return frequencies[1:], (np.abs(fft.rfft(steps * taper, size)[..., 1:]) / gains) ** 2


def log_powers(candidates: list[Candidate], trials: np.ndarray, sfreq: float) -> np.ndarray:
    """(trials, candidates) logarithm of each rhythm's power."""
    frequencies, spectra = trial_spectra(trials, sfreq)
    powers = np.column_stack(
        [
            spectra[:, each.source]
            @ np.interp(frequencies, each.frequencies, each.weights, right=0)
            for each in candidates
        ]
    )
    return np.log(powers + 1e-3 * np.median(powers, axis=0) + np.finfo(float).tiny)


def chances(candidates: list[Candidate], sources: Observed, patterns: np.ndarray) -> np.ndarray:
    """Higher for a clear peak that lies over the motor cortex and weakens after any cue."""
    motor = _motor_share(patterns, sources.channels.positions)
    weights = np.array([(0.04 + motor[c.source]) * (0.2 + c.peak.prominence) for c in candidates])
    weights *= np.exp(0.5 * _weakening(candidates, sources).clip(0, 5))
    return np.clip(_EXPECTED_EFFECTS * weights / weights.sum(), 0.002, 0.5)


def watched_channels(
    candidates: list[Candidate], priors: np.ndarray, sources: Observed, patterns: np.ndarray
) -> np.ndarray:
    """(outputs, sources) weights of the motor channels or, without a map, the likeliest sources."""
    nearness = _motor_nearness(sources.channels.positions)
    if np.count_nonzero(nearness) >= _FEWEST_FOR_MAP:
        return patterns[np.argsort(-nearness)[: min(_WATCHED, np.count_nonzero(nearness))]]
    likeliest = dict.fromkeys(candidates[index].source for index in np.argsort(-priors))
    sizes = {candidate.source: np.sqrt(candidate.spectrum.sum()) for candidate in candidates}
    rows = np.eye(patterns.shape[1])
    return np.array([rows[source] / sizes[source] for source in list(likeliest)[:_WATCHED]])


def _motor_nearness(positions: np.ndarray) -> np.ndarray:
    """(channels,) from 1 over a hand area down to 0, which unlocated channels have."""
    distances = np.linalg.norm(positions[:, None] - locate(["C3", "C4", "Cz"]), axis=2)
    nearness = np.exp(-((distances / _MOTOR_REACH) ** 2) / 2) * [1, 1, 0.5]
    return np.nan_to_num(nearness.max(axis=1))


def _motor_share(patterns: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(sources,) how much of each pattern lies near the hand and foot areas."""
    located = np.isfinite(positions).all(axis=1)
    if located.sum() < _FEWEST_FOR_MAP:
        return np.ones(patterns.shape[1])
    nearness = _motor_nearness(positions[located])
    energy = (patterns[located] - np.median(patterns[located], axis=0)) ** 2
    return (nearness @ energy / np.maximum(energy.sum(axis=0), 1e-12)) ** 2


def _weakening(candidates: list[Candidate], sources: Observed) -> np.ndarray:
    """Student's t of the power before the cues against that after them; 0 without such data."""
    start = sources.window[0]
    before, after = sources.cut(-_REST_SECONDS, 0), sources.cut(start, start + _REST_SECONDS)
    if start < 0 or min(len(before.data), len(after.data)) < 4:
        return np.zeros(len(candidates))
    rest, task = (log_powers(candidates, cut.data, sources.sfreq) for cut in (before, after))
    error = np.sqrt(rest.var(axis=0) / len(rest) + task.var(axis=0) / len(task))
    return (rest.mean(axis=0) - task.mean(axis=0)) / np.maximum(error, 1e-12)
