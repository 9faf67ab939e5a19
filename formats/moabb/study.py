"""A MOABB data set as FIF files and a study file, which every command reads."""

import json
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path

import mne
import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event, Recording, Stream
from eegtwin.core.trials import match_channels
from eegtwin.formats.channels import channels_from_info
from eegtwin.formats.moabb.choice import Choice
from eegtwin.formats.standard.fif import write_fif

_Sessions = Mapping[str, Mapping[str, Recording]]
_MICROVOLTS_PER_VOLT = 1e6
_LONGEST_NAME = 60


def write_study(
    choice: Choice, folder: Path, progress: Callable[[str, int, int], None] | None = None
) -> Path:
    """Write the chosen subjects into ``folder``, one at a time, and return the study file.

    The cue is put at the start of MOABB's interval, and the window is as long as that interval.
    """
    start, stop = choice.dataset.interval
    classes = ", ".join(f"{_toml(event)} = {_toml(name)}" for event, name in choice.classes.items())
    lines = [f"classes = {{ {classes} }}", f"window = [0, {float(stop - start)}]"]
    report = progress or (lambda *_: None)
    for done, subject in enumerate(choice.subjects):
        report("Reading from MOABB", done, len(choice.subjects))
        lines += ["[[subject]]", f'name = "{subject}"']
        for role, files in _split(_load(choice, subject)).items():
            names = [f"{subject}_{role}{number}_raw.fif" for number in range(len(files))]
            for name, runs in zip(names, files, strict=True):
                write_fif(_end_to_end(runs), folder / name)
            lines.append(f"{role} = {_toml(names)}")
    report("Reading from MOABB", len(choice.subjects), len(choice.subjects))
    study = folder / f"{choice.dataset.code[:_LONGEST_NAME]}.toml"
    study.write_bytes("".join(f"{line}\n" for line in lines).encode())
    return study


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def _load(choice: Choice, subject: int) -> _Sessions:
    """The runs that hold a trial of a chosen class."""
    try:
        with redirect_stdout(sys.stderr), mne.use_log_level("error"):
            raws = choice.dataset.get_data([subject])[subject]
    except InputError:
        raise
    except Exception as error:  # Each data set has its own downloader and reader.
        raise OSError(
            f"MOABB could not load subject {subject} of {choice.dataset.code} "
            f"({type(error).__name__}: {error}): check the connection and MNE's data folder"
        ) from error
    sessions: dict[str, dict[str, Recording]] = {}
    for session, runs in raws.items():
        for run, raw in runs.items():
            if cues := _cues(raw, choice, f"subject {subject}, session {session}, run {run}"):
                sessions.setdefault(session, {})[run] = _recording(raw, cues, choice)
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


def _recording(raw: mne.io.BaseRaw, cues: tuple[Event, ...], choice: Choice) -> Recording:
    picks = np.flatnonzero(np.array(raw.get_channel_types()) != "stim")
    volts = raw.get_data(picks) * (choice.dataset.unit_factor / _MICROVOLTS_PER_VOLT)
    return Recording(
        data=volts.astype(np.float32),
        channels=channels_from_info(mne.pick_info(raw.info, picks)),
        sfreq=float(raw.info["sfreq"]),
        events=cues,
        classes=tuple(choice.classes),
        description=raw.info["description"] or "",
    )


def _split(sessions: _Sessions) -> dict[str, list[list[Recording]]]:
    """The runs of each file, under the study file's keys.

    MOABB's own "train" and "test" come first, then sessions in turn, then runs in turn.
    """
    places = [(session, run) for session, runs in sessions.items() for run in runs]
    for level in (0, 1):
        roles = {
            role: [[sessions[place[0]][place[1]]] for place in places if role in place[level]]
            for role in ("train", "test")
        }
        if all(roles.values()) and sum(map(len, roles.values())) == len(places):
            return roles
    if len(sessions) > 1:
        return {"recordings": [list(runs.values()) for runs in sessions.values()]}
    return {"recordings": [[sessions[session][run]] for session, run in places]}


def _end_to_end(runs: Sequence[Recording]) -> Stream:
    first, n_samples = runs[0], 0
    matched = [match_channels(run, first) for run in runs]
    events: list[Event] = []
    for run in matched:
        events += [cue._replace(onset=cue.onset + n_samples / run.sfreq) for cue in run.events]
        n_samples += run.n_samples
    return Stream(
        channels=first.channels,
        sfreq=first.sfreq,
        events=tuple(events),
        classes=first.classes,
        description=first.description,
        n_samples=n_samples,
        blocks=lambda: (run.data for run in matched),
    )
