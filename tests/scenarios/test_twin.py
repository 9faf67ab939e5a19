from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from support import decode_trials, folds_of

import eegtwin
from eegtwin.core.recording import Channels
from eegtwin.core.trials import apply_classes, cut_trials, join_trials
from eegtwin.evaluate.realism import power_spread, profile
from eegtwin.formats.reading import open_dataset
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.synthetic import SyntheticData
from eegtwin.scenarios.twins.fitting import stationary, write_background, write_twin

WINDOW = (0.5, 4.0)
CAP = "Fp1 Fp2 F3 Fz F4 FC3 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP4 P3 Pz P4 Oz"
KNOWN = {
    "sensors": {"montage": False, "channels": CAP.split()},
    "rhythm": {"frequency": 11.3, "erd": 0.6, "amplitude_uv": 2.0},
    "blinks": {"shape": "natural", "rate": 18, "amplitude_uv": 150},
}


@pytest.fixture(scope="module")
def recording(simulate):
    return simulate("berlin-paper", KNOWN | {"recordings.train.runs": 1}).stream().load()


@pytest.fixture(scope="module")
def twin(recording, tmp_path_factory):
    return write_twin(tmp_path_factory.mktemp("twin") / "a.nc", [recording], WINDOW, subject="a")


def accuracies(twin, pipelines=("csp-lda", "tangent-lr", "slow-lda"), trials=200):
    """Trained on the twin's training recordings, and tested on a long new one."""
    changes = {"trials": trials} | ({} if twin.epochs else {"run_length": False})
    data = SyntheticData(load_scenario(twin, {"recordings.test": changes}))
    train = join_trials([data.trials(recording=name) for name in twin.recordings if name != "test"])
    test = data.trials(recording="test")
    return [np.mean(decode_trials(name, train, test) == test.labels) for name in pipelines]


def shuffled(signal, seed):
    random = np.random.default_rng(seed)
    if hasattr(signal, "labels"):
        return replace(signal, labels=random.permutation(signal.labels))
    names = random.permutation([cue.name for cue in signal.cues]).tolist()
    cues = (cue._replace(name=name) for cue, name in zip(signal.cues, names, strict=True))
    return replace(signal, events=tuple(cues))


def test_frequency_depth_pattern_and_blink_rate_are_recovered(simulate, tmp_path):
    full_cap = {"sensors": {"montage": "biosemi64"}, "recordings.train.runs": 1}
    known = simulate("berlin-paper", KNOWN | full_cap)
    twin = write_twin(tmp_path / "a.nc", [known.stream().load()], WINDOW, subject="a")
    rhythm = twin.components["rhythm"]
    assert rhythm.frequency == pytest.approx(11.3, abs=0.2)
    assert rhythm.width_hz == pytest.approx(1, abs=0.35)
    assert rhythm.erd == pytest.approx(0.6, abs=0.05)

    for true, reacts_to in zip(known.signals["rhythm"].sources, ("right", "left"), strict=True):
        fitted = max(
            (source for name, source in rhythm.sources.items() if name.startswith("mu")),
            key=lambda source: source.gain * np.mean(source.response[reacts_to][2:17]),
        )
        assert abs(np.corrcoef(true.pattern, list(fitted.pattern.values()))[0, 1]) > 0.97
        lost = {name: rhythm.erd * np.mean(each[3:16]) for name, each in fitted.response.items()}
        assert lost.pop(reacts_to) == pytest.approx(0.6, abs=0.1)
        assert lost.popitem()[1] == pytest.approx(0, abs=0.12)

    true_rate = 60 * len(known.signals["blinks"].events) / known.timeline.duration
    assert twin.components["blinks"].rate == pytest.approx(true_rate, rel=0.15)


def test_the_twin_has_the_recordings_size_channels_and_timing(recording, twin):
    for name in ("train1", "test"):
        made = SyntheticData(twin).recording(recording=name)
        assert made.data.shape == recording.data.shape
        assert made.channels.names == recording.channels.names
        assert len(made.cues) == len(recording.cues)
        gaps = [np.median(np.diff([cue.onset for cue in each.cues])) for each in (made, recording)]
        assert gaps[0] == pytest.approx(gaps[1], abs=0.1)


@pytest.mark.slow
def test_the_twin_is_decodable_until_its_erd_is_set_to_zero(twin):
    assert min(accuracies(twin, ["csp-lda"])) > 0.85
    assert min(accuracies(stationary(twin), ["csp-lda"])) > 0.85
    # 0.61 is the one-sided bound at p = 0.001 for 200 trials.
    assert max(accuracies(load_scenario(twin, {"rhythm.erd": 0}))) < 0.61


def test_the_file_is_small_readable_and_can_be_moved(recording, twin, tmp_path):
    path = tmp_path / "moved.nc"
    path.write_bytes(twin.sensors.source.read_bytes())
    stored = xr.load_dataset(path)
    assert stored.format_version == 1
    assert "[rhythm]" in stored.scenario
    assert str(twin.sensors.source.parent) not in stored.scenario
    assert max(stored.sizes.values()) < 100
    assert path.stat().st_size < recording.data.nbytes / 20

    (tmp_path / "shown.toml").write_text(eegtwin.show(path), encoding="utf-8")
    again = eegtwin.generate(tmp_path / "shown.toml", set={"sensors.channels": ["c4", "C3"]})
    assert again.recording().channels.names == ("C4", "C3")


