import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import eegtwin
from eegtwin.formats.manifest import checksums
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.validation import validate_scenario


@pytest.mark.parametrize("layout", ["mat", "text", "fif"])
def test_one_and_two_workers_write_the_same_bytes(tmp_path, small, layout):
    for jobs in (1, 2):
        out = tmp_path / str(jobs)
        eegtwin.generate("berlin", out, set=small, format=layout, truth=layout == "mat", jobs=jobs)
    assert checksums(tmp_path / "1") == checksums(tmp_path / "2")
    assert len({(tmp_path / each / "manifest.json").read_bytes() for each in "12"}) == 1


def test_threads_write_the_same_bytes_for_a_single_subject(tmp_path, small):
    for jobs in (1, 2):
        eegtwin.generate("berlin", tmp_path / str(jobs), set=small, subjects=1, jobs=jobs)
    assert checksums(tmp_path / "1") == checksums(tmp_path / "2")


def test_a_subject_depends_on_the_seed_but_not_on_how_many_there_are(small):
    def samples(**options):
        return eegtwin.generate("berlin", set=small, **options).recording("b").data

    assert np.array_equal(samples(subjects=2), samples(subjects=5))
    assert abs(np.corrcoef(np.diff([samples()[0], samples(seed=1)[0]]))[0, 1]) < 0.1


@pytest.mark.parametrize(
    "change", [{"blinks.rate": 50}, {"rhythm.erd": 0.1}, {"background.amplitude_uv": 3}]
)
def test_changing_one_component_leaves_the_others_identical(simulate, share, small, change):
    before, after = simulate("berlin", small), simulate("berlin", small | change)
    changed = [n for n in before.signals if not np.array_equal(share(before, n), share(after, n))]
    assert changed == [key.partition(".")[0] for key in change]


def test_a_users_component_adds_to_the_rest_without_changing_it(simulate, share, small):
    class Offset(eegtwin.Component):
        kind = "offset_for_test"

        def start(self, context):
            class Constant(eegtwin.Signal):
                def block(self, start, stop):
                    return np.full((len(context.sensors.names), stop - start), 1e-5, np.float32)

            return Constant()

    plain, extended = simulate("berlin", small), simulate("berlin", small | {"aaa": Offset()})
    assert np.array_equal(share(plain, "background"), share(extended, "background"))
    np.testing.assert_allclose(
        next(extended.potentials()) - next(plain.potentials()), 1e-5, rtol=1e-4
    )


def test_the_truth_sums_to_the_signal_before_the_amplifier(tmp_path, small):
    changes = {**small, "amplifier": False}
    data = eegtwin.generate("berlin", tmp_path, set=changes, format="fif", truth=True)
    recording = eegtwin.read(tmp_path / "b_test_raw.fif")
    assert np.array_equal(recording.data, data.recording("b", "test").data)

    truth = xr.load_dataset(tmp_path / "truth" / "b_test_truth.nc")
    np.testing.assert_allclose(truth.signal.sum("component"), recording.data, atol=1e-10)
    sources = truth.sel(source=truth.source_component == "rhythm")
    rebuilt = xr.dot(sources.pattern, sources.course)
    np.testing.assert_allclose(rebuilt, truth.signal.sel(component="rhythm"), atol=1e-10)
    assert np.isfinite(truth.position).all()

    onsets = truth.event_onset[truth.event_name == "blinks"].values
    blinks = truth.signal.sel(component="blinks", channel="AF3")
    assert len(onsets) > 5
    assert (blinks.sel(time=onsets + 0.11, method="nearest") > 10e-6).all()


def test_the_manifest_holds_the_scenario_that_makes_the_data_again(tmp_path, small):
    eegtwin.generate("berlin", tmp_path / "first", set=small, seed=7)
    manifest = json.loads((tmp_path / "first" / "manifest.json").read_text())
    assert manifest["seed"] == 7
    eegtwin.generate(validate_scenario(manifest["scenario"]), tmp_path / "second")
    assert checksums(tmp_path / "second") == checksums(tmp_path / "first")


@pytest.mark.parametrize("model", ["spheres", "spheres-csf"])
def test_another_head_gives_a_similar_pattern(simulate, model):
    realistic, other = (
        simulate("berlin", changes).signals["rhythm"].sources[0].pattern
        for changes in ({}, {"head.model": model})
    )
    assert 0.9 < np.corrcoef(realistic, other)[0, 1] < 0.9999


def test_xy_is_ready_for_scikit_learn(small):
    X, y = eegtwin.generate("berlin", set=small).xy("b", "train")
    assert X.shape == (20, 9, 350)
    assert sorted(set(y)) == ["left", "right"]
    assert 10e-6 < X.std() < 60e-6


@pytest.mark.parametrize("layout", ["fif", "bnci", "self-paced"])
def test_the_truth_keeps_the_values_of_every_recording(tmp_path, layout):
    preset = {"fif": "berlin", "bnci": "graz-2b"}.get(layout, layout)
    shortened = {"duration": 30, "cap_shift.distance_mm": 5}
    names = load_scenario(preset).recordings
    if layout == "bnci":
        shortened |= {f"recordings.{name}.opening": False for name in names}
        shortened |= {f"recordings.{name}.lead_in": 1 for name in names}
    eegtwin.generate(preset, tmp_path / "data", subjects=1, format=layout, set=shortened)
    values = json.loads((tmp_path / "data/truth/subjects.json").read_text())["a"]["cap_shift"]
    assert len({values[f"direction_deg in {name}"] for name in names}) == len(names)


@pytest.mark.parametrize(
    ("block", "message"),
    [(None, "gave NoneType"), ([0.0], "gave no array"), (np.zeros(3), r"shape \(3,\)")],
)
def test_a_users_component_that_gives_the_wrong_thing_is_told_so(simulate, small, block, message):
    class Wrong(eegtwin.Signal):
        def block(self, start, stop):
            return block

    class Slip(eegtwin.Component):
        kind = "slip_for_test"

        def start(self, context):
            return None if block is None else Wrong()

    with pytest.raises(eegtwin.InputError, match=message):
        next(simulate("berlin", small | {"slip": Slip()}).potentials())


def test_a_component_that_gives_nan_is_named(simulate, small):
    class Broken(eegtwin.Signal):
        def block(self, start, stop):
            return np.full((9, stop - start), np.nan, np.float32)

    simulation = simulate("berlin", small)
    with pytest.raises(eegtwin.InputError, match="component mine gave NaN"):
        replace(simulation, signals={**simulation.signals, "mine": Broken()}).stream().load()
