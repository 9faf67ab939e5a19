"""SSVEP, oddball and speller: twins and presets beside the real recordings.

    python benchmarks/stimuli.py DATA [levels] [ssvep] [oddball] [speller]

A twin is fitted to the training recording alone, and tested on new recordings of its own.
"""

import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.signal import butter, sosfiltfilt, welch
from scipy.stats import pearsonr, spearmanr

import eegtwin
from eegtwin.core.recording import Recording
from eegtwin.core.stimuli import by_flashes
from eegtwin.core.trials import fitting_cues
from eegtwin.evaluate.pipelines.paradigms import erp, speller
from eegtwin.evaluate.stats import mean_interval

_WINDOWS = (1, 2, 3)
_BANDS = ((1, 4), (4, 8), (8, 20))


def ssvep_study(data: Path, folder: Path, length: float) -> Path:
    """Each run is left out in turn. The window starts a second after the cue."""
    lines = ['paradigm = "ssvep"', f"window = [1, {1 + length}]"]
    for first in sorted((data / "ssvep").glob("*_run1_raw.fif")):
        runs = [first.as_posix(), first.as_posix().replace("_run1", "_run2")]
        lines += ["[[subject]]", f'name = "{first.name[:3]}"', f"recordings = {runs!r}"]
    (study := folder / f"ssvep-{length}.toml").write_text("\n".join(lines))
    return study


def show(title: str, scores: xr.DataArray, preset: xr.DataArray) -> None:
    """``scores`` is (subject, pipeline, origin), and ``preset`` (subject, pipeline)."""
    real, twin = (scores.sel(origin=each).to_numpy() for each in ("real", "twin"))
    drawn = preset.sel(pipeline=scores["pipeline"]).mean("subject").to_numpy()
    print(f"\n{title}\n\n| Pipeline | Real | Twins | Preset |\n|---|---|---|---|")
    for name, *means in zip(
        scores["pipeline"].data, real.mean(0), twin.mean(0), drawn, strict=True
    ):
        print(f"| {name} | {' | '.join(f'{each:.3f}' for each in means)} |")
    gaps = (twin - real).mean(axis=1)
    low, high = mean_interval(gaps[:, None]).ravel()
    print(
        f"\nTwins less real: {gaps.mean():+.3f} ({low:+.3f} to {high:+.3f}), each {gaps.round(3)}"
    )
    if len(real) > 2:
        print(f"People against their twins: r = {pearsonr(real.mean(1), twin.mean(1))[0]:.2f}")
    ranks = (spearmanr(real.mean(0), each)[0] for each in (twin.mean(0), drawn))
    print("Rank correlation of the pipelines: twins {:.2f}, preset {:.2f}".format(*ranks))


def _erp_levels(recording: Recording) -> list[float]:
    """µV RMS over the channels: the noise in three bands, and what a target adds."""
    recording = by_flashes(recording)
    cues = fitting_cues(recording, (0, 0.65))
    names = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
    data = 1e6 * recording.data[[recording.channels.names.index(name) for name in names]]
    bins, power = welch(data, recording.sfreq, nperseg=round(2 * recording.sfreq), average="median")
    bands = [np.sqrt(power[:, (bins >= a) & (bins < b)].mean(0).sum() / 2) for a, b in _BANDS]
    data = sosfiltfilt(butter(3, (1, 20), "bandpass", fs=recording.sfreq, output="sos"), data)
    starts = np.rint([cue.onset * recording.sfreq for cue in cues]).astype(int)
    trials = data[:, starts[:, None] + np.arange(round(0.65 * recording.sfreq))].swapaxes(0, 1)
    is_target = np.array([cue.name == "target" for cue in cues])
    # The halves' noises are independent, so their product holds the response alone.
    halves = [
        each.mean(0) - trials[~is_target].mean(0) for each in np.array_split(trials[is_target], 2)
    ]
    return [*bands, np.sqrt(max(np.mean(halves[0] * halves[1]), 0))]


