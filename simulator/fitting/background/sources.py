"""Independent sources, found without labels by how their spectra differ and their power wanders."""

from typing import NamedTuple

import numpy as np

from eegtwin.simulator.fitting.background.blocks import Blocks
from eegtwin.simulator.fitting.observed import relative_to

_BAND = (4.0, 32.0)
_GROUP_WIDTH = 2.0
# A head has more sources than electrodes, so no unmixing suits every band. This one matters most.
_MU_BAND = (8.0, 14.0)
_MU_WEIGHT = 8.0
_MOST_BLOCKS = 300
_STOP_BAND = 1e-4
_RANK_TOLERANCE = 1e-6
_FLOOR = 0.1
_ITERATIONS = 60
_LEAST_GAIN = 2e-5


class Sources(NamedTuple):
    """x = ``patterns`` s, and s = ``filters`` x. Each pattern's largest weight is 1."""

    patterns: np.ndarray
    filters: np.ndarray


def find_sources(blocks: Blocks) -> Sources:
    """As many sources as the data's rank, strongest first.

    Each is taken as Gaussian, with its own variance in every block and 2 Hz band, and the
    likelihood is maximised (Pham and Cardoso 2001). Unlike CSP this cannot fit the labels' noise.
    """
    samples, centres = _grouped(blocks)
    importance = np.where((centres > _MU_BAND[0]) & (centres < _MU_BAND[1]), _MU_WEIGHT, 1)
    importance = (importance / importance.mean()).astype(np.float32)[:, None]
    flat = samples.reshape(len(samples), -1).astype(float)
    size = np.sqrt(np.mean(flat**2, axis=1))
    gains = relative_to(1, size)
    covariance = gains[:, None] * (flat @ flat.T / flat.shape[1]) * gains
    values, vectors = np.linalg.eigh(covariance)
    kept = values > _RANK_TOLERANCE * values[-1]
    whitening = (vectors[:, kept] / np.sqrt(values[kept])).T
    if kept.all():
        whitening = vectors @ whitening  # Starting near the channels halves the way to go.

    white = (whitening * gains @ flat).astype(np.float32).reshape(-1, *samples.shape[1:])
    unmixing = _unmixing(white, importance) @ whitening
    unmixing /= np.sqrt(np.einsum("kc,cd,kd->k", unmixing, covariance, unmixing))[:, None]
    mixing = np.linalg.pinv(unmixing)
    order = np.argsort(-np.sum(mixing**2, axis=0))
    patterns, filters = (size[:, None] * mixing)[:, order], (unmixing * gains)[order]
    peaks = patterns[np.abs(patterns).argmax(axis=0), np.arange(len(filters))]
    return Sources(patterns / peaks, filters * peaks[:, None])


def _grouped(blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """Real (channels, bands, blocks, samples) with all bands equally strong, and their centres."""
    coefficients = blocks.coefficients[:, :: -(-len(blocks.runs) // _MOST_BLOCKS)]
    bins = np.flatnonzero((blocks.frequencies >= _BAND[0]) & (blocks.frequencies < _BAND[1]))
    density = np.mean(np.abs(coefficients[..., bins]).astype(float) ** 2, axis=(1, 2))
    relative = np.mean(density / np.maximum(density.max(axis=1, keepdims=True), 1e-300), axis=0)
    is_passed = relative > _STOP_BAND * relative.max()
    bins, relative = bins[is_passed], relative[is_passed]

    width = min(max(round(_GROUP_WIDTH / blocks.frequencies[1]), 2), len(bins))
    count = len(bins) // width * width
    level = coefficients[..., bins[:count]] / np.sqrt(relative[:count]).astype(np.float32)
    grouped = np.moveaxis(level.reshape(*level.shape[:3], -1, width), 3, 1)
    samples = np.ascontiguousarray(grouped).view(np.float32).reshape(*grouped.shape[:3], -1)
    return samples, blocks.frequencies[bins[:count]].reshape(-1, width).mean(axis=1)


def _unmixing(white: np.ndarray, importance: np.ndarray) -> np.ndarray:
    """The B that minimises ½ Σ_k mean log variance of (B x)_k - log |det B|, by Newton steps."""
    count = len(white)
    unmixing, sources = np.eye(count), white
    variances = _variances(sources)
    for _ in range(_ITERATIONS):
        direction = _newton_direction(sources, variances, importance)
        for length in (1.5, 0.7, 0.25, 0.05):
            step = np.eye(count) - length * direction
            moved = np.tensordot(step.astype(np.float32), sources, axes=1)
            new = _variances(moved)
            gain = (
                np.linalg.slogdet(step)[1] / count
                - np.mean(importance * np.log(new / variances)) / 2
            )
            if gain > 0:
                unmixing, sources, variances = step @ unmixing, moved, new
                break
        if gain < _LEAST_GAIN:
            break
    return unmixing


def _variances(sources: np.ndarray) -> np.ndarray:
    """(sources, bands, blocks). The floor keeps a filter from silencing single blocks."""
    variances = np.einsum("kgbs,kgbs->kgb", sources, sources) / sources.shape[3]
    return variances + _FLOOR * variances.mean(axis=2, keepdims=True)


def _newton_direction(
    sources: np.ndarray, variances: np.ndarray, importance: np.ndarray
) -> np.ndarray:
    count = len(sources)
    inverse = importance / variances
    weights = inverse + _FLOOR * inverse.mean(axis=2, keepdims=True)
    flat = sources.reshape(count, -1)
    gradient = (sources * weights[..., None]).reshape(count, -1) @ flat.T / flat.shape[1]
    ratios = inverse.reshape(count, -1) @ variances.reshape(count, -1).T / variances[0].size
    direction = (ratios.T * gradient - gradient.T) / np.maximum(ratios * ratios.T - 1, 1e-3)
    np.fill_diagonal(direction, 0)
    return direction.astype(float)
