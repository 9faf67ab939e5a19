from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.catalogue import component_kinds
from eegtwin.simulator.settings import Settings, help_of_keys


def tables(base=Settings):
    for table in base.__subclasses__():
        yield from (table, *tables(table))


def test_every_key_has_its_help():
    own = [each for each in tables() if each.__module__.startswith("eegtwin.")]
    assert {Scenario, component_kinds()["rhythm"]} <= set(own)
    without = {
        f"{table.__name__}.{key}"
        for table in own
        for key, text in help_of_keys(table).items()
        if not text and not table.__name__.startswith("_")
    }
    assert without == {"Scenario.components"}  # It is no key: the tables stand at the top level.
