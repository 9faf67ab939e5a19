"""Short recordings with the channels and events of the Graz sets."""

import numpy as np
import pytest

from eegtwin.core.recording import Event
from eegtwin.formats.competitions.graz import sets
from eegtwin.formats.registry import LAYOUTS

NAMES_2A = sets.SET_2A.channels.names
NAMES_2B = ("FC3-CP3", "FCz-CPz", "FC4-CP4", *sets.EYE_CHANNELS)
ORDER_2A = ("tongue", "left", "foot", "right")


def task_run(start, classes, delay, imagery, length):
    events = [Event(start, 1.0 + 8 * len(classes), "run")]
    for index, name in enumerate(classes):
        onset = start + 1.0 + 8 * index
        events += [Event(onset, length, "trial"), Event(onset + delay, imagery, name)]
    return events


@pytest.fixture
def set_2a(make_stream):
    """Three eye runs of 2 s, then two runs of two trials, of which the second is rejected."""
    events = [Event(15.0, 7.5, "rejected")]
    for index, name in enumerate(["eyes_open", "eyes_closed", "eye_movements"]):
        events += [Event(2.0 * index, 2.0, name), Event(2.0 * index, 2.0, "run")]
    events += task_run(6.0, ORDER_2A[:2], 2, 4.0, 7.5) + task_run(23.0, ORDER_2A[2:], 2, 4.0, 7.5)
    data = np.random.default_rng(0).uniform(-90e-6, 90e-6, (25, 10000)).astype(np.float32)
    return make_stream(NAMES_2A, 250.0, data=data, events=tuple(events), classes=sets.CLASSES)


@pytest.fixture
def set_2b(make_stream):
    def make(imagery=4.0, seed=0):
        events = task_run(0.0, ["right"], 3, imagery, 8.0)
        events += task_run(9.0, ["left", "right"], 3, imagery, 8.0)
        data = np.random.default_rng(seed).uniform(-45e-6, 45e-6, (6, 6500)).astype(np.float32)
        return make_stream(
            NAMES_2B, 250.0, data=data, events=tuple(events), classes=sets.CLASSES[:2]
        )

    return make


@pytest.fixture
def save(tmp_path):
    def save_one(stream, name, layout="gdf", subject="a", folder=tmp_path):
        folder.mkdir(exist_ok=True)
        is_test = name.endswith("E")
        return LAYOUTS[layout].write(stream, folder, subject=subject, name=name, is_test=is_test)

    return save_one


@pytest.fixture
def as_original():
    def blank_what_only_our_files_hold(path):
        raw = bytearray(path.read_bytes())
        count = raw[252]
        raw[256 + 136 * count : 256 + 204 * count] = bytes(68 * count)
        path.write_bytes(raw)
        return path

    return blank_what_only_our_files_hold
