"""``manifest.json``: what a generated folder holds, and how to make it again."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Final, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, FiniteFloat, ValidationError

from eegtwin.core.dataset import ParadigmName, TaskName
from eegtwin.core.errors import InputError
from eegtwin.core.hashing import file_digest
from eegtwin.core.output import MANIFEST_NAME, RelativePath, list_files
from eegtwin.formats.files.complaints import require_readable, validation_error
from eegtwin.formats.files.parts import file_of
from eegtwin.formats.files.text import read_text

FORMAT_VERSION = 1
TRUTH_FOLDER = "truth"
KEY_NAME = f"{TRUTH_FOLDER}/key.json"  # the whole manifest of a blind data set
SECRET: Final = "secret"  # the seed in its public one


def _start_first(window: tuple[float, float]) -> tuple[float, float]:
    if window[0] >= window[1]:
        raise ValueError("give [start, end] in seconds, with the start first")
    return window


Pace = Annotated[FiniteFloat, Field(gt=0)]
Window = Annotated[tuple[FiniteFloat, FiniteFloat], AfterValidator(_start_first)]


class ManifestSubject(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = Field(pattern=r"^[^/\\]+$")
    classes: list[str]
    train: list[RelativePath]
    test: list[RelativePath]


class Manifest(BaseModel):
    """Paths are relative to the folder and use "/". Checksums are SHA-256."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format_version: int = FORMAT_VERSION
    generator_version: str
    scenario: dict[str, Any]
    seed: int | Literal["secret"]
    format: str
    task: TaskName
    window: Window
    paradigm: ParadigmName = "motor-imagery"
    pace: Pace | None = None
    subjects: list[ManifestSubject] = Field(min_length=1)
    checksums: dict[RelativePath, str]


def write_manifest(folder: Path, manifest: Manifest, name: str = MANIFEST_NAME) -> None:
    (folder / name).write_bytes(f"{manifest.model_dump_json(indent=2)}\n".encode())


def read_manifest(folder: Path, name: str = MANIFEST_NAME) -> Manifest:
    path = folder / name
    text = read_text(path)
    try:
        contents = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is damaged at line {error.lineno}: copy it again") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged: copy it again") from None
    if not isinstance(contents, dict):
        raise InputError(f"{path} is not a manifest: name a folder that generate wrote")
    require_readable(contents.get("format_version", FORMAT_VERSION), FORMAT_VERSION, path)
    try:
        return Manifest.model_validate(contents)
    except ValidationError as error:
        raise validation_error(error, path) from None


def checksums(folder: Path) -> dict[str, str]:
    """The checksum of every file within the folder, other than the manifest."""
    return {
        name: file_digest(folder / name) for name in list_files(folder) if name != MANIFEST_NAME
    }


def verify(folder: Path, manifest: Manifest, names: Iterable[str]) -> None:
    """Raise an InputError unless these files are as they were written."""
    for name in dict.fromkeys(file_of(Path(name)).as_posix() for name in names):
        path = folder / name
        if not path.is_file():
            problem = f"is missing, though {MANIFEST_NAME} lists it"
        elif file_digest(path) != manifest.checksums.get(name):
            problem = f"is damaged or was changed, as its checksum is not that in {MANIFEST_NAME}"
        else:
            continue
        raise InputError(f"{path} {problem}: copy or generate the data again")
