import mne
import numpy as np
import pytest

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.forward.heads.precomputed import read_forward_head
from eegtwin.forward.heads.spheres import make_sphere_head
from eegtwin.forward.heads.surface import unit
from eegtwin.forward.sensors.scalp import make_sensors
from eegtwin.forward.sensors.sites import locate

SPHERES = make_sphere_head()
NAMES = ["CZ", "c4", "C3", "T3", "T8", "Fp1", "Oz", "CCP3", "CCP3h"]


@pytest.fixture(scope="module")
def forward(mne_forward):
    grid = np.mgrid[-7:8, -7:8, 0:8].reshape(3, -1).T * 0.01
    sources = SPHERES.centre + grid[np.linalg.norm(grid, axis=1) < 0.078]
    electrodes = SPHERES.centre + SPHERES.radii[0] * unit(locate(NAMES) - SPHERES.centre)
    conductor = mne.make_sphere_model(
        SPHERES.centre,
        SPHERES.radii[0],
        relative_radii=(0.87, 0.92, 1),
        sigmas=SPHERES.conductivities[::-1],
        verbose="error",
    )
    with np.errstate(all="ignore"):  # The grid holds the centre, as users' grids often do.
        return mne_forward(NAMES, electrodes, sources, conductor)


@pytest.fixture(scope="module")
def own_head(forward, tmp_path_factory):
    path = tmp_path_factory.mktemp("forward") / "own-fwd.fif"
    mne.write_forward_solution(path, forward, verbose="error")
    return read_forward_head(path)


def test_electrodes_match_by_name_and_sources_by_nearest_point(own_head, relative_error):
    sensors = make_sensors(["C3", "Cz", "C4", "T7", "CCP3", "Oz-Fp1"], montage="berlin")
    points = SPHERES.centre + np.array([[-0.04, 0, 0.05], [0.02, 0.03, 0.01]])
    field = own_head.lead_field(sensors, points + 0.003)
    assert relative_error(field, SPHERES.lead_field(sensors, points)).max() < 0.02


@pytest.mark.parametrize("site", ["C3", "Cz", "C4"])
def test_depth_is_measured_from_the_files_own_electrodes(own_head, site):
    point, normal = own_head.below(locate([site])[0], 0.03)
    assert np.linalg.norm(point - SPHERES.below(locate([site])[0], 0.03)[0]) < 0.005
    sensors = make_sensors(["C3", "Cz", "C4", "T7", "T8"])
    assert sensors.names[(own_head.lead_field(sensors, point[None]) @ normal).argmax()] == site


def test_a_point_without_a_field_is_not_used(own_head):
    assert np.isfinite(own_head.lead_field(make_sensors(["C3", "C4"]), SPHERES.centre[None])).all()


def test_what_the_file_lacks_is_named(own_head):
    inside = SPHERES.centre[None] + 0.02
    with pytest.raises(InputError, match="no electrode 'M1'"):
        own_head.lead_field(make_sensors(["C3"], reference="mastoids"), inside)
    with pytest.raises(InputError, match="within 15 mm"):
        own_head.lead_field(make_sensors(["C3", "C4"]), SPHERES.centre[None] - 0.02)
    with pytest.warns(InputWarning, match="no 'SO1', so it gets the brain signal of 'Fp1'"):
        field = own_head.lead_field(make_sensors(["Fp1", "Cz"], eog=["SO1"]), inside)
    np.testing.assert_allclose(field[2], field[0])


def test_fixed_orientations_are_refused(forward, monkeypatch, tmp_path):
    """MNE-Python always saves the free solution; fixed ones come from MNE-C."""
    fixed = mne.convert_forward_solution(forward, force_fixed=True, verbose="error")
    monkeypatch.setattr(mne, "read_forward_solution", lambda path: fixed)
    (tmp_path / "a-fwd.fif").touch()
    with pytest.raises(InputError, match="fixed source orientations"):
        read_forward_head(tmp_path / "a-fwd.fif")


def test_a_damaged_file_is_refused(tmp_path):
    (tmp_path / "a-fwd.fif").write_text("not a forward solution")
    with pytest.raises(InputError, match="cannot read"):
        read_forward_head(tmp_path / "a-fwd.fif")
