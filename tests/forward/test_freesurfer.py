import shutil

import mne
import nibabel
import numpy as np
import pytest
from mne.io.constants import FIFF

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.forward.heads import freesurfer, solution_cache
from eegtwin.forward.heads.freesurfer import read_freesurfer_head
from eegtwin.forward.heads.spheres import make_sphere_head
from eegtwin.forward.heads.surface import make_icosphere, remesh, unit
from eegtwin.forward.sensors.sites import locate

SPHERES = make_sphere_head()
HEAD_TO_MRI = mne.transforms.translation(0.005, -0.03, -0.04) @ mne.transforms.rotation(x=0.2)


def write_subject(folder, radii=SPHERES.radii, subdivisions=3):
    """Concentric spheres as a FreeSurfer subject, with fiducials and a transform."""
    bem = folder / "bem"
    bem.mkdir(parents=True)
    ball = make_icosphere(subdivisions, np.zeros(3))
    for name, radius in zip(["outer_skin", "outer_skull", "inner_skull"], radii, strict=True):
        vertices = mne.transforms.apply_trans(HEAD_TO_MRI, SPHERES.centre + radius * ball.vertices)
        mne.write_surface(bem / f"{name}.surf", vertices * 1000, ball.triangles, verbose="error")
    landmarks = mne.transforms.apply_trans(HEAD_TO_MRI, [[-0.08, 0, 0], [0, 0.1, 0], [0.08, 0, 0]])
    points = [
        {"kind": FIFF.FIFFV_POINT_CARDINAL, "ident": number, "r": at}
        for number, at in enumerate(landmarks, start=1)
    ]
    mne.io.write_fiducials(bem / f"{folder.name}-fiducials.fif", points, "mri", verbose="error")
    mne.write_trans(folder / "a-trans.fif", mne.transforms.Transform("head", "mri", HEAD_TO_MRI))
    return folder


@pytest.fixture
def quick_subject(tmp_path, monkeypatch):
    """A subject whose solution is too coarse to be right, for tests of the files around it."""
    solve = solution_cache.solve_bem
    monkeypatch.setattr(
        solution_cache,
        "solve_bem",
        lambda shells, siemens: solve([remesh(shell, 1) for shell in shells], siemens),
    )
    monkeypatch.setattr(solution_cache, "fit_monopoles", lambda solution, _: solution)
    return write_subject(tmp_path / "ada")


@pytest.mark.parametrize(
    ("subdivisions", "depths", "size_tolerance"),
    [
        pytest.param(4, (0.02, 0.03, 0.06), 0.05, marks=pytest.mark.slow, id="as used"),
        pytest.param(3, (0.04, 0.06), 0.15, id="deep sources on a quick, coarse mesh"),
    ],
)
def test_the_bem_given_spheres_agrees_with_the_series(
    subdivisions, depths, size_tolerance, tmp_path, berlin, monkeypatch
):
    if subdivisions == 3:
        monkeypatch.setattr(freesurfer, "_SUBDIVISIONS", 3)
    head = read_freesurfer_head(write_subject(tmp_path / "ada", subdivisions=subdivisions))
    sites = locate(["C3", "C4", "Cz", "Fz", "Pz", "FC5"])
    sources = np.array([SPHERES.below(site, depth)[0] for site in sites for depth in depths])
    numeric, exact = (each.lead_field(berlin, sources).T for each in (head, SPHERES))
    relative_difference = np.linalg.norm(unit(numeric) - unit(exact), axis=-1)
    size = np.linalg.norm(numeric, axis=-1) / np.linalg.norm(exact, axis=-1)
    for index, depth in enumerate(depths):
        at_depth = np.s_[:, index :: len(depths)]
        print(
            f"{depth * 100:g} cm deep: difference up to {relative_difference[at_depth].max():.3f}, "
            f"size {size[at_depth].min():.3f} to {size[at_depth].max():.3f}"
        )
    assert relative_difference.max() < 0.05
    np.testing.assert_allclose(size, 1, atol=size_tolerance)
    np.testing.assert_allclose(head.below(sites[0], depths[0])[0], sources[0], atol=0.001)


