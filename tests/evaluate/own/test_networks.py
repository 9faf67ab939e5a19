"""Networks, other libraries' models, and models that were trained before."""

import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression, RidgeClassifier, SGDClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from support import decode_trials, evaluated

import eegtwin
from eegtwin import Decoder, InputError, InputWarning
from eegtwin.core.recording import Channels

EASY = {
    "sensors.channels": ["FC3", "C3", "CP3", "Cz", "FC4", "C4", "CP4", "Fpz"],
    "rhythm.erd": 0.9,
    "rhythm.amplitude_uv": 12,
    "rhythm.fluctuation": 0.1,
}
NETWORK = """
import torch
from skorch import NeuralNetClassifier

class Power(torch.nn.Module):
    def __init__(self, n_chans, n_outputs):
        super().__init__()
        self.norm, self.last = torch.nn.BatchNorm1d(n_chans), torch.nn.Linear(n_chans, n_outputs)

    def forward(self, X):
        return self.last(self.norm((X.var(dim=2) + 1e-3).log()))

def wrapped(n_chans, n_outputs):
    return NeuralNetClassifier(
        Power, module__n_chans=n_chans, module__n_outputs=n_outputs, train_split=None,
        criterion=torch.nn.CrossEntropyLoss, lr=0.3, max_epochs=15,
    )
"""


@pytest.fixture(scope="module")
def code():
    names = {"__name__": "code"}
    exec(NETWORK, names)
    return names


def variance(X):
    return X.var(axis=2)


def log_variance(X):
    return np.log(X.var(axis=2))


def of_powers(*steps):
    return make_pipeline(FunctionTransformer(log_variance), StandardScaler(), *steps)


def accuracy(pipeline, train, test):
    return np.mean(decode_trials(pipeline, train, test) == test.labels)


def spy(seen):
    class Spy(BaseEstimator):
        def fit(self, X, y):
            seen.update(X=X, y=y)
            self.classes_ = np.unique(y)
            return self

        def predict(self, X):
            return np.resize(self.classes_, len(X))

    return Spy()


def test_a_fitted_estimator_is_warned_of_or_else_scored_as_it_is(make_trials):
    train, test = make_trials(0), make_trials(1)
    swapped = np.where(train.labels == "left", "right", "left")
    model = of_powers(LogisticRegression()).fit(train.data, swapped)
    with pytest.warns(InputWarning, match="fitted already"):
        assert accuracy(model, train, test) > 0.9
    answers = decode_trials(Decoder(model, training="frozen"), train, test)
    assert answers.tolist() == model.predict(test.data).tolist()


def test_a_frozen_model_gets_the_recorded_rate_and_its_own_order_of_classes(make_trials):
    train, test = (make_trials(seed, sfreq=250.0) for seed in (0, 1))
    spectrum = FunctionTransformer(lambda X: np.abs(np.fft.rfft(X, 500))[..., 18:27].sum(2) * 1e3)
    model = make_pipeline(spectrum, LogisticRegression()).fit(train.data, train.labels == "left")
    frozen = Decoder(model, training="frozen", classes=["right", "left"])
    assert accuracy(frozen, train, test) == model.score(test.data, test.labels == "left") > 0.9
    assert evaluated({"": frozen}, [train], [test]).aucs[""] > 0.9
    with pytest.raises(InputError, match="say which class"):
        decode_trials(Decoder(model, training="frozen"), train, test)
    with pytest.raises(InputError, match="knows foot, left, and not 'right'"):
        decode_trials(Decoder(model, training="frozen", classes=["foot", "left"]), train, test)


def test_a_model_gets_the_rate_unit_type_band_and_channels_that_it_states(make_trials):
    trials, seen = make_trials(0, sfreq=250.0), {}
    decode_trials(spy(seen), trials, trials)
    assert (seen["X"].shape, seen["X"].dtype, seen["y"].dtype.kind) == ((60, 6, 250), float, "U")
    decode_trials(Decoder(spy(seen)), trials, trials)
    np.testing.assert_array_equal(seen["X"], trials.data)
    wishes = {"sfreq": 200, "unit": "uV", "dtype": "float32", "channels": ["E2", "E0"]}
    decode_trials(Decoder(spy(seen), band=(30, 60), **wishes), trials, trials)
    assert (seen["X"].shape, seen["X"].dtype, set(seen["y"])) == ((60, 2, 400), "f4", {0, 1})
    power = np.mean(np.abs(np.fft.rfft(seen["X"][..., 100:300])) ** 2, axis=(0, 1))
    assert power[11] < 0.05 * power[45]
    assert 1 < seen["X"].std() < 10


