"""BIDS, through MNE-BIDS. Each recording is a session, so that no two workers share a file."""

import json
import re
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne

from eegtwin.core.channels import make_info
from eegtwin.core.conversion import make_annotations
from eegtwin.core.errors import InputError
from eegtwin.core.output import MANIFEST_NAME, draft_folder
from eegtwin.core.recording import Header, Stream
from eegtwin.formats.files.text import read_text
from eegtwin.formats.manifest import TRUTH_FOLDER
from eegtwin.formats.standard import brainvision, sidecar
from eegtwin.formats.standard.samples import check_voltages

_TASK = "bci"
_SAMPLE_BYTES = 4
_README = f"""\
Synthetic EEG from eegtwin. No person was recorded: every subject is simulated.

Each session is one recording, for training or for testing a decoder. Beside the BIDS files,
{MANIFEST_NAME} lists the recordings by role, and the *{sidecar.ENDING} files give the order of the
classes and the exact times of the events.
"""


def check(header: Header) -> None:
    if find_spec("mne_bids") is None:
        raise InputError('the format bids needs MNE-BIDS: in the clone, pip install ".[bids]"')
    check_voltages(header, "BIDS")
    if "eeg" not in header.channels.kinds:
        raise InputError("the format bids is written for EEG, and there is none: use --format fif")


def write(stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool) -> Path:
    check(stream)
    from mne_bids import BIDSPath, write_raw_bids

    # MNE-BIDS rewrites the files of the whole data set each time, so it gets a root of its own.
    # It also garbles a source whose path has ".eeg" in it, as our hidden output folder does.
    with draft_folder(folder) as scratch, TemporaryDirectory() as elsewhere:
        root = scratch / "root"
        place = BIDSPath(_label(subject), _label(name), _TASK, datatype="eeg", root=root)
        session = place.directory.parent.relative_to(root)
        try:
            (folder / session).mkdir(parents=True)
        except FileExistsError:
            raise InputError(
                f"recording '{name}' and another are both {session.name} in BIDS: rename one"
            ) from None
        raw = _stand_in(stream, Path(elsewhere) / "recording.vhdr")
        names = dict.fromkeys([*stream.classes, *sorted(raw.annotations.description)])
        codes = {str(each): code for code, each in enumerate(names, 1)}
        written = write_raw_bids(
            raw, place, event_id=codes if len(raw.annotations) else None, verbose="error"
        )
        path = folder / written.fpath.relative_to(root)
        for entry in list((root / session).iterdir()):
            if entry.suffix != ".lock":
                entry.rename(folder / session / entry.name)
    _complete(path, stream, is_test)
    brainvision.write(stream, path)
    return path


def finish(folder: Path) -> None:
    """Write the files that describe the whole data set."""
    from mne_bids.config import BIDS_VERSION

    subjects = sorted((path.name for path in folder.glob("sub-*")), key=lambda s: (len(s), s))
    ignored = [MANIFEST_NAME, TRUTH_FOLDER, f"{TRUTH_FOLDER}/", f"*{sidecar.ENDING}"]
    (folder / "participants.tsv").write_bytes(_lines(["participant_id", *subjects]))
    (folder / ".bidsignore").write_bytes(_lines(ignored))
    (folder / "README").write_bytes(_README.encode())
    description = {
        "Name": "Synthetic EEG from eegtwin",
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [
            {"Name": "eegtwin", "Version": version("eegtwin")},
            {"Name": "MNE-BIDS", "Version": version("mne-bids")},
        ],
    }
    _write_json(folder / "dataset_description.json", description)


def _stand_in(stream: Stream, path: Path) -> mne.io.BaseRaw:
    """A sparse file of the stream's shape, which MNE-BIDS describes without loading it."""
    brainvision.write_header_and_markers(stream, path)
    with path.with_suffix(".eeg").open("wb") as file:
        file.truncate(_SAMPLE_BYTES * len(stream.channels) * stream.n_samples)
    raw = mne.io.read_raw_brainvision(path, eog=(), misc=[], verbose="error")
    raw.info = make_info(stream.channels, raw.info["sfreq"])
    return raw.set_annotations(make_annotations(stream.events), verbose="error")


def _complete(path: Path, stream: Stream, is_test: bool) -> None:
    """Add what MNE-BIDS cannot know, and take out what it has guessed."""
    about = json.loads(path.with_suffix(".json").read_bytes())
    about["EEGReference"] = stream.channels.reference or "n/a"
    about["Manufacturer"] = "n/a"
    about["TaskDescription"] = f"{stream.description}, for {'testing' if is_test else 'training'}"
    _write_json(path.with_suffix(".json"), about)
    for file in path.parent.glob("*_coordsystem.json"):
        frame = json.loads(file.read_bytes())
        _write_json(file, {key: value for key, value in frame.items() if "Landmark" not in key})
    for file in path.parent.glob("*_channels.tsv"):
        head, *rows = (line.split("\t") for line in read_text(file).splitlines())
        for row in rows:
            row[head.index("low_cutoff")] = row[head.index("high_cutoff")] = "n/a"
        file.write_bytes(_lines(["\t".join(row) for row in (head, *rows)]))
    for lock in path.parent.glob("*.lock"):
        lock.unlink()


def _label(name: str) -> str:
    """BIDS takes ASCII letters and digits only."""
    bare = re.sub(r"[_-]", "", name) or name
    return re.sub(r"[^A-Za-z0-9]", lambda match: f"u{ord(match[0]):x}", bare)


def _write_json(path: Path, contents: dict[str, Any]) -> None:
    path.write_bytes(_lines([json.dumps(contents, indent=4)]))


def _lines(lines: list[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
