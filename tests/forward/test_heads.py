"""What holds in every head that needs no file."""

import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from eegtwin.core.errors import InputError
from eegtwin.forward.heads import realistic
from eegtwin.forward.heads.bem import solve_with_mne
from eegtwin.forward.heads.realistic import make_realistic_head
from eegtwin.forward.heads.spheres import make_sphere_head
from eegtwin.forward.heads.template import default_shells, default_solution
from eegtwin.forward.sensors.scalp import make_sensors
from eegtwin.forward.sensors.sites import locate


@pytest.fixture(params=["realistic", 3, 4])
def any_head(request, head):
    return head if request.param == "realistic" else make_sphere_head(request.param)


@pytest.fixture
def sources(head):
    sites = locate(["C3", "C4", "Cz", "Fz", "Oz", "T7"])
    return np.array([head.below(site, depth)[0] for site in sites for depth in (0.03, 0.05)])


@pytest.mark.parametrize("site", ["C3", "Cz", "C4"])
def test_a_radial_dipole_peaks_at_the_electrode_above_it(any_head, berlin, site):
    point, normal = any_head.below(locate([site])[0], 0.03)
    pattern = any_head.lead_field(berlin, point[None])[:, 0] @ normal
    assert berlin.names[pattern.argmax()] == site
    assert 0.5e-6 < pattern.max() * 10e-9 < 3e-6  # 10 nA m gives about a microvolt
    assert np.linalg.norm(normal) == pytest.approx(1)
    assert np.linalg.norm(point - locate([site])[0]) == pytest.approx(0.03, abs=0.006)

    jitter = np.array(list(product([-0.01, 0.01], repeat=3))) / np.sqrt(3)
    assert np.isfinite(any_head.lead_field(berlin, point + jitter)).all()


def test_a_source_outside_the_brain_is_refused(any_head, berlin):
    in_skull = any_head.below(locate(["Cz"])[0], 0.009)[0]
    for outside in (in_skull, any_head.eyes[0], [0, 15, 80]):
        with pytest.raises(InputError, match="outside the brain"):
            any_head.lead_field(berlin, np.array([[0, 0.01, 0.06], outside]))
    with pytest.raises(InputError, match="three finite numbers"):
        any_head.lead_field(berlin, np.array([[0, np.nan, 0.06]]))


def test_a_change_of_reference_is_a_subtraction(any_head):
    source = np.array([[0.02, 0.01, 0.08]])
    common = any_head.lead_field(make_sensors(["C3", "Cz"], reference="mastoids"), source)
    pair = any_head.lead_field(make_sensors(["C3-Cz"]), source)
    np.testing.assert_allclose(pair[0], common[0] - common[1])


def test_electrodes_far_from_the_scalp_are_refused(head, berlin, sources):
    lifted = replace(
        berlin, electrode_positions=berlin.electrode_positions + np.array([0, 0, 0.06])
    )
    with pytest.raises(InputError, match="mm from the scalp"):
        head.lead_field(lifted, sources)


def test_the_skull_ratio_is_adjustable_without_solving(berlin, sources, cache_folder):
    ratios = np.geomspace(0.005, 0.08, 7)
    fields = [make_realistic_head((1, ratio, 1)).lead_field(berlin, sources) for ratio in ratios]
    assert (np.diff(np.linalg.norm(fields, axis=(1, 3)), axis=0) > 0).all()
    doubled = make_realistic_head((2, 0.01, 2)).lead_field(berlin, sources)
    np.testing.assert_allclose(doubled, fields[0] / 2, atol=1e-6)
    assert not cache_folder.exists()


def test_the_shipped_solution_is_loaded_once_and_cannot_be_changed():
    assert default_solution(0.02) is default_solution(0.02)
    with pytest.raises(ValueError, match="read-only"):
        default_solution(0.02).weights[0] = 0


@pytest.mark.parametrize("ratios", [(1, 0.2, 1), (1.3, 0.02, 1)])
def test_other_conductivities_are_solved_not_extrapolated(ratios, monkeypatch):
    asked = []
    monkeypatch.setattr(realistic, "solve_once", lambda shells, siemens: asked.append(siemens))
    make_realistic_head(ratios)
    np.testing.assert_allclose(asked, [0.33 * np.array(ratios)])


def test_the_default_head_resembles_the_spheres(head, berlin, sources, relative_error):
    spheres = make_sphere_head()
    deep = sources[1::2]
    errors = relative_error(head.lead_field(berlin, deep), spheres.lead_field(berlin, deep))
    assert errors.max() < 0.35


def test_the_shipped_head_agrees_with_mne(berlin, sources, mne_forward, relative_error):
    """The skull ratio is not one of the shipped ones.

    MNE needs minutes, so its answer is kept. Delete that file to have it computed again.
    """
    kept = Path(__file__).with_name("mne_lead_field.npy")
    if not kept.exists():
        conductor = solve_with_mne(default_shells(), (0.33, 0.33 * 0.03, 0.33))
        forward = mne_forward(berlin.electrodes, berlin.electrode_positions, sources, conductor)
        np.save(kept, forward["sol"]["data"].astype(np.float32))
    expected = (berlin.derivation @ np.load(kept)).reshape(59, -1, 3)
    field = make_realistic_head((1, 0.03, 1)).lead_field(berlin, sources)
    errors = relative_error(field, expected)
    print(f"largest relative error: {errors.max():.4f}")
    assert errors.max() < 0.01


def test_the_default_head_needs_neither_mne_nor_scipy():
    script = """
import sys
from eegtwin.forward.heads.realistic import make_realistic_head
from eegtwin.forward.sensors.scalp import make_sensors
head, sensors = make_realistic_head(), make_sensors(montage="berlin", eog=["vEOG"])
head.lead_field(sensors, [head.below(sensors.positions[0], 0.03)[0]]), head.eye_field(sensors)
sys.exit("mne" in sys.modules or "scipy" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
