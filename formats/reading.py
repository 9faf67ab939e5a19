"""Open any recording or data set, whoever wrote it."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import apply_classes, cut_trials, join_trials, match_channels
from eegtwin.formats.checks.copies import SeenTrials
from eegtwin.formats.checks.levels import implausible_level
from eegtwin.formats.competitions.berlin import text as berlin_text
from eegtwin.formats.competitions.berlin.folders import open_berlin_file, open_berlin_folder
from eegtwin.formats.competitions.contests import catalogue as contests
from eegtwin.formats.competitions.graz.folders import open_graz_file, open_graz_folder
from eegtwin.formats.files.text import require_file
from eegtwin.formats.generated import open_generated
from eegtwin.formats.harmonisation import fit_for_use
from eegtwin.formats.loading import load
from eegtwin.formats.options import Stated
from eegtwin.formats.standard import catalogue as exchange
from eegtwin.formats.study import read_study


def read_recording(path: Path | str) -> Recording | Trials:
    """A recording that can be scored and fitted: every sample is finite, and its size is EEG's.

    A study's recording has the rate and the channels of the subject's others.
    """
    path = path if isinstance(path, Path) else Path(path)
    signal, remarks = fit_for_use(path)
    _warn(path, remarks)
    return signal


def read_as_saved(path: Path, stated: Stated) -> Recording | Trials:
    """All channels and samples of a file, with NaN where it has none."""
    found = load(path, stated)
    _warn(path, [*found.doubts, *filter(None, [implausible_level(found.signal, found.volts)])])
    return found.signal


def read_trials(paths: Sequence[Path], dataset: Dataset, seen: SeenTrials | None = None) -> Trials:
    """The trials of these files within the data set's window, in the first file's channel order.

    They must differ from each other, and from those that were ``seen``.
    """
    if not paths:
        raise InputError(f"{dataset.path} lacks a recording that is needed: add the missing file")
    parts: list[Trials] = []
    seen = seen or SeenTrials()
    for path in paths:
        signal = read_recording(path)
        try:
            trials = cut_trials(apply_classes(signal, dataset.classes), dataset.window)
            parts.append(match_channels(trials, parts[0]) if parts else trials)
            seen.add(path, parts[-1])
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    joined = join_trials(parts)
    if absent := sorted(set(dataset.classes.values()) - set(joined.labels.tolist())):
        warnings.warn(
            f"no trial of class '{absent[0]}' in {', '.join(path.name for path in paths)}: "
            f"check its event name under 'classes' in {dataset.path}",
            InputWarning,
            stacklevel=2,
        )
    return joined


def open_dataset(path: Path | str) -> Dataset:
    """List the subjects of a generated folder, a competition's folder or file, or a study file."""
    path = Path(path)
    if path.name == MANIFEST_NAME and path.is_file():
        path = path.parent
    if path.is_dir():
        if (path / MANIFEST_NAME).exists():
            return open_generated(path)
        found = open_graz_folder(path) or contests.open_contest_folder(path)
        return found or open_berlin_folder(path)
    require_file(path)
    if contest := contests.contest_of(path):
        if (root := contests.generated_root(path)).joinpath(MANIFEST_NAME).exists():
            return open_generated(root, only=path)
        return contests.open_contest_file(contest, path)
    if path.suffix.lower() == ".toml":
        return read_study(path)
    is_text = path.name.lower().endswith(berlin_text.ENDINGS)
    if is_text:
        path = berlin_text.companion(path, "_cnt.txt")
        require_file(path)
    root = exchange.root_of(path)
    if (root / MANIFEST_NAME).exists():
        return open_generated(root, only=path)
    if dataset := open_graz_file(path):
        return dataset
    if is_text or path.suffix.lower() == ".mat":
        return open_berlin_file(path)
    raise InputError(
        f"{path} is not a data set: list it in a study file (.toml) with the classes and window"
    )


def _warn(path: Path, remarks: list[str]) -> None:
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", InputWarning, stacklevel=4)
