"""The scenario's tables for the electrodes and the head."""

from functools import lru_cache
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.core.units import MILLIMETRE
from eegtwin.forward.heads.base import Head
from eegtwin.forward.heads.ecog import make_grid
from eegtwin.forward.heads.freesurfer import read_freesurfer_head
from eegtwin.forward.heads.meg import make_coils
from eegtwin.forward.heads.precomputed import read_forward_head
from eegtwin.forward.heads.realistic import USUAL_RATIOS, make_realistic_head
from eegtwin.forward.heads.spheres import make_sphere_head
from eegtwin.forward.sensors.base import Sensors, pick_channels
from eegtwin.forward.sensors.recorded import recorded_sensors
from eegtwin.forward.sensors.scalp import make_sensors
from eegtwin.simulator.background.rest_spectra import read_rest_spectra
from eegtwin.simulator.settings import Settings


class GridSettings(Settings):
    """An ECoG grid. Its contacts are G1, G2 and so on, row by row from the front left."""

    site: str
    """The 10-05 site that its middle lies under."""
    rows: int = Field(8, ge=1, le=20)
    """Contacts from front to back."""
    columns: int = Field(8, ge=1, le=20)
    """Contacts from left to right."""
    spacing_mm: float = Field(10.0, ge=3, le=30)
    """From one contact's centre to the next."""


class MegSettings(Settings):
    """MEG coils of 18 mm diameter, which lie along the scalp."""

    sites: dict[str, str] = Field(min_length=1)
    """For each channel's name, the 10-05 site that it lies over."""
    gap_mm: float = Field(25.0, ge=3, le=100)
    """From the scalp to the coil."""
    baseline_mm: float | None = Field(None, ge=10, le=200)
    """From an axial gradiometer's first coil to its second. Without it, magnetometers."""

    def __hash__(self) -> int:
        return hash((*self.sites.items(), self.gap_mm, self.baseline_mm))


class SensorSettings(Settings):
    """The electrodes."""

    montage: str | None = None
    """"berlin", one of MNE's montages, or a montage file. Without it, names are 10-05 names."""
    channels: tuple[str, ...] = ()
    """Channel names, such as "C3" or the bipolar "C3-Cz". Without them, the whole montage."""
    reference: str | tuple[str, ...] = "mastoids"
    """"average", "mastoids", "earlobes", "nasion", "nose", or electrodes to average."""
    eog: tuple[str, ...] = ()
    """Eye channels to add, such as "vEOG" and "hEOG"."""
    source: Path | None = None
    """A twin, whose channels are taken as they were recorded. channels may pick among them."""
    grid: GridSettings | None = None
    """An ECoG grid in place of scalp electrodes. channels may pick among its contacts."""
    meg: MegSettings | None = None
    """MEG coils in place of scalp electrodes. channels may pick among them."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.source and (self.montage or self.eog or self.reference != "mastoids"):
            raise ValueError("a twin's channels are as recorded: remove montage, reference and eog")
        if (self.grid or self.meg) and (self.source or self.montage or self.eog):
            raise ValueError("grid and meg replace the scalp's: remove source, montage and eog")
        if self.meg and (self.grid or self.reference != "mastoids"):
            raise ValueError("MEG has no electrodes: remove grid and reference")
        if self.grid and self.reference not in ("mastoids", "average"):
            raise ValueError('a grid is against "average", or a distant electrode: "mastoids"')
        return self


class HeadSettings(Settings):
    """The volume conductor."""

    model: Literal["realistic", "spheres", "spheres-csf", "freesurfer", "forward"] = "realistic"
    """"realistic", "spheres", "spheres-csf" (four shells), "freesurfer" or "forward"."""
    conductivities: tuple[PositiveFloat, ...] | None = None
    """Ratios from the scalp inwards. Without them, 1 : 0.02 : 1, with 5 for the fluid."""
    path: Path | None = None
    """The FreeSurfer subject's folder, or MNE's forward solution."""
    trans: Path | None = None
    """A head-to-MRI transform for the FreeSurfer subject."""

    @model_validator(mode="after")
    def _keys_fit_the_model(self) -> Self:
        if (self.path is None) == (self.model in ("freesurfer", "forward")):
            raise ValueError('the models "freesurfer" and "forward", and only they, need a path')
        if self.trans and self.model != "freesurfer":
            raise ValueError('trans goes with the model "freesurfer" only')
        if self.conductivities and self.model == "forward":
            raise ValueError("a forward solution has its own conductivities: remove the key")
        return self


def build_sensors(settings: SensorSettings) -> Sensors:
    """The same object for the same settings, so that what depends on it can be kept too."""
    if settings.source:
        return _of_twin(read_rest_spectra(settings.source).channels, settings.channels)
    return _from_names(settings)


def sensors_of(channels: Channels, rows: list[int]) -> Sensors:
    """These rows of a real recording's channels."""
    names, kinds = ([each[row] for row in rows] for each in (channels.names, channels.kinds))
    return recorded_sensors(names, kinds, channels.positions[rows], channels.reference)


@lru_cache(maxsize=4)
def _of_twin(channels: Channels, chosen: tuple[str, ...]) -> Sensors:
    names = pick_channels(chosen, channels.names, "channel of the twin")
    return sensors_of(channels, [channels.names.index(name) for name in names])


@lru_cache(maxsize=4)
def _from_names(settings: SensorSettings) -> Sensors:
    if grid := settings.grid:
        shape = grid.rows, grid.columns, grid.spacing_mm * MILLIMETRE
        average = settings.reference == "average"
        return make_grid(grid.site, *shape, settings.channels, average=average)
    if meg := settings.meg:
        baseline = meg.baseline_mm and meg.baseline_mm * MILLIMETRE
        return make_coils(meg.sites, meg.gap_mm * MILLIMETRE, baseline, settings.channels)
    return make_sensors(
        settings.channels, montage=settings.montage, reference=settings.reference, eog=settings.eog
    )


def check_equipment(sensors: SensorSettings, head: HeadSettings) -> None:
    if (sensors.grid or sensors.meg) and head.model != "realistic":
        raise InputError(
            f'head.model is "{head.model}", but ECoG and MEG sensors are fitted to the default '
            "head: remove the key"
        )


def build_head(settings: HeadSettings) -> Head:
    ratios = settings.conductivities
    if settings.path is None:
        if settings.model == "realistic":
            return make_realistic_head(ratios or USUAL_RATIOS)
        return make_sphere_head(3 if settings.model == "spheres" else 4, ratios)
    if settings.model == "forward":
        return read_forward_head(settings.path)
    return read_freesurfer_head(settings.path, ratios or USUAL_RATIOS, settings.trans)
