"""Each stated level, measured on the signal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks, hilbert, periodogram
from scipy.spatial.transform import Rotation

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.surface import fit_sphere
from eegtwin.scenarios.equipment import HeadSettings, build_head

AVERAGE = {"sensors.reference": "average"}


def rms(values, axis=None):
    return np.sqrt(np.mean(values**2, axis=axis))


def band_rms(values, low, high):
    bins, power = periodogram(values, 100)
    return np.sqrt(power[..., (bins >= low) & (bins < high)].sum(axis=-1) * bins[1])


def test_pops_have_their_rate_height_decay_and_channel(run, share, row):
    pops = {"rate": 20, "amplitude_uv": 200, "scatter": 0, "decay": 0.1, "channels": ["c3", "O1"]}
    simulation = run({"duration": 600, "pops": pops})
    signal = share(simulation, "pops") * 1e6
    assert np.flatnonzero(signal.any(axis=1)).tolist() == [row("C3"), row("O1")]
    size = np.abs(signal[row("C3")])
    peaks, _ = find_peaks(size, height=100)
    assert len(peaks) == pytest.approx(100, rel=0.25)
    assert np.median(size[peaks]) == pytest.approx(200 * np.exp(-0.05), rel=0.02)
    assert np.median(size[peaks[:-1] + 10] / size[peaks[:-1]]) == pytest.approx(1 / np.e, rel=0.01)
    onsets = [event.onset for event in simulation.signals["pops"].events if event.name == "C3"]
    np.testing.assert_allclose(peaks / 100, onsets, atol=0.011)


def test_noisy_channels_have_their_level_and_more_only_adds(summed, plain):
    few, many = (
        summed({"noisy_channels": {"amplitude_uv": 25, "percent": percent}}) - plain
        for percent in (10, 25)
    )
    assert (few.any(axis=1).sum(), many.any(axis=1).sum()) == (2, 5)
    rows = few.any(axis=1)
    assert np.array_equal(few[rows], many[rows])
    np.testing.assert_allclose(band_rms(few[rows], 1, 40), 25, rtol=0.05)
    np.testing.assert_allclose(band_rms(few[rows], 2, 4), band_rms(few[rows], 16, 32), rtol=0.12)
    assert abs(np.corrcoef(few[rows])[0, 1]) < 0.1


def test_the_electrodes_noise_changes_by_its_decibels(summed, plain):
    steady, changed = (
        summed({"noisy_channels": {"percent": 100, "change_db": change}}) - plain
        for change in (0, 6)
    )
    decibels = 20 * np.log10(changed.std(axis=1) / steady.std(axis=1))
    # The 99.9 % limits for 19 electrodes.
    assert 3 < decibels.std(ddof=1) < 9.5


def test_a_bad_electrode_reaches_all_channels_through_an_average_reference(run, share, row):
    noise = share(run({**AVERAGE, "noisy_channels.channels": ["Cz"]}), "noisy_channels")
    assert noise[row("O1")].std() / noise[row("Cz")].std() == pytest.approx(1 / 19, rel=1e-3)


def test_flat_channels_are_flat_from_their_onset(summed, plain):
    signal = summed({"flat_channels": {"percent": 20, "onset_share": 0.5}})
    flat = ~signal[:, 6000:].any(axis=1)
    assert flat.sum() == 4
    assert np.array_equal(signal[~flat], plain[~flat])
    assert np.array_equal(signal[:, :6000], plain[:, :6000])


def test_bridged_neighbours_record_their_mean(run, summed, plain, row):
    changes = {"bridged_channels.channels": ["C3", "F3"]}
    signal, rows = summed(changes), sorted(map(row, ["F3", "C3", "FC3"]))
    assert np.flatnonzero((signal != plain).any(axis=1)).tolist() == rows
    np.testing.assert_allclose(signal[rows], np.tile(plain[rows].mean(axis=0), (3, 1)), atol=1e-3)
    assert run(changes).parameters["bridged_channels"]["channels"] == "F3+C3+FC3"


def test_sweat_is_slow_frontal_and_of_its_level(run, share, row):
    sweat = share(run({"duration": 1200, "sweat.amplitude_uv": 80}), "sweat") * 1e6
    assert rms(sweat) == pytest.approx(80, rel=0.06)
    assert rms(band_rms(sweat, 0.5, 50)) < 8
    assert rms(sweat[row("Fp1")]) > 2 * rms(sweat[row("Pz")])


def test_movements_have_their_level_and_times(run, share, during):
    movement = {"rate": 6, "amplitude_uv": 70, "scatter": 0, "duration_scatter": 0, "dead_time": 2}
    simulation = run({"duration": 1200, "movement": movement})
    signal, events = share(simulation, "movement") * 1e6, simulation.signals["movement"].events
    assert not signal[:, ~during(events, 120_000)].any()
    assert np.sum(np.diff(signal.any(axis=0).astype(int)) == 1) == pytest.approx(120, rel=0.2)
    assert rms(signal[:, during(events, 120_000, margin=0.2)]) == pytest.approx(70, rel=0.08)


def test_rolling_eyes_go_round_a_circle(run, share, row):
    rolling = {"rate": 10, "amplitude_uv": 90, "scatter": 0, "dead_time": 3}
    signal = share(run({**AVERAGE, "eye_rolling": rolling}), "eye_rolling") * 1e6
    up, right = signal[[row("Fp1"), row("Fp2")]].mean(axis=0), signal[row("F8")] - signal[row("F7")]
    assert [up.max(), -up.min()] == pytest.approx([90, 90], rel=0.05)
    assert len(find_peaks(up, height=45)[0]) == pytest.approx(20, abs=6)
    assert abs(np.corrcoef(up, right)[0, 1]) < 0.1
    assert np.ptp(right) > 90


def test_gaze_points_to_the_class(run, share, row):
    def middles(gaze):
        simulation = run({**AVERAGE, "gaze": gaze})
        cues, signal = simulation.timeline.cues, share(simulation, "gaze") * 1e6
        is_right = np.array([cue.name == "right" for cue in cues])
        return signal[:, [round(100 * cue.onset) + 200 for cue in cues]], is_right

    sideways, is_right = middles({})
    assert np.array_equal(sideways[row("F8")] > sideways[row("F7")], is_right)
    up, is_right = middles({"amplitude_uv": 40, "scatter": 0, "toward": {"right": "up"}})
    np.testing.assert_allclose(up[[row("Fp1"), row("Fp2")]].mean(axis=0), 40 * is_right, rtol=0.05)


def test_heartbeats_have_their_rate_and_peak(summed, plain):
    size = rms(summed({"heartbeat": {"amplitude_uv": 20, "rate": 60}}) - plain, axis=0)
    peaks, _ = find_peaks(size, height=12)
    assert len(peaks) == pytest.approx(120, abs=3)
    assert size[peaks].max() == pytest.approx(20, rel=0.02)


@pytest.mark.parametrize("direction", [0, 90, 225])
def test_a_cap_shift_gives_the_field_at_the_moved_electrodes(simulate, direction):
    """The head model at moved electrodes is independent of the component's interpolation."""
    changes = {"duration": 16, "cap_shift": {"distance_mm": 10, "direction_deg": direction}}
    simulation, head = simulate("continuous", changes), build_head(HeadSettings())
    sensors, source = simulation.sensors, simulation.signals["rhythm"].sources[0]
    places = sensors.electrode_positions
    in_cap = ~np.isin(sensors.electrodes, ["M1", "M2"])
    centre, radius = fit_sphere(places[in_cap])
    heading = np.array([np.sin(np.radians(direction)), np.cos(np.radians(direction)), 0])
    turn = Rotation.from_rotvec(np.cross([0, 0, 1], heading) * 0.010 / radius)
    moved = np.where(in_cap[:, None], turn.apply(places - centre) + centre, places)
    before, after = (
        head.lead_field(each, source.position[None])[:, 0] @ source.orientation
        for each in (sensors, replace(sensors, electrode_positions=moved))
    )
    shifted = simulation.alterations["cap_shift"].block(lambda *_: before[:, None], 0, 1)[:, 0]
    assert np.corrcoef(shifted - before, after - before)[0, 1] > 0.95
    assert rms(shifted - before) == pytest.approx(rms(after - before), rel=0.15)


