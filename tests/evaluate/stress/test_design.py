import numpy as np
import pytest

import eegtwin
from eegtwin.core.errors import InputError
from eegtwin.evaluate.splitters import SPLITTERS
from eegtwin.evaluate.workflows.stress.design import battery, grid, parse_vary
from eegtwin.evaluate.workflows.stress.levels import RealLevels, SyntheticLevels
from eegtwin.formats.reading import open_dataset


def test_values_are_numbers_words_lists_and_tables():
    texts = ["a.b = 0, 2.5", "c=sphere,false", "d=[0.5,2],[C3, C4]", 'e={x=1,y=2},"p,q"']
    assert parse_vary(texts) == {
        "a.b": [0, 2.5],
        "c": ["sphere", False],
        "d": [[0.5, 2], ["C3", "C4"]],
        "e": [{"x": 1, "y": 2}, "p,q"],
    }


@pytest.mark.parametrize("text", ["rate", "rate=", "=1,2", "rate=1,,2", "rate=1,", "rate=[1,2"])
def test_an_unreadable_vary_is_refused(text):
    with pytest.raises(InputError, match="write KEY=V1,V2"):
        parse_vary([text])


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"a": [1, 1.0]}, "twice"),
        ({"a": []}, "one or more"),
        ({"a": "word"}, "one or more"),
        ({"a": 3}, "one or more"),
        ({"subjects": [1, 2]}, "--subjects"),
        ({"a": range(200), "b": range(200)}, "40000 levels"),
    ],
)
def test_a_senseless_grid_is_refused(vary, message):
    with pytest.raises(InputError, match=message):
        grid(vary)


def test_a_grid_has_every_combination_at_its_place():
    design = grid({"a": np.arange(3), "b": [[1, 2], False]})
    assert design.coordinates == {"a": [0, 1, 2], "b": ["[1, 2]", "false"]}
    assert len(design.levels) == 6
    assert {level.place: level.changes for level in design.levels}[2, 0] == {"a": 2, "b": [1, 2]}


def test_real_recordings_get_only_the_disturbances_that_they_can(tmp_path):
    eegtwin.generate("continuous", tmp_path, set={"duration": 20, "sensors.channels": ["C3"]})
    real, synthetic, meg = (
        set(
            battery(kind(source, {}, SPLITTERS["predefined"], None).stressors()).coordinates[
                "disturbance"
            ]
        )
        for kind, source in (
            (RealLevels, open_dataset(tmp_path)),
            (SyntheticLevels, "berlin"),
            (SyntheticLevels, "meg-wrist"),
        )
    )
    assert "Dropped samples" in meg
    assert "Blinks" not in meg
    assert "Blinks" in real
    assert "Fading ERD" in synthetic - real
