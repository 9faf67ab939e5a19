"""Moving a cross-spectrum from the electrodes that recorded it to other ones."""

import numpy as np

from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum

_CORRELATION_LENGTH = 0.10
_ELECTRODE_NOISE = 0.06
_REFERENCE_VARIANCE = 1e4
_SAME_SITE = 1e-4
_NEIGHBOURHOOD = 0.03


def transfer(spectrum: CrossSpectrum, recorded: np.ndarray, wanted: np.ndarray) -> CrossSpectrum:
    """The cross-spectrum at the positions ``wanted``, given that at ``recorded``: (n, 3), metres.

    The scalp potential is taken as a Gaussian process and interpolated by kriging, with weights W.
    W C Wᵀ alone would make each new site a mixture of the old ones, and so lose rank. The part
    that the old sites cannot predict is added: the kriging covariance R, scaled at each frequency
    by how badly the nearby recorded channels predict each other.

        C' = W C Wᵀ + D R D

    Recorded sites keep their spectra and coherences exactly.
    """
    precision = np.linalg.inv(_covariance(recorded, recorded))
    weights = kriging_weights(recorded, wanted)
    unexplained = _covariance(wanted, wanted) - weights @ _covariance(recorded, wanted)

    left_out_error = spectrum.mixed(precision).power / np.diag(precision)
    distances = _distances(recorded, wanted)
    nearness = np.exp(-(distances - distances.min(axis=0)) / _NEIGHBOURHOOD)
    log_error = np.log(np.maximum(left_out_error, np.finfo(float).tiny))
    scale = np.exp(log_error @ (nearness / nearness.sum(axis=0)) / 2)

    residual = scale[:, :, None] * unexplained * scale[:, None, :]
    return CrossSpectrum(spectrum.frequencies, spectrum.mixed(weights).matrices + residual)


def kriging_weights(recorded: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The (wanted, recorded) weights W."""
    return np.linalg.solve(_covariance(recorded, recorded), _covariance(recorded, wanted)).T


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.linalg.norm(first[:, None] - second, axis=2)


def _covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A Matérn 3/2 field, each electrode's own noise, and an unknown common reference."""
    distances = _distances(first, second)
    scaled = np.sqrt(3) * distances / _CORRELATION_LENGTH
    field = (1 + scaled) * np.exp(-scaled)
    return field + _ELECTRODE_NOISE * (distances < _SAME_SITE) + _REFERENCE_VARIANCE
