import numpy as np
import pytest
from scipy.signal import welch

from eegtwin.core.errors import InputError


@pytest.fixture
def made(simulate, small):
    """From a response for each class and settings to the simulation and the source's course."""

    def made(response=(0, 0), **settings):
        changes = {**small, "recordings.train.trials": 80}
        classes = simulate("berlin", changes).timeline.classes
        source = {"site": "C3", "response": dict(zip(classes, response, strict=True))}
        table = {"sources": {"a": source}, **settings}
        simulation = simulate("berlin", {**changes, "band_power": table})
        times = np.arange(simulation.n_samples) / simulation.sfreq
        return simulation, simulation.signals["band_power"].courses(times)[0]

    return made


def levels(simulation, course):
    """The RMS in the middle of each cue, by class."""
    timeline, sfreq = simulation.timeline, simulation.sfreq
    return [
        np.array(
            [
                course[round((cue.onset + 0.5) * sfreq) : round(cue.end * sfreq)].std()
                for cue in timeline.cues
                if cue.name == name
            ]
        )
        for name in timeline.classes
    ]


def test_the_power_lies_in_the_band_and_falls_as_stated(made):
    simulation, course = made(band=[10, 40], exponent=2)
    frequencies, power = welch(course, simulation.sfreq, nperseg=200)
    inside = (frequencies > 11) & (frequencies < 39)
    slope = np.polyfit(np.log(frequencies[inside]), np.log(power[inside]), 1)[0]
    assert course.std() == pytest.approx(1, rel=0.03)
    assert slope == pytest.approx(-2, abs=0.1)
    assert power[(frequencies < 9) | (frequencies > 41)].sum() < 1e-3 * power.sum()


def test_a_skirt_halves_the_power_halfway(made):
    simulation, course = made(band=[10, 20], skirt=1)
    frequencies, power = welch(course, simulation.sfreq, nperseg=100)
    found = np.interp([3, 10 / 2**0.5, 20 * 2**0.5, 42], frequencies, power) / power[12:19].mean()
    np.testing.assert_allclose(found, [0, 0.5, 0.5, 0], atol=0.08)


@pytest.mark.parametrize(("contrast", "expected"), [(1, [2, 0.5]), (0, [1.25, 1.25])])
def test_each_class_changes_the_amplitude_as_stated(made, contrast, expected):
    by_class = levels(*made((1, -0.5), contrast=contrast))
    np.testing.assert_allclose([each.mean() for each in by_class], expected, rtol=0.05)


def test_trials_scatter_as_stated(made):
    plain, scattered = (np.concatenate(levels(*made(scatter=each))) for each in (0, 0.4))
    assert np.log(scattered / plain).std() == pytest.approx(0.4, rel=0.2)


def test_the_amplitude_wanders_as_stated(made):
    plain, wandering = (made(fluctuation=each, fluctuation_time=0.5)[1] for each in (0, 0.3))
    assert np.log(wandering / plain).std() == pytest.approx(0.3, rel=0.1)
    assert wandering.std() == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize(
    ("band", "message"), [([30, 20], "low, high"), ([0, 20], "low, high"), ([60, 90], "sfreq")]
)
def test_an_impossible_band_is_refused(made, band, message):
    with pytest.raises(InputError, match=message):
        made(band=band)
