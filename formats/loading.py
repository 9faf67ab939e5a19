"""Choose a file's reader, and apply what the user stated about it."""

from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np

from eegtwin.core.channels import pick
from eegtwin.core.errors import InputError, blaming
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.core.recording import Channels, Recording, Trials
from eegtwin.formats.channels import as_understood, channels_from_file, strangers
from eegtwin.formats.checks.gaps import listed
from eegtwin.formats.checks.levels import in_volts
from eegtwin.formats.competitions.berlin import text as berlin_text
from eegtwin.formats.competitions.berlin.common import VOLTS_PER_COUNT, FileName
from eegtwin.formats.competitions.berlin.mat import read_mat
from eegtwin.formats.competitions.contests import catalogue as contests
from eegtwin.formats.competitions.graz import bnci as graz_bnci
from eegtwin.formats.competitions.graz import sets
from eegtwin.formats.competitions.graz import true_labels as graz_labels
from eegtwin.formats.competitions.graz.gdf import read_gdf
from eegtwin.formats.files import matlab
from eegtwin.formats.files.header_validation import require_whole
from eegtwin.formats.files.parts import file_of, part_of
from eegtwin.formats.files.text import require_file
from eegtwin.formats.generated import is_changed, is_generated
from eegtwin.formats.generic.mat import read_general_mat
from eegtwin.formats.generic.xdf import read_xdf
from eegtwin.formats.options import LEFT_OUT, ReadOptions, ReadResult, ask_for
from eegtwin.formats.standard import catalogue as exchange
from eegtwin.formats.standard.bci2000 import is_bci2000, read_bci2000
from eegtwin.formats.standard.bids_tables import apply_tables
from eegtwin.formats.triggers import holds_codes, merged, trigger_events, with_triggers

_TABLES = (".csv", ".tsv", ".txt")
_RATES = (8, 200_000)
_OPENED_BY = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def load(path: Path, options: ReadOptions, in_study: bool = False) -> ReadResult:
    """The signal in volts, without trigger channels."""
    require_file(file_of(path))
    result = _read(_opening_file(Path(path)), options)
    if not result.signal.data.size:
        raise InputError(f"{path} holds no samples: copy or export it again")
    if not 0 < result.signal.sfreq < np.inf:
        raise InputError(
            f"{path} has a rate of {result.signal.sfreq:g} Hz: copy or export it again"
        )
    result.warnings += _changed_text(file_of(path))
    result.is_foreign = result.is_foreign and not is_generated(path)
    if result.is_foreign:
        apply_tables(result, path)
    return as_stated(result, options, str(path), in_study or result.format == "GDF")


def as_stated(
    result: ReadResult, options: ReadOptions, name: str, has_triggers: bool = False
) -> ReadResult:
    """With the options applied. A foreign signal is searched for trigger channels in any case."""
    if options.signal is not None and result.format not in ("MAT", "XDF"):
        raise InputError(f"{name} holds one signal only: drop the option 'signal'")
    with blaming(PurePath(name)):
        if options.channels is not None and not result.is_named:
            result.signal, result.bad = _renamed(result.signal, options.channels), ()
        if result.is_foreign or has_triggers:
            result.signal = _without_triggers(result.signal, result.volts, result.notes)
        if options.channels is None and (result.is_foreign or result.doubts_kinds):
            _set_strangers_aside(result)
        if options.sfreq is not None and options.sfreq != result.signal.sfreq:
            result.notes.append(f"rate as stated, in place of {result.signal.sfreq:g} Hz")
            result.signal = _at_stated_rate(result.signal, options.sfreq)
        elif (
            options.sfreq is None
            and result.is_foreign
            and not _RATES[0] <= result.signal.sfreq <= _RATES[1]
        ):
            raise InputError(
                f"a rate of {result.signal.sfreq:g} Hz cannot be that of EEG: "
                + ask_for("sfreq", "the rate")
            )
        return in_volts(result, options.unit)


def _set_strangers_aside(result: ReadResult) -> None:
    channels = result.signal.channels
    if not (names := strangers(channels)):
        return
    pairs = zip(channels.names, channels.kinds, strict=True)
    kinds = tuple("misc" if name in names else kind for name, kind in pairs)
    result.signal = replace(result.signal, channels=replace(channels, kinds=kinds))
    result.warnings.append(
        f"{listed(names)} at no known site, and so not taken as EEG: to decode such a channel, "
        + ask_for("channels", "all names")
    )


def _opening_file(path: Path) -> Path:
    """The header, if the file of the samples or the markers was named."""
    if not (suffix := _OPENED_BY.get(path.suffix.lower())):
        return path
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), path)


def _changed_text(file: Path) -> list[str]:
    """Text states no length, so only a manifest can tell that it lost its last lines."""
    files = [file] if file.suffix.lower() in _TABLES else []
    if file.name.lower().endswith(berlin_text.ENDINGS):
        files = [berlin_text.companion(file, ending) for ending in berlin_text.ENDINGS]
    return [
        f"{each.name} is truncated or was changed, as its checksum is not that in "
        f"{MANIFEST_NAME}: copy or generate it again"
        for each in filter(is_changed, files)
    ]


