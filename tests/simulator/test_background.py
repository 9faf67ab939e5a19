import numpy as np
import pytest
from scipy.signal import csd, welch

from eegtwin.core.random_streams import RandomStreams
from eegtwin.formats.reading import read_recording
from eegtwin.forward.sensors.scalp import make_sensors
from eegtwin.simulator.background.rest_spectra import SHIPPED_FOLDER, read_rest_spectra
from eegtwin.simulator.background.transfer import transfer
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum, hermitian_root
from eegtwin.simulator.dsp.noise import cross_spectral_noise
from eegtwin.simulator.fitting.background.rest import fit_rest
from eegtwin.simulator.fitting.background.spectra import estimate_cross_spectrum

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
RANDOM = RandomStreams((1,))


def measured(data, sfreq, seconds=4):
    """E[X_i X_j*] by SciPy, as (frequencies, channels, channels)."""
    bins, matrices = csd(data[None], data[:, None], sfreq, nperseg=round(seconds * sfreq))
    return bins, np.moveaxis(matrices, -1, 0)


def in_bands(matrices, bins, edges):
    return np.array([matrices[(bins >= low) & (bins < low + 1)].mean(axis=0) for low in edges])


def coherency(matrices):
    amplitude = np.sqrt(np.einsum("fii->fi", matrices).real)
    return matrices / amplitude[:, :, None] / amplitude[:, None, :]


def assert_recovered(data, sfreq, spectrum, highest):
    bins, found = measured(data, sfreq)
    edges = np.arange(1, highest)
    found, wanted = in_bands(found, bins, edges), in_bands(spectrum.at(bins), bins, edges)
    decibels = 10 * np.log10(np.einsum("fii->fi", found).real / np.einsum("fii->fi", wanted).real)
    assert np.abs(decibels).max() < 0.5
    assert np.abs(coherency(found) - coherency(wanted)).max() < 0.05
    return coherency(wanted)


def delayed_pair(delay):
    nodes = np.arange(1.0, 51)
    lagged = 0.8 * np.exp(2j * np.pi * nodes * delay)
    matrices = np.array([[nodes**0, lagged], [lagged.conj(), nodes**0]]).transpose(2, 0, 1)
    return CrossSpectrum(nodes, matrices * 1e-12 / nodes[:, None, None])


def test_a_phase_lag_is_recovered_and_has_the_right_sign():
    spectrum = delayed_pair(0.02)
    data = cross_spectral_noise(spectrum, 100, RANDOM).read(0, 400_000)
    assert_recovered(data, 100, spectrum, 48)
    first, second = np.diff(data)
    lags = range(-5, 6)
    assert max(lags, key=lambda lag: first @ np.roll(second, -lag)) == 2


@pytest.mark.parametrize("closed", [0, 1, 0.3])
def test_the_background_has_the_stored_cross_spectrum(simulate, share, closed):
    names = ["Fz", "C3", "C4", "O1"]
    background = {"source": "physionet-S001", "amplitude_uv": False, "eyes_closed_during": False}
    changes = {
        "duration": 6000,
        "sensors": {"montage": False, "channels": names, "reference": "T9"},
        "background": {**background, "eyes_closed": closed, "fluctuation": 0, "change": 0},
    }
    data = share(simulate("continuous", changes), "background")

    rest = read_rest_spectra(SHIPPED_FOLDER / "physionet-S001.nc")
    rows = np.eye(len(rest.channels.names))
    derivation = (
        rows[[rest.channels.names.index(name) for name in names]]
        - rows[rest.channels.names.index("T9")]
    )
    blend = (1 - closed) * rest.eyes_open.matrices + closed * rest.eyes_closed.matrices
    stored = CrossSpectrum(rest.eyes_open.frequencies, blend).mixed(derivation)
    wanted = assert_recovered(data, 100, stored, 48)
    assert np.abs(wanted.imag).max() > 0.1, "the check of the phase would be empty"


def test_closing_the_eyes_raises_occipital_alpha(simulate, share):
    changes = {"sensors.channels": ["O1", "Cz"], "background.source": "physionet-S001"}
    simulation = simulate("berlin", changes, recording="test")
    occipital = share(simulation, "background")[0]

    def alpha(name):
        spans = [e for e in simulation.timeline.events if e.name == name]
        pieces = [occipital[int(e.onset + 4) * 100 : int(e.end) * 100] for e in spans]
        return welch(np.concatenate(pieces), 100, nperseg=100)[1][8:13].sum()

    assert alpha("eyes_closed") > 1.5 * alpha("music") > 3 * alpha("video")


