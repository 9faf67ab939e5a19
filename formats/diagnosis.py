"""What `inspect` remarks on: how a file was understood, and what in it looks wrong."""

from pathlib import Path

import numpy as np

from eegtwin.formats.found import Found
from eegtwin.formats.gaps import describe, find_gaps, listed
from eegtwin.formats.generated import is_generated
from eegtwin.formats.levels import channel_levels, implausible_level, short_pieces
from eegtwin.formats.recording import Recording, Trials
from eegtwin.formats.stated import ask_for

_LOUDER = 10
_LEAST_SHARE = 1e-3  # of the median component's amplitude, for one to count towards the rank
_LEAST_AVERAGE = 0.01


def diagnose(found: Found, path: Path) -> tuple[list[str], list[str]]:
    """The notes, and the problems."""
    signal, gaps = found.signal, find_gaps(found.signal)
    problems = [*found.doubts, *filter(None, [implausible_level(signal, found.volts)])]
    if gaps.dead:
        problems.append(f"{listed(gaps.dead)} flat or NaN most of the time")
    problems += describe(signal, gaps) + _channel_problems(signal)
    if isinstance(signal, Recording) and not is_generated(path):
        problems += _event_problems(signal)
    return found.notes + _rank(signal, gaps.dead), problems


def _channel_problems(signal: Recording | Trials) -> list[str]:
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


def _event_problems(recording: Recording) -> list[str]:
    end = recording.n_samples / recording.sfreq
    n_outside = sum(not 0 <= event.onset <= end for event in recording.events)
    n_repeated = len(recording.cues) - len({(cue.onset, cue.name) for cue in recording.cues})
    n_bad = sum(event.name.lower().startswith("bad") for event in recording.events)
    counts = {
        "events outside the signal": n_outside,
        "cues that are there twice": n_repeated,
        "stretches marked bad, whose trials count like any other": n_bad,
    }
    return [f"{what}: {count}" for what, count in counts.items() if count]


def _rank(signal: Recording | Trials, dead: tuple[str, ...]) -> list[str]:
    is_eeg = np.array(signal.channels.kinds) == "eeg"
    is_alive = ~np.isin(signal.channels.names, dead)[is_eeg]
    if (count := np.count_nonzero(is_alive)) < 2:
        return []
    pieces = short_pieces(signal)[:, is_alive]
    pieces = pieces[np.isfinite(pieces).all(axis=(1, 2))]
    if len(pieces) * pieces.shape[2] < 4 * count:
        return []
    data = np.hstack(list(pieces - pieces.mean(axis=2, keepdims=True)))
    sizes = np.sqrt(np.abs(np.linalg.eigvalsh(data @ data.T)))
    rank = np.count_nonzero(sizes > max(_LEAST_SHARE * np.median(sizes), 1e-6 * sizes.max()))
    is_average = data.mean(axis=0).std() < _LEAST_AVERAGE * data.std() / np.sqrt(count)
    rank = min(rank, count - is_average)
    return ["average reference"] * bool(is_average) + [f"rank {rank} of {count}"] * bool(
        rank < count
    )
