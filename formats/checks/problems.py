"""What looks wrong in a recording's channels and events, though it can be used."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import cut_trials, fitting_cues
from eegtwin.formats.checks.gaps import listed
from eegtwin.formats.checks.levels import channel_levels
from eegtwin.formats.options import LEFT_OUT, ask_for

_LOUDER = 10
_FEWEST_TRIALS = 10
# Of the variance of a trial's mean and of its log spread. No brain signal comes near these.
_TELLING_SHARES = (0.85, 0.95)
_DECODED = ("eeg", "csd", "ecog", "seeg", "dbs", "mag", "grad")


def channel_problems(signal: Recording | Trials) -> list[str]:
    is_eeg = np.array(signal.channels.kinds) == "eeg"
    names, problems = np.array(signal.channels.names)[is_eeg], []
    if lost := names[np.isnan(signal.channels.positions[is_eeg]).any(axis=1)].tolist():
        problems.append(
            f"{listed(lost)} taken as EEG, but at no known site: {ask_for('channels', 'the names')}"
        )
    if len(names) and (levels := channel_levels(signal)).any():
        loud = names[levels > _LOUDER * np.median(levels[levels > 0])].tolist()
        problems += [f"{listed(loud)} over {_LOUDER} times as large as the rest"] if loud else []
    return problems


def event_counts(recording: Recording) -> Mapping[str, int]:
    """How many events there are of each doubtful kind."""
    end, cues = recording.n_samples / recording.sfreq, recording.cues
    return {
        "events outside the signal": sum(not 0 <= each.onset <= end for each in recording.events),
        "cues that are there twice": len(cues) - len({(cue.onset, cue.name) for cue in cues}),
        "stretches marked bad, whose trials a study leaves out": sum(
            event.name.lower().startswith("bad") for event in recording.events
        ),
    }


def telling_channels(signal: Recording | Trials, window: tuple[float, float]) -> list[str]:
    """A remark on channels whose level or size alone gives the class, as a cue line's does."""
    if isinstance(signal, Recording):
        if window[1] - window[0] < 2 / signal.sfreq or not fitting_cues(signal, window):
            return []
        signal = cut_trials(replace(signal, events=tuple(fitting_cues(signal, window))), window)
    members = signal.labels == np.unique(signal.labels)[:, None]
    if len(members) < 2 or len(signal.labels) < max(_FEWEST_TRIALS, 5 * len(members)):
        return []
    is_telling = np.zeros(len(signal.channels), bool)
    spreads = np.log(np.maximum(signal.data.std(axis=2, dtype=float), 1e-30))
    features = signal.data.mean(axis=2, dtype=float), spreads
    for values, share in zip(features, _TELLING_SHARES, strict=True):
        values = values - values.mean(axis=0)
        explained = np.sum((members @ values) ** 2 / members.sum(axis=1, keepdims=True), axis=0)
        is_telling |= (explained > share * np.sum(values**2, axis=0)) & (np.ptp(values, axis=0) > 0)
    is_telling &= np.isin(signal.channels.kinds, _DECODED)
    if not is_telling.any():
        return []
    return [
        f"{listed(np.array(signal.channels.names)[is_telling].tolist())} enough alone to give the "
        f"class away: if that is no brain signal, name it '{LEFT_OUT}' in the option 'channels'"
    ]
