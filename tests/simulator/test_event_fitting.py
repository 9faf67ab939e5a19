from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt, welch

from eegtwin.core.recording import Channels
from eegtwin.forward.sensors.recorded import recorded_sensors
from eegtwin.simulator.component import Context
from eegtwin.simulator.dsp.pulses import curve
from eegtwin.simulator.fitting.artifacts.events import fit_events
from eegtwin.simulator.fitting.evoked.fitting import fit_evoked
from eegtwin.simulator.fitting.observed import Run, observe

CHANNELS = ["Fp1", "Fp2", "F7", "F8", "Fz", "T7", "T8", "C3", "Cz", "C4", "P3", "P4", "O1", "O2"]
SHIFT = [[0, 0], [0.6, 1], [1.5, 0.5], [3, 0]]
QUIET = {
    "sensors": {"montage": False, "channels": CHANNELS},
    "sfreq": 250,
    "recordings.train.runs": 1,
    "recordings.train.trials": 60,
    "blinks.rate": 0,
    "eye_movements": False,
    "background.fluctuation": 0,
}


@pytest.fixture(scope="module")
def record(simulate):
    def record(changes):
        simulation = simulate(
            Path(__file__).with_name("plain.toml"), {**QUIET, **changes}, subject=1
        )
        # Before the amplifier's filters, as the ground truth is.
        potentials = np.hstack(list(simulation.potentials()))
        recording = replace(simulation.stream().load(), data=potentials)
        return simulation, observe([recording], (0.5, 3.5))

    return record


@pytest.fixture(scope="module")
def busy(record):
    source = {"dipole": {"site": "C3"}, "waveform": SHIFT, "response": {"left": 1, "right": -1}}
    simulation, observed = record(
        {
            "blinks.rate": 15,
            "blinks.amplitude_uv": 250,
            "mains": {"frequency": 50.04, "amplitude_uv": 6, "harmonics": [0.3]},
            "mains.amplitude_wander": 0,
            "muscle": {"rate": 5, "amplitude_uv": 60},
            "evoked": {"amplitude_uv": 8, "sources": {"shift": source}},
        }
    )
    return simulation, observed, *fit_events(observed)


def likeness(first, second):
    return abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)


def weights(pattern):
    return np.array(list(pattern.values()))


def remade(component, observed, timeline):
    """The component's signal, with no head and no positions to draw on."""
    channels = observed.channels
    sensors = recorded_sensors(channels.names, channels.kinds, np.nan * channels.positions, "")
    context = Context(sensors, None, timeline, observed.sfreq, 0, "a", 0, "train", component.kind)
    return component.start(context).block(0, observed.runs[0].data.shape[2])


def epoched(observed, start, stop):
    data, labels, _ = observed.cut(start, stop)
    onsets = np.full(len(data), -round(start * observed.sfreq))
    run = Run(data, labels, np.arange(len(data)), onsets, np.zeros(len(data)))
    return replace(observed, runs=(run,), epochs=(start, stop), window=(start, stop))


def has_difference(components):
    return any("difference_1" in getattr(each, "sources", ()) for each in components)


@pytest.mark.parametrize("name", ["blinks", "muscle"])
def test_rates_are_recovered(busy, name):
    simulation, observed, fitted, _ = busy
    true_rate = 60 * len(simulation.signals[name].events) / observed.duration
    assert fitted[name].rate == pytest.approx(true_rate, rel=0.15)


NOISY = pytest.mark.xfail(
    reason="60 trials leave noise in the patterns: the likeness is 0.968", strict=True
)


@pytest.mark.parametrize("name", ["blinks", "muscle", "mains", pytest.param("evoked", marks=NOISY)])
def test_each_channel_gets_its_power_back(busy, share, name):
    simulation, observed, fitted, _ = busy
    true, twin = share(simulation, name), remade(fitted[name], observed, simulation.timeline)
    assert likeness(true.std(axis=1), twin.std(axis=1)) > 0.97
    assert twin.std() == pytest.approx(true.std(), rel=0.05 if name == "mains" else 0.25)


def test_mains_frequency_and_phases_are_recovered(busy):
    simulation, _, fitted, _ = busy
    mains, (real, imaginary) = fitted["mains"], simulation.signals["mains"].sources
    assert mains.frequency == pytest.approx(50.04, abs=0.02)
    assert mains.harmonics == pytest.approx([0.3], rel=0.15)
    pattern = weights(mains.pattern) * np.exp(1j * np.radians(weights(mains.phases_deg)))
    assert likeness(pattern, real.pattern - 1j * imaginary.pattern) > 0.99


def test_the_evoked_waveform_and_pattern_are_recovered(busy):
    simulation, _, fitted, _ = busy
    source, times = fitted["evoked"].sources["difference_1"], np.arange(0, 4, 0.02)
    assert likeness(source.course("left")(times), curve(SHIFT)(times)) > 0.9
    assert likeness(weights(source.pattern), simulation.signals["evoked"].sources[0].pattern) > 0.9


def test_the_rest_is_the_background_without_holes(busy, record):
    rest, clean = busy[3].runs[0].data[0], record({})[1].runs[0].data[0]
    left, wanted = (welch(each, 250, nperseg=125)[1][:, 1:50] for each in (rest, clean))
    assert np.abs(10 * np.log10(left / wanted)).max() < 2
    left, wanted = (np.linalg.eigvalsh(np.cov(np.diff(each))) for each in (rest, clean))
    np.testing.assert_allclose(left, wanted, rtol=0.25)


def test_sideways_glances_are_recovered(record):
    glances = {"rate": 5, "amplitude_uv": 2, "horizontal": 80, "longest_hold": 4}
    simulation, observed = record({"eye_movements": glances})
    true = sum(source.pattern for source in simulation.signals["eye_movements"].sources[2:])
    assert likeness(weights(fit_events(observed)[0]["eye_movements"].pattern), true) > 0.95