def test_a_transform_and_fiducials_give_the_same_frame(quick_subject):
    for trans in (None, quick_subject / "a-trans.fif"):
        scalp = read_freesurfer_head(quick_subject, trans=trans).scalp
        radii = np.linalg.norm(scalp.vertices - SPHERES.centre, axis=1)
        np.testing.assert_allclose(radii, SPHERES.radii[0], atol=0.001)


def test_a_talairach_transform_stands_in_for_fiducials(quick_subject):
    """The subject is in MNI space, so its landmarks are those of fsaverage."""
    marked = quick_subject / "bem" / "ada-fiducials.fif"
    shutil.copy(f"{mne.__path__[0]}/data/fsaverage/fsaverage-fiducials.fif", marked)
    expected = read_freesurfer_head(quick_subject).scalp.vertices
    marked.unlink()
    transforms = quick_subject / "mri" / "transforms"
    transforms.mkdir(parents=True)
    identity = "MNI Transform File\nLinear_Transform =\n1 0 0 0\n0 1 0 0\n0 0 1 0;\n"
    (transforms / "talairach.xfm").write_text(identity)
    centred = np.array([[-1, 0, 0, 2], [0, 0, 1, -2], [0, -1, 0, 2], [0, 0, 0, 1]], float)
    nibabel.MGHImage(np.zeros((4, 4, 4), np.uint8), centred).to_filename(
        transforms.parent / "orig.mgz"
    )
    np.testing.assert_allclose(
        read_freesurfer_head(quick_subject).scalp.vertices, expected, atol=1e-6
    )


def test_a_head_is_solved_once_for_each_set_of_conductivities(quick_subject, cache_folder, capsys):
    def solved(*conductivities):
        weights = read_freesurfer_head(quick_subject, *conductivities).solution.weights
        out, notice = capsys.readouterr()
        assert not out
        return weights, bool(notice)

    (first, was_solved), (second, solved_again) = solved(), solved()
    assert (was_solved, solved_again) == (True, False)
    np.testing.assert_array_equal(first, second)

    (stored,) = cache_folder.iterdir()
    stored.write_bytes(stored.read_bytes()[:1000])
    assert [solved()[1], solved()[1], solved((1, 0.04, 1))[1]] == [True, False, True]


def test_an_unwritable_cache_costs_only_a_warning(quick_subject, cache_folder):
    cache_folder.write_text("a file is in the way")
    with pytest.warns(InputWarning, match="EEGTWIN_CACHE"):
        read_freesurfer_head(quick_subject)


@pytest.mark.parametrize(
    ("radii", "message"),
    [((0.09, 0.08, 0.085), "crosses outer_skull"), ((9e-4, 8e-4, 7e-4), "millimetres")],
)
def test_impossible_surfaces_are_refused(tmp_path, radii, message):
    with pytest.raises(InputError, match=message):
        read_freesurfer_head(write_subject(tmp_path / "ada", radii))


def test_missing_and_damaged_files_are_named(quick_subject):
    skin = quick_subject / "bem" / "outer_skin.surf"
    vertices, triangles = mne.read_surface(skin)
    mne.write_surface(skin, vertices, triangles[200:], overwrite=True, verbose="error")
    with pytest.raises(InputError, match="holes"):
        read_freesurfer_head(quick_subject)
    (quick_subject / "bem" / "ada-fiducials.fif").unlink()
    with pytest.raises(InputError, match="give 'trans'"):
        read_freesurfer_head(quick_subject)
    skin.write_bytes(skin.read_bytes()[:500])
    with pytest.raises(InputError, match=r"cannot read .*outer_skin"):
        read_freesurfer_head(quick_subject)
    with pytest.raises(InputError, match="watershed_bem"):
        read_freesurfer_head(quick_subject / "nobody")
