"""Open any recording or data set, whoever wrote it."""

import warnings
from pathlib import Path

import numpy as np

from eegtwin.formats import berlin_text, folders, graz_bnci, graz_labels, matlab
from eegtwin.formats.berlin_mat import read_mat
from eegtwin.formats.contests import catalogue as contests
from eegtwin.formats.dataset import Dataset
from eegtwin.formats.exchange import catalogue as exchange
from eegtwin.formats.graz_folders import open_graz_file, open_graz_folder
from eegtwin.formats.graz_gdf import read_gdf
from eegtwin.formats.manifest import MANIFEST_NAME
from eegtwin.formats.parts import file_of, part_of
from eegtwin.formats.recording import Recording, Trials
from eegtwin.formats.study import read_study
from eegtwin.formats.text import require_file
from eegtwin.forward.errors import InputError, InputWarning

# Wide enough for a narrow band of bipolar EEG and for unfiltered drift, yet a wrong unit, which
# is off by a thousand or more, falls outside.
_PLAUSIBLE_VOLTS = (1e-7, 3e-3)
_SAMPLES_FOR_LEVEL = 5000


def read_recording(path: Path | str) -> Recording | Trials:
    """Read a file in a competition's layout, or one that MNE opens. Every sample is finite."""
    path = Path(path)
    require_file(file_of(path))
    signal: Recording | Trials
    if contest := contests.contest_of(path):
        signal = contests.read_part(contest, path)
    elif part_of(path):
        raise InputError(f"{file_of(path)} has no parts: name the file alone")
    elif path.suffix.lower() == ".mat":
        signal = _read_any_mat(path)
    elif path.suffix.lower() == ".gdf":
        signal = read_gdf(path)
    elif path.name.lower().endswith(berlin_text.ENDINGS):
        signal = berlin_text.read_text_recording(path)
    elif exchange.can_read(path):
        signal = exchange.read(path)
    else:
        from eegtwin.formats.mne_files import read_with_mne  # MNE is slow to import.

        signal = read_with_mne(path)
    _check_samples(signal, path)
    return signal


def open_dataset(path: Path | str) -> Dataset:
    """List the subjects of a generated folder, a competition's folder or file, or a study file."""
    path = Path(path)
    if path.name == MANIFEST_NAME and path.is_file():
        path = path.parent
    if path.is_dir():
        if (path / MANIFEST_NAME).exists():
            return folders.open_generated(path)
        found = open_graz_folder(path) or contests.open_contest_folder(path)
        return found or folders.open_berlin_folder(path)
    require_file(path)
    if contest := contests.contest_of(path):
        if (root := contests.generated_root(path)).joinpath(MANIFEST_NAME).exists():
            return folders.open_generated(root, only=path)
        return contests.open_contest_file(contest, path)
    if path.suffix.lower() == ".toml":
        return read_study(path)
    is_text = path.name.lower().endswith(berlin_text.ENDINGS)
    if is_text:
        path = berlin_text.companion(path, "_cnt.txt")
        require_file(path)
    root = exchange.root_of(path)
    if (root / MANIFEST_NAME).exists():
        return folders.open_generated(root, only=path)
    if dataset := open_graz_file(path):
        return dataset
    if is_text or path.suffix.lower() == ".mat":
        return folders.open_berlin_file(path)
    raise InputError(
        f"{path} is not a data set: list it in a study file (.toml) with the classes and window"
    )


def eeg_level(signal: Recording | Trials) -> float | None:
    """The standard deviation of the median EEG channel in volts; None without EEG channels."""
    is_eeg = np.array(signal.channels.kinds) == "eeg"
    if not is_eeg.any():
        return None
    step = max(signal.data.shape[-1] // _SAMPLES_FOR_LEVEL, 1)
    return float(np.median(signal.data[..., is_eeg, ::step].std(axis=-1, dtype=float)))


def implausible_level(signal: Recording | Trials) -> str | None:
    """What is wrong with the signal's size, if it cannot be EEG."""
    level = eeg_level(signal)
    if level is None or _PLAUSIBLE_VOLTS[0] <= level <= _PLAUSIBLE_VOLTS[1]:
        return None
    return (
        f"a typical channel varies by {level * 1e6:.3g} µV, which cannot be EEG: "
        "check the unit that the file states"
    )


def _read_any_mat(path: Path) -> Recording:
    names = matlab.variable_names(path)
    if names == [graz_labels.VARIABLE]:
        raise InputError(f"{path} holds true labels, not a signal: name the .gdf file instead")
    is_bnci = graz_bnci.VARIABLE in names and "cnt" not in names
    return graz_bnci.read_bnci(path) if is_bnci else read_mat(path)


def _check_samples(signal: Recording | Trials, path: Path) -> None:
    if not signal.data.size:
        raise InputError(f"{path} holds no samples: copy or export it again")
    is_finite = np.isfinite(signal.data)
    if not is_finite.all():
        *trial, channel, sample = np.unravel_index(is_finite.argmin(), is_finite.shape)
        place = f"in trial {trial[0] + 1}" if trial else f"at {sample / signal.sfreq:g} s"
        raise InputError(
            f"{path}: channel {signal.channels.names[channel]} is NaN or infinite {place}: "
            "repair or remove such samples"
        )
    if problem := implausible_level(signal):
        warnings.warn(f"{path}: {problem}", InputWarning, stacklevel=3)
