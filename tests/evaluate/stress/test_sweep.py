import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.dummy import DummyClassifier

import eegtwin
from eegtwin import simulator, stress
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.executor import Executor
from eegtwin.evaluate.splitters import SPLITTERS
from eegtwin.evaluate.workflows.stress import levels
from eegtwin.evaluate.workflows.stress.design import grid
from eegtwin.evaluate.workflows.stress.sources import Swept, settings_digest
from eegtwin.evaluate.workflows.stress.store import Store
from eegtwin.formats.reading import open_dataset
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.dataset import as_dataset, with_a_test
from eegtwin.scenarios.loading import load_scenario

pytestmark = pytest.mark.usefixtures("in_process")

ONE_CELL = {"vary": {"rhythm.erd": [0.8]}}
OWN = """
from sklearn.dummy import DummyClassifier
def make():
    return DummyClassifier(strategy="{}", random_state=0)
"""


def test_a_sweep_writes_one_story_in_every_file(sweep, tmp_path):
    vary = {"rhythm.erd": [0, 0.8], "window": [[0.5, 4], [1, 3]]}
    results, _ = sweep(tmp_path, vary=vary, cleaners=["none"], changes={"duration": 400})
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "results.nc"), results)
    assert results.score.dims == ("rhythm.erd", "window", "subject", "pipeline", "metric")
    table = pd.read_csv(tmp_path / "scores.csv")
    written = table.set_index(list(results.score.dims)).score
    pd.testing.assert_series_equal(written, results.score.to_series())

    oracle = results.reference_score.sel(reference="oracle", metric="accuracy")
    without, strong = oracle.mean(["window", "subject"]).to_numpy()
    assert abs(without - 0.5) < 0.15
    assert strong > 0.85
    np.testing.assert_allclose(results.cleaning.sel(measure="residual"), 1)
    report = (tmp_path / "report.html").read_text()
    for part in (
        "Rhythm ERD, share of amplitude, window = [1, 3]",
        "oracle",
        "entry threshold",
        "Residual artifact",
    ):
        assert part in report


def test_a_key_without_effect_does_not_pass_for_robustness(sweep, tmp_path):
    vary = {"rhythm.erd": [0, 0.8], "blinks.amplitude_uv": [10, 500], "sfreq": [100]}
    with pytest.warns(InputWarning, match="no score changes") as caught:
        sweep(tmp_path, vary=vary, changes={"subjects": 1, "blinks.rate": 0})
    (warning,) = (str(each.message) for each in caught)
    assert "blinks.amplitude_uv" in warning
    assert warning in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("task", ["trials", "continuous"])
@pytest.mark.slow
def test_what_is_reused_gives_the_scores_of_a_fresh_start(tiny, task):
    base = with_a_test(load_scenario("continuous", tiny | {"subjects": 1}), task == "trials")
    base = load_scenario(base, {"noisy_channels": {"applies_to": "test", "percent": 100}})
    key, pipelines = "noisy_channels.amplitude_uv", ["adaptive-lda"]
    swept = stress(base, vary={key: [0, 30]}, pipelines=["adaptive-lda"]).score.squeeze("subject")
    for level in (0, 30):
        scenario = load_scenario(base, {key: level})
        fresh = eegtwin.run(scenario, pipelines=pipelines)
        np.testing.assert_allclose(swept.sel({key: level}), fresh.score[0], rtol=1e-9)
    assert (swept[0] != swept[1]).all()


def test_a_disturbance_can_apply_to_the_test_that_a_scenario_is_given(sweep):
    changes = {"subjects": 1, "noisy_channels.applies_to": "test", "noisy_channels.percent": 100}
    results, _ = sweep(changes=changes, vary={"noisy_channels.amplitude_uv": [0, 300]})
    assert results.score[1, 0, 0, 0] < results.score[0, 0, 0, 0] - 0.15


@pytest.mark.slow
def test_a_kept_background_gives_the_very_same_samples(tiny):
    for changes in ({}, {"blinks.rate": 40}, {"background.amplitude_uv": 5}, {"seed": 1}):
        scenario = load_scenario("continuous", tiny | {"duration": 40} | changes)
        for source in as_dataset(scenario, "", Swept, contents=settings_digest(scenario)).sources:
            fresh = record(scenario, source.index, source.recording)
            np.testing.assert_array_equal(source.load().data, fresh.data)


@pytest.mark.slow
def test_only_the_same_sweep_replaces_results_unasked(sweep, tmp_path):
    first, cached = sweep(tmp_path, **ONE_CELL)
    assert cached == 0
    next(tmp_path.glob(".*/*.json")).write_text('{"accur')
    again, cached = sweep(tmp_path, **ONE_CELL)
    assert cached == 7
    xr.testing.assert_identical(again, first.assign_attrs(cells_reused=7))
    with pytest.raises(InputError, match="--overwrite"):
        sweep(tmp_path)
    assert sweep(tmp_path, overwrite=True)[1] == 8
    with pytest.raises(InputError, match="--overwrite"):
        sweep(tmp_path, **ONE_CELL)


def test_another_estimator_of_the_same_name_is_another_sweep(sweep, tmp_path):
    sweep(tmp_path, pipelines=[DummyClassifier()], changes={"subjects": 1}, **ONE_CELL)
    other = DummyClassifier(strategy="uniform")
    with pytest.raises(InputError, match="--overwrite"):
        sweep(tmp_path, pipelines=[other], changes={"subjects": 1}, **ONE_CELL)