def test_a_new_day_has_other_gains(summed, plain, simulate, small, share):
    decibels = 20 * np.log10(summed({"day_change.gain_db": 3}).std(axis=1) / plain.std(axis=1))
    assert [decibels.mean(), decibels.std()] == pytest.approx([0, 3], abs=1e-3)
    days = (simulate("berlin", {**small, "day_change": {}}, recording=r) for r in ("train", "test"))
    first, second = (
        day.alterations["day_change"].block(lambda *_: np.ones((9, 1)), 0, 1) for day in days
    )
    assert not np.allclose(first, second, rtol=0.05)


def test_clipping_cuts_its_share_or_at_its_range(summed, plain):
    assert np.mean(summed({"clipping.percent": 7}) != plain) == pytest.approx(0.07, abs=0.001)
    np.testing.assert_allclose(summed({"clipping.range_uv": 30}), plain.clip(-30, 30), atol=1e-4)


def test_quantisation_has_its_step(summed, plain):
    signal = summed({"quantisation.step_uv": 8})
    assert np.diff(np.unique(signal)).min() == pytest.approx(8, rel=1e-4)
    assert rms(signal - plain) == pytest.approx(8 / np.sqrt(12), rel=0.02)


@pytest.mark.parametrize("fill", ["hold", "zero"])
def test_dropped_samples_have_their_rate_and_length(run, summed, plain, during, fill):
    changes = {"dropped_samples": {"rate": 100, "duration": 0.25, "fill": fill}}
    signal = summed(changes)
    lost = (signal != plain).any(axis=0)
    assert lost.mean() == pytest.approx(100 * 0.25 / 60, rel=0.15)
    assert (lost[1599::1600] & lost[1600::1600]).any(), "no gap spans two blocks"
    last_arrived = np.maximum.accumulate(np.where(lost, 0, np.arange(len(lost))))
    filled = plain[:, last_arrived] if fill == "hold" else np.where(lost, 0, plain)
    assert np.array_equal(signal, filled)
    events = run(changes).alterations["dropped_samples"].events
    assert np.array_equal(during([e._replace(onset=e.onset - 1e-6) for e in events], 12000), lost)