def _read(path: Path, options: ReadOptions) -> ReadResult:
    suffix = path.suffix.lower()
    require_whole(file_of(path))
    if contest := contests.contest_of(path):
        signal = contests.read_part(contest, path)
        return ReadResult(signal, contest.title, contest.unit, is_foreign=False)
    if part_of(path):
        raise InputError(f"{file_of(path)} has no parts: name the file alone")
    if suffix == ".mat":
        return _read_any_mat(path, options)
    if suffix == ".gdf":
        return read_gdf(path)
    if path.name.lower().endswith(berlin_text.ENDINGS):
        recording = berlin_text.read_text_recording(path)
        return ReadResult(recording, "Berlin text", VOLTS_PER_COUNT, is_foreign=False)
    if exchange.can_read(path):
        volts = 1.0 if suffix in (".nc", ".npz") else 1e-6
        return ReadResult(exchange.read(path), f"eegtwin's {suffix}", volts, is_foreign=False)
    if suffix == ".xdf":
        with blaming(path):
            return read_xdf(path, options)
    if is_bci2000(path):
        return read_bci2000(path)
    if suffix in _TABLES:
        from eegtwin.formats.generic.table import read_table_recording  # pandas is slow to import.

        with blaming(path):
            return read_table_recording(path, options)
    from eegtwin.formats.standard.mne_files import read_with_mne  # MNE is slow to import.

    return read_with_mne(path)


def _read_any_mat(path: Path, options: ReadOptions) -> ReadResult:
    names = [n for n in matlab.variable_names(path) if not n.startswith("__")]
    if names == [graz_labels.VARIABLE]:
        raise InputError(f"{path} holds true labels, not a signal: name the .gdf file instead")
    if options.signal is None:
        if "nfo" in names or FileName.parse(path.name):
            return ReadResult(read_mat(path), "Berlin .mat", VOLTS_PER_COUNT, is_foreign=False)
        if graz_bnci.VARIABLE in names:
            try:
                return ReadResult(graz_bnci.read_bnci(path), "BNCI .mat", 1e-6, is_foreign=False)
            except InputError:
                if sets.Stem.parse(path.stem):
                    raise
    with blaming(path):
        return read_general_mat(matlab.read_variables(path), options)


def _renamed(signal: Recording | Trials, names: tuple[str, ...]) -> Recording | Trials:
    old = signal.channels
    # `inspect` does not list trigger channels, so they need no name.
    rows = [row for row, kind in enumerate(old.kinds) if kind != "stim" or len(names) == len(old)]
    if len(rows) != len(names):
        raise InputError(
            f"channels has {len(names)} names for {len(rows)} channels: "
            f"give one for each, and '{LEFT_OUT}' for a channel to leave out"
        )
    given = dict(zip(rows, names, strict=True))
    kept = [row for row in range(len(old)) if given.get(row) != LEFT_OUT]
    if not kept:
        raise InputError("channels leaves out every channel: name at least one")
    old, new = pick(old, kept), channels_from_file([given.get(row, old.names[row]) for row in kept])
    is_same = np.array(old.names) == np.array(new.names)
    is_placed = np.isfinite(new.positions).all(axis=1)
    kinds = [
        own if same or (kind == "eeg" and not placed and own != "misc") else kind
        for own, kind, same, placed in zip(old.kinds, new.kinds, is_same, is_placed, strict=True)
    ]
    positions = np.where(is_same[:, np.newaxis], old.positions, new.positions)
    channels = Channels(new.names, tuple(kinds), positions, old.reference)
    return replace(signal, data=signal.data[..., kept, :], channels=channels)


def _without_triggers(
    signal: Recording | Trials, volts: float | None, notes: list[str]
) -> Recording | Trials:
    """A trigger channel that passed for EEG would give the classes away."""
    channels = as_understood(signal.channels)
    kept = [row for row, kind in enumerate(channels.kinds) if kind != "stim"]
    if len(kept) == len(channels):
        return replace(signal, channels=channels)
    if not kept:
        raise InputError("it holds triggers only: name a recording of EEG")
    if isinstance(signal, Recording):
        rows = {
            name: signal.data[row] for row, name in enumerate(channels.names) if row not in kept
        }
        events = merged(
            (name, trigger_events(row, signal.sfreq, volts))
            for name, row in rows.items()
            if holds_codes(name, row, notes)
        )
        signal = with_triggers(signal, events)
    return replace(signal, data=signal.data[..., kept, :], channels=pick(channels, kept))


def _at_stated_rate(signal: Recording | Trials, sfreq: float) -> Recording | Trials:
    """The same samples, with each event at the sample where it was."""
    stretch = signal.sfreq / sfreq
    if isinstance(signal, Trials):
        return replace(signal, sfreq=sfreq, tmin=signal.tmin * stretch)
    events = tuple(
        event._replace(onset=event.onset * stretch, duration=event.duration * stretch)
        for event in signal.events
    )
    return replace(signal, sfreq=sfreq, events=events)
