"""The preset continuous in memory, or its peer: as many normal numbers from one core.

python benchmarks/in_memory.py eegtwin|numpy SECONDS SFREQ
"""

import sys

_CHANNELS = 59

if __name__ == "__main__":
    who, seconds, sfreq = sys.argv[1], *map(int, sys.argv[2:])
    if who == "numpy":
        import numpy as np

        np.random.default_rng(0).standard_normal((_CHANNELS, seconds * sfreq), np.float32)
    else:
        import eegtwin

        eegtwin.generate("continuous", set={"duration": seconds, "sfreq": sfreq}).recording()
