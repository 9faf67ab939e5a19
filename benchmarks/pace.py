"""Prints the tables of docs/performance.md: the pace of a live stream, and trials a second."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np
from measure import EEGTWIN, machine

import eegtwin

# Before liblsl is loaded here or in a sender: its defaults are multicast and broadcast.
os.environ["LSLAPICFG"] = str(Path(__file__).resolve().parents[1] / "examples" / "lsl_api.cfg")

SECONDS, SFREQ, CHUNK = 60, 1000, 20
CHANGES = {"sfreq": SFREQ, "duration": SECONDS + 30}
_PATIENCE = 60
_PROBE = "from mne_lsl.lsl import StreamInfo; StreamInfo('probe', '', 1, 0, 'float32', '')"
_PLAYER = f"""
import sys, time
from mne_lsl.player import PlayerLSL
player = PlayerLSL(sys.argv[1], chunk_size={CHUNK}, name=sys.argv[2]).start()
time.sleep({SECONDS + _PATIENCE})
"""
BATCHES = {
    "`berlin`, 59 channels at 100 Hz": ("berlin", {}),
    "The same with a fresh subject for each batch": ("berlin", {"fresh_subject_every": 1}),
    "`graz-2a`, 22 channels at 250 Hz": ("graz-2a", {}),
    "`graz-2b`, 3 channels at 250 Hz": ("graz-2b", {}),
}


def require_loopback() -> None:
    log = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, text=True).stderr
    if f"Configuration loaded from {os.environ['LSLAPICFG']}" not in log or "default" in log:
        sys.exit(f"liblsl did not take the loopback configuration:\n{log}")


def arrivals(sender: tuple[object, ...], name: str) -> np.ndarray:
    """When a client got each chunk of one minute, by its own clock."""
    from mne_lsl.lsl import StreamInlet, resolve_streams

    with subprocess.Popen(list(map(str, sender)), stdout=subprocess.DEVNULL) as process:
        try:
            (found,) = resolve_streams(_PATIENCE, name=name)
            inlet, times = StreamInlet(found), []
            inlet.pull_sample(_PATIENCE)  # Unlike open_stream, this lets no samples pile up.
            inlet.pull_chunk(_PATIENCE, CHUNK - 1)
            for _ in range(SECONDS * SFREQ // CHUNK + 1):
                if len(inlet.pull_chunk(_PATIENCE, CHUNK)[1]) < CHUNK:
                    raise RuntimeError(f"{name} ended early")
                times.append(time.perf_counter())
            inlet.close_stream()
        finally:
            process.kill()
    return np.array(times)


def pace(times: np.ndarray) -> str:
    """Lateness counts from the most punctual chunk."""
    due = np.arange(len(times)) * CHUNK / SFREQ
    error = 100 * (due[-1] / (times[-1] - times[0]) - 1)
    late = 1e3 * (times - due - (times - due).min())
    return f"{error:+.3f} % | " + " | ".join(
        f"{each:.1f} ms" for each in np.percentile(late, [50, 99, 100])
    )


def trials_a_second(scenario: str, options: dict[str, int]) -> float:
    """Of processor time, after the first batch."""
    loop = iter(eegtwin.batches(scenario, 64, **options))
    next(loop)
    start = time.process_time()
    return sum(len(y) for _, y in islice(loop, 10)) / (time.process_time() - start)


if __name__ == "__main__":
    require_loopback()
    print(f"{machine()}\n\n| Sender | Pace | Late: median | 99 % | Worst |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        eegtwin.generate("continuous", Path(folder) / "data", set=CHANGES)
        (file,) = (Path(folder) / "data").glob("*_raw.fif")
        name = f"pace-{os.getpid()}"
        options = [f"--set={key}={value}" for key, value in CHANGES.items()]
        ours = (*EEGTWIN, "stream", "continuous", "--name", name, "--chunk", CHUNK / SFREQ)
        print(f"| `eegtwin stream` | {pace(arrivals((*ours, *options), name))} |", flush=True)
        peer = (sys.executable, "-c", _PLAYER, file, f"{name}-peer")
        print(f"| Peer: MNE-LSL's player | {pace(arrivals(peer, f'{name}-peer'))} |", flush=True)
    print("\n| Batches of 64 | Trials a second |\n|---|---|")
    for title, work in BATCHES.items():
        print(f"| {title} | {trials_a_second(*work):.0f} |", flush=True)
