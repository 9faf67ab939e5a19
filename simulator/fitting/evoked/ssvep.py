"""Fitting the response to flickering lights, and subtracting it.

At a class's frequency, that class's trials hold the response and noise, and the other trials hold
the noise alone. The response is their difference in power, after the noise has been whitened.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegtwin.core.stimuli import flickers_of
from eegtwin.simulator.component import Component
from eegtwin.simulator.components.brain.ssvep import FlickerSource, Ssvep
from eegtwin.simulator.dsp.pulses import smooth_step
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rounding import stated_patterns

_HARMONICS = 3
_PIECE = 1.0  # seconds over which the response keeps its phase
_HOP = 0.25
_APART = round(_PIECE / _HOP)  # pieces this far apart share no noise
_RELABELLINGS = 500
_LEVEL = 0.01
_NEIGHBOURS = (-3.0, -2.0, 2.0, 3.0)  # Hz beside a line, where there is only noise
_LOADING = 1e-4
_MOST_REMAINDER = 0.6
_USUAL_SCATTER = 0.3
_SETTLED = 1.0  # seconds after the cue


@dataclass(frozen=True, eq=False)
class _Line:
    """One harmonic of one class. ``white`` is (trials, pieces, channels), with noise of power 1.

    ``root`` turns a whitened pattern back, and ``own`` marks the class's trials.
    """

    name: str
    harmonic: int
    frequency: float
    white: np.ndarray
    root: np.ndarray
    own: np.ndarray


class _Response(NamedTuple):
    """``seen`` is (trials, pieces), each trial through a filter that was fitted without it."""

    line: _Line
    direction: np.ndarray
    power: float
    seen: np.ndarray


def fit_ssvep(observed: Observed) -> tuple[dict[str, Component], Observed]:
    """The response, if it beats relabelled trials, and the data without it."""
    flickers = flickers_of(observed.classes, observed.sfreq)
    start, stop = _span(observed)
    cut, size = observed.cut(start, stop), min(_PIECE, stop - start)
    times = np.arange(start, stop - size + 1e-6, _HOP)
    lines = [
        _line(cut.data, cut.labels == name, name, order, frequency, times, size, observed.sfreq)
        for name, flicker in flickers.items()
        for order in range(1, _HARMONICS + 1)
        if (frequency := order * flicker.frequency) < 0.45 * observed.sfreq
    ]
    settled = times >= min(_SETTLED, times[len(times) // 2])
    if not _beats_chance(lines, cut.labels, settled):
        return {}, observed
    responses = [each for line in lines if (each := _response(line, settled)).power > 0]
    clear = [each for each in responses if each.line.harmonic == 1] or responses
    onset, rise = _build_up(clear, times, size)
    locked, jitter = _phase_locking(clear, settled)
    level = np.mean(_mean_envelope(times, size, onset, rise)[settled] ** 2)
    scatter = _scatter(clear, settled)

    inflation, share, parts = level * np.exp(scatter**2), _remainder(responses, settled), []
    for each in responses:
        first = _pattern(each, settled, inflation)
        second = _second_pattern(each, settled, share * each.power / inflation)
        parts += [first.real, first.imag, second]
    tables, amplitude = stated_patterns(observed.channels.names, np.array(parts))
    sources = {}
    for number, table in enumerate(tables):
        line, part = responses[number // 3].line, number % 3
        turn = np.degrees(line.harmonic * flickers[line.name].phase)
        sources[f"source_{number + 1}"] = FlickerSource(
            pattern=table,
            only=line.name,
            harmonic=line.harmonic,
            phase_deg=(90 + 90 * part - turn) % 360,
            own_phase=part == 2,
        )
    ssvep = Ssvep(
        amplitude_uv=amplitude,
        tuning=((1, 1), (200, 1)),
        latency=0,
        onset=onset,
        rise=rise,
        free_running=not locked,
        phase_jitter_deg=jitter,
        phase_drift_deg=_phase_drift(clear, settled),
        scatter=scatter,
        sources=sources,
    )
    return {"ssvep": ssvep}, _without(responses, observed, start, stop)


def _span(observed: Observed) -> tuple[float, float]:
    """The seconds after a cue for which the light was looked at, and recorded."""
    if observed.epochs:
        return max(observed.epochs[0], 0.0), min(observed.epochs[1], observed.window[1])
    task = float(np.median(np.concatenate([run.durations for run in observed.runs])))
    return 0.0, max(task, observed.window[1])


def _amplitudes(
    data: np.ndarray, frequency: float, times: np.ndarray, size: float, sfreq: float
) -> np.ndarray:
    """(trials, pieces, channels) a, for which a piece is Re(a · exp(2πi f t)) from the cue."""
    length, clock = int(size * sfreq), times[0] + np.arange(data.shape[2]) / sfreq
    taper, kernels = np.hanning(length + 2)[1:-1] ** 0.5, np.zeros((len(times), len(clock)))
    firsts = np.minimum(np.rint((times - times[0]) * sfreq).astype(int), len(clock) - length)
    for row, first in enumerate(firsts):
        kernels[row, first : first + length] = 2 * taper / taper.sum()
    waves = kernels * np.exp(-2j * np.pi * frequency * clock)
    waves -= kernels / 2 * waves.sum(axis=1, keepdims=True)  # An offset must not leak in.
    return (data @ waves.real.T + 1j * (data @ waves.imag.T)).swapaxes(1, 2)


def _line(
    data: np.ndarray,
    own: np.ndarray,
    name: str,
    harmonic: int,
    frequency: float,
    times: np.ndarray,
    size: float,
    sfreq: float,
) -> _Line:
    """The whitening never sees a label, so that relabelled trials make a fair test."""
    found = _amplitudes(data, frequency, times, size, sfreq)
    beside = [frequency + step / size for step in _NEIGHBOURS]
    noise = [_amplitudes(data, each, times, size, sfreq) for each in beside if 1 < each < sfreq / 2]
    rows = np.concatenate([found, *noise]).reshape(-1, data.shape[1])
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    rows = rows / np.maximum(sizes / (3 * np.median(sizes)), 1)  # A burst must not decide it.
    values, vectors = np.linalg.eigh((rows.T @ rows.conj()).real / len(rows))
    roots = np.sqrt(values + _LOADING * values.mean())
    white = found @ (vectors / roots)
    power = np.sum(np.abs(white) ** 2, axis=2, keepdims=True)
    white /= np.sqrt(np.maximum(power / (6 * np.median(power)), 1))
    return _Line(name, harmonic, frequency, white, vectors * roots, own)


def _excess(products: np.ndarray, own: np.ndarray) -> np.ndarray:
    return products[own].mean(axis=0) - products[~own].mean(axis=0)


def _products(line: _Line, settled: np.ndarray) -> np.ndarray:
    """(trials, channels, channels) cross-spectra."""
    white = line.white[:, settled]
    return white.mT @ white.conj() / settled.sum()


def _beats_chance(lines: list[_Line], labels: np.ndarray, settled: np.ndarray) -> bool:
    """Whether the strongest direction at each frequency has more power in its own trials."""
    powers = []
    for line in lines:
        products = _products(line, settled)
        strongest = np.linalg.eigh(products.mean(axis=0))[1][:, -1]
        powers.append((strongest.conj() @ products @ strongest).real)
    table = np.array(powers) - np.mean(powers, axis=1, keepdims=True)
    names, random = np.array([[line.name] for line in lines]), np.random.default_rng(0)
    chance = [table[random.permutation(labels) == names].sum() for _ in range(_RELABELLINGS)]
    return bool(np.mean(np.array(chance) >= table[labels == names].sum()) < _LEVEL)


def _response(line: _Line, settled: np.ndarray) -> _Response:
    """The power that the leading direction claims is too high, and in held-out trials too low.

    Noise adds as much to the first as it takes from the second, so their geometric mean is taken.
    """
    products, trials = _products(line, settled), np.flatnonzero(line.own)
    noise = products[~line.own].mean(axis=0)
    values, vectors = np.linalg.eigh(_excess(products, line.own))
    direction, total, seen, confirmed = vectors[:, -1], products[trials].sum(axis=0), [], []
    for trial in trials:
        others = (total - products[trial]) / (len(trials) - 1) - noise
        held = np.linalg.eigh(others)[1][:, -1]
        held = held * np.exp(1j * np.angle(held.conj() @ direction))
        seen.append(line.white[trial] @ held.conj() / np.sqrt((held.conj() @ noise @ held).real))
        confirmed.append((held.conj() @ (products[trial] - noise) @ held).real)
    power = np.sqrt(max(np.mean(confirmed), 0) * max(values[-1], 0))
    return _Response(line, direction, float(power), np.array(seen))


def _remainder(responses: list[_Response], settled: np.ndarray) -> float:
    """The power that lies outside the leading directions, as a share of that within.

    Gaze and attention change the pattern from trial to trial. The trace holds all of the power
    without bias, but is so noisy that the lines are pooled.
    """
    traces = [np.trace(_excess(_products(r.line, settled), r.line.own)).real for r in responses]
    powers = np.array([each.power for each in responses])
    return float(np.clip(np.sum(traces) / powers.sum() - 1, 0, _MOST_REMAINDER))


def _second_pattern(response: _Response, settled: np.ndarray, power: float) -> np.ndarray:
    """(channels,) in volts: the strongest real direction of what the leading one leaves."""
    line, direction = response.line, response.direction
    left = _excess(_products(line, settled), line.own)
    left = left - response.power * np.outer(direction, direction.conj())
    return line.root @ np.linalg.eigh(left.real)[1][:, -1] * np.sqrt(power)


def _pattern(response: _Response, settled: np.ndarray, inflation: float) -> np.ndarray:
    """(channels,) complex amplitudes in volts, at the mean phase of the trials."""
    phase = np.exp(1j * np.angle(response.seen[:, settled].sum()))
    return response.line.root @ response.direction * phase * np.sqrt(response.power / inflation)


def _mean_envelope(times: np.ndarray, size: float, onset: float, rise: float) -> np.ndarray:
    within = times[:, None] + np.linspace(0.1, 0.9, 9) * size
    return smooth_step(within - onset, rise).mean(axis=1)


def _build_up(responses: list[_Response], times: np.ndarray, size: float) -> tuple[float, float]:
    """The ``onset`` and ``rise`` that best explain the power of each piece."""
    course = np.sum([np.mean(np.abs(each.seen) ** 2, axis=0) - 1 for each in responses], axis=0)

    def fit(shape: tuple[float, float]) -> float:
        expected = _mean_envelope(times, size, *shape) ** 2
        return float(course @ expected / max(np.linalg.norm(expected), 1e-9))

    onsets = (onset / 10 for onset in range(16) if onset / 10 <= times[-1])
    return max(((onset, rise) for onset in onsets for rise in (0.2, 0.5, 1.0, 1.5, 2.0)), key=fit)


def _lagged(responses: list[_Response], settled: np.ndarray, lag: int) -> float:
    """The mean of a(t) a*(t + lag), which for pieces that do not overlap holds no noise."""
    seen = np.vstack([each.seen[:, settled] for each in responses])
    return float(np.mean(seen[:, lag:] * seen[:, :-lag].conj()).real) if lag < seen.shape[1] else 0


def _phase_drift(responses: list[_Response], settled: np.ndarray) -> float:
    """A walk with the deviation d after a second keeps exp(-d² / 2) of the product a second on."""
    near, far = (_lagged(responses, settled, lag) for lag in (_APART, 2 * _APART))
    if min(near, far) <= 0:
        return 0.0
    return round(min(float(np.degrees(np.sqrt(2 * max(np.log(near / far), 0)))), 60.0))


def _phase_locking(responses: list[_Response], settled: np.ndarray) -> tuple[bool, float]:
    """Whether the trials' phases agree beyond chance, and their deviation in degrees."""
    means = [each.seen[:, settled].mean(axis=1) for each in responses]
    units = [each / np.abs(each) for each in means]
    rayleigh = sum(np.abs(each.sum()) ** 2 / len(each) for each in units)
    if rayleigh < len(units) + 3 * np.sqrt(len(units)) + 1:
        return False, 0.0
    across = np.mean(
        [(abs(m.sum()) ** 2 - np.sum(abs(m) ** 2)) / (m.size**2 - m.size) for m in means]
    )
    within = _lagged(responses, settled, _APART) or np.mean(np.abs(means[0]) ** 2)
    kept = np.clip(across * np.exp(_USUAL_SCATTER**2) / max(within, 1e-9), 0.05, 1)
    return True, round(float(np.degrees(np.sqrt(-np.log(kept)))))


