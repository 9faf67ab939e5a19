"""A study's recordings give the trials of clean ones, or say what was left out."""

import pickle
import warnings

import mne
import numpy as np
import pytest
import xarray as xr
from support import folds_of, read_trials

import eegtwin
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.formats.reading import open_dataset

NAMES = ["C3", "Cz", "C4", "T7", "Pz"]
ONSETS = 2.0 + 3 * np.arange(16)
LABELS = np.tile(["left", "right", "right", "left"], 4)

# C3 is made to tell the classes apart.
pytestmark = pytest.mark.filterwarnings(
    "error::eegtwin.core.errors.InputWarning", "ignore:.*C3 is enough alone"
)


def signal(sfreq=100, seed=0):
    """The same tones below 35 Hz at any rate. C3 is weaker in the trials of the right hand."""
    rng, times = np.random.default_rng(seed), np.arange(52 * sfreq) / sfreq
    frequencies, phases = rng.uniform(1, 35, (2, 5, 40, 1))
    data = 3e-6 * np.sin(2 * np.pi * frequencies * times + phases).sum(axis=1)
    data[0] *= 1 - 0.8 * np.exp(-((times - ONSETS[LABELS == "right", None] - 1) ** 4)).sum(axis=0)
    return data


@pytest.fixture
def study(tmp_path):
    def save(train, test=None, *, names=NAMES, sfreq=100, top="", entry='"test_raw.fif"'):
        for role, data in (("train", train), ("test", signal(seed=1) if test is None else test)):
            info = mne.create_info(*((NAMES, 100) if role == "train" else (names, sfreq)), "eeg")
            raw = mne.io.RawArray(data, info, verbose="error")
            raw.set_annotations(mne.Annotations(ONSETS, 2, LABELS))
            raw.save(tmp_path / f"{role}_raw.fif", overwrite=True, verbose="error")
        subject = f'[[subject]]\nname = "s"\ntrain = "train_raw.fif"\ntest = [{entry}]'
        (tmp_path / "study.toml").write_text(f"{top}\nwindow = [0.5, 2]\n{subject}")
        return tmp_path / "study.toml"

    return save


def trials(path, role="test"):
    dataset = open_dataset(path)
    return read_trials(getattr(folds_of(dataset)[0], role), dataset)


def test_another_rate_order_and_spelling_give_the_same_trials(study):
    clean = trials(study(signal()))
    names = ["Pz..", "EEG T3-REF", "EEG:C4", "CZ", "c3"]
    with pytest.warns(InputWarning, match="resampled from 256 Hz to 100 Hz"):
        found = trials(study(signal(), signal(256, 1)[::-1] + 0.05, names=names, sfreq=256))
    assert found.channels.names == clean.channels.names
    np.testing.assert_allclose(found.data - 0.05, clean.data, atol=1e-7)


def test_trials_that_touch_a_gap_are_left_out_and_the_rest_are_unchanged(study):
    clean, data = trials(study(signal())), signal(seed=1)
    data[1, 610:620], data[:, 1000:1090], data[2, 1380:1460], data[3, 430] = np.nan, 0, 1e-4, np.inf
    with pytest.warns(InputWarning) as caught:
        found = trials(study(signal(), data))
    assert "1.8 s in 3 stretches, from 6.1 s on: left that out, with 2 trials" in str(caught[-1])
    np.testing.assert_array_equal(found.data, np.delete(clean.data, [1, 4], axis=0))
    np.testing.assert_array_equal(found.labels, np.delete(LABELS, [1, 4]))


def test_padding_is_no_gap(study):
    data = signal(seed=1)
    data[:, -50:] = data[2, -51] = 0
    assert len(trials(study(signal(), data)).labels) == len(LABELS)


def test_only_training_data_decide_which_channels_are_dead(study):
    dead = signal()
    dead[1, 100:] = np.nan
    with pytest.warns(InputWarning, match="Cz is absent, dead or bad in a training recording"):
        assert "Cz" not in trials(study(dead)).channels.names
    assert "Cz" in trials(study(signal(), dead), "train").channels.names
    with pytest.warns(
        InputWarning, match="Cz is flat or NaN most of the time, but not in training"
    ):
        assert not trials(study(signal(), dead)).data[:, 1].any()
    with pytest.raises(InputError, match=r"Pz is in the subject's training.*'channels'"):
        trials(study(signal(), names=[*NAMES[:4], "Oz"]))


