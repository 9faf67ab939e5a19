"""Learning curves and choices of electrodes."""

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier
from support import evaluated

import eegtwin
from eegtwin import InputError, InputWarning
from eegtwin.evaluate.subsets import Subset

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture(scope="module")
def people(make_trials):
    return {
        name: {"train": make_trials(at, 80, left=0.75), "test": make_trials(9 + at, 200, left=0.75)}
        for at, name in enumerate("wxyz")
    }


def test_the_first_trials_of_each_class_are_learnt_from(make_trials):
    seen = []

    class Witness(DummyClassifier):
        def fit(self, X, y):
            seen.append((X, y))
            return super().fit(X, y)

    train = make_trials(0)
    evaluated([Witness()], [train], [make_trials(1)], subset=Subset(trials=8))
    rows = np.sort([np.flatnonzero(train.labels == name)[:4] for name in ("left", "right")], None)
    np.testing.assert_array_equal(seen[0][0], train.data[rows])


def test_channels_are_chosen_on_training_data_alone(make_trials):
    train, test = make_trials(0), make_trials(1)
    test.data[:] = test.data[:, ::-1].copy()
    result = evaluated(["tangent-lr"], [train], [test], subset=Subset(channels=2))
    assert result.channels == {"E0": 1, "E1": 1}
    assert result.scores("tangent-lr")["accuracy"] < 0.75


def test_a_choice_within_blocks_finds_nothing_in_noise(make_trials):
    results = (
        evaluated(["tangent-lr"], [make_trials(seed, 30, left=1)], subset=Subset(channels=1))
        for seed in range(20)
    )
    assert np.mean([each.scores("tangent-lr")["accuracy"] for each in results]) < 0.55


def test_the_report_says_how_many_trials_reach_an_accuracy(people, tmp_path):
    vary = {"subset.trials": [4, 10, 30, 80]}
    results = eegtwin.stress(people, tmp_path, vary=vary, pipelines=["tangent-lr"])
    means = results["score"].sel(metric="accuracy").mean(["subject", "pipeline"]).to_numpy()
    whole = eegtwin.run(people, pipelines=["tangent-lr"])["score"]
    np.testing.assert_allclose(results["score"][-1], whole)
    row = pd.read_csv(tmp_path / "trials_needed.csv").set_index("accuracy").loc[0.7]
    assert means[0] < 0.7 < means[-1]
    assert row["trials"] == pytest.approx(np.interp(0.7, means, vary["subset.trials"]))
    assert row["interval_low"] < row["trials"] < row["interval_high"]
    assert "How many trials" in (tmp_path / "report.html").read_text()


def test_the_report_says_which_electrodes_to_keep(people, tmp_path):
    vary = {"subset.channels": [2, ["E4", "e5"], "all"]}
    results = eegtwin.stress(people, tmp_path, vary=vary, pipelines=["tangent-lr"])
    best, worst, _ = results["score"].sel(metric="accuracy").mean(["subject", "pipeline"])
    assert best > worst + 0.1
    table = pd.read_csv(tmp_path / "channels.csv").set_index("subject")
    assert sorted(table.loc["(all)", "channels"].split()) == ["E0", "E1"]
    assert "Which electrodes" in (tmp_path / "report.html").read_text()


def test_more_trials_than_there_are_fail_their_level(people):
    with pytest.warns(InputWarning, match="there are 80 to learn from"):
        results = eegtwin.stress(people, vary={"subset.trials": [80, 81]}, pipelines=["mdm"])
    assert results["score"].isnull().all(["subject", "pipeline", "metric"]).data.tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"subset.trial": [4]}, "did you mean 'subset.trials'"),
        ({"subset.channels": [0]}, "from 1 up"),
    ],
)
def test_a_slip_is_refused(people, vary, message):
    with pytest.raises(InputError, match=message):
        eegtwin.stress(people, vary=vary)
