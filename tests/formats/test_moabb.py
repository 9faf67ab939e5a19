"""Both directions of the exchange with MOABB, on data that are made here."""

import importlib.util
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import folds_of, read_trials

import eegtwin
from eegtwin import InputError, InputWarning
from eegtwin.formats.moabb.choice import choose, is_moabb
from eegtwin.formats.moabb.names import moabb_names, require_moabb
from eegtwin.formats.reading import open_dataset

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("moabb"), reason="needs MOABB")


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """MOABB writes to MNE's settings, and keeps its results in the home folder."""
    home = tmp_path / "home"
    home.mkdir()
    for name in ("HOME", "USERPROFILE", "_MNE_FAKE_HOME_DIR", "MNE_DATA", "MOABB_RESULTS"):
        monkeypatch.setenv(name, str(home))
    require_moabb()


@pytest.fixture
def generate(small):
    def generate(**changes):
        cued = {"protocol": "cued", "role": "test", "trials": 20}
        base = {**small, "recordings.test": False, "recordings.later": cued}
        base = {key: value for key, value in base.items() if not key.startswith("recordings.test.")}
        return eegtwin.generate("berlin", set={**base, "classes": ["left", "right"], **changes})

    return generate


def fake(**settings):
    from moabb.datasets.fake import FakeDataset

    sizes = {"n_subjects": 2, "n_events": 12, "duration": 50, "seed": 1}
    return FakeDataset(("left_hand", "right_hand"), **{**sizes, **settings})


def test_cross_session_evaluation_gives_new_scores_after_a_change(generate, tmp_path):
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import LeftRightImagery
    from moabb.pipelines.features import LogVariance
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline

    def evaluate(erd):
        changes = {"subjects": 1, "rhythm.amplitude_uv": 10, "rhythm.erd": erd}
        data = generate(**changes).to_moabb()
        evaluation = CrossSessionEvaluation(LeftRightImagery(), [data], hdf5_path=str(tmp_path))
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        results = evaluation.process({"lda": make_pipeline(LogVariance(), lda)})
        return results[results["dataset"] == data.code]  # MOABB adds what it has kept from before.

    strong, absent = evaluate(0.9), evaluate(0)
    assert sorted(strong["session"]) == sorted(absent["session"]) == ["0train", "1test"]
    assert strong["score"].mean() > 0.9
    assert absent["score"].mean() < 0.75


def test_moabb_gets_the_samples_in_volts_and_its_own_class_names(generate):
    data = generate(classes=[["left", "right"], ["left", "foot"]])
    dataset = data.to_moabb()
    assert list(dataset.event_id) == ["left_hand", "right_hand", "feet"]
    raw, recording = dataset.get_data([2])[2]["1test"]["0"], data.recording("b", "later")
    np.testing.assert_array_equal(raw.get_data(), recording.data)
    names = [{"left": "left_hand", "foot": "feet"}[cue.name] for cue in recording.cues]
    assert list(raw.annotations.description) == names


def test_code_follows_settings_seed_and_the_contents_of_files(generate, tmp_path):
    shipped = Path(eegtwin.simulator.__file__).parent / "data"
    background = tmp_path / "background.nc"
    codes = [generate(**each).to_moabb().code for each in ({}, {"seed": 1}, {"blinks.rate": 3})]
    for name in ("S001", "S002"):
        shutil.copy(shipped / f"physionet-{name}.nc", background)
        codes.append(generate(**{"background.source": str(background)}).to_moabb().code)
    assert len(set(codes)) == 5
    assert generate().to_moabb().code == codes[0]


def test_classes_that_moabb_would_lose_are_kept_apart_or_refused(generate):
    assert moabb_names(["left", "left_hand"]) == {"left": "left", "left_hand": "left_hand"}
    with pytest.raises(InputError, match="badminton"):
        generate(classes=["left", "badminton"]).to_moabb()


def test_our_trials_come_back_from_moabb_unchanged(generate, tmp_path):
    data = generate(subjects=1)
    dataset = open_dataset(data.to_moabb())
    (split,) = folds_of(dataset)
    for files, name in ((split.train, "train"), (split.test, "later")):
        back, original = read_trials(files, dataset), data.trials("a", name)
        np.testing.assert_array_equal(back.data, original.data)
        np.testing.assert_array_equal(back.labels, original.labels)


def test_sessions_are_left_out_in_turn_with_the_trials_that_moabb_cuts(tmp_path):
    import mne

    source = fake(n_sessions=3)
    source.interval = [0.5, 2.5]
    dataset = open_dataset(source)
    splits = folds_of(dataset, 1)
    assert [(len(split.train), len(split.test)) for split in splits] == [(2, 1)] * 3
    expected = []
    for raw in source.get_data([2])[2]["1"].values():
        cues = mne.find_events(raw, verbose="error")[:, 0]
        expected += [raw.get_data("eeg", cue + 64, cue + 320) for cue in cues]
    trials = read_trials(splits[1].test, dataset)
    np.testing.assert_allclose(trials.data, expected, rtol=1e-6)
    assert trials.labels.tolist() == ["left", "right"] * 12


def test_runs_of_an_only_session_are_left_out_in_turn_without_bad_trials(tmp_path, monkeypatch):
    source = fake(n_sessions=1, n_subjects=1)
    make = source._generate_raw

    def with_damage(*sizes):
        raw = make(*sizes)
        raw.annotations.append(1, 0.5, "BAD_artifact")
        return raw

    monkeypatch.setattr(source, "_generate_raw", with_damage)
    with pytest.warns(InputWarning, match="left out 1 of 12"):
        dataset = open_dataset(source)
    tests = [read_trials(split.test, dataset) for split in folds_of(dataset)]
    assert [len(test.labels) for test in tests] == [11, 11]


def test_a_name_picks_subjects_and_classes():
    choice = choose("moabb:FakeDataset:2,5-7:fake1,fake3")
    assert (choice.subjects, list(choice.classes)) == ([2, 5, 6, 7], ["fake1", "fake3"])
    assert is_moabb(choice.dataset)
    assert not is_moabb(Path("moabb:FakeDataset"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("moabb:FakeDatset", "did you mean 'FakeDataset'"),
        ("moabb:utils", "unknown MOABB data set"),
        ("moabb:FakeDataset:11", "no subject 11"),
        ("moabb:FakeDataset:3-1", "1,2,5-7"),
        ("moabb:FakeDataset::fake1", "two or more"),
    ],
)
def test_a_bad_name_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        choose(text)


def test_other_paradigms_are_refused():
    with pytest.raises(InputError, match="motor-imagery"):
        choose(fake(paradigm="cvep"))


def test_without_moabb_the_extra_is_named(generate, monkeypatch):
    monkeypatch.setitem(sys.modules, "moabb.datasets", None)
    with pytest.raises(InputError, match=r"pip install .*\[moabb\]"):
        generate().to_moabb()
