"""The usual measures of one person's sensorimotor rhythms, on real and synthetic data alike."""

import numpy as np
from scipy.signal import welch

from eegtwin.core.channels import laplacian_weights
from eegtwin.core.recording import Signals
from eegtwin.core.trials import all_trials
from eegtwin.evaluate.pipelines.steps.spatial import hand_channels
from eegtwin.simulator.fitting.population.rhythms import hand_of

MEASURES = {
    "peak_hz": "Mu peak, Hz",
    "peak_db": "Height of the mu peak over 1 / f, dB",
    "mu_erd_db": "Lateralised ERD at 8-13 Hz, dB",
    "beta_erd_db": "Lateralised ERD at 16-26 Hz, dB",
    "mu_scatter_db": "Scatter of mu power between trials, dB",
    "beta_scatter_db": "Scatter of beta power between trials, dB",
    "level_db": "Density at 20 Hz, dB re 1 µV²/Hz",
}

_BANDS = {"mu": (8, 13), "beta": (16, 26)}
_PEAK_RANGE = (7.5, 14.5)
_LINE_RANGES = ((3, 6), (30, 40))


def sensorimotor_measures(signals: Signals, window: tuple[float, float]) -> dict[str, float]:
    """`MEASURES` at the Laplacians of C3 and C4, in the trials of the left and the right hand.

    The lateralised ERD is the mean of how much less power each hand leaves on the opposite side
    than the other hand does.
    """
    trials = all_trials(signals, window)
    positions, hands = trials.channels.positions, np.array(list(map(hand_of, trials.labels)))
    eeg = np.array(trials.channels.kinds) == "eeg"
    rows = hand_channels(positions[eeg])
    rows = rows[np.argsort(positions[eeg][rows, 0])][[0, -1]]
    data = laplacian_weights(positions[eeg])[rows] @ trials.data[hands != 0][:, eeg].astype(float)
    length = min(round(trials.sfreq), data.shape[2])
    frequencies, spectra = welch(data, trials.sfreq, nperseg=length, nfft=4 * length)
    hands, typical = hands[hands != 0], _decibels(spectra).mean(axis=(0, 1))

    def within(*ranges: tuple[float, float]) -> np.ndarray:
        return np.any([(frequencies >= low) & (frequencies <= high) for low, high in ranges], 0)

    ends, near = within(*_LINE_RANGES), within(_PEAK_RANGE)
    line = np.polyfit(np.log(frequencies[ends]), typical[ends], 1)
    heights = typical[near] - np.polyval(line, np.log(frequencies[near]))
    found = {
        "peak_hz": frequencies[near][heights.argmax()],
        "peak_db": heights.max(),
        "level_db": typical[within((19, 21))].mean() + 120,
    }
    for name, band in _BANDS.items():
        powers = _decibels(spectra[..., within(band)].mean(axis=2))
        left, right = powers[hands < 0], powers[hands > 0]
        found[f"{name}_erd_db"] = (left.mean(axis=0) - right.mean(axis=0)) @ [0.5, -0.5]
        found[f"{name}_scatter_db"] = np.sqrt((left.var(axis=0) + right.var(axis=0)).mean() / 2)
    return {name: float(found[name]) for name in MEASURES}


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + np.finfo(float).tiny)
