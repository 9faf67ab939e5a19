import mne
import numpy as np
import pytest

from eegtwin.forward.heads.realistic import make_realistic_head
from eegtwin.forward.sensors.scalp import make_sensors


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGTWIN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="session")
def head():
    return make_realistic_head()


@pytest.fixture(scope="session")
def berlin():
    return make_sensors(montage="berlin")


@pytest.fixture(scope="session")
def relative_error():
    """The size of the difference between two lead fields, for each source."""

    def measure(field, truth):
        return np.linalg.norm(field - truth, axis=(0, 2)) / np.linalg.norm(truth, axis=(0, 2))

    return measure


@pytest.fixture(scope="session")
def mne_forward():
    """MNE's own forward solution for electrodes and sources in the head frame."""

    def compute(names, electrodes, sources, conductor):
        info = mne.create_info(list(names), 100, "eeg")
        places = dict(zip(names, electrodes, strict=True))
        with mne.use_log_level("error"):
            info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
            normals = np.tile([0.0, 0.0, 1.0], (len(sources), 1))
            space = mne.setup_volume_source_space(pos={"rr": sources, "nn": normals})
            return mne.make_forward_solution(info, None, space, conductor, meg=False)

    return compute
