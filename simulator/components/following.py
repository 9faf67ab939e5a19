"""How the brain's sources follow the traces of behaviour that another component records."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from eegtwin.forward.errors import InputError, unknown_name
from eegtwin.simulator.component import Context, Course
from eegtwin.simulator.settings import Settings, Trait, between

_KNOT_RATE = 500.0


class Following(Settings):
    lead: Annotated[Trait, between(-2, 2)] = 0.05
    """Seconds by which the sources run ahead of the traces that they follow."""
    smoothing: float = Field(0.0, ge=0, le=5)
    """Seconds that the Hann window spans over which they average those traces."""

    def followed(self, tables: Sequence[Mapping[str, float]], context: Context) -> Course:
        """From times to (tables, samples): Σ weight · drive(t + lead), smoothed, for each table."""
        names = list(dict.fromkeys(name for table in tables for name in table))
        if not names:
            return lambda times: np.zeros((len(tables), len(times)))
        if not context.traces:
            raise InputError(
                f"{context.component} follows '{names[0]}', but no component records a trace: "
                "add one, such as [flexion]"
            )
        for name in set(names) - set(context.traces):
            raise unknown_name(f"trace that {context.component} follows", name, context.traces)
        drives = [context.traces[name].drive for name in names]
        weights = np.array([[table.get(name, 0.0) for name in names] for table in tables])
        lead, reach = context.trait("lead", self.lead), round(self.smoothing * _KNOT_RATE / 2)
        window = np.hanning(2 * reach + 3)[1:-1]
        window /= window.sum()

        def at(times: np.ndarray) -> np.ndarray:
            first, last = np.floor(times[[0, -1]] * _KNOT_RATE)
            knots = np.arange(first - reach, last + reach + 2) / _KNOT_RATE
            smooth = [np.convolve(drive(knots + lead), window, "valid") for drive in drives]
            inner = knots[reach : len(knots) - reach]
            return weights @ [np.interp(times, inner, each) for each in smooth]

        return at
