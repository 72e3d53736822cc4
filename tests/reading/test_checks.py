"""SIMULATED tables that were misread. Guessed, each is a question; stated, it is a doubt."""

import numpy as np
import pandas as pd
import pytest

from survnet import Fleet, SurvnetError, SurvnetWarning, read_fleet
from survnet.reading.questions.interview import Interview
from survnet.reading.sources import Inputs

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
DRAW = np.random.default_rng(0)
DATES = pd.Timestamp("2021-01-01") + pd.to_timedelta(np.sort(DRAW.permutation(700)[:40]), unit="D")
HOURS = DRAW.uniform(1, 9, 40).round(1)
YEARS = DRAW.integers(1950, 2000, 40)
IDS = [f"D{number}" for number in range(40)]
LOG = {"pump": [f"P{number % 4}" for number in range(40)], "date": DATES}
LIVES = {"all_failed": True, "covariates": []}

# By what the check says: the table, and a description that fails it.
TABLES = {
    "failed just once": (
        {"disk_id": [*IDS[:-1], "D0"], "failure_time": DATES},
        {"layout": "log", "unit": "disk_id", "time": "failure_time"},
    ),
    "as long as a stop": (
        {"began": DATES, "ended": DATES + pd.to_timedelta(HOURS, unit="h"), "length_hours": HOURS},
        {"time": "length_hours", **LIVES},
    ),
    "calendar years": ({"well": IDS, "year": YEARS}, {"time": "year", **LIVES}),
    "hardly changes": (
        {"id": np.repeat(range(8), 5), "age": np.repeat(HOURS[:8], 5)},
        {"unit": "id", "time": "age", **LIVES},
    ),
    "take turns": (
        {"node_id": "n1", "date": DATES, "what": ["begins", "ends"] * 20},
        {"layout": "log", "unit": "node_id", "time": "date"},
    ),
    "count each asset's failures": (
        {"position": IDS, "days": 100 * HOURS, "failures": np.arange(40) % 7},
        {"unit": "position", "time": "days", **LIVES},
    ),
    "only found then": (
        {"id": IDS, "installed": "2001-05-06", "inspected": DATES, "failed": np.arange(40) % 2},
        {"time": "inspected", "installed": "installed", "event": "failed"},
    ),
    "named for dates": (
        {"quantity": 900 + np.arange(12) ** 2} | {f"2024-0{month}": 3 for month in range(1, 7)},
        {"time": "quantity", **LIVES},
    ),
}


@pytest.mark.parametrize("text", TABLES)
def test_nonsense_is_not_guessed_and_is_doubted_where_stated(text):
    columns, stated = TABLES[text]
    with pytest.raises(SurvnetError, match="What is one row"):
        read_fleet(pd.DataFrame(columns))
    with pytest.warns(SurvnetWarning, match=text):
        read_fleet(pd.DataFrame(columns), **stated)


def test_a_join_that_shares_no_id():
    log, register = pd.DataFrame(LOG), pd.DataFrame({"asset_id": IDS, "make": "x"})
    with pytest.raises(SurvnetError, match="No id in 'pump'"):
        read_fleet(log, assets=register)
    with pytest.warns(SurvnetWarning, match="No id in 'pump'"):
        Fleet.from_logs(None, log, register, unit="asset_id", log_unit="pump", time="date")


def test_two_years_of_one_log_are_not_readings_and_a_log():
    log = pd.DataFrame(LOG)
    with pytest.raises(SurvnetError, match="has the columns of the"):
        read_fleet(log[:20], log=log[20:])
    assert read_fleet([log[:20], log[20:]]).n_failures == 40


def test_the_repairs_of_one_machine_are_not_the_lives_of_many():
    repairs = pd.DataFrame({"date": DATES, "work": "repair", "cost": 100 * HOURS})
    with pytest.raises(SurvnetError, match="repairs of one machine"):
        read_fleet(repairs, installed="2015-01-01")
    assert read_fleet(repairs, installed="2015-01-01", layout="log").n_units == 1


