import numpy as np
import pytest
import xarray as xr

from eegtwin.simulator.components.catalogue import component_kinds
from eegtwin.simulator.truth import write_truth

LEVELS = {
    "blinks.rate": 30,
    "eye_movements.rate": 30,
    "eye_rolling.rate": 30,
    "gaze.amplitude_uv": 30,
    "muscle.rate": 30,
    "heartbeat.amplitude_uv": 20,
    "mains.amplitude_uv": 10,
    "drift.amplitude_uv": 10,
    "pops.rate": 30,
    "noisy_channels.amplitude_uv": 20,
    "flat_channels.percent": 10,
    "bridged_channels.percent": 10,
    "sweat.amplitude_uv": 50,
    "movement.rate": 30,
    "cap_shift.distance_mm": 10,
    "clipping.percent": 5,
    "quantisation.step_uv": 5,
    "dropped_samples.rate": 60,
    "dry_electrodes.amplitude_uv": 5,
    "fatigue.amplitude_uv": 5,
    "peak_drift.shift_hz": 1,
    "fading_erd.share": 0.5,
    "day_change.gain_db": 2,
}
# Fast enough for mains, and with nothing that a key above would only change.
BARE = {"duration": 40, "sfreq": 128, "blinks": False, "eye_movements": False}
BARE |= {"background": False, "rhythm.amplitude_uv": 5}


@pytest.fixture(scope="module")
def bare(summed):
    return summed(BARE)


def test_every_kind_but_the_brains_own_is_listed():
    built_in = {
        kind for kind, each in component_kinds().items() if each.__module__.startswith("eegtwin.")
    }
    brains_own = {"background", "cortical_noise", "rhythm", "band_power", "evoked"}
    brains_own |= {"flexion", "motor_potential", "offsets", "erp", "ssvep"}
    brains_own |= {"removed_channels"}  # It changes the shape, and so has tests of its own.
    assert built_in - {key.split(".")[0] for key in LEVELS} == brains_own


@pytest.mark.parametrize("key", LEVELS)
def test_one_key_adds_it_and_zero_is_none_to_the_bit(summed, bare, key):
    assert summed({**BARE, key: 0}).tobytes() == bare.tobytes()
    disturbed = summed({**BARE, key: LEVELS[key]})
    assert np.isfinite(disturbed).all()
    assert np.abs(disturbed - bare).max() > 0.5


@pytest.mark.parametrize("key", LEVELS)
def test_it_can_be_tied_to_the_class(run, summed, bare, during, key):
    kind = key.split(".")[0]
    fields = component_kinds()[kind].model_fields
    tie = next(name for name in ("rate_during", "level_during", "toward") if name in fields)
    table = {"left": "up"} if tie == "toward" else {"right": 0}
    tied = summed({**BARE, key: LEVELS[key], f"{kind}.{tie}": table})
    untied = summed({**BARE, key: LEVELS[key]})
    assert not np.array_equal(tied, untied)
    assert not np.array_equal(tied, bare)
    if tie == "level_during" and kind not in ("peak_drift", "dry_electrodes"):
        spared = [cue for cue in run(BARE).timeline.cues if cue.name == "right"]
        stretched = [cue._replace(onset=1.28 * cue.onset, duration=5.12) for cue in spared]
        inside = during(stretched, bare.shape[1], margin=0.2)
        assert inside.any()
        assert np.array_equal(tied[:, inside], bare[:, inside])


@pytest.mark.parametrize("key", ["pops.rate", "cap_shift.distance_mm", "fading_erd.share"])
@pytest.mark.parametrize("role", ["train", "test"])
def test_it_applies_to_one_role_only(simulate, small, key, role):
    changes = {**small, "duration": 30, key: LEVELS[key], f"{key.split('.')[0]}.applies_to": role}
    for recording in ("train", "test"):
        plain, disturbed = (
            simulate("berlin", each, recording=recording).stream().load().data
            for each in ({**small, "duration": 30}, changes)
        )
        assert np.array_equal(plain, disturbed) == (recording != role)


def test_the_ground_truth_of_all_together_sums_to_the_signal(run, tmp_path):
    simulation = run(
        {**BARE, **{key: LEVELS[key] for key in LEVELS if key[:4] not in ("blin", "eye_")}}
    )
    write_truth(simulation, tmp_path / "truth.nc")
    with xr.open_dataset(tmp_path / "truth.nc") as truth:
        total = np.hstack(list(simulation.potentials()))
        np.testing.assert_allclose(truth.signal.sum("component"), total, atol=1e-9)
        flat = truth.event_name[truth.event_component == "flat_channels"].values
        assert len(flat) == 2
        assert not truth.signal.sel(component="flat_channels").drop_sel(channel=flat).any()
        shift = truth.course.sel(source="peak_drift.frequency")
        np.testing.assert_allclose(shift, truth.time / 40, atol=1e-6)
        assert "range_uv in train" in truth.attrs["parameters"]
        assert "dry_electrodes.pops" in truth.component


def test_alterations_do_not_depend_on_how_they_are_read(run, share):
    changes = {"cap_shift.distance_mm": 9, "clipping.percent": 9, "dropped_samples.rate": 100}
    in_order = share(run(changes), "dropped_samples")
    scattered = run(changes)
    for start, stop in [(9000, 12000), (1599, 1601), (7, 5000)]:
        piece = scattered.share("dropped_samples", start, stop)
        assert np.array_equal(piece, in_order[:, start:stop])
