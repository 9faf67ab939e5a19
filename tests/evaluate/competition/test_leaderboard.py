import shutil

import numpy as np
import pytest

import eegtwin
from eegtwin import InputError, InputWarning
from eegtwin.formats.competitions.targets import targets_from_cues
from eegtwin.scenarios.loading import load_scenario

CUED = {"protocol": "cued", "role": "test", "trials": 24, "trial_length": 7}


def generate(small, folder, task):
    """With a fixed seed, so that the baseline's score is the same every time."""
    changes = {**small, "format": "fif", "rhythm.amplitude_uv": 8, "rhythm.erd": 0.9}
    scenario = load_scenario("berlin", changes)
    if task != "continuous":
        recordings = {"train": False, "test": False, "T": {**CUED, "role": "train"}, "E": CUED}
        extra = {"scored_as": "course"} if task == "course" else {}
        scenario = load_scenario(scenario, {"recordings": recordings, **extra})
    return eegtwin.generate(scenario, folder)


@pytest.fixture(scope="module")
def data(small, tmp_path_factory):
    return generate(small, tmp_path_factory.mktemp("data"), "trials")


def enter(folder, data, wrong):
    """An entry that misses the first ``wrong`` trials of each subject."""
    folder.mkdir(parents=True)
    for index, subject in enumerate(data.subjects):
        labels, classes = data.trials(subject, "E").labels, data.scenario.subject_classes(index)
        missed = [classes[1 - classes.index(label)] for label in labels[:wrong]]
        (folder / f"Result_{subject}.txt").write_text("\n".join([*missed, *labels[wrong:]]))


def test_entries_are_ranked_with_ties_and_against_the_baseline(data, tmp_path):
    for name, wrong in {"007": 1, "NA": 0, "1e5": 16, "csp-lda": 1}.items():
        enter(tmp_path / name, data, wrong)
    board = eegtwin.score(data.path, tmp_path)
    found = [(entry.name, entry.rank, entry.ties) for entry in board.entries]
    assert found == [
        ("NA", 1, ["007", "csp-lda"]),
        ("007", 2, ["NA", "csp-lda"]),
        ("csp-lda", 2, ["NA", "007"]),
        ("1e5", 4, []),
    ]
    last = board.entries[-1]
    assert last.score == pytest.approx(1 / 3)
    assert last.interval == pytest.approx((10 / 48, 22 / 48), abs=1.1 / 48)
    assert last.against_baseline == "worse"
    run = eegtwin.run(data.path, pipelines=["csp-lda"])["score"].sel(metric="accuracy")
    assert board.baseline.score == pytest.approx(float(run.mean()))


def test_broken_entries_do_not_stop_the_others(data, tmp_path):
    for name in ("good", "zipped/inner", "partial", "short", "binary"):
        enter(tmp_path / name, data, 2)
    (tmp_path / "partial/Result_b.txt").unlink()
    (tmp_path / "short/Result_a.txt").write_text("left\n")
    (tmp_path / "binary/Result_a.txt").write_bytes(bytes(range(128, 256)))
    (tmp_path / "empty").mkdir()
    (tmp_path / "notes.txt").write_text("due on Friday")
    with pytest.warns(InputWarning, match="notes.txt"):
        board = eegtwin.score(data.path, tmp_path, baseline=False)
    assert [entry.name for entry in board.entries] == ["good", "zipped"]
    assert board.baseline is None
    assert set(board.failures) == {"binary", "empty", "partial", "short"}
    assert "subject b" in board.failures["partial"]

    for name in ("good", "zipped"):
        shutil.rmtree(tmp_path / name)
    (tmp_path / "notes.txt").unlink()
    with pytest.raises(InputError, match="no entry"):
        eegtwin.score(data.path, tmp_path)


def test_an_entry_with_a_folder_of_its_own_is_still_one_entry(data, tmp_path):
    enter(tmp_path / "mine", data, 6)
    enter(tmp_path / "mine/older", data, 12)
    assert eegtwin.score(data.path, tmp_path / "mine").score == 0.75


@pytest.mark.filterwarnings("ignore:.*was padded")
@pytest.mark.parametrize("task", ["continuous", "course"])
def test_each_task_is_ranked_by_the_score_of_a_single_entry(small, tmp_path, task):
    data, random = (
        generate({**small, "subjects": 1}, tmp_path / "data", task),
        np.random.default_rng(0),
    )
    test = data.recording("a", "test" if task == "continuous" else "E")
    if task == "continuous":
        true = np.nan_to_num(targets_from_cues(test).at_rate(test.sfreq))
        answers = {"good": 0.8 * true, "poor": random.uniform(-1, 1, len(true))[:-5]}
        answers["huge"] = np.full(len(true), 1e300)
    else:
        true = np.ones(test.n_samples)
        for cue in test.cues[2:]:
            true[round(cue.onset * test.sfreq) :] = test.classes.index(cue.name) + 1
        answers = {
            "good": true,
            "poor": np.repeat(random.integers(1, 3, len(true)), 200)[: len(true)],
        }
    for name, values in answers.items():
        (tmp_path / "entries" / name).mkdir(parents=True)
        np.savetxt(tmp_path / "entries" / name / "a.txt", values)

    board = eegtwin.score(data.path, tmp_path / "entries", baseline=False)
    assert [(entry.name, entry.ties) for entry in board.entries] == [("good", []), ("poor", [])]
    assert set(board.failures) == set(answers) - {"good", "poor"}
    for entry in board.entries:
        alone = eegtwin.score(data.path, tmp_path / "entries" / entry.name)
        assert entry.score == pytest.approx(alone.score)
        assert entry.interval[0] <= entry.score <= entry.interval[1]
