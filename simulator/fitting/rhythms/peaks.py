"""Gaussian peaks in the spectrum of a source."""

from typing import NamedTuple

import numpy as np

WINDOW_WIDTH = 0.72
"""The hertz that a Hann window of 2 s adds, in quadrature, to the width of a peak."""

_LEAST_PROMINENCE = 0.25


class RhythmBand(NamedTuple):
    """Where a rhythm's centre may be, its possible widths, and its usual shape, all in Hz."""

    name: str
    centres: tuple[float, float]
    widths: tuple[float, ...]
    usual: tuple[float, float]


RHYTHM_BANDS = (
    RhythmBand("mu", (7.5, 14.0), (1, 1.25, 1.5, 2, 2.5, 3, 4, 5), (10.5, 4.0)),
    RhythmBand("beta", (15.0, 30.0), (2, 3, 4.5, 6, 8, 11), (20.0, 10.0)),
)


class Peak(NamedTuple):
    """``width`` is the full width at half height, and ``prominence`` the peak's share there."""

    frequency: float
    width: float
    prominence: float

    def shape(self, frequencies: np.ndarray) -> np.ndarray:
        """The peak at a height of 1."""
        return _gaussian(frequencies, self.frequency, self.width)


def _gaussian(
    frequencies: np.ndarray, centre: np.ndarray | float, width: np.ndarray | float
) -> np.ndarray:
    return 2 ** (-4 * ((frequencies - centre) / width) ** 2)


def find_peaks(frequencies: np.ndarray, spectra: np.ndarray, band: RhythmBand) -> list[Peak]:
    """For each of the (sources, frequencies) spectra, the best peak on a floor of a + b / f².

    Errors count relative to the spectrum. A source without a peak gets the band's usual shape.
    """
    near = (frequencies >= band.centres[0] - 2) & (frequencies <= band.centres[1] + 2)
    if np.count_nonzero(near) < 8:
        return [Peak(*band.usual, 0.0)] * len(spectra)
    frequencies, spectra = frequencies[near], spectra[:, near]
    centres, widths, shapes = _candidates(frequencies, band)
    floor = np.column_stack([np.ones(len(frequencies)), frequencies**-2.0])
    peaks = []
    for spectrum in spectra:
        # The root leans on the peak, and keeps the edge of a pass band from deciding the fit.
        weights = np.sqrt(1 / (spectrum / spectrum.max() + 0.02))
        basis = np.linalg.qr(floor * weights[:, None])[0]
        weighted = shapes * weights
        weighted -= weighted @ basis @ basis.T
        agreement, size = weighted @ (spectrum * weights), np.sum(weighted**2, axis=1)
        best = np.argmax(agreement / np.sqrt(size))
        height = agreement[best] / size[best]
        prominence = min(height / np.interp(centres[best], frequencies, spectrum), 1.0)
        is_peak = prominence > _LEAST_PROMINENCE
        shape = (centres[best], widths[best]) if is_peak else band.usual
        peaks.append(Peak(float(shape[0]), float(shape[1]), max(float(prominence), 0.0)))
    return peaks


def reactive_peak(
    frequencies: np.ndarray, spectrum: np.ndarray, change: np.ndarray, band: RhythmBand
) -> tuple[float, float]:
    """The centre and width of the peak that best explains a ``change`` of the ``spectrum``."""
    centres, widths, shapes = _candidates(frequencies, band)
    weights = 1 / (spectrum + 0.05 * np.interp(band.centres, frequencies, spectrum).min())
    # The root again: a width is what the change has in power, not in its ratio to the floor.
    weighted = shapes * np.sqrt(weights)
    best = np.argmax(weighted @ (change * np.sqrt(weights)) / np.linalg.norm(weighted, axis=1))
    return float(centres[best]), float(widths[best])


def _candidates(
    frequencies: np.ndarray, band: RhythmBand
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    places = np.arange(band.centres[0], min(band.centres[1], frequencies[-1]), 0.1)
    centres, widths = (grid.ravel() for grid in np.meshgrid(places, band.widths))
    return centres, widths, _gaussian(frequencies, centres[:, None], widths[:, None])
