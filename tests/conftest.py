import os
from pathlib import Path

import numpy as np
import pytest

# Before any test or subprocess can load liblsl, whose defaults are multicast and broadcast.
os.environ["LSLAPICFG"] = str(Path(__file__).resolve().parents[1] / "examples" / "lsl_api.cfg")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings that EEGTWIN_DATA names."""
    folder = os.environ.get("EEGTWIN_DATA")
    if not folder:
        pytest.skip("needs real recordings: set EEGTWIN_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def small():
    """Changes that shrink a Berlin preset to nine channels and a few minutes."""
    return {
        "subjects": 2,
        "sensors.channels": ["AF3", "FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "O1"],
        "recordings.train.runs": 1,
        "recordings.train.trials": 20,
        "recordings.test.runs": 1,
        "recordings.test.trials": 12,
    }


@pytest.fixture(scope="session")
def simulate():
    """A function from a preset and changes to the first subject's first recording, unmade."""
    from eegtwin.scenarios.assembly import assemble
    from eegtwin.scenarios.loading import load_scenario

    def simulate(preset, changes, subject=0, recording=None):
        scenario = load_scenario(preset, changes)
        return assemble(scenario, subject, recording or next(iter(scenario.recordings)))

    return simulate


@pytest.fixture(scope="session")
def share():
    """A function that gives one component's whole signal in a simulation."""

    def share(simulation, name):
        return np.hstack([simulation.share(name, *span) for span in simulation.spans()])

    return share