def test_regular_blinks_with_two_shapes_are_recovered(record):
    pattern = dict.fromkeys(CHANNELS, 0) | {"O1": -0.2, "O2": -0.2}
    part = {"pattern": pattern, "waveform": [[0, 0], [0.3, 1], [0.6, 0]]}
    blinks = {"rate": 20, "amplitude_uv": 250, "dead_time": 1.5, "parts": {"lid": part}}
    simulation, observed = record({f"blinks.{key}": value for key, value in blinks.items()})
    fitted = fit_events(observed)[0]["blinks"]
    assert fitted.dead_time == pytest.approx(1.5, abs=0.2)
    true = simulation.signals["blinks"].block(0, observed.runs[0].data.shape[2])
    twin = remade(fitted, observed, simulation.timeline)
    front, back = CHANNELS.index("Fp1"), CHANNELS.index("O1")
    true, twin = (np.corrcoef(each)[front, back] for each in (true, twin))
    assert abs(true) < 0.8
    assert twin == pytest.approx(true, abs=0.15)


@pytest.mark.parametrize("span", [None, (0, 4)])
def test_the_heartbeat_is_recovered(record, share, span):
    simulation, observed = record({"heartbeat": {"rate": 80, "amplitude_uv": 30}})
    fitted = fit_events(epoched(observed, *span) if span else observed)[0]["heartbeat"]
    assert fitted.rate == pytest.approx(80, rel=0.02)
    assert fitted.variability == pytest.approx(0.05, abs=0.015)
    true, twin = share(simulation, "heartbeat"), remade(fitted, observed, simulation.timeline)
    assert likeness(true.std(axis=1), twin.std(axis=1)) > 0.98
    assert twin.std() == pytest.approx(true.std(), rel=0.15)


def test_a_sharp_response_in_short_epochs_is_no_heartbeat(record):
    source = {"dipole": {"site": "O1"}, "waveform": [[0.3, 0], [0.33, 1], [0.36, 0]]}
    observed = record({"evoked": {"amplitude_uv": 40, "sources": {"flash": source}}})[1]
    assert "heartbeat" not in fit_events(epoched(observed, 0, 1))[0]


def test_a_quiet_recording_has_only_blinks_to_turn_on(record):
    simulation, observed = record({"background.fluctuation": 0})
    fitted, _ = fit_events(observed)
    assert {name: getattr(each, "rate", None) for name, each in fitted.items()} == {"blinks": 0}
    blinks = remade(
        fitted["blinks"].model_copy(update={"rate": 20.0}), observed, simulation.timeline
    )
    assert blinks[0].max() > 100e-6 > 5 * blinks[-1].max()


@pytest.mark.parametrize("n_channels", [3, pytest.param(64, marks=pytest.mark.slow)])
def test_shuffled_labels_give_no_class_difference(busy, n_channels):
    random = np.random.default_rng(0)
    observed = epoched(busy[1], 0, 2)
    (run,) = observed.runs
    data = random.standard_normal((n_channels, len(CHANNELS))) @ run.data
    data += 1e-5 * random.standard_normal(data.shape)
    names = tuple(map(str, range(n_channels)))
    channels = Channels(names, ("eeg",) * n_channels, np.full((n_channels, 3), np.nan))

    def found(labels):
        runs = (replace(run, data=data.astype(np.float32), labels=labels),)
        return has_difference(fit_evoked(replace(observed, runs=runs, channels=channels))[0])

    assert found(run.labels)
    assert sum(found(random.permutation(run.labels)) for _ in range(20)) <= 2


@pytest.mark.parametrize("span", [None, (-0.6, -0.1), (0, 4)])
@pytest.mark.parametrize("kind", ["eeg", "mag"])
def test_low_rank_flat_and_unplaced_channels_stay_so(busy, span, kind):
    observed = epoched(busy[1], *span) if span else busy[1]
    data = observed.runs[0].data * np.float32(1e-8 if kind == "mag" else 1)
    data[:, 4], data[:, 8] = 0, data[:, 7]
    unplaced = Channels(tuple(CHANNELS), (kind,) * 14, np.full((14, 3), np.nan))
    fitted, rest = fit_events(replace(observed.with_data([data]), channels=unplaced))
    left = rest.runs[0].data
    assert "mains" in fitted
    assert left.dtype == np.float32
    assert not left[:, 4].any()
    np.testing.assert_allclose(left[:, 8], left[:, 7], atol=1e-4 * data.std())
    assert 0.3 * data.std() < left.std() < data.std()


def test_band_passed_epochs_get_no_slow_effect(busy):
    band = butter(4, (7, 25), "bandpass", fs=250, output="sos")
    observed = busy[1].with_data([sosfiltfilt(band, busy[1].runs[0].data).astype(np.float32)])
    assert not {"evoked", "muscle"} & set(fit_events(epoched(observed, 0, 4))[0])


def test_a_rest_recording_needs_no_cues(busy):
    recording = replace(busy[0].stream().load(), events=(), classes=())
    assert {"blinks", "mains", "muscle"} <= set(fit_events(observe([recording], (0, 1)))[0])


def test_fitted_components_are_valid_scenario_tables(busy, simulate, share):
    tables = {
        name: {"kind": each.kind, **each.model_dump(mode="json", exclude_none=True)}
        for name, each in busy[2].items()
    }
    twin = simulate("berlin", {**QUIET, **tables, "recordings.train.trials": 20}, subject=1)
    assert all(share(twin, name).any() for name in ("blinks", "mains", "muscle", "evoked"))
