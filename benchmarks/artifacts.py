"""Prints tables of docs/validation.md: real artifacts beside ours, and the battery on both.

EEGTWIN_DATA names the folder with artifacts/ and physionet-six-runs.toml. Real and synthetic
signals go through the same measures.
"""

import argparse
import os
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from population import recordings, study, without
from scipy.signal import butter, find_peaks, peak_widths, sosfiltfilt, welch
from scipy.stats import kurtosis

import eegtwin
from eegtwin.core.executor import Executor
from eegtwin.evaluate.fold_data import fold_of
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.runner import evaluate
from eegtwin.evaluate.workflows.compare.agreement import ceiling_of, pearson
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.battery import STANDARD_BATTERY, stressors_for
from eegtwin.scenarios.disturbing import disturb, disturbances_from
from eegtwin.scenarios.loading import load_scenario

BANDS = ((1, 8), (8, 13), (20, 55))
PIPELINES = ("bandpower-lda", "car-lda", "csp-lda", "textbook-csp", "mdm", "tangent-lr")


def real(name):
    return eegtwin.read(Path(os.environ["EEGTWIN_DATA"], "artifacts", name))


def band(data, edges, sfreq):
    return sosfiltfilt(butter(4, edges, "bandpass", fs=sfreq, output="sos"), data.astype(float))


def alone(stressor, level, channels, sfreq=250, reference="earlobes", subject=0, **changes):
    """Five minutes of one disturbance and nothing else, with its events."""
    table = {"sfreq": sfreq, "duration": 300, "classes": ["left", "right"], "subjects": subject + 1}
    table |= {"sensors": {"channels": channels, "reference": reference}}
    table |= {"recordings": {"test": {"protocol": "cued", "role": "train", "trials": 9}}}
    own = STANDARD_BATTERY[stressor]
    settings = own.at(own.levels[level]) | {f"added_{own.kind}.applies_to": "both"}
    data = eegtwin.generate(
        table, set=settings | {f"added_{own.kind}.{k}": v for k, v in changes.items()}
    )
    name = data.subjects[-1]
    truth = data.truth(name)
    is_own = (truth.event_component != "timeline").to_numpy()
    return data.recording(name).data * 1e6, truth.event_onset.to_numpy()[is_own]


def sizes(data, onsets, seconds, sfreq, at_rest=None):
    """(events, bands) RMS over channels in the seconds after each onset, less that at rest."""
    found = []
    for edges in BANDS:
        own = band(data, edges, sfreq)
        pieces = [own[:, max(round(t * sfreq), 0) :][:, : round(seconds * sfreq)] for t in onsets]
        rest = 0 if at_rest is None else own[:, at_rest].var(axis=1).mean()
        found.append([np.sqrt(max(each.var(axis=1).mean() - rest, 0)) for each in pieces])
    return np.transpose(found)


def span(values, form=".0f"):
    low, high = np.min(values), np.max(values)
    return f"{low:{form}} to {high:{form}}"


def row(name, measured, *ours, form=".0f"):
    print(f"| {name} | {span(measured, form)} | {' | '.join(format(v, form) for v in ours)} |")


def clenches():
    print("| Clench, µV RMS | Real | Mild | Typical | Severe |\n|---|---|---|---|---|")
    measured, spiky, alike = [], [], []
    for run in range(1, 5):
        signal = real(f"jaw-blink_run{run}_raw.fif")
        data, onsets = signal.data * 1e6, [e.onset for e in signal.events if e.name == "jaw"]
        measured += list(sizes(data, onsets, 3, 250, slice(500, 4000)))
        fast = np.hstack([band(data, BANDS[2], 250)[:, round(t * 250) :][:, :750] for t in onsets])
        spiky.append(kurtosis(fast, axis=1).mean())
        alike.append(np.corrcoef(fast)[0, 3])
    ours = []
    for level in (1, 2, 3):
        data, onsets = alone("muscle", level, ["C3", "C1", "C2", "C4"], dead_time=3.2)
        fast = band(data, BANDS[2], 250)
        medians = np.median(sizes(data, onsets - 0.9, 3, 250), axis=0)
        fast = np.hstack([fast[:, max(round((t - 0.9) * 250), 0) :][:, :750] for t in onsets])
        ours.append([*medians, kurtosis(fast, axis=1).mean(), np.corrcoef(fast)[0, 3]])
    for column, (low, high) in enumerate(BANDS):
        row(
            f"{low}-{high} Hz, one person",
            np.array(measured)[:, column],
            *np.array(ours)[:, column],
        )
    row("Excess kurtosis", spiky, *np.array(ours)[:, 3], form=".1f")
    row("Correlation of C3 and C4", alike, *np.array(ours)[:, 4], form=".2f")


