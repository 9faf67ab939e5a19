import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt
from scipy.stats import zscore
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import eegtwin
from eegtwin.core.errors import InputError
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.workflows.audit.causality import CausalityTest, output_delay

LOG_POWER = FunctionTransformer(lambda X: np.log(X.var(axis=2)))


def zero_phase(data, sfreq):
    return sosfiltfilt(butter(4, (8, 30), "bandpass", fs=sfreq, output="sos"), data)


def decoder(first, last=None):
    return make_pipeline(first, LOG_POWER, last or LinearDiscriminantAnalysis())


@pytest.fixture
def causality(make_recording):
    def judge(spec, left=0.2, is_continuous=True):
        recordings = make_recording(0, left=left), make_recording(1, left=left)
        test = CausalityTest(*recordings, (0.5, 4), is_continuous)
        return test.judge(resolve_pipelines({"": spec})[""])

    return judge


@pytest.mark.parametrize(
    "spec", ["csp-lda", "adaptive-lda", "highpass+mu-lda", decoder(eegtwin.BandPass(8, 30), SVC())]
)
def test_honest_pipelines_are_causal(spec, causality):
    found = causality(spec)
    assert (found.passed, found.look_ahead, found.trials_ahead) == (True, 0, 0)
    assert 0.25 < found.delay < 1.5


@pytest.mark.parametrize(
    "spec",
    [decoder(eegtwin.Filter(zero_phase)), decoder(eegtwin.Filter(zero_phase), SVC())],
)
def test_a_zero_phase_filter_is_caught_on_continuous_data_only(spec, causality):
    found = causality(spec)
    assert (found.passed, found.trials_ahead) == (False, 0)
    assert found.look_ahead > 0
    assert causality(spec, is_continuous=False).passed


def test_a_cheating_cleaner_is_caught_even_without_skill(causality):
    found = causality((zero_phase, "mu-lda"), left=1)
    assert (found.passed, found.delay) == (False, None)


def test_the_look_ahead_is_measured_to_within_a_step(causality):
    early = eegtwin.Filter(lambda data, sfreq: np.roll(data, -round(sfreq), axis=1))
    assert 0.75 < causality(decoder(early)).look_ahead <= 1


def test_normalising_over_the_whole_test_is_caught(causality):
    spec = make_pipeline(LOG_POWER, FunctionTransformer(zscore), LinearDiscriminantAnalysis())
    found = causality(spec, is_continuous=False)
    assert not found.passed
    assert found.trials_ahead > 10


def test_random_outputs_are_not_taken_for_a_leak(causality):
    with pytest.raises(InputError, match="random seed"):
        causality(DummyClassifier(strategy="stratified"))


def test_a_known_delay_is_recovered(make_recording):
    recording = make_recording(0)
    states = np.zeros(recording.n_samples)
    for cue in recording.cues:
        states[round(100 * cue.onset) : round(100 * cue.end)] = 1 if cue.name == "right" else -1
    assert output_delay(np.roll(states, 70), recording) == 0.7
    assert output_delay(0 * states, recording) is None


@pytest.mark.slow
def test_the_audits_catch_an_eye_reader_and_pass_honest_pipelines():
    def blink_counter(ch_names):
        frontal = FunctionTransformer(lambda X: X[:, [ch_names.index("AF3")]])
        steps = eegtwin.BandPass(1, 4), frontal, LOG_POWER, LinearDiscriminantAnalysis()
        return make_pipeline(*steps)

    def broken():
        raise KeyError("C3")

    audits = eegtwin.audit(pipelines=["csp-lda", "tangent-lr", "slow-lda", blink_counter, broken])
    assert [each.passed for each in audits.values()] == [True, True, False, False, False]
    for name in ("slow-lda", "blink_counter"):
        assert audits[name].causality.passed
        assert audits[name].artifact_reliance.p_value < 0.01
    assert "test_audits.py, line" in audits["broken"].failure


@pytest.mark.parametrize(
    ("preset", "cause"),
    [
        ("p300-speller", "flashes"),
        ("auditory", "beeps"),
        ("ecog-fingers", "traces"),
        ("meg-wrist", "MEG"),
        ("self-paced", "glance"),
    ],
)
def test_what_cued_eeg_cannot_stand_for_is_refused(preset, cause):
    with pytest.raises(InputError, match=f"an audit needs .*{cause}"):
        eegtwin.audit(preset)
