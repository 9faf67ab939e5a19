"""Berlin files that others wrote: the originals' quirks, re-saved text, and damage."""

import numpy as np
import pytest
from scipy.io import savemat
from support import folds_of

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.formats.reading import open_dataset, read_recording

COUNTS = np.random.default_rng(0).integers(-200, 200, (1009, 2), np.int16)


def save(path, cnt=COUNTS, fs=1000, **variables):
    """A compressed file, as MATLAB writes by default."""
    cells = {"classes": ["left", "foot"], "clab": ["C3", "C4"]}
    nfo = {"fs": fs} | {key: np.array(names, object) for key, names in cells.items()}
    savemat(path, {"cnt": cnt, "nfo": nfo} | variables, do_compression=True)
    return path


def open_evaluation(folder, subject, n_samples, n_labels):
    stem = f"BCICIV_eval_ds1{subject}_1000Hz"
    save(folder / f"{stem}.mat", np.resize(COUNTS, (n_samples, 2)))
    true_y = {"true_y": np.ones((n_labels, 1))}
    savemat(folder / f"{stem}_true_y.mat", true_y, do_compression=True)
    (split,) = folds_of(open_dataset(folder))
    return split.test[0].load(), split.test[0].targets()


def test_the_truncated_subject_a_is_scored_up_to_its_last_sample(tmp_path):
    recording, targets = open_evaluation(tmp_path, "a", 1_759_140, 2_405_580)
    assert recording.n_samples == 1_759_140
    assert np.flatnonzero(np.isfinite(targets.values))[-1] == recording.n_samples - 1
    assert np.isfinite(targets.at_rate(100)).sum() == 175_914


def test_lengths_need_not_be_multiples_of_ten(tmp_path):
    recording, targets = open_evaluation(tmp_path, "d", 1009, 1009)
    np.testing.assert_allclose(recording.data, COUNTS.T * 1e-7, rtol=1e-6)
    assert (len(targets.at_rate(1000)), len(targets.at_rate(100))) == (1009, 100)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cnt": COUNTS.T}, "2 channel names"),
        ({"fs": 0}, "rate of 0 Hz"),
        ({"nfo": {"fs": 100}}, "not in the Berlin layout"),
        ({"mrk": {"pos": [1, 5], "y": [1, 2]}}, "other than -1 and 1"),
        ({"mrk": {"pos": [0, 5], "y": [1, -1]}}, "not among its 1009 samples"),
        ({"mrk": {"pos": [1, 5], "y": [1]}}, "not in the Berlin layout"),
    ],
)
def test_wrong_contents_are_named(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_recording(save(tmp_path / "a.mat", **change))


def test_damage_within_a_compressed_file_is_refused(tmp_path):
    path = save(tmp_path / "a.mat")
    whole = path.read_bytes()
    for contents, message in [
        (whole[:1000] + bytes(50) + whole[1050:], "is damaged"),
        (whole[:-8], "truncated"),
        (whole[:124] + b"\0\2" + whole[126:], "damaged"),
        (b"<html>Not found</html>", "not a MAT file"),
    ]:
        path.write_bytes(contents)
        with pytest.raises(InputError, match=message):
            read_recording(path)


def test_a_signal_saved_in_microvolts_is_not_taken_for_counts_silently(tmp_path):
    with pytest.warns(InputWarning, match="multiply it by 10"):
        read_recording(save(tmp_path / "a.mat", 0.1 * COUNTS))


def change_text(signal, ending, change, encoding="utf-8"):
    path = signal.with_name(signal.name.replace("cnt.txt", f"{ending}.txt"))
    path.write_text(change(path.read_text()), encoding, newline="\r\n")


@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8-sig"), (";", "utf-16")])
def test_text_saved_again_by_a_spreadsheet_reads_the_same(separator, encoding, make_stream, write):
    def resave(text):
        return text.replace("\t", separator).replace("\n", ",\n")

    path = write("text", make_stream(seconds=21))
    before = read_recording(path)
    for ending in ("cnt", "mrk", "nfo"):
        change_text(path, ending, resave, encoding)
    after = read_recording(path)
    np.testing.assert_array_equal(after.data, before.data)
    assert (after.events, after.channels.names) == (before.events, before.channels.names)


@pytest.mark.parametrize(
    ("ending", "contents", "message"),
    [
        ("cnt", "1\t2\t3\n4\tNaN\t6\n", "has nan in sample 2"),
        ("cnt", "1\t2\t3\n4\t1,133\t6\n", "has 1.133 in sample 2"),
        ("cnt", "1\t2\t3\n4\t5\n", "line 2: found 2"),
        ("mrk", "1\t101\n", "sample, then its class"),
        ("nfo", "fs: 100\nclasses: left right\nclab: C3, Cz, C4\n", "with a comma"),
        ("nfo", "fs: 100\n", "incomplete"),
    ],
)
def test_the_text_file_at_fault_is_named(ending, contents, message, make_stream, write):
    path = write("text", make_stream())
    change_text(path, ending, lambda _: contents)
    with pytest.raises(InputError, match=f"{ending}.txt.*{message}"):
        read_recording(path)
