"""Data without files: endless batches of trials, and a live stream."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from eegtwin.api.synthetic import generate

if TYPE_CHECKING:
    from threading import Event

    from eegtwin.scenarios.loading import ScenarioLike
    from eegtwin.scenarios.on_demand.batches import Batches
    from eegtwin.scenarios.on_demand.playback import Playback, Sent

STREAM_NAME = "eegtwin"
CHUNK_SECONDS = 0.02


def batches(
    scenario: ScenarioLike,
    batch_size: int = 64,
    *,
    subject: str | None = None,
    fresh_subject_every: int | None = None,
    recording: str | None = None,
    clean: bool = False,
    masks: bool = False,
    people: bool = False,
    tensors: bool = False,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> Batches:
    """Endless balanced batches ``(X, y)`` of trials that are in none of the scenario's recordings.

    ``X`` is (batch, channels, samples), float32, in volts, and ``y`` indexes the result's
    ``classes``. They are those of ``subject``, by default the first. With ``fresh_subject_every``,
    a new person is drawn for each so many batches, with the settings of ``subject`` or else of any.
    The trials follow the protocol of ``recording``, by default the first for training.
    With ``clean``, a batch is ``(X, clean)``: the same trials with and without their artifacts.
    ``masks`` adds (batch, components, samples), which is true where each of the result's
    ``components`` is there. With ``people``, a last array has each trial's person, as a
    number that no other person has. With ``tensors``, the arrays are PyTorch's.
    """
    from eegtwin.scenarios.loading import load_scenario
    from eegtwin.scenarios.on_demand.batches import Batches, check_fresh_subjects
    from eegtwin.scenarios.on_demand.renewal import recording_name

    loaded = load_scenario(scenario, set)
    if fresh_subject_every is not None:
        check_fresh_subjects(loaded)
    is_any = subject is None and fresh_subject_every is not None
    subjects = tuple(range(loaded.subjects)) if is_any else (loaded.subject_index(subject),)
    recording = recording_name(loaded, recording)
    return Batches(
        generate(loaded, seed=seed).scenario,
        batch_size,
        subjects,
        recording,
        fresh_subject_every,
        is_solved=loaded.target_score is not None,
        clean=clean,
        masks=masks,
        people=people,
        tensors=tensors,
    )


def stream(
    scenario: ScenarioLike,
    *,
    subject: str | None = None,
    recording: str | None = None,
    name: str = STREAM_NAME,
    duration: float | None = None,
    endless: bool = False,
    chunk: float = CHUNK_SECONDS,
    unit: str = "V",
    wait: bool = False,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    stop: Event | None = None,
) -> Sent:
    """Send a recording in real time over Lab Streaming Layer, with its events as markers.

    This returns at the recording's end, after ``duration`` seconds, or when another thread sets
    ``stop``. For a longer duration, or if ``endless``, new recordings of the subject follow.
    ``chunk`` is the seconds that are sent at once. With ``wait``, it starts at the first client.
    ``unit`` is "V", as MNE-LSL expects, or "uV", as most other clients do.
    """
    ready = playback(scenario, subject, recording, name, duration, endless, chunk, seed, set, unit)
    return ready.play(wait, stop)


def playback(
    scenario: ScenarioLike,
    subject: str | None,
    recording: str | None,
    name: str,
    duration: float | None,
    endless: bool,
    chunk: float,
    seed: int | None,
    changes: Mapping[str, Any] | None,
    unit: str,
) -> Playback:
    """What `stream` plays, checked and ready."""
    from eegtwin.core.errors import InputError
    from eegtwin.formats.standard.lsl import require_lsl
    from eegtwin.scenarios.on_demand.playback import Playback
    from eegtwin.scenarios.on_demand.renewal import recording_name

    if endless and duration is not None:
        raise InputError("an endless stream has no duration: give one of the two")
    require_lsl()
    loaded = generate(scenario, seed=seed, set=changes).scenario
    chosen = loaded.subject_index(subject), recording_name(loaded, recording)
    return Playback(loaded, *chosen, name, math.inf if endless else duration, chunk, unit)
