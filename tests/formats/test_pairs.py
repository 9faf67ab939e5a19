"""Each layout of one recording a file, on recordings drawn from fixed seeds.

What its check lets through must be read back. The competitions' layouts have the same in contests/.
"""

import numpy as np
import pytest

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event
from eegtwin.formats.competitions.graz import sets
from eegtwin.formats.reading import read_recording
from eegtwin.formats.registry import RECORDING_LAYOUTS

SITES = ["C3", "Cz", "C4", "PO8", "FC3-CP3", "vEOG", "ECG", "my 1", "é<b>"]
NAMES = ["left", "right", "pied é", "a b", "7", "x/y", "<i>", "=1+1", "one, two"]
STEPS = dict.fromkeys(["mat", "text", "gdf", "edf"], 1e-7) | {
    "bdf": 1e-8,
    "bnci": np.c_[[100e-6] * 22 + [1e-3] * 3] / 2048,  # EEG, then EOG
}


def draw(layout, random, make_stream):
    labels = random.choice(SITES, random.integers(1, 5), replace=False).tolist()
    classes = random.choice(NAMES, 2, replace=False).tolist()
    sfreq = float(random.choice([100, 128, 160.5, 250, 1000]))
    if layout == "bnci":
        labels, classes, sfreq = sets.SET_2A.channels.names, sets.CLASSES, 250.0
    starts = 8.0 * np.arange(random.integers(2, 5)) + random.integers(200) / sfreq
    order = [*classes, *random.choice(classes, 2).tolist()]
    events = [Event(start + 2, 4.0, name) for start, name in zip(starts, order, strict=False)]
    if layout == "bnci":
        events += [Event(start, 7.5, "trial") for start in starts]
    shape = len(labels), round((starts[-1] + 8) * sfreq) + random.integers(100)
    data = (random.uniform(-90e-6, 90e-6, shape) * random.uniform(0.1, 1)).astype(np.float32)
    block = int(random.integers(100, 5000))
    return make_stream(
        labels, sfreq, block=block, data=data, events=tuple(sorted(events)), classes=tuple(classes)
    )


@pytest.mark.parametrize("layout", RECORDING_LAYOUTS)
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 40), marks=pytest.mark.slow)])
def test_a_drawn_recording_comes_back(layout, seeds, make_stream, tmp_path):
    n_written = 0
    for seed in seeds:
        stream = draw(layout, np.random.default_rng(seed), make_stream)
        (own := tmp_path / str(seed)).mkdir()
        try:
            RECORDING_LAYOUTS[layout].check(stream)
        except InputError:
            continue
        name = "T" if layout == "bnci" else "train"
        path = RECORDING_LAYOUTS[layout].write(stream, own, subject="a", name=name, is_test=False)
        read, n_written = read_recording(path), n_written + 1
        assert (read.sfreq, read.classes) == (stream.sfreq, stream.classes), seed
        assert read.channels.names == stream.channels.names, seed
        assert read.channels.kinds == stream.channels.kinds, seed
        errors = np.abs(read.data - stream.load().data)
        assert (errors <= 0.51 * STEPS.get(layout, 1e-10)).all(), seed
        assert [cue.name for cue in read.cues] == [cue.name for cue in stream.cues], seed
        onsets = [[cue.onset for cue in each.cues] for each in (read, stream)]
        np.testing.assert_allclose(*onsets, rtol=0, atol=0.51 / stream.sfreq, err_msg=str(seed))
    assert n_written >= len(seeds) / 4
