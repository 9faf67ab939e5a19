"""A user's estimators, which know plain arrays only, as the bench's classifiers and cleaners."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metaestimators import available_if

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.windows import Signal, Windows
from eegtwin.evaluate.plugins.origins import running_own_code
from eegtwin.evaluate.plugins.packing import Packed
from eegtwin.evaluate.plugins.steps import SignalStep

FACTS = ("sfreq", "ch_names", "ch_types")
"""What a user's function is told, if it has parameters of these names."""
GROUPS = {"subject": 0, "session": 1}
"""What an estimator's methods are told of each window, if they have parameters of these names."""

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
            _call(self.estimator_, "fit", self._array(X), X, np.array(y))
        return self

    def predict(self, X: Windows) -> np.ndarray:
        with running_own_code():
            answers = np.asarray(_call(self.estimator_, "predict", self._array(X), X))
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
            probabilities = np.asarray(
                _call(self.estimator_, "predict_proba", self._array(X), X), float
            )
        _check_shape("predict_proba", probabilities, (len(X), len(self.classes_)))
        if not np.isfinite(probabilities).all():
            raise InputError("predict_proba returned NaN or infinity: return probabilities")
        return probabilities[:, np.argsort(getattr(self.estimator_, "classes_", self.classes_))]

    @available_if(lambda self: hasattr(self.estimator_, "decision_function"))  # type: ignore[untyped-decorator]
    def decision_function(self, X: Windows) -> np.ndarray:
        """(windows,) in favour of the second of two classes, or else (windows, classes)."""
        with running_own_code():
            values = np.asarray(
                _call(self.estimator_, "decision_function", self._array(X), X), float
            )
        order = np.argsort(getattr(self.estimator_, "classes_", self.classes_))
        if values.shape == (len(X), 2):
            return values[:, order] @ [-1, 1]
        if values.shape in ((len(X),), (len(X), 1)):
            return values.ravel() * (-1 if order[0] else 1)
        return values[:, order] if values.shape == (len(X), len(order)) else values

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


def _call(estimator: Any, verb: str, data: np.ndarray, windows: Windows, *y: np.ndarray) -> Any:
    """The estimator's method of that name, which is told the `GROUPS` that it has parameters for.

    So is each step of a scikit-learn pipeline.
    """
    if isinstance(estimator, Pipeline) and _asks_for_groups(estimator):
        *steps, last = (step for _, step in estimator.steps if step not in (None, "passthrough"))
        for step in steps:
            if verb == "fit" and not _asks_for_groups(step) and hasattr(step, "fit_transform"):
                data = step.fit_transform(data, *y)
                continue
            if verb == "fit":
                _call(step, "fit", data, windows, *y)
            data = _call(step, "transform", data, windows)
        return _call(last, verb, data, windows, *y)
    groups = np.full((len(windows), 2), "") if windows.groups is None else windows.groups
    asked = _parameters(estimator, verb)
    told = {name: groups[:, column].copy() for name, column in GROUPS.items() if name in asked}
    return getattr(estimator, verb)(data, *y, **told)


def _asks_for_groups(estimator: Any) -> bool:
    if isinstance(estimator, Pipeline):
        return any(_asks_for_groups(step) for _, step in estimator.steps)
    verbs = "fit", "transform", "predict", "predict_proba", "decision_function"
    return any(name in GROUPS for verb in verbs for name in _parameters(estimator, verb))


def _parameters(estimator: Any, verb: str) -> list[str]:
    """The names after that of the data."""
    try:
        return list(inspect.signature(getattr(estimator, verb)).parameters)[1:]
    except (AttributeError, TypeError, ValueError):
        return []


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
