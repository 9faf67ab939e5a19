"""Data without files: endless batches of trials, and a live stream."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from eegtwin.api import types
from eegtwin.api.help import with_shared_help
from eegtwin.api.synthetic import generate

STREAM_NAME = "eegtwin"
CHUNK_SECONDS = 0.02


@with_shared_help
def batches(
    scenario: types.ScenarioLike,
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
) -> types.Batches:
    """Endless balanced batches of trials that are in none of the scenario's recordings.

    Parameters
    ----------
    {scenario}
    batch_size
        Trials in each batch.
    {subject}
    fresh_subject_every
        A new person is drawn for each so many batches, with the settings of ``subject`` or of any.
    {recording}
    clean
        Whether a batch is ``(X, clean)``: the same trials with and without their artifacts.
    masks
        Adds (batch, components, samples), true where each of the result's ``components`` is there.
    people
        Adds each trial's person, as a number that no other person has.
    tensors
        Whether the arrays are PyTorch's.
    {seed, set}

    Returns
    -------
    Batches
        An iterable of ``(X, y)``. X is (batch, channels, samples), float32, in volts, and y indexes
        its ``classes``.

    Examples
    --------
    >>> X, y = next(eegtwin.batches("imagery", 16, fresh_subject_every=4))
    >>> X.shape
    (16, 64, 480)
    """
    from eegtwin.scenarios.loading import load_scenario
    from eegtwin.scenarios.on_demand.batches import Batches, check_fresh_subjects
    from eegtwin.scenarios.on_demand.new_recordings import recording_name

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


@with_shared_help
def stream(
    scenario: types.ScenarioLike,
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
    stop: types.Event | None = None,
) -> types.Sent:
    """Send a recording in real time over Lab Streaming Layer, with its events as markers.

    Parameters
    ----------
    {scenario, subject, recording}
    name
        The stream's name.
    duration
        Seconds to send. By default the recording's length, beyond which new recordings follow.
    endless
        Whether to go on until ``stop``.
    chunk
        The seconds that are sent at once.
    unit
        "V", as MNE-LSL expects, or "uV", as most other clients do.
    wait
        Whether to start at the first client.
    {seed, set}
    stop
        Another thread sets it to end the stream.

    Returns
    -------
    Sent
        How many ``samples`` and ``markers`` went out, and the ``worst_delay`` in seconds.

    Examples
    --------
    >>> sent = eegtwin.stream("imagery", duration=10, unit="uV")  # doctest: +SKIP
    """
    ready = playback(scenario, subject, recording, name, duration, endless, chunk, seed, set, unit)
    return ready.play(wait, stop)


def playback(
    scenario: types.ScenarioLike,
    subject: str | None,
    recording: str | None,
    name: str,
    duration: float | None,
    endless: bool,
    chunk: float,
    seed: int | None,
    changes: Mapping[str, Any] | None,
    unit: str,
) -> types.Playback:
    """What `stream` plays, checked and ready."""
    from eegtwin.core.errors import InputError
    from eegtwin.formats.standard.lsl import require_lsl
    from eegtwin.scenarios.on_demand.new_recordings import recording_name
    from eegtwin.scenarios.on_demand.playback import Playback

    if endless and duration is not None:
        raise InputError("an endless stream has no duration: give one of the two")
    require_lsl()
    loaded = generate(scenario, seed=seed, set=changes).scenario
    chosen = loaded.subject_index(subject), recording_name(loaded, recording)
    return Playback(loaded, *chosen, name, math.inf if endless else duration, chunk, unit)