def gestures():
    """Of five other people, at one site on the forehead, in the second of each gesture."""
    file = np.load(Path(os.environ["EEGTWIN_DATA"], "artifacts", "one-channel-gestures.npz"))
    print("\n| Five other people, µV RMS | Real | Mild | Typical | Severe |\n|---|---|---|---|---|")

    def powers(key):
        return np.array([np.median(band(file[key], edges, 1000).var(axis=1)) for edges in BANDS])

    for name, stressor in (("jaw_cln", "muscle"), ("eyebrow", "brow"), ("head", "movement")):
        people = [
            np.sqrt((powers(f"S{n}_{name}") - powers(f"S{n}_none")).clip(0)) for n in range(1, 6)
        ]
        ours = []
        for level in (1, 2, 3):
            data, onsets = alone(stressor, level, ["Fpz"], dead_time=3)
            ours.append(np.median(sizes(data, onsets - 0.1, 1, 250), axis=0))
        for column, (low, high) in enumerate(BANDS):
            title = f"{STANDARD_BATTERY[stressor].title}, {low}-{high} Hz"
            row(title, np.array(people)[:, column], *np.array(ours)[:, column])


def blink(data, names, sfreq):
    """The mean blink's map against the channels' average, its height in µV and its half-width."""
    smooth = band(data - data.mean(axis=0), (0.5, 15), sfreq)
    front = smooth[[name.lower() for name in names].index("fpz")]
    peaks = find_peaks(
        front, height=max(60, 0.35 * np.quantile(front, 0.9995)), distance=sfreq / 2
    )[0]
    reach = round(0.5 * sfreq)
    peaks = peaks[(peaks > reach) & (peaks < len(front) - reach)]
    course = np.median([front[at - reach : at + reach] for at in peaks], axis=0)
    width = peak_widths(course, [course.argmax()])[0][0] / sfreq
    return np.median(smooth[:, peaks], axis=1), course.max(), 1000 * width


def blinks():
    print("\n| Blinks of 13 people | Real | Ours |\n|---|---|---|")
    signals = [recordings("physionet-six-runs", n)[0] for n in study("physionet-six-runs").subjects]
    names = signals[0].channels.names
    found = [blink(each.data * 1e6, names, each.sfreq) for each in signals]
    ours = blink(alone("blinks", 2, list(names), 160)[0], names, 160)
    maps = np.array([each[0] / np.linalg.norm(each[0]) for each in found])
    others = [np.corrcoef(own, maps.sum(axis=0) - own)[0, 1] for own in maps]
    other = real("natural-blinks_raw.fif")
    eeg = [row for row, name in enumerate(other.channels.names) if "EOG" not in name]
    worn = [other.channels.names[row] for row in eeg]
    found.append(blink(other.data[eeg] * 1e6, worn, other.sfreq))
    on_that_cap = blink(alone("blinks", 2, worn, 128)[0], worn, 128)[0]
    fits = [np.corrcoef(ours[0], own)[0, 1] for own in maps]
    row(
        "Map's correlation with the other people's mean; ours with each",
        others,
        np.median(fits),
        form=".2f",
    )
    print(
        f"| For the 13th, on another cap | | {np.corrcoef(on_that_cap, found[-1][0])[0, 1]:.2f} |"
    )
    row("Height at Fpz, µV", [each[1] for each in found], ours[1])
    row("Length at half its height, ms", [each[2] for each in found], ours[2])


