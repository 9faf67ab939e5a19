import numpy as np
import pytest

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.realistic import make_realistic_head
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.battery import STANDARD_BATTERY, stressors_for
from eegtwin.scenarios.disturbing import disturb, disturbances_from
from eegtwin.scenarios.loading import load_scenario
from eegtwin.simulator.components.catalogue import component_kinds
from eegtwin.simulator.patterns import standard_cap, trace_amplitude

SHORT = {"duration": 20, "cortical_noise": False}
GRID = {**SHORT, "sensors.meg": False, "sensors.grid": {"site": "C3"}, "rhythm": False}
MOTOR = "evoked.sources.motor"
ARTIFACTS = [
    kind
    for kind, each in component_kinds().items()
    if each.is_artifact and each.__module__.startswith("eegtwin.")
]


def test_in_meg_the_amplitude_is_that_on_the_standard_cap(simulate):
    simulation = simulate("meg-wrist", {**SHORT, "evoked.amplitude_uv": 3})
    source, head = simulation.signals["evoked"].sources[0], make_realistic_head()
    meg, eeg = (
        head.lead_field(sensors, source.position[None])[:, 0] @ source.orientation
        for sensors in (simulation.sensors, standard_cap())
    )
    moment = source.pattern @ meg / (meg @ meg)
    assert moment * trace_amplitude(eeg) == pytest.approx(3e-6)


def test_under_a_contact_a_dipole_has_its_amplitude(simulate):
    dipole = {"site": "C3", "offset_mm": [-15, 25], "cortex_depth_mm": 4}
    dipole |= {"jitter_mm": 0, "tilt_deg": 0}
    simulation = simulate(
        "meg-wrist", {**GRID, "evoked.amplitude_uv": 30, f"{MOTOR}.dipole": dipole}
    )
    pattern = simulation.signals["evoked"].sources[0].pattern
    assert simulation.sensors.names[pattern.argmax()] == "G11"
    assert pattern.max() == pytest.approx(30e-6)


@pytest.mark.parametrize("kind", ARTIFACTS)
def test_no_artifact_adds_volts_to_teslas(kind):
    try:
        data = record(load_scenario("meg-wrist", {**SHORT, kind: {}}), 0, "train").data
    except InputError as error:
        assert "not for MEG" in str(error)  # noqa: PT017
    else:
        assert 1e-14 < np.abs(data).max() < 1e-11


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"background": {}}, "use cortical_noise"),
        ({"amplifier.resolution_uv": 0.1}, "in teslas"),
        ({"recordings.train.range_uv": 100}, "in teslas"),
        ({"cortical_noise": {"sensor_noise_uv": 1}}, "give sensor_noise_ft"),
        ({f"{MOTOR}.dipole": False, f"{MOTOR}.pattern": {"LC21": 1}}, "in teslas"),
        ({f"{MOTOR}.dipole.tilt_deg": 0}, "radial"),
        ({f"{MOTOR}.dipole.cortex_depth_mm": 5}, "needs an ECoG grid"),
        ({"sensors.reference": "average"}, "no electrodes"),
        ({"head.model": "spheres"}, "default head"),
        ({**GRID, "blinks": {}}, "not for ECoG"),
    ],
)
def test_what_makes_no_sense_is_refused(simulate, changes, message):
    with pytest.raises(InputError, match=message):
        simulate("meg-wrist", SHORT | changes)


@pytest.mark.parametrize(("modality", "base"), [("MEG", SHORT), ("ECoG", GRID)])
def test_each_stressor_that_is_offered_changes_the_signal(modality, base):
    scenario = load_scenario("meg-wrist", base)
    clean = record(scenario, 0, "test").data
    offered = stressors_for(modality, scenario.components.values())
    assert 3 <= len(offered) < len(STANDARD_BATTERY)
    for stressor in offered:
        stressed = record(load_scenario(scenario, stressor.at(stressor.levels[-1])), 0, "test")
        assert not np.array_equal(stressed.data, clean), stressor.title


def test_recorded_meg_takes_only_what_has_no_unit():
    recording = record(load_scenario("meg-wrist", SHORT), 0, "test")
    keys = {"seed": 0, "subject": "a", "recording": "test", "role": "test"}
    flattened = disturb(recording, disturbances_from({"flat_channels.percent": 20}), **keys)
    assert np.sum(np.ptp(flattened.data, axis=1) == 0) == 2
    with pytest.raises(InputError, match="not for MEG"):
        disturb(recording, disturbances_from({"pops.rate": 20}), **keys)


def test_a_pop_in_recorded_ecog_keeps_the_average_reference():
    recording = record(
        load_scenario("meg-wrist", GRID | {"sensors.reference": "average"}), 0, "test"
    )
    keys = {"seed": 0, "subject": "a", "recording": "test", "role": "test"}
    added = disturb(recording, disturbances_from({"pops.rate": 60}), **keys).data - recording.data
    assert np.abs(added).max() > 5e-5
    np.testing.assert_allclose(added.mean(axis=0), 0, atol=1e-9)
