"""Downloads go to a server on loopback, never to the real one."""

import os
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from support import folds_of

from eegtwin.core.errors import InputError
from eegtwin.formats.physionet import open_physionet
from eegtwin.formats.reading import open_dataset

FILES = "files/eegmmidb/1.0.0"


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def home(monkeypatch, tmp_path):
    """An empty home folder, no proxy and no waiting between attempts."""
    folder = tmp_path / "home"
    folder.mkdir()
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("MNE_"):
            monkeypatch.delenv(name)
    for name in ("HOME", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(folder))
    monkeypatch.setattr("pooch.core.time.sleep", lambda _: None)
    return folder


@pytest.fixture
def mirror(tmp_path):
    """The folder of the first subject's files, the address that serves it, and its server."""
    folder = tmp_path / "mirror" / FILES / "S001"
    folder.mkdir(parents=True)
    with HTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path / "mirror")) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield folder, f"http://127.0.0.1:{server.server_port}/{FILES}/", server
        server.shutdown()


def test_the_usual_subjects_are_those_of_the_study_file(real_data, mirror):
    study = open_dataset(real_data / "physionet.toml")
    for folder in (real_data, real_data / "MNE-eegbci-data" / FILES):
        found = open_physionet(folder=folder, server=mirror[1])
        assert (found.classes, found.window) == (study.classes, study.window)
        assert [(s.subject, s.path, s.role, s.classes) for s in found.sources] == [
            (s.subject, s.path, s.role, s.classes) for s in study.sources if s.role == "either"
        ]


def test_files_are_fetched_once_and_the_settings_stay(real_data, mirror, home, monkeypatch):
    folder, address, _ = mirror
    shutil.copytree(
        real_data / "MNE-eegbci-data" / FILES / "S001",
        folder,
        dirs_exist_ok=True,
        copy_function=shutil.copyfile,
    )
    monkeypatch.delenv("EEGTWIN_DATA")
    steps = []
    for _ in range(2):
        found = open_physionet(1, server=address, progress=lambda *step: steps.append(step[1:]))
    fetched = folds_of(found)[0].test[0].path
    assert fetched.is_relative_to(home / "mne_data")
    assert fetched.read_bytes() == (folder / "S001R04.edf").read_bytes()
    assert steps == [(1, 3), (2, 3), (3, 3)]
    assert not list(home.rglob("*.json"))


@pytest.mark.parametrize("fault", ["cannot be reached", "status 404", "damaged"])
def test_a_failed_download_gets_one_line_and_leaves_no_file(mirror, tmp_path, fault, capfd):
    folder, address, server = mirror
    if fault == "damaged":
        (folder / "S001R04.edf").write_text("Please log in")
    if fault == "cannot be reached":
        server.shutdown()
        server.server_close()
    with pytest.raises(OSError, match=rf"^[^\n]*{fault}[^\n]*--data-dir$"):
        open_physionet(1, tmp_path / "data", server=address)
    assert not [path for path in (tmp_path / "data").rglob("*") if path.is_file()]
    assert capfd.readouterr() == ("", "")


def test_all_subjects_are_those_at_160_hz(tmp_path, mirror):
    for number in range(1, 110):
        for run in (4, 8, 12):
            (tmp_path / f"S{number:03d}R{run:02d}.edf").touch()
    names = set(open_physionet(106, tmp_path, server=mirror[1]).subjects)
    assert {f"S{number:03d}" for number in range(1, 110)} - names == {"S088", "S092", "S100"}
    with pytest.raises(InputError, match="1 to 106"):
        open_physionet(107, tmp_path, server=mirror[1])
