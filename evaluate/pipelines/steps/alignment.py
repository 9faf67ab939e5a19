"""Alignment of people and sessions, so that one classifier suits them all."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.features import Covariances
from eegtwin.evaluate.pipelines.windows import Windows


class AlignedCovariances(Step):
    """Windows to (windows, channels, channels) re-centred covariances, M^-½ C M^-½.

    M is the geometric mean of all covariances C of the window's subject and session (Zanini et al.
    2018), which needs no label. A session that was not learnt from gets M from the very windows
    that are transformed, so each answer then rests on the whole test, later trials included.
    """

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        covariances = Covariances().transform(X)
        self.whiteners_ = {group: _whitener(covariances[rows]) for group, rows in _groups(X)}
        return self

    def transform(self, X: Windows) -> np.ndarray:
        covariances = Covariances().transform(X)
        for whitener, rows in self._whiteners(X, covariances):
            covariances[rows] = whitener @ covariances[rows] @ whitener
        return covariances

    def _whiteners(
        self, X: Windows, covariances: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for group, rows in _groups(X):
            known = self.whiteners_.get(group)
            yield _whitener(covariances[rows]) if known is None else known, rows


class AlignedSamples(AlignedCovariances):
    """Windows to their (windows, channels, samples) re-centred samples, M^-½ x."""

    def transform(self, X: Windows) -> np.ndarray:
        samples = np.array(X)
        for whitener, rows in self._whiteners(X, Covariances().transform(X)):
            samples[rows] = whitener.astype(samples.dtype) @ samples[rows]
        return samples


def _groups(X: Windows) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
    """Each subject and session, with the (windows,) mask of its windows."""
    groups = np.full((len(X), 2), "") if X.groups is None else X.groups
    for group in np.unique(groups, axis=0):
        yield tuple(group.tolist()), (groups == group).all(axis=1)


def _whitener(covariances: np.ndarray) -> np.ndarray:
    from pyriemann.geometry.base import invsqrtm
    from pyriemann.geometry.mean import mean_riemann

    scale = np.mean(np.trace(covariances, axis1=1, axis2=2))
    return invsqrtm(mean_riemann(covariances / scale, tol=1e-4)) / np.sqrt(scale)
