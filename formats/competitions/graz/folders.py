"""Find the subjects of the Graz sets by their file names."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from eegtwin.core.errors import InputError
from eegtwin.formats.competitions.graz import bnci, sets
from eegtwin.formats.files import matlab
from eegtwin.formats.listing import Listing, SubjectFiles, with_tests

# As the competition's archives and BNCI Horizon's folders are called.
_SUBFOLDERS = ("bciciv_2", "001-2014", "004-2014")


def list_graz_folder(folder: Path) -> Listing | None:
    """Every subject in the folder or in an archive unpacked within it; None if there is none."""
    inner = [path for path in sorted(folder.iterdir()) if path.name.lower().startswith(_SUBFOLDERS)]
    places = [folder, *filter(Path.is_dir, inner)]
    files = _recordings(path for place in places for path in sorted(place.iterdir()))
    if len({stem.letter for stem in files}) > 1:
        raise InputError(f"{folder} holds both Graz sets, 2a and 2b: give each a folder of its own")
    return _listing(folder, files) if files else None


def list_graz_file(path: Path) -> Listing | None:
    """The subject of this file, with their files of its kind beside it; None for other names."""
    if not _recordings([path]):
        return None
    siblings = [
        each for each in path.parent.iterdir() if each.suffix.lower() == path.suffix.lower()
    ]
    patient = _patient(path)
    return _listing(
        path, _recordings(each for each in sorted(siblings) if _patient(each) == patient)
    )


def _patient(path: Path) -> str | None:
    stem = sets.Stem.parse(path.stem)
    return stem.patient if stem else None


def _recordings(paths: Iterable[Path]) -> dict[sets.Stem, Path]:
    """A subject's GDF files, or else their BNCI files, whose names label files have too."""
    named = [(stem, path) for path in paths if (stem := sets.Stem.parse(path.stem))]
    found = [(stem, path) for stem, path in named if path.suffix.lower() == ".gdf"]
    with_gdf = {stem.patient for stem, _ in found}
    found += [
        (stem, path)
        for stem, path in named
        if path.suffix.lower() == ".mat"
        and stem.patient not in with_gdf
        and bnci.VARIABLE in matlab.variable_names(path)
    ]
    files: dict[sets.Stem, Path] = {}
    for stem, path in found:
        if files.setdefault(stem, path) != path:
            raise InputError(f"{files[stem]} and {path} are the same recording: remove one")
    return files


def _listing(path: Path, files: Mapping[sets.Stem, Path]) -> Listing:
    stems = sorted(files, key=lambda stem: (stem.number, stem.session or 0))
    splits = {
        name: SubjectFiles(
            train=tuple(files[stem] for stem in stems if stem.subject == name and not stem.is_test),
            test=tuple(files[stem] for stem in stems if stem.subject == name and stem.is_test),
        )
        for name in dict.fromkeys(stem.subject for stem in stems)
    }
    tested = with_tests(splits, path)
    return Listing(path, tested or splits, "course" if tested else "trials", sets.WINDOW)
