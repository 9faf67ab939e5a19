import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat, savemat, whosmat
from support import folds_of, paths_of, read_trials

import eegtwin
from eegtwin import inspect
from eegtwin.core.errors import InputError
from eegtwin.core.recording import UNKNOWN, Event
from eegtwin.core.stimuli import FLASHES
from eegtwin.core.trials import cut_trials
from eegtwin.formats.blind import without_labels
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.listing import SubjectFiles
from eegtwin.formats.reading import open_dataset, read_recording
from eegtwin.formats.registry import RECORDING_LAYOUTS

CUED = [
    *((layout, {}) for layout in CONTESTS if layout != "ecog-fingers"),
    ("slow-potentials", {"extra": ["vEOG"]}),
    ("self-paced", {"sfreq": 1000.0}),
]
SMALL = {"subjects": 2, "recordings.train.trials": 4, "recordings.test.trials": 4}


def only_split(folder):
    fold = folds_of(open_dataset(folder))[0]
    return SubjectFiles(paths_of(fold.train), paths_of(fold.test))


@pytest.mark.parametrize(("layout", "options"), CUED)
def test_trials_come_back_with_their_channels_times_and_classes(write_contest, layout, options):
    folder, written = write_contest(layout, "ab", **options)
    dataset, contest = open_dataset(folder), CONTESTS[layout]
    assert (dataset.task, dataset.paradigm) == (contest.task, contest.paradigm)
    assert len(dataset.subjects) == 2
    (split,), subject = folds_of(dataset, 1), written[1]
    for paths, (stream,) in ((split.train, subject.train), (split.test, subject.test)):
        found, wanted = read_trials(paths, dataset), cut_trials(stream.load(), dataset.window)
        if stream is subject.train[0] and layout in ("meg-wrist", "slow-potentials"):
            codes = [contest.classes.index(label) for label in wanted.labels]
            wanted = wanted.pick(np.argsort(codes, kind="stable"))
        rows = [wanted.channels.names.index(name) for name in found.channels.names]
        assert found.channels.kinds == tuple(wanted.channels.kinds[row] for row in rows)
        assert (len(rows), found.sfreq) == (len(wanted.channels), wanted.sfreq)
        assert found.labels.tolist() == wanted.labels.tolist()
        assert np.abs(found.data - wanted.data[:, rows]).max() < 0.003 * wanted.data.std()

    shutil.rmtree(folder / "truth")
    assert set(read_trials(split.test, dataset).labels) == {UNKNOWN}


def test_ecog_has_its_test_traces_only_with_the_label_file(write_contest):
    folder, (subject,) = write_contest("ecog-fingers")
    wanted, (path,) = subject.test[0].load(), only_split(folder).test
    found = read_recording(path)
    assert found.channels.kinds == wanted.channels.kinds
    np.testing.assert_allclose(found.data[:2], wanted.data[:2], atol=1.6e-8)
    np.testing.assert_array_equal(found.data[2:], wanted.data[2:])
    shutil.rmtree(folder / "truth")
    assert read_recording(path).channels.kinds == ("ecog", "ecog")


@pytest.mark.parametrize(
    ("layout", "name", "shapes"),
    [
        (
            "meg-wrist",
            "S1.mat",
            {"Info": (1, 1), "training_data": (1, 4), "test_data": (9, 400, 2)},
        ),
        (
            "ecog-fingers",
            "sub1_comp.mat",
            {"train_data": (66500, 2), "train_dg": (66500, 5), "test_data": (66500, 2)},
        ),
        (
            "graz-2003",
            "a/dataset_BCIcomp1.mat",
            {"x_train": (1152, 3, 5), "y_train": (5, 1), "x_test": (1152, 3, 5)},
        ),
        (
            "self-paced",
            "a/sp1s_aa.mat",
            {"clab": (1, 28), "x_train": (50, 28, 5), "y_train": (1, 5), "x_test": (50, 28, 5)},
        ),
        (
            "wadsworth-cursor",
            "AA002.mat",
            {"signal": (8880, 64)}
            | dict.fromkeys(["run", "trial", "sample", "Feedback"], (8880, 1)),
        ),
    ],
)
def test_files_have_the_competitions_variables_and_no_others(write_contest, layout, name, shapes):
    found = whosmat(write_contest(layout)[0] / name)
    assert {name: shape for name, shape, _ in found} == shapes
    assert {kind for _, _, kind in found} <= {"double", "cell", "struct"}


def test_the_spellers_states_follow_its_flashes(write_contest):
    folder, (subject,) = write_contest("p300-speller")
    states = {name: np.ravel(each) for name, each in loadmat(folder / "AAS010R01.mat").items()}
    assert states["trialnr"][-1] == 24
    assert (states["Flashing"].sum(), states["StimulusType"].sum()) == (24 * 24, 4 * 24)
    phases = states["PhaseInSequence"]
    assert phases[np.diff(phases, prepend=-1) != 0].tolist() == [0, 1, 2, 3, 1, 2, 3]
    assert "StimulusType" not in loadmat(folder / "AAS012R01.mat")
    found = [e for e in read_recording(folder / "AAS012R02.mat").events if e.name in FLASHES]
    wanted = [e for e in subject.test[0].events if e.name in FLASHES][-12:]
    assert [each.name for each in found] == [each.name for each in wanted]
    np.testing.assert_allclose([e.onset + 14 for e in found], [e.onset for e in wanted])


