"""Text as people save it. The properties are checked on cases drawn from fixed seeds."""

import csv
import unicodedata

import numpy as np
import pytest

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.evaluate.tasks.matrices import read_matrix, write_matrix
from eegtwin.formats.competitions.berlin.submission import read_submission, write_submission
from eegtwin.formats.competitions.labels import read_labels, write_labels
from eegtwin.formats.competitions.targets import read_true_y
from eegtwin.formats.files.text import read_rows, read_table
from eegtwin.formats.files.toml import find_path, read_toml
from eegtwin.formats.manifest import read_manifest
from eegtwin.formats.results import write_csv
from eegtwin.formats.study import read_study
from eegtwin.scenarios.loading import load_scenario, parse_change

pytestmark = pytest.mark.filterwarnings("ignore::eegtwin.core.errors.InputWarning")

CLASSES = ["left", "main é", "hand, right", "7", "x足"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def save_somehow(path, rows, separator, random):
    """With a title, a header, row numbers, quotes and blank rows, or without."""
    has_header, is_numbered = random.random(2) < [0.5, 0.3]
    if has_header:
        rows = [[f"value{at}" for at in range(len(rows[0]))], *rows]
    if has_header and is_numbered and len(rows) > 3:
        first = random.integers(2)
        rows = [[str(at + first - 1) if at else "", *row] for at, row in enumerate(rows)]
    quotes_all, ending = random.random() < 0.3, pick(random, "", "", separator)
    lines = [
        separator.join(f'"{cell}"' if quotes_all or separator in cell else cell for cell in row)
        + ending
        for row in rows
    ]
    lines.insert(random.integers(len(lines) + 1), pick(random, "", "  ", separator * 2))
    title = pick(random, [], ["Results of team 7", ""], ["# Exported: 2024-05-01"])
    text = pick(random, "\n", "\r\n", "\r").join([*title, *lines, *pick(random, [], [""])])
    path.write_bytes(text.encode(pick(random, *ENCODINGS)))
    return path


def test_a_table_reads_the_same_however_it_is_saved(tmp_path):
    for seed in range(200):
        random = np.random.default_rng(seed)
        shape = tuple(random.integers([2, 1], [7, 5]))
        values = (random.standard_normal(shape) * 10.0 ** random.integers(-6, 5)).astype(float)
        turned = values.T if shape[0] != shape[1] and random.random() < 0.3 else values
        mark = pick(random, ".", ",")
        rows = [[repr(value).replace(".", mark) for value in row] for row in turned.tolist()]
        path = save_somehow(tmp_path / "t.txt", rows, pick(random, *"\t;, "), random)
        found = read_matrix(path, shape, "trial", "sample")
        np.testing.assert_array_equal(found, values, f"seed {seed}")


def test_labels_read_the_same_however_they_are_saved(tmp_path):
    for seed in range(300):
        random = np.random.default_rng(seed)
        labels = random.choice(CLASSES, random.integers(2, 7)).tolist()
        spell = pick(random, str, str.upper, lambda name: unicodedata.normalize("NFD", name))
        cells = [spell(label) for label in labels]
        rows = [cells] if random.random() < 0.3 else [[cell] for cell in cells]
        path = save_somehow(tmp_path / "l.txt", rows, pick(random, *"\t;,"), random)
        assert read_labels(path, len(labels), CLASSES).tolist() == labels, f"seed {seed}"


def test_each_kind_of_submission_comes_back_exactly(tmp_path):
    path = tmp_path / "result.txt"
    for seed in range(50):
        random = np.random.default_rng(seed)
        shape = tuple(random.integers(1, 6, 2))
        values = random.standard_normal(shape) * 10.0 ** random.integers(-300, 300, shape)
        write_matrix(path, values)
        np.testing.assert_array_equal(read_matrix(path, shape, "trial", "sample"), values)
        np.testing.assert_array_equal(read_rows(path), values)
        write_submission(path, values.ravel())
        np.testing.assert_array_equal(read_submission(path), values.ravel())
        classes = ["Left", "left", *("".join(random.choice([*'ab"; #=é1'], 3)) + "x" for _ in "12")]
        write_labels(path, labels := random.choice(classes, shape[0]))
        assert read_labels(path, shape[0], classes).tolist() == labels.tolist(), f"seed {seed}"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",0\n0,1\n1,1\n2,0\n", [[1], [1], [0]]),  # pandas
        (",0,1\n0,0.5,1.0\n1,2.0,3.0\n2,4.0,5.0\n", [[0.5, 1], [2, 3], [4, 5]]),
        ("0,1\n0.5,1.0\n2.0,3.0\n4.0,5.0\n", [[0.5, 1], [2, 3], [4, 5]]),
        ('"","x"\n"1",1\n"2",1\n"3",0\n', [[1], [1], [0]]),  # R's write.csv
        ('"x"\n"1" 1\n"2" 1\n"3" 0\n', [[1], [1], [0]]),  # and write.table
    ],
)
def test_what_pandas_and_r_write_by_default(text, expected, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    assert read_matrix(tmp_path / "t.csv", np.shape(expected), "a", "b").tolist() == expected


def test_a_skipped_heading_is_named(tmp_path):
    (tmp_path / "t.txt").write_text("My results\n\nvalue\n1\n2\n")
    for read in (lambda path: read_table(path, 1), lambda path: read_labels(path, 2, ["1", "2"])):
        with pytest.warns(InputWarning, match=r"lines 1 to 3 as a heading \('My results'\)"):
            assert len(read(tmp_path / "t.txt")) == 2


@pytest.mark.parametrize(
    ("contents", "n_columns", "message"),
    [
        (b"NA\n1\n2\n", 1, "line 1: 'NA' is not a number"),
        (b"#DIV/0!\n1\n2\n", 1, "line 1: '#DIV/0!' is not a number"),
        (b'""\n1\n2\n', 1, "line 1: found 0"),
        (b"about 1\n1\n2\n", 1, "line 1: 'about' is not a number"),
        (b",1\n,2\n", 1, "line 1: ',1' is not a number"),
        (b"left\nright\n", 1, "line 1: 'left' is not a number"),
        (b"0.5\t2\n1,234\t3\n", 2, "line 2: '1,234' has a comma, and the file has points"),
        (b"1\n2\n\xe9\n", 1, "not UTF-8 or UTF-16 text at line 3"),
        (b"PK\x03\x04\xe9\xe9", 1, "save it as CSV"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(contents, n_columns, message, tmp_path):
    (tmp_path / "t.txt").write_bytes(contents)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.txt", n_columns)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lefft\nleft\nleft\n", "line 1: unknown class 'lefft': did you mean 'left'"),
        ("label\nleft\nlefft\nleft\n", "line 3: unknown class 'lefft'"),
        ("label\nleft\nleft\n", "line 1: unknown class 'label'"),
        ("left\nleft\nleft\nleft\n", "has 4 lines"),
        ("2,left\n1,7\n3,left\n", "line 1: unknown class '2,left'"),
    ],
)
def test_doubtful_labels_are_refused_with_their_cause(text, message, tmp_path):
    (tmp_path / "l.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_labels(tmp_path / "l.txt", 3, CLASSES)


@pytest.mark.parametrize("gap", ["", " ", ";"])
def test_true_labels_with_an_empty_row_are_refused(gap, tmp_path):
    (tmp_path / "y.txt").write_text(f"1\n{gap}\n-1\n")
    with pytest.raises(InputError, match="write NaN"):
        read_true_y(tmp_path / "y.txt")


@pytest.mark.parametrize("quoted", [r'"data\train\S1.edf"', r'"data\\train\\S1.edf"'])
def test_a_windows_path_in_toml_means_the_file(quoted, tmp_path):
    (file := tmp_path / "data/train/S1.edf").parent.mkdir(parents=True)
    file.touch()
    (tmp_path / "s.toml").write_text(f'files = ["a", {quoted}]\ntext = "a\\tb"')
    table = read_toml(tmp_path / "s.toml")
    assert (tmp_path / table["files"][1], table["text"]) == (file, "a\tb")


def test_a_path_is_found_as_another_system_spells_it(tmp_path):
    (file := tmp_path / "Jose\u0301 B/RUN.EDF").parent.mkdir()
    file.touch()
    assert find_path(tmp_path, "Jos\xe9 B\\run.edf").samefile(file)


def test_a_scenario_extends_a_file_by_its_windows_path(tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "BASE É.TOML").write_text('extends = "berlin"\nseed = 5', "utf-16")
    (tmp_path / "more/mine.toml").write_text('extends = "..\\base é.toml"\r\n', "utf-8-sig")
    assert load_scenario(tmp_path / "more/mine.toml").seed == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sfreq = 250,5", "write decimals with a point"),
        ("window = [0,5, 4]", "give 2 values, and write decimals with a point"),
        ('pace = "2,5"', "write decimals with a point"),
        ("description = \u201cmine\u201d", "curly"),
        ('extend = "berlin"', "did you mean 'extends'"),
        ('paradigm = "motor imagery"', "did you mean 'motor-imagery'"),
        ('recordings.train.protocol = "qued"', "train.protocol 'qued': did you mean 'cued'"),
        ("format_version = 2\n[new_table]", "upgrade"),
    ],
)
def test_a_slip_in_a_scenario_is_named(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(f'extends = "continuous"\n{text}', "utf-8")
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "s.toml")


