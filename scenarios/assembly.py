"""From a scenario to one recording of one subject."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.recording import Recording
from eegtwin.core.workers import one_thread
from eegtwin.scenarios import limits
from eegtwin.scenarios.equipment import HeadSettings, build_head, build_sensors
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.amplifier import Amplifier
from eegtwin.simulator.component import Alteration, Component, Context, Course, Signal, Trace
from eegtwin.simulator.components.modalities import require_suited
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.settings import POPULATION
from eegtwin.simulator.signals import Silence, SourceSignal


def assemble(scenario: Scenario, subject_index: int, recording: str) -> Simulation:
    """The simulation of the subject's recording of that name. No samples are made yet."""
    # A threaded BLAS would round otherwise, and on a busy machine wait seconds for its threads.
    with one_thread():
        return _assemble(scenario, subject_index, recording)


def _assemble(scenario: Scenario, subject_index: int, recording: str) -> Simulation:
    if recording not in scenario.recordings:
        raise unknown_name("recording", recording, scenario.recordings)
    subject = scenario.subject_name(subject_index)
    sensors, head = build_sensors(scenario.sensors), build_head(scenario.head)
    person, protocol = scenario.person(subject_index), scenario.recordings[recording]
    about = {"skill": person.skill} if person else {}
    if person and scenario.head == HeadSettings() and sensors.modality == "EEG":
        head, about = person.head, about | person.anatomy
    limits.check_channels(sensors, scenario.sfreq)
    limits.check_trials(recording, protocol, scenario.duration)
    timeline = protocol.timeline(
        scenario.subject_classes(subject_index),
        RandomStreams((scenario.seed, subject, "timeline", recording)),
        scenario.duration,
    )
    limits.check_length(recording, timeline.duration)
    context = Context(
        sensors=sensors,
        head=head,
        timeline=timeline,
        sfreq=scenario.sfreq,
        seed=scenario.seed,
        subject=subject,
        subject_index=subject_index,
        recording=recording,
        component="",
        person=person,
    )
    simulation = start_components(scenario.components, context, protocol.role)
    if scenario.rejection:
        timeline = scenario.rejection.mark(simulation, _with_bundled(scenario.components))
    return replace(
        simulation,
        timeline=timeline,
        parameters={**simulation.parameters, **({POPULATION: about} if about else {})},
        amplifier=scenario.amplifier.wired_to(sensors.kinds, protocol.range_uv),
        description=f"Synthetic EEG from eegtwin {version('eegtwin')}",
    )


def start_components(
    components: Mapping[str, Component], context: Context, role: str
) -> Simulation:
    """The components in a recording of that role, behind an amplifier that changes nothing.

    One that does not apply is started too and then silenced, so that every recording has the
    same names and parameters, and a bad setting shows at the first.
    """
    components = _with_bundled(components)
    signals: dict[str, Signal] = {}
    alterations: dict[str, Alteration] = {}
    parameters: dict[str, dict[str, float | str]] = {name: {} for name in components}
    steering: dict[str, tuple[Course, ...]] = {}
    traces: dict[str, Trace] = {}
    context = replace(context, steering=steering, traces=traces)
    for name, component in sorted(components.items(), key=lambda item: _starting_order(item[1])):
        require_suited(name, component, context.sensors)
        started = component.start(
            replace(context, component=name, kind=component.kind, parameters=parameters[name])
        )
        if not isinstance(started, Signal | Alteration):
            raise InputError(
                f"start of component {name} gave {type(started).__name__}: "
                "return an instance of a subclass of eegtwin.Signal"
            )
        if component.applies_to not in ("both", role):
            started = _silenced(started, len(context.sensors.names))
        if isinstance(started, Alteration):
            alterations[name] = started
            continue
        signals[name] = started
        for taken in started.behaviour.keys() & {*traces, *context.sensors.names}:
            raise InputError(f"{name} records '{taken}', which is a channel already: rename it")
        traces.update(started.behaviour)
        if component.steers and isinstance(started, SourceSignal):
            steering[component.steers] = (*steering.get(component.steers, ()), started.courses)
    return Simulation(
        sensors=context.sensors,
        timeline=context.timeline,
        sfreq=context.sfreq,
        amplifier=Amplifier(),
        signals=signals,
        alterations=alterations,
        parameters=parameters,
        artifacts=frozenset(name for name, each in components.items() if each.is_artifact),
        head=context.head,
    )


def record(
    scenario: Scenario, subject_index: int, recording: str, threaded: bool = False
) -> Recording:
    """The recording in memory, with the very samples that its file would hold."""
    with one_thread():
        stream = replace(_assemble(scenario, subject_index, recording), threaded=threaded).stream()
        limits.check_memory(stream)
        return stream.load()


def _starting_order(component: Component) -> tuple[bool, bool]:
    """Those that others follow, or are steered by, start first."""
    return not component.records_behaviour, not component.steers


def _silenced(started: Signal | Alteration, n_channels: int) -> Silence:
    names = started.behaviour if isinstance(started, Signal) else ()
    return Silence(n_channels, behaviour=dict.fromkeys(names, Trace(np.zeros_like, np.zeros_like)))


def _with_bundled(components: Mapping[str, Component]) -> dict[str, Component]:
    found = dict(components)
    for name, bundle in components.items():
        for key, member in _with_bundled(bundle.bundled_components()).items():
            found[f"{name}.{key}"] = member.model_copy(update={"applies_to": bundle.applies_to})
    return found
