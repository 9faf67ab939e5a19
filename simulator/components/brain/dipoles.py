"""Where a brain source is, and the scalp pattern that follows."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from eegtwin.core.errors import InputError
from eegtwin.core.units import MILLIMETRE
from eegtwin.forward.heads.base import Head
from eegtwin.forward.heads.ecog import Cortex, Grid
from eegtwin.forward.heads.surface import tangents
from eegtwin.forward.sensors.sites import canonical_name, locate, site_position
from eegtwin.simulator.component import Context
from eegtwin.simulator.patterns import Pattern, dipole_level, pattern_on_sensors
from eegtwin.simulator.settings import Settings
from eegtwin.simulator.signals import Source

_MIDLINE = 0.006

_Offset = Annotated[float, Field(ge=-80, le=80)]


class Dipole(Settings):
    """A dipole, radial unless tilted, or a source of which only the pattern is known."""

    site: str | None = None
    """The 10-05 site that it lies under."""
    pattern: Pattern | None = None
    """In place of a site, its weight in each channel."""
    depth_mm: float = Field(30.0, ge=10, le=80)
    """Its depth below the scalp."""
    cortex_depth_mm: float | None = Field(None, ge=2, le=40)
    """Under an ECoG grid, its depth below the brain's surface, in place of depth_mm."""
    offset_mm: tuple[_Offset, _Offset] = (0.0, 0.0)
    """How far it lies from the site: to the right as seen from outside, and towards the nose."""
    jitter_mm: float = Field(0.0, ge=0, le=20)
    """Each subject's dipole lies up to this far to the side of the site."""
    tilt_deg: float = Field(0.0, ge=-90, le=90)
    """How far it leans from the radial direction towards the nose, as in the wall of a sulcus."""
    azimuth_deg: float = Field(0.0, ge=-180, le=180)
    """Turns that lean away from the nose, clockwise as seen from outside."""

    @field_validator("site")
    @classmethod
    def _known_site(cls, site: str | None) -> str | None:
        if site is not None and np.isnan(locate([site])).any():
            raise ValueError("give a 10-05 site, such as C3")
        return site and canonical_name(site)

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.site is None) == (not self.pattern) and (self.site or self.needs_place):
            raise ValueError("give either a site or a pattern")
        return self

    @property
    def needs_place(self) -> bool:
        return True

    @property
    def side(self) -> int:
        """-1 in the left hemisphere, 1 in the right, 0 on the midline."""
        weights = self.pattern or {}
        across = locate([self.site or max(weights, key=lambda name: abs(weights[name]))])[0, 0]
        return int(np.sign(across)) if abs(across) > _MIDLINE else 0

    def place(self, name: str, amplitude: float, context: Context) -> Source:
        """This subject's dipole, with the moment that gives ``amplitude`` in volts (see levels)."""
        if self.site is None:
            return Source(name, amplitude * pattern_on_sensors(self.pattern or {}, context))
        if context.sensors.modality == "MEG" and not self.tilt_deg:
            raise InputError(
                f"source {name} of {context.component} is radial, which MEG cannot see: "
                "give it a tilt_deg, such as 90"
            )
        position, orientation = self._position(self.site, name, context)
        if self.tilt_deg:
            tilt, azimuth = np.radians([self.tilt_deg, self.azimuth_deg])
            towards = np.array([np.sin(azimuth), np.cos(azimuth)]) @ tangents(orientation)
            orientation = np.cos(tilt) * orientation + np.sin(tilt) * towards
        pattern = context.head.lead_field(context.sensors, position[None])[:, 0] @ orientation
        level = dipole_level(context.head, context.sensors, position, orientation)
        return Source(name, pattern * amplitude / level, position, orientation)

    def _position(self, site: str, name: str, context: Context) -> tuple[np.ndarray, np.ndarray]:
        """The position and the radial direction."""
        sensors, offset = context.sensors, np.array(self.offset_mm) * MILLIMETRE
        surface: Head | Cortex
        if self.cortex_depth_mm is None:
            worn = dict(zip(sensors.electrodes, sensors.electrode_positions, strict=True))
            surface, depth = context.head, self.depth_mm
            spot, normal = surface.below(worn.get(site, site_position(site)), 0.0)
            if offset.any():
                spot, normal = surface.below(spot + offset @ tangents(normal), 0.0)
        elif isinstance(sensors.pickup, Grid):
            surface, depth = sensors.pickup.cortex, self.cortex_depth_mm
            spot, normal = surface.below(surface.walk(site_position(site), offset[None])[0], 0.0)
        else:
            raise InputError(
                f"source {name} of {context.component} has cortex_depth_mm, which needs an ECoG "
                "grid: give depth_mm, its depth below the scalp"
            )
        random = context.subject_random.generator("jitter", name)
        sideways = np.cross(normal, random.standard_normal(3))
        distance = self.jitter_mm * MILLIMETRE * np.sqrt(random.random())
        moved = spot + distance * sideways / np.linalg.norm(sideways)
        return surface.below(moved, depth * MILLIMETRE)
