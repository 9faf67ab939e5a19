"""Steps and classifiers for SSVEP. They read each class's frequency from its name."""

from abc import abstractmethod
from typing import Self

import numpy as np
from scipy.linalg import eigh
from scipy.special import softmax
from sklearn.base import BaseEstimator

from eegtwin.core.stimuli import Flicker, flickers_of
from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.models.classifiers import Classifier
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.features import Covariances
from eegtwin.evaluate.pipelines.windows import Windows

_HIGHEST = 88.0
_MARGIN = 2.0  # Hz below a harmonic, at which a sub-band begins
_RANK_TOLERANCE = 1e-5  # of float32 samples
_SHARPNESS = 20.0


def _flickers(X: Windows, classes: np.ndarray) -> dict[int, Flicker]:
    """By each class's place in ``classes``."""
    names = [X.class_names[each] if X.class_names else str(each) for each in classes.tolist()]
    found = flickers_of(names, X.sfreq)
    return {place: found[name] for place, name in enumerate(names) if name in found}


def _centred(X: Windows, band: Band) -> np.ndarray:
    data = np.asarray(X.band_pass(band), float)
    return data - data.mean(axis=2, keepdims=True)


def _basis(rows: np.ndarray) -> np.ndarray:
    """(..., rows, samples) orthonormal rows with the same span, and zeros where rank is lacking."""
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return directions * (sizes > _RANK_TOLERANCE * sizes[..., :1])[..., None]


class _Matcher(Classifier):
    """Gives the flicker that matches best, summed over ``n_bands`` sub-bands (Chen et al. 2015).

    Sub-band m starts below m times the lowest frequency, and has the weight m^-1.25 + 0.25. A class
    without flicker is given where no match reaches a threshold, which is the one with the best
    balanced accuracy in training.
    """

    n_bands: int

    @abstractmethod
    def _learn(self, X: Windows, places: np.ndarray) -> np.ndarray | None:
        """Gives the training trials' matches, if those of `_matches` would be too kind."""

    @abstractmethod
    def _band_matches(self, data: np.ndarray, band: int, sfreq: float) -> np.ndarray:
        """(windows, flickers) correlations."""

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.classes_, places = np.unique(y, return_inverse=True)
        self.flickers_ = _flickers(X, self.classes_)
        lowest = min(each.frequency for each in self.flickers_.values())
        starts = (max(m * lowest - _MARGIN, lowest / 2) for m in range(1, self.n_bands + 1))
        top = min(_HIGHEST, 0.45 * X.sfreq)
        self.bands_ = [Band(low, top) for low in starts if low < top - _MARGIN] or [
            Band(lowest - _MARGIN, X.sfreq)
        ]
        matches, self.threshold_ = self._learn(X, places), 0.0
        if len(self.flickers_) < len(self.classes_):
            self.threshold_ = self._threshold(
                self._matches(X) if matches is None else matches, places
            )
        return self

    def decision_function(self, X: Windows) -> np.ndarray:
        """(windows, classes): each class's lead over the best of the others."""
        values = np.full((len(X), len(self.classes_)), self.threshold_)
        values[:, list(self.flickers_)] = self._matches(X)
        second, first = np.sort(values, axis=1)[:, -2:].T[..., None]
        return values - np.where(values == first, second, first)

    def predict_proba(self, X: Windows) -> np.ndarray:
        return softmax(_SHARPNESS * self.decision_function(X), axis=1)

    def _combined(self, by_band: list[np.ndarray]) -> np.ndarray:
        weights = np.arange(1, len(by_band) + 1) ** -1.25 + 0.25
        return np.average([each * np.abs(each) for each in by_band], axis=0, weights=weights)

    def _matches(self, X: Windows) -> np.ndarray:
        return self._combined(
            [self._band_matches(_centred(X, b), n, X.sfreq) for n, b in enumerate(self.bands_)]
        )

    def _threshold(self, matches: np.ndarray, places: np.ndarray) -> float:
        best, flickering = matches.max(axis=1), np.array(list(self.flickers_))
        weights = 1 / np.bincount(places)[places]
        is_right, is_rest = (
            flickering[matches.argmax(axis=1)] == places,
            ~np.isin(places, flickering),
        )
        ordered = np.sort(best)
        candidates = np.r_[ordered[0] - 1e-6, (ordered[1:] + ordered[:-1]) / 2]
        hits = np.where(best > candidates[:, None], is_right, is_rest) @ weights
        return float(np.median(candidates[np.isclose(hits, hits.max())]))