def test_a_wrong_unit_is_refused_until_it_is_stated(study):
    clean, wrong = trials(study(signal())), (signal() * 1e3, signal(seed=1) * 1e6)
    with pytest.raises(InputError, match=r"cannot be EEG.*'unit'.*'uV'"):
        trials(study(*wrong))
    path = study(*wrong, top='unit = "mV"', entry='{ file = "test_raw.fif", unit = "uV" }')
    np.testing.assert_allclose(trials(path).data, clean.data, atol=1e-10)
    # As a worker process gets it.
    (train,) = folds_of(pickle.loads(pickle.dumps(open_dataset(path))))[0].train
    np.testing.assert_allclose(train.load().data, signal(), atol=1e-10)
    with pytest.raises(InputError, match="unknown unit 'mA'"):
        open_dataset(study(*wrong, top='unit = "mA"'))


@pytest.mark.parametrize("factor", [0.1, 10])
def test_a_unit_that_is_a_decimal_place_off_shows_beside_the_training_data(factor, study):
    trials(study(signal(), signal(seed=1) * factor**0.5))
    data = signal(seed=1) * factor
    with pytest.warns(InputWarning, match=r"test_raw.fif: .* µV in train_raw.fif: .*'unit'"):
        trials(study(signal(), data))
    trials(study(signal(), data, entry=f'{{ file = "test_raw.fif", unit = "{1 / factor} V" }}'))


@pytest.mark.slow
def test_run_fit_compare_and_stress_take_all_faults_at_once(study, tmp_path):
    warnings.simplefilter("ignore", InputWarning)
    train, test = (1e6 * (data - data.mean(axis=0)) for data in (signal(), signal(250, 1)))
    train[1, 610:700], test[:, 2000:2300] = np.nan, 0
    path, chosen = study(train, test, sfreq=250, top='unit = "uV"'), ["csp-lda", "tangent-lr"]
    results = eegtwin.run(path, tmp_path / "run", pipelines=chosen)
    assert results["n_trials"].item() == 15
    assert (results["score"].sel(metric="accuracy") > 0.9).all()
    twin = eegtwin.generate(eegtwin.fit(path, tmp_path / "fit").twins["s"])
    made = twin.recording(twin.subjects[0], "test")
    assert made.data.std() == pytest.approx(np.nanstd(train) * 1e-6, rel=0.3)
    swept = eegtwin.stress(path, vary={"blinks.rate": [0]}, pipelines=chosen)
    np.testing.assert_array_equal(swept["score"].squeeze(), results["score"].squeeze())
    compared = eegtwin.compare(path, pipelines=[*chosen, "bandpower-lda"], tests=1, rival=False)
    assert np.isfinite(compared.summary["bias"])


def test_fit_takes_the_unit_of_a_single_recording(study, tmp_path):
    path = study(signal() * 1e3)
    recording = path.with_name("train_raw.fif")
    with pytest.raises(InputError, match=r"cannot be EEG.*fit.*'mV'"):
        eegtwin.fit(recording, tmp_path / "fit", rest=True)
    with pytest.raises(InputError, match="state the unit in a study file"):
        eegtwin.fit(path, tmp_path / "fit", unit="mV")
    (file,) = eegtwin.fit(recording, tmp_path / "fit", rest=True, unit="mV").backgrounds.values()
    stored = xr.load_dataset(file, engine="h5netcdf")
    level = np.sqrt(stored["power"].integrate("frequency").mean().item())
    assert level == pytest.approx(signal().std(), rel=0.3)


@pytest.mark.slow
def test_fit_believes_a_stated_unit_as_run_does(study, tmp_path):
    path = study(signal() * 1e3, top='unit = "V"')
    with pytest.warns(InputWarning) as caught:
        twin = eegtwin.generate(eegtwin.fit(path, tmp_path / "fit").twins["s"])
    assert any("cannot be EEG" in str(each.message) for each in caught)
    made = twin.recording(twin.subjects[0], "test")
    assert made.data.std() == pytest.approx(signal().std() * 1e3, rel=0.3)
