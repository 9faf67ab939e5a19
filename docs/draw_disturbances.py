"""Draws docs/images/disturbances.png: each disturbance on the berlin preset."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from eegtwin.evaluate.report.figures.scalp import plot_scalp
from eegtwin.evaluate.report.figures.style import FAINT, INK, MUTED, TWIN
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.loading import load_scenario

# Each kind's changes, and the seconds that are shown.
SHOWN = {
    "blinks": ({}, 3),
    "eye_movements": ({"amplitude_uv": 80}, 4),
    "eye_rolling": ({}, 4),
    "gaze": ({"amplitude_uv": 50}, 20),
    "muscle": ({"amplitude_uv": 100}, 3),
    "heartbeat": ({"amplitude_uv": 30}, 3),
    "mains": ({}, 0.6),
    "pops": ({}, 3),
    "noisy_channels": ({}, 3),
    "flat_channels": ({}, 3),
    "bridged_channels": ({}, 1),
    "sweat": ({}, 30),
    "movement": ({}, 4),
    "cap_shift": ({"distance_mm": 20, "direction_deg": 90}, 1),
    "clipping": ({"percent": 15}, 3),
    "quantisation": ({"step_uv": 20}, 1),
    "dropped_samples": ({"duration": 0.4}, 2),
    "dry_electrodes": ({}, 20),
    "fatigue": ({"amplitude_uv": 12}, 3),
    "peak_drift": ({"shift_hz": 2}, 1.5),
    "fading_erd": ({"share": 0.9}, 4),
    "day_change": ({"gain_db": 3}, 1),
}
LEFT_OUT = ("blinks", "eye_movements", "fast_drift", "slow_drift", "amplifier")
PLAIN = {"duration": 120, "sfreq": 160, **dict.fromkeys(LEFT_OUT, False)}
RHYTHM_ALONE = ("peak_drift", "fading_erd")
COLUMNS = 3


def draw(kind, traces, scalp):
    """The channel that changes most, before and after, and the change's RMS on the scalp."""
    changes, seconds = SHOWN[kind]
    base = {**PLAIN, "background": False} if kind in RHYTHM_ALONE else PLAIN
    before, simulation = (
        assemble(load_scenario("berlin", each), 0, "train")
        for each in (base, {**base, kind: changes})
    )
    plain, disturbed = (each.stream().load().data * 1e6 for each in (before, simulation))
    change = disturbed - plain
    size = np.sqrt(np.mean(change**2, axis=1))
    row, length = size.argmax(), round(seconds * simulation.sfreq)
    start = np.convolve(change[row] ** 2, np.hanning(length), "valid").argmax()
    times = np.arange(length) / simulation.sfreq
    traces.plot(times, plain[row, start : start + length], color=FAINT, linewidth=0.7)
    traces.plot(times, disturbed[row, start : start + length], color=TWIN, linewidth=0.7)
    traces.set_title(f"{kind} at {simulation.sensors.names[row]}", loc="left", size=10, color=INK)
    traces.set_xlim(0, seconds)
    traces.spines[["top", "right"]].set_visible(False)
    traces.tick_params(labelsize=7, colors=MUTED, length=2)
    plot_scalp(scalp, simulation.sensors.positions, size, "Blues", (0, size.max()), "")
    scalp.child_axes[0].remove()


def main():
    rows = -(-len(SHOWN) // COLUMNS)
    figure = Figure(figsize=(11, 1.25 * rows), layout="constrained")
    grid = figure.add_gridspec(rows, 2 * COLUMNS, width_ratios=[3, 1] * COLUMNS)
    for place, kind in enumerate(SHOWN):
        draw(kind, *(figure.add_subplot(grid[2 * place + side]) for side in (0, 1)))
    key = figure.add_subplot(grid[-1, -4:])
    key.set_axis_off()
    legend = (
        "Microvolts against seconds, without (grey) and with the disturbance (blue),\n"
        "where it is largest. The maps show the RMS of the change, from 0 (white).\n"
        "peak_drift and fading_erd are shown without the background."
    )
    key.text(0.02, 0.5, legend, va="center", size=10, color=MUTED)
    path = Path(__file__).parent / "images" / "disturbances.png"
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(96).save(path, optimize=True)


if __name__ == "__main__":
    main()