def test_a_cursor_session_may_count_from_0_and_end_within_a_trial(write_contest):
    folder, (subject,) = write_contest("wadsworth-cursor")
    states = {k: v[100:-1200] for k, v in loadmat(folder / "AA001.mat").items() if k[0] != "_"}
    savemat(folder / "AA001.mat", states | {"trial": np.maximum(states["trial"], 1) - 1})
    found, wanted = read_recording(folder / "AA001.mat").cues, subject.train[0].cues[:-1]
    assert [cue.name for cue in found] == [cue.name for cue in wanted]
    np.testing.assert_allclose([c.onset + 100 / 160 for c in found], [c.onset for c in wanted])


@pytest.mark.parametrize("layout", CONTESTS)
def test_what_a_layout_cannot_hold_is_refused(contest_stream, layout):
    contest, stream = CONTESTS[layout], contest_stream(layout)
    own = stream.channels
    strange = replace(own, names=("Other", *own.names[1:]), kinds=("emg", *own.kinds[1:]))
    for header, span in [
        (replace(stream, sfreq=250.0), contest.span(stream)),
        (replace(stream, classes=("up", "down")), contest.span(stream)),
        (replace(stream, channels=strange), contest.span(stream)),
        (stream, (0.0, 1.0)),
    ]:
        with pytest.raises(InputError, match="--format fif"):
            contest.check(header, span)


def test_files_that_would_be_misread_are_refused(write_contest):
    folder = write_contest("self-paced")[0]
    (folder / "truth/a/labels_data_set_iv.txt").write_text("0\n1\n")
    with pytest.raises(InputError, match="2 labels for 5 trials"):
        read_recording(folder / "a/sp1s_aa.mat#test")
    renamed = (folder / "a/sp1s_aa.mat").rename(folder / "a/sp1s_aa_1000Hz.mat")
    with pytest.raises(InputError, match="is 50 × 28 × 5: it should be 500 × 28 × N"):
        read_recording(renamed)


def test_one_training_file_opens_both_classes_and_the_test(write_contest):
    home = write_contest("slow-potentials")[0] / "a/a34lkt"
    dataset = open_dataset(home / "Traindata_1.txt")
    assert (dataset.window, dataset.pace) == ((2, 5.5), 6)
    assert [len(each.events) for each in inspect(home).files] == [2, 2]
    (home / "Traindata_1.txt").unlink()
    with pytest.raises(InputError, match=r"put Traindata_1\.txt beside it"):
        inspect(home)


def test_a_study_file_can_name_the_test_part(write_contest):
    study = write_contest("meg-wrist")[0] / "study.toml"
    subject = '[[subject]]\nname = "S"\ntrain = ["S1.mat"]\ntest = ["S1.mat#test"]'
    study.write_text(f"window = [0, 0.3]\n{subject}")
    assert only_split(study) == only_split(study.parent)


def test_the_real_set_iv_takes_its_labels_from_the_text_file(real_data):
    folder = real_data / "self-paced"
    test = read_recording(only_split(folder).test[0])
    assert (test.data.shape, test.tmin) == ((100, 28, 50), -0.62)
    truth = np.loadtxt(folder / "labels_data_set_iv.txt")
    np.testing.assert_array_equal(test.labels == "right", truth)
    assert (truth != loadmat(folder / "sp1s_aa.mat")["y_test"]).any()


def test_a_blind_folder_keeps_labels_in_the_truth_folder_and_checks_them(tmp_path):
    eegtwin.generate("graz-2003", tmp_path, format="graz-2003", set=SMALL, blind=True)
    public = json.loads((tmp_path / "manifest.json").read_text())
    assert public["subjects"][1]["test"] == ["b/dataset_BCIcomp1.mat#test"]
    (_, test) = open_dataset(tmp_path / "b/dataset_BCIcomp1.mat").sources
    assert set(test.load().labels) == {"left", "right"}
    savemat(tmp_path / "truth/b/labels_data_set_iii.mat", {"y_test": [1, 1, 1, 1]})
    with pytest.raises(InputError, match="damaged or was changed"):
        open_dataset(tmp_path)
    shutil.rmtree(tmp_path / "truth")
    assert set(read_recording(only_split(tmp_path).test[0]).labels) == {UNKNOWN}


def test_blind_recordings_lose_targets_and_traces(contest_stream):
    speller = contest_stream("p300-speller")
    events = (*speller.events, Event(3, 0.1, "target"), Event(3.175, 0.1, "nontarget"))
    blind = without_labels(replace(speller, events=events), "speller")
    assert {event.name for event in blind.events} == {"run", UNKNOWN, *FLASHES}
    fingers = contest_stream("ecog-fingers")
    blind = without_labels(fingers, "traces").load()
    assert (blind.channels.kinds, blind.events) == (("ecog", "ecog"), ())
    np.testing.assert_array_equal(blind.data, fingers.load().data[:2])


@pytest.mark.parametrize("layout", RECORDING_LAYOUTS)
@pytest.mark.parametrize("source", ["meg-wrist", "ecog-fingers"])
def test_other_kinds_of_channel_are_kept_or_refused(contest_stream, write, layout, source):
    cues = (Event(1.0, 1.0, "left"), Event(3.0, 1.0, "right"))
    trials = tuple(Event(cue.onset - 0.5, 2.0, "trial") for cue in cues)
    events = tuple(sorted(cues + trials))
    stream = contest_stream(source, sfreq=100.0, classes=("left", "right"), events=events)
    try:
        RECORDING_LAYOUTS[layout].check(stream)
    except InputError:
        assert layout != "fif"
        return
    found = read_recording(write(layout, stream))
    assert found.channels.kinds == stream.channels.kinds
    np.testing.assert_allclose(found.data, stream.load().data, rtol=1e-6)
