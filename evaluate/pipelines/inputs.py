"""What pipelines may see of a recording: brain channels, at a rate that is quick to work with."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Recording, Trials
from eegtwin.evaluate.pipelines.filtering import reduce_rate
from eegtwin.evaluate.pipelines.steps.spatial import pick_channels
from eegtwin.evaluate.pipelines.windows import Eog, Signal

# Each brain channel is brought to about the size of EEG. Beside volts, teslas would be taken for
# rounding error and dropped.
GAINS = {"eeg": 1.0, "csd": 1e-3, "ecog": 0.2, "seeg": 0.2, "dbs": 0.2, "mag": 2e7, "grad": 5e5}
_LOWEST_RATE = 100.0

BRAIN_KINDS = tuple(GAINS)


class Terms(NamedTuple):
    """Whether the data keep their recorded rate, and the band in which the classes differ."""

    keeps_rate: bool = False
    band: tuple[float, float] = (8.0, 32.0)


TERMS = ContextVar("terms", default=Terms())  # noqa: B039


@contextmanager
def serving(terms: Terms) -> Iterator[None]:
    """Every task's learner that is made within, and every model that is fitted, has these terms."""
    token = TERMS.set(terms)
    try:
        yield
    finally:
        TERMS.reset(token)


@dataclass(frozen=True, eq=False)
class Inputs:
    """The channels and the rate of the training data, to which test data is held."""

    channels: Channels
    recorded_sfreq: float
    sfreq: float
    eog: Channels | None = None

    @property
    def factor(self) -> int:
        """Recorded samples for each one that pipelines see."""
        return round(self.recorded_sfreq / self.sfreq)

    def signal(self, source: Recording | Trials, reused: bool = True) -> Signal:
        return self.joined([source], reused)

    def joined(self, sources: Sequence[Recording | Trials], reused: bool = True) -> Signal:
        """The sources end to end. The EOG comes along if all of them have it whole."""
        data, eog = _end_to_end([self.take(source) for source in sources]), None
        if self.eog is not None:
            with suppress(InputError):  # Only a cleaner misses it, and then says so.
                eyes = Inputs(self.eog, self.recorded_sfreq, self.sfreq)
                eog = Eog(_end_to_end([eyes.take(source) for source in sources]), self.eog)
        firsts = accumulate((each.data.shape[-1] // self.factor for each in sources), initial=0)
        pairs = zip(firsts, sources, strict=False)
        groups = {first: each.group for first, each in pairs if isinstance(each, Recording)}
        return Signal(data, self.sfreq, reused, eog, groups, self.factor > 1)

    def take(self, source: Recording | Trials) -> np.ndarray:
        """(segments, channels, samples) of ``source``, matched by name and sized like EEG."""
        if not np.isclose(source.sfreq, self.recorded_sfreq):
            raise InputError(
                f"recordings at {self.recorded_sfreq:g} Hz and {source.sfreq:g} Hz cannot be "
                "decoded together: resample them to one rate"
            )
        recorded = source.data.reshape(-1, *source.data.shape[-2:])
        shape = len(recorded), len(self.channels), recorded.shape[2] // self.factor
        data = np.empty(shape, np.float32)
        for row, name in enumerate(self.channels.names):
            if name not in source.channels.names:
                raise InputError(
                    f"channel {name} is in the training data but not in every recording: "
                    "give all of a subject's recordings the same channels"
                )
            samples = recorded[:, source.channels.names.index(name)]
            if not np.isfinite(samples).all():
                raise InputError(f"channel {name} has NaN or infinite samples: repair or drop it")
            gain = GAINS.get(self.channels.kinds[row], 1.0)
            data[:, row] = reduce_rate(samples, self.factor) * gain
        return data


def working_rate(sfreq: float) -> float:
    """The rate at which pipelines see a recording."""
    return sfreq if TERMS.get().keeps_rate else sfreq / max(1, int(sfreq / _LOWEST_RATE))


def _end_to_end(pieces: list[np.ndarray]) -> np.ndarray:
    for before, after in pairwise(pieces):
        after += before[..., -1:] - after[..., :1]  # a step would make the filters ring
    return np.concatenate(pieces, axis=2) if len(pieces) > 1 else pieces[0]


def choose_inputs(train: Sequence[Recording | Trials]) -> Inputs:
    """The brain channels that are not flat throughout the training data."""
    channels = train[0].channels
    alive = {
        name
        for source in train
        for row, name in enumerate(source.channels.names)
        if np.ptp(source.data[..., row, :], axis=-1).any()
    }
    kinds = {row: kind for row, kind in enumerate(channels.kinds) if channels.names[row] in alive}
    rows = [row for row, kind in kinds.items() if kind in BRAIN_KINDS]
    if not rows:
        raise InputError(
            "the training data has no EEG, MEG or ECoG channel with a signal: "
            "check the channel types"
        )
    eyes = [row for row, kind in kinds.items() if kind == "eog"]
    eog = pick_channels(channels, np.array(eyes)) if eyes else None
    rate = train[0].sfreq
    return Inputs(pick_channels(channels, np.array(rows)), rate, working_rate(rate), eog)
