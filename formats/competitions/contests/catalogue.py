"""These layouts by name, and the data sets that their files make without a manifest."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from eegtwin.core.errors import InputError
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.core.recording import Recording, Trials
from eegtwin.formats.competitions.contests.contest import Contest
from eegtwin.formats.competitions.contests.cursor import Cursor
from eegtwin.formats.competitions.contests.ecog_fingers import EcogFingers
from eegtwin.formats.competitions.contests.graz_2003 import Graz2003
from eegtwin.formats.competitions.contests.labels import ARCHIVES
from eegtwin.formats.competitions.contests.meg_wrist import MegWrist
from eegtwin.formats.competitions.contests.p300_speller import Speller
from eegtwin.formats.competitions.contests.self_paced import SelfPaced, SelfPacedText
from eegtwin.formats.competitions.contests.self_paced_2001 import SelfPaced2001, SelfPaced2001Text
from eegtwin.formats.competitions.contests.slow_potentials import SlowPotentials
from eegtwin.formats.files.parts import file_of, part_of
from eegtwin.formats.listing import Listing, with_tests

CONTESTS: Mapping[str, Contest] = {
    "meg-wrist": MegWrist(),
    "ecog-fingers": EcogFingers(),
    "slow-potentials": SlowPotentials(),
    "wadsworth-cursor": Cursor(),
    "p300-speller": Speller(),
    "graz-2003": Graz2003(),
    "self-paced": SelfPaced(),
    "self-paced-text": SelfPacedText(),
    "self-paced-2001": SelfPaced2001(),
    "self-paced-2001-text": SelfPaced2001Text(),
}

_SUBJECT_FOLDER = re.compile(r"[a-z]{1,3}")


def contest_of(path: Path) -> Contest | None:
    file = file_of(path)
    return next((each for each in CONTESTS.values() if each.recognises(file)), None)


def read_part(contest: Contest, path: Path) -> Recording | Trials:
    file, part = file_of(path), part_of(path)
    if part:
        split = contest.split([file])
        if file not in map(file_of, split.test if part == "test" else split.train):
            raise InputError(f"{file} has no part '{part}': name the file alone")
    if part == "train":
        return contest.read_training(file)
    return contest.read(file, test_part=part == "test")


def generated_root(file: Path) -> Path:
    """The folder whose manifest, if it has one, lists this file."""
    home = _home(file)
    is_inner = not (home / MANIFEST_NAME).exists() and _SUBJECT_FOLDER.fullmatch(home.name)
    return home.parent if is_inner else home


def list_contest_folder(folder: Path) -> Listing | None:
    """The subjects in the folder, its unpacked archives and its subjects' folders, if any."""
    homes = [folder, *(p for p in _folders(folder) if _SUBJECT_FOLDER.fullmatch(p.name))]
    places = homes + [p for h in homes for p in _folders(h) if p.name.lower().startswith(ARCHIVES)]
    found = _recognised(path for place in places for path in sorted(place.iterdir()))
    if not found:
        return None
    if len(titles := sorted({contest.title for contest in found})) > 1:
        raise InputError(f"{folder} holds {titles[0]} and {titles[1]}: give each its own folder")
    contest = next(each for each in CONTESTS.values() if each in found)
    return _listing(folder, contest, found[contest], folder)


def list_contest_file(contest: Contest, file: Path) -> Listing:
    """The subject of this file, with their other files beside it."""
    siblings = [file]
    if contest.split(siblings) != Contest.split(
        contest, siblings
    ):  # It does not hold both roles itself.
        owner = contest.subject_of(file)
        beside = sorted(file.parent.iterdir())
        siblings = [p for p in beside if contest.subject_of(p) == owner and contest.recognises(p)]
    return _listing(file, contest, siblings, _home(file))


def _home(file: Path) -> Path:
    return file.parent.parent if file.parent.name.lower().startswith(ARCHIVES) else file.parent


def _folders(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if path.is_dir()]


def _recognised(paths: Iterable[Path]) -> dict[Contest, list[Path]]:
    found: dict[Contest, list[Path]] = {}
    for path in filter(Path.is_file, paths):
        if contest := contest_of(path):
            found.setdefault(contest, []).append(path)
    return found


def _listing(path: Path, contest: Contest, files: list[Path], root: Path) -> Listing:
    owned: dict[str, list[Path]] = {}
    for file in files:
        unnamed = contest.subject if _home(file) == root else _home(file).name
        owned.setdefault(contest.subject_of(file) or unnamed, []).append(file)
    for name, own in owned.items():
        if len(places := sorted({file.parent for file in own})) > 1:
            raise InputError(f"{places[0]} and {places[1]} both hold subject {name}: name one")
    names = sorted(owned, key=lambda name: (len(name), name))
    splits = {name: contest.split(owned[name]) for name in names}
    tested = with_tests(splits, path)
    terms = {contest.terms(own[0]) for own in owned.values()}
    if len(terms) > 1:
        raise InputError(f"{path} holds trials of unlike lengths: give each kind its own folder")
    window, pace = terms.pop()
    return Listing(path, tested or splits, contest.task, window, contest.paradigm, pace)
