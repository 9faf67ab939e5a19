"""Sweeps in real worker processes."""

import os
import socket
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from eegtwin.core.errors import InputError, InputWarning

FAULTY = """
import os
import numpy as np
from sklearn.dummy import DummyClassifier

class Raises(DummyClassifier):
    def fit(self, X, y):
        raise RuntimeError("no <luck>")

class Nan(DummyClassifier):
    def predict(self, X):
        return np.full(len(X), np.nan)

class Dies(DummyClassifier):
    def fit(self, X, y):
        os._exit(1)
"""
KILLED = """
import os, signal
from pathlib import Path
from eegtwin.evaluate.workflows.stress.sweep import stress

def progress(what, done, total):
    if done:
        os.kill(os.getpid(), signal.SIGKILL)

vary = {{"rhythm.erd": [0, 0.8]}}
stress("continuous", Path("out"), vary=vary, pipelines=["mu-lda"], changes={}, progress=progress)
"""


@pytest.fixture(scope="module")
def unbroken(sweep):
    return sweep()[0]


@pytest.fixture
def faulty(tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    return {name: f"{tmp_path / 'faulty.py'}:{name}" for name in ("Raises", "Nan", "Dies")}


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_results(sweep, tiny, unbroken, tmp_path):
    # The pipes close only when the orphaned worker has ended too.
    command = [sys.executable, "-c", KILLED.format(tiny)]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300).returncode == -9
    assert not list((tmp_path / "out").glob("[!.]*"))
    resumed, cached = sweep(tmp_path / "out", jobs=2)
    assert cached == 4
    xr.testing.assert_identical(resumed, unbroken)


@pytest.mark.slow
def test_pipelines_that_raise_give_nan_or_die_stop_no_other(sweep, unbroken, faulty, tmp_path):
    options = {"vary": {"rhythm.erd": [0.8]}, "changes": {"subjects": 1}}
    with pytest.warns(InputWarning, match="failed"):
        results, _ = sweep(tmp_path / "out", pipelines={"mu-lda": "mu-lda", **faulty}, **options)
    assert results.score[0, 0, 0].equals(unbroken.score[1, 0, 0])
    assert np.isnan(results.score[0, 0, 1:]).all()
    fine, raises, nan, dies = results.failure.to_numpy().ravel()
    assert not fine
    assert "RuntimeError: no <luck>" in raises
    assert "answered nan" in nan
    assert "died" in dies
    assert "no &lt;luck&gt;" in (tmp_path / "out/report.html").read_text()


@pytest.fixture
def cluster(tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
        local_directory=str(tmp_path),
    ) as cluster:
        yield cluster


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results(sweep, unbroken, cluster):
    xr.testing.assert_identical(sweep(scheduler=cluster.scheduler_address)[0], unbroken)
    assert cluster.scheduler.n_tasks == 4


@pytest.mark.slow
def test_a_pipeline_that_kills_a_dask_worker_is_recorded(sweep, faulty, cluster):
    options = {"vary": {"rhythm.erd": [0.8]}, "changes": {"subjects": 1}}
    with pytest.warns(InputWarning, match="died"):
        results, _ = sweep(
            pipelines=["mu-lda", faulty["Dies"]], scheduler=cluster.scheduler_address, **options
        )
    assert np.isnan(results.score[0, 0, :, 0]).to_numpy().tolist() == [False, True]


def test_a_silent_scheduler_or_a_missing_dask_is_one_line(sweep, monkeypatch, tmp_path):
    monkeypatch.setattr("eegtwin.evaluate.workflows.stress.workers._PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep(tmp_path / "out", scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"pip install .*\[dask\]"):
            sweep(tmp_path / "out", scheduler=address)
    assert not list(tmp_path.iterdir())
