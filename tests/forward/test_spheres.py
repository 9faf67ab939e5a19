import numpy as np
import pytest
from lfpykit.eegmegcalc import FourSphereVolumeConductor

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.spheres import make_sphere_head
from eegtwin.forward.heads.surface import unit


def lfpykit_field(head, sensors, sources):
    """LFPykit counts from the brain outwards, in micrometres; three shells get brain for CSF."""
    radii, conductivities = list(head.radii[::-1]), list(head.conductivities[::-1])
    if len(radii) == 3:
        radii.insert(0, radii[0] * 0.99)
        conductivities.insert(0, conductivities[0])
    electrodes = unit(sensors.electrode_positions - head.centre) * radii[-1] * (1e6 - 1e-3)
    model = FourSphereVolumeConductor(electrodes, np.array(radii) * 1e6, conductivities)
    fields = [model.get_transformation_matrix((at - head.centre) * 1e6) for at in sources]
    return np.tensordot(sensors.derivation, np.stack(fields, axis=1), axes=1) * 1e12


@pytest.mark.parametrize(
    ("shells", "conductivities"), [(3, None), (4, None), (4, (1.3, 0.04, 5.4, 0.8))]
)
def test_the_series_agrees_with_lfpykit(shells, conductivities, berlin, relative_error):
    head = make_sphere_head(shells, conductivities)
    directions = unit(np.random.default_rng(0).normal(size=(4, 3)) + np.array([0, 0, 1]))
    sources = head.centre + directions * head.radii[-1] * np.array([[0.1], [0.5], [0.8], [0.97]])
    errors = relative_error(head.lead_field(berlin, sources), lfpykit_field(head, berlin, sources))
    print(f"largest relative error: {errors.max():.1e}")
    assert errors.max() < 0.001


def test_a_central_dipole_in_a_uniform_sphere_has_its_closed_form(berlin):
    head = make_sphere_head(3, (2, 2, 2))
    directions = unit(berlin.electrode_positions - head.centre)
    expected = berlin.derivation @ directions * 3 / (4 * np.pi * 0.66 * head.radii[0] ** 2)
    np.testing.assert_allclose(head.lead_field(berlin, head.centre[None])[:, 0], expected)


@pytest.mark.parametrize(
    ("shells", "conductivities"),
    [(2, None), (4, (1, 0.02, 1)), (3, (1, 0, 1)), (3, (1, np.nan, 1))],
)
def test_impossible_spheres_are_refused(shells, conductivities):
    with pytest.raises(InputError):
        make_sphere_head(shells, conductivities)
