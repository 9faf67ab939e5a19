"""Draws docs/images/paradigms.png: each class's mean signal in the first subject of each preset."""

from functools import lru_cache
from pathlib import Path

from PIL import Image

import eegtwin
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.report.figures.responses import View, measure_responses, plot_responses
from eegtwin.evaluate.report.figures.style import (
    FONT_SIZE,
    add_axes,
    add_title,
    colours_for,
    new_figure,
)

SLOW, GAMMA = PARADIGMS["slow-potentials"].views
# The preset, the channel, what is averaged, and over which seconds unless the view says.
SHOWN = (
    ("graz-2003", "FC3-CP3", View(band=(8, 13)), (-2, 6)),
    ("wadsworth-cursor", "C3", View(band=(10, 15)), (-1, 4.5)),
    ("slow-potentials", "A1-Cz", SLOW, (0, 5.5)),
    ("slow-potentials", "CCP3-Cz", GAMMA, (0, 5.5)),
    ("slow-potentials-ib", "A1-Cz", SLOW, (0, 6.5)),
    ("self-paced", "C3", *PARADIGMS["self-paced"].views, (-0.62, -0.12)),
    ("self-paced-2001", "C3", *PARADIGMS["self-paced"].views, (-1.62, -0.11)),
    ("p300-speller", "Cz", *PARADIGMS["p300-speller"].views, None),
    ("auditory", "FC4", *PARADIGMS["auditory"].views, None),
    ("meg-wrist", "LC23", *PARADIGMS["meg-wrist"].views, (-0.4, 0.6)),
    ("ecog-fingers", "G27", *PARADIGMS["ecog-fingers"].views, None),
    ("ecog-fingers", "G38", *PARADIGMS["ecog-fingers"].views, None),
)
COLUMNS = 3


@lru_cache(1)
def training_recording(preset):
    return eegtwin.generate(preset).recording()


def draw(axes, preset, channel, view, span):
    responses = measure_responses([training_recording(preset)], span, view, [channel])
    colours = colours_for(responses.courses)
    plot_responses([axes], responses, colours)
    band = ", {:g}-{:g} Hz".format(*view.band) if view.band else ""
    add_title(axes, f"{preset}: {responses.channels[0]}{band}")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.25 * (high - low))
    style = {"fontsize": FONT_SIZE - 1.5, "handlelength": 0.8, "handletextpad": 0.3}
    lines, place = axes.lines[-len(colours) :], {"loc": "upper center", "borderaxespad": 0}
    axes.legend(lines, colours, ncols=5, frameon=False, columnspacing=0.7, **style, **place)


def main():
    rows = len(SHOWN) // COLUMNS
    figure = new_figure(2.35 * rows, 11.5)
    panes = add_axes(figure, rows, COLUMNS, left=0.7, column_gap=0.23, row_gap=0.5)
    for axes, shown in zip(panes, SHOWN, strict=True):
        draw(axes, *shown)
    path = Path(__file__).parent / "images" / "paradigms.png"
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(96).save(path, optimize=True)


if __name__ == "__main__":
    main()
