"""The command `stream`."""

import math
from contextlib import suppress
from typing import Annotated

from typer import Option

from eegtwin.api.on_demand import CHUNK_SECONDS, STREAM_NAME, playback
from eegtwin.commands.console import note
from eegtwin.commands.options import Changes, Load, Scenario, Seed, loaded, parsed_changes


def stream(
    scenario: Scenario,
    subject: Annotated[str | None, Option(metavar="S", help="By default the first.")] = None,
    recording: Annotated[
        str | None, Option(metavar="R", help="By default the first for training.")
    ] = None,
    name: Annotated[str, Option("--name", metavar="NAME", help="The stream's name.")] = STREAM_NAME,
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="By default, as long as the recording.")
    ] = None,
    endless: Annotated[
        bool, Option("--endless", help="Go on with new recordings until Ctrl-C.")
    ] = False,
    chunk: Annotated[
        float, Option(metavar="SECONDS", help="How much is sent at once.")
    ] = CHUNK_SECONDS,
    unit: Annotated[str, Option(metavar="V|uV", help="Most clients expect uV.")] = "V",
    wait: Annotated[bool, Option("--wait", help="Start when a client has connected.")] = False,
    changes: Changes = None,
    seed: Seed = None,
    load: Load = None,
) -> None:
    """Send a scenario or a twin in real time over Lab Streaming Layer."""
    with loaded(load):
        changed = parsed_changes(changes)
        live = playback(
            scenario, subject, recording, name, duration, endless, chunk, seed, changed, unit
        )
        signal = live.first
        seconds = live.n_samples / signal.sfreq
        with suppress(KeyboardInterrupt):
            note(
                f"Streaming '{name}' and '{name}-markers': {len(signal.channels)} channels at "
                f"{signal.sfreq:g} Hz, {'endless' if math.isinf(seconds) else f'{seconds:g} s'}"
                f"{', once a client connects' * wait}. Ctrl-C stops."
            )
            live.play(wait)
    print(live.sent)
