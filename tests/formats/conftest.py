import numpy as np
import pytest

from eegtwin.core.recording import Event, Stream
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.manifest import Manifest, ManifestSubject, checksums, write_manifest
from eegtwin.formats.registry import LAYOUTS

EVENTS = (
    Event(1.0, 4.0, "right"),
    Event(6.0, 2.0, "music"),
    Event(7.254, 1.503, "left"),
    Event(20.009, 3.2, "right"),
)


@pytest.fixture
def make_stream():
    """Seeded noise of 20 µV with three cues. The classes are not in alphabetical order."""

    def make(labels=("C3", "Cz", "C4"), sfreq=100.0, seconds=30.0, block=777, data=None, **header):
        if data is None:
            shape = len(labels), round(seconds * sfreq)
            data = 20e-6 * np.random.default_rng(0).standard_normal(shape, np.float32)
        fields = {
            "channels": channels_from_labels(labels),
            "events": EVENTS,
            "classes": ("right", "left"),
            "description": "Synthetic EEG",
        }
        return Stream(
            sfreq=sfreq,
            n_samples=data.shape[1],
            blocks=lambda: (data[:, at : at + block] for at in range(0, data.shape[1], block)),
            **fields | header,
        )

    return make


@pytest.fixture
def write(tmp_path):
    def write_one(layout, stream, *, is_test=False, subject="a", folder=tmp_path):
        folder.mkdir(exist_ok=True)
        name = "test" if is_test else "train"
        return LAYOUTS[layout].write(stream, folder, subject=subject, name=name, is_test=is_test)

    return write_one


@pytest.fixture
def generate(tmp_path, make_stream, write):
    """Write a folder with the subjects a and b, and its manifest."""

    def generate_folder(layout):
        folder = tmp_path / layout
        subjects = []
        for name in "ab":
            train, test = (
                write(layout, make_stream(), is_test=is_test, subject=name, folder=folder)
                .relative_to(folder)
                .as_posix()
                for is_test in (False, True)
            )
            subjects.append(
                ManifestSubject(name=name, classes=["right", "left"], train=[train], test=[test])
            )
        manifest = Manifest(
            generator_version="0",
            scenario={},
            seed=0,
            format=layout,
            task="continuous",
            window=(0.5, 4.0),
            subjects=subjects,
            checksums=checksums(folder),
        )
        write_manifest(folder, manifest)
        return folder

    return generate_folder
