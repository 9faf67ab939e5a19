"""The ground truth in memory, as a lead field, and disturbances that are kept."""

import mne
import numpy as np
import pytest
import xarray as xr
from scipy.signal import butter, sosfiltfilt

import eegtwin
from eegtwin import InputError
from eegtwin.scenarios.battery import STANDARD_BATTERY

SHORT = {"duration": 40, "sensors.channels": ["Fpz", "F7", "C3", "Cz", "C4", "T8", "Pz", "O1"]}
AMPLIFIERS = [
    {},
    {"amplifier": False},
    {"amplifier.native_sfreq": False, "amplifier.lowpass": 30, "amplifier.notch": 20},
    {"amplifier.range_uv": 25, "amplifier.resolution_uv": 1, "amplifier.highpass": 1},
    {"sensors.eog": ["vEOG"], "amplifier.range_uv": 30, "amplifier.eog_range_uv": 60},
]
ALTERATIONS = [
    {f"{kind}.applies_to": "both"}
    for kind in (
        *("cap_shift", "day_change", "bridged_channels", "flat_channels", "removed_channels"),
        *("clipping", "quantisation", "dropped_samples", "dry_electrodes"),
    )
]


@pytest.mark.parametrize("changes", AMPLIFIERS + ALTERATIONS, ids=str)
def test_the_recorded_components_sum_to_the_recording(changes):
    data = eegtwin.generate("continuous", truth=True, set=SHORT | changes)
    truth, recording = data.truth("a", "train"), data.recording()
    step = 1e-6 * (data.scenario.amplifier.resolution_uv or 0) * (1 + ("sensors.eog" in changes))
    assert tuple(truth.channel.values) == recording.channels.names
    assert np.abs(truth.recorded.sum("component") - recording.data).max() <= step / 2 + 2e-9


def test_clean_is_the_recording_without_artifacts_and_the_mask_marks_them(tmp_path):
    data = eegtwin.generate("continuous", tmp_path, truth=True, set=SHORT)
    truth, artifacts = data.truth(), ["blinks", "eye_movements", "fast_drift", "slow_drift"]
    brain = eegtwin.generate("continuous", set=SHORT | dict.fromkeys(artifacts, False))
    np.testing.assert_allclose(truth.clean, brain.recording().data, atol=0.06e-6)
    is_blink = truth.event_component == "blinks"
    times = zip(truth.event_onset[is_blink], truth.event_duration[is_blink], strict=True)
    during = np.any([(truth.time > t) & (truth.time < t + length) for t, length in times], axis=0)
    assert truth["mask"].dtype == bool
    assert during.any()
    assert np.mean(truth["mask"].sel(component="blinks") != during) < 0.005
    xr.testing.assert_identical(truth, xr.load_dataset(tmp_path / "truth/a_train_truth.nc"))


def test_mne_makes_the_rhythm_from_the_forward_and_the_true_sources():
    data = eegtwin.generate("continuous", set=SHORT)
    forward, sources = data.forward(spacing_mm=20)
    info = data.recording().to_mne().info
    made = mne.apply_forward(forward, sources, info, verbose="error").data
    rhythm = data.truth().signal.sel(component="rhythm")
    np.testing.assert_allclose(made, rhythm, atol=1e-3 * float(np.abs(rhythm).max()))
    assert forward["nsource"] > 100 + len(sources.data)
    with pytest.raises(InputError, match="scalp EEG"):
        eegtwin.generate("meg-wrist").forward()


def test_disturbances_are_added_to_a_study_and_kept(tmp_path):
    quiet = SHORT | {"blinks": False, "duration": 100}
    real = eegtwin.generate("continuous", set=quiet).recording()
    real.to_mne().save(tmp_path / "one_raw.fif", verbose="error")
    study = 'window = [0.5, 3]\nclasses = { left = "l", right = "r" }\n'
    (tmp_path / "s.toml").write_text(f'{study}[[subject]]\nname = "x"\ntrain = "one_raw.fif"\n')
    made = eegtwin.generate(tmp_path / "s.toml", tmp_path / "out", set={"blinks.rate": 30})
    kept = eegtwin.read(tmp_path / "out/x_1_raw.fif")
    added = kept.data - real.data
    assert added[0].max() > 80e-6 > 5 * np.abs(added[4]).mean()
    assert np.mean(np.abs(added[0]) < 1e-9) > 0.5
    assert eegtwin.run(made, pipelines="mu-lda").n_trials == len(real.cues)
    with pytest.raises(InputError, match="name a disturbance"):
        eegtwin.generate(tmp_path / "s.toml", tmp_path / "other")


def test_a_typical_clench_has_a_real_ones_bands_and_a_severe_one_exceeds_them(simulate):
    """At 1-8, 8-13 and 20-55 Hz, one person's had 29-79, 4-26 and 36-101 µV over 3 s."""
    stressor, found = STANDARD_BATTERY["muscle"], []
    cap = {
        "sensors": {"montage": False, "channels": ["C3", "C1", "C2", "C4"], "reference": "earlobes"}
    }
    for level in stressor.levels[2:]:
        changes = stressor.at(level) | cap | {"sfreq": 250, "added_muscle.applies_to": "both"}
        signal = simulate("continuous", changes | {"duration": 300}).signals["added_muscle"]
        data, share = 1e6 * signal.block(0, 75_000), len(signal.events) * 3 / 300
        bands = (
            butter(4, e, "bandpass", fs=250, output="sos") for e in ((1, 8), (8, 13), (20, 55))
        )
        found.append([np.sqrt(sosfiltfilt(each, data).var() / share) for each in bands])
    assert np.all((np.array(found[0]) > [29, 4, 36]) & (np.array(found[0]) < [79, 26, 101]))
    assert np.all(np.array(found[1]) > [79, 26, 101])


def test_a_disturbance_that_cannot_act_never_holds(tmp_path, small):
    vary = {"mains.amplitude_uv": [0, 50]}
    with pytest.warns(eegtwin.InputWarning):
        eegtwin.stress("berlin", tmp_path, vary=vary, set=small, pipelines="mu-lda", subjects=1)
    verdicts = (tmp_path / "breaking_points.csv").read_text()
    assert "no effect on the data" in verdicts
    assert "holds" not in verdicts