def electrodes():
    print(
        "\n| Dry over gel, dB, by channel | Real | Mild | Typical | Severe |\n|---|---|---|---|---|"
    )
    gel, dry = real("electrodes-gel_raw.fif"), real("electrodes-dry_raw.fif")
    dry = dry.data[[dry.channels.names.index(name) for name in gel.channels.names]]
    stressor, ours = STANDARD_BATTERY["dry_electrodes"], []
    for level in stressor.levels[1:]:
        added = disturbances_from(stressor.at(level) | {"added_dry_electrodes.mains_hz": 60})
        ours.append(disturb(gel, added, seed=0, subject="a", recording="a", role="test").data)
    frequencies, base = welch(gel.data, gel.sfreq, nperseg=4096, average="median")
    spectra = [welch(each, gel.sfreq, nperseg=4096, average="median")[1] for each in (dry, *ours)]
    for name, low, high in (
        ("0.25 Hz", 0.2, 0.3),
        ("1-4 Hz", 1, 4),
        ("8-13 Hz", 8, 13),
        ("20-40 Hz", 20, 40),
        ("Mains", 59, 61),
    ):
        inside = (frequencies >= low) & (frequencies < high)
        rises = [
            10 * np.log10(each[:, inside].mean(1) / base[:, inside].mean(1)) for each in spectra
        ]
        row(name, np.quantile(rises[0], [0.1, 0.9]), *map(np.median, rises[1:]))


def margins(job):
    """(disturbances + 1, pipelines, trials): right without, and with each at its worst."""
    name, train, test = job if isinstance(job[1], list) else virtual(*job)
    task, pipelines, found = (
        replace(study("physionet-six-runs"), sources=()),
        resolve_pipelines(PIPELINES),
        [],
    )
    for stressor in (None, *stressors_for("EEG")):
        added = disturbances_from(stressor.at(stressor.levels[3])) if stressor else {}
        both = [
            [
                disturb(each, added, seed=0, subject=name, recording=f"{role} {n}", role=role)
                for n, each in enumerate(own)
            ]
            for role, own in (("train", train), ("test", test))
        ]
        result = evaluate(task, [fold_of(*both)], pipelines, strict=True, reuse=True)
        found.append([result.answers[each] == result.truth.y_true for each in PIPELINES])
    return np.array(found)


def virtual(index, changes):
    scenario = load_scenario(
        "imagery", changes | {"recordings.train.runs": 3, "recordings.test.runs": 4}
    )
    return f"virtual {index}", *([record(scenario, index, name)] for name in ("train", "test"))


def kept(correct):
    """(disturbances · pipelines,) shares of the margin, from (people, ..., trials)."""
    margin = np.mean([each.mean(axis=-1) for each in correct], axis=0) - 0.5
    return (margin[1:] / margin[0]).ravel()


def battery():
    subjects, executor = study("physionet-six-runs").subjects, Executor(-1)
    jobs = [
        (name, own[:3], own[3:])
        for name in subjects
        for own in [recordings("physionet-six-runs", name)]
    ]
    people = executor.map(margins, jobs)
    with TemporaryDirectory() as folder:
        left_out = [without(Path(folder), [name]) for name in subjects]
        ours = executor.map(margins, [(n, left_out[n % 12]) for n in range(24)])
    random, halves = np.random.default_rng(0), []
    for _ in range(300):
        parts = [np.array_split(random.permutation(each, axis=2), 2, axis=2) for each in people]
        halves.append(pearson(*(kept(half) for half in zip(*parts, strict=True))))
    drawn = [
        pearson(
            *(
                kept([own[n] for n in random.integers(len(own), size=len(own))])
                for own in (people, ours)
            )
        )
        for _ in range(1000)
    ]
    low, high = np.quantile(drawn, [0.025, 0.975])
    print(
        f"\nShare of the margin kept, over {len(kept(ours))} pairs of a disturbance and a pipeline:"
    )
    print(
        f"r = {pearson(kept(people), kept(ours)):.2f} (resampled: {low:.2f} to {high:.2f})", end=""
    )
    print(f", ceiling {ceiling_of(np.array(halves)):.2f}")


PARTS = {each.__name__: each for each in (clenches, gestures, blinks, electrodes, battery)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"any of {', '.join(PARTS)}")
    warnings.simplefilter("ignore", eegtwin.InputWarning)
    for part in parser.parse_args().parts:
        PARTS[part]()
