"""Training on one data set, and testing on another."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import eegtwin
from eegtwin import InputError
from eegtwin.evaluate.planning import TRAININGS, trials_saved

CAP = ["FC3", "C5", "C3", "C1", "CP3", "Cz", "FC4", "C2", "C4", "C6", "CP4"]
EASY = {"rhythm.erd": 0.9, "rhythm.amplitude_uv": 10, "rhythm.fluctuation": 0.2}
VIRTUAL = {"extends": "imagery", "subjects": 5, "seed": 5, **EASY}


@pytest.fixture(scope="module")
def people():
    data = eegtwin.generate("imagery", subjects=2, channels=CAP, sfreq=100, set=EASY)
    return {name: data.recording(name) for name in data.subjects}


def swapped(recording):
    other = {"left": "right", "right": "left"}
    events = tuple(each._replace(name=other.get(each.name, each.name)) for each in recording.events)
    return replace(recording, events=events)


def test_virtual_people_wear_the_cap_and_no_real_label_is_learnt(people):
    terms = {"train_on": VIRTUAL, "pipelines": "aligned-tangent-lr", "window": (0.5, 3.5)}
    plain = eegtwin.run(people, **terms)
    scores = plain.score.sel(metric="accuracy")
    assert scores.min() > 0.75
    assert "5 virtual people" in plain.attrs["trained_on"]
    other = eegtwin.run({name: swapped(each) for name, each in people.items()}, **terms)
    np.testing.assert_allclose(other.score.sel(metric="accuracy"), 1 - scores)


def test_other_recordings_can_be_learnt_from(people):
    others = eegtwin.generate(VIRTUAL, channels=CAP, sfreq=100)
    recorded = {name: others.recording(name) for name in "abc"}
    results = eegtwin.run(people, train_on=recorded, pipelines="aligned-csp-lda", window=(0.5, 3.5))
    assert results.score.sel(metric="accuracy").mean() > 0.7


@pytest.mark.slow
def test_learning_curves_come_in_one_report(people, tmp_path):
    terms = {"pipelines": ["eegnet", "tangent-lr"], "window": (0.5, 3.5)}
    results = eegtwin.run(people, tmp_path, train_on=VIRTUAL, own_trials=[20], **terms)
    curves = results.learning_curve.mean("subject")
    assert (curves.sel(training=TRAININGS[0], own_trials=0) == 0.5).all()
    assert (curves.sel(own_trials=20) > 0.6).all()
    assert "pretraining saves" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_trials_saved_are_read_off_the_curve_of_own_trials():
    counts = np.array([0, 20, 40, 80])
    own = 0.5 + counts / 250 + np.random.default_rng(0).normal(0, 0.01, (9, 1, 1, 4))
    values = np.concatenate([own, own + 30 / 250, own], axis=2)
    coords = {
        "subject": range(9),
        "pipeline": ["p"],
        "training": list(TRAININGS),
        "own_trials": counts,
    }
    saved = trials_saved(xr.DataArray(values, coords, list(coords))).sel(pipeline="p")
    np.testing.assert_allclose(saved.trials_saved, [30, 30, 30, 0], atol=3)
    low, high = saved.trials_saved_interval.sel(own_trials=20)
    assert 20 < low < 30 < high < 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"own_trials": 10}, "go with train_on"),
        ({"train_on": "imagery", "split": "cross-subject"}, "a split of its own"),
        ({"train_on": "imagery", "classes": {"left": "T1", "right": "T2"}}, "the class 'T1'"),
        ({"train_on": VIRTUAL, "own_trials": 55, "pipelines": "mu-lda"}, "10 or more for the test"),
    ],
)
def test_what_cannot_be_transferred_is_refused(people, options, message):
    with pytest.raises(InputError, match=message):
        eegtwin.run(people, window=(0.5, 3.5), **options)
