"""The description that competitors get. It is made of the protocol, never of the signal model."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from eegtwin.core.output import MANIFEST_NAME
from eegtwin.core.recording import UNKNOWN
from eegtwin.formats.competitions.berlin.submission import submission_name
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.manifest import ManifestSubject
from eegtwin.formats.registry import LAYOUTS
from eegtwin.forward.sensors.sites import site_pair
from eegtwin.scenarios.equipment import build_sensors
from eegtwin.scenarios.protocols.base import Stimulated
from eegtwin.scenarios.protocols.imagery import Uncued
from eegtwin.scenarios.protocols.speller import Speller
from eegtwin.scenarios.schema import AnyProtocol, Scenario

_ABOUT_GDF = (
    " Channels and events may bear the names and codes of those data sets: 783 is a cue of unknown "
    "class, and 1023 a rejected trial. Any gaps between runs count as samples."
)
_ABOUT_PARTS = (
    " Test trials carry no class there. A name that ends in `#train` or `#test` stands for that "
    "part of the data, and `eegtwin.read` takes it as it is."
)
_CUED = (
    "Give the class of each test trial, from the signal {start:g} to {stop:g} s after its cue. "
    "The test files mark each cue with the name `{unknown}`."
)
_TASKS = {
    "trials": _CUED,
    "detection": _CUED,
    "continuous": (
        "At each sample of the test recording, say whether the subject is at rest or in one of "
        "their two classes. The test files have no events. An output may depend only on the signal "
        "up to its own sample."
    ),
    "course": (
        "Give a class for each sample of the test recordings. Their files mark each trial's start, "
        "and its cue as `{unknown}`. An output may depend only on the signal up to its own sample."
    ),
    "evidence": (
        "Give a signed number for each sample of each test trial, {start:g} to {stop:g} s after "
        "its cue. An output may depend only on the signal up to its own sample."
    ),
    "speller": (
        "Give the character that was attended in each test trial, from the signal {start:g} to "
        "{stop:g} s after each flash. The test files say which row or column is lit."
    ),
    "traces": (
        "Give the course of each trace, such as a finger's flexion, at each test sample. Only the "
        "training data have the traces."
    ),
}
_NAMES = "a class name for each test trial, in the order of the test files and their cues"
_ANSWERS = {
    "trials": _NAMES,
    "detection": _NAMES,
    "continuous": (
        "a number for each test sample: -1 for the subject's first class, 1 for the second, 0 for "
        "rest, or anything between"
    ),
    "course": (
        "a class number for each sample of the test files, one file after the other; the "
        "subject's first class is 1"
    ),
    "evidence": (
        "a row of numbers for each test trial, with one for each sample: negative for the class "
        "that comes first in the alphabet, positive for the other, and 0 where undecided"
    ),
    "speller": "a character for each test trial, with _ for the space",
    "traces": "a row for each test sample, with a number for each trace in the files' order",
}
_SCORES = {
    "trials": "the share of test trials that got the right class. Higher is better",
    "detection": "the ROC-AUC of the answers, for which rare classes count as much as common ones",
    "continuous": (
        "the mean squared error between output and true state, without the first second after "
        "each change of state. Lower is better"
    ),
    "course": (
        "Cohen's kappa over the trials that are not rejected, at the time in the trial where it is "
        "highest. Higher is better"
    ),
    "evidence": (
        "the mutual information between output and class, at the time in the trial where it is "
        "highest. Higher is better"
    ),
    "speller": "the share of characters that are right. Higher is better",
    "traces": (
        "the mean correlation between output and trace, without the ring finger. Higher is better"
    ),
}


def write_handout(path: Path, scenario: Scenario, subjects: Sequence[ManifestSubject]) -> None:
    task, (start, stop), first = scenario.task, scenario.window, subjects[0].name
    example = submission_name(first) if scenario.traits.has_targets else f"Result_{first}.txt"
    own = CONTESTS.get(scenario.format)
    sections = {
        "Task": [
            "Train a decoder on each subject's labelled training data. "
            + _TASKS[task].format(start=start, stop=stop, unknown=UNKNOWN)
        ],
        "Files": [
            f"{LAYOUTS[scenario.format].description}. `{MANIFEST_NAME}` has their checksums."
            + (_ABOUT_GDF if scenario.format == "gdf" else "")
            + (_ABOUT_PARTS if own else ""),
            _table(
                ("Subject", "Classes", "Training", "Test"),
                [(s.name, ", ".join(s.classes), _code(s.train), _code(s.test)) for s in subjects],
            ),
        ],
        "Protocol": _protocol(scenario),
        "Channels": [_channels(scenario)],
        "Submission": [
            "Hand in one folder with a text file for every subject, named as "
            f"`{example}` is for subject {first}. It holds {_ANSWERS[task]}. Write one a line, "
            "without a header.",
            *([f"The original competition's form counts too: {own.submission}."] if own else []),
            "In this folder, `eegtwin run . --out ../example` writes a valid entry for each of "
            "its pipelines to `../example/submissions`.",
        ],
        "Score": [
            f"A subject's score is {_SCORES[task]}. Entries are ranked by the mean over subjects, "
            "and compared with the standard method for this kind of experiment. For motor imagery, "
            "that is `csp-lda`: common spatial patterns and linear discriminant analysis."
        ],
    }
    blocks = ["# A blind EEG decoding competition", "The EEG is synthetic: no person was recorded."]
    # A layout may bring a README of its own, and BIDS allows only one.
    if (plain := path.with_suffix("")).is_file():
        blocks[-1] = plain.read_bytes().decode().strip()
        plain.unlink()
    for title, paragraphs in sections.items():
        blocks += [f"## {title}", *map(_wrapped, paragraphs)]
    path.write_bytes(("\n\n".join(blocks) + "\n").encode())


def _protocol(scenario: Scenario) -> list[str]:
    rows = []
    for name, protocol in scenario.recordings.items():
        size = f"{protocol.runs} × {protocol.trials} trials"
        if isinstance(protocol, Speller) and protocol.words:
            size = f"{len(protocol.words)} words"
        if scenario.duration is not None:
            size = f"{scenario.duration:g} s"
        rows.append((name, protocol.role, size, _trial(protocol)))
    notes = "Within a run, the classes are equally frequent and in random order."
    if scenario.traits.answers == "characters":
        notes = "Rows and columns flash in shuffled blocks of twelve."
    if scenario.epochs:
        notes += " The files hold {:g} to {:g} s after each cue.".format(*scenario.epochs)
    return [_table(("Recording", "Role", "Size", "A trial"), rows), notes]


def _trial(protocol: AnyProtocol) -> str:
    if isinstance(protocol, Uncued):
        return f"{_seconds(protocol.imagery)} of task, then {_seconds(protocol.rest)} of rest"
    pause = "a pause" if protocol.run_length else f"{_seconds(protocol.pause)} of pause"
    task = protocol.task_length if isinstance(protocol, Stimulated) else protocol.imagery
    return f"{protocol.fixation:g} s before the cue, {task:g} s of task, then {pause}"


def _seconds(limits: tuple[float, float]) -> str:
    return " to ".join(f"{limit:g}" for limit in dict.fromkeys(limits)) + " s"


def _channels(scenario: Scenario) -> str:
    sensors = build_sensors(scenario.sensors)
    by_kind: dict[str, list[str]] = {}
    for name, kind in zip(sensors.names, sensors.kinds, strict=True):
        by_kind.setdefault(kind, []).append(name)
    lists = [f"{kind.upper()}: {', '.join(names)}." for kind, names in by_kind.items()]
    is_bipolar = all(map(site_pair, by_kind.get("eeg", ())))
    reference = [f"Reference: {sensors.reference}."] if sensors.reference and not is_bipolar else []
    return " ".join([f"Sampled at {scenario.sfreq:g} Hz.", *lists, *reference])


def _code(names: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def _wrapped(block: str) -> str:
    return block if block.startswith("|") else textwrap.fill(block, 100, break_on_hyphens=False)
