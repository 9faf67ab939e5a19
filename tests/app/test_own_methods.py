import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from eegtwin import read

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = "continuous --set sfreq=100 --set duration=240 --set rhythm.amplitude_uv=4"


@pytest.fixture(autouse=True)
def examples(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)


def command(line, folder):
    """In a process of its own, since a loaded component stays known to the one that loaded it."""
    arguments = [sys.executable, "-m", "eegtwin", *line.split()]
    return subprocess.run(arguments, cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_own_pipelines_and_cleaners_run_in_workers_and_can_be_scored(eegtwin, tmp_path):
    assert eegtwin(f"generate {SMALL} --subjects 2 --jobs 1 --out data")[0] == 0
    names = "own_pipeline.py:make_pipeline,own_cleaner.py:DropLargest+mu-lda"
    status, out, _ = eegtwin(f"run data --out results --jobs 2 --pipelines {names}")
    assert status == 0
    assert out.splitlines()[0].split() == ["accuracy", *names.split(",")]
    mean = float(out.splitlines()[3].split()[1])
    assert mean > 0.7
    scored = eegtwin("score data results/submissions/own_pipeline.py_make_pipeline --json")[1]
    assert json.loads(scored)["score"] == pytest.approx(mean, abs=1e-3)

    (tmp_path / "bad.py").write_text("def make():\n    return 1 / 0\n")
    status, _, errors = eegtwin("run data --out failed --jobs 2 --pipelines bad.py:make")
    assert status == 2
    assert errors.endswith("bad.py, line 2: ZeroDivisionError: division by zero\n")
    assert "pipeline bad.py:make" in errors


@pytest.mark.slow
def test_an_own_component_is_known_only_when_loaded_and_reaches_workers(eegtwin, tmp_path):
    line = "generate continuous --subjects 2 --set duration=10"
    hum = "--set railway.amplitude_uv=20"
    assert eegtwin(f"{line} --jobs 1 --out quiet")[0] == 0
    assert "unknown table 'railway'" in eegtwin(f"{line} {hum} --out refused")[2]
    done = command(f"{line} {hum} --jobs 2 --load own_component.py --out noisy", tmp_path)
    assert done.returncode == 0, done.stderr
    quiet, noisy = (read(next(tmp_path.glob(f"{name}/b_*.fif"))) for name in ("quiet", "noisy"))
    assert np.sqrt(2) * (noisy.data - quiet.data).std(axis=1).mean() == pytest.approx(2e-5, rel=0.2)


@pytest.mark.slow
def test_an_own_component_is_listed_and_shown_and_its_errors_have_a_line(tmp_path):
    load = "--load own_component.py"
    assert "railway's overhead line" in command(f"list components {load}", tmp_path).stdout
    shown = command(f"show continuous --set railway.frequency=25 {load}", tmp_path).stdout
    assert "frequency = 25" in shown
    assert "In hertz." in shown

    file = tmp_path / "own_component.py"
    file.write_text(file.read_text().replace("np.outer", "np.outre"))
    line = f"generate {SMALL} --subjects 2 --set railway.frequency=25 {load} --jobs 2 --out data"
    done = command(line, tmp_path)
    assert done.returncode == 2
    assert "own_component.py, line 38: AttributeError" in done.stderr.splitlines()[-1]
    assert "no new component" in command("list components --load own_cleaner.py", tmp_path).stderr


@pytest.mark.slow
def test_the_audit_prints_nothing_but_json(eegtwin):
    status, out, _ = eegtwin("audit --pipelines own_pipeline.py:make_pipeline,slow-lda --json")
    mine, slow = json.loads(out).values()
    assert (status, mine["passed"], slow["passed"]) == (0, True, False)
    assert mine["causality"]["delay"] > 0
    assert slow["artifact_reliance"]["accuracy"] > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_the_examples_run(name, tmp_path):
    expected = {
        "own_pipeline.py": "mine",
        "own_cleaner.py": "uses no later samples",
        "own_component.py": "of the hum: ",
        "own_network.py": "Without any calibration: ",
        "closed_loop.py": "20 s  bar",
    }
    assert expected[name] in subprocess.check_output(
        [sys.executable, name], cwd=tmp_path, text=True
    )
