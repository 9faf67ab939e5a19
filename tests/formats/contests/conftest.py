from dataclasses import replace

import numpy as np
import pytest

from eegtwin.core.recording import Event, Stream
from eegtwin.core.stimuli import FLASHES
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.competitions.contests import graz_2003, self_paced, self_paced_2001, wadsworth
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.competitions.contests.contest import SubjectStreams
from eegtwin.formats.competitions.contests.storage import unplaced

SLOW = ("A1-Cz", "A2-Cz", "FCC3-Cz", "CCP3-Cz", "FCC4-Cz", "CCP4-Cz")
NAMES = {
    "graz-2003": graz_2003.CHANNELS,
    "slow-potentials": SLOW,
    "wadsworth-cursor": wadsworth.CHANNELS,
    "p300-speller": wadsworth.CHANNELS,
    "self-paced": self_paced.CHANNELS,
    "self-paced-text": self_paced.CHANNELS,
    "self-paced-2001": self_paced_2001.CHANNELS,
    "self-paced-2001-text": self_paced_2001.CHANNELS,
}


def _channels(layout, extra):
    if layout == "meg-wrist":
        return unplaced(["LC21", "ZC01"], ["mag"] * 2), 1e-13
    if layout == "ecog-fingers":
        names = ["G1", "G2", *CONTESTS[layout].classes]
        return unplaced(names, ["ecog"] * 2 + ["misc"] * 5), np.c_[[5e-5] * 2 + [0.3] * 5]
    # In reverse, so that a writer which kept this order would be found out.
    return channels_from_labels([*NAMES[layout], *extra][::-1]), 2e-5


def _events(layout, random):
    classes = CONTESTS[layout].classes
    if layout == "p300-speller":
        word = random.choice(classes[:-1], 2).tolist()
        cues = [Event(3.0 + 7 * at, 2.1, name) for at, name in enumerate([word[0], "_", word[1]])]
        flashes = [
            Event(cue.onset + 0.175 * at, 0.1, name)
            for cue in cues
            for at, name in enumerate(random.permutation(FLASHES).tolist())
        ]
        return [Event(0, 14, "run"), Event(14, 7, "run"), *cues, *flashes], 21
    order = random.permutation([*classes, *classes, classes[0]]).tolist()
    cues = [Event(3.5 + 5.5 * at, 4.0, name) for at, name in enumerate(order)]
    marks = [Event(cue.onset - 1.1, 5.5, "trial") for cue in cues]
    marks += [Event(cue.onset + 1, 3.0, "feedback") for cue in cues]
    return [*cues, *marks], 5.5 * len(cues) + 6


@pytest.fixture
def contest_stream():
    """Seeded noise that the layout can hold."""

    def make(layout, seed=0, extra=(), sfreq=None, **changes):
        contest, random = CONTESTS[layout], np.random.default_rng(seed)
        sfreq = sfreq or contest.spans[0][0]
        (channels, size), (events, seconds) = _channels(layout, extra), _events(layout, random)
        data = (size * random.standard_normal((len(channels), round(seconds * sfreq)))).astype("f4")
        stream = Stream(
            channels=channels,
            sfreq=sfreq,
            events=tuple(sorted(events)),
            classes=contest.classes,
            n_samples=data.shape[1],
            blocks=lambda: iter([data]),
        )
        return replace(stream, **changes)

    return make


@pytest.fixture
def write_contest(tmp_path, contest_stream):
    """Write subjects into ``tmp_path/data``, without a manifest, and return what went in."""

    def write(layout, subjects="a", n_tests=1, **options):
        contest, sitters = CONTESTS[layout], []
        for number, name in enumerate(subjects, 1):
            train, *test = (
                contest_stream(layout, 10 * number + at, **options) for at in range(1 + n_tests)
            )
            contest.check(train, contest.span(train))
            sitters.append(SubjectStreams(name, number, [train], test))
            contest.write(sitters[-1], tmp_path / "data")
        return tmp_path / "data", sitters

    return write
