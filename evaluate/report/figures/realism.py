"""The measures of realism as a table and as figures, from what `join_realism` returns."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eegtwin.evaluate.report.figures.style import (
    FAINT,
    REAL,
    TWIN,
    add_axes,
    add_legend,
    label_width,
    new_figure,
)
from eegtwin.evaluate.report.page import (
    Cell,
    NotDrawableError,
    Panel,
    Row,
    Table,
    format_number,
    make_panel,
)

_SIZE = (2.9, 4.1)
_SHOWN_UNITS = {"V": ("µV²", 120), "T": ("fT²", 300), "T/m": ("(fT/cm)²", 260)}


def realism_table(table: xr.Dataset, label: str = "twin") -> Table:
    """A row for each subject."""
    spread = table["power_spread"].mean("band")
    columns = {
        "Detector AUC": table["detector_auc"],
        "Spectrum error (dB)": table["spectrum_error"],
        "Coherence error": table["coherence_error"],
        "Power spread, real": spread.sel(origin="real"),
        f"Power spread, {label}": spread.sel(origin="twin"),
        "Kurtosis, real": table["kurtosis"].sel(origin="real"),
        f"Kurtosis, {label}": table["kurtosis"].sel(origin="twin"),
    }
    rows = [
        Row(name, [Cell(format_number(float(each[index]), 2)) for each in columns.values()])
        for index, name in enumerate(table["subject"].to_numpy())
    ]
    mean = Row("Mean", [Cell(format_number(float(each.mean()), 2)) for each in columns.values()])
    return Table(["Subject", *columns], rows, [mean] if len(rows) > 1 else [])


def realism_panels(table: xr.Dataset, label: str = "twin") -> list[Panel]:
    mean = table[["spectrum", "power_spread", "importance"]].mean("subject", keep_attrs=True)
    return [
        make_panel("Mean spectrum", partial(_draw_spectrum, mean["spectrum"], label)),
        make_panel("Spread of band power", partial(_draw_spread, mean["power_spread"], label)),
        make_panel("What the detector goes by", partial(_draw_importance, mean["importance"])),
    ]


def _draw_spectrum(spectrum: xr.DataArray, label: str) -> tuple[Figure, str]:
    figure = new_figure(*_SIZE)
    (axes,) = add_axes(figure)
    unit, offset = _SHOWN_UNITS[spectrum.attrs["units"].split()[-1].removesuffix("2/Hz")]
    for origin, colour, width in (("real", REAL, 2.4), ("twin", TWIN, 1.4)):
        level = spectrum.sel(origin=origin) + offset
        axes.plot(spectrum["frequency"], level, color=colour, linewidth=width)
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {unit}/Hz)", xlim=(0, None))
    add_legend(figure, {"real": REAL, label: TWIN})
    return figure, "The level of the training recordings, as the mean over channels and subjects."


def _draw_spread(spread: xr.DataArray, label: str) -> tuple[Figure, str]:
    figure = new_figure(*_SIZE)
    (axes,) = add_axes(figure)
    places = np.arange(spread.sizes["band"])
    for origin, colour, shift in (("real", REAL, -0.18), ("twin", TWIN, 0.18)):
        axes.bar(places + shift, spread.sel(origin=origin), 0.32, color=colour)
    axes.set_xticks(places, [_short(name) for name in spread["band"].to_numpy()])
    axes.set(xlabel="Band (Hz)", ylabel="Standard deviation of ln power")
    add_legend(figure, {"real": REAL, label: TWIN})
    return figure, (
        "How much a channel's power varies between windows. In those of 2 s, steady Gaussian "
        "noise gives about 0.5 in the lowest band and 0.2 in the highest, and more in shorter ones."
    )


def _draw_importance(importance: xr.DataArray) -> tuple[Figure, str]:
    if importance.isnull().all():
        raise NotDrawableError("the detector needs more than 30 s of training data")
    figure = new_figure(*_SIZE)
    names = [name.replace("-", "\N{EN DASH}") for name in importance["feature"].to_numpy()]
    (axes,) = add_axes(figure, left=label_width(names))
    axes.barh(names, 100 * importance, 0.6, color=FAINT)
    axes.set(xlabel="Importance (%)", ylim=(len(names) - 0.5, -0.5))
    axes.tick_params(axis="y", length=0)
    return figure, (
        "Each feature's share in the forest's decisions, summed over channels. "
        "A long bar shows where the two still differ."
    )


def _short(name: str) -> str:
    return name.removesuffix(" Hz").replace("-", "\N{EN DASH}")
