"""Fitting responses that overlap, because the next stimulus comes before one has ended.

A regression over the whole recording separates them (Smith and Kutas 2015). Each trial is then
freed of its neighbours' responses, and treated as if it had stood alone.
"""

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter1d

from eegtwin.simulator.components.brain.evoked import Evoked, EvokedSource
from eegtwin.simulator.fitting.evoked.low_rank import Effect, fit_effect
from eegtwin.simulator.fitting.evoked.scatter import fit_scatter
from eegtwin.simulator.fitting.observed import Observed, Run
from eegtwin.simulator.fitting.rounding import stated_knots, stated_patterns

_KNOT_SECONDS = 0.025
_SHORTEST = 0.8
_BASELINE_SECONDS = 2.0
_RIDGE = 1e-2  # With evenly spaced stimuli, only the sum of the common responses is known.
_COMMON_SOURCES = 3


def overlap(observed: Observed) -> bool:
    """Whether the next cue usually comes within the response to one."""
    gaps = np.concatenate([np.diff(run.onsets) for run in observed.runs])
    if observed.epochs or not len(gaps):
        return False
    return bool(np.median(gaps) / observed.sfreq < _SHORTEST)


def fit_overlapping(observed: Observed) -> tuple[list[Evoked], Observed]:
    """What each class adds to the commonest one, then what all share, and the data without them.

    The first is left out unless it beats relabelled trials.
    """
    sfreq, stop = observed.sfreq, max(observed.window[1], _SHORTEST)
    knots = np.arange(0, stop + 1e-6, max(_KNOT_SECONDS, 2 / sfreq)).round(4)
    times = np.arange(round(knots[-1] * sfreq)) / sfreq
    hats = np.array([np.interp(times, knots, each) for each in np.eye(len(knots))[1:-1]])
    names, counts = np.unique(np.concatenate([r.labels for r in observed.runs]), return_counts=True)
    names = names[np.argsort(-counts, kind="stable")].tolist()
    designs = [_design(run, names, hats) for run in observed.runs]
    length = round(_BASELINE_SECONDS * sfreq)
    data = [(run.data - uniform_filter1d(run.data, length))[0] for run in observed.runs]

    gram = np.sum([(design.T @ design).toarray() for design in designs], axis=0)
    sums = sum(design.T @ each.T for design, each in zip(designs, data, strict=True))
    ridge = np.where(np.arange(len(gram)) < len(hats), _RIDGE, 1e-6) * np.diag(gram)
    weights = np.linalg.solve(gram + np.diag(ridge), sums)
    responses = weights.reshape(len(names), len(hats), -1).swapaxes(1, 2)

    left = [each - (design @ weights).T for design, each in zip(designs, data, strict=True)]
    cut = observed.with_data(each[None] for each in left).cut(0, len(times) / sfreq)
    groups = np.array([names.index(label) for label in cut.labels])
    added = np.concatenate([0 * responses[:1], responses[1:]])
    trials = cut.data @ np.linalg.pinv(hats) + added[groups]

    found, kept = [], np.zeros_like(responses)
    if effect := fit_effect(trials, groups, np.zeros(len(hats), int)):
        effect = Effect(effect.patterns, effect.courses - effect.courses[0])
        kept = effect.patterns @ effect.courses
        scatter = fit_scatter(trials, groups, kept, knots[1])
        found.append(_stated(effect, knots, names, observed).model_copy(update=scatter))
    patterns, sizes, courses = np.linalg.svd(responses[0], full_matrices=False)
    common = Effect((patterns * sizes)[:, :_COMMON_SOURCES], courses[None, :_COMMON_SOURCES])
    found.append(_stated(common, knots, [], observed))
    kept[0] = common.patterns @ common.courses[0]
    mixing = kept.swapaxes(1, 2).reshape(weights.shape)
    pairs = zip(observed.runs, designs, strict=True)
    return found, observed.with_data(r.data - (d @ mixing).T.astype(np.float32) for r, d in pairs)


def _design(run: Run, names: list[str], hats: np.ndarray) -> sparse.csr_array:
    """(samples, classes · knots). The first class's columns respond to every cue."""
    n_samples, lags = run.data.shape[2], np.arange(hats.shape[1])
    blocks = []
    for place, name in enumerate(names):
        rows = (run.onsets[(run.labels == name) | (place == 0), None] + lags).ravel()
        columns, inside = np.resize(lags, len(rows)), (rows >= 0) & (rows < n_samples)
        marks = (np.ones(inside.sum()), (rows[inside], columns[inside]))
        blocks.append(sparse.csr_array(marks, (n_samples, len(lags))) @ sparse.csr_array(hats.T))
    return sparse.hstack(blocks, format="csr")


def _stated(effect: Effect, knots: np.ndarray, classes: list[str], observed: Observed) -> Evoked:
    """``classes`` names the effect's groups, and is empty for the common response."""
    peaks = np.abs(effect.courses).max(axis=(0, 2))
    tables, amplitude = stated_patterns(observed.channels.names, (effect.patterns * peaks).T)
    courses = np.pad(effect.courses / peaks[:, None], ((0, 0), (0, 0), (1, 1)))
    sources = {}
    for index, pattern in enumerate(tables):
        curves = [stated_knots(knots, course) for course in courses[:, index]]
        if classes:
            waveforms = dict(zip(classes[1:], curves[1:], strict=True))
            sources[f"difference_{index + 1}"] = EvokedSource(pattern=pattern, waveforms=waveforms)
        else:
            sources[f"common_{index + 1}"] = EvokedSource(pattern=pattern, waveform=curves[0])
    return Evoked(amplitude_uv=amplitude, sources=sources)
