import numpy as np
import pytest
from scipy import signal

from eegtwin.simulator.dsp import filters

DESIGNS = {
    "high-pass": (
        filters.highpass(0.05, 1000),
        signal.butter(1, 0.05, "high", fs=1000, output="sos"),
    ),
    "low-pass": (
        filters.butterworth_lowpass(4, 200, 1000),
        signal.butter(4, 200, fs=1000, output="sos"),
    ),
    "narrow": (
        filters.butterworth_lowpass(4, 30, 20000),
        signal.butter(4, 30, fs=20000, output="sos"),
    ),
    "Chebyshev": (
        filters.chebyshev_lowpass(10, 50, 0.49, 10),
        signal.cheby2(10, 50, 0.49, fs=10, output="sos"),
    ),
    "notch": (filters.notch(50, 4, 250), np.concatenate(signal.iirnotch(50, 12.5, fs=250))[None]),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_blocks_of_any_length_are_filtered_as_by_scipy(name):
    ours, theirs = DESIGNS[name]
    data = (3 + np.random.default_rng(0).standard_normal((3, 30000))).astype(np.float32)
    apply = filters.BlockFilter(ours, 3)
    filtered = np.hstack(
        [apply(block) for block in np.split(data, [1, 4, 68, 1000, 17000], axis=1)]
    )
    assert filtered.dtype == np.float32
    np.testing.assert_allclose(filtered, signal.sosfilt(theirs, data.astype(float)), atol=5e-6)
