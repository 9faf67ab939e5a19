from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from eegtwin.core.errors import InputError
from eegtwin.evaluate.metrics import mean_squared_error
from eegtwin.evaluate.pipelines.catalogue import find_pipeline
from eegtwin.evaluate.tasks.decoders.continuous import Calibration
from eegtwin.evaluate.tasks.decoders.tracking import fit_tracker, forward_filter
from eegtwin.formats.competitions.targets import targets_from_cues

pytestmark = pytest.mark.filterwarnings("error")


def decode_continuous(pipeline, train, test):
    calibration = Calibration(train)
    return calibration.fit(find_pipeline(pipeline).build()).outputs(calibration.prepare(test))


@pytest.mark.parametrize("sfreq", [pytest.param(100, marks=pytest.mark.slow), 1000])
def test_pipelines_learn_a_planted_effect_from_the_past_alone(learner, its_recording, sfreq):
    calibration = Calibration([its_recording(1, sfreq=sfreq)])
    decoder = calibration.fit(find_pipeline(learner).build())
    test = its_recording(2, count=8, sfreq=sfreq)
    outputs = decoder.outputs(calibration.prepare(test))
    assert outputs.shape == (test.n_samples,)
    assert np.abs(outputs).max() <= 1
    assert mean_squared_error(outputs, targets_from_cues(test)) < 0.15  # 0.5 without skill

    # The output changes on a whole second, so that is where a look ahead would show first.
    for first_changed in (27 * sfreq, 27 * sfreq + 1, 35 * sfreq + 13):
        data = test.data.copy()
        data[:2, first_changed:] *= 1000
        changed = decoder.outputs(calibration.prepare(replace(test, data=data)))
        assert (changed[: first_changed + 1] == outputs[: first_changed + 1]).all()
        assert (changed != outputs).any()

    without_cues = replace(test, events=(), classes=())
    assert (decoder.outputs(calibration.prepare(without_cues)) == outputs).all()


def test_constant_gives_zeros(make_recording):
    outputs = decode_continuous("constant", [make_recording(1, count=15)], make_recording(2))
    assert not outputs.any()


def test_a_tracker_seldom_takes_luck_for_skill():
    random = np.random.default_rng(1)
    trials = np.repeat(np.arange(60), 16)
    gains = []
    for _ in range(100):
        targets = np.outer(random.choice([-1, 1], 60), np.repeat([1.0, 0.0], 8)).ravel()
        evidence = random.normal(size=(len(trials), 3))
        gains.append(fit_tracker(evidence, np.array([0, -1, 1]), targets, trials, 0.5).gain)
    assert np.count_nonzero(gains) <= 5


def test_eog_is_unseen(make_recording):
    def with_eog(seed):
        recording = make_recording(seed)
        channels = replace(recording.channels, kinds=("eeg", "eeg", "eeg", "eeg", "eog", "eog"))
        return replace(recording, channels=channels)

    train, test = with_eog(1), with_eog(2)
    outputs = decode_continuous("csp-lda", [train], test)
    train.data[4:] = test.data[4:] = 0
    assert outputs.any()
    assert (decode_continuous("csp-lda", [train], test) == outputs).all()


def test_recordings_are_joined_by_the_names_of_classes_and_channels(make_recording):
    first, second = make_recording(1, count=8), make_recording(2, count=24)
    second = replace(
        second,
        data=second.data[::-1] + np.float32(1e-3),
        channels=replace(second.channels, names=second.channels.names[::-1]),
        classes=second.classes[::-1],
    )
    test = make_recording(3, count=8)
    outputs = decode_continuous("csp-lda", [first, second], test)
    assert mean_squared_error(outputs, targets_from_cues(test)) < 0.15


def test_csp_lda_learns_from_the_telling_time_after_the_cue(make_recording):
    calibration = Calibration([make_recording(1, count=60, during=(2, 4))])
    fitted = calibration.fit(find_pipeline("csp-lda").build()).model.classifier
    assert fitted[1].interval_ == pytest.approx((2, 4), abs=0.5)


def test_the_forward_filter_matches_a_sum_over_all_paths():
    evidence = np.random.default_rng(1).normal(size=(5, 3))
    moves = np.array([[0.75, 0.125, 0.125], [0.25, 0.75, 0], [0.25, 0, 0.75]])
    expected = np.zeros(3)
    for path in product(range(3), repeat=5):
        prior = [0.5, 0.25, 0.25][path[0]] * moves[path[:-1], path[1:]].prod()
        expected[path[-1]] += prior * np.exp(0.7 * evidence[range(5), path].sum())
    found = forward_filter(evidence, np.array([4.0]), np.array([0.7]))
    assert found[-1, 0] == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda train: {"events": ()}, "no cues"),
        (lambda train: {"events": train.events[:5]}, "usable spells"),
        (lambda train: {"classes": ("left", "right", "foot")}, "same two"),
    ],
)
def test_an_unusable_calibration_is_refused(make_recording, change, complaint):
    train = make_recording(1)
    with pytest.raises(InputError, match=complaint):
        Calibration([replace(train, **change(train))])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda test: {"classes": ("right", "left")}, "one subject's files"),
        (lambda test: {"data": test.data[:, :50]}, "too short"),
    ],
)
def test_an_unusable_test_is_refused(make_recording, change, complaint):
    test = make_recording(2, count=2)
    with pytest.raises(InputError, match=complaint):
        Calibration([make_recording(1)]).prepare(replace(test, **change(test)))
