"""A population file of format version 1 still opens and gives people.

population-v1/write.py made the example from virtual donors. Do not replace it.
"""

from pathlib import Path

import numpy as np

import eegtwin


def test_a_stored_population_gives_different_people():
    source = Path(__file__).parent / "population-v1" / "population.nc"
    changes = {"population.source": str(source), "duration": 20}
    data = eegtwin.generate("imagery", channels=["C3", "C4"], set=changes)
    first, second = (data.recording(name, "train").data for name in "ab")
    assert 1e-6 < first.std() < 1e-3
    assert abs(np.corrcoef(first[0], second[0])[0, 1]) < 0.5
