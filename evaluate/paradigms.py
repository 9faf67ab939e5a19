"""All that the bench does differently for each kind of experiment."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from eegtwin.core.dataset import ParadigmName
from eegtwin.core.stimuli import by_flashes
from eegtwin.evaluate import views
from eegtwin.evaluate.pipelines.catalogue import DEFAULT_PIPELINES, MOTOR_IMAGERY
from eegtwin.evaluate.pipelines.paradigms import (
    auditory,
    cursor,
    ecog,
    erp,
    graz_2003,
    meg,
    self_paced,
    slow_potentials,
    speller,
    ssvep,
)
from eegtwin.evaluate.views import View
from eegtwin.scenarios.twins.fitting import Recipe
from eegtwin.scenarios.twins.speller import as_speller
from eegtwin.simulator.fitting.evoked.ssvep import fit_ssvep


@dataclass(frozen=True)
class Paradigm:
    pipelines: Collection[str]
    """The methods that are run unless others are named."""
    views: tuple[View, ...] = ()
    """The mean responses that reports show. Without any, they show the mu and beta rhythms."""
    standard: str = ""
    """The method that a new one has to beat, if that is not the first of ``pipelines``."""
    ranked: Collection[str] = ()
    """The methods whose ranking `compare` checks, if those are more than ``pipelines``."""
    without_twin: str = ""
    """Why no twin can be fitted, if none can."""
    twin: Recipe = Recipe()  # noqa: RUF009
    """Where the fit of its twin departs from the usual one."""
    window_lengths: tuple[float, ...] = ()
    """Seconds. `run` also scores these parts of the window."""
    network_band: tuple[float, float] | None = None

    @property
    def band(self) -> tuple[float, float]:
        """In Hz, what a network is given unasked."""
        if self.network_band or self.is_rhythmic:
            return self.network_band or (8.0, 32.0)
        return (0.0 if self.views[0].keeps_level else 0.5), 40.0

    @property
    def baseline(self) -> str:
        return self.standard or next(iter(self.pipelines))

    @property
    def compared(self) -> tuple[str, ...]:
        return tuple(self.ranked or self.pipelines)

    @property
    def is_rhythmic(self) -> bool:
        """Whether the classes differ in the power of the mu and beta rhythms."""
        return not self.views


PARADIGMS: Mapping[ParadigmName, Paradigm] = {
    "motor-imagery": Paradigm(DEFAULT_PIPELINES[1:], standard="csp-lda", ranked=MOTOR_IMAGERY),
    "graz-2003": Paradigm(graz_2003.PIPELINES),
    "wadsworth-cursor": Paradigm(cursor.PIPELINES),
    "evoked": Paradigm(self_paced.PIPELINES | meg.PIPELINES, (View(),)),
    "slow-potentials": Paradigm(
        slow_potentials.PIPELINES,
        # The classes have parted before the stored seconds begin.
        (View(event="trial's start", keeps_level=True), View((24, 37), "trial's start")),
    ),
    "self-paced": Paradigm(self_paced.PIPELINES, (View(event="key press"),)),
    "meg-wrist": Paradigm(meg.PIPELINES, (View(event="movement"),)),
    "p300-speller": Paradigm(
        speller.PIPELINES,
        (View(event="flash", epoching=views.at_flashes, span=(-0.1, 0.8)),),
        twin=Recipe(cued=by_flashes, restated=as_speller),
    ),
    "auditory": Paradigm(
        auditory.PIPELINES,
        (View(event="left beep", epoching=views.at_left_beeps, span=(-0.05, 0.5)),),
        without_twin="a twin has no beeps, which the auditory pipelines need: "
        "use the preset 'auditory'",
    ),
    "ecog-fingers": Paradigm(
        ecog.PIPELINES, (View((60, 200), "movement", views.at_movements, span=(-1, 3)),)
    ),
    "ssvep": Paradigm(
        ssvep.PIPELINES,
        (View(is_spectrum=True),),
        twin=Recipe(responses=fit_ssvep),
        window_lengths=(0.5, 1.0, 1.5, 2.0, 3.0, 4.0),
        network_band=(4.0, 45.0),
    ),
    "erp": Paradigm(erp.PIPELINES, (View(event="stimulus"),)),
}
