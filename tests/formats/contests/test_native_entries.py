import numpy as np
import pytest
from scipy.io import savemat

import eegtwin
from eegtwin.core.errors import InputError
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.reading import open_dataset


def guesses(layout, subject):
    """Answers that are partly right: class numbers from 0, or a table of values."""
    random, classes = np.random.default_rng(subject.number), CONTESTS[layout].classes
    if layout == "ecog-fingers":
        traces = subject.test[0].load().data[2:].T
        return (traces + random.standard_normal(traces.shape)).round(3)
    true = np.array([classes.index(cue.name) for each in subject.test for cue in each.cues])
    if layout == "graz-2003":
        return (true[:, None] - 0.5 + random.standard_normal((len(true), 1152))).round(3)
    true[: subject.number] = (true[: subject.number] + 1) % len(classes)
    return true


def save_plain(layout, path, answers):
    names = np.array(CONTESTS[layout].classes)
    np.savetxt(path, answers if answers.ndim == 2 else names[answers], "%s")


def save_native(layout, folder, all_answers):
    if layout == "meg-wrist":
        vectors = {f"PredictedLabelsS{at}": each + 1 for at, each in enumerate(all_answers, 1)}
        savemat(folder / "entrant.mat", vectors)
        return
    for at, (name, answers) in enumerate(zip("ab", all_answers, strict=False), 1):
        own = folder / name
        if layout not in ("ecog-fingers", "wadsworth-cursor", "p300-speller"):
            own.mkdir()
        if layout == "ecog-fingers":
            savemat(folder / f"sub{at}_eval.mat", {"eval_dg": answers})
        elif layout == "wadsworth-cursor":
            for session, codes in enumerate(answers.reshape(2, -1), 2):
                rows = {
                    "runnr": [1] * 9,
                    "trialnr": range(9, 0, -1),
                    "predtargetpos": codes[::-1] + 1,
                }
                savemat(folder / f"{name.upper() * 2}{session:03}RES.mat", rows)
        elif layout == "p300-speller":
            (own := folder / (name.upper() * 2)).mkdir()
            text = "".join(np.array(CONTESTS[layout].classes)[answers]).replace("_", " ")
            (own / "results.dat").write_bytes(f"{text}\r\n".encode())
        elif layout == "graz-2003":
            savemat(own / "out.mat", {"output": answers.T})
        elif layout == "self-paced":
            savemat(own / "out.mat", {"y_test": 2 * answers - 1})
        elif "2001" in layout:
            np.savetxt(own / "out.txt", np.c_[6:11, 2 * answers - 1][::-1], "%d")
        else:
            np.savetxt(own / "out.txt", answers)


@pytest.fixture
def entries(write_contest, tmp_path):
    def make(layout, subjects="ab"):
        data, sitters = write_contest(layout, subjects, n_tests=1 + (layout == "wadsworth-cursor"))
        plain, native = tmp_path / "entries/plain", tmp_path / "entries/native"
        plain.mkdir(parents=True)
        native.mkdir()
        answers = [guesses(layout, subject) for subject in sitters]
        for subject, own in zip(open_dataset(data).subjects, answers, strict=True):
            save_plain(layout, plain / f"Result_{subject}.txt", own)
        save_native(layout, native, answers)
        return data, plain, native

    return make


def test_a_heading_changes_neither_form(entries):
    data, plain, native = entries("slow-potentials")
    wanted = eegtwin.score(data, plain)
    for folder, heading in ((plain, '"label"'), (native, "label")):
        for file in folder.rglob("*.txt"):
            file.write_text(f"{heading}\n{file.read_text()}")
        with pytest.warns(UserWarning, match="heading"):
            assert eegtwin.score(data, folder) == wanted


@pytest.mark.parametrize("layout", CONTESTS)
def test_a_competitions_own_files_score_as_plain_text_does(entries, layout):
    data, plain, native = entries(layout)
    score = eegtwin.score(data, native)
    assert score == eegtwin.score(data, plain)
    assert len(set(score.subjects.values())) == 2


@pytest.mark.parametrize("layout", ["meg-wrist", "self-paced"])
def test_a_leaderboard_takes_both_forms(entries, layout):
    data, plain, _ = entries(layout)
    board = eegtwin.score(data, plain.parent, baseline=False)
    assert ([each.rank for each in board.entries], board.failures) == ([1, 1], {})


@pytest.mark.parametrize(
    ("layout", "text", "complaint"),
    [
        ("self-paced", "0 1 0", "answers for 3 trials: give all 5"),
        ("self-paced", "1 2 1 2 1", "class code 2: give 0 for left, 1 for right"),
        ("self-paced-2001", "1 1\n2 1\n3 1\n4 1\n5 1", "numbered from 6 to 10"),
    ],
)
def test_answers_that_do_not_fit_are_refused(write_contest, tmp_path, layout, text, complaint):
    (tmp_path / "mine.txt").write_text(text)
    with pytest.raises(InputError, match=complaint):
        eegtwin.score(write_contest(layout)[0], tmp_path / "mine.txt")


def test_a_missing_session_is_named(entries):
    data, _, native = entries("wadsworth-cursor", "a")
    (native / "AA002RES.mat").unlink()
    with pytest.raises(InputError, match=r"lacks AA002RES\.mat"):
        eegtwin.score(data, native)