def _scatter(responses: list[_Response], settled: np.ndarray) -> float:
    """From the trials' powers early and late in the task, whose noises are independent."""
    together = expected = 0.0
    for each in responses:
        powers = np.abs(each.seen[:, settled]) ** 2 - 1
        reach = (powers.shape[1] - _APART + 1) // 2
        if reach < 1:
            return _USUAL_SCATTER
        early, late = powers[:, :reach].mean(axis=1), powers[:, -reach:].mean(axis=1)
        together += np.cov(early, late)[0, 1]
        expected += early.mean() * late.mean()
    if expected <= 0:
        return _USUAL_SCATTER
    return round(float(np.clip(np.sqrt(np.log1p(max(together, 0) / expected) / 4), 0.1, 0.6)), 2)


def _without(responses: list[_Response], observed: Observed, start: float, stop: float) -> Observed:
    """Each response's direction is turned down around its frequency, until noise alone is left."""
    rest, sfreq = [run.data.copy() for run in observed.runs], observed.sfreq
    half = round(_PIECE * sfreq)
    taper = np.hanning(2 * half + 1)
    for line, direction, _, _ in responses:
        along = np.abs(line.white @ direction.conj()) ** 2
        excess = max(along[line.own].mean() - along[~line.own].mean(), 0)
        # The smoothing is narrower than a piece's band, so it lets through less of the noise.
        share = 1 - np.sqrt(1 / (1 + 1.5 * excess / along[~line.own].mean()))
        weights, pattern = direction.conj() @ np.linalg.inv(line.root), line.root @ direction
        for run, data in zip(observed.runs, rest, strict=True):
            for cue in np.flatnonzero(run.labels == line.name):
                first = max(run.onsets[cue] + round(start * sfreq), 0)
                piece = data[run.segments[cue], :, first : run.onsets[cue] + round(stop * sfreq)]
                carrier = np.exp(2j * np.pi * line.frequency * np.arange(piece.shape[1]) / sfreq)
                centred = weights @ (piece - piece.mean(axis=1, keepdims=True))
                sums, counts = (
                    np.convolve(each, taper)[half:-half]
                    for each in (centred / carrier, np.ones(len(carrier)))
                )
                piece -= share * np.outer(pattern, 2 * sums / counts * carrier).real
    return observed.with_data(rest)
