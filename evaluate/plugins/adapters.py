"""A user's estimators, which know plain arrays only, as the bench's classifiers and cleaners."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone
from sklearn.pipeline import Pipeline

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.windows import Signal, Windows
from eegtwin.evaluate.plugins.origins import running_own_code
from eegtwin.evaluate.plugins.packing import Packed
from eegtwin.evaluate.plugins.steps import SignalStep

FACTS = ("sfreq", "ch_names", "ch_types")
"""What a user's function is told, if it has parameters of these names."""

_MOST_VALUES = 125_000_000
_VOTE = 0.5  # The probability that a bare answer adds to its class. The tracker tunes its weight.


class OwnClassifier(ClassifierMixin, BaseEstimator):
    """``source`` holds an estimator of (windows, channels, samples), or a function to make one."""

    def __init__(self, source: Packed) -> None:
        self.source = source

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.classes_, counts = np.unique(y, return_counts=True)
        self.priors_ = counts / len(y)
        with running_own_code():
            estimator = _new_estimator(self.source.open(), "predict", X.channels, X.sfreq)
            self.filters_, self.estimator_ = _split_off_filters(estimator)
            self.estimator_.fit(self._array(X), np.array(y))
        return self

    def predict(self, X: Windows) -> np.ndarray:
        with running_own_code():
            answers = np.asarray(self.estimator_.predict(self._array(X)))
        _check_shape("predict", answers, (len(X),))
        if strays := [each for each in answers.tolist() if each not in self.classes_.tolist()]:
            classes = ", ".join(map(repr, self.classes_.tolist()))
            raise InputError(f"predict answered {strays[0]!r}: return one of {classes}")
        return answers.astype(self.classes_.dtype)

    def predict_proba(self, X: Windows) -> np.ndarray:
        if not hasattr(self.estimator_, "predict_proba"):
            votes = self.predict(X)[:, None] == self.classes_
            return _VOTE * votes + (1 - _VOTE) * self.priors_
        with running_own_code():
            probabilities = np.asarray(self.estimator_.predict_proba(self._array(X)), float)
        _check_shape("predict_proba", probabilities, (len(X), len(self.classes_)))
        if not np.isfinite(probabilities).all():
            raise InputError("predict_proba returned NaN or infinity: return probabilities")
        return probabilities[:, np.argsort(getattr(self.estimator_, "classes_", self.classes_))]

    def _array(self, X: Windows) -> np.ndarray:
        return np.asarray(_filtered(X, self.filters_), float)


class OwnRegressor(RegressorMixin, BaseEstimator):
    """As `OwnClassifier`, for (windows, traces) targets.

    The windows overlap, so the estimator learns from as many of them as fit in a gigabyte.
    """

    def __init__(self, source: Packed) -> None:
        self.source = source

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        step = _pieces(X)
        with running_own_code():
            estimator = _new_estimator(self.source.open(), "predict", X.channels, X.sfreq)
            self.filters_, self.estimator_ = _split_off_filters(estimator)
            self.estimator_.fit(np.asarray(_filtered(X, self.filters_)[::step], float), y[::step])
        return self

    def predict(self, X: Windows) -> np.ndarray:
        with running_own_code():
            windows, parts = _filtered(X, self.filters_), np.array_split(range(len(X)), _pieces(X))
            return np.concatenate(
                [self.estimator_.predict(np.asarray(windows[rows], float)) for rows in parts]
            )


def _pieces(X: Windows) -> int:
    return 1 + math.prod(X.shape) // _MOST_VALUES


def _filtered(X: Windows, filters: list[SignalStep]) -> Windows:
    if not filters:
        return X
    data = X.signal.data.astype(float)
    for step in filters:
        data = step.transform(data)
    return replace(X, signal=Signal(data, X.sfreq, reused=False))


class OwnCleaner:
    """``source`` holds a transformer, a function that makes one, or a function of the data."""

    def __init__(self, source: Packed) -> None:
        self.source = source

    def fit(self, data: np.ndarray, channels: Channels, sfreq: float) -> Self:
        self._n_brain = sum(kind != "eog" for kind in channels.kinds)
        self._transform: Callable[[np.ndarray], Any]
        with running_own_code():
            source = self.source.open()
            if is_estimator(source) or not needed_arguments(source):
                transformer = _new_estimator(source, "transform", channels, sfreq)
                transformer.fit(data.astype(float))
                self._transform = transformer.transform
            else:
                self._transform = lambda X: source(X, **_facts_for(source, channels, sfreq))
        return self

    def transform(self, data: np.ndarray) -> np.ndarray:
        with running_own_code():
            cleaned = np.asarray(self._transform(data.astype(float)), np.float32)
        if cleaned.shape == data[:, : self._n_brain].shape:
            cleaned = np.concatenate([cleaned, data[:, self._n_brain :]], axis=1)
        _check_shape("the cleaner", cleaned, data.shape)
        if not np.isfinite(cleaned).all():
            raise InputError("the cleaner returned NaN or infinity: return a signal in volts")
        return cleaned


def is_estimator(thing: object) -> bool:
    return hasattr(thing, "fit") and not isinstance(thing, type)


def needed_arguments(function: Callable[..., Any]) -> list[str]:
    """The parameters that have no default and are not among the `FACTS`."""
    return [
        name
        for name, each in inspect.signature(function).parameters.items()
        if each.default is each.empty
        and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        and name not in FACTS
    ]


def _facts_for(function: Callable[..., Any], channels: Channels, sfreq: float) -> dict[str, Any]:
    facts = zip(FACTS, (sfreq, list(channels.names), list(channels.kinds)), strict=True)
    return {name: fact for name, fact in facts if name in inspect.signature(function).parameters}


def _new_estimator(source: Any, verb: str, channels: Channels, sfreq: float) -> Any:
    made = source if is_estimator(source) else source(**_facts_for(source, channels, sfreq))
    if not (is_estimator(made) and hasattr(made, verb)):
        raise InputError(f"a {type(made).__name__} was given: give an object with fit and {verb}")
    # Even a function may hand out the same object each time, which an earlier fold has trained.
    estimator = clone(made, safe=False)
    inner = estimator.get_params().values() if hasattr(estimator, "get_params") else ()
    for step in (estimator, *inner):
        if isinstance(step, SignalStep):
            step.sfreq = sfreq
    return estimator


def _split_off_filters(estimator: Any) -> tuple[list[SignalStep], Any]:
    filters = []
    while isinstance(estimator, Pipeline) and isinstance(estimator[0], SignalStep):
        filters.append(estimator[0])
        estimator = estimator[1:]
    return filters, estimator


def _check_shape(what: str, result: np.ndarray, shape: tuple[int, ...]) -> None:
    if result.shape != shape:
        raise InputError(f"{what} returned the shape {result.shape}: return {shape}")