def test_the_amplitude_is_the_trace_on_the_standard_cap(simulate, share):
    sensors = {"montage": False, "channels": TEN_TWENTY.split(), "reference": "average"}
    simulation = simulate(
        "continuous",
        {
            "sensors": sensors,
            "background": {"amplitude_uv": 20, "fluctuation": 0, "change": 0},
            "sfreq": 160,
        },
    )
    bins, power = welch(share(simulation, "background"), 160, nperseg=1600)
    above = np.trapezoid(power[:, bins >= 1], bins[bins >= 1])
    assert np.sqrt(above.mean()) == pytest.approx(20e-6, rel=0.03)


@pytest.mark.parametrize(("name", "slowdown"), [("fast_drift", 150), ("slow_drift", 300)])
def test_a_drift_is_the_background_slowed_down(simulate, name, slowdown):
    changes = {"sensors.channels": ["O1", "Cz"], "duration": 1000, "sfreq": 32}
    changes |= {f"{each}.amplitude_uv": False for each in ("background", name)}
    changes |= {"background.fluctuation": 0, "background.change": 0}
    simulation = simulate("continuous", changes)
    times = np.arange(40_000) * slowdown / 200
    sped_up = simulation.signals[name].at(times)
    background = simulation.signals["background"].block(0, 32 * 1000)
    drift_power = welch(sped_up, 200, nperseg=100)[1][:, 2:7]
    assert drift_power == pytest.approx(
        welch(background, 32, nperseg=16)[1][:, 2:7], rel=0.25, abs=0
    )


def test_noise_does_not_depend_on_how_it_is_read_or_on_the_rate():
    spectrum = CrossSpectrum(np.array([1.0, 20, 30]), np.array([[[1.0]], [[1]], [[0]]]))
    whole = cross_spectral_noise(spectrum, 100, RANDOM).read(0, 5000)
    assert np.array_equal(
        whole[:, 3100:3300], cross_spectral_noise(spectrum, 100, RANDOM).read(3100, 3300)
    )
    fast = cross_spectral_noise(spectrum, 1000, RANDOM).read(0, 50_000)
    np.testing.assert_allclose(fast[:, ::10], whole, atol=1e-4)


def test_the_hermitian_root_exists_at_low_rank():
    vectors = np.random.default_rng(0).standard_normal((5, 4)).view(complex)
    matrix = vectors @ vectors.conj().T
    root = hermitian_root(matrix)
    np.testing.assert_allclose(root @ root, matrix, atol=1e-7)
    np.testing.assert_allclose(root, root.conj().T, atol=1e-12)


def test_the_estimate_recovers_a_spectrum_and_leaves_out_mains():
    spectrum = delayed_pair(0.005).extended(80)
    data = cross_spectral_noise(spectrum, 160, RANDOM).read(0, 320_000)
    data = data + 2e-6 * np.sin(2 * np.pi * 60 * np.arange(data.shape[1]) / 160)
    nodes = np.array([*range(2, 14), *range(14, 30, 2), *range(30, 76, 5)], float)
    found = estimate_cross_spectrum([data], 160, nodes).matrices[1:-1]
    wanted = spectrum.at(nodes[1:-1])
    assert np.abs(10 * np.log10(found[:, 0, 0].real / wanted[:, 0, 0].real)).max() < 0.5
    assert np.abs(coherency(found) - coherency(wanted)).max() < 0.05


def test_moving_to_new_sites_keeps_the_rank_and_the_recorded_sites():
    rest = read_rest_spectra(SHIPPED_FOLDER / "physionet-S002.nc")
    berlin = make_sensors(montage="berlin")
    moved = transfer(rest.eyes_open, rest.channels.positions, berlin.electrode_positions)
    values = np.linalg.eigvalsh(moved.matrices)
    assert (values[:, 0] > 1e-6 * values[:, -1]).all()
    here, there = berlin.electrodes.index("C3"), rest.channels.names.index("C3")
    np.testing.assert_allclose(moved.power[:, here], rest.eyes_open.power[:, there], rtol=1e-3)


def test_the_shipped_backgrounds_are_small_and_differ():
    paths = sorted(SHIPPED_FOLDER.glob("*.nc"))
    assert len(paths) >= 7
    assert sum(path.stat().st_size for path in paths) < 5e6
    assert len({read_rest_spectra(path).eyes_open.power.sum() for path in paths}) == len(paths)


def test_a_shipped_background_is_what_the_code_fits(real_data):
    runs = (next(real_data.rglob(f"S003R0{run}.edf")) for run in (1, 2))
    fitted = fit_rest(list(map(read_recording, runs)))
    shipped = read_rest_spectra(SHIPPED_FOLDER / "physionet-S003.nc")
    for state in ("eyes_open", "eyes_closed"):
        new, old = getattr(fitted, state), getattr(shipped, state)
        np.testing.assert_allclose(new.power, old.power, rtol=1e-3)
        assert np.abs(coherency(new.matrices) - coherency(old.matrices)).max() < 0.005
