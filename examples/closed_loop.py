"""A closed loop of your own: a user raises a bar to a mark through a hand-made decoder.

python closed_loop.py
"""

import numpy as np
from scipy.signal import periodogram

import eegtwin

user = eegtwin.SimulatedUser("berlin", subject="b", set={"rhythm.amplitude_uv": 4})
names, step = user.channels.names, round(user.sfreq / 4)


def mu_power(window):
    """Log power at 9-13 Hz over the right hand's area: C3 less its neighbours."""
    around = [names.index(name) for name in ("FC3", "C5", "C1", "CP3")]
    frequencies, power = periodogram(window[names.index("C3")] - window[around].mean(0), user.sfreq)
    return np.log(power[(frequencies >= 9) & (frequencies <= 13)].sum())


at_rest = np.mean([mu_power(user.read(4 * step)) for _ in range(30)])
window, bar = user.read(4 * step), 0.0
for tick in range(1, 81):
    user.intend("right" if bar < 1 else None)  # The user watches the bar, and rests at the mark.
    window = np.hstack([window[:, step:], user.read(step)])
    bar += 0.05 * (at_rest - mu_power(window))
    if tick % 8 == 0:
        print(f"{tick / 4:4.0f} s  bar {bar:5.2f}  {'#' * round(30 * bar)}")
