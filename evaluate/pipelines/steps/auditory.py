"""Hill et al. (2004): each trial's average response to each stream of beeps, and its classifier."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.model_selection import StratifiedKFold
from sklearn.svm import SVC

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event
from eegtwin.core.stimuli import BEEP, DEVIANT, stream_and_kind
from eegtwin.evaluate.pipelines.steps.base import Step, two_classes
from eegtwin.evaluate.pipelines.steps.spatial import IndependentComponents
from eegtwin.evaluate.pipelines.windows import Signal, Windows

_ICA_SAMPLES = 20_000
_HARD_MARGIN = 1e4  # the cost of an error, for a kernel whose diagonal is about 1
_FOLDS = 5
_TINY = np.finfo(float).tiny


class BeatAverages(Step):
    """Trials to (trials, components, samples): one period of each stream, end to end.

    That is the mean response to the standard beeps but the first (method A), or with ``mismatch``
    the response to the deviant less that mean (method B). ``unmixed`` gives independent components
    in place of channels. ``normalised`` centres each period of each, and scales it to a norm of 1.
    """

    def __init__(self, mismatch: bool, unmixed: bool, normalised: bool) -> None:
        self.mismatch = mismatch
        self.unmixed = unmixed
        self.normalised = normalised

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        gaps: dict[str, list[float]] = {}
        for trial in _streams(X):
            for stream, beats in trial.items():
                gaps.setdefault(stream, []).extend(np.diff([beat.onset for beat in beats]))
        self.lengths_ = {
            name: max(1, round(np.mean(gaps[name]) * X.sfreq)) for name in sorted(gaps)
        }
        self.weights_ = np.eye(len(X.channels))
        if self.unmixed:
            averages = np.concatenate(self._periods(X), axis=2)
            averages -= averages.mean(axis=(0, 2), keepdims=True)
            mixtures = Windows.of_trials(Signal(averages.astype(np.float32), X.sfreq), X.channels)
            ica = IndependentComponents(len(X.channels), _ICA_SAMPLES)
            self.weights_ = ica.fit(mixtures, y).weights_
        return self

    def transform(self, X: Windows) -> np.ndarray:
        periods = [self.weights_ @ each for each in self._periods(X)]
        if self.normalised:
            for each in periods:
                each -= each.mean(axis=2, keepdims=True)
                each /= np.maximum(np.linalg.norm(each, axis=2, keepdims=True), _TINY)
        return np.concatenate(periods, axis=2)

    def _periods(self, X: Windows) -> list[np.ndarray]:
        data, trials = np.asarray(X), _streams(X)

        def mean(row: int, stream: str, kind: str) -> np.ndarray:
            length, beats = self.lengths_[stream], trials[row].get(stream, [])[1:]
            onsets = [beat.onset for beat in beats if stream_and_kind(beat.name)[1] == kind]
            starts = np.rint((np.array(onsets) - X.delays[row]) * X.sfreq).astype(int)
            whole = starts[(starts >= 0) & (starts + length <= X.length)]
            if not len(whole):
                raise InputError(
                    f"a trial's window holds no whole period after a {kind} of the stream "
                    f"'{stream}': give a window that spans all the beats"
                )
            return data[row][:, whole[:, None] + np.arange(length)].mean(axis=1, dtype=float)

        def period(row: int, stream: str) -> np.ndarray:
            standard = mean(row, stream, BEEP)
            return mean(row, stream, DEVIANT) - standard if self.mismatch else standard

        return [np.stack([period(row, name) for row in range(len(X))]) for name in self.lengths_]


def _streams(X: Windows) -> list[dict[str, list[Event]]]:
    """Each trial's beats, by stream."""
    trials: list[dict[str, list[Event]]] = [{} for _ in range(len(X))]
    for streams, beats in zip(trials, () if X.stimuli is None else X.stimuli, strict=False):
        for beat in beats:
            streams.setdefault(stream_and_kind(beat.name)[0], []).append(beat)
    if not all(streams and min(map(len, streams.values())) > 1 for streams in trials):
        raise InputError(
            "a trial has no stream of beeps to average over: give uncut recordings with events "
            "such as left_beep and left_deviant, or choose another pipeline"
        )
    return trials


class ComponentSvm(BaseEstimator):
    """A linear hard-margin SVM of (trials, components, samples), for two classes.

    With ``eliminate``, the component j with the least Σ w² over its samples is dropped again and
    again. As many are kept as gave the least error in five folds of the training trials.
    """

    def __init__(self, eliminate: bool = False) -> None:
        self.eliminate = eliminate

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        labels = np.asarray(y)
        fewest = min(np.count_nonzero(labels == name) for name in two_classes(y, "this SVM"))
        self.centre_ = X.mean(axis=0)
        rows = (X - self.centre_).swapaxes(0, 1)
        rows = rows / (scale := np.sqrt(np.sum(rows**2) / len(X)) or 1.0)
        kernels = rows @ rows.swapaxes(1, 2)
        n_dropped = _best_cut(kernels, labels, min(_FOLDS, int(fewest))) if self.eliminate else 0
        self.kept_ = np.arange(len(kernels))
        for _ in range(n_dropped):
            self.kept_ = _without_weakest(kernels, self.kept_, _solve(kernels, self.kept_, labels))
        duals, self.bias_ = _solve(kernels, self.kept_, labels)
        self.weights_ = duals @ rows[self.kept_] / scale
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        return np.tensordot((X - self.centre_)[:, self.kept_], self.weights_) + self.bias_


def _solve(kernels: np.ndarray, kept: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, float]:
    """Each trial's signed dual weight, and the bias, from the kept components' summed kernels."""
    svm = SVC(C=_HARD_MARGIN, kernel="precomputed").fit(kernels[kept].sum(axis=0), labels)
    duals = np.zeros(len(labels))
    duals[svm.support_] = svm.dual_coef_[0]
    return duals, float(svm.intercept_[0])


def _without_weakest(
    kernels: np.ndarray, kept: np.ndarray, solution: tuple[np.ndarray, float]
) -> np.ndarray:
    duals, _ = solution
    return np.delete(kept, np.argmin((kernels @ duals @ duals)[kept]))


def _best_cut(kernels: np.ndarray, labels: np.ndarray, n_folds: int) -> int:
    """The number of components to drop. Of equally good numbers, the least."""
    errors = np.zeros(len(kernels))
    is_second = labels == np.unique(labels)[1]
    for learnt, out in StratifiedKFold(n_folds).split(labels, labels):
        within, across = (np.take(kernels[:, rows], learnt, axis=2) for rows in (learnt, out))
        kept = np.arange(len(kernels))
        for n_dropped in range(len(kernels)):
            duals, bias = solution = _solve(within, kept, labels[learnt])
            decisions = (across @ duals)[kept].sum(axis=0) + bias
            errors[n_dropped] += np.count_nonzero((decisions > 0) != is_second[out])
            kept = _without_weakest(within, kept, solution)
    return int(errors.argmin())
