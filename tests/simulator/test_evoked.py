import numpy as np
import pytest

from eegtwin.core.errors import InputError

SOURCE = {"dipole": {"site": "C3"}, "waveform": [[-0.5, 0], [-0.1, 1], [0.3, 0]]}


@pytest.fixture
def trials(simulate, small):
    """From settings to each cue's course from -1 to 1 s, and which have the first class."""

    def trials(response=(1, 0), **settings):
        changes = {**small, "recordings.train.trials": 200}
        classes = simulate("berlin", changes).timeline.classes
        source = {**SOURCE, "response": dict(zip(classes, response, strict=True))}
        simulation = simulate(
            "berlin", {**changes, "evoked": {"sources": {"a": source}, **settings}}
        )
        cues, times = simulation.timeline.cues, np.arange(-100, 101) / 100
        courses = [simulation.signals["evoked"].courses(cue.onset + times)[0] for cue in cues]
        return np.array(courses), np.array([cue.name == classes[0] for cue in cues])

    return trials


def test_the_response_follows_its_knots_before_the_cue_too(trials):
    courses, first = trials()
    np.testing.assert_allclose(
        courses[first][:, [49, 90, 131]], [[0, 1, 0]] * first.sum(), atol=1e-6
    )
    assert courses.max() == pytest.approx(1)
    assert not courses[~first].any()


def test_no_contrast_leaves_the_mean_response_in_every_trial(trials):
    courses, _ = trials(contrast=0)
    assert np.ptp(courses, axis=0).max() < 1e-9
    assert courses[0, 90] == pytest.approx(0.5)


def test_amplitude_and_latency_scatter_as_stated(trials):
    courses, _ = trials((1, 1), scatter=0.4, latency_scatter=0.1)
    assert np.log(courses.max(axis=1)).std() == pytest.approx(0.4, rel=0.15)
    assert courses.argmax(axis=1).std() / 100 == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"waveform": SOURCE["waveform"]}, "dipole"),
        ({**SOURCE, "waveform": [[1, 0], [0, 1]]}, "rise"),
        ({**SOURCE, "response": {"lefft": 1}}, "lefft"),
    ],
)
def test_a_faulty_source_is_refused(simulate, small, source, message):
    with pytest.raises(InputError, match=message):
        simulate("berlin", {**small, "evoked": {"sources": {"a": source}}})


def _locked(simulate, preset, source, **settings):
    """The timeline, and the course of one source as a function of time."""
    table = {"sources": {"a": {"dipole": {"site": "Cz"}, **source}}, **settings}
    simulation = simulate(preset, {"duration": 80, "evoked": table})
    return simulation.timeline, lambda times: simulation.signals["evoked"].courses(times)[0]


def test_overlapping_responses_add_up_with_their_events_gains(simulate):
    gains = {"target": 2, "nontarget": -0.5}
    source = {"waveform": [[-0.1, 0], [0.9, 1]], "gains": gains}
    timeline, course = _locked(simulate, "p300-speller", source, locked_to=list(gains))
    times = np.arange(0.0003, 80, 0.01)
    expected = sum(
        gains.get(event.name, 0) * np.interp(times - event.onset, [-0.1, 0.9], [0, 1], 0, 0)
        for event in timeline.events
    )
    np.testing.assert_allclose(course(times), expected, atol=1e-9)
    np.testing.assert_array_equal(course(times[500:777]), course(times)[500:777])


@pytest.mark.parametrize(("contrast", "attended", "ignored"), [(1, 3, 1), (0, 2, 2)])
def test_a_beep_has_the_class_of_its_trial(simulate, contrast, attended, ignored):
    source = {"waveform": [[0, 0], [0.1, 1], [0.2, 0]], "response": {"left": 3, "right": 1}}
    timeline, course = _locked(
        simulate, "auditory", source, locked_to=["left_beep"], contrast=contrast
    )
    peaks = course(np.array([cue.onset + 0.17 for cue in timeline.cues]))
    expected = [attended if cue.name == "left" else ignored for cue in timeline.cues]
    np.testing.assert_allclose(peaks, expected, atol=0.01)


def test_a_response_is_smaller_soon_after_the_last(simulate):
    source = {"waveform": [[0, 0], [0.05, 1], [0.1, 0]]}
    timeline, course = _locked(simulate, "p300-speller", source, locked_to=["target"], recovery=0.5)
    onsets = np.array([event.onset for event in timeline.events if event.name == "target"])
    np.testing.assert_allclose(course(onsets + 0.05), [1, *(1 - np.exp(-np.diff(onsets) / 0.5))])
