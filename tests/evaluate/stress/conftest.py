import pytest

from eegtwin.evaluate.workflows.stress.sweep import stress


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
        done = []
        options = {"vary": {"rhythm.erd": [0, 0.8]}, "pipelines": ["mu-lda"], **options}
        changes = {**tiny, **(changes or {})}
        results = stress(
            source, out, changes=changes, progress=lambda _, n, __: done.append(n), **options
        )
        return results, done[0]

    return sweep


class _InProcess:
    def results(self, waiting):
        while waiting:
            piece = waiting.pop(0)
            yield piece, piece()

    def close(self):
        pass


@pytest.fixture
def in_process(monkeypatch):
    """Spares a test the seconds that a worker process takes to start."""
    monkeypatch.setattr("eegtwin.evaluate.workflows.stress.workers._Local", lambda _: _InProcess())
