"""Fitting all that is event-like, which leaves the background."""

from collections.abc import Sequence

from eegtwin.simulator.component import Component
from eegtwin.simulator.fitting.artifacts.blinks import fit_blinks
from eegtwin.simulator.fitting.artifacts.eye_movements import fit_eye_movements
from eegtwin.simulator.fitting.artifacts.heartbeat import fit_heartbeat
from eegtwin.simulator.fitting.artifacts.mains import fit_mains
from eegtwin.simulator.fitting.artifacts.muscle import fit_muscle
from eegtwin.simulator.fitting.evoked.fitting import fit_evoked
from eegtwin.simulator.fitting.evoked.overlapping import fit_overlapping, overlap
from eegtwin.simulator.fitting.observed import Observed


def fit_events(observed: Observed) -> tuple[dict[str, Component], Observed]:
    """The components that the data show, by their scenario names, and the data without them.

    Each is fitted to what those before it left. Mains and heartbeats would pass for muscle, and
    blinks would swamp the cue-locked means. Eye movements come last, so that glances at the cue
    stay tied to the class.
    """
    mains, observed = fit_mains(observed)
    blinks, observed, blink_peaks = fit_blinks(observed)
    heartbeat, observed = fit_heartbeat(observed)
    muscle, observed = fit_muscle(observed)
    evoked, observed = (fit_overlapping if overlap(observed) else fit_evoked)(observed)
    eye_movements, observed = fit_eye_movements(observed, blink_peaks)
    return _named([mains, blinks, heartbeat, muscle, *evoked, *eye_movements]), observed


def _named(components: Sequence[Component | None]) -> dict[str, Component]:
    named: dict[str, Component] = {}
    for component in filter(None, components):
        earlier = sum(each.kind == component.kind for each in named.values())
        named[f"{component.kind}_{earlier + 1}" if earlier else component.kind] = component
    return named
