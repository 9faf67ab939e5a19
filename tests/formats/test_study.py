import warnings
from dataclasses import replace

import numpy as np
import pytest
from support import folds_of, paths_of, read_trials, sources_of

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.trials import apply_classes, cut_trials
from eegtwin.formats.reading import open_dataset

STUDY = """
classes = { T1 = "left", T2 = "right" }
window = [0.5, 3.5]
[[subject]]
name = "Zoë"
recordings = ["1.edf", "2.edf", "3.edf"]
"""


@pytest.fixture
def study(tmp_path):
    def save(text, encoding="utf-8"):
        for run in "123":
            (tmp_path / f"{run}.edf").touch()
        (tmp_path / "study.toml").write_text(text, encoding, newline="\r\n")
        return tmp_path / "study.toml"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_each_recording_is_left_out_in_turn(encoding, study, tmp_path):
    dataset = open_dataset(study(STUDY, encoding))
    one, two, three = (tmp_path / f"{run}.edf" for run in "123")
    assert (dataset.task, dataset.subjects) == ("trials", ("Zoë",))
    assert dataset.sources[0].classes == {"T1": "left", "T2": "right"}
    assert [(paths_of(fold.train), paths_of(fold.test)) for fold in folds_of(dataset)] == [
        ((two, three), (one,)),
        ((one, three), (two,)),
        ((one, two), (three,)),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("window", "windw", "unknown key 'windw': did you mean 'window'"),
        ("recordings", "recording", r"subject\[1\]: unknown key 'recording': did you mean"),
        ("window = [0.5, 3.5]", "", "'window' is missing"),
        ("0.5, 3.5", "3.5, 0.5", "start first"),
        ("0.5, 3.5]", "0.5 3.5]", "line 3"),
        ("name = ", "name =\N{NO-BREAK SPACE}", r"line 5.*correct 'name =\\xa0"),
        ("3.edf", "data\\3.edf", "write paths with /"),
        ("3.edf", "4.edf", "no file '4.edf'"),
        ("3.edf", "./1.edf", "lists 1.edf twice"),
        ("recordings", 'test = "1.edf"\nrecordings', "not both"),
        ("recordings", 'test = "1.edf"\ntrain', "leak"),
        ("[[subject]]", '[[subject]]\nname = "Zoë"\ntrain = "1.edf"\n[[subject]]', "two subjects"),
    ],
)
def test_mistakes_are_named(old, new, message, study):
    with pytest.raises(InputError, match=message):
        open_dataset(study(STUDY.replace(old, new)))


def test_a_person_listed_as_two_subjects_gets_a_warning(study):
    second = '[[subject]]\nname = "Max"\nrecordings = ["3.edf", "./2.edf", "1.edf"]\n'
    with pytest.warns(InputWarning, match="'Zoë' and 'Max' have the same recordings"):
        open_dataset(study(STUDY + second))
    with warnings.catch_warnings(action="error"):
        open_dataset(study(STUDY + second + 'signal = "max"'))
        open_dataset(study(STUDY + second.replace(', "1.edf"', "")))


def test_a_code_page_is_not_guessed(study):
    with pytest.raises(InputError, match="save it as UTF-8"):
        open_dataset(study(STUDY, "cp1252"))


def test_files_are_joined_by_channel_name(make_stream, write, tmp_path):
    stream = make_stream()
    data = stream.load().data
    reversed_stream = make_stream(("C4", "Cz", "C3"), data=data[::-1])
    paths = write("fif", stream), write("fif", reversed_stream, subject="b")
    dataset = Dataset("study", (), "trials", (0.5, 2.0))
    trials = read_trials(sources_of(paths, {"right": "hand", "music": "rest"}), dataset)
    assert trials.labels.tolist() == ["hand", "rest", "hand"] * 2
    np.testing.assert_array_equal(trials.data[[1, 4]], [data[:, 650:800]] * 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sfreq": 200.0}, "200 Hz, but 100 Hz"),
        ({"labels": ("C3", "C4")}, "channel Cz"),
        ({"events": ()}, "no cues"),
    ],
)
def test_files_that_do_not_fit_are_named(change, message, make_stream, write, tmp_path):
    paths = write("fif", make_stream()), write("fif", make_stream(**change), subject="b")
    with pytest.raises(InputError, match=f"b_train_raw.fif: .*{message}"):
        read_trials(sources_of(paths), Dataset("study", (), "trials", (0.5, 2.0)))


def test_a_mistyped_event_name_does_not_drop_a_class_silently(make_stream, write, tmp_path):
    classes = {"left": "left", "right": "right", "musik": "rest"}
    with pytest.warns(InputWarning, match="no trial of class 'rest' in a_train_raw.fif"):
        read_trials(
            sources_of([write("fif", make_stream())], classes),
            Dataset("study", (), "trials", (0, 1), classes=tuple(classes.values())),
        )


def test_trials_that_run_off_the_recording_are_left_out(make_stream):
    with pytest.warns(InputWarning, match="left out 2 of 3"):
        assert cut_trials(make_stream().load(), (-1.5, 10.5)).labels.tolist() == ["left"]


def test_epochs_are_cropped_but_never_padded(make_stream):
    recording = make_stream().load()
    epochs = cut_trials(recording, (-1.0, 3.0))
    cropped = cut_trials(epochs, (0.5, 3.0))
    np.testing.assert_array_equal(cropped.data, cut_trials(recording, (0.5, 3.0)).data)
    with pytest.raises(InputError, match="within -1 to 3 s"):
        cut_trials(epochs, (0.5, 3.01))


def test_only_mapped_events_become_cues(make_stream):
    recording = make_stream().load()
    mapped = apply_classes(recording, {"music": "right", "left": "other"})
    assert [(cue.onset, cue.name) for cue in mapped.cues] == [(6.0, "right"), (7.254, "other")]
    with pytest.raises(InputError, match="left, music, right"):
        apply_classes(recording, {"T1": "left"})


@pytest.mark.parametrize(
    ("name", "shape"), [("physionet", (15, 64, 480)), ("graz-2b", (120, 3, 750))]
)
def test_real_studies(name, shape, real_data):
    dataset = open_dataset(real_data / f"{name}.toml")
    paths = folds_of(dataset)[0].test
    trials = read_trials(paths, dataset)
    assert (trials.data.shape, set(trials.labels)) == (shape, {"left", "right"})
    with pytest.raises(InputError, match="window"):
        read_trials(paths, replace(dataset, window=(500, 3500)))


@pytest.mark.parametrize("names", [("Ann", "ann"), ("Zoë", "Zoe\u0308")])
def test_subjects_whose_files_some_systems_take_for_one_are_refused(names, tmp_path):
    (tmp_path / "a.edf").touch()
    subjects = "".join(f'[[subject]]\nname = "{name}"\ntrain = "a.edf"\n' for name in names)
    (tmp_path / "study.toml").write_text(f"window = [0, 1]\n{subjects}", "utf-8")
    with pytest.raises(InputError, match=f"'{names[0]}' and '{names[1]}' differ only"):
        open_dataset(tmp_path / "study.toml")
