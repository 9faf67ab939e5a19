"""Fitted rhythms as the settings of an ordinary rhythm component."""

from pathlib import Path

import numpy as np

from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.background.fluctuations import Fluctuations
from eegtwin.simulator.components.brain.rhythm import Rhythm, RhythmSource
from eegtwin.simulator.dsp.cross_spectrum import hermitian_root
from eegtwin.simulator.fitting.background.envelopes import envelope_table
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rhythms.class_effect import Change
from eegtwin.simulator.fitting.rhythms.fitting import FittedRhythm
from eegtwin.simulator.fitting.rhythms.peaks import WINDOW_WIDTH
from eegtwin.simulator.fitting.rhythms.time_courses import STEP, Knots
from eegtwin.simulator.fitting.rounding import rounded

_TRIALS_TO_TRUST = 20
_LEAST_ERD = 0.01
_LEAST_FLUCTUATION = 0.01


def rhythm_settings(
    rhythms: list[FittedRhythm],
    change: Change,
    fluctuations: Fluctuations,
    observed: Observed,
    knots: Knots,
    source: Path,
) -> Rhythm:
    """The first mu rhythm gives the settings, and the others are stated relative to it.

    ``erd`` is a class's deepest loss in the window, as the mean over the classes that have one.
    """
    table = envelope_table(float(fluctuations.exponent), float(np.ptp(observed.window)))
    followed = [_followed(rhythm, fluctuations) for rhythm in rhythms]
    patterns = np.array([fluctuations.patterns @ rhythm.candidate.reach for rhythm in rhythms])
    peaks = np.abs(patterns).max(axis=1)
    amplitudes = peaks * np.sqrt([rhythm.variance_at_rest() for rhythm in rhythms]) / MICROVOLT
    frequencies, seen = np.array([rhythm.candidate.peak[:2] for rhythm in rhythms]).T
    widths = np.sqrt(seen**2 - WINDOW_WIDTH**2)
    spreads = [
        table.spread(rhythm.variances.min(), fluctuations.tail[row])
        for rhythm, row in zip(rhythms, followed, strict=True)
    ]
    losses = np.array([1 - rhythm.gains() for rhythm in rhythms])
    deepest = np.maximum(losses[..., knots.inside].mean(axis=2).max(axis=0), _LEAST_ERD)
    erd = round(deepest[deepest > deepest.max() / 2].mean(), 3)
    bands = [rhythm.candidate.band.name for rhythm in rhythms]
    names = [f"{band}_{bands[: index + 1].count(band)}" for index, band in enumerate(bands)]
    main = bands.index("mu") if "mu" in bands else 0
    fluctuation = max(spreads[main], _LEAST_FLUCTUATION)
    mixing = _mixing(rhythms, fluctuations.correlation(*np.array(followed).T))
    wanders = (np.array(spreads)[:, None] * mixing / fluctuation).round(3).tolist()

    sources = {}
    for index, rhythm in enumerate(rhythms):
        pattern = patterns[index] / peaks[index]
        scatters = np.sqrt(rhythm.variances - rhythm.variances.min()) / 2 / erd
        courses = (losses[index] / erd).round(3).tolist()
        sources[names[index]] = RhythmSource(
            pattern={
                name: rounded(weight, 5)
                for name, weight in zip(observed.channels.names, pattern, strict=True)
            },
            response=dict(zip(observed.classes, map(tuple, courses), strict=True)),
            scatter=dict(zip(observed.classes, map(rounded, scatters), strict=True)),
            gain=rounded(amplitudes[index] / amplitudes[main]),
            shift_hz=round(frequencies[index] - frequencies[main], 2),
            widening=rounded(widths[index] / widths[main]),
            wander=dict(zip(names, wanders[index], strict=True)),
            wanders_with=followed[index],
        )
    return Rhythm(
        amplitude_uv=rounded(amplitudes[main]),
        frequency=round(frequencies[main], 2),
        width_hz=rounded(widths[main]),
        harmonic=0.0,
        fluctuation=rounded(fluctuation),
        erd=erd,
        erd_change=rounded(change.strength),
        erd_source_change=rounded(change.direction),
        course_start=float(knots.times[0]),
        course_step=STEP,
        source=source,
        sources=sources,
    )


def _mixing(rhythms: list[FittedRhythm], given: np.ndarray) -> np.ndarray:
    """The mildest mix of wanders, correlated as ``given``, that moves the rhythms together as seen.

    That matters to a decoder, which can cancel whatever two rhythms have in common.
    """
    residuals = np.array([rhythm.residuals for rhythm in rhythms])
    sizes = np.sqrt([max(rhythm.variances.mean(), 1e-3) for rhythm in rhythms])
    seen = np.clip(np.atleast_2d(np.cov(residuals)) / np.outer(sizes, sizes), -1, 1)
    np.fill_diagonal(seen, 1)
    trust = residuals.shape[1] / (residuals.shape[1] + _TRIALS_TO_TRUST)
    loaded = given + 0.01 * np.eye(len(given))
    mixing = hermitian_root(trust * seen + (1 - trust) * given) @ np.linalg.inv(
        hermitian_root(loaded)
    )
    return mixing / np.sqrt(np.diag(mixing @ given @ mixing.T))[:, None]


def _followed(rhythm: FittedRhythm, fluctuations: Fluctuations) -> tuple[int, int]:
    band = np.searchsorted(fluctuations.edges[1:-1], rhythm.candidate.peak.frequency)
    return rhythm.candidate.source, int(band)
