from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest

from eegtwin.core.errors import InputError
from eegtwin.core.output import lasting_folder, list_files, output_file, output_folder

DATA = {"manifest.json": "1", "a.mat": "1", "truth/a.mat": "1"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def run(path, files, overwrite=False, then=lambda: None):
    with output_folder(path, overwrite) as staging:
        fill(staging, files)
        then()


def contents(folder):
    names = [
        name
        for name in list_files(folder)
        if not name.startswith((".eegtwin-files", ".eegtwin-finished"))
    ]
    return {name: (folder / name).read_text() for name in names}


def interrupt():
    raise KeyboardInterrupt


def test_output_appears_only_at_the_end(tmp_path):
    target = tmp_path / "deep" / "out"
    with output_folder(target) as staging:
        fill(staging, DATA)
        assert not target.parent.exists()
    assert contents(target) == DATA
    assert list(tmp_path.iterdir()) == [target.parent]


def test_an_interruption_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "deep" / "out", DATA, then=interrupt)
    assert not list(tmp_path.iterdir())


def test_the_empty_working_folder_can_be_filled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(".", DATA)
    assert contents(Path()) == DATA


def test_a_used_folder_is_refused_before_any_work(tmp_path):
    fill(tmp_path, {"thesis.tex": "mine"})
    with pytest.raises(InputError, match="--overwrite"):
        run(tmp_path, DATA, then=pytest.fail)


def test_overwriting_removes_the_earlier_output_and_nothing_else(tmp_path):
    run(tmp_path, DATA)
    fill(tmp_path, {"thesis.tex": "mine"})
    run(tmp_path, {"manifest.json": "2", "a.fif": "2"}, overwrite=True)
    assert contents(tmp_path) == {"manifest.json": "2", "a.fif": "2", "thesis.tex": "mine"}
    assert not (tmp_path / "truth").exists()


def test_a_file_of_the_users_is_never_replaced(tmp_path):
    fill(tmp_path, {"a.mat": "mine"})
    with pytest.raises(InputError, match=r"a\.mat is not an earlier output"):
        run(tmp_path, DATA, overwrite=True)
    assert contents(tmp_path) == {"a.mat": "mine"}


@pytest.mark.parametrize("earlier", [DATA, {"data/manifest.json": "1", "data/a.mat": "1"}])
@pytest.mark.parametrize("with_results", [{}, {"scores.csv": "1"}])
def test_results_never_replace_the_data(earlier, with_results, tmp_path):
    run(tmp_path, earlier | with_results)
    for text in "23":
        run(tmp_path, {"scores.csv": text}, overwrite=True)
        assert contents(tmp_path) == earlier | {"scores.csv": text}


@pytest.mark.parametrize("failing_move", range(7))
def test_an_interrupted_replacement_is_undone(failing_move, tmp_path, monkeypatch):
    run(tmp_path, DATA)
    moves, real_replace = iter(range(100)), Path.replace
    monkeypatch.setattr(
        Path,
        "replace",
        lambda *paths: interrupt() if next(moves) == failing_move else real_replace(*paths),
    )
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, {"manifest.json": "2", "b.mat": "2"}, overwrite=True)
    assert contents(tmp_path) == DATA


@pytest.mark.parametrize("name", [".", "new"])
def test_two_runs_into_one_folder_do_not_mix(name, tmp_path):
    with pytest.raises(InputError, match="not empty"):
        run(tmp_path / name, {"slow": "1"}, then=lambda: run(tmp_path / name, {"quick": "2"}))
    assert contents(tmp_path / name) == {"quick": "2"}


def test_finished_output_that_cannot_move_in_is_kept(tmp_path):
    with pytest.raises(InputError, match="is kept in") as caught:
        run(tmp_path / "out", DATA, then=lambda: fill(tmp_path / "out", {"notes": "mine"}))
    assert contents(Path(str(caught.value).partition("is kept in ")[2])) == DATA


def test_the_lock_of_a_killed_run_is_reported_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setattr("eegtwin.core.output._LOCK_PATIENCE", 0)
    (tmp_path / ".eegtwin-lock").mkdir()
    with pytest.raises(InputError, match="some may be missing"):
        run(tmp_path, DATA, overwrite=True, then=pytest.fail)


def test_runs_that_finish_together_leave_one_of_them_whole(tmp_path):
    outputs = [{"manifest.json": name, f"{name}.mat": name, "truth/a": name} for name in "abcd"]
    together = Barrier(len(outputs))
    with ThreadPoolExecutor(len(outputs)) as pool:
        list(pool.map(lambda files: run(tmp_path, files, True, together.wait), outputs))
    assert contents(tmp_path) in outputs


@pytest.mark.parametrize("name", ["../thesis.tex", "link/thesis.tex"])
def test_a_folders_list_of_outputs_removes_nothing_outside_it(name, tmp_path):
    fill(tmp_path, {"thesis.tex": "mine", "out/.eegtwin-files": f'[["scores.csv", "{name}"]]'})
    (tmp_path / "out/link").symlink_to(tmp_path)
    run(tmp_path / "out", {"scores.csv": "1"}, overwrite=True)
    assert (tmp_path / "thesis.tex").read_text() == "mine"


def test_a_single_file_is_replaced_only_on_request(tmp_path):
    def save(text, overwrite, then=lambda: None):
        with output_file(tmp_path / "plot.png", overwrite) as staging:
            staging.write_text(text)
            then()

    save("1", overwrite=False)
    with pytest.raises(InputError, match="--overwrite"):
        save("2", overwrite=False)
    with pytest.raises(KeyboardInterrupt):
        save("2", overwrite=True, then=interrupt)
    assert contents(tmp_path) == {"plot.png": "1"}
    save("3", overwrite=True)
    assert contents(tmp_path) == {"plot.png": "3"}


def test_a_lasting_folder_outlives_outputs_and_leaves_their_folder_free(tmp_path):
    (lasting_folder(tmp_path / "out", "cells") / "kept").touch()
    for overwrite in (False, True):
        with output_folder(tmp_path / "out", overwrite) as folder:
            (folder / "result").touch()
    with pytest.raises(InputError, match="not empty"):
        lasting_folder(tmp_path / "out", "cells")
    assert (lasting_folder(tmp_path / "out", "cells", overwrite=True) / "kept").exists()
