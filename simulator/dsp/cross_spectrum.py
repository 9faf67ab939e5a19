"""The complex cross-spectrum of a multichannel signal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_EXTENSION_STEP = 1.2
_EXTENSION_EXPONENT = 2.0


@dataclass(frozen=True, eq=False)
class CrossSpectrum:
    """One-sided density C_ij(f) = E[X_i(f) X_j(f)*] in V²/Hz, linear between ``frequencies``.

    ``frequencies`` is (nodes,), rising, in Hz. ``matrices`` is (nodes, channels, channels), each
    Hermitian and positive semi-definite. Below the first node the first matrix holds, and above
    the last there is no power.
    """

    frequencies: np.ndarray
    matrices: np.ndarray

    @property
    def power(self) -> np.ndarray:
        """Each channel's spectrum, (nodes, channels)."""
        return np.einsum("fii->fi", self.matrices).real

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        """The matrices at any ``frequencies``: (frequencies, channels, channels)."""
        weights = node_weights(self.frequencies, frequencies)
        return np.tensordot(weights.T, self.matrices, axes=1)

    def variance(self, lowest: float = 0.0) -> np.ndarray:
        """Each channel's variance in V² from the frequency ``lowest`` up, (channels,)."""
        nodes = np.concatenate([[lowest], self.frequencies[self.frequencies > lowest]])
        return np.trapezoid(node_weights(self.frequencies, nodes).T @ self.power, nodes, axis=0)

    def covariance(self, low: float, high: float) -> np.ndarray:
        """The (channels, channels) covariance in V² from ``low`` to ``high`` hertz."""
        frequencies = np.linspace(low, high, 33)
        weights = np.trapezoid(node_weights(self.frequencies, frequencies), frequencies)
        return np.tensordot(weights, self.matrices.real, axes=1)

    def mixed(self, weights: np.ndarray) -> "CrossSpectrum":
        """The cross-spectrum of ``weights @ signal``."""
        return CrossSpectrum(self.frequencies, weights @ self.matrices @ weights.T)

    @cached_property
    def roots(self) -> np.ndarray:
        """Each matrix's `hermitian_root`. A background and its drifts all need the same ones."""
        return hermitian_root(self.matrices)

    def fall(self, highest: float) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies from the last node to ``highest`` Hz or beyond, and 1 / f² at them."""
        last = self.frequencies[-1]
        count = int(np.ceil(np.log(max(highest / last, 1)) / np.log(_EXTENSION_STEP)))
        ratios = _EXTENSION_STEP ** np.arange(count + 1)
        return last * ratios, ratios**-_EXTENSION_EXPONENT

    def extended(self, highest: float) -> "CrossSpectrum":
        """Continued to ``highest`` Hz or beyond: the last matrix, falling as 1 / f²."""
        frequencies, shares = self.fall(highest)
        return CrossSpectrum(
            np.concatenate([self.frequencies, frequencies[1:]]),
            np.concatenate([self.matrices, self.matrices[-1] * shares[1:, None, None]]),
        )


def node_weights(nodes: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The (nodes, frequencies) weights of linear interpolation, zero above the last node."""
    return np.array([np.interp(frequencies, nodes, unit, right=0) for unit in np.eye(len(nodes))])


def hermitian_root(matrices: np.ndarray) -> np.ndarray:
    """The Hermitian A with A A = C, for (..., n, n) positive semi-definite C.

    Unlike eigenvectors it is unique, and unlike the Cholesky factor it exists at any rank.
    """
    values, vectors = np.linalg.eigh(matrices)
    roots = np.sqrt(np.maximum(values, 0))
    return (vectors * roots[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
