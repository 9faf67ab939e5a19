"""The base of every step that takes windows."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.windows import Windows


class Step(TransformerMixin, BaseEstimator):
    """A scikit-learn transformer of windows. It learns nothing unless it overrides ``fit``."""

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = type(self).fit is not Step.fit
        return tags


class SpatialFilter(Step):
    """A step whose ``fit`` finds (outputs, channels) ``weights_``."""

    weights_: np.ndarray

    def transform(self, X: Windows) -> Windows:
        return X.project(self.weights_)


def two_classes(y: np.ndarray, method: str) -> np.ndarray:
    """The classes in order, for a ``method`` that can take no other number of them."""
    classes = np.unique(y)
    if len(classes) != 2:
        raise InputError(
            f"{method} tells two classes apart, not {len(classes)}: choose another pipeline"
        )
    return classes
