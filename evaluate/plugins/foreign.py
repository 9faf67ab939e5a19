"""What other libraries' models need: skorch, Braindecode, XGBoost and plain PyTorch."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import check_is_fitted

from eegtwin.evaluate.pipelines.networks.training import is_module

_SKORCH = ("skorch", "braindecode")


def comes_from(estimator: object, *libraries: str) -> bool:
    """Whether its ``fit`` is such a library's own, and not one that a user has adapted."""
    fit = getattr(type(estimator), "fit", None)
    return str(getattr(fit, "__module__", "")).partition(".")[0] in libraries


def is_skorch(thing: object) -> bool:
    """Whether it is any of skorch's nets, adapted or not."""
    return any(kind.__module__ == "skorch.net" for kind in type(thing).__mro__)


def is_network(model: object) -> bool:
    return (is_module(model) and not hasattr(model, "fit")) or comes_from(model, *_SKORCH)


def parts_of(estimator: Any) -> Iterator[Any]:
    """Itself and its parameters, at any depth."""
    yield estimator
    if hasattr(estimator, "get_params") and not is_skorch(estimator):
        yield from estimator.get_params().values()


def needs_numbers(estimator: Any) -> bool:
    """Whether a part of it refuses names as labels."""
    return any(comes_from(part, *_SKORCH, "xgboost") for part in parts_of(estimator))


def with_fitting_input(estimator: Any) -> Any:
    """With a step that gives a last XGBoost a table, and a last network single precision."""
    *before, (name, last) = (
        estimator.steps if isinstance(estimator, Pipeline) else [("", estimator)]
    )
    if comes_from(last, "xgboost"):
        return Pipeline([*before, ("eegtwin", FunctionTransformer(_flat)), (name or "last", last)])
    if before and comes_from(last, *_SKORCH):
        return Pipeline([*before, ("eegtwin", FunctionTransformer(_single)), (name, last)])
    return estimator


def was_fitted(estimator: Any) -> bool:
    last = estimator[-1] if isinstance(estimator, Pipeline) else estimator
    if type(last).__name__ == "FrozenEstimator":  # It stays as it is.
        return False
    if is_skorch(last):
        return bool(last.initialized_ and last.history)
    try:
        check_is_fitted(last)
    except (NotFittedError, TypeError, AttributeError):
        return False
    return hasattr(last, "classes_") or hasattr(last, "n_features_in_")


def _flat(X: np.ndarray) -> np.ndarray:
    return X.reshape(len(X), -1)


def _single(X: np.ndarray) -> np.ndarray:
    return np.asarray(X, np.float32)
