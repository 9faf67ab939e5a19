"""A MOABB data set as one of ours, of which one subject at a time is in memory."""

import re
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from uuid import UUID, uuid4

import mne
import numpy as np

from eegtwin.core.dataset import Dataset, Role, cued_task
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event, Recording
from eegtwin.core.trials import match_channels
from eegtwin.formats.channels import channels_from_info
from eegtwin.formats.checks.gaps import listed
from eegtwin.formats.loading import as_stated
from eegtwin.formats.moabb.choice import Choice
from eegtwin.formats.moabb.names import PARADIGMS
from eegtwin.formats.options import ReadOptions, ReadResult
from eegtwin.formats.recorded import Recorded, as_study
from eegtwin.formats.study import paradigm_for

_Sessions = Mapping[str, Mapping[str, Recording]]
_MICROVOLTS_PER_VOLT = 1e6

_Places = tuple[tuple[str, str], ...]
"""Runs, each by the names of its session and of itself."""

_last_loaded: dict[UUID, _Sessions] = {}


@dataclass(frozen=True, eq=False)
class _Person:
    choice: Choice
    number: int
    token: UUID = field(default_factory=uuid4)

    def sessions(self) -> _Sessions:
        if self.token not in _last_loaded:
            _last_loaded.clear()
            _last_loaded[self.token] = _load(self.choice, self.number)
        return _last_loaded[self.token]


@dataclass(frozen=True, eq=False, kw_only=True)
class MoabbSource(Recorded):
    """Some runs of a person, end to end."""

    person: _Person
    runs: _Places

    def read(self) -> ReadResult:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # Listing has warned.
            sessions = self.person.sessions()
        recording = _end_to_end([sessions[session][run] for session, run in self.runs])
        return as_stated(
            ReadResult(recording, "MOABB"), ReadOptions(self.person.choice.unit), self.name
        )


def moabb_dataset(
    choice: Choice, progress: Callable[[str, int, int], None] | None = None
) -> Dataset:
    """Each subject is read once now, since only that tells their sessions.

    The cue is put at the start of MOABB's interval, and the window is as long as that interval.
    """
    start, stop = choice.dataset.interval
    window, code = (0.0, float(stop - start)), choice.dataset.code
    report = progress or (lambda *_: None)
    sources: list[Recorded] = []
    for done, number in enumerate(choice.subjects):
        report("Reading from MOABB", done, len(choice.subjects))
        person = _Person(choice, number)
        own = [
            MoabbSource(
                name=f"{code}, subject {number}, session {runs[0][0]}"
                + f", run {runs[0][1]}" * (len(runs) == 1),
                subject=str(number),
                session=runs[0][0],
                role=role,
                classes=choice.classes,
                person=person,
                runs=runs,
            )
            for role, recordings in _roles(person.sessions()).items()
            for runs in recordings
        ]
        sources += as_study(own, window)
    report("Reading from MOABB", len(choice.subjects), len(choice.subjects))
    paradigm = PARADIGMS[choice.dataset.paradigm] or paradigm_for(window)
    return Dataset(code, tuple(sources), cued_task(paradigm), window, paradigm)


def _load(choice: Choice, subject: int) -> _Sessions:
    """The runs that hold a trial of a chosen class."""
    try:
        with redirect_stdout(sys.stderr), mne.use_log_level("error"):
            raws = choice.dataset.get_data([subject])[subject]
    except InputError:
        raise
    except Exception as error:  # Each data set has its own downloader and reader.
        advice = "check the connection and MNE's data folder"
        if re.search(r"standard_\w+", str(error)):
            advice = "this MOABB needs montage names that this MNE lacks, so install 'mne<1.14'"
        elif not isinstance(error, OSError):
            advice = "see whether MOABB alone loads it"
        raise OSError(
            f"MOABB could not load subject {subject} of {choice.dataset.code} "
            f"({type(error).__name__}: {error}): {advice}"
        ) from error
    bad = sorted(
        {name for runs in raws.values() for raw in runs.values() for name in raw.info["bads"]}
    )
    if bad:
        message = f"subject {subject}: {listed(bad)} marked as bad, and left out"
        warnings.warn(message, InputWarning, stacklevel=2)
    sessions: dict[str, dict[str, Recording]] = {}
    for session, runs in raws.items():
        for run, raw in runs.items():
            if cues := _cues(raw, choice, f"subject {subject}, session {session}, run {run}"):
                sessions.setdefault(session, {})[run] = _recording(raw, cues, choice, bad)
    if not sessions:
        raise InputError(
            f"subject {subject} of {choice.dataset.code} has no trial of "
            f"{' or '.join(choice.classes)}: choose other subjects or classes"
        )
    return sessions


def _cues(raw: mne.io.BaseRaw, choice: Choice, place: str) -> tuple[Event, ...]:
    """MOABB has marked each trial's interval. As there, one that is not whole is left out."""
    start, stop = choice.dataset.interval
    events = [
        Event(float(mark["onset"] - raw.first_time), float(mark["duration"]), mark["description"])
        for mark in raw.annotations
    ]
    damage = [event for event in events if event.name.lower().startswith("bad")]
    cues = [event for event in events if event.name in choice.classes]
    whole = tuple(
        cue
        for cue in cues
        if cue.duration > stop - start - 0.5 / raw.info["sfreq"]
        and not any(bad.onset < cue.end and cue.onset < bad.end for bad in damage)
    )
    if len(whole) < len(cues):
        warnings.warn(
            f"{place}: left out {len(cues) - len(whole)} of {len(cues)} trials, "
            "which are marked bad or run off the recording",
            InputWarning,
            stacklevel=2,
        )
    return whole


def _recording(
    raw: mne.io.BaseRaw, cues: tuple[Event, ...], choice: Choice, bad: Sequence[str]
) -> Recording:
    is_signal = np.array(raw.get_channel_types()) != "stim"
    picks = np.flatnonzero(is_signal & ~np.isin(raw.ch_names, bad))
    volts = raw.get_data(picks) * (choice.dataset.unit_factor / _MICROVOLTS_PER_VOLT)
    return Recording(
        data=volts.astype(np.float32),
        channels=channels_from_info(mne.pick_info(raw.info, picks)),
        sfreq=float(raw.info["sfreq"]),
        events=cues,
        classes=tuple(choice.classes),
        description=raw.info["description"] or "",
    )


def _roles(sessions: _Sessions) -> dict[Role, list[_Places]]:
    """MOABB's own "train" and "test" come first, then sessions in turn, then runs in turn."""
    places = [(session, run) for session, runs in sessions.items() for run in runs]
    for level in (0, 1):
        roles: dict[Role, list[_Places]] = {
            "train": [(place,) for place in places if "train" in place[level]],
            "test": [(place,) for place in places if "test" in place[level]],
        }
        if all(roles.values()) and sum(map(len, roles.values())) == len(places):
            return roles
    if len(sessions) > 1:
        return {"either": [tuple((name, run) for run in runs) for name, runs in sessions.items()]}
    return {"either": [(place,) for place in places]}


def _end_to_end(runs: Sequence[Recording]) -> Recording:
    matched, n_samples = [match_channels(run, runs[0]) for run in runs], 0
    events: list[Event] = []
    for run in matched:
        events += [cue._replace(onset=cue.onset + n_samples / run.sfreq) for cue in run.events]
        n_samples += run.n_samples
    return replace(runs[0], data=np.hstack([run.data for run in matched]), events=tuple(events))
