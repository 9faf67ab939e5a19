"""What a reader made of a file."""

from dataclasses import dataclass, field

from eegtwin.formats.recording import Recording, Trials


@dataclass(eq=False)
class Found:
    """``signal`` may hold NaN, and its channels of kind "stim" are yet to become events.

    ``volts`` is the size of the unit that the file or its layout gives its EEG. Without one, it is
    None, and the samples are the file's own numbers. ``notes`` say what was understood, and
    ``doubts`` what looks wrong, each with its fix. ``is_named`` is whether the reader has already
    used the channel names that the user stated. ``is_foreign`` is False for a competition's layout
    and eegtwin's own, whose every sample and trial counts as it is.
    """

    signal: Recording | Trials
    format: str
    volts: float | None = 1.0
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    is_named: bool = False
    is_foreign: bool = True
