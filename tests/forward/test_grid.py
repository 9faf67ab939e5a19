import numpy as np
import pytest
from lfpykit.eegmegcalc import FourSphereVolumeConductor

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.ecog import make_grid
from eegtwin.forward.heads.realistic import make_realistic_head
from eegtwin.forward.heads.surface import unit
from eegtwin.forward.heads.template import default_shells


@pytest.fixture(scope="module")
def grid():
    return make_grid("C3", 4, 4, 0.01)


def under(grid, depths):
    return np.array([grid.pickup.cortex.below(grid.positions[5] + 0.002, d)[0] for d in depths])


def on_four_spheres(grid, sources, fluid, skull):
    """LFPykit's potentials just under the brain's surface. It counts in micrometres."""
    cortex = grid.pickup.cortex
    radii = (cortex.radius + np.array([0, 0.001, 0.007, 0.014])) * 1e6
    contacts = unit(grid.positions - cortex.centre) * (radii[0] - 1e-3)
    model = FourSphereVolumeConductor(contacts, radii, [0.33, fluid, skull, 0.33])
    fields = [model.get_transformation_matrix((at - cortex.centre) * 1e6) for at in sources]
    return np.stack(fields, axis=1) * 1e12


def test_the_field_agrees_with_lfpykit_under_an_insulator(grid, relative_error):
    sources = under(grid, [0.005, 0.02])
    ours = grid.pickup.cortex.potentials(grid.positions, sources)
    errors = relative_error(ours, on_four_spheres(grid, sources, 1e-9, 1e-9))
    print(f"largest relative error: {errors.max():.1e}")
    assert errors.max() < 0.002


def test_a_conducting_skull_changes_little(grid, relative_error):
    sources = under(grid, [0.005, 0.02])
    ours = grid.pickup.cortex.potentials(grid.positions, sources)
    errors = relative_error(ours, on_four_spheres(grid, sources, 0.0066, 0.0066))
    print(f"largest relative error: {errors.max():.3f}")
    assert errors.max() < 0.15


def test_a_contact_takes_the_mean_over_its_disc(grid):
    """Under a flat insulator, that mean is (1 - d / √(d² + a²)) / (π sigma a²)."""
    depth, radius = 0.002, 0.00115
    flat = (1 - depth / np.hypot(depth, radius)) / (np.pi * 0.33 * radius**2)
    assert grid.pickup.peak(under(grid, [depth])[0]) == pytest.approx(flat, rel=0.02)


def test_contacts_lie_in_rows_on_the_inner_skull():
    places = make_grid("C3", 8, 6, 0.01).positions
    assert np.linalg.norm(default_shells()[-1].project(places) - places, axis=1).max() < 0.002
    places = places.reshape(8, 6, 3)
    backwards, rightwards = np.diff(places, axis=0), np.diff(places, axis=1)
    assert (backwards[..., 1] < 0).all()
    assert (rightwards[..., 0] > 0).all()
    for steps in (backwards, rightwards):
        np.testing.assert_allclose(np.linalg.norm(steps, axis=2), 0.01, rtol=0.04)


def test_picked_contacts_are_against_their_own_average(grid):
    head, sources = make_realistic_head(), under(grid, [0.005])
    picked = make_grid("C3", 4, 4, 0.01, ["g6", "G2"], average=True)
    whole = head.lead_field(grid, sources)[[5, 1]]
    np.testing.assert_allclose(head.lead_field(picked, sources), whole - whole.mean(axis=0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("C33", 4, 4, 0.01), "did you mean 'C3'"),
        (("C3", 20, 20, 0.01), "corner to corner"),
        (("C3", 2, 2, 0.01, ["G5"]), "unknown contact"),
        (("C3", 2, 2, 0.01, ["G1", "g1"]), "twice"),
    ],
)
def test_impossible_grids_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        make_grid(*arguments)
