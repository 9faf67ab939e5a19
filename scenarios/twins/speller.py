"""A speller's twin: that of its flashes as an oddball, put back behind the matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegtwin.core.recording import Recording
from eegtwin.core.stimuli import CHARACTERS, FLASHES, NONTARGET, TARGET, by_flashes
from eegtwin.scenarios.protocols.speller import Speller
from eegtwin.simulator.components.brain.evoked import Evoked

_USUAL_PAUSE = 5.0


def as_speller(table: dict[str, Any], train: Sequence[Recording]) -> dict[str, Any]:
    """The scenario's ``table``, which has a cue for each flash, with one for each character."""
    protocols = {f"train{n}": _protocol(each) for n, each in enumerate(train, 1)}
    longest = max(protocols.values(), key=lambda each: each.trials)
    return {
        **{key: _at_flashes(each) for key, each in table.items()},
        "classes": CHARACTERS,
        "scored_as": "speller",
        "recordings": {**protocols, "test": longest.model_copy(update={"role": "test"})},
    }


def _protocol(recording: Recording) -> Speller:
    flashes, count = sorted(by_flashes(recording).cues), len(recording.cues)
    gaps = np.diff([each.onset for each in flashes])
    is_pause = gaps > 2 * np.median(gaps)
    step = round(float(gaps[~is_pause].mean()), 3)
    pause = float(np.median(gaps[is_pause])) - step if is_pause.any() else _USUAL_PAUSE
    lit = min(max(flashes[0].duration, 0.01), step)
    return Speller(
        role="train",
        trials=count,
        repetitions=max(round(len(flashes) / count / len(FLASHES)), 1),
        flash=round(lit, 3),
        gap=round(step - lit, 3),
        fixation=round(pause / 2, 2),
        pause=(round(pause / 2, 2),) * 2,
        lead_in=1.0,
        lead_out=1.0,
    )


def _at_flashes(component: Any) -> Any:
    """The classes are now characters, so a flash's kind is told by its event."""
    if not isinstance(component, Evoked):
        return component
    sources = {}
    for name, source in component.sources.items():
        if own := next(iter(source.waveforms), None):
            course = {"waveform": source.waveforms[own], "waveforms": {}}
            source = source.model_copy(update={**course, "gains": {own: 1.0}})
        sources[name] = source
    changes = {"locked_to": (TARGET, NONTARGET), "sources": sources}
    return component.model_copy(update=changes)
