from dataclasses import replace

import numpy as np
import pytest

from eegtwin.simulator.fitting.background.blocks import block_spectra
from eegtwin.simulator.fitting.background.calibration import calibrated
from eegtwin.simulator.fitting.background.modulation import fit_fluctuations, steady_log_powers
from eegtwin.simulator.fitting.background.sources import find_sources
from eegtwin.simulator.fitting.background.spectra import typical_spectrum
from eegtwin.simulator.fitting.observed import observe


def test_wrong_levels_are_put_right_outside_the_rhythms_bands(simulate):
    sensors = {"montage": False, "channels": ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]}
    changes = {"sensors": sensors, "sfreq": 100, "duration": 200, "eye_movements": False}
    recording = simulate("continuous", {**changes, "blinks.rate": 0}).stream().load()
    observed = observe([recording], (0, 1))
    real = block_spectra(observed)
    sources = find_sources(real)
    unmixed = observed.mixed(sources.filters)
    spectrum, blocks = typical_spectrum(unmixed, np.arange(0.25, 50, 0.5)), block_spectra(unmixed)
    steady = steady_log_powers(spectrum, unmixed, blocks.seconds)
    fitted = fit_fluctuations(sources, blocks, blocks.log_powers(), steady, ["only"])

    right, mended = (
        calibrated(replace(fitted, levels=fitted.levels + error), spectrum, real, observed).levels
        for error in (0, 0.4)
    )
    left = (mended - right).mean(axis=(0, 1))
    assert left == pytest.approx([0, 0, 0.4, 0.4, 0.4, 0.4, 0, 0], abs=0.06)
