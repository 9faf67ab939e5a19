"""From the ways in which a user names methods to pipelines and cleaners."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any, TypeAlias, TypeVar

from sklearn.base import BaseEstimator

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.hashing import digest
from eegtwin.evaluate.cleaners.catalogue import BASELINES, CLEANERS, Cleaner
from eegtwin.evaluate.cleaners.first_step import Cleaned
from eegtwin.evaluate.pipelines.catalogue import DEFAULT_PIPELINES, PIPELINES
from eegtwin.evaluate.pipelines.entry import Method, Pipeline
from eegtwin.evaluate.pipelines.networks.training import is_module
from eegtwin.evaluate.plugins.adapters import (
    FACTS,
    SIZES,
    OwnCleaner,
    is_estimator,
    needed_arguments,
)
from eegtwin.evaluate.plugins.classifier import OwnClassifier, wants_recorded_rate
from eegtwin.evaluate.plugins.decoder import Decoder
from eegtwin.evaluate.plugins.files import REFERENCE, load_object
from eegtwin.evaluate.plugins.packing import Packed

Methods: TypeAlias = Any
"""One method, a list of them, or a mapping from names to them.

A method is a built-in name, "file.py:name", an estimator, or a function that makes one. A cleaner
goes before a pipeline as "cleaner+pipeline", or as a pair (cleaner, pipeline) in a list or mapping.
"""

Kind = TypeVar("Kind", Pipeline, Cleaner)

_LEAST_TRUSTED_LAST = ("built-in", "object", "file")
_ADDRESS = re.compile(r" at 0x\w+")
_CLEANER_FIRST = re.compile(r"([\w-]+|.+?\.py:\w+)\s*\+\s*(.+)", re.IGNORECASE)


def resolve_pipelines(specs: Methods = None) -> dict[str, Pipeline]:
    """The pipelines by name, ready for any worker process. None gives the default ones."""
    return _by_name(DEFAULT_PIPELINES if specs is None else specs, _pipeline, "pipeline")


def resolve_cleaners(specs: Methods = None) -> dict[str, Cleaner]:
    """The cleaners by name, ready for any worker process. None gives the plain ones."""
    return _by_name(list(BASELINES) if specs is None else specs, _cleaner, "cleaner")


def needs_isolation(methods: Mapping[str, Method]) -> bool:
    """Whether one comes from a file, whose code must not take the command down with it."""
    return any(method.origin == "file" for method in methods.values())


def by_rate(pipelines: Mapping[str, Pipeline]) -> Iterator[tuple[bool, dict[str, Pipeline]]]:
    """Those that get the usual rate, and then those that keep the recorded one, if any."""
    for keeps_rate in (False, True):
        if own := {name: each for name, each in pipelines.items() if each.keeps_rate == keeps_rate}:
            yield keeps_rate, own


def describe_pipelines(pipelines: Mapping[str, Pipeline]) -> dict[str, tuple[str, list[bool]]]:
    """The coordinates that results have along their dimension "pipeline"."""
    flags = [each.uses_unlabelled_test for each in pipelines.values()]
    offline = [bool(each.offline) for each in pipelines.values()]
    return {"uses_unlabelled_test": ("pipeline", flags), "offline": ("pipeline", offline)}


def _is_same(first: Any, second: Any) -> bool:
    return first is second or (isinstance(first, str | PurePath) and first == second)


def _by_name(
    specs: Methods, resolve: Callable[[Any], tuple[str, Kind]], what: str
) -> dict[str, Kind]:
    found: dict[str, Kind] = {}
    if isinstance(specs, Mapping):
        found = {str(name): resolve(spec)[1] for name, spec in specs.items()}
    else:
        is_one = (
            isinstance(specs, str)
            or is_estimator(specs)
            or is_module(specs)
            or not hasattr(specs, "__iter__")
        )
        spec_of: dict[str, Any] = {}
        for spec in [specs] if is_one else specs:
            name, method = resolve(spec)
            unique, copy = name, 1
            while unique in found and not _is_same(spec_of[unique], spec):
                copy += 1
                unique = f"{name}-{copy}"
            found[unique], spec_of[unique] = method, spec
    if not found:
        raise InputError(f"no {what} is named: choose from 'eegtwin list {what}s'")
    for method in found.values():
        if method.check:
            method.check()
    return found


def _pipeline(spec: Any) -> tuple[str, Pipeline]:
    if isinstance(spec, Pipeline):
        return "pipeline", spec
    if isinstance(spec, str) and spec in PIPELINES:
        return spec, PIPELINES[spec]
    if pair := _cleaner_and_rest(spec):
        (first, cleaner), (rest, pipeline) = _cleaner(pair[0]), _pipeline(pair[1])
        return f"{first}+{rest}", behind(cleaner, pipeline)
    name, description, source = _own(spec, "pipeline", PIPELINES)
    content = source.open()
    model = content.model if isinstance(content, Decoder) else content
    is_maker = isinstance(model, type) or not (
        hasattr(model, "predict") or is_module(model) or is_estimator(model)
    )
    if is_maker and (needed := needed_arguments(model)):
        raise InputError(
            f"{name} needs the argument '{needed[0]}': give a function that returns an estimator, "
            f"and takes at most {', '.join((*FACTS, *SIZES))}"
        )
    return name, Pipeline(
        description,
        partial(OwnClassifier, source),
        keeps_rate=wants_recorded_rate(content),
        **_about(source),
    )


def behind(cleaner: Cleaner, pipeline: Pipeline) -> Pipeline:
    """The pipeline, on what the cleaner leaves."""
    if pipeline.offline and not cleaner.offline:
        raise InputError(f"{pipeline.offline[0]} cleans whole recordings: put it first")
    return replace(
        pipeline,
        description=f"{cleaner.description}. Then: {pipeline.description}",
        build=pipeline.build
        if cleaner.offline
        else partial(Cleaned, cleaner.build, pipeline.build),
        uses_unlabelled_test=pipeline.uses_unlabelled_test or bool(cleaner.offline),
        offline=(cleaner.identity,) * bool(cleaner.offline) + pipeline.offline,
        origin=max(cleaner.origin, pipeline.origin, key=_LEAST_TRUSTED_LAST.index),
        identity=f"{cleaner.identity}+{pipeline.identity}",
        check=cleaner.check or pipeline.check,
    )


def require_causal(pipelines: Mapping[str, Pipeline], what: str) -> None:
    for name, pipeline in pipelines.items():
        if pipeline.offline:
            raise InputError(
                f"{name} is offline, as {pipeline.offline[0]} looks ahead in a whole recording, so "
                f"it cannot {what}: choose another cleaner"
            )


def _cleaner(spec: Any) -> tuple[str, Cleaner]:
    if isinstance(spec, Cleaner):
        return "cleaner", spec
    if isinstance(spec, str) and spec in CLEANERS:
        return spec, CLEANERS[spec]
    name, description, source = _own(spec, "cleaner", CLEANERS)
    return name, Cleaner(description, partial(OwnCleaner, source), **_about(source))


def _cleaner_and_rest(spec: Any) -> tuple[Any, ...] | None:
    if isinstance(spec, tuple) and len(spec) == 2:
        return spec
    if not isinstance(spec, str):
        return None
    whole = REFERENCE.fullmatch(spec)
    is_one_file = whole and Path(whole["file"]).is_file()  # whose path holds a plus sign
    match = None if is_one_file else _CLEANER_FIRST.fullmatch(spec)
    return match.groups() if match else None


def _own(spec: Any, what: str, built_in: Mapping[str, object]) -> tuple[str, str, Packed]:
    """The name, the description and the code of a user's method."""
    if not isinstance(spec, str | PurePath):
        name, source = _name_of(spec), Packed(spec)
    elif match := REFERENCE.fullmatch(str(spec)):
        name = f"{Path(match['file']).name}:{match['name']}"
        source = load_object(match["file"], match["name"])
    elif str(spec).lower().rstrip(":").endswith(".py"):
        raise InputError(
            f"{spec} is a whole file: name the {what} in it, as in FILE.py:make_{what}"
        )
    elif spec in CLEANERS:
        raise InputError(f"{spec} is a cleaner: put it before a pipeline, as in {spec}+csp-lda")
    else:
        raise unknown_name(what, str(spec), built_in)
    content = None if spec is None else source.open()
    if not (is_estimator(content) or callable(content) or isinstance(content, Decoder)):
        raise InputError(f"{name} is no {what}: give an estimator, or a function that makes one")
    text = content.__doc__ if inspect.isfunction(content) else None
    return name, (text or f"Your own {what}").strip().partition("\n")[0].rstrip("."), source


def _about(source: Packed) -> dict[str, Any]:
    """The identity is a function's own code, or an estimator's parameters."""
    content = source.open()
    if inspect.isfunction(content):
        cells = [cell.cell_contents for cell in content.__closure__ or ()]
        facts = content.__code__.co_code, content.__code__.co_consts, content.__defaults__, cells
        text = repr((content.__qualname__, facts))
    else:
        text = repr((content, content.get_params() if _has_parameters(content) else None))
    identity = digest(_ADDRESS.sub("", text))
    return {"origin": "file" if source.is_from_file else "object", "identity": identity}


def _has_parameters(content: object) -> bool:
    return is_estimator(content) and isinstance(content, BaseEstimator)


def _name_of(method: Any) -> str:
    method = method.model if isinstance(method, Decoder) else method
    if steps := getattr(method, "named_steps", None):
        return "-".join(steps)
    return str(getattr(method, "__name__", type(method).__name__)).strip("<>")
