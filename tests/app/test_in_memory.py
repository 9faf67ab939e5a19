"""The bench from Python, without files."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import eegtwin
from eegtwin import InputError, InputWarning

SITES = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "AF3"]
SCENARIO = {
    "extends": "continuous",
    "duration": False,
    "classes": ["left", "right"],
    "sensors": {"channels": SITES, "eog": ["vEOG"]},
    "rhythm": {"amplitude_uv": 3, "erd": 0.8},
    "recordings": {
        "train": {"runs": 1, "trials": 24},
        "test": {"protocol": "cued", "role": "test", "trials": 16},
    },
}
ONE = {"pipelines": ["tangent-lr"]}


@pytest.fixture(scope="module")
def data():
    return eegtwin.generate(SCENARIO, subjects=1)


@pytest.fixture(scope="module")
def expected(data):
    return eegtwin.run(data, **ONE)


def both(make):
    return {role: make(role) for role in ("train", "test")}


def test_what_generate_returns_scores_as_its_files_do(expected, tmp_path):
    written = eegtwin.generate(SCENARIO, tmp_path / "data", subjects=1, format="fif")
    xr.testing.assert_allclose(eegtwin.run(written.path, **ONE)["score"], expected["score"])
    assert expected["score"].sel(metric="accuracy") > 0.8


def test_raw_and_epochs_score_as_the_recordings_do(data, expected):
    window = data.scenario.window
    raws = both(lambda role: data.recording("a", role).to_mne())
    epochs = both(lambda role: data.trials("a", role, window=(-1, 4)).to_mne())
    for given, terms in ((raws, {"classes": ["left", "right"]}), (epochs, {})):
        results = eegtwin.run(given, window=window, **terms, **ONE)
        np.testing.assert_allclose(results["score"], expected["score"])
    with pytest.warns(InputWarning, match="classes are taken to be"):
        eegtwin.run(raws["train"].copy().set_annotations(raws["train"].annotations[1:]), **ONE)


def test_arrays_take_any_labels_and_are_left_as_they_are(data):
    X, y = data.xy(picks="eeg")
    before = X.copy()
    numbered = eegtwin.run((X, (y == "right").astype(int), data.scenario.sfreq, SITES), **ONE)
    named = eegtwin.run((X, y, data.scenario.sfreq, SITES), **ONE)
    np.testing.assert_allclose(numbered["score"], named["score"])
    assert numbered["score"].sel(metric="accuracy") > 0.75
    np.testing.assert_array_equal(X, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y: (X, y), "no rate"),
        (lambda X, y: (X, y[1:], 100), "a label for each of 24"),
        (lambda X, y: (X[0], y, 100), r"\(trials, channels, samples\)"),
        (lambda X, y: (X, y, 100, ["C3"]), "1 names for 8 channels"),
        (lambda X, y: {"train": (X, y, 100), "tset": (X, y, 100)}, "did you mean 'test'"),
        (lambda X, y: {"train": (X, y, 100), "test": (X, y, 100)}, "sample for sample"),
        (lambda X, y: X, "is a ndarray"),
        (lambda X, y: None, "empty value"),
    ],
)
@pytest.mark.filterwarnings("ignore::eegtwin.InputWarning")
def test_bad_data_get_their_fix(data, change, message):
    with pytest.raises(InputError, match=message):
        eegtwin.run(change(*data.xy(picks="eeg")), **ONE)


def test_inspect_and_score_take_data_in_memory(data, tmp_path):
    assert eegtwin.inspect(data).events["left"] == 20
    assert eegtwin.inspect(data.recording().to_mne()).events["left"] == 12
    assert eegtwin.inspect((*data.xy(), 100)).files[0].n_trials == 24
    (tmp_path / "a.txt").write_text("\n".join(data.trials("a", "test").labels))
    assert eegtwin.score(data, tmp_path / "a.txt").score == 1
    epochs = both(lambda role: data.trials("a", role).to_mne())
    assert eegtwin.score(epochs, tmp_path / "a.txt").score == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eegtwin.InputWarning")
def test_fit_stress_and_compare_take_data_in_memory(data, expected, tmp_path):
    raws = both(lambda role: data.recording("a", role).to_mne())
    terms = {"classes": ["left", "right"], "window": data.scenario.window}
    for number, (given, options) in enumerate([(data, {}), (raws, terms)]):
        twin = eegtwin.fit(given, tmp_path / str(number), **options).twins["a"]
        assert eegtwin.run(twin, **ONE)["score"].sel(metric="accuracy") > 0.6
        swept = eegtwin.stress(given, vary={"muscle.rate": [0]}, **options, **ONE)
        compared = eegtwin.compare(given, tests=1, rival=False, **options, **ONE)
        np.testing.assert_allclose(compared.results["score"].sel(origin="real"), expected["score"])
        assert len(repr(compared)) < 100
        assert isinstance(eegtwin.plot(swept), Figure)
        assert isinstance(compared.plot(), Figure)
    plt.close("all")


def test_a_folder_hides_a_preset_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(eegtwin.inspect("self-paced").channels) > 20
    eegtwin.generate(SCENARIO, "self-paced", subjects=1, format="fif")
    assert len(eegtwin.inspect("self-paced").channels) == 9


def test_picks_and_a_window_choose_channels_and_keep_a_baseline(data):
    whole, sfreq = data.trials(), data.scenario.sfreq
    assert data.xy(picks="eeg")[0].shape[1] == len(whole.channels) - 1 == 8
    wide = data.trials(picks=["C4", "C3"], window=(-1, 4))
    assert (wide.tmin, wide.channels.names) == (-1, ("C4", "C3"))
    np.testing.assert_array_equal(
        wide.data[:, 1, round(1.5 * sfreq) :], whole.data[:, SITES.index("C3")]
    )
    with pytest.raises(InputError, match="did you mean 'eeg'"):
        data.xy(picks="EEG ")


def test_objects_print_briefly_and_plot_in_one_call(data, expected):
    for thing in (
        data,
        data.recording(),
        data.trials(),
        data.trials().channels,
        eegtwin.inspect(data),
    ):
        assert len(repr(thing)) < 150
    assert "12 left, 12 right" in repr(data.trials())
    figures = data.recording().plot(), data.trials().plot(), eegtwin.plot(expected, "roc_auc")
    assert [figure.number for figure in figures] == plt.get_fignums()[-3:]
    plt.close("all")
    with pytest.raises(InputError, match="cannot plot"):
        eegtwin.plot(mne.create_info(1, 100.0))


@pytest.mark.slow
def test_one_call_gives_so_many_trials_on_these_electrodes_at_that_accuracy(tmp_path):
    wishes = {
        "classes": ["left", "right"],
        "channels": [*SITES[:7], "Fp1"],
        "sfreq": 250,
        "trials": 100,
    }
    with pytest.warns(InputWarning, match="written as fif"):
        data = eegtwin.generate("berlin", tmp_path, subjects=4, accuracy=0.8, **wishes)
    assert data.xy("a", "train")[0].shape == data.xy("d", "test")[0].shape == (100, 8, 875)
    scores = eegtwin.run(data, pipelines=["csp-lda"])["score"].sel(metric="accuracy")
    assert scores.mean() == pytest.approx(0.8, abs=0.07)


@pytest.mark.parametrize(("preset", "count"), [("berlin", 200), ("continuous", 75)])
def test_a_number_of_trials_that_does_not_come_true_is_warned_of(preset, count):
    with pytest.warns(InputWarning, match=f"gives {count} trials"):
        eegtwin.generate(preset, set={"recordings.train.trials": 100})
    assert len(eegtwin.generate(preset, trials=100, channels="C3").trials().labels) == 100
