"""The JSON file beside a recording, with what the recording's own format has no room for."""

import json
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.hashing import file_digest
from eegtwin.core.recording import Recording, Stream, Trials
from eegtwin.formats.files.text import read_text, require_file
from eegtwin.formats.standard.fields import check_version, from_fields, refusing_damage, to_fields
from eegtwin.formats.standard.samples import read_multiplexed

ENDING = ".eegtwin.json"

# For the file that opens a recording, the suffixes of the others, with that of the samples first.
_COMPANIONS = {".vhdr": (".eeg", ".vmrk"), ".set": (".fdt",)}


def sidecar_of(path: Path) -> Path:
    return path.with_name(path.name + ENDING)


def write_sidecar(signal: Stream | Trials, description: str, path: Path) -> None:
    """Describe the finished recording ``path``."""
    fields = {name: values.tolist() for name, values in to_fields(signal, description).items()}
    fields["position"] = [None if np.isnan(xyz).any() else xyz for xyz in fields["position"]]
    fields["n_samples"] = signal.data.shape[2] if isinstance(signal, Trials) else signal.n_samples
    fields["sha256"] = {part.suffix: file_digest(part) for part in _parts(path)}
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items())
    sidecar_of(path).write_bytes(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_with_sidecar(path: Path) -> Recording | Trials:
    """Checksums tie the two together, so that an edited recording never gets the old events."""
    sidecar = sidecar_of(path)
    with refusing_damage(sidecar):
        fields = json.loads(read_text(sidecar))
        check_version(fields, sidecar)
        for part in _parts(path):
            require_file(part)
            if file_digest(part) != fields["sha256"][part.suffix.lower()]:
                raise InputError(
                    f"{part} is truncated or was changed: copy it again, "
                    f"or remove {sidecar.name} to read it as it is"
                )
        fields["position"] = [xyz or [np.nan] * 3 for xyz in fields["position"]]
        n_channels, n_samples = len(fields["channel"]), fields["n_samples"]
        data = _samples(path, n_channels)
        if "label" in fields:
            return from_fields(fields, data.reshape(n_channels, -1, n_samples).swapaxes(0, 1))
        return from_fields(fields, data[:, :n_samples])


def _samples(path: Path, n_channels: int) -> np.ndarray:
    if path.suffix.lower() in _COMPANIONS:
        return read_multiplexed(_parts(path)[1], n_channels)
    from eegtwin.formats.standard.mne_files import read_with_mne  # MNE is slow to import.

    return read_with_mne(path).signal.data


def _parts(path: Path) -> list[Path]:
    return [path, *map(path.with_suffix, _COMPANIONS.get(path.suffix.lower(), ()))]
