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
        return np.tensordot(weights[weights > 0], self.matrices[weights > 0].real, axes=1)

    def in_bands(self, edges: np.ndarray) -> np.ndarray:
        """(bands, channels, channels) complex covariances in V² between each two ``edges``."""
        within = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(12) + 0.5) / 12
        weights = node_weights(self.frequencies, within.ravel()).reshape(-1, *within.shape)
        weights = weights.mean(axis=2).T * np.diff(edges)[:, None]
        flat = np.ascontiguousarray(self.matrices, complex).reshape(len(self.matrices), -1)
        return (weights @ flat.view(float)).view(complex).reshape(-1, *self.matrices.shape[1:])

    def mixed(self, weights: np.ndarray) -> "CrossSpectrum":
        """The cross-spectrum of ``weights @ signal``."""
        if np.isrealobj(self.matrices):
            return CrossSpectrum(self.frequencies, weights @ self.matrices @ weights.T)
        mixed = self.matrices
        for _ in range(
            2
        ):  # Real weights times complex rows, at half the cost of a complex product.
            mixed = (weights @ np.ascontiguousarray(mixed, complex).view(float)).view(complex).mT
        return CrossSpectrum(self.frequencies, mixed)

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
    places = np.interp(frequencies, nodes, np.arange(len(nodes)), right=np.inf)
    return np.maximum(1 - np.abs(places - np.arange(len(nodes))[:, None]), 0)


def hermitian_root(matrices: np.ndarray) -> np.ndarray:
    """The Hermitian A with A A = C, for (..., n, n) positive semi-definite C.

    Unlike eigenvectors it is unique, and unlike the Cholesky factor it exists at any rank.
    """
    values, vectors = np.linalg.eigh(matrices)
    roots = np.sqrt(np.maximum(values, 0))
    return (vectors * roots[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
