"""Competition 2003, data set IIb: a file for each word that was spelt."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import UNKNOWN, Header, Recording, Stream
from eegtwin.core.stimuli import CHARACTERS, FLASHES, NONTARGET, SIDE, TARGET, flashes_of
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.checks.gaps import stretches
from eegtwin.formats.competitions.contests import storage, wadsworth
from eegtwin.formats.competitions.contests.contest import Contest, SubjectStreams
from eegtwin.formats.competitions.contests.labels import counted, find_labels
from eegtwin.formats.files import matlab
from eegtwin.formats.files.text import read_text
from eegtwin.formats.listing import SubjectFiles
from eegtwin.formats.manifest import TRUTH_FOLDER

_RATE = 240.0
_FIRST_SESSION, _FIRST_TEST = 10, 12
_BEFORE, _FLASHING, _AFTER = 1, 2, 3
_WAIT = 600  # samples of the phase before a character
_CLOCK = 2**16  # milliseconds at which the time stamp starts again


class Speller(Contest):
    title = "BCI Competition 2003 data set IIb (P300 speller)"
    submission = "`results.dat`, with a word on each line"
    paradigm = "p300-speller"
    task = "speller"
    classes = CHARACTERS
    spans = ((_RATE, None),)
    unit = storage.COUNT
    file_name = re.compile(r"(?P<subject>([A-Z]+)\2)S\d{3}R(?P<run>\d{2,})\.mat", re.IGNORECASE)
    window = (0.0, 0.65)
    pace = 36.5

    def check_contents(self, header: Header) -> None:
        self.require_channels(header, wadsworth.CHANNELS)
        flashes = wadsworth.named(header, *FLASHES)
        if not flashes:
            raise self.refusal('needs protocol = "speller" in each recording')
        for events in (flashes, sorted(header.cues)):
            spans = [wadsworth.samples(event, _RATE) for event in events]
            if any(first.stop >= second.start for first, second in pairwise(spans)):
                raise self.refusal("needs a gap between flashes, and a pause between characters")

    def split(self, files: Sequence[Path]) -> SubjectFiles:
        files = sorted(files, key=lambda file: (_session(file), self._run(file)))
        train = tuple(file for file in files if _has_targets(file))
        return SubjectFiles(train, tuple(file for file in files if file not in train))

    def write(self, subject: SubjectStreams, folder: Path) -> SubjectFiles:
        first_test = max(_FIRST_TEST, _FIRST_SESSION + len(subject.train))
        sessions = [*enumerate(subject.train, _FIRST_SESSION), *enumerate(subject.test, first_test)]
        files: list[Path] = []
        for number, stream in sessions:
            stem = f"{wadsworth.initials(subject.name)}S{number:03}"
            files += self._write(stream, folder, stem, is_test=number >= first_test)
        return self.split(files)

    def read(self, file: Path, *, test_part: bool) -> Recording:
        data = wadsworth.read_signal(file)
        lit, codes, phases = (
            wadsworth.read_state(file, name, data.shape[1])
            for name in ("Flashing", "StimulusCode", "PhaseInSequence")
        )
        flashes = stretches(lit * codes)
        lines = storage.decode(codes[flashes[:, 0]], FLASHES, range(1, len(FLASHES) + 1), file)
        owners = np.searchsorted(stretches(phases == _FLASHING)[:, 1], flashes[:, 0])
        groups = [np.flatnonzero(owners == owner) for owner in np.unique(owners)]
        if _has_targets(file):
            is_target = wadsworth.read_state(file, "StimulusType", len(lit))[flashes[:, 0]] > 0
            word = [_character(lines[own][is_target[own]], file) for own in groups]
        else:
            word = self._true_word(file, len(groups))
        spans = [(0, len(lit), "run")]
        for own, character in zip(groups, word, strict=True):
            spans.append((flashes[own[0], 0], flashes[own[-1], 1], character))
            for (start, stop), line in zip(flashes[own], lines[own].tolist(), strict=True):
                spans.append((start, stop, line))
                if character != UNKNOWN:
                    is_hit = FLASHES.index(line) in flashes_of(character)
                    spans.append((start, stop, TARGET if is_hit else NONTARGET))
        return Recording(
            data=data,
            channels=channels_from_labels(wadsworth.CHANNELS),
            sfreq=_RATE,
            events=tuple(sorted(wadsworth.as_event(*span, _RATE) for span in spans)),
            classes=(UNKNOWN,) if UNKNOWN in word else CHARACTERS,
        )

    def read_answers(self, submission: Path, test: Sequence[Path]) -> np.ndarray:
        return np.array(list("".join(_words(submission))))[:, np.newaxis]

    def _run(self, file: Path) -> int:
        return int(file.stem.upper().rpartition("R")[2])

    def _true_word(self, file: Path, length: int) -> list[str]:
        path = find_labels(file, f"{_session(file)}LABELS.txt")
        if path is None:
            return [UNKNOWN] * length
        words, run = _words(path), self._run(file)
        if not 1 <= run <= len(words):
            raise InputError(f"{path} has no word for run {run}: give a line for each run")
        return counted(np.array(list(words[run - 1])), length, path).tolist()

    def _write(self, stream: Stream, folder: Path, stem: str, *, is_test: bool) -> Iterator[Path]:
        length, flashes = stream.n_samples, wadsworth.named(stream, *FLASHES)
        cues = [(wadsworth.samples(cue, _RATE), cue.name) for cue in sorted(stream.cues)]
        codes = wadsworth.state(((f, FLASHES.index(f.name) + 1) for f in flashes), length, _RATE)
        phases, is_target = np.zeros((2, length), int)
        free = 0
        for span, character in cues:
            phases[max(span.start - _WAIT, free) : span.start] = _BEFORE
            phases[span], phases[span.stop :], free = _FLASHING, _AFTER, span.stop
            is_target[span] = np.isin(codes[span] - 1, flashes_of(character))
        counts = storage.in_units(stream.load(), storage.COUNT, wadsworth.CHANNELS)
        begun = wadsworth.counter(flashes, length, _RATE)
        starts = [wadsworth.samples(run, _RATE).start for run in wadsworth.named(stream, "run")]
        words: list[str] = []
        for start, stop in pairwise(sorted({0, *starts, length})):
            if not (word := "".join(name for span, name in cues if start <= span.start < stop)):
                continue
            words.append(word)
            own, samples = slice(start, stop), np.arange(stop - start)
            states = {
                "runnr": np.full(len(samples), len(words)),
                "trialnr": begun[own] - (begun[start - 1] if start else 0),
                "samplenr": samples,
                "StimulusTime": np.floor(samples * 1000 / _RATE) % _CLOCK,
                "Flashing": np.sign(codes[own]),
                "StimulusCode": codes[own],
                "PhaseInSequence": phases[own] * np.maximum.accumulate(phases[own] < _AFTER),
            } | ({} if is_test else {"StimulusType": is_target[own]})
            yield wadsworth.save(folder / f"{stem}R{len(words):02}.mat", counts[:, own], states)
        if is_test:
            (folder / TRUTH_FOLDER).mkdir(exist_ok=True)
            text = "".join(f"{word}\n" for word in words)
            (folder / TRUTH_FOLDER / f"{stem}LABELS.txt").write_bytes(text.encode())


def _session(file: Path) -> str:
    return file.stem.upper().rpartition("R")[0]


def _has_targets(file: Path) -> bool:
    name = "StimulusType"
    return name in matlab.variable_names(file) and bool(storage.load(file, name).any())


def _character(targets: np.ndarray, file: Path) -> str:
    places = sorted({FLASHES.index(line) for line in targets.tolist()})
    if len(places) != 2 or not places[0] < SIDE <= places[1]:
        raise InputError(f"{file} marks no single row and column as a target: copy it again")
    return CHARACTERS[(places[1] - SIDE) * SIDE + places[0]]


def _words(path: Path) -> list[str]:
    """A space within a line is the matrix's. At either end of one, that is written as "_"."""
    words = [line.strip().upper().replace(" ", "_") for line in read_text(path).splitlines()]
    if strange := sorted(set("".join(words)) - set(CHARACTERS)):
        raise InputError(f"{path} has {strange[0]!r}: spell with A to Z, 1 to 9 and _")
    return list(filter(None, words))
