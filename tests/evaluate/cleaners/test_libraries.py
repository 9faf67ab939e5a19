"""The cleaners of other libraries: each gives what its library gives, and does its own job."""

import warnings
from dataclasses import replace

import mne
import numpy as np
import pytest
from support import evaluated

import eegtwin
from eegtwin import InputError, InputWarning
from eegtwin.evaluate.cleaners.catalogue import CLEANERS, Cleaner
from eegtwin.evaluate.cleaners.scoring import score_cleaner

CAP = str.split("Fp1 Fp2 F7 F3 Fz F4 F8 FC3 FC4 T7 C3 Cz C4 T8 CP3 CP4 P7 P3 Pz P4 P8 O1 O2")
QUIET = dict.fromkeys(["blinks", "eye_movements", "muscle", "gaze"], False)
WINDOW = (0.5, 3.5)
ARTIFACTS = {
    "zapline": {"mains.amplitude_uv": 30},
    "iclabel": {"blinks": {"rate": 25, "amplitude_uv": 300}},
    "asr": {"muscle": {"rate": 6, "amplitude_uv": 800, "shape": "clench"}},
    "prep": {"noisy_channels": {"channels": ["C3", "P4"], "amplitude_uv": 150}},
    "autoreject": {"movement": {"rate": 4, "amplitude_uv": 400}},
}


def recorded(changes, name="test"):
    scenario = {"extends": "imagery", **QUIET, "population": {"spread": 0.3, "level": 0.5}}
    return eegtwin.generate(scenario, channels=CAP, set=changes).recording("a", name)


def directly(name, recording):
    raw = replace(recording, events=()).to_mne()
    if name == "zapline":
        from mne_denoise.zapline import ZapLine

        return ZapLine(160.0, 50.0).fit_transform(raw).get_data()
    if name == "prep":
        from pyprep import PrepPipeline

        settings = {"ref_chs": "eeg", "reref_chs": "eeg", "line_freqs": []}
        return (
            PrepPipeline(raw, settings, raw.get_montage(), False, random_state=0)
            .fit()
            .raw.get_data()
        )
    raw.filter(1, None)
    if name == "asr":
        from mne_denoise.asr import ASR

        return ASR(sfreq=160.0).fit_transform(raw).get_data()
    if name == "autoreject":
        from autoreject import AutoReject

        starts = [[round(cue.onset * 160) + 80, 0, 1] for cue in recording.cues]
        epochs = mne.Epochs(
            raw, np.array(starts), tmin=0, tmax=479 / 160, baseline=None, preload=True
        )
        return AutoReject(random_state=0, verbose=False).fit_transform(epochs).get_data()
    from mne_icalabel import label_components

    raw.set_eeg_reference("average")
    terms = {"method": "picard", "fit_params": {"ortho": False, "extended": True}}
    ica = mne.preprocessing.ICA(22, random_state=0, max_iter=100, **terms).fit(raw, decim=2)
    found = label_components(raw, ica, "iclabel")
    sure = zip(found["labels"], found["y_pred_proba"] > 0.5, strict=True)
    bad = [n for n, (label, ok) in enumerate(sure) if ok and label not in ("brain", "other")]
    return ica.apply(raw, exclude=bad).get_data()


@pytest.mark.slow
@pytest.mark.parametrize("name", ARTIFACTS)
def test_a_cleaner_is_its_librarys_and_does_its_job(name):
    test, clean = recorded(ARTIFACTS[name]), recorded({})
    found = CLEANERS[name].offline(test, WINDOW)
    ours = found.recording.data
    if name == "autoreject":
        ours = np.array([ours[:, round(cue.onset * 160) + 80 :][:, :480] for cue in test.cues])[
            ~found.bad_trials
        ]
    with mne.use_log_level("ERROR"), warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(ours, directly(name, test), atol=2e-8)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        scores = score_cleaner(CLEANERS[name], [clean], test, clean, WINDOW)
    if name == "autoreject":
        assert scores["trial_recall"] > 0.7
        assert scores["trial_precision"] > 0.7
    else:
        assert scores["residual"] < 0.5
        assert scores["snr_gain_db"] > 3
    if name == "prep":
        assert {"C3", "P4"} <= set(found.bad_channels)
        assert scores["channel_recall"] == 1
    if name == "iclabel":
        assert scores["component_recall"] == 1


class Applying:
    def __init__(self, function):
        self.transform = function

    def fit(self, *_):
        return self


def test_a_high_pass_or_a_reference_is_no_distortion_but_a_loss_is():
    clean = recorded({})

    def distortion(cleaner):
        return score_cleaner(cleaner, [clean], clean, clean, WINDOW)["distortion"]

    def of(function):
        return distortion(Cleaner("", lambda: Applying(function)))

    assert distortion(CLEANERS["highpass"]) < 0.05
    assert of(lambda X: X - X.mean(axis=1, keepdims=True)) < 0.01
    assert of(lambda X: 0 * X) == pytest.approx(1)
    assert of(lambda X: 0.8 * X) == pytest.approx(0.2, abs=0.01)
    assert of(lambda X: X[:, ::-1]) > 0.3


def test_the_fields_measures_tell_nothing_done_from_all_undone():
    test, clean = recorded(ARTIFACTS["iclabel"]), recorded({})
    idle = score_cleaner(CLEANERS["none"], [test], test, clean, WINDOW)
    assert idle["snr_gain_db"] == pytest.approx(0, abs=1e-6)
    error = (test.data - clean.data).var(axis=1).mean() / clean.data.var(axis=1).mean()
    assert idle["rrmse"] == pytest.approx(error**0.5, rel=1e-3)
    perfect = Cleaner("", lambda: Applying(lambda X: clean.data[None]))
    ideal = score_cleaner(perfect, [test], test, clean, WINDOW)
    assert (ideal["rrmse"], ideal["rrmse_spectrum"]) == (0, 0)
    assert idle["correlation"] < ideal["correlation"] == pytest.approx(1)


@pytest.mark.slow
def test_a_rejected_test_trial_still_counts_and_all_is_said():
    train, test = (recorded(ARTIFACTS["autoreject"], name) for name in ("train", "test"))
    with pytest.warns(InputWarning) as said:
        result = evaluated(["autoreject+mu-lda"], [train], [test], window=WINDOW, strict=True)
    assert len(result.answers["autoreject+mu-lda"]) == 30
    assert any("left out of training" in str(each.message) for each in said)
    assert any("a score must count them" in str(each.message) for each in said)


def test_an_offline_cleaner_is_marked_and_stays_out_of_the_loop(tmp_path):
    changes = {"sensors.channels": CAP[::2], "subjects": 1}
    terms = {"pipelines": "zapline+mu-lda", "cleaners": ["none", "zapline"], "set": changes}
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        results = eegtwin.stress(
            "imagery", tmp_path, vary={"mains.amplitude_uv": [0, 200]}, **terms
        )
    assert results.offline.all()
    gains = results.cleaning.sel(measure="snr_gain_db").isel(subject=0)[1]
    assert gains[1] > gains[0] + 5
    assert results.cleaned_score.notnull().all()
    assert "SNR gain" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for command in (eegtwin.cursor, eegtwin.audit):
        with pytest.raises(InputError, match="is offline"):
            command("imagery", pipelines="asr+csp-lda")
