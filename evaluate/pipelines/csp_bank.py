"""Filter-bank CSP that applies only the filters whose features were chosen."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from eegtwin.evaluate.pipelines.csp import CSP
from eegtwin.evaluate.pipelines.features import log_power
from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.parzen import InformativePairs
from eegtwin.evaluate.pipelines.step import Step
from eegtwin.evaluate.pipelines.windows import Windows


class InformativeCSP(Step):
    """Windows to the log powers that `InformativePairs` picks among the CSP filters of all bands.

    With ``per_class`` it picks for each class against the others, and keeps all that were picked.
    After ``fit``, ``filters_`` has the (filters, channels) weights of each band that is still used.
    """

    def __init__(
        self, bands: Sequence[tuple[float, float]], count: int = 4, per_class: bool = False
    ) -> None:
        self.bands = bands
        self.count = count
        self.per_class = per_class

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Windows, y: np.ndarray) -> np.ndarray:
        bands = [Band(*edges) for edges in self.bands]
        filters = {band: CSP().fit(X.band_pass(band), y).weights_ for band in bands}
        features = _log_powers(X, filters)
        picked = np.zeros(features.shape[1], bool)
        for labels in self._contrasts(np.asarray(y)):
            picked[InformativePairs(self.count).fit(features, labels).columns_] = True
        by_band = np.split(picked, np.cumsum([len(weights) for weights in filters.values()])[:-1])
        self.filters_ = {
            band: filters[band][rows]
            for band, rows in zip(filters, by_band, strict=True)
            if rows.any()
        }
        return features[:, picked]

    def transform(self, X: Windows) -> np.ndarray:
        return _log_powers(X, self.filters_)

    def _contrasts(self, labels: np.ndarray) -> list[np.ndarray]:
        classes = np.unique(labels)
        is_split = self.per_class and len(classes) > 2
        return [labels == label for label in classes] if is_split else [labels]


def _log_powers(X: Windows, filters: dict[Band, np.ndarray]) -> np.ndarray:
    powers = [X.band_pass(band).project(weights).powers() for band, weights in filters.items()]
    return log_power(np.hstack(powers))
