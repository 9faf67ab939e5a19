"""Virtual people, the population that they come from, and twins that borrow from it."""

import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import eegtwin
from eegtwin import InputError
from eegtwin.evaluate.sensorimotor import sensorimotor_measures
from eegtwin.scenarios.assembly import assemble, record
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.twins.fitting import write_twin
from eegtwin.simulator.population.population import read_population

MOTOR = ["FC3", "FCz", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CPz", "CP4", "Fpz"]
SMALL = {"sensors.channels": MOTOR, "sfreq": 100}
RHYTHM_ALONE = dict.fromkeys(["gaze", "blinks", "eye_movements", "muscle", "evoked"], False)


def people(count, **keys):
    scenario = load_scenario("imagery", {f"population.{k}": v for k, v in keys.items()})
    return map(scenario.person, range(count))


def shape(spectra):
    covariance = spectra.eyes_open.covariance(8, 30)
    return np.log(np.linalg.eigvalsh(covariance / np.trace(covariance))[-40:]), covariance.ravel()


def test_imagery_has_physionets_cap_and_trials():
    data = eegtwin.generate("imagery")
    train, test = (assemble(data.scenario, 0, name) for name in ("train", "test"))
    assert (len(train.sensors.names), train.sfreq) == (64, 160)
    assert (len(train.timeline.cues), len(test.timeline.cues)) == (60, 30)


def test_everyone_is_new_and_keeps_who_they_are():
    found = [(each.anatomy, shape(each.background)[1], each.sources) for each in people(14)]
    alike = np.corrcoef([covariance for _, covariance, _ in found])
    assert alike[np.triu_indices(14, 1)].max() < 0.9999
    assert len({anatomy["skull_ratio"] for anatomy, *_ in found}) > 10
    assert len({len(sources.side) for *_, sources in found}) > 2
    donors = read_population("physionet").sources.place
    for *_, sources in found:
        assert np.abs(sources.place[:, None] - donors).max(axis=2).min() > 0.01
    assert next(people(1)).anatomy == found[0][0]


def test_skill_selects_and_spread_scales():
    def effect(**keys):
        return np.mean(
            [each.sources.lateral[each.sources.is_core].mean() for each in people(12, **keys)]
        )

    def differences(spread):
        return np.std([each.anatomy["head_size"] for each in people(12, spread=spread)])

    assert effect(skill=0.1) == 0
    assert 0.05 < effect(skill=0.55) < effect(skill=0.95) < effect(skill=0.95, practice=2)
    assert differences(0) == 0 < differences(0.5) == pytest.approx(differences(1) / 2, rel=0.1)


def test_both_keys_can_be_swept_and_skill_shows_in_the_score():
    vary = {"population.skill": [0.05, 0.97], "population.spread": [0.5]}
    changes = SMALL | RHYTHM_ALONE
    results = eegtwin.stress("imagery", vary=vary, set=changes, subjects=3, pipelines="tangent-lr")
    poor, good = results.score.sel(metric="accuracy").mean("subject").to_numpy().ravel()
    assert poor < 0.67 < 0.8 < good


@pytest.mark.parametrize("preset", ["imagery", "berlin", "graz-2a"])
def test_without_erd_no_rhythm_knows_the_class(simulate, share, preset):
    changes = {"rhythm.erd": 0, "duration": 300, "sensors.channels": ["C3", "Cz", "C4"]}
    first, second = (
        share(simulate(preset, changes | {"classes": classes}), "rhythm")
        for classes in (["left", "right"], ["foot", "left"])
    )
    assert first.any()
    assert np.array_equal(first, second)


def test_a_key_of_a_source_prevails_over_the_persons():
    changes = {"rhythm.sources.left_hand_area.depth_mm": 44, "rhythm.sources.left_beta": False}
    scenario = load_scenario("imagery", changes | {"rhythm.sources.right_beta.gain": 0})
    sources = scenario.components["rhythm"].of_person(scenario.person(0)).sources
    assert {each.depth_mm for name, each in sources.items() if "left_hand" in name} == {44}
    assert {each.gain for name, each in sources.items() if "right_beta" in name} == {0}
    assert not any("left_beta" in name for name in sources)


def test_a_scenario_in_full_gives_the_same_people(tmp_path):
    (tmp_path / "full.toml").write_text(eegtwin.show("imagery", set=SMALL), encoding="utf-8")
    ours, again = eegtwin.generate("imagery", set=SMALL), eegtwin.generate(tmp_path / "full.toml")
    assert np.array_equal(ours.recording("c", "test").data, again.recording("c", "test").data)


def test_keys_that_presets_once_stated_can_still_be_removed():
    changes = {"background.amplitude_uv": False, "rhythm.missed": False}
    assert load_scenario("berlin", changes) == load_scenario("berlin")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population": False}, "comes from a population, and there is none"),
        ({"mains.amplitude_uv": "population"}, "has no value for it"),
        ({"population.source": "nobody.nc"}, "no population file"),
        ({"population.skill": [0.5, 2]}, "from 0 to 1"),
    ],
)
def test_what_a_population_cannot_give_is_refused(simulate, changes, message):
    with pytest.raises(InputError, match=message):
        simulate("imagery", changes)


def test_a_donor_who_is_left_out_leaves_no_row():
    whole = read_population("physionet")
    less = whole.without(["S007"])
    assert "S007" not in less.donors
    assert less.backgrounds.separation.max() < whole.backgrounds.separation.max()
    assert len(less.sources.donor) == np.sum(whole.sources.donor != whole.donors.index("S007"))
    assert set(less.sources.donor) == set(range(11))


def test_a_population_is_fitted_to_a_cohort_and_gives_people_like_it(tmp_path):
    plain = {"population.skill": 0.95, "population.spread": 0.3, "rhythm.frequency": 12.5}
    cohort = eegtwin.generate("imagery", subjects=3, set=SMALL | RHYTHM_ALONE | plain)
    fitted = eegtwin.fit(cohort, tmp_path, population=True)
    assert "Virtual people" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with xr.open_dataset(fitted.population) as file:
        assert file.sizes["person"] == 3
    drawn = eegtwin.generate("imagery", set=SMALL | {"population.source": str(fitted.population)})
    found = [sensorimotor_measures([drawn.recording(name)], (0.5, 3.5)) for name in "abcde"]
    assert np.median([each["peak_hz"] for each in found]) == pytest.approx(12.5, abs=1.2)
    assert np.mean([each["mu_erd_db"] for each in found]) > 0.7
    with pytest.raises(InputError, match="3 people or more"):
        eegtwin.fit(eegtwin.generate("imagery", subjects=2), tmp_path / "few", population=True)


def test_the_prior_gives_shuffled_labels_an_effect_and_says_that_it_is_its_own(tmp_path):
    scenario = load_scenario("imagery", SMALL | RHYTHM_ALONE | {"population.skill": 0.9})
    real = record(scenario, 0, "test")
    names = iter(np.resize(["left", "right", "right", "left"], len(real.cues)).tolist())
    events = [e._replace(name=next(names)) if e in real.cues else e for e in real.events]
    shuffled = [replace(real, events=tuple(events))]
    plain, helped = (
        write_twin(tmp_path / f"{prior}.nc", shuffled, (0.5, 3.5), subject="x", prior=prior)
        for prior in (None, "physionet")
    )

    def difference(twin):
        sources = twin.components["rhythm"].sources.values()
        return max(np.abs(np.subtract(*each.response.values())).max() for each in sources)

    assert difference(plain) == 0 < difference(helped)
    assert "prior" not in plain.description
    assert re.search(r"The other 100 % is the prior's.*no finding", helped.description)
