"""Make a recording fit to be scored and fitted, and alike to its subject's other recordings.

What they must be like is settled by the training recordings alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import PurePath
from typing import NamedTuple, TypeVar

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import with_channels
from eegtwin.formats.checks.copies import without_repeated_cues
from eegtwin.formats.checks.gaps import Gaps, describe, find_gaps, listed, without_gaps
from eegtwin.formats.checks.levels import eeg_level, unlike_level
from eegtwin.formats.options import ask_for

Signal = TypeVar("Signal", bound=Recording | Trials)

_MOST_PHASES = 20_000


def resampled(signal: Signal, sfreq: float) -> Signal:
    """By a polyphase filter without delay, which removes what the new rate cannot hold."""
    from scipy.signal import resample_poly

    ratio = Fraction(sfreq / signal.sfreq).limit_denominator(_MOST_PHASES)
    data = np.empty((*signal.data.shape[:-1], -(-signal.data.shape[-1] * ratio // 1)), np.float32)
    for row in range(len(signal.channels)):
        samples = signal.data[..., row, :].astype(float)
        # The filter's slight ripple would turn an electrode's large offset into a tone.
        offset = np.median(samples, axis=-1, keepdims=True)
        up, down = ratio.as_integer_ratio()
        data[..., row, :] = offset + resample_poly(
            samples - offset, up, down, axis=-1, window=("kaiser", 8.0), padtype="antireflect"
        )
    return replace(signal, data=data, sfreq=sfreq)


_Signal = Recording | Trials

_DECODED = ("eeg", "csd", "ecog", "seeg", "dbs", "mag", "grad")
_USED = (*_DECODED, "eog", "ecg", "emg")


class Setup(NamedTuple):
    """A recording's rate, its channels of the kinds that are used, the dead ones, and its size.

    ``bad`` are those that its file marks so.
    """

    name: str
    sfreq: float
    kinds: dict[str, str]
    dead: tuple[str, ...]
    level: float | None
    bad: tuple[str, ...] = ()


def harmonise(
    signal: _Signal,
    gaps: Gaps,
    own: Setup,
    peers: Sequence[Setup],
    cues: Sequence[str],
    window: tuple[float, float] | None,
    remarks: list[str],
) -> _Signal:
    """The signal without gaps, at the rate and on the channels that its ``peers`` share.

    ``cues`` are the events at which trials are cut, or empty for the signal's own classes. What
    the user should be warned of is added to ``remarks``.
    """
    sfreq, names = _common_setup(own, peers)
    remarks += filter(None, [unlike_level(own.level, peers[0].level, peers[0].name)])
    if kept := [name for name in own.bad if name in names]:
        remarks.append(f"{listed(kept)} marked as bad here but not in training, and so kept")
    if names != signal.channels.names:
        remarks += _left_out(own, names)
        signal = with_channels(signal, names)
        gaps = find_gaps(signal)
    signal = _mended(signal, gaps, cues, window, remarks)
    if not np.isclose(signal.sfreq, sfreq, rtol=1e-6):
        remarks.append(
            f"resampled from {signal.sfreq:g} Hz to {sfreq:g} Hz, the lowest rate among the "
            "subject's training recordings"
        )
        signal = resampled(signal, sfreq)
    return signal


def require_finite(signal: _Signal) -> None:
    is_finite = np.isfinite(signal.data)
    if not is_finite.all():
        *trial, channel, sample = np.unravel_index(is_finite.argmin(), is_finite.shape)
        place = f"in trial {trial[0] + 1}" if trial else f"at {sample / signal.sfreq:g} s"
        raise InputError(
            f"channel {signal.channels.names[channel]} is NaN or infinite {place}: "
            "repair such samples, or list the file in a study file, which leaves them out"
        )


def setup_of(name: str, signal: _Signal, gaps: Gaps, bad: tuple[str, ...]) -> Setup:
    pairs = zip(signal.channels.names, signal.channels.kinds, strict=True)
    kinds = {channel: kind for channel, kind in pairs if kind in _USED}
    return Setup(PurePath(name).name, signal.sfreq, kinds, gaps.dead, eeg_level(signal), bad)


def _common_setup(own: Setup, setups: Sequence[Setup]) -> tuple[float, tuple[str, ...]]:
    """The lowest rate, and the channels that have a signal in each of ``setups``."""
    first = setups[0]
    shared = [name for name in first.kinds if all(name in setup.kinds for setup in setups)]
    n_first, n_shared = (
        sum(first.kinds[name] in _DECODED for name in names) for names in (first.kinds, shared)
    )
    if 2 * n_shared < n_first:
        raise InputError(
            f"only {n_shared} of the {n_first} channels of {first.name} are in all of the "
            f"subject's training recordings: {ask_for('channels', 'the same names for each')}"
        )
    names = [name for name in shared if not any(name in setup.dead + setup.bad for setup in setups)]
    if missing := [n for n in names if n not in own.kinds and first.kinds[n] in _DECODED]:
        raise InputError(
            f"{listed(missing)} in the subject's training recordings but not here: "
            f"{ask_for('channels', 'the same names for each')}"
        )
    if not any(first.kinds[name] in _DECODED for name in names):
        raise InputError(
            "no EEG, MEG or ECoG channel has a signal in all of the subject's training "
            "recordings: see what 'eegtwin inspect' says of them"
        )
    return min(setup.sfreq for setup in setups), tuple(name for name in names if name in own.kinds)


def _left_out(own: Setup, kept: tuple[str, ...]) -> list[str]:
    gone = [name for name in own.kinds if name not in kept]
    reasons = {
        "flat or NaN most of the time": [name for name in gone if name in own.dead],
        "marked as bad": [name for name in gone if name in own.bad and name not in own.dead],
        "absent, dead or bad in a training recording": [
            name for name in gone if name not in own.dead + own.bad
        ],
    }
    return [f"{listed(names)} {why}, and left out" for why, names in reasons.items() if names]


def _mended(
    signal: _Signal,
    gaps: Gaps,
    cues: Sequence[str],
    window: tuple[float, float] | None,
    remarks: list[str],
) -> _Signal:
    cues = cues or (signal.classes if isinstance(signal, Recording) else ())
    if isinstance(signal, Recording):
        signal, n_repeats = without_repeated_cues(signal, cues)
        if n_repeats:
            remarks.append(f"left out cues that repeat another at the same sample: {n_repeats}")
    mended, n_lost = without_gaps(signal, gaps, cues, window)
    if gaps.dead:
        remarks.append(
            f"{listed(gaps.dead)} flat or NaN most of the time, but not in training, so scores "
            "suffer: leave such a channel out of all recordings with the option 'channels'"
        )
    facts = describe(signal, gaps)
    if gaps.n_bridged:
        remarks.append(f"{facts.pop()}, and are bridged by straight lines")
    if facts or n_lost:
        cause = facts[0] if facts else "the recording starts or ends flat"
        remarks.append(f"{cause}: left that out, with {n_lost} trial{'s' * (n_lost != 1)}")
    return mended
