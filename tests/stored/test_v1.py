"""What the first release stored still opens and works, and a later format is refused.

write.py made the examples. A release that fails here must learn to read them: do not replace them.
"""

import json
import runpy
import shutil
from pathlib import Path

import h5netcdf
import numpy as np
import pytest
import xarray as xr

import eegtwin
from eegtwin.scenarios.validation import validate_scenario

STORED = Path(__file__).parent / "v1"
CHANNELS = ("C3", "Cz", "C4")


@pytest.mark.parametrize("data", ["data", "study.toml"])
def test_a_submission_scores_as_it_did(data):
    then = xr.load_dataset(STORED / "run.nc").score.sel(pipeline="mu-lda", metric="accuracy")
    assert eegtwin.score(STORED / data, STORED / "submission.txt").score == then.item()


def test_the_scenario_and_the_manifest_describe_the_same_data():
    table = json.loads((STORED / "data/manifest.json").read_bytes())["scenario"]
    assert eegtwin.show(validate_scenario(table)) == eegtwin.show(STORED / "scenario.toml")


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("scenario.toml", {}),
        ("twin.nc", {}),
        ("scenario.toml", {"background.source": str(STORED / "background.nc")}),
    ],
)
def test_it_generates_eeg_like_the_stored_recording(scenario, changes):
    made = eegtwin.generate(STORED / scenario, set=changes).recording()
    stored = eegtwin.read(STORED / "data/a_train.edf")
    assert (made.channels.names, made.sfreq) == (CHANNELS, 100)
    assert {cue.name for cue in made.cues} == {"left", "right"}
    ratios = np.diff(made.data).std(axis=1) / np.diff(stored.data).std(axis=1)
    assert ((ratios > 0.5) & (ratios < 2)).all()


@pytest.mark.parametrize(
    ("name", "variable", "dimensions"),
    [
        ("run", "score", ("subject", "pipeline", "metric")),
        ("stress", "score", ("rhythm.erd", "subject", "pipeline", "metric")),
        ("compare", "score", ("subject", "pipeline", "metric", "origin")),
        ("truth", "signal", ("component", "channel", "time")),
        ("twin", "power", ("state", "frequency", "channel")),
        ("background", "power", ("state", "frequency", "channel")),
    ],
)
def test_arrays_open_whole_and_state_their_version(name, variable, dimensions):
    stored = xr.load_dataset(STORED / f"{name}.nc")
    assert stored.attrs["format_version"] == 1
    assert stored[variable].dims == dimensions
    assert np.isfinite(stored[variable]).all()


def keys_within(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_within(item, path)}
    if isinstance(value, dict):
        return {path}.union(*(keys_within(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def layout(path):
    """The keys of a JSON file, or the attributes and variables of a netCDF one."""
    if path.suffix == ".json":
        return keys_within(json.loads(path.read_bytes()))
    stored = xr.load_dataset(path)
    return {*stored.attrs, *((name, each.dims) for name, each in stored.variables.items())}


@pytest.mark.slow
def test_results_still_have_all_that_programs_may_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(STORED.with_name("write.py")))["write_examples"](tmp_path / "today")
    for name in ("run.nc", "stress.nc", "compare.nc", "truth.nc"):
        assert layout(STORED / name) - layout(tmp_path / "today" / name) == set(), name

    # It takes five subjects for a pair of pipelines to differ.
    five = eegtwin.generate("scenario.toml", subjects=5)
    pipelines = list(json.loads((STORED / "compare.json").read_bytes())["pipelines"])
    summary = eegtwin.compare(five, pipelines=pipelines, tests=1, rival=False).summary
    today = layout(tmp_path / "today" / "compare.json") | keys_within(summary)
    assert layout(STORED / "compare.json") - today == set()


def test_the_comparisons_summary_agrees_with_its_scores():
    summary = json.loads((STORED / "compare.json").read_bytes())
    scores = xr.load_dataset(STORED / "compare.nc").score.sel(origin="real", metric="accuracy")
    assert summary["format_version"] == 1
    for name, means in summary["pipelines"].items():
        assert means["real"] == pytest.approx(scores.sel(pipeline=name).item())


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("data/manifest.json", lambda path: eegtwin.inspect(path.parent)),
        ("data/a_train.edf.eegtwin.json", lambda path: eegtwin.read(path.parent / "a_train.edf")),
        ("scenario.toml", eegtwin.show),
        ("study.toml", eegtwin.inspect),
        ("twin.nc", eegtwin.show),
        (
            "background.nc",
            lambda path: eegtwin.generate(
                STORED / "scenario.toml", set={"background.source": str(path)}
            ).recording(),
        ),
    ],
)
def test_a_later_version_asks_for_an_upgrade(name, use, tmp_path):
    path = shutil.copytree(STORED, tmp_path / "v2") / name
    if path.suffix == ".nc":
        with h5netcdf.File(path, "r+") as file:
            file.attrs["format_version"] = 2
    elif path.suffix == ".json":
        fields = json.loads(path.read_bytes())
        (key,) = fields.keys() & {"format_version", "eegtwin_recording"}
        path.write_text(json.dumps(fields | {key: 2, "new_key": 1}))
    else:
        later = b"format_version = 2\nnew_key = 1"
        path.write_bytes(path.read_bytes().replace(b"format_version = 1", later))
    with pytest.raises(eegtwin.InputError, match="upgrade"):
        use(path)


def test_a_later_versions_sweep_is_not_resumed(tmp_path):
    with h5netcdf.File(shutil.copy(STORED / "stress.nc", tmp_path / "results.nc"), "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(eegtwin.InputError, match="upgrade"):
        eegtwin.stress(STORED / "scenario.toml", tmp_path, vary={"rhythm.erd": [0.9, 0]})