class Cca(_Matcher):
    """Lin et al. (2007): canonical correlation with sines and cosines at so many harmonics."""

    def __init__(self, n_harmonics: int = 3, n_bands: int = 1) -> None:
        self.n_harmonics = n_harmonics
        self.n_bands = n_bands

    def _learn(self, X: Windows, places: np.ndarray) -> None:
        return None

    def _band_matches(self, data: np.ndarray, band: int, sfreq: float) -> np.ndarray:
        basis, times, matches = _basis(data), np.arange(data.shape[2]) / sfreq, []
        for flicker in self.flickers_.values():
            multiples = flicker.frequency * np.arange(1, self.n_harmonics + 1)
            waves = np.exp(2j * np.pi * multiples[multiples < sfreq / 2, None] * times)
            waves -= waves.mean(axis=1, keepdims=True)
            reference = _basis(np.vstack([waves.real, waves.imag]))
            matches.append(np.linalg.norm(basis @ reference.T, 2, axis=(1, 2)))
        return np.transpose(matches)


class Trca(_Matcher):
    """Nakanishi et al. (2018): ensemble task-related component analysis.

    Each class's filter makes its trials most alike. A trial is correlated with each class's mean
    through all those filters, so the flicker must start at the same phase in every trial.
    """

    def __init__(self, n_bands: int = 3) -> None:
        self.n_bands = n_bands

    def _learn(self, X: Windows, places: np.ndarray) -> np.ndarray | None:
        data = [_centred(X, band) for band in self.bands_]
        matches = None
        if len(self.flickers_) < len(self.classes_):  # A trial matches a mean that it is part of.
            matches, turn = np.zeros((len(X), len(self.flickers_))), np.zeros(len(X), int)
            for place in range(len(self.classes_)):
                turn[places == place] = np.arange(np.sum(places == place)) % 4
            for out in turn == np.unique(turn)[:, None]:
                self.models_ = [self._model(each[~out], places[~out]) for each in data]
                by_band = [self._band_matches(d[out], n, X.sfreq) for n, d in enumerate(data)]
                matches[out] = self._combined(by_band)
        self.models_ = [self._model(each, places) for each in data]
        return matches

    def _model(self, data: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(filters, channels) weights, and (flickers, filters · samples) templates of norm 1."""
        filters, means = [], []
        for place in self.flickers_:
            own = data[places == place]
            within, mean = np.sum(own @ own.mT, axis=0), own.mean(axis=0)
            within += _RANK_TOLERANCE * (np.trace(within) / len(within) or 1) * np.eye(len(within))
            weights = eigh(mean @ mean.T, within)[1][:, -1]
            filters.append(weights)
            means.append(mean)
        return np.array(filters), _unit_rows(np.array(filters) @ np.array(means))

    def _band_matches(self, data: np.ndarray, band: int, sfreq: float) -> np.ndarray:
        filters, templates = self.models_[band]
        return _unit_rows(filters @ data) @ templates.T


def _unit_rows(data: np.ndarray) -> np.ndarray:
    rows = data.reshape(len(data), -1)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), np.finfo(float).tiny)


class FlickerCovariances(Step):
    """(windows, frequencies, channels, channels): covariances within 1 Hz of each flicker.

    They are the diagonal blocks of the matrices of Kalunga et al. (2016).
    """

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.frequencies_ = sorted({each.frequency for each in _flickers(X, np.unique(y)).values()})
        return self

    def transform(self, X: Windows) -> np.ndarray:
        bands = (Band(max(each - 1, each / 2), each + 1) for each in self.frequencies_)
        return np.stack([Covariances(1e-3).transform(X.band_pass(b)) for b in bands], axis=1)


class BlockMdm(Classifier):
    """The class whose Riemannian mean is nearest, for matrices given as diagonal blocks."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        from pyriemann.classification import MDM

        metric = {"mean": "logeuclid", "distance": "riemann"}
        self.classes_ = np.unique(y)
        self.blocks_ = [MDM(metric).fit(block, y) for block in X.swapaxes(0, 1)]
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        pairs = zip(self.blocks_, X.swapaxes(0, 1), strict=True)
        return softmax(-np.sum([mdm.transform(block) ** 2 for mdm, block in pairs], axis=0), axis=1)


class BlockTangentSpace(BaseEstimator):
    """The tangent vectors of such blocks, side by side."""

    def fit(self, X: np.ndarray, y: object = None) -> Self:
        from pyriemann.tangentspace import TangentSpace

        metric = {"mean": "logeuclid", "map": "riemann"}
        self.blocks_ = [TangentSpace(metric).fit(block) for block in X.swapaxes(0, 1)]
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        pairs = zip(self.blocks_, X.swapaxes(0, 1), strict=True)
        return np.hstack([space.transform(block) for space, block in pairs])