def test_a_column_that_the_length_of_the_record_fixes_is_left_out_or_doubted():
    first, length = DRAW.uniform(0, 30_000, 60), DRAW.uniform(500, 9000, 60)
    drives = pd.DataFrame(
        {
            "serial": range(60),
            "tstart": first,
            "tstop": first + length,
            "fails": np.arange(60) % 3 == 0,
        }
    ).assign(rows=(length // 24), heat=DRAW.normal(size=60))
    assert list(read_fleet(drives).covariates) == ["heat"]
    with pytest.warns(SurvnetWarning, match="'rows' may leak"):
        named = Fleet.from_frame(drives, unit="serial", start="tstart", time="tstop", event="fails")
    assert list(named.covariates) == ["rows", "heat"]


@pytest.mark.parametrize(
    ("meter", "blank"),
    [
        ([0, 10, 20, 30, 40, 0, 60, 70], [5]),
        ([0, 10, 20, 30, 0, 0, 60, 70], [4, 5]),
        ([0, 10, 20, 9999, 40, 50, 60, 70], [3]),
        ([0, 10, 20, 0, 10, 20, 30, 40], []),  # it was replaced
    ],
)
def test_a_meter_that_drops_and_comes_back(meter, blank):
    steady = 10 * np.arange(8)
    readings = pd.DataFrame(
        {
            "id": np.repeat(range(6), 8),
            "at": np.tile(np.arange(8), 6),
            "hours": [*meter, *np.tile(steady, 5)],
        }
    )
    fleet = Fleet.from_logs(readings, None, unit="id", time="at", usage="hours")
    assert np.flatnonzero(np.isnan(fleet.covariates["hours"])).tolist() == blank


def test_an_error_is_told_once():
    walls = pd.DataFrame({"pipe": None, "hours": HOURS, "failed": 1})
    with pytest.raises(SurvnetError) as error:
        Fleet.from_frame(walls, unit="pipe", time="hours", event="failed")
    assert str(error.value).count("is blank") == 1


@pytest.mark.parametrize("text", ["count each asset's failures", "named for dates"])
def test_a_command_that_names_the_time_and_the_status_is_not_asked_what_a_row_is(
    text, command, tmp_path
):
    columns, stated = TABLES[text]
    pd.DataFrame(columns).to_csv(tmp_path / "t.csv", index=False)
    code, _, said = command("inspect", tmp_path / "t.csv", "--time", stated["time"], "--all-failed")
    assert (code, text in said) == (0, True)


@pytest.mark.parametrize(
    "name", ["hours to outage", "days since last outage", "hours since inspection"]
)
def test_a_time_between_stops_or_since_a_check_is_an_age(name):
    lives = pd.DataFrame({"id": IDS, name: 100 * HOURS, "failed": np.arange(40) % 2})
    assert read_fleet(lives).stop.sum() == pytest.approx(100 * HOURS.sum())


def test_words_that_take_turns_mark_no_stops_where_the_kind_of_work_differs_within_a_pair():
    log = pd.DataFrame({"pump": "P1", "date": DATES, "fitter": ["early shift", "late shift"] * 20})
    assert read_fleet(log.assign(action=["failure", "replacement"] * 20)).n_failures == 20
    with pytest.raises(SurvnetError, match="take turns"):
        read_fleet(log.assign(action=np.repeat(["failure", "replacement"] * 10, 2)))


def test_a_check_that_the_answers_fail_by_themselves_costs_no_guess():
    log = pd.DataFrame(LOG).assign(cost=100, shift=np.repeat(["early", "late"] * 5, 4))
    log["action"] = np.repeat(["failure", "replacement"], [32, 8])
    answers = {"layout": "log", "unit": "pump", "time": "date", "action": "action"}
    reading = Interview(Inputs.of({"path": log})).reading(answers)
    assert any("take turns" in notice.text for notice in reading.notices)
    assert reading.inferred["cost"] == "cost"


@pytest.mark.parametrize("named", [[], ["--time", "hours", "--event", "failed", "--unit", "id"]])
def test_the_size_of_the_fleet_makes_no_log_of_a_table_of_lives(named, command, tmp_path):
    lives = pd.DataFrame({"id": IDS, "hours": 100 * HOURS, "failed": np.arange(40) % 2})
    lives.to_csv(tmp_path / "t.csv", index=False)
    code, _, said = command("life", tmp_path / "t.csv", "--fleet-size", 40, *named)
    assert (code, "--survivors" in said) == (2, True)


def test_an_id_that_two_sites_use_is_not_one_asset_but_one_that_moves_is():
    shared = pd.DataFrame(LOG).assign(SITEID=np.where(HOURS > 5, "north", "south"))
    with pytest.raises(SurvnetError, match=r"--unit SITEID\+pump"):
        read_fleet(shared)
    with pytest.warns(SurvnetWarning, match=r"--unit SITEID\+pump"):
        Fleet.from_logs(None, shared.set_axis([0, 1] * 20), unit="pump", time="date")
    moved = shared.assign(SITEID=np.repeat(["north", "south"], 20))
    assert len(read_fleet(moved).windows) == 4


def test_ids_that_were_typed_carelessly_get_a_doubt_with_a_mend_that_works():
    log = pd.DataFrame(LOG)
    log.loc[[3, 8, 9], "pump"] = ["p3", "TBD", "-"]
    with pytest.warns(SurvnetWarning) as notices:
        read_fleet(log, layout="log", unit="pump", time="date")
    said = " ".join(str(notice.message) for notice in notices)
    assert ("'P3', 'p3' differ only" in said, "--drop pump=-,TBD" in said) == (True, True), said
    assert (
        read_fleet(log, layout="log", unit="pump", time="date", drop="pump=-,TBD").n_failures == 38
    )


def test_the_mend_for_a_vague_part_of_an_id_keeps_the_filters_in_force():
    log = pd.DataFrame(LOG).assign(area="east", crew=["x", "y"] * 20)
    log.loc[8, "pump"] = "TBD"
    with pytest.warns(SurvnetWarning, match="--drop crew=y --drop pump=TBD"):
        read_fleet(log, layout="log", unit="area+pump", time="date", drop="crew=y")


def test_a_log_with_no_id_is_not_of_a_fleet():
    with pytest.raises(SurvnetError, match="every entry is of one machine"):
        read_fleet(pd.DataFrame({"date": DATES}), layout="log", time="date", fleet_size=30)


@pytest.mark.parametrize(("days", "is_doubted"), [(365, True), (1, False)])
def test_states_that_are_seen_once_a_year_may_be_inspections(days, is_doubted, command, tmp_path):
    dates = pd.Timestamp("2015-03-01") + pd.to_timedelta(days * np.arange(8), unit="D")
    checks = pd.DataFrame({"valve": np.repeat(IDS, 8), "date": np.tile(dates, 40)})
    checks["failed"] = (np.random.default_rng(0).random(320) < 0.15).astype(int)
    checks.to_csv(tmp_path / "t.csv", index=False)
    said = " ".join(command("inspect", tmp_path / "t.csv")[2].split())
    flags = "--layout inspections --unit valve --time date --event failed"
    assert ("The states of" in said, flags in said) == (True, is_doubted)


def test_ids_that_differ_in_a_dash_get_a_doubt():
    log = pd.DataFrame(LOG)
    log.loc[3, "pump"] = "P-3"
    with pytest.warns(SurvnetWarning, match="'P-3'.* differ only"):
        read_fleet(log)
