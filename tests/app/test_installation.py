import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
import xarray as xr

ROOT = Path(__file__).parents[2]


def test_every_source_folder_is_packaged():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([package, *path.parent.relative_to(ROOT / folder).parts])
        for package, folder in setup["package-dir"].items()
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found == set(setup["packages"])


@pytest.mark.slow
def test_installed_from_git_the_demo_runs_outside_the_checkout(tmp_path):
    """pip builds a wheel of the last commit, and the libraries are this environment's."""
    site = tmp_path / "site"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", site]
    subprocess.run([*install, f"git+{ROOT.as_uri()}"], check=True, capture_output=True)
    notices = {path.name for path in site.glob("eegtwin-*.dist-info/licenses/**/*")}
    assert {"LICENSE", "CITATION.cff", "FREESURFER-LICENSE.txt", "PHYSIONET-CREDIT.txt"} <= notices
    # -S keeps the checkout's editable installation out of sight.
    paths = [str(site), sysconfig.get_path("purelib")]
    program = f"import sys; sys.path[:0] = {paths}; from eegtwin.cli import main; main()"
    subprocess.run([sys.executable, "-S", "-c", program, "demo"], cwd=tmp_path, check=True)

    results = tmp_path / "eegtwin-demo" / "results"
    means = xr.load_dataset(results / "results.nc").score.mean(["subject", "metric"])
    assert means.sel(pipeline="csp-lda") < means.sel(pipeline="constant") - 0.05
    assert (results / "report.html").stat().st_size > 100_000
    assert "muscle.amplitude_uv" in (results.parent / "sweep" / "report.html").read_text()
