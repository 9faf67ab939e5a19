"""The channels, or mixtures of channels, that show what the eyes do."""

import numpy as np

from eegtwin.core.recording import Channels
from eegtwin.forward.sensors.sites import standard_sites

_BESIDE_THE_EYES = (("Fp1", "AF7", "F7"), ("Fp2", "AF8", "F8"))
_NEAR = 0.035


def eye_signals(channels: Channels) -> tuple[str, list[dict[str, float]]]:
    """What shows the eyes, in words and as signals, each a weight for some channels' names."""
    named = list(zip(channels.names, channels.kinds, channels.positions, strict=True))
    if eog := [{name: 1.0} for name, kind, _ in named if kind == "eog"]:
        return "the EOG channels", eog
    sides = []
    for sites in _BESIDE_THE_EYES:
        places = np.array([standard_sites()[site] for site in sites])
        side = [
            name
            for name, kind, position in named
            if kind == "eeg" and np.linalg.norm(places - position, axis=1).min() < _NEAR
        ]
        sides.append(side)
    left, right = (
        [name for name in own if name not in other] for own, other in (sides, sides[::-1])
    )
    front = list(dict.fromkeys(sides[0] + sides[1]))
    signals = [dict.fromkeys(front, 1 / len(front))] if front else []
    if left and right:
        signals.append(dict.fromkeys(left, 1 / len(left)) | dict.fromkeys(right, -1 / len(right)))
    return "slow frontal activity", signals
