"""The measures of realism as small labelled tables, for results files and reports."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from eegtwin.evaluate.comparison.realism import (
    NothingSharedError,
    excess_kurtosis,
    measure_realism,
    power_spread,
)
from eegtwin.formats.recording import Recording, Trials
from eegtwin.forward.sensors import si_unit

_FREQUENCIES = np.arange(1.0, 46.0)
_SINGLE_NUMBERS = ("spectrum_error", "coherence_error", "detector_auc")


def tabulate_realism(
    real: Sequence[Recording | Trials], twin: Sequence[Recording | Trials], seed: int = 0
) -> xr.Dataset | None:
    """None where the two have no channel in common. ``spectrum`` is the channels' mean level."""
    try:
        found = measure_realism(real, twin, seed)
    except NothingSharedError:
        return None
    both, unit = (found.real, found.twin), si_unit(real[0].channels.kinds)
    levels = [10 * np.log10(each.spectrum + 1e-60).mean(axis=0) for each in both]
    spectra = [
        np.interp(_FREQUENCIES, each.frequencies, level, right=np.nan)
        for each, level in zip(both, levels, strict=True)
    ]
    return xr.Dataset(
        {
            "spectrum_error": ((), found.spectrum_error, {"units": "dB"}),
            "coherence_error": found.coherence_error,
            "detector_auc": found.detection.auc,
            "spectrum": (("origin", "frequency"), spectra, {"units": f"dB re 1 {unit}2/Hz"}),
            "power_spread": (("origin", "band"), [power_spread(each) for each in both]),
            "kurtosis": ("origin", [excess_kurtosis(each) for each in both]),
            "importance": ("feature", found.detection.importances.sum(axis=0)),
        },
        coords={
            "origin": ["real", "twin"],
            "frequency": ("frequency", _FREQUENCIES, {"units": "Hz"}),
            "band": list(found.real.feature_names[:-2]),
            "feature": list(found.real.feature_names),
        },
    )


def join_realism(subjects: Mapping[str, Sequence[xr.Dataset]]) -> xr.Dataset:
    """Each subject's mean over their tables, along the new dimension "subject"."""
    widest = max((own[0] for own in subjects.values()), key=lambda table: table.sizes["band"])
    means = [
        xr.concat([table.reindex_like(widest) for table in own], "split").mean(
            "split", keep_attrs=True
        )
        for own in subjects.values()
    ]
    return xr.concat(means, "subject").assign_coords(subject=list(subjects))


def summarise_realism(table: xr.Dataset) -> dict[str, Any]:
    """The means over subjects, as plain numbers."""
    names = [*_SINGLE_NUMBERS, "power_spread", "kurtosis", "importance"]
    mean = table[names].mean("subject")
    return {
        **{name: float(mean[name]) for name in _SINGLE_NUMBERS},
        "power_spread": {
            origin: mean["power_spread"].sel(origin=origin).to_series().to_dict()
            for origin in ("real", "twin")
        },
        "kurtosis": mean["kurtosis"].to_series().to_dict(),
        "importance": mean["importance"].to_series().to_dict(),
    }
