"""The command `list`."""

from enum import StrEnum

from eegtwin.commands.console import print_json, print_table
from eegtwin.commands.options import AsJson, Load, loaded


class Catalogue(StrEnum):
    scenarios = "scenarios"
    pipelines = "pipelines"
    cleaners = "cleaners"
    components = "components"
    formats = "formats"


def list_names(what: Catalogue, load: Load = None, as_json: AsJson = False) -> None:
    """List scenarios, pipelines, cleaners, components or formats."""
    with loaded(load):
        descriptions = descriptions_of(what)
    if as_json:
        print_json([{"name": name, "description": text} for name, text in descriptions.items()])
    else:
        print_table(descriptions.items())


def descriptions_of(what: Catalogue) -> dict[str, str]:
    if what == "scenarios":
        from eegtwin.scenarios.loading import load_scenario, presets

        return {name: load_scenario(name).description for name in presets()}
    if what == "pipelines":
        from eegtwin.evaluate.pipelines.catalogue import PIPELINES

        return {name: pipeline.description for name, pipeline in PIPELINES.items()}
    if what == "cleaners":
        from eegtwin.evaluate.cleaners.catalogue import CLEANERS

        return {name: cleaner.description for name, cleaner in CLEANERS.items()}
    if what == "components":
        from eegtwin.scenarios.describe import summary
        from eegtwin.simulator.components.catalogue import component_kinds

        return {kind: summary(component) for kind, component in component_kinds().items()}
    from eegtwin.formats.registry import LAYOUTS

    return {name: layout.description for name, layout in LAYOUTS.items()}
