"""Which components make sense on ECoG and MEG. Those that are not named here suit all sensors."""

from eegtwin.core.errors import InputError
from eegtwin.forward.sensors.base import Modality, Sensors
from eegtwin.simulator.component import Component

_FROM_REST_SPECTRA = {"background", "drift"}
_FROM_OUTSIDE = {"blinks", "eye_movements", "eye_rolling", "gaze", "muscle", "heartbeat"}
_OF_THE_CAP = {"sweat", "movement", "cap_shift", "dry_electrodes", "fatigue"}
_OF_ELECTRODES = {"mains", "pops", "noisy_channels", "bridged_channels", "clipping", "quantisation"}

_SCALP_ONLY = _FROM_REST_SPECTRA | _FROM_OUTSIDE | _OF_THE_CAP
_UNSUITED = {"EEG": set(), "ECoG": _SCALP_ONLY, "MEG": _SCALP_ONLY | _OF_ELECTRODES}


def suits(kind: str, modality: Modality) -> bool:
    return kind not in _UNSUITED[modality]


def require_suited(name: str, component: Component, sensors: Sensors) -> None:
    """Refuse a component that has no model for these sensors, unless it was fitted to them."""
    kind = component.kind
    has_pattern = any(getattr(component, key, None) for key in ("pattern", "patterns"))
    is_fitted = sensors.as_recorded and (has_pattern or kind in _FROM_REST_SPECTRA)
    if is_fitted or suits(kind, sensors.modality):
        return
    modelled = "scalp EEG" if kind in _SCALP_ONLY else "electrodes"
    fix = "use cortical_noise" if kind in _FROM_REST_SPECTRA else "remove it"
    raise InputError(f"{name} is modelled for {modelled}, not for {sensors.modality}: {fix}")
