import pytest

import eegtwin
from eegtwin.core.executor import Executor


@pytest.fixture(scope="session")
def tiny():
    """Changes to the preset `continuous`: two subjects with a clear effect, in short trial runs."""
    return {
        "subjects": 2,
        "duration": 200,
        "sensors.channels": ["AF3", "FC3", "C3", "Cz", "C4", "CP4"],
        "rhythm.amplitude_uv": 3,
        "rhythm.erd": 0.8,
    }


@pytest.fixture(scope="session")
def sweep(tiny):
    """A function that sweeps it, and gives the results and how many cells were there already."""

    def sweep(out=None, source="continuous", changes=None, **options):
        options = {"vary": {"rhythm.erd": [0, 0.8]}, "pipelines": ["mu-lda"], **options}
        changes = {**tiny, **(changes or {})}
        results = eegtwin.stress(source, out, set=changes, **options)
        return results, results.attrs["cells_reused"]

    return sweep


@pytest.fixture
def in_process(monkeypatch):
    """Spares a test the seconds that a worker process takes to start."""
    monkeypatch.setattr(Executor, "_isolated", lambda self, calls, _: self._shared(calls))
