"""Folds across sessions and people, and that every command splits and scores a study alike."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import eegtwin
from eegtwin import InputError, InputWarning
from eegtwin.core.trials import with_channels
from eegtwin.formats.channels import channels_from_labels

SITES = channels_from_labels(["C3", "C4", "Cz", "FC3", "FC4", "Pz"])
WINDOW = (0.5, 3.5)
TERMS = {"classes": ["left", "right"], "window": WINDOW}
ADAPTIVE = """
import numpy as np
from sklearn.base import BaseEstimator

class Counting(BaseEstimator):
    "Answers with the first class in its first test, and with the second ever after."

    def fit(self, X, y):
        self.classes_, self.tests_ = np.unique(y), 0
        return self

    def predict(self, X):
        self.tests_ += 1
        return np.full(len(X), self.classes_[int(self.tests_ > 1)])
"""


@pytest.fixture(scope="module")
def people(make_recording):
    """Three people with three sessions each, of which each has gains of its own."""

    def session(seed):
        recording = make_recording(seed, count=15, left=0.6)
        gains = np.random.default_rng(seed).lognormal(0, 0.4, (6, 1)).astype(np.float32)
        return replace(recording, data=recording.data * gains, channels=SITES)

    return {name: [session(3 * at + n) for n in range(3)] for at, name in enumerate("xyz")}


@pytest.fixture(scope="module")
def study(people, tmp_path_factory):
    """One person with two test files, one with files left out in turn, one with a single file."""
    folder = tmp_path_factory.mktemp("study")
    for name, sessions in people.items():
        for number, recording in enumerate(sessions):
            recording.to_mne().save(folder / f"{name}{number}_raw.fif", verbose="error")
    (folder / "adaptive.py").write_text(ADAPTIVE)
    (folder / "study.toml").write_text(
        """
        window = [0.5, 3.5]
        subject = [
            { name = "x", train = "x0_raw.fif", test = ["x1_raw.fif", "x2_raw.fif"] },
            { name = "y", recordings = ["y0_raw.fif", "y1_raw.fif"] },
            { name = "z", recordings = "z0_raw.fif" },
        ]
        """
    )
    return folder / "study.toml"


def witness(log):
    class Witness(DummyClassifier):
        def fit(self, X, y, subject, session):
            self.learnt_ = sorted(set(zip(subject.tolist(), session.tolist(), strict=True)))
            self.size_ = len(X)
            return super().fit(X, y)

        def predict(self, X, subject, session):
            tested = sorted(set(zip(subject.tolist(), session.tolist(), strict=True)))
            log.append((self.learnt_, self.size_, tested, len(X)))
            return super().predict(X)

    return Witness()


@pytest.mark.parametrize("in_a_pipeline", [False, True])
def test_each_split_trains_and_tests_on_what_it_says(people, in_a_pipeline):
    def folds(split):
        method = witness(log := [])
        method = make_pipeline(FunctionTransformer(), method) if in_a_pipeline else method
        eegtwin.run(people, pipelines=[method], split=split, **TERMS)
        return log

    one, two, three = ([("x", session)] for session in "123")
    assert folds("within-session")[:6] == [(one, 12, one, 3)] * 5 + [(two, 12, two, 3)]
    assert folds("cross-session")[:2] == [(two + three, 30, one, 15), (one + three, 30, two, 15)]
    others = [(name, session) for name in "yz" for session in "123"]
    assert folds("cross-subject")[:3] == [(others, 90, own, 15) for own in (one, two, three)]


def test_a_study_file_says_which_files_are_one_session(study):
    text = study.read_text().replace('"x1_raw.fif"', '{ file = "x1_raw.fif", session = "late" }')
    text = text.replace('"x2_raw.fif"', '{ file = "x2_raw.fif", session = "late" }')
    (changed := study.with_name("sessions.toml")).write_text(text)
    eegtwin.run(changed, pipelines=[witness(log := [])])
    assert log[0] == ([("x", "1")], 15, [("x", "late")], 30)
    with pytest.raises(InputError, match="subject z: there is one session"):
        eegtwin.run(changed, split="cross-session")


@pytest.mark.parametrize("pipeline", ["aligned-tangent-lr", "aligned-csp-lda"])
def test_the_left_out_persons_labels_reach_no_training(people, pipeline, tmp_path):
    def answers(data, out):
        options = {"pipelines": [pipeline], "split": "cross-subject", **TERMS}
        results = eegtwin.run(data, out, **options)
        files = (out / "submissions" / pipeline / f"Result_{name}.txt" for name in "xy")
        return results, *(file.read_text() for file in files)

    def relabelled(recording):
        names = np.random.default_rng(0).choice(["left", "right"], 15, p=[0.8, 0.2]).tolist()
        events = (cue._replace(name=name) for cue, name in zip(recording.cues, names, strict=True))
        return replace(recording, events=tuple(events))

    results, own, other = answers(people, tmp_path / "true")
    _, own_again, other_again = answers(
        people | {"x": list(map(relabelled, people["x"]))}, tmp_path / "wrong"
    )
    assert own_again == own
    assert other_again != other
    assert results["uses_unlabelled_test"].item()
    assert "Uses the test signal" in (tmp_path / "true/report.html").read_text()


def test_alignment_carries_a_decoder_across_changes_of_gain(people):
    pipelines = ["aligned-tangent-lr", "aligned-csp-lda", "tangent-lr"]
    results = eegtwin.run(people, pipelines=pipelines, split="cross-subject", **TERMS)
    *aligned, plain = results["score"].sel(metric="accuracy").mean("subject").to_numpy()
    assert min(aligned) > max(plain + 0.1, 0.85)
    assert results["uses_unlabelled_test"].to_numpy().tolist() == [True, True, False]


def test_people_with_other_channels_and_rates_are_brought_together(people, make_recording):
    fast = replace(make_recording(20, count=15, left=0.6, sfreq=250.0), channels=SITES)
    data = people | {"w": with_channels(fast, SITES.names[:5])}
    with pytest.warns(InputWarning) as caught:
        results = eegtwin.run(data, pipelines=["aligned-csp-lda"], split="cross-subject", **TERMS)
    said = " ".join(str(each.message) for each in caught)
    assert "Pz is absent" in said
    assert "resampled to 100 Hz" in said
    assert results["score"].sel(metric="accuracy").min() > 0.75


def test_one_recording_under_two_names_is_refused_across_people(people):
    with pytest.raises(InputError, match="sample for sample"):
        eegtwin.run(people | {"w": people["x"][0]}, split="cross-subject", **TERMS)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eegtwin.InputWarning")
@pytest.mark.parametrize("split", ["predefined", "within-session", "cross-subject"])
def test_run_stress_and_compare_give_the_same_real_scores(study, split):
    pipelines = ["adaptive-lda", "mu-lda", f"{study.parent / 'adaptive.py'}:Counting"]
    options = {"pipelines": pipelines, "split": split}
    ran = eegtwin.run(study, **options)["score"]
    vary = {"noisy_channels.amplitude_uv": [0, 300]}
    swept = eegtwin.stress(study, vary=vary, set={"noisy_channels.percent": 100}, **options)[
        "score"
    ]
    compared = eegtwin.compare(study, tests=1, rival=False, **options).results["score"]
    assert ran.notnull().all()
    np.testing.assert_allclose(swept[0], ran, rtol=1e-12)
    np.testing.assert_allclose(compared.sel(origin="real"), ran, rtol=1e-12)
    assert not np.allclose(swept[1], ran)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eegtwin.InputWarning")
def test_every_test_starts_from_the_model_as_training_left_it(people, study):
    seen = []

    class Adapting(ClassifierMixin, BaseEstimator):
        def fit(self, X, y):
            self.classes_, self.tests_ = np.unique(y), 0
            return self

        def predict(self, X):
            seen.append(self.tests_)
            self.tests_ += 1
            return np.full(len(X), self.classes_[0])

    eegtwin.compare(study, pipelines=[Adapting(), "mu-lda"], subjects=1, rival=False)
    assert len(seen) >= 6
    assert set(seen) == {0}

    test = {"protocol": "cued", "role": "test", "trials": 4}
    changes = {"classes": ["left", "right", "foot"], "duration": False, "sensors.channels": ["C3"]}
    changes |= {"recordings.one": test, "recordings.two": test, "recordings.train.trials": 12}
    data = eegtwin.generate("continuous", subjects=1, set=changes | {"recordings.train.runs": 1})
    counting = [f"{study.parent / 'adaptive.py'}:Counting"]
    swept = eegtwin.stress(data.scenario, vary={"blinks.rate": [0]}, pipelines=counting)
    labels = np.concatenate([data.trials("a", name).labels for name in ("one", "two")])
    assert swept["score"].sel(metric="accuracy").item() == np.mean(labels == "foot")
    assert swept["score"].sel(metric="kappa").item() == 0


def test_a_short_window_keeps_the_power_of_its_band(make_recording):
    powers = []

    class Meter(DummyClassifier):
        def fit(self, X, y):
            powers.append(np.mean(X**2))
            return super().fit(X, y)

    recording = make_recording(0, count=40, left=1)
    for window in ((0.5, 1.0), (0.5, 7.5)):
        meter = make_pipeline(eegtwin.BandPass(8, 12), Meter())
        data = {"train": recording, "test": make_recording(1, count=4)}
        eegtwin.run(data, pipelines=[meter], classes=["left", "right"], window=window)
    assert powers[0] / powers[1] == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_real_people_are_decoded_from_the_others(real_data):
    options = {"pipelines": ["aligned-tangent-lr"], "split": "cross-subject"}
    results = eegtwin.run(real_data / "physionet-six-runs.toml", **options)
    assert results.sizes["subject"] == 12
    assert results["score"].sel(metric="accuracy").mean() > 0.66
