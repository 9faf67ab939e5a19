"""What can be handed out of a blind data set tells nothing, and the truth folder tells all."""

import hashlib
import json
import shutil
import struct
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from support import folds_of, paths_of

import eegtwin
from eegtwin import InputError, InputWarning
from eegtwin.core.output import list_files
from eegtwin.core.recording import Trials
from eegtwin.formats.manifest import read_manifest
from eegtwin.formats.reading import open_dataset
from eegtwin.formats.registry import RECORDING_LAYOUTS
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.output import writing

AMPLITUDE = 7.654321
CUED = {"protocol": "cued", "role": "test", "trials": 12, "trial_length": 7}
_ONLY = {"mat": ["continuous"], "text": ["continuous"], "bnci": []}
_POSED = [
    *(
        (layout, task)
        for layout in RECORDING_LAYOUTS
        if layout != "gdf-labelled"  # which is refused, as it hands the labels out
        for task in _ONLY.get(layout, ["trials", "continuous"])
    ),
    *((layout, "epochs") for layout in RECORDING_LAYOUTS if RECORDING_LAYOUTS[layout].write_trials),
    *((layout, "course") for layout in ("fif", "gdf")),
]
_QUICK = [("fif", "trials"), ("fif", "continuous"), ("mat", "continuous"), ("gdf", "course")]
CASES = [pytest.param(*case, marks=[] if case in _QUICK else pytest.mark.slow) for case in _POSED]


@pytest.fixture(scope="module")
def scenario_for(small):
    def scenario_for(task, layout="fif"):
        changes = {**small, "subjects": 1, "format": layout, "rhythm.amplitude_uv": AMPLITUDE}
        changes["recordings.train.trials"] = 12
        scenario = load_scenario("berlin", changes)
        if task == "continuous":
            return scenario
        recordings = {"test": False, "train": False, "T": {**CUED, "role": "train"}, "E": CUED}
        extra = {"course": {"scored_as": "course"}, "epochs": {"epochs": [0, 4]}}.get(task, {})
        return load_scenario(scenario, {"recordings": recordings, **extra})

    return scenario_for


def public_files(folder):
    names = [name for name in list_files(folder) if not name.startswith("truth/")]
    return {name: (folder / name).read_bytes() for name in names}


def handed_out(folder):
    return shutil.copytree(folder, f"{folder}-copy", ignore=shutil.ignore_patterns("truth"))


def spellings(number):
    text = repr(number)
    binary = [struct.pack(order + "dq"[isinstance(number, int)], number) for order in "<>"]
    return [text.encode(), text.encode("utf-16-le"), text.encode("utf-32-le"), *binary]


@pytest.mark.parametrize(("layout", "task"), CASES)
def test_nothing_outside_truth_holds_a_secret(scenario_for, tmp_path, layout, task):
    folder = tmp_path / "data"
    data = eegtwin.generate(scenario_for(task, layout), folder, blind=True)
    drawn = json.loads((folder / "truth/subjects.json").read_text())["a"]
    numbers = [v for each in drawn.values() for v in each.values() if len(repr(v)) > 7]
    numbers = [number for number in numbers if isinstance(number, float)]
    assert AMPLITUDE in numbers
    secrets = [each for number in (data.scenario.seed, *numbers) for each in spellings(number)]
    public = public_files(folder)
    secrets += [
        hashlib.sha256(path.read_bytes()).hexdigest().encode()
        for path in (folder / "truth").rglob("*")
        if path.is_file() and path.read_bytes() not in public.values()
    ]
    for name, contents in public.items():
        if zipfile.is_zipfile(folder / name):
            with zipfile.ZipFile(folder / name) as archive:
                contents += b"".join(map(archive.read, archive.namelist()))
        assert not [secret for secret in secrets if secret in name.encode() + contents], name

    manifest = read_manifest(folder)
    assert (manifest.seed, manifest.scenario) == ("secret", {})
    (test,) = paths_of(folds_of(open_dataset(handed_out(folder)))[0].test)
    signal = eegtwin.read(test)
    names = list(signal.labels) if isinstance(signal, Trials) else [e.name for e in signal.events]
    assert set(names).isdisjoint(manifest.subjects[0].classes)
    assert names == [] if task == "continuous" else names.count("unknown") == 12


@pytest.mark.parametrize(("layout", "task"), CASES)
def test_no_handed_out_byte_depends_on_the_test_labels(
    scenario_for, tmp_path, monkeypatch, layout, task
):
    """The samples stay as they are while the labels change, so a leak in any encoding shows."""
    scenario, assemble = scenario_for(task, layout), writing.assemble

    def relabelled(scenario, index, name):
        simulation = assemble(scenario, index, name)
        timeline = simulation.timeline
        if scenario.recordings[name].role == "train":
            return simulation
        other = dict(zip(timeline.classes, timeline.classes[::-1], strict=True))
        events = [
            event._replace(name=other.get(event.name, event.name)) for event in timeline.events
        ]
        if task == "continuous":
            events = [event._replace(onset=event.onset + 0.1) for event in events[:-1]]
        return replace(simulation, timeline=replace(timeline, events=tuple(events)))

    first, second = tmp_path / "1", tmp_path / "2"
    for folder in (first, second):
        folder.mkdir()
        writing.write_dataset(scenario, folder, blind=True)
        monkeypatch.setattr(writing, "assemble", relabelled)
    assert public_files(first) == public_files(second)
    assert (first / "truth/key.json").read_bytes() != (second / "truth/key.json").read_bytes()


