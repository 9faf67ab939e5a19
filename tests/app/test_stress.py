import subprocess
import sys

import pandas as pd
import pytest

SMALL = "continuous --set duration=160 --set sensors.channels=[C3,Cz,C4] --jobs 1 --out out"
HISS = """
import numpy as np
import eegtwin

class Noise(eegtwin.Signal):
    def __init__(self, context, volts):
        self.context, self.volts = context, volts

    def block(self, start, stop):
        noise = self.context.random.generator(start).standard_normal((3, stop - start))
        return (self.volts * {} * noise).astype(np.float32)

class Hiss(eegtwin.Component):
    kind = "hiss_of_a_sweep"
    volts: float = 0

    def start(self, context):
        return Noise(context, self.volts)
"""


@pytest.mark.slow
def test_a_users_component_is_swept_anew_by_the_same_command(tmp_path):
    def run():
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        return done.stdout, done.stderr.splitlines()[0]

    line = f"stress {SMALL} --load hiss.py --vary hiss_of_a_sweep.volts=0,1e-3 --pipelines mu-lda"
    command = [sys.executable, "-m", "eegtwin", *line.split(), "--set", "rhythm.amplitude_uv=6"]
    (tmp_path / "hiss.py").write_text(HISS.format(1))
    output, progress = run()
    assert progress.endswith(" 0/8")
    scores = pd.read_csv(tmp_path / "out/scores.csv").query("metric == 'accuracy'")
    quiet, loud = scores.sort_values("hiss_of_a_sweep.volts").score
    assert quiet > loud + 0.2
    assert output.splitlines()[1].split()[:3] == ["mu-lda", f"{quiet:.3f}", f"{loud:.3f}"]
    assert run() == (output, progress)  # Nothing proves that the component is unchanged.
    (tmp_path / "hiss.py").write_text(HISS.format(0))
    assert run()[0].splitlines()[1].split()[1:3] == [f"{quiet:.3f}"] * 2


@pytest.mark.parametrize(
    "options",
    [
        "--vary blinks.rate",
        "--vary blinks.rate=0,many",
        "--vary blinks.rate=0 --vary blinks.rate=1",
        "--vary blinks.rate=0 --pipelines nope",
        "--vary blinks.rate=0 --cleaners nope",
        "--vary blinks.rate=0 --subjects 0",
        "--vary blinks.rate=0 --jobs 0",
        "--vary blinks.rate=0 --scheduler nope://",
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(eegtwin, options, tmp_path):
    status, output, error = eegtwin(f"stress {SMALL} {options}")
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert not list(tmp_path.iterdir())
