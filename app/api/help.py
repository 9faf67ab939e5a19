"""The help of the arguments that several public functions share."""

import re
from collections.abc import Callable
from textwrap import TextWrapper
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])

_SHARED = {
    "data": "A generated folder, competition files, a BIDS folder or a study file; a MOABB data "
    'set, as an object or as in "moabb:BNCI2014_004:1-3"; a preset\'s name, a twin, or what '
    "`generate` returns; or data in memory: MNE's ``Raw`` or ``Epochs``, or ``(X, y, sfreq)`` "
    "with X of (trials, channels, samples). Several of those make a list that is left out in "
    'turn, ``{"train": ..., "test": ...}``, or a mapping from subjects\' names to any of these.',
    "scenario": "A preset's name, a scenario file, a twin, or a dict with a scenario's tables.",
    "pipelines": 'Names, "file.py:function", estimators or functions that make them, in a list or '
    "by name in a mapping. By default those of the paradigm.",
    "split": '"predefined", "within-session", "cross-session" or "cross-subject".',
    "classes": 'For data in memory: the events that count, as a list or as in ``{"T1": "left"}``.',
    "window": "For data in memory: the seconds after each cue to decode, as (start, end).",
    "set": 'Changes to the scenario\'s keys, as in ``{"rhythm.erd": 0.3}``.',
    "seed": "The same seed gives the same data.",
    "subjects": "How many subjects. By default all.",
    "subject": "The subject's name. By default the first.",
    "recording": "The recording whose protocol is followed. By default the first for training.",
    "prior": "The population that twins of left against right hand borrow a weak effect from: "
    "True for the shipped one, a file, or False for none.",
    "unit": 'That of the file\'s numbers, such as "uV", where it lacks or misstates it.',
    "sfreq": "The true rate in Hz, where the file lacks or misstates it.",
    "channels": 'The names of all the file\'s channels, with "-" for one to leave out.',
    "signal": "Which of a MAT file's variables or an XDF file's streams is the EEG.",
    "jobs": "Worker processes, of which -1 is one for each core.",
    "scheduler": "The address of a Dask cluster, whose workers then do the work.",
    "timeout": "Seconds after which a pipeline's work on one fold counts as failed.",
    "overwrite": "Whether earlier output may be replaced.",
    "progress": "Called with what is being done, and how many pieces are finished of how many.",
}


def with_shared_help(function: Function) -> Function:
    """A line "{seed, set}" in the docstring becomes the entries of those arguments."""

    def entries(line: re.Match[str]) -> str:
        wrapper = TextWrapper(96, line[1] + "    ", line[1] + "    ")
        names = line[2].split(", ")
        return "\n".join(f"{line[1]}{name}\n{wrapper.fill(_SHARED[name])}" for name in names)

    function.__doc__ = re.sub(r"^( *)\{([\w, ]+)\}$", entries, function.__doc__ or "", flags=re.M)
    return function
