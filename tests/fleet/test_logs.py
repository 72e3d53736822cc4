import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from survnet import Fleet, SurvnetError

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
READINGS = pd.DataFrame({"id": "P1", "at": [10, 30, 60, 90], "heat": [1.0, 2, 3, 4]})
LOG = pd.DataFrame(
    {
        "id": "P1",
        "at": [20, 50, 80],
        "did": ["repair", "failure", "PM"],
        "part": ["seal", "motor", None],
    }
)


def join(readings=READINGS, log=LOG, assets=None, **options):
    return Fleet.from_logs(
        readings, log, assets, **{"unit": "id", "time": "at", "action": "did"} | options
    )


def test_a_case_worked_by_hand():
    fleet = join(observed_until=100)
    assert fleet.to_frame().fillna(-1).to_numpy().tolist() == [
        ["P1", 0, 10, False, -1],
        ["P1", 10, 20, True, 1],
        ["P1", 20, 30, False, 1],
        ["P1", 30, 50, True, 2],
        ["P1 #2", 0, 10, False, -1],
        ["P1 #2", 10, 30, False, 3],
        ["P1 #3", 0, 10, False, -1],
        ["P1 #3", 10, 20, False, 4],
    ]
    assert (fleet.retired.tolist(), set(fleet.assets)) == ([True, True, False], {"P1"})


def test_one_mode_counts_and_the_others_censor():
    seal = join(mode="part", failure_mode="seal")
    assert (seal.stop[seal.event].tolist(), seal.n_units) == ([20], 3)


def test_the_last_reading_governs_the_forecast_although_observation_ends_with_it():
    fleet = join()
    assert (fleet.covariates["heat"][-1], fleet.stop[-1]) == (4, pytest.approx(10))


def test_dates_an_asset_table_and_a_log_that_began_late():
    readings = pd.DataFrame({"id": ["a"], "at": ["2024-01-05"], "heat": [7]})
    log = pd.DataFrame({"id": ["a", "b"], "at": ["2024-01-21", "2024-01-16"]})
    assets = pd.DataFrame(
        {
            "id": list("abc"),
            "in": "2024-01-01",
            "out": [None, "2024-01-16", None],
            "make": list("xyx"),
        }
    )
    options = {"installed": "in", "removed": "out", "observed_from": "2024-01-11"}
    fleet = join(readings, log, assets, action=None, observed_until="2024-01-31", **options)
    assert fleet.to_frame()[["unit", "start", "stop", "event", "make"]].to_numpy().tolist() == [
        ["a", 10, 20, True, "x"],
        ["a #2", 0, 10, False, "x"],
        ["b", 10, 15, True, "y"],
        ["c", 10, 30, False, "x"],
    ]
    assert fleet.covariates["heat"][0] == 7


MOMENTS = st.tuples(st.sampled_from("abc"), st.integers(1, 12))


@settings(max_examples=70)
@given(
    st.lists(MOMENTS, min_size=1, max_size=12, unique=True),
    st.lists(st.tuples(MOMENTS, st.sampled_from(["failure", "repair", "pm", "note"])), max_size=8),
)
def test_the_join_equals_a_walk_hour_by_hour(taken, entries):
    readings = pd.DataFrame(taken, columns=["id", "at"]).assign(
        heat=np.arange(len(taken), dtype=float)
    )
    log = pd.DataFrame([(*moment, did) for moment, did in entries], columns=["id", "at", "did"])
    fleet, wanted = join(readings, log, observed_until=13), []
    for asset in sorted({*readings["id"], *log["id"]}):
        age, heat = 0, -1
        for hour in range(1, 14):
            done = [did for moment, did in entries if moment == (asset, hour)]
            wanted.append((asset, age + 1, heat, done.count("failure") + done.count("repair")))
            heat = taken.index((asset, hour)) if (asset, hour) in taken else heat
            age, heat = (0, -1) if {"failure", "pm"} & set(done) else (age + 1, heat)
    got = []
    for row in (
        fleet.to_frame().assign(asset=fleet.assets[fleet.codes]).fillna({"heat": -1}).itertuples()
    ):
        got += [
            [row.asset, age + 1, row.heat, 0] for age in range(round(row.start), round(row.stop))
        ]
        got[-1][3] += row.event
    assert list(map(tuple, got)) == wanted


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"log": LOG.assign(did="greased")}, "'greased'.*ignored_codes"),
        ({"log": LOG.assign(id="p-01")}, "spell it alike"),
        ({"installed": 25}, "row 0.*not after the installation"),
        ({"readings": READINGS.assign(at=10)}, "another, different reading"),
        ({"mode": "part", "failure_mode": "seel"}, "Did you mean 'seal'"),
        ({"event": "did"}, "no option 'event'"),
        ({"assets": pd.DataFrame({"id": ["P1", "P1"]})}, "listed twice"),
        (
            {"assets": pd.DataFrame({"id": ["P1"], "out": [40]}), "removed": "out"},
            "after the removal",
        ),
    ],
)
def test_mistakes_are_explained(changes, message):
    with pytest.raises(SurvnetError, match=message):
        join(**changes)
