"""Sweeps in real worker processes."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import eegtwin
from eegtwin.core.errors import InputError, InputWarning

FAULTY = """
import os, time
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

class Hangs(DummyClassifier):
    def fit(self, X, y):
        time.sleep(600)
"""
KILLED = """
import os, signal
from pathlib import Path
from eegtwin import stress

def progress(what, done, total):
    if done:
        os.kill(os.getpid(), signal.SIGKILL)

vary = {{"rhythm.erd": [0, 0.8]}}
stress("continuous", Path("out"), vary=vary, pipelines=["mu-lda"], set={}, progress=progress)
"""


@pytest.fixture(scope="module")
def unbroken(sweep):
    return sweep()[0]


@pytest.fixture
def faulty(tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    return {name: f"{tmp_path / 'faulty.py'}:{name}" for name in ("Raises", "Nan", "Dies", "Hangs")}


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_results(sweep, tiny, unbroken, tmp_path):
    # The pipes close only when the orphaned worker has ended too.
    command = [sys.executable, "-c", KILLED.format(tiny)]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300).returncode == -9
    assert not list((tmp_path / "out").glob("[!.]*"))
    resumed, cached = sweep(tmp_path / "out", jobs=2)
    assert cached == 4
    xr.testing.assert_identical(resumed, unbroken.assign_attrs(cells_reused=4))


@pytest.mark.slow
def test_pipelines_that_raise_give_nan_or_die_stop_no_other(sweep, unbroken, faulty, tmp_path):
    options = {"vary": {"rhythm.erd": [0.8]}, "changes": {"subjects": 1}}
    with pytest.warns(InputWarning, match="failed"):
        results, _ = sweep(
            tmp_path / "out", pipelines={"mu-lda": "mu-lda", **faulty}, timeout=8, **options
        )
    assert results.score[0, 0, 0].equals(unbroken.score[1, 0, 0])
    assert np.isnan(results.score[0, 0, 1:]).all()
    fine, raises, nan, dies, hangs = results.failure.to_numpy().ravel()
    assert not fine
    assert "RuntimeError: no <luck>" in raises
    assert "answered nan" in nan
    assert "died" in dies
    assert "timeout of 8 s" in hangs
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
    monkeypatch.setattr("eegtwin.core.executor._PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep(tmp_path / "out", scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"pip install .*\[dask\]"):
            sweep(tmp_path / "out", scheduler=address)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_model_that_a_function_imports_is_scored_anew_after_an_edit(sweep, tmp_path, monkeypatch):
    def make():
        from edited_model import MODEL

        return MODEL

    def accuracy(model):
        (tmp_path / "edited_model.py").write_text(f"{imports}\nMODEL = {model}\n")
        options = {"vary": {"rhythm.erd": [0.8]}, "changes": {"subjects": 1}, "overwrite": True}
        results, reused = sweep(tmp_path / "out", pipelines=[make], **options)
        return results["score"].sel(metric="kappa").item(), reused

    imports = "from sklearn.dummy import DummyClassifier"
    monkeypatch.syspath_prepend(tmp_path)
    assert accuracy("DummyClassifier()") == (0, 0)
    kappa, reused = accuracy("DummyClassifier(strategy='uniform', random_state=3)")
    assert (kappa != 0, reused) == (True, 3)


@pytest.mark.slow
def test_libraries_may_come_through_pythonpath(tmp_path):
    import sklearn

    shutil.copytree(Path(sklearn.__file__).parent, tmp_path / "cluster/sklearn")
    for libraries in Path(sklearn.__file__).parents[1].glob("scikit_learn.libs"):
        (tmp_path / "cluster" / libraries.name).symlink_to(libraries)
    script = """
import eegtwin, sklearn
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
assert "cluster" in sklearn.__file__
mine = make_pipeline(FunctionTransformer(lambda X: 1e5 * X.std(axis=2)), LogisticRegression())
changes = {"duration": 120, "sensors.channels": ["C3", "C4"]}
results = eegtwin.stress("continuous", vary={"blinks.rate": [0]}, pipelines=[mine], set=changes)
assert results["score"].notnull().all()
"""
    paths = os.pathsep.join(filter(None, [str(tmp_path / "cluster"), os.environ.get("PYTHONPATH")]))
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": paths}, check=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "compare", "cursor"])
def test_a_method_that_dies_or_hangs_is_named_by_every_command(command, tiny, faulty):
    data = eegtwin.generate("continuous", set=tiny | {"subjects": 1}).scenario
    options = {"compare": {"rival": False, "tests": 1}, "cursor": {"targets": 2}}.get(command, {})
    pipelines = [faulty["Dies"], "mu-lda", faulty["Hangs"]]
    with pytest.warns(InputWarning) as caught:
        result = getattr(eegtwin, command)(data, pipelines=pipelines, timeout=6, **options)
    said = [str(each.message) for each in caught]
    assert any("Dies" in line and "died" in line for line in said)
    assert any("Hangs" in line and "timeout" in line for line in said)
    assert getattr(result, "results", result)["score"].sel(pipeline="mu-lda").notnull().any()


@pytest.mark.slow
def test_an_audit_names_a_method_that_dies(tiny, faulty):
    (found,) = eegtwin.audit("continuous", pipelines=[faulty["Dies"]], set=tiny).values()
    assert "died" in found.failure


@pytest.mark.slow
def test_generate_fit_and_run_work_on_a_cluster(tiny, cluster, tmp_path):
    remote = {"scheduler": cluster.scheduler_address}
    data = eegtwin.generate("continuous", tmp_path / "data", set=tiny, **remote)
    assert all(map(Path.is_file, eegtwin.fit(data, tmp_path / "twins", **remote).twins.values()))
    here = eegtwin.run(data, pipelines=["mu-lda"])
    xr.testing.assert_identical(eegtwin.run(data, pipelines=["mu-lda"], **remote), here)
    assert cluster.scheduler.n_tasks == 6
