from dataclasses import replace

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from support import evaluated

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.trials import cut_trials
from eegtwin.evaluate.cleaners.catalogue import CLEANERS
from eegtwin.evaluate.cleaners.scoring import CLEANING_METRICS, score_cleaner
from eegtwin.evaluate.methods import resolve_cleaners, resolve_pipelines
from eegtwin.formats.channels import channels_from_labels

WINDOW = (0.5, 4.0)
NAMES = ["C3", "C4", "Cz", "Pz", "F7", "F8", "vEOG"]
SPREAD = np.array([0.2, 0.2, 0.3, 0.1, 0.6, 0.6, 1.0])


@pytest.fixture
def pair(make_recording):
    def make(seed):
        """A recording with an artifact of known spread, which the last channel shows alone."""
        brain = make_recording(seed)
        data = np.vstack([brain.data, np.zeros(brain.n_samples, np.float32)])
        clean = replace(brain, data=data, channels=channels_from_labels(NAMES))
        artifact = 1e-4 * np.random.default_rng(seed).laplace(size=brain.n_samples)
        return replace(clean, data=(data + np.outer(SPREAD, artifact)).astype(np.float32)), clean

    return make


def scores(spec, pair, prepare=lambda recording: recording):
    train, test, clean = map(prepare, (pair(0)[0], *pair(1)))
    found = score_cleaner(resolve_cleaners({"": spec})[""], [train], test, clean, WINDOW)
    assert list(found) == list(CLEANING_METRICS)
    return [found[name] for name in ("residual", "distortion", "erd_preserved")]


@pytest.mark.parametrize("prepare", [lambda each: each, lambda each: cut_trials(each, (0, 4))])
def test_nothing_perfection_and_wiping_are_scored_rightly(pair, prepare):
    def perfect(X):
        return X - SPREAD[:, None] * X[:, -1:]

    residual, distortion, erd = scores("none", pair, prepare)
    assert (residual, distortion) == (1, 0)
    assert erd < 0.5
    assert scores(perfect, pair, prepare) == pytest.approx([0, 0, 1], abs=1e-4)
    assert scores(lambda X: 0 * X, pair, prepare) == pytest.approx([0, 1, 0], abs=1e-4)
    halved = scores(lambda X: X[:, :-1] / 2, pair, prepare)
    assert halved == pytest.approx([0.5, 0.5, erd], abs=1e-4)


def test_without_artifacts_there_is_no_residual(pair):
    clean = pair(0)[1]
    found = score_cleaner(CLEANERS["none"], [clean], clean, clean, WINDOW)
    assert np.isnan(found["residual"])
    assert found["erd_preserved"] == 1


def test_regression_and_ica_remove_a_known_artifact(pair):
    assert scores("eog-regression", pair) == pytest.approx([0, 0, 1], abs=0.02)
    residual, _, erd = scores("ica", pair)
    assert residual < 0.05
    assert erd > 0.8


def test_without_eog_the_frontal_channels_stand_in_and_a_warning_says_so(pair):
    def keeping(count):
        channels = channels_from_labels(NAMES[:count])
        return lambda each: replace(each, data=each.data[:count], channels=channels)

    with pytest.warns(InputWarning, match="takes the eyes from F7, F8"):
        residual, distortion, _ = scores("eog-regression", pair, keeping(6))
    assert residual < 0.05 < distortion
    with pytest.raises(InputError, match="no EOG channel"):
        scores("eog-regression", pair, keeping(4))


@pytest.mark.parametrize("name", CLEANERS)
def test_cleaners_are_causal(name, pair):
    recording = pair(0)[0]
    data = recording.data[None]
    cleaning = CLEANERS[name].build().fit(data, recording.channels, recording.sfreq)
    past = cleaning.transform(data[..., :500])
    np.testing.assert_allclose(cleaning.transform(data)[..., :500], past, atol=1e-9)


def test_only_the_cleaner_sees_the_eog_and_only_it_misses_it(pair):
    seen = {}

    def cleaner(X, ch_types):
        seen["cleaner"] = ch_types
        return X

    def make(ch_types):
        seen["pipeline"] = ch_types
        return DummyClassifier()

    train, test = pair(0)[0], pair(1)[0]
    test.data[-1] = np.nan
    pipelines = resolve_pipelines({"cleaned": (cleaner, make), "plain": "mu-lda"})
    scored = evaluated(pipelines, [train], [test], window=WINDOW)
    assert seen == {"cleaner": ["eeg"] * 6 + ["eog"], "pipeline": ["eeg"] * 6}
    assert list(scored.failures) == ["cleaned"]
    assert "vEOG" in scored.failures["cleaned"]
