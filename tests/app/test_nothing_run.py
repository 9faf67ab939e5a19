"""Data files run no code, and names from users stay text and stay in the output folder."""

import csv
import json
import pickle
import shutil
from pathlib import Path
from types import SimpleNamespace

import h5netcdf
import numpy as np
import pytest

import eegtwin
from eegtwin.core.dataset import Dataset
from eegtwin.core.file_names import file_stems
from eegtwin.evaluate.workflows.score.entries import entry_name
from eegtwin.evaluate.workflows.stress.store import Store

STORED = Path(__file__).parents[1] / "stored" / "v1"


class Touch:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.fixture
def mark(tmp_path, monkeypatch):
    """A file that plugin.py would make. It must not be there after the test."""
    (tmp_path / "plugin.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path / "ran"
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["plugin", "plugin.py", "plugin.py:Own", "plugin.Own"])
@pytest.mark.parametrize(
    "key",
    ["extends", "load", "format", "own.kind", "background.source", "head.path", "sensors.montage"],
)
def test_a_scenario_imports_nothing(key, name, mark):
    base = "" if key == "extends" else f"extends = '{STORED / 'scenario.toml'}'\n"
    Path("s.toml").write_text(f"{base}{key} = '{name}'")
    with pytest.raises(eegtwin.InputError):
        eegtwin.generate("s.toml", "out")


def test_a_twin_imports_nothing(mark):
    with h5netcdf.File(shutil.copy(STORED / "twin.nc", "twin.nc"), "r+") as file:
        file.attrs["scenario"] += "\n[own]\nkind = 'plugin.py:Own'"
    with pytest.raises(eegtwin.InputError, match=r"own\.kind"):
        eegtwin.generate("twin.nc")


def test_an_archive_is_not_unpickled(mark):
    data = eegtwin.generate(STORED / "scenario.toml", "data", format="numpy")
    with np.load(data.path / "a_train.npz") as stored:
        np.savez("changed.npz", **{**stored, "signal": np.array([Touch(mark)])})
    with pytest.raises(eegtwin.InputError):
        eegtwin.read("changed.npz")


@pytest.mark.parametrize("ending", ["nc", "npz", "npy", "pkl", "mat", "set"])
def test_a_pickle_under_any_name_is_refused(ending, mark):
    Path(name := f"a.{ending}").write_bytes(pickle.dumps(Touch(mark)))
    for use in (eegtwin.read, eegtwin.show):
        with pytest.raises(eegtwin.InputError):
            use(name)


def test_a_sweeps_cells_are_not_unpickled(mark):
    store = Store(Path("out"), "sweep", overwrite=False)
    store.put("cell", {"accuracy": 0.5})
    (cell,) = Path("out").rglob("cell*")
    cell.write_bytes(pickle.dumps(Touch(mark)))
    assert store.get("cell") is None


def test_the_cache_of_heads_is_not_unpickled(mark, monkeypatch):
    from eegtwin.forward.heads import solution_cache

    solution = solution_cache.Monopoles(np.zeros((1, 3)), np.ones((1, 1)))
    monkeypatch.setenv("EEGTWIN_CACHE", "cache")
    monkeypatch.setattr(solution_cache, "solve_bem", lambda *_: None)
    monkeypatch.setattr(solution_cache, "fit_monopoles", lambda *_: solution)
    shells = [SimpleNamespace(vertices=np.zeros(3))]
    solution_cache.solve_once(shells, [1.0])
    (cached,) = Path("cache").iterdir()
    np.savez(cached, positions=np.array([Touch(mark)]), weights=[])
    assert solution_cache.solve_once(shells, [1.0]) is solution


@pytest.mark.parametrize("path", ["../a_train.edf", "..\\a_train.edf", "/a.edf", "C:a.edf", "a\0"])
def test_a_manifest_names_no_file_outside_its_folder(path, tmp_path):
    manifest = json.loads((STORED / "data/manifest.json").read_bytes())
    manifest["subjects"][0]["train"] = [path]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(eegtwin.InputError, match="within the folder"):
        eegtwin.inspect(tmp_path)


def test_any_name_gives_a_file_of_its_own_in_the_folder(tmp_path):
    random, pieces = np.random.default_rng(0), [*'/\\.:*"% aé\0\n', "..", "con", "\U00020000" * 70]
    drawn = (random.integers(len(pieces), size=random.integers(1, 5)) for _ in range(200))
    names = list(dict.fromkeys("".join(pieces[at] for at in each) for each in drawn))
    files = [f"{stem}.nc" for stem in file_stems(names)]
    files += [entry_name(name, Dataset("", (), "continuous", (0, 1))) for name in names]
    for file in files:
        assert not set(file) & set('/\\:*"\0\n')
        (tmp_path / file).touch()
    assert len(list(tmp_path.iterdir())) == len(files)


@pytest.mark.parametrize("file", ["Result_José B.txt", "RESULT_JOSE\u0301 B.TXT", "josé b.CSV"])
def test_a_submission_is_matched_to_its_subject_as_people_name_it(file, tmp_path):
    (tmp_path / "entry").mkdir()
    shutil.copy(STORED / "submission.txt", tmp_path / "entry" / file)
    with pytest.warns(eegtwin.InputWarning, match="no submission for subject b:"):
        score = eegtwin.score(write_study(tmp_path, ["José B", "b"]), tmp_path / "entry")
    assert list(score.subjects) == ["José B"]


def write_study(folder, names, classes=""):
    files = "\n".join(f"{role} = '{STORED}/data/a_{role}.edf'" for role in ("train", "test"))
    subjects = "".join(f"[[subject]]\nname = '{name}'\n{files}\n" for name in names)
    (folder / "study.toml").write_text(f"window = [0.5, 4]\n{classes}\n{subjects}", "utf-8")
    return folder / "study.toml"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eegtwin.core.errors.InputWarning")
@pytest.mark.parametrize("verb", ["run", "fit", "compare", "stress"])
def test_names_stay_text_and_in_the_folder(verb, tmp_path):
    subject, pipeline = '=1/../../../<mine x="$_$">', "@A1/../../../<mine>"
    classes = "classes = { left = '+<mine>$^$', right = '../<mine>' }"
    study, out = write_study(tmp_path, [subject], classes), tmp_path / "a/b/out"
    pipelines = {pipeline: "mu-lda", "-x": "mdm", "constant": "constant"}
    options = {
        "run": {"pipelines": pipelines},
        "compare": {"pipelines": pipelines, "tests": 1, "rival": False},
        "stress": {"pipelines": pipelines, "vary": {"blinks.rate": [0, 20]}},
    }
    getattr(eegtwin, verb)(study, out, **options.get(verb, {}))

    assert [path for path in tmp_path.rglob("*.*") if out not in path.parents] == [study]
    page = (out / "report.html").read_text("utf-8")
    assert "&lt;mine" in page
    assert "<mine" not in page
    for table in out.glob("*.csv"):
        cells = {cell for row in csv.reader(table.read_text("utf-8").splitlines()) for cell in row}
        assert f"'{pipeline}" in cells
        assert not cells & {subject, pipeline, "-x"}
    if verb == "run":
        stated = eegtwin.score(study, out / "submissions/constant")
        assert list(stated.subjects) == [subject]