def test_epochs_of_three_unnamed_channels_give_epochs_again(recording, tmp_path):
    rows = [
        recording.channels.names.index(name) for name in ("FC3", "Cz", "FC4", "CP3", "Pz", "CP4")
    ]
    channels = Channels(("one", "two", "three"), ("eeg",) * 3, np.full((3, 3), np.nan))
    bipolar = replace(recording, data=recording.data[rows[:3]] - recording.data[rows[3:]])
    epochs = cut_trials(replace(bipolar, channels=channels), (-1, 4))
    write_twin(tmp_path / "twin.nc", [epochs], WINDOW, subject="a")
    eegtwin.generate(tmp_path / "twin.nc", tmp_path / "data")
    made = eegtwin.read(tmp_path / "data" / "a_test-epo.fif")
    assert (made.data.shape, made.tmin, made.channels.names) == (
        epochs.data.shape,
        -1,
        channels.names,
    )
    assert np.diff(made.data).std() == pytest.approx(np.diff(epochs.data).std(), rel=0.1)


def test_low_rank_and_a_flat_channel_are_kept(recording, tmp_path):
    data = recording.data[:, :30_000].copy()
    data[:-1] -= data[:-1].mean(axis=0)
    data[-1] = 0
    events = tuple(event for event in recording.events if event.end < 300)
    short = replace(recording, data=data, events=events)
    made = SyntheticData(write_twin(tmp_path / "a.nc", [short], WINDOW, subject="a")).recording()
    assert np.abs(made.data[-1]).max() < 1e-9
    assert made.data.sum(axis=0).std() < 0.02 * made.data.std()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: replace(r, data=r.data[:, :6000], events=r.cues[:4]), "at least 4 trials each"),
        (lambda r: replace(r, events=()), "has no cues"),
    ],
)
def test_recordings_that_cannot_be_fitted_are_refused(recording, tmp_path, change, message):
    with pytest.raises(eegtwin.InputError, match=message):
        write_twin(tmp_path / "a.nc", [change(recording)], WINDOW, subject="a")


def test_a_rest_recording_gives_a_background_for_any_preset(recording, tmp_path):
    write_background(tmp_path / "rest.nc", replace(recording, data=recording.data[:, :12_000]))
    changes = {"duration": 120, "background.source": str(tmp_path / "rest.nc")}
    made = eegtwin.generate("continuous", set=changes).recording()
    assert np.linalg.matrix_rank(np.cov(made.data), rtol=1e-6) == 59
    with pytest.raises(eegtwin.InputError, match="is a background, not a twin"):
        load_scenario(tmp_path / "rest.nc")


@pytest.mark.slow
def test_the_wander_of_band_power_is_recovered(simulate, tmp_path):
    changes = {"sensors": KNOWN["sensors"], "blinks": False, "eye_movements": False}
    real = simulate("continuous", changes).stream().load()
    twin = write_twin(tmp_path / "a.nc", [real], WINDOW, subject="a")
    spreads = [
        power_spread(profile([each]))
        for each in (real, *(SyntheticData(s).recording() for s in (twin, stationary(twin))))
    ]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.15)
    assert spreads[2].mean() < 0.95 * spreads[0].mean() < spreads[1].mean()


def assert_chance(signals, window, path, shuffles):
    """A shuffle can line up with the true labels by luck, so the mean over several is judged."""
    scores = []
    for seed in range(shuffles):
        twin = write_twin(path, [shuffled(signal, seed) for signal in signals], window, subject="a")
        # With one seed, all twins would share their noise, and so their luck.
        scores.append(accuracies(load_scenario(twin, {"seed": seed})))
    # The standard error of a pipeline's mean is 0.035 / √shuffles.
    assert np.mean(scores, axis=0).max() < 0.5 + 3 * 0.035 / np.sqrt(shuffles)


@pytest.mark.slow
@pytest.mark.parametrize("sensors", [{"channels": ["C3", "Cz", "C4"]}, {"montage": "biosemi64"}])
def test_a_twin_of_shuffled_labels_is_at_chance(simulate, tmp_path, sensors):
    changes = {"sensors": sensors, "recordings.train": {"runs": 1, "trials": 60}}
    assert_chance([simulate("berlin", changes).stream().load()], WINDOW, tmp_path / "a.nc", 5)


@pytest.mark.slow
@pytest.mark.parametrize(("study", "subject"), [("graz-2b", 3), ("physionet", 5)])
def test_the_best_real_subjects_twin_of_shuffled_labels_is_at_chance(
    real_data, tmp_path, study, subject
):
    dataset = open_dataset(real_data / f"{study}.toml")
    paths = folds_of(dataset, subject)[0].train
    signals = [apply_classes(eegtwin.read(each.path), each.classes) for each in paths]
    assert_chance(signals, dataset.window, tmp_path / "a.nc", 5)
