"""A user's estimators, which know plain arrays only, as the bench's regressors and cleaners."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.pipeline import Pipeline

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.plugins.decoder import Decoder
from eegtwin.evaluate.plugins.feed import Feed
from eegtwin.evaluate.plugins.foreign import is_network
from eegtwin.evaluate.plugins.origins import running_own_code
from eegtwin.evaluate.plugins.packing import Packed
from eegtwin.evaluate.plugins.steps import SignalStep

FACTS = ("sfreq", "ch_names", "ch_types")
"""What a user's function is told, if it has parameters of these names."""
SIZES = ("n_chans", "n_times", "n_outputs")
"""What one that makes a classifier is told as well, under Braindecode's names."""
GROUPS = {"subject": 0, "session": 1}
"""What an estimator's methods are told of each window, if they have parameters of these names."""

_MOST_VALUES = 125_000_000


class OwnRegressor(RegressorMixin, BaseEstimator):
    """As `OwnClassifier`, for (windows, traces) targets.

    The windows overlap, so the estimator learns from as many of them as fit in a gigabyte.
    """

    def __init__(self, source: Packed) -> None:
        self.source = source

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        step, source = _pieces(X), self.source.open()
        decoder = source if isinstance(source, Decoder) else None
        model = decoder.model if decoder else source
        if is_network(model) or (decoder and decoder.training != "new"):
            raise InputError("traces are followed by a scikit-learn regressor that is trained anew")
        self.feed_ = Feed.of(decoder, X, is_network=False)
        with running_own_code():
            estimator = _new_estimator(model, "predict", self.feed_.channels, X.sfreq)
            self.filters_, self.estimator_ = split_off_filters(estimator)
            self.estimator_.fit(self.feed_.array(filtered(X, self.filters_)[::step]), y[::step])
        return self

    def predict(self, X: Windows) -> np.ndarray:
        with running_own_code():
            windows, parts = filtered(X, self.filters_), np.array_split(range(len(X)), _pieces(X))
            return np.concatenate(
                [self.estimator_.predict(self.feed_.array(windows[rows])) for rows in parts]
            )


def call_with_groups(
    estimator: Any, verb: str, data: np.ndarray, windows: Windows, *y: np.ndarray
) -> Any:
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
                call_with_groups(step, "fit", data, windows, *y)
            data = call_with_groups(step, "transform", data, windows)
        return call_with_groups(last, verb, data, windows, *y)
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


def filtered(X: Windows, filters: list[SignalStep]) -> Windows:
    if not filters:
        return X
    data = X.signal.data.astype(float)
    for step in filters:
        data = step.transform(data)
    return replace(X, signal=replace(X.signal, data=data, reused=False))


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
                self._transform = lambda X: source(X, **facts_for(source, channels, sfreq))
        return self

    def transform(self, data: np.ndarray) -> np.ndarray:
        with running_own_code():
            cleaned = np.asarray(self._transform(data.astype(float)), np.float32)
        if cleaned.shape == data[:, : self._n_brain].shape:
            cleaned = np.concatenate([cleaned, data[:, self._n_brain :]], axis=1)
        check_shape("the cleaner", cleaned, data.shape)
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
        and name not in (*FACTS, *SIZES)
    ]


def facts_for(
    function: Callable[..., Any], channels: Channels, sfreq: float, sizes: Mapping[str, int] = {}
) -> dict[str, Any]:
    facts = dict(zip(FACTS, (sfreq, list(channels.names), list(channels.kinds)), strict=True))
    asked = inspect.signature(function).parameters
    return {name: fact for name, fact in {**facts, **sizes}.items() if name in asked}


def _new_estimator(source: Any, verb: str, channels: Channels, sfreq: float) -> Any:
    made = source if is_estimator(source) else source(**facts_for(source, channels, sfreq))
    return fresh_estimator(made, verb, sfreq)


def fresh_estimator(made: Any, verb: str, sfreq: float) -> Any:
    if not (is_estimator(made) and hasattr(made, verb)):
        raise InputError(f"a {type(made).__name__} was given: give an object with fit and {verb}")
    # Even a function may hand out the same object each time, which an earlier fold has trained.
    estimator = clone(made, safe=False)
    inner = estimator.get_params().values() if hasattr(estimator, "get_params") else ()
    for step in (estimator, *inner):
        if isinstance(step, SignalStep):
            step.sfreq = sfreq
    return estimator


def split_off_filters(estimator: Any) -> tuple[list[SignalStep], Any]:
    filters = []
    while isinstance(estimator, Pipeline) and isinstance(estimator[0], SignalStep):
        filters.append(estimator[0])
        estimator = estimator[1:]
    return filters, estimator


def check_shape(what: str, result: np.ndarray, shape: tuple[int, ...]) -> None:
    if result.shape != shape:
        raise InputError(f"{what} returned the shape {result.shape}: return {shape}")
