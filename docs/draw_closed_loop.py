"""Draws docs/images/closed-loop.png, and prints its scores."""

import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.report.figures.style import FAINT, INK, MUTED, SHADE, TWIN
from eegtwin.evaluate.workflows.cursor import game
from eegtwin.evaluate.workflows.cursor.cursor import Experiment
from eegtwin.scenarios.loading import load_scenario

PIPELINE = "csp-lda"
DELAYS = (0.0, 0.5, 1.0)


def measure():
    """Each subject's runs."""
    scenario = load_scenario("berlin")
    experiment = Experiment(scenario, resolve_pipelines(PIPELINE), 20, DELAYS)
    start = time.process_time()
    subjects = [experiment.runs(index) for index in range(scenario.subjects)]
    simulated = sum(
        len(trial.directions) * step + game.PAUSE
        for runs in subjects
        for trials, step in (runs[PIPELINE, delay] for delay in DELAYS)
        for trial in trials
    )
    print(f"{simulated:.0f} s of steering took {time.process_time() - start:.0f} s of CPU time")
    return subjects


def draw(subjects):
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    *panels, summary = figure.subplots(1, 3)
    for axes, delay in zip(panels, (DELAYS[0], DELAYS[-1]), strict=True):
        trials, step = subjects[0][PIPELINE, delay]
        for centre in game.TARGETS:
            axes.axhspan(centre - game.RADIUS, centre + game.RADIUS, color=SHADE)
        for trial in trials:
            times, colour = step * np.arange(len(trial.path)), TWIN if trial.is_hit else MUTED
            axes.plot(times, trial.path, color=colour, lw=0.9, ls="-" if trial.is_hit else ":")
            axes.plot(times[-1], trial.path[-1], "o" if trial.is_hit else "x", color=colour, ms=4)
        hits = sum(trial.is_hit for trial in trials)
        axes.set(xlabel="Time (s)", ylabel="Cursor", xlim=(0, 15.4), ylim=(-1.55, 1.55))
        axes.set_title(f"Subject a, delay {delay:g} s: {hits} hits (dots) of 20", fontsize=10)
    for name, colour in ((PIPELINE, TWIN), ("random", INK)):
        scores = np.array([[game.scores(*runs[name, d]) for d in DELAYS] for runs in subjects])
        print(name, game.METRICS, np.nanmean(scores, axis=0).round(2), scores[..., 0], sep="\n")
        if name == PIPELINE:
            summary.plot(DELAYS, scores[..., 0].T, color=FAINT, lw=0.9)
        summary.plot(DELAYS, scores[..., 0].mean(axis=0), "o-", color=colour, lw=2, label=name)
    summary.set(xlabel="Added delay (s)", ylabel="Hit rate", xticks=DELAYS, ylim=(-0.03, 1.03))
    summary.set_title("Means, and each subject in grey", fontsize=10)
    summary.legend(frameon=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).parent / "images" / "closed-loop.png", dpi=110)


if __name__ == "__main__":
    draw(measure())