def test_dry_electrodes_have_their_noise_drift_and_range(run, summed, share):
    simulation = run({"duration": 600, "dry_electrodes.amplitude_uv": 5})
    noise = share(simulation, "dry_electrodes") * 1e6
    # The two mastoids that are the reference have no noise of their own.
    np.testing.assert_allclose(band_rms(noise, 1, 40), 5, rtol=0.03)
    assert rms(share(simulation, "dry_electrodes.drift")) == pytest.approx(50e-6, rel=0.15)
    assert np.abs(summed({"dry_electrodes.amplitude_uv": 15})).max() == pytest.approx(400)


def test_fatigue_is_posterior_alpha_that_grows_to_its_level(run, share, row):
    fatigue = {"amplitude_uv": 6, "frequency": 9.5, "growth_share": 0.2}
    signal = share(run({**AVERAGE, "duration": 1000, "fatigue": fatigue}), "fatigue") * 1e6
    alpha = band_rms(signal[:, 20_000:], 7.75, 12)
    assert rms(alpha) == pytest.approx(6, rel=0.1)
    assert rms(band_rms(signal[:, :20_000], 7.75, 12)) == pytest.approx(6 / np.sqrt(3), rel=0.2)
    assert alpha[row("Pz")] > 2 * alpha[row("Fz")]
    assert band_rms(signal, 4, 7).argmax() == row("Fz")


def test_the_peak_drifts_by_its_shift(run):
    def frequencies(changes):
        rhythm = run({"rhythm.harmonic": 0, **changes}).signals["rhythm"]
        phase = np.unwrap(np.angle(hilbert(rhythm.courses(np.arange(12_000) / 100)[0])))
        return np.diff(phase[1000::2000]) / (2 * np.pi * 20)

    moved = frequencies({"peak_drift.shift_hz": -1.5}) - frequencies({})
    np.testing.assert_allclose(moved, -1.5 * np.arange(20, 120, 20) / 120, atol=0.06)


def test_the_erd_fades_by_its_share(run):
    steady = {"rhythm": {"erd_scatter": 0, "erd_change": 0, "missed": 0, "erd": 0.6}}
    faded = run({**steady, "fading_erd.share": 0.8})
    middles = np.array([cue.onset + 2 for cue in faded.timeline.cues if cue.name == "right"])
    at_rest = run({**steady, "rhythm.erd": 0}).signals["rhythm"].courses(middles)[0]
    depths = 1 - faded.signals["rhythm"].courses(middles)[0] / at_rest
    np.testing.assert_allclose(depths, 0.6 * (1 - 0.8 * middles / 120), atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flat_channels.channels": ["C33"]}, "did you mean 'C3'"),
        ({"sweat.level_during": {"lft": 2}}, "did you mean 'left'"),
        ({"gaze.toward": {"left": "west"}}, "'west': choose from left"),
        ({"sweat.applies_to": "test"}, "no recording has that role"),
        ({"rhythm": False, "fading_erd.share": 0.5}, "has none"),
        ({"rhythm.frequency": 4, "peak_drift.shift_hz": -5}, "make the shift smaller"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(run, changes, message):
    with pytest.raises(InputError, match=message):
        run(changes)