def _ssvep_levels(recording: Recording) -> list[float]:
    """µV: each frequency's peak amplitude and the noise per √Hz, also less the channels' mean."""
    starts = np.rint([(cue.onset + 1) * recording.sfreq for cue in recording.cues]).astype(int)
    trials = 1e6 * recording.data[:, starts[:, None] + np.arange(round(4 * recording.sfreq))]
    labels, found = np.array([cue.name for cue in recording.cues]), []
    for data in (trials, trials - trials.mean(axis=0)):
        bins, power = welch(data, recording.sfreq, nperseg=round(recording.sfreq))
        at = {name: power[:, :, bins == int(name)].mean(axis=(0, 2)) for name in ("13", "17", "21")}
        noise = [np.median(each[labels != name]) for name, each in at.items()]
        own = [np.median(each[labels == name]) for name, each in at.items()]
        found += [*np.sqrt(3 * np.maximum(np.subtract(own, noise), 0)), np.sqrt(np.mean(noise))]
    return found


def levels(data: Path, folder: Path) -> None:
    """What the presets' amplitudes were set by."""
    erp_columns = [*(f"{low}-{high} Hz" for low, high in _BANDS), "Target"]
    ssvep_columns = [
        f"{c}{r}" for r in ("", ", less the mean") for c in ("13", "17", "21", "Noise")
    ]
    for preset, files, measure, columns in (
        ("oddball", "p300/*", _erp_levels, erp_columns),
        ("p300-speller", "speller-2003/*", _erp_levels, erp_columns),
        ("ssvep", "ssvep/*", _ssvep_levels, ssvep_columns),
    ):
        drawn = eegtwin.generate(preset, subjects=12, trials=3 if "speller" in preset else None)
        sides = {
            "real": [measure(eegtwin.read(path)) for path in sorted(data.glob(files))],
            preset: [measure(drawn.recording(name, "train")) for name in drawn.subjects],
        }
        print(f"\n| µV, median (range) | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
        for side, rows in sides.items():
            cells = np.quantile(rows, [0.5, 0, 1], axis=0).T
            print(f"| {side} |", *("{:.2f} ({:.2f} to {:.2f}) |".format(*each) for each in cells))


def ssvep(data: Path, folder: Path) -> None:
    for length in _WINDOWS:
        found = eegtwin.compare(ssvep_study(data, folder, length), rival=False, jobs=-1)
        preset = eegtwin.generate("ssvep", subjects=24, set={"window": [1, 1 + length]})
        names = found.results["pipeline"].data.tolist()
        scores = found.results["score"], eegtwin.run(preset, pipelines=names, jobs=-1)["score"]
        show(f"SSVEP, {length} s: accuracy", *(each.sel(metric="accuracy") for each in scores))


def _detection(title: str, real: Path, preset: str, names: Sequence[str]) -> None:
    found = eegtwin.compare(real, pipelines=list(names), rival=False, jobs=-1)
    drawn = eegtwin.generate(preset, subjects=12, **({"trials": 3} if preset != "oddball" else {}))
    if preset == "oddball":
        scores = eegtwin.run(drawn, pipelines=list(names), jobs=-1)["score"]
    else:  # Flash by flash, as the real speller is scored.
        own = eegtwin.compare(drawn, pipelines=list(names), against="oddball", rival=False, jobs=-1)
        scores = own.results["score"].sel(origin="real")
    show(title, *(each.sel(metric="roc_auc") for each in (found.results["score"], scores)))


def oddball(data: Path, folder: Path) -> None:
    _detection("Oddball: ROC-AUC", data / "p300.toml", "oddball", list(erp.PIPELINES))


def matrix_speller(data: Path, folder: Path) -> None:
    names = [*erp.PIPELINES, *speller.PIPELINES]
    _detection("Speller: ROC-AUC of flashes", data / "speller-2003", "p300-speller", names)
    terms = {"pipelines": list(erp.PIPELINES), "rival": False, "tests": 1, "jobs": -1}
    within = eegtwin.compare(data / "speller-2003", split="within-session", **terms).results
    real, twin = within["score"].sel(metric="roc_auc").mean(["subject", "pipeline"]).to_numpy()
    print(f"Within each day, over the first four pipelines: real {real:.3f}, twins {twin:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", eegtwin.InputWarning)
    parts = {"levels": levels, "ssvep": ssvep, "oddball": oddball, "speller": matrix_speller}
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[2:] or parts:
            parts[part](Path(sys.argv[1]).resolve(), Path(scratch))
