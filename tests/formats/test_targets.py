import numpy as np
import pytest
from scipy.io import savemat

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event, Targets
from eegtwin.formats.competitions.berlin.submission import read_submission, write_submission
from eegtwin.formats.competitions.targets import (
    read_true_y,
    targets_from_cues,
)
from eegtwin.formats.reading import read_recording


def test_labels_follow_the_competitions_rule(make_stream):
    expected = np.full(30_000, np.nan)
    expected[1999:5000] = -1
    expected[5999:7254] = 0
    expected[8253:8757] = 1
    expected[9756:10258] = 0  # The next cue is over 10 s away.
    expected[21008:23209] = -1
    expected[24208:24710] = 0
    np.testing.assert_array_equal(targets_from_cues(make_stream()).values, expected)


def test_all_layouts_give_the_same_labels_an_hour_in(make_stream, write, tmp_path):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.integers(1500, 8000, 800)).reshape(-1, 2).tolist()
    names = rng.choice(["left", "right"], len(times)).tolist()
    events = [Event(a / 1000, (b - a) / 1000, n) for (a, b), n in zip(times, names, strict=True)]
    stream = make_stream(("C3",), seconds=times[-1][1] // 1000 + 2, events=tuple(events))
    fif = write("fif", stream, is_test=True)
    from_fif = targets_from_cues(read_recording(fif))
    mat = write("mat", stream, is_test=True)
    (labels,) = (tmp_path / "truth").iterdir()
    from_mat = read_true_y(labels)
    assert np.array_equal(from_fif.values, from_mat.values, equal_nan=True)
    assert len(from_fif.at_rate(100)) == stream.n_samples
    assert not read_recording(mat).cues


def test_the_text_twin_has_the_same_labels(make_stream, write, tmp_path):
    write("text", make_stream(), is_test=True)
    first, second = (read_true_y(path).values for path in (tmp_path / "truth").iterdir())
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(
    ("contents", "message"),
    [("\r\n\r\n1\r\n1\r\n\r\n0\r\n", "write NaN"), ("NaN\n1\n2\n", "other than -1, 0, 1")],
)
def test_labels_that_would_be_misread_are_refused(contents, message, tmp_path):
    (tmp_path / "true_y.txt").write_bytes(contents.encode())
    with pytest.raises(InputError, match=message):
        read_true_y(tmp_path / "true_y.txt")


def test_lower_rates_take_block_means_and_drop_the_rest():
    values = np.repeat([np.nan, 1, 0], [11, 24, 12])
    np.testing.assert_array_equal(Targets(values).at_rate(100), [np.nan, np.nan, 1, 0.5])
    np.testing.assert_array_equal(Targets(values).at_rate(1000), values)
    assert len(Targets(np.zeros(3000)).at_rate(160)) == 480


def test_the_original_subject_a_is_scored_as_in_the_competition(tmp_path):
    for middle, n_scored in (
        ("a_1000Hz", 1_759_140),
        ("a_1000hz", 1_759_140),
        ("b_1000Hz", 2_405_580),
    ):
        path = tmp_path / f"BCICIV_eval_ds1{middle}_true_y.mat"
        savemat(path, {"true_y": np.ones((2_405_580, 1), np.int8)})
        assert np.isfinite(read_true_y(path).values).sum() == n_scored


def test_a_submission_comes_back_exactly(tmp_path):
    values = np.repeat(np.random.default_rng(0).uniform(-1, 1, 50).astype(np.float32), 10)
    write_submission(tmp_path / "result.txt", values)
    np.testing.assert_array_equal(read_submission(tmp_path / "result.txt"), values)


@pytest.mark.parametrize(
    "contents",
    [
        b"\xef\xbb\xbf0.5\r\n-1\r\n\r\n0.25",
        "0.5\n-1\n0.25\n".encode("utf-16"),
        b"0,5\n-1\n0,25\n",
        b"   5.0000000e-01\r  -1.0000000e+00\r   2.5000000e-01\r",
        b"0.5,-1,0.25\n",
        b"0,5;-1;0,25\n",
        b"0.5,\n-1,\n25e-2,\n",
        b'"0.5",\n"-1",\n"0.25",\n',
    ],
)
def test_submissions_as_people_save_them(contents, tmp_path):
    (tmp_path / "result.txt").write_bytes(contents)
    assert read_submission(tmp_path / "result.txt").tolist() == [0.5, -1, 0.25]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "empty"),
        ("0.5\n\nleft\n", "line 3: 'left' is not a number"),
        ("0.5\nNaN\n", "value 2 is nan"),
        ("0,0.5\n1,0.5\n", "line 1: found 2"),
        ("0,1\n1,1\n2,0\n3,1\n", "row numbers"),
    ],
)
def test_unusable_submissions_are_refused(contents, message, tmp_path):
    (tmp_path / "result.txt").write_text(contents)
    with pytest.raises(InputError, match=message):
        read_submission(tmp_path / "result.txt")


def test_values_out_of_range_are_kept_with_a_warning(tmp_path):
    (tmp_path / "result.txt").write_text("1\n2\n")
    with pytest.warns(InputWarning, match="1 values lie outside"):
        assert read_submission(tmp_path / "result.txt").tolist() == [1, 2]
