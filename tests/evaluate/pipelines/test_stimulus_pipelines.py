from dataclasses import replace

import numpy as np
import pytest
from sklearn.svm import SVC

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.core.trials import cut_trials
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.pipelines.catalogue import find_pipeline
from eegtwin.evaluate.pipelines.steps.auditory import BeatAverages, ComponentSvm
from eegtwin.evaluate.pipelines.steps.p300 import target_response
from eegtwin.evaluate.pipelines.windows import Signal, Windows
from eegtwin.evaluate.tasks.decoders.trials import TrialLearner
from eegtwin.evaluate.tasks.speller import SpellerTask
from eegtwin.evaluate.tasks.trials import TrialTask
from eegtwin.formats.memory import usual_window
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.loading import load_scenario

FEW = {"sensors.channels": ["Fz", "FC3", "FC4", "Cz", "Pz", "Oz", "PO7", "PO8"]}


def _sized(trials, **more):
    keys = {"runs": 1, "trials": trials, **more}
    return {f"recordings.{r}.{key}": keys[key] for r in ("train", "test") for key in keys}


def _accuracies(preset, changes, rules, pipelines):
    scenario = load_scenario(preset, FEW | changes)
    train, test = ([record(scenario, 0, name)] for name in ("train", "test"))
    learner, truth = (
        rules.learner(train, scenario.window),
        rules.truth(train, test, scenario.window),
    )
    prepared = learner.prepare(test)
    models = [learner.fit(find_pipeline(name).build()) for name in pipelines]
    return [truth.scores(learner.answers(model, prepared))["accuracy"] for model in models]


@pytest.mark.slow
def test_the_speller_is_read_from_its_p300_alone():
    changes, names = _sized(12, repetitions=8), list(PARADIGMS["p300-speller"].pipelines)
    assert min(_accuracies("p300-speller", changes, SpellerTask(), names)) > 0.5
    changes["p300.amplitude_uv"] = 0
    assert max(_accuracies("p300-speller", changes, SpellerTask(), names)) <= 0.25


@pytest.mark.slow
def test_the_attended_stream_is_read_from_the_attention_gain_alone():
    names = ["beeps-ica-norm", "beeps-rice", "mismatch-ica-norm"]
    for contrast, (low, high) in ((4, (0.7, 1)), (0, (0.33, 0.67))):
        changes = _sized(80) | {"beeps.contrast": contrast, "mismatch.contrast": 2 * contrast}
        assert all(low <= a <= high for a in _accuracies("auditory", changes, TrialTask(), names))


def test_the_target_response_is_freed_of_its_neighbours():
    random = np.random.default_rng(0)
    target, common = random.standard_normal((2, 3, 20))
    starts, is_target = 5 * np.arange(300), random.random(300) < 1 / 6
    data = np.zeros((1, 3, 1520), np.float32)
    for start, hit in zip(starts, is_target, strict=True):
        data[0, :, start : start + 20] += common + hit * target
    channels = Channels(("a", "b", "c"), ("eeg",) * 3, np.full((3, 3), np.nan))
    windows = Windows.sliding(Signal(data, 100), channels, starts, 20)
    np.testing.assert_allclose(target_response(windows, is_target), target, atol=1e-4)


@pytest.fixture(scope="module")
def marked():
    """Trials that are 0, but for 1 at each left beep and 5 at the left deviant."""
    recording = record(load_scenario("auditory", FEW | _sized(8) | {"sfreq": 128}), 0, "train")
    data = np.zeros_like(recording.data)
    trials = cut_trials(replace(recording, data=data), (0, 4))
    for row, beats in enumerate(trials.stimuli):
        for beat in beats:
            size = {"left_beep": 1, "left_deviant": 5}.get(beat.name, 0)
            trials.data[row, :, round(beat.onset * 128) + 10] += size
    return trials


@pytest.mark.parametrize(("mismatch", "expected"), [(False, 1), (True, 4)])
def test_the_averages_tell_standards_from_deviants(marked, mismatch, expected):
    windows = TrialLearner([marked], usual_window(marked)).windows[::-1]
    averages = BeatAverages(mismatch, False, False).fit_transform(windows, marked.labels)
    assert averages.shape == (8, 8, 71 + 63)
    np.testing.assert_allclose(averages[..., 10], expected)
    assert not np.delete(averages[..., :71], 10, axis=2).any()


def test_trials_without_beats_are_refused(marked):
    with pytest.raises(InputError, match="no stream of beeps"):
        TrialLearner([replace(marked, stimuli=None)], usual_window(marked)).fit(
            find_pipeline("beeps-svm").build()
        )


def test_the_svm_is_a_plain_linear_one_and_elimination_keeps_what_matters():
    random = np.random.default_rng(0)
    labels = np.arange(60) % 2
    data = random.standard_normal((60, 20, 10))
    data[:, [3, 11]] += 0.7 * labels[:, None, None]
    plain = SVC(kernel="linear", C=1e6).fit(data.reshape(60, -1), labels)
    np.testing.assert_allclose(
        ComponentSvm().fit(data, labels).decision_function(data),
        plain.decision_function(data.reshape(60, -1)),
        atol=0.01,
    )
    kept = ComponentSvm(eliminate=True).fit(data, labels).kept_
    assert {3, 11} <= set(kept) < set(range(20))