def test_volts_that_leave_one_answer_are_warned_of_and_microvolts_mend_it(make_trials):
    train, test = make_trials(0, count=61), make_trials(1)
    model = make_pipeline(FunctionTransformer(variance), LogisticRegression(max_iter=500))
    with pytest.warns(InputWarning, match="to every trial"):
        assert accuracy(model, train, test) == 0.5
    assert accuracy(Decoder(model, unit="uV"), train, test) > 0.9


def test_meg_is_said_to_be_scaled_and_comes_in_teslas_on_request(make_trials):
    trials, seen = make_trials(0), {}
    channels = Channels(trials.channels.names, ("mag",) * 6, trials.channels.positions)
    trials = replace(trials, channels=channels, data=trials.data * np.float32(1e-8))
    with pytest.warns(InputWarning, match="multiplied by 2e"):
        decode_trials(spy(seen), trials, trials)
    decode_trials(Decoder(spy(seen)), trials, trials)
    np.testing.assert_allclose(seen["X"], trials.data, rtol=1e-5)


def test_decision_values_spell_better_than_bare_answers():
    class Bare(RidgeClassifier):
        decision_function = property()

        def predict(self, X):
            return self.classes_[(RidgeClassifier.decision_function(self, X) > 0).astype(int)]

    flat = FunctionTransformer(lambda X: X[..., ::6].reshape(len(X), -1))
    data = eegtwin.generate(
        "p300-speller", subjects=1, channels=["Cz", "Pz", "PO7", "PO8"], trials=12
    )
    pipelines = {
        name: make_pipeline(eegtwin.BandPass(0.5, 10), flat, StandardScaler(), kind(100))
        for name, kind in (("values", RidgeClassifier), ("bare", Bare))
    }
    values, bare = (
        eegtwin.run(data, pipelines=pipelines).by_repetitions[0, :, :5, 0].mean("repetitions")
    )
    assert values > bare + 0.1


def test_any_librarys_model_goes_in_as_it_is(code, make_trials):
    from xgboost import XGBClassifier

    train, test = make_trials(0), make_trials(1)
    models = [code["Power"], code["Power"](6, 2), code["wrapped"], code["wrapped"](6, 2)]
    for model in [*models, of_powers(XGBClassifier(n_estimators=10))]:
        assert accuracy(model, train, test) > 0.85
    assert len(decode_trials(XGBClassifier(n_estimators=2), train, test)) == 60
    with pytest.raises(InputError, match=r"3 outputs for 2 classes.*n_outputs"):
        decode_trials(code["Power"](6, 3), train, test)


@pytest.mark.parametrize("name", ["eegnet", "aligned-eegnet", "shallow-convnet"])
def test_the_built_in_networks_learn_rhythms_alike_each_time_and_no_slow_shift(name, make_trials):
    train, test = make_trials(0), make_trials(1)
    first, again = (evaluated([name], [train], [test], strict=True) for _ in range(2))
    assert first.scores(name)["accuracy"] > 0.85
    assert first.aucs == again.aucs
    assert accuracy(name, *(make_trials(n, count=100, effect="shift") for n in (0, 1))) < 0.66


