import json
from importlib.resources import files

import mne
import nibabel
import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import center_of_mass

from eegtwin.forward.heads.surface import Surface
from eegtwin.simulator.source_image import write_source_image
from eegtwin.simulator.truth import write_truth


@pytest.fixture(scope="module")
def simulation(simulate):
    return simulate("berlin-paper", {"duration": 20})


def centres(path):
    """Each source's place in millimetres, from the voxels and the affine alone."""
    image = nibabel.load(path)
    volumes = np.moveaxis(np.asarray(image.dataobj), 3, 0)
    places = nibabel.affines.apply_affine(image.affine, list(map(center_of_mass, volumes)))
    legend = json.loads(path.with_name(path.name.replace(".nii.gz", ".json")).read_text())
    stated = [each["position_mm"] for each in legend["volumes"]]
    np.testing.assert_allclose(places, stated, atol=0.01)
    return dict(zip((each["source"] for each in legend["volumes"]), places, strict=True))


def test_hand_areas_lie_at_their_depth_in_fsaverage(simulation, tmp_path):
    write_source_image(simulation, tmp_path / "sources.nii.gz")
    places = centres(tmp_path / "sources.nii.gz")
    anatomy = files("mne") / "data" / "fsaverage"
    scalp, skull = (
        mne.read_bem_surfaces(str(anatomy / f"fsaverage-{name}.fif"), verbose="error")[0]
        for name in ("head", "inner_skull-bem")
    )
    brain = Surface(skull["rr"], skull["tris"], skull["rr"].mean(axis=0))
    for name, side in (("rhythm.left_hand_area", -1), ("rhythm.right_hand_area", 1)):
        assert brain.contains(places[name][None] / 1000).all()
        depth = np.linalg.norm(1000 * scalp["rr"] - places[name], axis=1).min()
        assert depth == pytest.approx(30, abs=3)
        # The hand knob of the motor cortex is near (38, -22, 56) mm; the head frame is 50 mm off.
        assert np.linalg.norm(places[name] - (side * 38, -22, 56)) < 30


def test_the_truth_comes_with_an_image_of_its_positions(simulation, tmp_path):
    write_truth(simulation, tmp_path / "truth.nc")
    with xr.open_dataset(tmp_path / "truth.nc") as truth:
        known = truth.position.dropna("source").load()
    places = centres(tmp_path / "truth_sources.nii.gz")
    assert list(places) == list(known.source.values)
    np.testing.assert_allclose(list(places.values()), 1000 * known, atol=0.01)
    assert b"Synthetic" in nibabel.load(tmp_path / "truth_sources.nii.gz").header["descrip"].item()
