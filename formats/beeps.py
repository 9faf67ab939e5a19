"""The events of concurrent streams of beeps.

A cue is named after the stream that is attended, and lasts while the streams play. Each beat of the
stream "left" is an event "left_beep" or "left_deviant". Beside a beep that is to be counted lies an
event "left_target". All streams play in every trial, so none of these gives the answer away.
"""

BEEP, DEVIANT, TARGET = "beep", "deviant", "target"


def beat_name(stream: str, kind: str) -> str:
    return f"{stream}_{kind}"
