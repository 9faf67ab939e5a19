"""Each public function's help names all its arguments, and its example runs."""

import doctest
import inspect
import re
import typing

import pytest

import eegtwin

FUNCTIONS = [name for name in eegtwin.__all__ if name.islower()]
DESCRIBED = [*FUNCTIONS, "BandPass", "Decoder", "Filter", "SimulatedUser"]


@pytest.mark.parametrize("name", DESCRIBED)
def test_every_argument_is_described(name):
    thing = getattr(eegtwin, name)
    section = inspect.getdoc(thing).partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    heads = re.findall(r"^\*?(\w[\w, ]*)", section, re.MULTILINE)
    described = {each.strip() for head in heads for each in head.split(",")}
    assert described == set(inspect.signature(thing).parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_type_hints_resolve(name):
    assert "return" in typing.get_type_hints(getattr(eegtwin, name))


@pytest.mark.slow
@pytest.mark.parametrize("name", DESCRIBED)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(eegtwin, name))
    example = doctest.DocTestParser().get_doctest(text, {"eegtwin": eegtwin}, name, None, 0)
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0
