"""Fewer training trials or fewer channels, for learning curves and for choosing electrodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.linalg import eigvalsh

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, unknown_name, whole_number
from eegtwin.core.recording import Signals
from eegtwin.core.trials import all_trials, keep_trials, with_channels
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.pipelines.families.common import BROAD
from eegtwin.evaluate.pipelines.inputs import BRAIN_KINDS
from eegtwin.evaluate.pipelines.steps.features import BandPass, Covariances, part_means
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.planning import CHANNELS_KEY, TRIALS_KEY
from eegtwin.evaluate.tasks.decoders.trials import TrialLearner

_WAVEFORM_PARTS = 8


@dataclass(frozen=True)
class Subset:
    """So many training ``trials``, and these or so many ``channels``. None keeps all."""

    trials: int | None = None
    channels: int | tuple[str, ...] | None = None

    @classmethod
    def split_off(cls, changes: Mapping[str, Any]) -> tuple[Self, dict[str, Any]]:
        """The subset that the changes ask for, and the other changes."""
        rest = dict(changes)
        trials, channels = (rest.pop(key, "all") for key in (TRIALS_KEY, CHANNELS_KEY))
        for key in (key for key in rest if key.partition(".")[0] == "subset"):
            raise unknown_name("key", key, (TRIALS_KEY, CHANNELS_KEY))
        if isinstance(channels, list | tuple) and channels:
            channels = tuple(dict.fromkeys(map(str, channels)))
        elif isinstance(channels, str):
            channels = None if channels == "all" else (channels,)
        else:
            channels = whole_number(CHANNELS_KEY, channels, 1)
        return cls(None if trials == "all" else whole_number(TRIALS_KEY, trials, 2), channels), rest

    def __bool__(self) -> bool:
        return self != Subset()

    def check(self, dataset: Dataset) -> None:
        if not dataset.traits.has_classes and (self.trials or isinstance(self.channels, int)):
            raise InputError(
                f"the task '{dataset.task}' has no trials of a few classes to count or to choose "
                f"by: name the channels in {CHANNELS_KEY}, and leave {TRIALS_KEY} out"
            )

    def of_training(self, train: Signals, dataset: Dataset) -> tuple[Signals, tuple[str, ...]]:
        """What is left of the training data, and the brain channels that are kept."""
        if self.trials is not None:
            train = keep_trials(train, _earliest(train, dataset, self.trials), dataset.window)
        channels = train[0].channels
        pairs = zip(channels.names, channels.kinds, strict=True)
        brain = [name for name, kind in pairs if kind in BRAIN_KINDS]
        if isinstance(self.channels, int):
            kept = _best_channels(train, dataset, self.channels)
        else:
            by_fold = {name.casefold(): name for name in brain}
            for name in (name for name in self.channels or () if name.casefold() not in by_fold):
                raise unknown_name(f"channel of {CHANNELS_KEY}", name, brain)
            kept = tuple(by_fold[name.casefold()] for name in self.channels or brain)
        return on_channels(train, kept), kept


def on_channels(signals: Signals, brain: Sequence[str]) -> Signals:
    """Without their other brain channels. The EOG stays, for cleaners."""

    def names(names: Sequence[str], kinds: Sequence[str]) -> list[str]:
        return [n for n, k in zip(names, kinds, strict=True) if n in brain or k not in BRAIN_KINDS]

    return [with_channels(s, names(s.channels.names, s.channels.kinds)) for s in signals]


def _earliest(train: Signals, dataset: Dataset, count: int) -> np.ndarray:
    """(trials,) marks the first of each class and person in turn, as in a shorter calibration."""
    trials = all_trials([with_channels(signal, ()) for signal in train], dataset.window)
    if count > len(trials.labels):
        raise InputError(f"{TRIALS_KEY} is {count}: there are {len(trials.labels)} to learn from")
    people = "" if trials.groups is None else trials.groups[:, 0]
    table = pd.DataFrame({"label": trials.labels, "person": people})
    turns = table.groupby(["label", "person"]).cumcount().to_numpy()
    # Within a turn, the classes alternate.
    places = table.assign(turn=turns).groupby(["label", "turn"]).cumcount().to_numpy()
    return np.isin(np.arange(len(turns)), np.lexsort((places, turns))[:count])


def _best_channels(train: Signals, dataset: Dataset, count: int) -> tuple[str, ...]:
    learner = TrialLearner(train, dataset.window)
    windows, names = learner.windows, learner.windows.channels.names
    if count > len(names):
        raise InputError(f"{CHANNELS_KEY} is {count}: there are {len(names)} with a signal")
    choose = _by_covariances if PARADIGMS[dataset.paradigm].is_rhythmic else _by_waveforms
    return tuple(names[row] for row in choose(windows, learner.labels, count))


def _by_covariances(windows: Windows, labels: np.ndarray, count: int) -> list[int]:
    """Adds the channel that puts the classes' mean covariances at 8-30 Hz furthest apart.

    The distance is Riemannian, √Σ log² λ of the generalised eigenvalues, as Barachant and Bonnet
    (2011) use it. The means are geometric, so that no single artifact decides.
    """
    from pyriemann.geometry.mean import mean_logeuclid

    covariances = Covariances().transform(BandPass(*BROAD).transform(windows))
    means = np.array([mean_logeuclid(covariances[labels == name]) for name in np.unique(labels)])

    def distance(rows: list[int]) -> float:
        own = means[:, rows][:, :, rows]
        pairs = zip(*np.triu_indices(len(own), 1), strict=True)
        return sum(float(np.linalg.norm(np.log(eigvalsh(own[a], own[b])))) for a, b in pairs)

    chosen: list[int] = []
    while len(chosen) < count:
        others = (row for row in range(len(windows.channels)) if row not in chosen)
        chosen.append(max(others, key=lambda row: distance([*chosen, row])))
    return chosen


def _by_waveforms(windows: Windows, labels: np.ndarray, count: int) -> list[int]:
    """The channels whose course the classes explain best, by the sum of F over its eighths."""
    from sklearn.feature_selection import f_classif

    parts = windows.measure(lambda data: part_means(data, _WAVEFORM_PARTS))
    parts -= parts.mean(axis=1, keepdims=True)
    ratios = f_classif(parts.reshape(len(parts), -1), labels)[0].reshape(parts.shape[1:])
    return np.argsort(-np.nansum(ratios, axis=0), kind="stable")[:count].tolist()
