import numpy as np
import pytest
from scipy.signal import welch

from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.loading import load_scenario
from eegtwin.simulator.patterns import standard_cap

GRID = {"grid": {"site": "C3", "rows": 5, "columns": 5, "spacing_mm": 15}}
CAP = {"channels": standard_cap().names, "reference": "average"}
ALONE = {"evoked": False, "rhythm": False, "amplifier": False, "epochs": False, "duration": 100}


def spectrum(sensors=None, **settings):
    """Frequencies, and the mean power over channels."""
    changes = {"sensors.meg": False, "sensors": sensors} if sensors else {}
    scenario = load_scenario("meg-wrist", {**ALONE, **changes})
    noise = type(scenario.components["cortical_noise"])(**settings)
    recording = record(scenario.model_copy(update={"components": {"noise": noise}}), 0, "train")
    frequencies, power = welch(recording.data.astype(float), recording.sfreq, nperseg=1600)
    return frequencies, power.mean(axis=0)


@pytest.mark.parametrize("sensors", [GRID, CAP])
def test_amplitude_knee_and_exponent_are_recovered(sensors):
    f, power = spectrum(sensors, amplitude_uv=40, knee_hz=8, exponent=2.5)
    band = (f >= 1) & (f <= 100)
    assert np.sqrt(np.trapezoid(power[band], f[band])) == pytest.approx(40e-6, rel=0.04)
    flattened = power * (8**2.5 + f**2.5)
    octaves = [flattened[(f >= low) & (f < 2 * low)].mean() for low in 1.5 * 2 ** np.arange(7)]
    np.testing.assert_allclose(octaves, np.mean(octaves), rtol=0.15)


def test_alpha_has_its_share_at_its_frequency():
    f, power = spectrum(alpha=0.5, alpha_frequency=12, exponent=0)
    assert f[power.argmax()] == pytest.approx(12, abs=0.75)
    near = power[abs(f - 12) <= 4].sum() / power[(f >= 1) & (f <= 100)].sum()
    assert near == pytest.approx(0.5 + 0.5 * 8 / 99, abs=0.04)


def test_sensor_noise_has_its_density_in_teslas():
    _, power = spectrum(amplitude_uv=0, sensor_noise_ft=7)
    assert np.sqrt(power.mean()) / 1e-15 == pytest.approx(7, rel=0.02)
