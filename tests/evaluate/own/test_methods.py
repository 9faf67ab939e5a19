import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from support import evaluated

import eegtwin
from eegtwin.core.errors import InputError
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.workflows.compare.per_trial import Scored

METHOD = """
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import eegtwin
import powers

def make(sfreq):
    assert sfreq == 100
    return make_pipeline(eegtwin.BandPass(8, 30), FunctionTransformer(powers.log_power), SVC())

def broken():
    return make_pipeline(FunctionTransformer(powers.fail), SVC())

def halve(X):
    return X * powers.HALF
"""
POWERS = """
import numpy as np
HALF = 0.5
def log_power(X):
    return np.log(1e10 * X.var(axis=2))
def fail(X):
    return np.zeros(2) + np.zeros(3)
"""


@pytest.fixture
def file(tmp_path):
    folder = tmp_path / "c++ méthodes"
    folder.mkdir()
    (folder / "powers.py").write_text(POWERS)
    (folder / "my method.py").write_text(METHOD)
    return folder / "my method.py"


@pytest.fixture
def score(make_trials, make_recording):
    def score(specs, task="trials"):
        make = make_trials if task == "trials" else make_recording
        result = evaluated(specs, [make(0)], [make(1)], task)
        return Scored.of(result, list(resolve_pipelines(specs)), task)

    return score


def riemann(last):
    return make_pipeline(eegtwin.BandPass(8, 30), Covariances(), TangentSpace(), last)


class Answering(BaseEstimator):
    def __init__(self, answer=None):
        self.answer = answer

    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.full(len(X), self.answer)


def test_an_estimator_gets_plain_trials_in_volts_and_the_facts_it_asks_for(make_trials, score):
    seen = {}

    class Witness(Answering):
        def fit(self, X, y):
            seen.update(X=X, y=y)

    def make(sfreq, ch_names):
        seen.update(sfreq=sfreq, ch_names=ch_names)
        return Witness("left")

    assert score(make).scores[0, 0] == 0.5
    trials = make_trials(0)
    assert (type(seen["X"]), seen["X"].dtype) == (np.ndarray, float)
    np.testing.assert_array_equal(seen["X"], trials.data)
    np.testing.assert_array_equal(seen["y"], trials.labels)
    assert (seen["sfreq"], seen["ch_names"]) == (100, list(trials.channels.names))


def test_estimators_decode_with_and_without_probabilities(score, file):
    specs = [riemann(LogisticRegression()), f"{file}:make", f"{file}:halve+{file}:make"]
    assert score(specs).scores[:, 0].min() > 0.9
    assert score(specs, "continuous").scores.max() < 0.2


def test_a_band_pass_inside_a_search_learns_the_rate(make_trials):
    search = GridSearchCV(riemann(SVC()), {"bandpass__low": [8, 25]}, cv=2)
    assert evaluated({"": search}, [make_trials(0)]).scores("")["accuracy"] > 0.9


def test_failures_are_recorded_with_their_place_and_the_others_go_on(score, file):
    specs = {
        "broken": f"{file}:broken",
        "nan": Answering(np.nan),
        "nan cleaner": (lambda X: X * np.nan, "csp-lda"),
        "fine": "highpass+mu-lda",
    }
    for task in ("trials", "continuous"):
        scored = score(specs, task)
        assert list(np.isnan(scored.scores[:, 0])) == [True, True, True, False]
        assert "powers.py, line 7: ValueError: operands" in scored.failures["broken"]
        assert "answered nan" in scored.failures["nan"]
        assert "returned NaN" in scored.failures["nan cleaner"]


@pytest.mark.slow
def test_methods_work_in_a_process_that_lacks_their_files(file, tmp_path, make_trials):
    pipeline = resolve_pipelines(f"{file}:halve+{file}:make")[
        "my method.py:halve+my method.py:make"
    ]
    in_python = resolve_pipelines({"mine": Answering("left")})["mine"]
    parcel = pickle.dumps(([pipeline, in_python], make_trials(0), make_trials(1)))
    shutil.rmtree(file.parent)
    worker = """
import pickle, sys
from eegtwin.evaluate.tasks.decoders.trials import TrialLearner
pipelines, train, test = pickle.load(sys.stdin.buffer)
learner = TrialLearner([train], (0, 2))
for each in pipelines:
    print((learner.fit(each.build()).predict(learner.prepare([test])) == test.labels).mean())
"""
    done = subprocess.run(
        [sys.executable, "-c", worker], input=parcel, stdout=-1, cwd=tmp_path, check=True
    )
    accuracy, chance = done.stdout.decode().split()
    assert float(accuracy) > 0.9
    assert float(chance) == 0.5


def key(spec):
    return resolve_pipelines({"": spec})[""].identity


def test_methods_are_told_apart_by_code_and_parameters(file):
    def scaling(factor):
        return lambda X: X * factor

    specs = ["csp-lda", "fbcsp", "ica+fbcsp", "highpass+fbcsp", SVC(), SVC(C=2), f"{file}:make"]
    specs += [
        f"{file}:broken",
        lambda: SVC(C=3),
        lambda: SVC(C=4),
        riemann(SVC()),
        riemann(SVC(C=2)),
    ]
    specs += [(scaling(1), "fbcsp"), (scaling(2), "fbcsp")]
    keys = list(map(key, specs))
    assert len(set(keys)) == len(specs)
    assert keys == list(map(key, specs))


@pytest.mark.slow
def test_an_identity_is_the_same_in_every_process(file):
    script = f"""
from sklearn.svm import SVC
from eegtwin.evaluate.methods import resolve_pipelines
KINDS = {{"a", "b", "c"}}
class Mine(SVC):
    def fit(self, X, y):
        return super().fit(X, y) if "a" in KINDS else None
print([p.identity for p in resolve_pipelines([Mine(), "ica+mdm", {f"{file}:make"!r}]).values()])
"""
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(printed) == 1


def test_methods_of_one_name_are_all_kept():
    assert list(resolve_pipelines([SVC(), SVC(C=2), "mdm", "mdm"])) == ["SVC", "SVC-2", "mdm"]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("csp-ldaa", "did you mean 'csp-lda'"),
        ("eog-regresion+csp-lda", "did you mean 'eog-regression'"),
        ("ica", r"ica\+csp-lda"),
        (r"C:\my files\gone.py:make", r"no Python file C:\\my files\\gone.py:"),
        ("{}", "FILE.py:make_pipeline"),
        ("{}:maek", "did you mean 'make'"),
        ("{}:halve", "needs the argument 'X'"),
        ("{}:powers", "is no pipeline"),
    ],
)
def test_a_slip_gets_its_fix(spec, message, file):
    with pytest.raises(InputError, match=message):
        resolve_pipelines([spec.format(file)])


@pytest.mark.parametrize(
    ("code", "error"), [("def (", "SyntaxError"), ("import absent", "ModuleNotFoundError")]
)
def test_a_file_that_cannot_run_gets_its_line(code, error, file):
    file.write_text(f"\n{code}\n")
    with pytest.raises(InputError, match=f"my method.py, line 2: {error}"):
        resolve_pipelines(f"{file}:make")
