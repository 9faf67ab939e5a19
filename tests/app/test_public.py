"""Releases keep what public.txt lists. A new name gets a line there, and no line ever goes."""

import dataclasses
import inspect
import re
from pathlib import Path

import typer

import eegtwin
from eegtwin.cli import cli
from eegtwin.commands.listing import Catalogue, descriptions_of
from eegtwin.core.recording import Channels, Event, Recording, Trials
from eegtwin.evaluate.workflows.audit.audit import Audit
from eegtwin.evaluate.workflows.audit.causality import Causality
from eegtwin.evaluate.workflows.audit.reliance import Reliance
from eegtwin.evaluate.workflows.compare.summary import Comparison
from eegtwin.evaluate.workflows.fit import Fitted
from eegtwin.evaluate.workflows.score.leaderboard import Leaderboard, Standing
from eegtwin.evaluate.workflows.score.score import Score
from eegtwin.formats.inspection import Contents, Summary
from eegtwin.scenarios.on_demand.batches import Batches
from eegtwin.scenarios.on_demand.playback import Sent
from eegtwin.scenarios.synthetic import SyntheticData

# All their fields are public, and are the keys of --json where a command has it.
RESULTS = (
    *(Audit, Causality, Reliance, Comparison, Fitted, Leaderboard, Standing, Score),
    *(Contents, Summary, Sent, Channels),
)
MEMBERS = {
    Audit: "passed",
    Batches: "classes channel_names sfreq shape fresh_subject shard",
    Comparison: "plot",
    Event: "onset duration name",
    Recording: "data sfreq channels events cues classes to_mne to_xarray plot",
    SyntheticData: "subjects path recording trials xy to_moabb",
    Trials: "data labels sfreq tmin channels to_mne to_xarray plot",
    eegtwin.Component: "start",
    eegtwin.Context: "sfreq times sensors timeline random subject_random",
    eegtwin.Signal: "block",
    eegtwin.SimulatedUser: "sfreq channels classes intend read calibration",
}
MADE_BY_USERS = ("BandPass", "Filter", "SimulatedUser")


def parameters(name, function):
    """Each with its place if it may be given by place, and with "=" if it may be left out."""
    own = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(own, 1):
        where = "" if each.kind is each.KEYWORD_ONLY else f"{place}:"
        yield f"{name}({where}{each.name}{'' if each.default is each.empty else '='})"


def python_names():
    for name in eegtwin.__all__:
        thing = getattr(eegtwin, name)
        yield f"eegtwin.{name}"
        if inspect.isfunction(thing) or name in MADE_BY_USERS:
            yield from parameters(f"eegtwin.{name}", thing)
    for kind in RESULTS:
        yield from (f"{kind.__name__}.{field.name}" for field in dataclasses.fields(kind))
    for kind, names in MEMBERS.items():
        fields = {name for base in kind.__mro__ for name in inspect.get_annotations(base)}
        for name in set(names.split()) & {*fields, *dir(kind)}:
            yield f"{kind.__name__}.{name}"
            if inspect.isfunction(member := getattr(kind, name, None)):
                yield from parameters(f"{kind.__name__}.{name}", member)


def commands_and_flags():
    group = typer.main.get_command(cli)
    for name, command in {"eegtwin": group, **group.commands}.items():
        yield f"$ {name}"
        for place, each in enumerate(command.params, 1):
            is_flag = each.opts[0].startswith("-")
            for word in each.opts if is_flag else [f"argument {place}"]:
                yield f"$ {name} {word}{' (required)' * each.required}"


def listed_names():
    """The components are left to `scenario_keys`, since other tests define their own."""
    for catalogue in set(Catalogue) - {Catalogue.components}:
        yield from (f"list {catalogue} {name}" for name in descriptions_of(catalogue))


def scenario_keys():
    """From the manual's page, which another test holds equal to the schema."""
    page = (Path(__file__).parents[2] / "docs" / "scenario-keys.md").read_text("utf-8")
    for title, body in re.findall(r"^#+ (.*)\n((?:(?!#).*\n)*)", page, re.MULTILINE):
        table = f"scenario {title.strip('`')}"
        yield from [table] * title.startswith("`")
        yield from (f"{table} {key}" for key in re.findall(r"^\| `(\w+)`", body, re.MULTILINE))


def offered_names():
    return {*python_names(), *commands_and_flags(), *listed_names(), *scenario_keys()}


def test_the_public_names_parameters_flags_and_keys_are_those_promised():
    promised = set(Path(__file__).with_name("public.txt").read_text("utf-8").splitlines())
    offered = offered_names()
    assert sorted(promised - offered) == [], "users rely on these: bring them back"
    assert sorted(offered - promised) == [], "these are lasting promises: add them to public.txt"
