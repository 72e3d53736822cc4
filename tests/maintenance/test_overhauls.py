"""Advice for machines that are repaired, on SIMULATED plants."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from bench_advice import ask, one_plant
from random_plants import RandomPlant

import survnet
from survnet.maintenance import AgeReplacement, Terms, compare_policies, demand, recommend, replay
from tests.helpers import rows

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
PLAIN = {"law": "Weibull 3", "types": 1, "usage": False, "practice": "none", "repair": "minimal"}
PLAIN |= {
    "scatter": 0,
    "change": "none",
    "window": "from new",
    "size": 30,
    "ratio": 1,
    "word": "repair",
}


@pytest.mark.parametrize(
    "traits",
    [
        {"ratio": 0.3},
        {"ratio": 3, "practice": "late", "word": "breakdown"},
        {"repair": "imperfect", "ratio": 3},
        {"practice": "late", "window": "opens late"},
    ],
    ids=str,
)
def test_the_overhaul_age_is_good_and_priced_truly(traits):
    run = one_plant(0, networks=False, **PLAIN | traits)
    assert "overhaul at an age" in run["rule"].lower().partition(".")[0]
    assert run["over_best"] < 0.08
    assert run["within_10"] == 1


def test_with_no_trend_no_overhaul_pays():
    advice, _ = ask(RandomPlant.drawn(0, **PLAIN | {"law": "exponential"}), networks=False)
    assert advice.stance == "keep"
    assert "No overhaul pays" in str(advice)


def test_an_overhaul_forestalls_the_later_repairs():
    """At 6, it leaves three failures and two overhauls in 12 units of time."""
    fleet = rows(
        *[
            (unit, a, b, b < 10)
            for unit, ages in enumerate([(2, 5, 7, 9), (4, 8)])
            for a, b in pairwise([0, *ages, 10])
        ]
    )
    lives = replay(AgeReplacement(6), fleet, Terms(1, 0, 5, 2))
    assert (lives["cost"].sum(), lives["operated"].sum()) == (3 * 2 + 2 * 5, 12)
    assert compare_policies({"at 6": lives})["cost_rate"].iloc[0] == pytest.approx(16 / 12)


def test_the_list_and_the_demand_count_repairs(tmp_path):
    """At a steady ten failures in 1,826 days, 30 machines have 60 in a year."""
    plant = RandomPlant.drawn(0, **PLAIN | {"law": "exponential"})
    fleet = survnet.read_fleet(**plant.export(tmp_path))
    model = survnet.Weibull().fit(fleet)
    assert recommend(model, fleet, 365)["expected_failures"].sum() == pytest.approx(60, rel=0.2)
    assert demand(model, fleet, period=365, periods=1)["failures"].iloc[0] == pytest.approx(
        60, rel=0.2
    )
    survnet.maintenance.adopt(model, AgeReplacement(2100), Terms(7))
    installed = pd.read_csv(tmp_path / "assets.csv", parse_dates=["installed"], index_col="asset")
    listed = recommend(model, fleet).set_index("asset")
    days = (pd.to_datetime(listed["due_date"]) - installed["installed"]).dt.days
    assert np.abs(days - 2100).max() <= 7


def test_machines_that_were_never_seen_young_do_not_show_that_no_overhaul_pays():
    advice, _ = ask(RandomPlant.drawn(2029, repair="imperfect"), networks=False)
    assert "No machine is on record before an age of 12" in str(advice)
    assert "No overhaul pays" not in str(advice)


def test_a_lone_bad_actor_leads_the_list():
    draw, records = np.random.default_rng(5), []
    for unit in range(22):
        hazards = draw.exponential(1 / 3 if unit == 7 else 1, 100).cumsum()
        ages = [age for age in 800 * np.sqrt(hazards) if age < 3200]
        records += [(unit, a, b, b < 3200) for a, b in pairwise([0, *ages, 3200])]
    fleet = rows(*records)
    advice = survnet.advise(fleet, Terms(30, 0, 9000, 2000))
    listed = recommend(advice.model, fleet).set_index("unit")["expected_failures"]
    assert listed.index[0] == 7
    assert listed[7] > 1.5 * listed.median()