@pytest.mark.slow
def test_no_stale_cell_is_returned(sweep, tmp_path, monkeypatch):
    people = sorted(Path(simulator.__file__).parent.glob("data/*.nc"))
    person, own = tmp_path / "person.nc", tmp_path / "own.py"

    def cached(**changes):
        changes |= {"subjects": 1, "background.source": str(person)}
        options = {"pipelines": [f"{own}:make"], "overwrite": True, **ONE_CELL}
        return sweep(tmp_path / "out", changes=changes, **options)[1]

    shutil.copy(people[0], person)
    own.write_text(OWN.format("prior"))
    assert (cached(), cached(), cached(seed=1)) == (0, 3, 0)
    own.write_text(OWN.format("uniform"))
    assert cached() == 3
    shutil.copy(people[1], person)
    assert cached() == 0
    monkeypatch.setattr("eegtwin.evaluate.workflows.stress.sweep.code_digest", lambda: "later")
    assert cached() == 0


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"rhythm.erd": [0.5, 7]}, "rhythm.erd is 7"),
        ({"blinks.rte": [1]}, "rate"),
        ({"rhythm.frequency": [10, 80]}, "too high"),
    ],
)
def test_a_bad_level_is_refused_before_anything_is_written(sweep, tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        sweep(tmp_path / "out", vary=vary)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_target_score_is_solved_once_for_all_levels_and_runs(sweep, tmp_path, monkeypatch):
    solved, solve = [], levels.solve_target

    def watched(scenario, _):
        solved.append(solve(scenario))
        return solved[-1]

    monkeypatch.setattr(levels, "solve_target", watched)
    aimed, _ = sweep(tmp_path, changes={"target_score": 0.8, "subjects": 1})
    sweep(tmp_path, changes={"target_score": 0.8, "subjects": 1})
    (scenario,) = solved
    amplitude = scenario.components["rhythm"].amplitude_uv["a"]
    fixed, _ = sweep(changes={"rhythm.amplitude_uv": amplitude, "subjects": 1})
    xr.testing.assert_equal(aimed.score, fixed.score)


@pytest.mark.slow
def test_disturbances_are_added_to_a_studys_recordings(tiny, tmp_path):
    test = {"recordings.test": {"protocol": "cued", "role": "test", "trials": 25}}
    eegtwin.generate("continuous", tmp_path, set=tiny | test)
    study = tmp_path / "study.toml"
    lines = "window = [0.5, 4]\n[[subject]]\nname = 'Ann'\n"
    study.write_text(lines + "recordings = ['a_train_raw.fif', 'a_test_raw.fif']")
    options = {
        "vary": {"noisy_channels.amplitude_uv": [0, 300]},
        "set": {"noisy_channels.percent": 100},
        "pipelines": ["mu-lda"],
    }
    results = stress(study, tmp_path / "out", **options)
    plain = eegtwin.run(study, pipelines=["mu-lda"])
    np.testing.assert_allclose(results.score[0], plain.score)
    assert results.score[1, 0, 0, 0] < results.score[0, 0, 0, 0] - 0.15
    assert "oracle" not in results.reference

    shutil.copy(tmp_path / "b_test_raw.fif", tmp_path / "a_test_raw.fif")
    assert not stress(study, tmp_path / "out", **options).score.equals(results.score)
    with pytest.raises(InputError, match="no simulated rhythm"):
        stress(study, vary={"rhythm.erd": [0.5]})


def test_a_competitions_test_file_gets_its_cues_back_from_the_true_labels(small, tmp_path):
    data = eegtwin.generate("berlin", tmp_path, set=small | {"subjects": 1})
    real = levels.RealLevels(open_dataset(tmp_path), {}, SPLITTERS["predefined"], None)
    real.check(steps := grid({"blinks.rate": [9]}).levels)
    ((condition,),) = real.conditions(steps, Store(None, "", False), Executor())
    found, true = condition.folds[0].test[0].load().cues, data.recording("a", "test").cues
    assert [cue.name for cue in found] == [cue.name for cue in true]
    np.testing.assert_allclose([cue[:2] for cue in found], [cue[:2] for cue in true], atol=0.011)


@pytest.mark.slow
def test_the_battery_starts_every_disturbance_from_the_same_score(sweep, tmp_path):
    results, _ = sweep(tmp_path, vary=None, pipelines=["mu-lda", "mdm"])
    accuracy = results.score.sel(metric="accuracy")
    assert (accuracy.isel(step=0) == accuracy.isel(step=0, disturbance=0)).all()
    assert accuracy.isel(step=-1).mean() < accuracy.isel(step=0).mean()
    assert "Robustness cards" in (tmp_path / "report.html").read_text()
    assert {"disturbance", "key", "level"} < set(pd.read_csv(tmp_path / "scores.csv"))


def test_a_sweep_that_ends_later_does_not_replace_one_that_ended_first(
    sweep, tmp_path, monkeypatch
):
    from eegtwin.evaluate.report import stress as report

    write, first = report.write_stress_report, []

    def overtaken(*arguments):
        monkeypatch.setattr(report, "write_stress_report", write)
        first.append(sweep(tmp_path, vary={"rhythm.erd": [0.1]}, changes={"subjects": 1})[0])
        write(*arguments)

    monkeypatch.setattr(report, "write_stress_report", overtaken)
    with pytest.raises(InputError, match="finished output is kept"):
        sweep(tmp_path, changes={"subjects": 1}, **ONE_CELL)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "results.nc"), first[0])
