"""One person's background EEG with open and closed eyes, and the file that holds it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import h5netcdf
import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.formats.files.header_validation import require_whole
from eegtwin.forward.sensors.sites import site_pair
from eegtwin.simulator.background.fluctuations import Fluctuations
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum, hermitian_root

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
SHIPPED_FOLDER = Path(__file__).parents[1] / "data"

_FINEST_STEP = 2.0**-14


@dataclass(frozen=True, eq=False)
class RestSpectra:
    """Cross-spectra on ``channels``, and how they wander. The two states may be one object."""

    channels: Channels
    eyes_open: CrossSpectrum
    eyes_closed: CrossSpectrum
    fluctuations: Fluctuations | None = None

    @property
    def located(self) -> np.ndarray:
        return located_electrodes(self.channels)

    def to_xarray(self, step: float = _FINEST_STEP) -> "xr.Dataset":
        """The stored form, in which the root of the coherency is rounded to ``step``.

        Rounding a root, unlike the matrix, keeps it positive semi-definite.
        """
        import xarray as xr

        states = {"eyes_open": self.eyes_open}
        if self.eyes_closed is not self.eyes_open:
            states["eyes_closed"] = self.eyes_closed
        power = np.array([state.power for state in states.values()])
        amplitude = np.sqrt(np.maximum(power, np.finfo(float).tiny))
        matrices = np.array([state.matrices for state in states.values()])
        root = hermitian_root(matrices / amplitude[..., :, None] / amplitude[..., None, :])
        dims = ("state", "frequency", "channel")
        about_root = "real plus imaginary part of the Hermitian square root of the coherency"
        dataset = xr.Dataset(
            {
                "power": (dims, power.astype(np.float32), {"units": "V^2/Hz"}),
                "coherency_root": ((*dims, "other"), root.real + root.imag, {"about": about_root}),
                "position": (("channel", "xyz"), self.channels.positions, {"units": "m"}),
                "kind": ("channel", list(self.channels.kinds)),
            },
            coords={
                "state": list(states),
                "frequency": ("frequency", self.eyes_open.frequencies, {"units": "Hz"}),
                "channel": list(self.channels.names),
            },
            attrs={"format_version": FORMAT_VERSION, "reference": self.channels.reference},
        )
        dataset.coherency_root.encoding = {
            "dtype": "int16",
            "scale_factor": step,
            "_FillValue": np.iinfo(np.int16).min,
            "zlib": True,
            "shuffle": True,
            "chunksizes": root.shape,
        }
        return dataset.assign(self.fluctuations.to_xarray()) if self.fluctuations else dataset


def located_electrodes(channels: Channels) -> np.ndarray:
    """Which channels are single EEG electrodes at known sites."""
    single = [
        kind == "eeg" and not site_pair(name)
        for name, kind in zip(channels.names, channels.kinds, strict=True)
    ]
    return np.isfinite(channels.positions).all(axis=1) & single


def read_rest_spectra(path: Path) -> RestSpectra:
    """Read a file that holds `RestSpectra.to_xarray`. xarray itself would slow every start."""
    if not path.is_file():
        raise InputError(f"there is no twin or background file {path}: check the path")
    status = path.stat()
    return _read(path.resolve(), (status.st_mtime_ns, status.st_size))


@contextmanager
def open_fitted(path: Path) -> Iterator[h5netcdf.File]:
    """A twin or a background file. Whatever is found missing in the block counts as damage."""
    require_whole(path)
    try:
        with h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
            version = int(file.attrs["format_version"])
            if version > FORMAT_VERSION:
                raise InputError(f"{path} has format version {version}: upgrade eegtwin to read it")
            yield file
    except (OSError, KeyError) as error:
        raise InputError(
            f"{path} is damaged, or is no twin or background: give a file that 'fit' wrote"
        ) from error


@lru_cache(maxsize=4)
def _read(path: Path, stamp: tuple[int, int]) -> RestSpectra:
    """``stamp`` is there to pass the cache by when the file is written again."""
    with open_fitted(path) as file:
        names = tuple(map(str, file["channel"][:]))
        kinds = tuple(map(str, file["kind"][:])) if "kind" in file else ("eeg",) * len(names)
        channels = Channels(names, kinds, file["position"][:], file.attrs.get("reference", ""))
        frequencies, amplitude = file["frequency"][:], np.sqrt(file["power"][:].astype(float))
        packed = file["coherency_root"][:] * file["coherency_root"].attrs["scale_factor"]
        fluctuations = Fluctuations.read(file) if "spread" in file else None
    mirrored = packed.swapaxes(-1, -2)
    root = (packed + mirrored + 1j * (packed - mirrored)) / 2
    root *= (amplitude / np.maximum(np.linalg.norm(root, axis=-1), _FINEST_STEP))[..., None]
    states = [CrossSpectrum(frequencies, each) for each in root @ root.conj().swapaxes(-1, -2)]
    return RestSpectra(channels, states[0], states[-1], fluctuations)
