"""Hidden classes, their label files, and the subjects that a folder holds."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from support import folds_of, paths_of

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.formats.competitions.graz import sets
from eegtwin.formats.reading import open_dataset, read_recording
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.output.writing import write_dataset

ORDER_2A = ("tongue", "left", "foot", "right")
SHORT_SESSION = {
    "runs": 1,
    "trials": 2,
    "opening.eyes_open.length": 2,
    "opening.eyes_closed.length": 2,
}


def named(recording, name):
    return [event for event in recording.events if event.name == name]


def cue_names(recording):
    return tuple(cue.name for cue in recording.cues)


def test_a_test_file_tells_nothing_of_its_classes(set_2a, save, tmp_path):
    swap = {"left": "tongue", "tongue": "left"}
    events = tuple(each._replace(name=swap.get(each.name, each.name)) for each in set_2a.events)
    other = save(replace(set_2a, events=events), "E", folder=tmp_path / "other")
    path = save(set_2a, "E")
    assert path.read_bytes() == other.read_bytes()
    labels = loadmat(tmp_path / "truth" / "A01E.mat")["classlabel"]
    assert (labels.dtype, labels.tolist()) == (np.uint8, [[4], [1], [3], [2]])
    assert cue_names(read_recording(path)) == ORDER_2A
    shutil.rmtree(tmp_path / "truth")
    assert len(named(read_recording(path), "unknown")) == 4


@pytest.mark.parametrize("place", [".", "true_labels", "BCICIV_2a_gdf", "true_labels/2a"])
def test_unpacked_archives_open_with_their_labels(place, set_2a, save, tmp_path, as_original):
    archive = tmp_path / "BCICIV_2a_gdf"
    paths = [as_original(save(set_2a, name, subject="b", folder=archive)) for name in "TE"]
    with pytest.raises(InputError, match="labels of a synthetic recording"):
        read_recording(paths[1])
    shutil.rmtree(archive / "truth")
    (tmp_path / place).mkdir(exist_ok=True, parents=True)
    savemat(tmp_path / place / "A02E.mat", {"classlabel": [[1], [2], [3], [4]]})
    for path in (tmp_path, archive, *paths):
        dataset = open_dataset(path)
        (subject,) = dataset.subjects
        assert (dataset.task, dataset.window, subject) == ("course", (0.5, 2.5), "b")
        assert [(paths_of(fold.train), paths_of(fold.test)) for fold in folds_of(dataset)] == [
            ((paths[0],), (paths[1],))
        ]
    assert cue_names(read_recording(paths[1])) == sets.CLASSES


@pytest.mark.parametrize(
    ("labels", "problem"), [([1, 2, 3], "3 labels for 4 cues"), ([0, 1, 2, 3], "other than 1, 2")]
)
def test_wrong_labels_are_refused(labels, problem, set_2a, save, tmp_path):
    path = save(set_2a, "E")
    savemat(tmp_path / "truth" / "A01E.mat", {"classlabel": labels})
    with pytest.raises(InputError, match=problem):
        read_recording(path)


def test_folders_with_both_sets_or_missing_tests(set_2a, set_2b, save, tmp_path):
    save(set_2a, "T")
    assert open_dataset(tmp_path).task == "trials"
    save(set_2a, "E", subject="b")
    with pytest.warns(InputWarning, match="evaluation file: subject a"):
        open_dataset(tmp_path)
    save(set_2b(), "01T")
    with pytest.raises(InputError, match="both Graz sets"):
        open_dataset(tmp_path)


def test_changed_labels_fail_their_checksum(generate):
    folder = generate("gdf")
    savemat(folder / "truth" / "a_test.mat", {"classlabel": [1, 1, 1]})
    with pytest.raises(InputError, match="checksum"):
        open_dataset(folder)


@pytest.mark.parametrize(("subject", "stem"), [("i", "B0904E"), ("z", "B2604E"), ("cv", "B10004E")])
def test_subjects_go_on_past_nine(subject, stem):
    assert str(sets.Stem.of(sets.SET_2B, subject, "04E")) == stem
    assert sets.Stem.parse(stem).subject == subject


def test_generate_lists_the_joined_sessions(tmp_path):
    changes = {"subjects": 1, "format": "bnci"}
    for name in ("01T", "02T", "03T", "04E", "05E"):
        changes |= {f"recordings.{name}.{key}": value for key, value in SHORT_SESSION.items()}
    write_dataset(load_scenario("graz-2b", changes), tmp_path)
    (split,) = folds_of(open_dataset(tmp_path))
    assert (paths_of(split.train), paths_of(split.test)) == (
        (tmp_path / "B01T.mat",),
        (tmp_path / "B01E.mat",),
    )
    assert [len(source.load().cues) for source in split.train + split.test] == [6, 4]
