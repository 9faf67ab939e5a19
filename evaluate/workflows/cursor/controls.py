"""What moves the cursor: a pipeline that decodes a live user, or chance."""

from collections import deque
from dataclasses import replace

import numpy as np

from eegtwin.core.recording import Recording
from eegtwin.evaluate.tasks.decoders.continuous import (
    STATE_VALUES,
    STEP,
    Calibration,
    ContinuousDecoder,
)
from eegtwin.evaluate.workflows.cursor.user import SimulatedUser

_HISTORY = 5.0  # seconds that a pipeline is shown, of which all but its window settle its filters
_REMEMBERED_STEPS = 64
_RANDOM_DWELL = 2.0


class Decoding:
    """The continuous task's decoder, given each step's samples once they exist."""

    def __init__(
        self, user: SimulatedUser, calibration: Calibration, decoder: ContinuousDecoder
    ) -> None:
        inputs = calibration.inputs
        self._user, self._calibration, self._model = user, calibration, decoder.model
        # The gain shrinks an output to lower its squared error, which would only slow a cursor.
        self._tracker = replace(decoder.tracker, gain=1.0)
        self._stride = round(STEP * inputs.sfreq) * inputs.factor
        self.step = self._stride / user.sfreq
        self._past = user.read(round(_HISTORY * inputs.sfreq) * inputs.factor)
        self._evidence: deque[np.ndarray] = deque(maxlen=_REMEMBERED_STEPS)

    def __call__(self, direction: int) -> float:
        user = self._user
        user.intend(self._calibration.classes[direction > 0] if direction else None)
        self._past = np.hstack([self._past[:, self._stride :], user.read(self._stride)])
        past = Recording(data=self._past, channels=user.channels, sfreq=user.sfreq)
        windows = self._calibration.prepare(past).windows[-1:]
        newest = replace(windows, starts=np.array([windows.signal.data.shape[2] - windows.length]))
        self._evidence.append(self._model.evidence(newest)[0])
        return float(self._tracker.outputs(np.array(self._evidence), STATE_VALUES)[-1])


class Guessing:
    """Rests or moves either way at full speed, and draws anew every 2 s on average."""

    step = STEP

    def __init__(self, random: np.random.Generator) -> None:
        self._random, self._output = random, 0.0

    def __call__(self, direction: int) -> float:
        if self._random.random() < STEP / _RANDOM_DWELL:
            self._output = float(self._random.choice(STATE_VALUES))
        return self._output
