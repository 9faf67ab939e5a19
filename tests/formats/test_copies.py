"""A trial that a study has twice is never scored."""

import shutil
from functools import partial

import numpy as np
import pytest

import eegtwin
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event

EVENTS = tuple(Event(1.0 + 3 * i, 2.0, ("left", "right")[i % 2]) for i in range(20))
VERBS = {
    "run": partial(eegtwin.run, pipelines=["csp-lda"]),
    "compare": partial(eegtwin.compare, pipelines=["mu-lda", "csp-lda", "mdm"]),
    "stress": partial(eegtwin.stress, vary={"blinks.rate": [0, 20]}, pipelines=["csp-lda"]),
}


def noise(seed):
    return 20e-6 * np.random.default_rng(seed).standard_normal((3, 6200), np.float32)


@pytest.fixture
def save(make_stream, write):
    def save_one(name, data, labels=("C3", "Cz", "C4"), layout="fif", events=EVENTS):
        return write(layout, make_stream(labels, data=data, events=events), subject=name)

    return save_one


def study(**roles):
    lists = [f"{role} = {[path.name for path in paths]}" for role, paths in roles.items()]
    path = next(iter(roles.values()))[0].with_name("study.toml")
    path.write_text("\n".join(["window = [0.5, 2]", "[[subject]]", 'name = "s"', *lists]))
    return path


@pytest.mark.parametrize("verb", VERBS)
def test_a_copy_of_a_training_file_is_no_test(verb, save, tmp_path):
    first = save("a", noise(0))
    copy = shutil.copy(first, tmp_path / "copy_raw.fif")
    with pytest.raises(InputError, match=r"copy_raw.fif: 20 of its 20 trials .* a_train_raw.fif"):
        VERBS[verb](study(train=[first], test=[copy]))


def test_a_twin_is_not_fitted_to_a_file_and_its_copy(save, tmp_path):
    files = [save("a", noise(0)), save("b", noise(1)), save("c", noise(0))]
    with pytest.raises(InputError, match=r"c_train_raw.fif: .* also in a_train_raw.fif"):
        eegtwin.fit(study(recordings=files), tmp_path / "twins")


def test_an_overlap_shows_at_another_time_in_another_format_and_channel_order(save):
    overlapping = np.hstack([noise(0)[:, 4500:], noise(1)[:, 1700:]])
    files = [save("a", noise(0)), save("b", overlapping[::-1], ("C4", "Cz", "C3"), "numpy")]
    with pytest.raises(InputError, match="5 of its 20 trials"):
        VERBS["run"](study(recordings=files))


def test_files_may_share_samples_outside_their_trials(save):
    other = np.hstack([noise(0)[:, :150], noise(1)[:, 150:]])
    scores = VERBS["run"](study(train=[save("a", noise(0))], test=[save("b", other)]))
    assert scores.n_trials.item() == 20


def test_a_file_that_holds_a_run_twice_is_not_cross_validated(save):
    merged = save("a", np.tile(noise(0)[:, :3000], 3))
    with pytest.raises(InputError, match="10 of its 20 trials repeat others"):
        VERBS["run"](study(recordings=[merged]))


def test_cues_that_are_marked_twice_count_once(save):
    train = [save("a", noise(0))]
    clean = VERBS["run"](study(train=train, test=[save("b", noise(1))]))
    doubled = save("c", noise(1), events=tuple(sorted(EVENTS + EVENTS[:7])))
    with pytest.warns(InputWarning, match="repeat another at the same sample: 7"):
        found = VERBS["run"](study(train=train, test=[doubled]))
    assert found.n_trials.item() == 20
    np.testing.assert_array_equal(found.score, clean.score)
