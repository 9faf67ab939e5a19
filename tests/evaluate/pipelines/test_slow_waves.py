"""The self-paced and MEG pipelines, their presets, and twins of short evoked epochs."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from support import decode_trials, folds_of, read_trials

import eegtwin
from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError
from eegtwin.core.trials import cut_trials
from eegtwin.evaluate.pipelines.models.self_tuning import RegularisedLDA
from eegtwin.evaluate.pipelines.steps.slow_waves import Whitened, smoothing_weights
from eegtwin.evaluate.workflows.twinning import for_twins
from eegtwin.formats.reading import open_dataset
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.twins.fitting import write_twin

SMALL = {"sensors.channels": ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "O1"]}
OFF = {"evoked.contrast": 0, "rhythm.erd": 0}


def accuracy(pipeline, train, test):
    return np.mean(decode_trials(pipeline, train, test) == test.labels)


def trials_of(scenario, train="train"):
    return [cut_trials(record(scenario, 0, name), scenario.window) for name in (train, "test")]


def test_the_low_pass_keeps_offsets_never_overshoots_and_has_its_cutoff():
    weights = smoothing_weights(200, 100, 5, np.arange(200))
    assert np.full(200, 300.0) @ weights == pytest.approx(300)
    assert (np.diff((np.arange(200) > 90) @ weights) > -1e-12).all()
    wave = np.cos(2 * np.pi * 5 * np.arange(200) / 100)
    assert (wave @ weights)[100] == pytest.approx(0.5**0.5, abs=0.01)


def test_whitening_undoes_mixing_in_space_and_time():
    random = np.random.default_rng(0)
    data = random.normal(size=(3, 3)) @ random.normal(size=(4000, 3, 4)).cumsum(axis=2)
    covariance = np.cov(Whitened(0).fit_transform(data).T)
    assert covariance == pytest.approx(np.eye(12), abs=0.08)


@pytest.mark.parametrize("features", [5, 120])
def test_regularised_lda_agrees_with_scikit_learn_at_the_same_ridge(features):
    random = np.random.default_rng(0)
    y = np.repeat([0, 1, 2], [20, 30, 40])
    X = random.normal(size=(90, features)).cumsum(axis=1) + random.normal(size=(3, features))[y]
    ours = RegularisedLDA().fit(X, y)
    theirs = LinearDiscriminantAnalysis("lsqr", ours.ridge_ / (1 + ours.ridge_)).fit(X, y)
    weights = theirs.coef_.T - theirs.coef_.T.mean(axis=1, keepdims=True)
    assert ours.weights_ * (1 + ours.ridge_) == pytest.approx(weights, abs=1e-6)


@pytest.mark.parametrize("preset", ["self-paced", "self-paced-2001"])
def test_the_hand_is_decoded_only_with_the_effect_on(preset):
    on, off = (trials_of(load_scenario(preset, SMALL | each)) for each in ({}, OFF))
    assert accuracy("cssd-perceptron", *on) > 0.66
    assert accuracy("cssd-perceptron", *off) == pytest.approx(0.5, abs=0.15)


def test_evidence_counts_from_the_cue_and_other_tasks_are_refused(tmp_path):
    dataset = for_twins(Dataset(tmp_path, (), "evidence", (-3, 6)))
    assert (dataset.task, dataset.window) == ("trials", (0, 6))
    for task in ("speller", "traces"):
        with pytest.raises(InputError, match=f"the task '{task}'"):
            for_twins(replace(dataset, task=task))


@pytest.mark.slow
def test_a_twin_keeps_the_paradigm_and_its_report_shows_the_response(tmp_path):
    eegtwin.generate("self-paced", tmp_path / "data", set=SMALL, subjects=1)
    (path,) = eegtwin.fit(tmp_path / "data", tmp_path / "twins").twins.values()
    twin = load_scenario(path)
    assert (twin.paradigm, twin.pace) == ("self-paced", 1)
    assert "Mean response, twin" in (tmp_path / "twins" / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_twin_recovers_the_offsets_of_its_epochs(tmp_path):
    scenario = load_scenario("self-paced", SMALL)
    train = trials_of(scenario)[0]
    random = np.random.default_rng(0)
    levels = random.normal(size=(316, 8)) @ random.normal(0, 20e-6, (8, 8))
    train = replace(train, data=(train.data + levels[..., None]).astype(np.float32))
    twin = write_twin(tmp_path / "twin.nc", [train], scenario.window, subject="a")
    real, made = (
        np.cov(each.data.mean(axis=2).T) for each in (train, trials_of(twin, "train1")[0])
    )
    assert np.linalg.norm(made - real) < 0.25 * np.linalg.norm(real)


REAL = [("self-paced", "cssd-perceptron", 0.8), ("meg-wrist.toml", "lowpass-rlda", 0.62)]


def real_trials(path):
    dataset = open_dataset(path)
    split = folds_of(dataset)[0]
    return read_trials(split.train, dataset), read_trials(split.test, dataset), dataset.window


@pytest.mark.slow
@pytest.mark.parametrize(("name", "pipeline", "aim"), REAL)
def test_real_recordings_are_decoded_near_the_published_level(real_data, name, pipeline, aim):
    train, test, _ = real_trials(real_data / name)
    assert accuracy(pipeline, train, test) >= aim


@pytest.mark.slow
@pytest.mark.parametrize(("name", "pipeline"), [row[:2] for row in REAL])
def test_a_twin_of_shuffled_labels_is_at_chance(real_data, tmp_path, name, pipeline):
    train, _, window = real_trials(real_data / name)
    shuffled = replace(train, labels=np.random.default_rng(0).permutation(train.labels))
    twin = write_twin(tmp_path / "twin.nc", [shuffled], window, subject="a")
    score = accuracy(pipeline, *trials_of(twin, "train1"))
    print(name, score)
    assert score == pytest.approx(1 / len(set(train.labels)), abs=0.09)