def test_a_change_gives_back_the_value_that_was_typed():
    random = np.random.default_rng(0)
    for _ in range(100):
        number = float(random.standard_normal() * 10.0 ** random.integers(-9, 9))
        value = pick(random, number, int(number), [number, 1], ["C3", "Cz"], "a b/é.nc", False)
        typed = str(value).replace("'", pick(random, "'", '"', ""))
        assert parse_change(f"a.b{pick(random, '=', ' = ')}{typed}") == ("a.b", value)


STUDY = 'window = [0.5, 4]\nclasses = { T1 = "a" }\n[[subject]]\nname = "x"\ntrain = ["file"]\n'
PARSERS = {
    "table": ("a;b\n0,5;-1\n2;3e4\n5;6\n", lambda path: read_matrix(path, (3, 2), "a", "b")),
    "rows": ("1 2.5\n3 4\n", read_rows),
    "labels": ('"","x"\n"1","left"\n"2","7"\n', lambda path: read_labels(path, 2, CLASSES)),
    "true_y": ("NaN\n-1\n0\n", read_true_y),
    "study": (STUDY, read_study),
    "scenario": ('extends = "berlin"\n[rhythm]\nerd = [0.2, 0.4]\n', load_scenario),
    "manifest": ('{"format_version": 1}', lambda path: read_manifest(path.parent, path.name)),
}