@pytest.mark.parametrize(("layout", "task"), CASES)
def test_a_competitors_entry_scores_as_on_the_regenerated_data(
    scenario_for, tmp_path, monkeypatch, layout, task
):
    if (layout, task) != _QUICK[0]:  # Drawing takes most of the time.
        monkeypatch.setattr("eegtwin.evaluate.report.run.write_run_report", lambda *_, **__: None)
    folder = tmp_path / "data"
    eegtwin.generate(scenario_for(task, layout), folder, blind=True)
    copy = handed_out(folder)
    with pytest.warns(InputWarning, match="no score"):
        unscored = eegtwin.run(copy, tmp_path / "out", pipelines=["bandpower-lda"])
    assert unscored["score"].isnull().all()
    entry = tmp_path / "out/submissions/bandpower-lda"
    for refused in (lambda: eegtwin.score(copy, entry), lambda: eegtwin.compare(copy)):
        with pytest.raises(InputError, match="without its test labels"):
            refused()

    again = tmp_path / "again"
    eegtwin.generate(folder / "truth/scenario.toml", again)
    (name,) = read_manifest(folder).subjects[0].test
    np.testing.assert_array_equal(eegtwin.read(again / name).data, eegtwin.read(folder / name).data)
    expected, own = (eegtwin.run(each, pipelines=["bandpower-lda"]) for each in (again, folder))
    # GDF rounds cues to whole samples, and the blind labels keep their milliseconds.
    tolerance = 0.02 if (layout, task) == ("gdf", "continuous") else 1e-12
    np.testing.assert_allclose(own["score"], expected["score"], atol=tolerance, equal_nan=False)
    assert eegtwin.score(folder, entry).score == pytest.approx(float(own["score"][0, 0, 0]))


def test_solved_amplitudes_stay_in_the_truth_folder(scenario_for, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "eegtwin.evaluate.workflows.target_score._solve_subject",
        lambda *_: {"amplitude_uv": 1.234567},
    )
    eegtwin.generate(scenario_for("trials"), tmp_path, blind=True, set={"target_score": 0.75})
    assert b"1.234567" in (tmp_path / "truth/scenario.toml").read_bytes()
    assert not any(b"1.234567" in contents for contents in public_files(tmp_path).values())


def test_each_blind_data_set_is_new_and_opens_with_its_own_truth_only(scenario_for, tmp_path):
    first, second = (
        eegtwin.generate(scenario_for("trials"), tmp_path / n, blind=True) for n in "12"
    )
    assert 2**62 <= first.scenario.seed != second.scenario.seed
    shutil.copytree(second.path / "truth", first.path / "truth", dirs_exist_ok=True)
    with pytest.raises(InputError, match="another data set"):
        open_dataset(first.path)


@pytest.mark.parametrize(
    ("task", "options", "complaint"),
    [
        ("trials", {"seed": 0}, "can be guessed"),
        ("trials", {"set": {"seed": 7}}, "can be guessed"),
        ("trials", {"set": {"recordings.E": False}}, "needs a test"),
        ("trials", {"set": {"classes": ["left", "unknown"]}}, "another name"),
        ("trials", {"format": "mat"}, "cannot mark a cue"),
        ("continuous", {"set": {"epochs": [0, 1]}}, "give the continuous task's cues away"),
    ],
)
def test_what_cannot_be_blind_is_refused(scenario_for, tmp_path, task, options, complaint):
    with pytest.raises(InputError, match=complaint):
        eegtwin.generate(scenario_for(task), tmp_path / "data", blind=True, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_blind_bnci_files_hide_their_classes_and_score_as_the_regenerated_ones(tmp_path):
    short = {"runs": 1, "trials": 16, "opening": False}
    changes = {f"recordings.{name}": short for name in ("01T", "02T", "03T", "04E", "05E")}
    folder, again = tmp_path / "data", tmp_path / "again"
    eegtwin.generate("graz-2b", folder, subjects=1, format="bnci", set=changes, blind=True)
    (test,) = paths_of(folds_of(open_dataset(handed_out(folder)))[0].test)
    assert not {"left", "right"} & {event.name for event in eegtwin.read(test).events}
    eegtwin.generate(folder / "truth/scenario.toml", again)
    own, expected = (eegtwin.run(each, pipelines=["bandpower-lda"]) for each in (folder, again))
    np.testing.assert_allclose(own["score"], expected["score"], equal_nan=False)
