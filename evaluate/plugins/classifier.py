"""A user's model, new or trained before, as one of the bench's classifiers."""

import math
import pickle
import sys
import warnings
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import Pipeline
from sklearn.utils.metaestimators import available_if

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.evaluate.pipelines.networks.training import (
    NetworkClassifier,
    best_device,
    is_module,
    load_weights,
    torch_session,
)
from eegtwin.evaluate.pipelines.windows import REST, Windows
from eegtwin.evaluate.plugins.adapters import (
    SIZES,
    call_with_groups,
    check_shape,
    facts_for,
    filtered,
    fresh_estimator,
    is_estimator,
    split_off_filters,
)
from eegtwin.evaluate.plugins.decoder import Decoder
from eegtwin.evaluate.plugins.feed import Feed
from eegtwin.evaluate.plugins.foreign import (
    is_network,
    is_skorch,
    needs_numbers,
    parts_of,
    was_fitted,
    with_fitting_input,
)
from eegtwin.evaluate.plugins.origins import running_own_code
from eegtwin.evaluate.plugins.packing import Packed, pickled

_VOTE = 0.5  # The probability that a bare answer adds to its class. The tracker tunes its weight.


class OwnClassifier(ClassifierMixin, BaseEstimator):
    """``source`` holds a model of (windows, channels, samples), or a function to make one.

    ``outputs_`` has, for each of ``classes_``, the label under which the model knows it.
    """

    def __init__(self, source: Packed) -> None:
        self.source = source

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.classes_, rows, counts = np.unique(y, return_inverse=True, return_counts=True)
        self.priors_ = counts / len(y)
        with running_own_code():
            self.feed_, model, decoder = _made(self.source.open(), X, len(counts))
            self.seeded_ = any(map(is_skorch, parts_of(model))) and (decoder.seed, decoder.threads)
            if decoder.training != "new":
                return self._pretrained(model, decoder, X, y)
            is_numbered = self.feed_.unit is not None or needs_numbers(model)
            self.outputs_ = list(range(len(counts))) if is_numbered else self.classes_.tolist()
            estimator = with_fitting_input(_untrained(model, decoder, self.feed_.sfreq))
            self._keep(estimator, X)
            self._call("fit", X, rows if is_numbered else np.array(y))
        return self

    @available_if(lambda self: _tuning_verb(self.estimator_))  # type: ignore[untyped-decorator]
    def fine_tune(self, X: Windows, y: np.ndarray) -> Self:
        """Goes on learning from more windows of the same classes."""
        labels = [self.outputs_[row] for row in np.searchsorted(self.classes_, y)]
        with running_own_code(), self._session():
            estimator, data = self.estimator_, self._array(X)
            while isinstance(estimator, Pipeline):
                data = estimator[:-1].transform(data) if len(estimator) > 1 else data
                estimator = estimator[-1]
            getattr(estimator, _tuning_verb(estimator))(data, np.array(labels))
        return self

    def predict(self, X: Windows) -> np.ndarray:
        if len(self._known) > len(self.classes_) or None in self.outputs_:
            return self.classes_[self.predict_proba(X).argmax(axis=1)]
        answers = self._answers(X)
        return self.classes_[[self.outputs_.index(each) for each in answers]]

    def predict_proba(self, X: Windows) -> np.ndarray:
        """Rest keeps its prior, for a trained model that has never met it."""
        if hasattr(self.estimator_, "predict_proba"):
            own = np.asarray(self._call("predict_proba", X), float)
            check_shape("predict_proba", own, (len(X), len(self._known)))
        elif hasattr(self.estimator_, "decision_function") and self._decides_by_class(X[:1]):
            own = softmax(self._decisions(X), axis=1)
        else:
            votes = np.array(self._answers(X))[:, None] == np.array(self._known)
            priors = dict(zip(self.outputs_, self.priors_, strict=True))
            own = _VOTE * votes + (1 - _VOTE) * np.array([priors.get(k, 0) for k in self._known])
        if not np.isfinite(own).all():
            raise InputError("predict_proba returned NaN or infinity: return probabilities")
        is_met = np.array([each is not None for each in self.outputs_])
        own = own[:, [self._known.index(each) for each in self.outputs_ if each is not None]]
        if is_met.all() and len(self._known) == len(is_met):
            return own
        probabilities = np.tile(self.priors_, (len(X), 1))
        shares = (own + 1e-12) / np.sum(own + 1e-12, axis=1, keepdims=True)
        probabilities[:, is_met] = shares * self.priors_[is_met].sum()
        return probabilities

    @available_if(
        lambda self: hasattr(self.estimator_, "decision_function") and None not in self.outputs_
    )  # type: ignore[untyped-decorator]
    def decision_function(self, X: Windows) -> np.ndarray:
        """(windows,) in favour of the second of two classes, or else (windows, classes)."""
        values = self._decisions(X)
        if values.shape != (len(X), len(self._known)):  # One against one, say.
            return values
        values = values[:, [self._known.index(each) for each in self.outputs_]]
        return values @ [-1, 1] if values.shape[1] == 2 else values

    def __getstate__(self) -> dict[str, Any]:
        """skorch pickles its module by name, which a user's file does not have."""
        if getattr(self, "seeded_", False):
            return {**vars(self), "estimator_": pickled(self.estimator_)}
        return dict(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if isinstance(state.get("estimator_"), bytes):
            self.estimator_ = pickle.loads(state["estimator_"])

    @property
    def _known(self) -> list[Any]:
        """The model's labels, in the order of its outputs."""
        own = getattr(self.estimator_, "classes_", None)
        if own is None:
            return self.labels_ or self.outputs_
        return np.asarray(own).tolist() or self.labels_

    def _keep(self, estimator: Any, X: Windows) -> None:
        self.filters_, self.estimator_ = split_off_filters(estimator)
        self.labels_: list[Any] = []
        for step in self.filters_:
            step.sfreq = X.sfreq  # They run before any resampling.

    def _pretrained(self, model: Any, decoder: Decoder, X: Windows, y: np.ndarray) -> Self:
        estimator, label_of = _trained(model, decoder, self.feed_.shape(X))
        self._keep(estimator, X)
        names = [X.class_names[each] if X.class_names else each for each in self.classes_.tolist()]
        is_frozen = decoder.training == "frozen"
        for name in names:
            if name not in label_of and not (is_frozen and name == REST and X.class_names):
                raise InputError(
                    f"the trained model knows {', '.join(label_of)}, and not '{name}': "
                    "name its outputs as the data do, or choose data with its classes"
                )
        self.labels_, self.outputs_ = list(label_of.values()), list(map(label_of.get, names))
        if not (is_frozen or _tuning_verb(self.estimator_)):
            raise InputError('only a network, or a model with partial_fit, can "fine-tune"')
        return self if is_frozen else self.fine_tune(X, y)

    def _answers(self, X: Windows) -> list[Any]:
        answers = np.asarray(self._call("predict", X))
        check_shape("predict", answers, (len(X),))
        allowed = self.labels_ or self.outputs_
        if strays := [each for each in answers.tolist() if each not in allowed]:
            classes = ", ".join(map(repr, allowed))
            raise InputError(f"predict answered {strays[0]!r}: return one of {classes}")
        return answers.tolist()

    def _decisions(self, X: Windows) -> np.ndarray:
        values = np.asarray(self._call("decision_function", X), float).reshape(len(X), -1)
        return values * [-0.5, 0.5] if values.shape[1] == 1 else values

    def _decides_by_class(self, X: Windows) -> bool:
        shape = getattr(self.estimator_, "decision_function_shape", "ovr")
        return len(self._known) == 2 or (
            shape == "ovr" and self._decisions(X).shape[1] == len(self._known)
        )

    def _call(self, verb: str, X: Windows, *y: np.ndarray) -> Any:
        with running_own_code(), self._session():
            return call_with_groups(self.estimator_, verb, self._array(X), X, *y)

    def _session(self) -> AbstractContextManager[None]:
        return torch_session(*self.seeded_) if self.seeded_ else nullcontext()

    def _array(self, X: Windows) -> np.ndarray:
        return self.feed_.array(filtered(X, self.filters_))


def wants_recorded_rate(source: Any) -> bool:
    """A function is told the usual rate, as nothing is known of what it will make."""
    return isinstance(source, Decoder) or is_network(source)


def _made(source: Any, X: Windows, n_outputs: int) -> tuple[Feed, Any, Decoder]:
    """How the model is fed, the model, and what was stated or is usual for it."""
    stated = source if isinstance(source, Decoder) else None
    model = stated.model if stated else source
    if not (is_estimator(model) or hasattr(model, "predict") or is_module(model)) or isinstance(
        model, type
    ):
        feed = Feed.of(stated, X, is_network=False)
        count = len(stated.classes) if stated and stated.classes else n_outputs
        sizes = dict(zip(SIZES, (*feed.shape(X), count), strict=True))
        facts = facts_for(model, feed.channels, feed.sfreq, sizes)
        with _seeded(stated):
            model = model(**facts)
        if isinstance(model, Decoder) and not stated:
            if (model.sfreq or math.inf) > X.sfreq and X.signal.is_reduced:
                raise InputError(
                    f"a function gets its data at {X.sfreq:g} Hz: for a higher rate, name the "
                    "Decoder itself, with the function as its model"
                )
            return _made(model, X, n_outputs)
    if not (is_module(model) or hasattr(model, "predict")):
        raise InputError(f"a {type(model).__name__} was given: give an object with fit and predict")
    if is_network(model):
        stated = stated or Decoder(model)
    return Feed.of(stated, X, is_network(model)), model, stated or Decoder(model)


def _seeded(decoder: Decoder | None) -> AbstractContextManager[None]:
    """For a function that may make a network."""
    is_in_use = "torch" in sys.modules
    return torch_session(decoder.seed if decoder else 0, 1) if is_in_use else nullcontext()


def _as_network(module: Any, decoder: Decoder) -> NetworkClassifier:
    terms = decoder.epochs, decoder.seed, decoder.device, decoder.threads
    return NetworkClassifier(partial(_itself, module), *terms)


def _itself(module: Any, *sizes: int) -> Any:
    return module


def _untrained(model: Any, decoder: Decoder, sfreq: float) -> Any:
    if is_module(model) and is_network(model):
        return _as_network(model, decoder)
    if was_fitted(model):
        warnings.warn(
            f"the {type(model).__name__} is fitted already, and will be fitted anew: to score "
            'it as it is, give eegtwin.Decoder(model, training="frozen")',
            InputWarning,
            stacklevel=2,
        )
    return _suited(fresh_estimator(model, "predict", sfreq), decoder)


def _suited(estimator: Any, decoder: Decoder) -> Any:
    """A network of skorch's, quiet, on the best device, and for the epochs that are stated."""
    if is_network(estimator):
        estimator.verbose, estimator.max_epochs = 0, decoder.epochs or estimator.max_epochs
        if not estimator.initialized_ and (decoder.device or estimator.device == "cpu"):
            estimator.device = decoder.device or best_device()
    return estimator


def _trained(model: Any, decoder: Decoder, shape: tuple[int, int]) -> tuple[Any, dict[str, Any]]:
    """A copy that is ready to answer, and its label for each class's name."""
    estimator = (
        pickle.loads(pickled(model)) if any(map(is_skorch, parts_of(model))) else deepcopy(model)
    )
    own = np.asarray(getattr(estimator, "classes_", ())).tolist()
    names = list(decoder.classes or (each for each in own if isinstance(each, str)))
    if not names or len(own) not in (0, len(names)):
        raise InputError(
            "say which class each of the trained model's outputs is, in their order, "
            'as in Decoder(..., classes=["left", "right"])'
        )
    if is_module(estimator) and is_network(estimator):
        estimator = _as_network(estimator, decoder).start(shape, np.arange(len(names)))
    elif is_skorch(estimator) and not estimator.initialized_:
        if decoder.weights is None:
            raise InputError("the network has not been trained: give its weights")
        _suited(estimator, decoder).initialize()
    if decoder.weights is not None:
        if not hasattr(estimator, "module_"):
            raise InputError("weights are for a network: give any other model already fitted")
        load_weights(estimator.module_, Path(decoder.weights))
    estimator = with_fitting_input(_suited(estimator, decoder))
    return estimator, dict(zip(names, own or range(len(names)), strict=True))


def _tuning_verb(estimator: Any) -> str:
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    return next((verb for verb in ("fine_tune", "partial_fit") if hasattr(estimator, verb)), "")