@pytest.mark.parametrize("kind", PARSERS)
def test_damaged_text_is_read_or_refused_in_one_line(kind, tmp_path):
    (sample, read), path, messages = PARSERS[kind], tmp_path / "file", []
    for seed in range(100):
        random, contents = np.random.default_rng(seed), bytearray(sample.encode())
        for _ in range(random.integers(1, 4)):
            at = random.integers(len(contents) + 1)
            noise = random.choice(list(b'\0\xff\n\t ",;.\\=[]{}-~e01'), random.integers(3))
            contents[at : at + pick(random, 0, 1, 5, 99)] = bytes(noise.tolist())
        path.write_bytes(contents)
        try:
            read(path)
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert not [message for message in messages if "\n" in message]


@pytest.mark.parametrize("kind", ["scenario", "manifest"])
def test_absurd_nesting_is_refused(kind, tmp_path):
    (tmp_path / "file").write_text(("a = " if kind == "scenario" else "") + "[" * 100_000)
    with pytest.raises(InputError):
        PARSERS[kind][1](tmp_path / "file")


def test_no_cell_of_a_csv_file_is_a_formula_and_numbers_stay(tmp_path):
    random = np.random.default_rng(0)
    names = ["".join(random.choice([*'=+-@;,"\t\r\n a1'], 4)) for _ in range(300)]
    write_csv(tmp_path / "t.csv", [{"=name": name, "x": -0.1, "y": np.nan} for name in names])
    with (tmp_path / "t.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "x", "y"]
    for name, (cell, *numbers) in zip(names, rows, strict=True):
        assert (cell.replace("'", ""), numbers) == (name.replace("\r", "\n"), ["-0.1", ""])
        assert not any(part.lstrip(" ").startswith(tuple("=+-@")) for part in cell.split(";"))
