import mne
import numpy as np
import pytest
from mne.io.constants import FIFF

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.meg import make_coils
from eegtwin.forward.heads.realistic import make_realistic_head
from eegtwin.forward.heads.surface import tangents, unit
from eegtwin.forward.sensors.sites import locate

SITES = {f"M{site}": site for site in ("Fz", "FC3", "C5", "C3", "Cz", "C4", "CP3", "T8", "Oz")}


@pytest.fixture(scope="module")
def sources():
    head = make_realistic_head()
    return np.array([head.below(at, d)[0] for at in locate(["C3", "Pz"]) for d in (0.025, 0.05)])


def mne_field(coils, sources, coil_type):
    info = mne.create_info(list(coils.names), 100, "mag")
    info["dev_head_t"] = mne.Transform("meg", "head")
    for channel, place, normal in zip(
        info["chs"], coils.positions, coils.pickup.normals, strict=True
    ):
        channel["loc"][:] = [*place, *tangents(normal).ravel(), *normal]
        channel["coil_type"] = coil_type
    sphere = mne.make_sphere_model(coils.pickup.centre, None, verbose="error")
    space = mne.setup_volume_source_space(pos={"rr": sources, "nn": unit(sources)}, verbose="error")
    forward = mne.make_forward_solution(info, None, space, sphere, verbose="error")
    return forward["sol"]["data"].reshape(len(coils.names), -1, 3)


# CTF's gradiometer has our loops. MNE's magnetometer is a point, where ours is a loop.
@pytest.mark.parametrize(
    ("baseline", "coil_type", "limit"),
    [(0.05, FIFF.FIFFV_COIL_CTF_GRAD, 1e-4), (None, FIFF.FIFFV_COIL_POINT_MAGNETOMETER, 0.04)],
)
def test_the_field_agrees_with_mnes_sphere(baseline, coil_type, limit, sources, relative_error):
    coils = make_coils(SITES, 0.025, baseline)
    ours = make_realistic_head().lead_field(coils, sources)
    errors = relative_error(ours, mne_field(coils, sources, coil_type))
    print(f"largest relative error: {errors.max():.1e}")
    assert errors.max() < limit


def test_a_radial_dipole_is_silent(sources):
    coils = make_coils(SITES, 0.025, None)
    field = make_realistic_head().lead_field(coils, sources)
    radial = np.einsum("csx,sx->cs", field, unit(sources - coils.pickup.centre))
    assert np.abs(radial).max() < 1e-12 * np.abs(field).max()


def test_two_coils_cannot_share_a_site():
    with pytest.raises(InputError, match="one site"):
        make_coils({"a": "T3", "b": "T7"}, 0.025, None)
