import json

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

from eegtwin import InputError, compare, generate, run, stress

TINY = {
    "sensors.channels": ["C3", "Cz", "C4"],
    "sfreq": 100,
    "recordings.train.trials": 20,
    "recordings.train.runs": 1,
    "recordings.test": False,
    "recordings.later": {"protocol": "cued", "role": "test", "trials": 10},
}
GREEDY = """
from sklearn.dummy import DummyClassifier

class Greedy(DummyClassifier):
    def fit(self, X, y):
        assert len(y) >= 20
        return super().fit(X, y)

def make():
    "Needs every trial."
    return Greedy()
"""


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny") / "data"
    return generate("berlin-paper", folder, subjects=1, format="fif", set=TINY).path


@pytest.mark.slow
def test_a_comparison_is_shown_though_every_cross_validation_failed(eegtwin, data, tmp_path):
    (tmp_path / "own.py").write_text(GREEDY)
    status, table, _ = eegtwin(f"compare {data} --out o --pipelines own.py:make --tests 1 --jobs 1")
    assert status == 0
    assert table.splitlines()[0].split() == ["accuracy", "real", "twin"]
    assert "Needs every trial" in (tmp_path / "o/report.html").read_text("utf-8")


def test_a_report_describes_the_pipeline_that_ran_under_a_built_in_name(data, tmp_path):
    def mine():
        """My own guess."""
        return DummyClassifier()

    run(data, tmp_path, pipelines={"csp-lda": mine})
    assert "<dt>csp-lda</dt><dd>My own guess</dd>" in (tmp_path / "report.html").read_text("utf-8")


def test_an_undefined_score_is_null_in_json(eegtwin, tmp_path):
    one = {**TINY, "recordings.later": {"protocol": "cued", "role": "test", "trials": 1}}
    made = generate("berlin-paper", "one", subjects=1, format="fif", set=one)
    (tmp_path / "a.txt").write_text(made.trials("a", "later").labels[0])
    found = json.loads(eegtwin("score one a.txt --json")[1])
    assert (found["score"], found["other_metrics"]["kappa"]["score"]) == (1, None)


def test_counts_may_be_numpy_integers_but_no_truth_values(data):
    one, seed = np.int64(1), np.int64(3)
    found = compare(data, pipelines="mu-lda", seed=seed, subjects=one, tests=one, rival=False)
    assert json.loads(json.dumps(found.summary))["seed"] == 3
    with pytest.raises(InputError, match="subjects is True"):
        stress(data, vary={"blinks.rate": [0, 20]}, subjects=True)


def test_a_path_from_the_home_folder_is_returned_as_it_was_written(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    made = generate("berlin-paper", "~/data", subjects=1, format="fif", set=TINY)
    assert (made.path / "manifest.json").is_file()