@pytest.mark.parametrize("suffix", [".pt", ".safetensors"])
def test_weights_are_loaded_frozen_or_fine_tuned(code, make_trials, tmp_path, suffix):
    import torch
    from safetensors.torch import save_file

    train, test, module = make_trials(0), make_trials(1), code["Power"](6, 2)
    with torch.no_grad():  # It takes a silent first rhythm for the second class, which is wrong.
        module.last.weight[:] = 0.01 * torch.tensor([[1.0, -1, 0, 0, 0, 0], [-1, 1, 0, 0, 0, 0]])
        module.last.bias[:] = 0
        module.norm.running_mean[:] = 4
    (torch.save if suffix == ".pt" else save_file)(
        module.state_dict(), path := tmp_path / f"w{suffix}"
    )
    terms = {"weights": path, "classes": ["left", "right"], "unit": "uV"}
    assert accuracy(Decoder(code["Power"], training="frozen", **terms), train, test) < 0.15
    tuned = Decoder(code["Power"], training="fine-tune", epochs=150, **terms)
    assert accuracy(tuned, train, test) > 0.85


def test_weights_that_would_run_code_are_refused(code, make_trials, tmp_path):
    import torch

    class Marks:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    torch.save({"last.weight": Marks()}, tmp_path / "w.pt")
    decoder = Decoder(
        code["Power"], training="frozen", weights=tmp_path / "w.pt", classes=["a", "b"]
    )
    with pytest.raises(InputError, match="more than tensors"):
        decode_trials(decoder, make_trials(0), make_trials(1))
    assert not (tmp_path / "ran").exists()


def test_a_model_with_partial_fit_goes_on_and_any_other_is_refused(make_trials):
    train, test = make_trials(0), make_trials(1)
    swapped = np.where(train.labels == "left", "right", "left")
    model = of_powers(SGDClassifier(learning_rate="constant", eta0=1, random_state=0))
    assert (
        accuracy(Decoder(model.fit(train.data, swapped), training="fine-tune"), train, test) > 0.8
    )
    fixed = of_powers(LogisticRegression()).fit(train.data, swapped)
    with pytest.raises(InputError, match="partial_fit"):
        decode_trials(Decoder(fixed, training="fine-tune"), train, test)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "mV"}, "unknown unit"),
        ({"band": (30, 8)}, "band is"),
        ({"sfreq": "fast"}, "sfreq is"),
        ({"classes": "left"}, "list of different names"),
        ({"weights": "none.pt", "training": "frozen"}, "no file of weights"),
    ],
)
def test_bad_wishes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Decoder(RidgeClassifier(), **options)


@pytest.mark.slow
def test_a_skorch_network_from_a_file_works_in_every_command(tmp_path):
    (tmp_path / "net.py").write_text(NETWORK)
    name = f"{tmp_path / 'net.py'}:wrapped"
    (audit,) = eegtwin.audit("imagery", pipelines=name, set=EASY).values()
    assert audit.failure is None
    assert audit.causality.passed
    terms = {"pipelines": name, "set": EASY, "subjects": 1}
    assert eegtwin.stress("imagery", vary={"blinks.rate": [0]}, **terms).score[..., 0] > 0.8
    assert eegtwin.cursor("imagery", targets=4, **terms).score.notnull()[0, 0, 0, 0]
    data = eegtwin.generate("imagery", subjects=1, set=EASY)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        compared = eegtwin.compare(data, pipelines=[name], tests=1, rival=False)
    assert compared.results.to_dataarray().notnull().any()


def test_a_frozen_model_of_two_classes_steers_a_cursor():
    data = eegtwin.generate("imagery", subjects=1, set=EASY)
    model = make_pipeline(eegtwin.BandPass(8, 30, 160), *of_powers(LogisticRegression()))
    frozen = Decoder(model.fit(*data.xy()), training="frozen")
    scores = eegtwin.cursor("imagery", pipelines=[frozen], set=EASY, subjects=1, targets=6).score
    assert scores.sel(metric="hit_rate")[0, 0, 0] > 0.6


def test_without_the_extra_nothing_imports_pytorch_and_a_network_says_what_to_install():
    program = """
import sys, eegtwin
data = eegtwin.generate("imagery", subjects=1, channels=["C3", "C4"])
eegtwin.run(data, pipelines=["mu-lda"])
assert "torch" not in sys.modules
sys.modules["torch"] = None
eegtwin.run(data, pipelines=["eegnet"])
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert 'InputError: a network needs PyTorch: run pip install ".[torch]"' in done.stderr
