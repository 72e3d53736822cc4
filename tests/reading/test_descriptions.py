"""What can be stated of the records, in cases worked by hand."""

import json

import numpy as np
import pandas as pd
import pytest

import survnet
from survnet import Fleet, SurvnetError, SurvnetWarning, read_fleet
from survnet.maintenance import Terms, history
from survnet.repairable import mean_cumulative, trend_tests

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
YEAR = {"installed": "2024-01-01", "observed_until": "2024-12-31", "time_unit": "hours"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def log_of(columns, assets=None, **options):
    return Fleet.from_logs(None, pd.DataFrame(columns), assets, unit="id", time="at", **options)


def became(fleet):
    return {line.why or line.became: line.rows for line in fleet.account.itertuples()}


@pytest.mark.parametrize(
    ("parts", "hours"),
    [
        ({"y": 2024, "m": [1, 2], "d": [3, 1]}, [48, 744]),
        ({"y": 2024, "m": ["Jan", "February"], "d": [3, 1], "h": ["06:30", "01:00"]}, [54.5, 745]),
        ({"y": 2024, "m": 1, "d": [1, 2], "h": [5, 0], "min": [30, 6]}, [5.5, 24.1]),
    ],
)
def test_a_date_in_several_columns(parts, hours):
    options = {"time": "+".join(parts), "all_failed": True} | YEAR
    fleet = Fleet.from_frame(pd.DataFrame(parts), **options)
    assert (fleet.stop.tolist(), fleet.covariates) == (pytest.approx(hours), {})


def test_a_date_in_parts_must_begin_with_its_year():
    with pytest.raises(SurvnetError, match="Name the year in four"):
        read_fleet(pd.DataFrame({"d": [3], "m": [1], "y": [2024]}), time="d+m+y", **YEAR)


def test_a_failure_lies_since_the_last_check_and_a_unit_checked_again_is_new():
    checks = {
        "id": list("aaaabbc"),
        "age": [10, 20, 30, 45, 10, 25, 8],
        "bad": [0, 1, 0, 1, 0, 0, 1],
    }
    fleet = Fleet.from_frame(
        pd.DataFrame(checks), layout="inspections", unit="id", time="age", event="bad"
    )
    lives = fleet.to_frame(lives=True)[["unit", "asset", "last_ok", "stop", "ending"]]
    assert lives.to_numpy().tolist() == [
        ["a", "a", 10, 20, "failure"],
        ["a #2", "a", 10, 25, "failure"],
        ["b", "b", 25, 25, "running"],
        ["c", "c", 0, 8, "failure"],
    ]


def test_one_inspection_each_from_the_year_built_gives_the_true_life():
    draw = np.random.default_rng(0)
    built = draw.integers(1920, 2015, 4000)
    poor = 110 * draw.weibull(2, 4000) < 2019 - built
    bridges = pd.DataFrame({"built": built, "seen": "2019-07-02", "poor": poor})
    fleet = read_fleet(
        bridges,
        layout="inspections",
        time="seen",
        installed="built",
        event="poor",
        time_unit="years",
    )
    fit = survnet.LifeDistribution("weibull").fit(fleet).summary()["estimate"]
    assert [fit["shape"], fit["scale"]] == pytest.approx([2, 110], rel=0.1)


def test_counts_give_rates_and_bad_actors_and_no_rule_by_age(command, tmp_path):
    counts = {"id": [*"abcdef", "a"], "n": [1, 2, 0, 3, 2, 40, 2], "days": [50, *[100] * 5, 50]}
    fleet = read_fleet(pd.DataFrame(counts), unit="id", count="n", exposure="days")
    table = history(fleet).set_index("asset").sort_index()
    assert (table["failures"].tolist(), set(table["operating_time"])) == (
        [3, 2, 0, 3, 2, 40],
        {100},
    )
    assert table["expected"].tolist() == pytest.approx([50 / 6] * 6)
    assert table.index[table["bad_actor"]].tolist() == ["f"]
    with pytest.raises(SurvnetError, match="no rule by age"):
        survnet.Weibull().fit(fleet)
    with pytest.raises(SurvnetError, match="no rule by age"):
        survnet.advise(fleet, Terms(7))
    assert survnet.bayes.ConstantRate(hierarchical=False).fit(fleet).summary()["mean"].iloc[
        0
    ] == pytest.approx(50 / 600, rel=0.03)
    pd.DataFrame(counts).to_csv("in.csv", index=False)
    code, out, _ = command("report", "in.csv", "--unit", "id", "--count", "n", "--exposure", "days")
    assert (code, "once in 12 days" in out, "no rule by age" in out) == (0, True, True)
    assert not (tmp_path / "runs/in/actions.csv").exists()


def test_entries_that_end_a_stop():
    entries = {
        "id": list("aaaaaaabb"),
        "at": [2, 10, 12, 13, 15, 30, 40, 20, 21],
        "what": ["up", "down", "down", "up", "up", "down", "note", "down", "up"],
    }
    fleet = log_of(
        entries, action="what", failure_codes="down", restored_codes="up", after_failure="repair"
    )
    table = history(fleet).set_index("asset")
    assert table["failures"].to_dict() == {"a": 3, "b": 1}
    assert table["operating_time"].to_dict() == {"a": 40 - 5, "b": 40 - 1}
    assert became(fleet)["it ends no stop that is logged"] == 1


def test_the_assets_that_never_failed_count_once_the_size_is_stated(command):
    days = np.random.default_rng(0).integers(0, 730, 400)
    failed = {"id": range(400), "at": pd.Timestamp("2021-01-01") + pd.to_timedelta(days, unit="D")}
    fleet = log_of(failed, fleet_size=8000)
    assert fleet.exposure.sum() == pytest.approx(8000 * 730, rel=0.01)
    assert str(survnet.advise(fleet, Terms(30), [survnet.Weibull()]).policy) == str(
        survnet.maintenance.RunToFailure()
    )
    with pytest.raises(SurvnetError, match="name 400 assets"):
        log_of(failed, fleet_size=300)
    with pytest.raises(SurvnetError, match="no failure rate"):
        survnet.Weibull().fit(log_of(failed, fleet_size="unknown"))
    pd.DataFrame(failed).to_csv("in.csv", index=False)
    code, out, _ = command("report", "in.csv", "--unit", "id", "--fleet-size", "unknown")
    assert (code, "no failure rate" in " ".join(out.split()), "MTBF" in out) == (0, True, False)


def test_an_open_job_is_not_done_and_an_open_breakdown_has_happened():
    orders = {
        "id": "a",
        "at": [10, 20, None, 40, 50, 60, 70],
        "work": ["PM", "PM", "PM", "CM", "CM", "PM", "CM"],
        "state": ["CLOSE", "OPEN", "W1", "X9", "OPEN", "CAN", "CLOSE"],
    }
    fleet = log_of(
        orders, action="work", order_status="state", open_codes="W1", cancelled_codes="X9"
    )
    assert (fleet.stop.tolist(), fleet.event.tolist()) == ([10, 40, 20], [False, True, True])
    assert [became(fleet)[f"the order {why}"] for why in ("is still open", "was cancelled")] == [
        2,
        2,
    ]
    with pytest.raises(SurvnetError, match="order_status"):
        log_of(orders, action="work", open_codes="W1")


def test_visits_that_each_repeat_the_end_of_their_life():
    visits = {
        "id": list("aaabb"),
        "seen": [0, 5, 9, 0, 7],
        "end": [12, 12, 12, 7, 7],
        "dead": [1, 1, 1, 0, 0],
    }
    fleet = Fleet.from_frame(
        pd.DataFrame(visits), unit="id", start="seen", time="end", event="dead"
    )
    assert fleet.to_frame().to_numpy().tolist() == [
        ["a", 0, 5, False],
        ["a", 5, 9, False],
        ["a", 9, 12, True],
        ["b", 0, 7, False],
    ]


def test_lives_from_one_year_to_another():
    wells = {
        "built": [1950, 1960, 1970, 1980, 1990, 1991],
        "shut": [1990, 1965, None, 9999, 2000, 2001],
    }
    wells = pd.DataFrame(wells).iloc[[0, 1, 2, 3, 4, 5, 0, 1]]
    options = {"time": "shut", "installed": "built", "all_failed": True, "observed_until": 2020}
    with pytest.raises(SurvnetError, match="'9999' is no date"):
        read_fleet(wells, **options)
    assert read_fleet(wells, skip_bad_rows=True, **options).stop.tolist() == pytest.approx(
        [40, 5, 50, 10, 10, 40, 5]
    )


def test_stops_of_one_day_follow_each_other_unless_times_say_otherwise():
    stops = {"id": "a", "downtime_h": [2, 3, 1]}
    by_day = history(log_of(stops | {"at": "2024-06-03"}, restored="downtime_h", **YEAR))
    assert by_day[["failures", "downtime"]].to_numpy().tolist() == [[3, pytest.approx(6)]]
    times = [f"2024-06-03 {hour}:00" for hour in (10, 11, 12)]
    timed = history(log_of(stops | {"at": times}, restored="downtime_h", **YEAR))
    assert timed[["failures", "downtime"]].to_numpy().tolist() == [[1, pytest.approx(4)]]


def test_downtime_is_the_union_of_an_assets_stops_within_its_watch():
    stops = {
        "id": "a",
        "at": ["2024-01-31 20:00", "2024-06-03 10:00", "2024-06-03 12:00", "2024-12-30 21:00"],
        "part": ["belt", "belt", "motor", "motor"],
        "downtime_h": [6, 4, 5, 50],
    }
    fleet = log_of(
        stops, restored="downtime_h", component="part", observed_from="2024-02-01", **YEAR
    )
    row = history(fleet).iloc[0]
    assert row["downtime"] == pytest.approx(2 + 7 + 3)
    assert row["operating_time"] + row["downtime"] == pytest.approx(334 * 24, abs=1.01)


def test_an_end_that_is_a_time_of_day():
    stops = pd.DataFrame(
        {
            "pump": "a",
            "start": ["2024-06-01 22:00", "2024-07-01 14:00"],
            "end_time": ["02:00", "16:00"],
        }
    )
    for named in ({}, {"time": "start", "unit": "pump"}):
        fleet = read_fleet(log=stops, restored="end_time", **named, **YEAR)
        assert np.nansum(fleet.downtime) == pytest.approx(6)


@pytest.mark.parametrize("column", ["downtime_h", "cost"])
def test_an_error_cell_in_a_downtime_or_a_price_costs_that_cell(column):
    days = pd.date_range("2024-02-01", periods=8, freq="30D")
    orders = pd.DataFrame({"pump": list("ab") * 4, "date": days, column: ["#DIV/0!", *range(1, 8)]})
    with pytest.warns(SurvnetWarning, match=f"'{column}' has 1.*row 0"):
        fleet = read_fleet(log=orders, **YEAR)
    assert np.nansum(fleet.price if column == "cost" else fleet.downtime) == pytest.approx(28)


@pytest.mark.parametrize("cell", ["Other", -np.inf])
def test_an_odd_cell_among_numbers_costs_that_cell(cell):
    pumps = pd.DataFrame({"hours": [5, 6, 7], "bore": [1.5, cell, 2]})
    with pytest.warns(SurvnetWarning, match=f"'{cell}'.*row 1"):
        fleet = Fleet.from_frame(pumps, time="hours", all_failed=True)
    assert np.nan_to_num(fleet.covariates["bore"]).tolist() == [1.5, 0, 2]


def test_ids_that_differ_by_a_no_break_space_are_one_asset():
    rows = pd.DataFrame({"id": ["North A", "North\xa0A", "South\xa0B"], "at": [1, 2, 3]})
    assert Fleet.from_frame(rows, unit="id", time="at").units.tolist() == ["North A", "South\xa0B"]
    assert set(log_of(rows).assets) == {"North A", "South\xa0B"}


def test_an_old_installation_is_real_and_a_placeholder_in_a_register_is_unknown():
    register = pd.DataFrame({"id": list("abc"), "in": ["1889-06-01", "1900-01-01", "1950-03-04"]})
    with pytest.warns(SurvnetWarning, match="placeholder.*'1900-01-01'"):
        fleet = log_of({"id": ["c"], "at": ["2000-01-01"]}, register, installed="in")
    assert fleet.windows["watched_from"][0] == pd.Timestamp("1889-06-01")
    assert len(fleet.windows) == 3


def test_days_are_stated_although_they_are_the_default():
    ages = pd.DataFrame({"age": 3000 * np.random.default_rng(0).weibull(3, 200)})
    fleet = Fleet.from_frame(ages, time="age", all_failed=True, time_unit="days")
    assert fleet.assumptions.loc["time_unit", ["value", "basis"]].tolist() == ["days", "stated"]
    advice = survnet.advise(fleet, Terms(30, discount_rate=0.08), [survnet.Weibull()])
    assert advice.policy.age == pytest.approx(1200, rel=0.15)


def test_a_stated_renewal_holds_against_the_records_by_every_route(command, tmp_path):
    """SIMULATED: minimal repair, with a shape of 2.2."""
    draw = np.random.default_rng(0)
    days = [300 * draw.exponential(size=30).cumsum() ** (1 / 2.2) for _ in range(20)]
    at = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.concatenate(days), unit="D")
    log = pd.DataFrame({"pump": np.repeat(range(20), 30), "date": at})[at < "2023-01-01"]
    named = {"unit": "pump", "time": "date", "installed": "2020-01-01"}
    for options in (named, {"installed": "2020-01-01"}):
        fleet = read_fleet(log=log, **options)
        assert fleet.assumptions.loc["after_failure", ["value", "basis"]].tolist() == [
            "repair",
            "inferred",
        ]
        assert survnet.Weibull().fit(fleet).shape_ == pytest.approx(2.2, abs=0.25)
    assert not Fleet.from_logs(None, log, after_failure="replace", **named).has_repairs
    log.to_csv("log.csv", index=False)
    data = json.dumps({"log": "log.csv", "after_failure": "replace", **named})
    (tmp_path / "c.yaml").write_text(f"data: {data}\nmodels: {{weibull: {{}}}}\nreplay: null")
    assert (
        "A failed asset is made new (stated)."
        in json.loads(command("run", "c.yaml", "--format", "json")[1])["read_back"]
    )


def test_a_blank_is_a_code_and_unused_columns_may_share_a_name():
    table = pd.DataFrame([[5, "broke", 1, 2], [7, None, 3, 4]], columns=["t", "how", "a", "a"])
    codes = {"failure_codes": "broke", "censored_codes": ""}
    fleet = survnet.Fleet.from_frame(table, time="t", event="how", covariates=[], **codes)
    assert fleet.event.tolist() == [True, False]


def test_options_that_a_layout_cannot_use_are_refused():
    table = pd.DataFrame({"unit": list("abc"), "n": [2, 0, 1], "hours": [50, 70, 90], "qty": 5})
    with pytest.raises(survnet.SurvnetError, match="counts takes no weight"):
        survnet.read_fleet(table, count="n", exposure="hours", weight="qty")
    with pytest.raises(survnet.SurvnetError, match="--survivors"):
        survnet.read_fleet(table, unit="unit", time="hours", fleet_size=500)
    register = pd.DataFrame({"unit": list("abcd"), "make": list("xxyy")})
    with pytest.warns(survnet.SurvnetWarning, match="lists 4 assets, but only the 3"):
        survnet.read_fleet(table, assets=register, unit="unit", count="n", exposure="hours")


def test_the_statuses_that_count_as_done_are_shown():
    statuses = ["CLOSE", "IN_PROGRESS", "CRTD MANC", "Parked"]
    log = pd.DataFrame({"pump": "A", "day": [10, 20, 30, 40], "work": "overhaul", "s": statuses})
    with pytest.warns(survnet.SurvnetWarning, match=r"'s' is 'CLOSE' \(1\), 'Parked' \(1\)\. "):
        survnet.read_fleet(log=log, unit="pump", time="day", action="work", order_status="s")


def test_a_frame_loses_its_row_of_totals_as_a_file_does():
    table = pd.DataFrame({"truck": ["a", "b", "Grand Total"], "n": [2, 1, 3], "h": [50, 70, 120]})
    fleet = read_fleet(table, unit="truck", count="n", exposure="h")
    assert (fleet.n_units, fleet.n_failures) == (2, 3)


def test_a_date_of_installation_in_the_first_row_is_no_header(tmp_path):
    (tmp_path / "meter.csv").write_text("truck,date,km\nA,2020-01-01,0\nA,2020-03-01,90\n")
    (tmp_path / "log.csv").write_text("truck,date,work\nA,2020-02-01,breakdown\n")
    fleet = read_fleet(tmp_path / "meter.csv", log=tmp_path / "log.csv", installed="2020-01-01")
    assert (fleet.n_failures, fleet.stop[fleet.event].tolist()) == (1, [31])


@pytest.mark.parametrize("read", [Fleet.from_frame, read_fleet])
def test_options_may_be_false_arrays_or_timestamps(read):
    lives = pd.DataFrame({"hours": [5, 6, 7], "running": [True, False, True], "load": [1, 2, 4]})
    named = {"time": "hours", "event": "running", "failure_codes": False}
    for names in (lives.columns[2:], np.array(["load"]), {"load"}):
        fleet = read(lives, covariates=names, **named)
        assert (fleet.event.tolist(), list(fleet.covariates)) == ([False, True, False], ["load"])
    dated = pd.DataFrame({"day": ["2024-01-11", "2024-01-21"]})
    fleet = read(dated, time="day", all_failed=True, installed=pd.Timestamp("2024-01-01"))
    assert fleet.stop.tolist() == [10, 20]


def test_an_empty_id_says_that_a_log_is_of_one_machine():
    log = pd.DataFrame({"at": [10, 30, 60], "parts": [["seal"], [], {"a": 1}]})
    fleet = Fleet.from_logs(None, log, unit="", time="at")
    assert (fleet.stop[fleet.event].tolist(), len(set(fleet.assets))) == ([10, 20, 30], 1)


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_a_stop_that_begins_and_ends_at_one_time_in_a_log_of_either_order(step):
    entries = {"id": "a", "at": [10, 10, 50, 50, 80, 83, 83, 85][::step]}
    entries["what"] = (["down", "up"] * 4)[::step]
    fleet = log_of(
        entries, action="what", failure_codes="down", restored_codes="up", after_failure="repair"
    )
    assert history(fleet)[["failures", "operating_time"]].iloc[0].tolist() == [4, 85 - 5]


@pytest.mark.parametrize("of_ages", [trend_tests, mean_cumulative])
def test_counts_give_no_trend_and_no_curve_by_age(of_ages):
    counts = pd.DataFrame({"id": list("abc"), "n": [3, 5, 9], "hours": [100, 200, 300]})
    with pytest.raises(SurvnetError, match="needs the times of the failures"):
        of_ages(Fleet.from_frame(counts, unit="id", count="n", exposure="hours"))


def dated_orders(**columns):
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta([9, 40, 95, 170, 230, 300], unit="D")
    return pd.DataFrame({"pump": "a", "date": dates, "work": ["CM", "PM"] * 3} | columns)


@pytest.mark.parametrize(
    "flags", [("N", "Y"), (False, True), (0, 1), (None, "X"), (None, "Cancelled")]
)
def test_a_flag_that_an_order_was_cancelled(flags):
    orders = dated_orders(Cancelled=[flags[number == 2] for number in range(6)])
    assert read_fleet(log=orders).n_failures == 2
    with pytest.warns(SurvnetWarning, match="--drop Cancelled="):
        assert read_fleet(log=orders, unit="pump", time="date", action="work").n_failures == 3


def test_a_count_of_cancelled_trains_is_no_flag():
    assert read_fleet(log=dated_orders(Cancelled=[1, 0, 3, 0, 2, 0])).n_failures == 3


def test_an_open_job_that_only_lacks_its_date_of_completion(command):
    orders = dated_orders()
    orders["target finish"] = orders["date"][:3]
    orders.assign(completed=orders["date"][:5]).to_csv("in.csv", index=False)
    said = " ".join(command("inspect", "in.csv")[2].split())
    assert ("3 planned renewals" in said, "completed --open-codes ''" in said) == (True, True), said
    assert "order-status 'target finish'" not in said
    said = command("inspect", "in.csv", "--order-status", "completed", "--open-codes", "")[2]
    assert "3 failures and 2 planned renewals" in said


def test_an_open_job_gets_a_doubt_where_the_status_is_not_named():
    orders = dated_orders(status=["Completed"] * 5 + ["Open"])
    with pytest.warns(SurvnetWarning, match="1 planned job.*add --order-status status"):
        read_fleet(log=orders)
    assert became(read_fleet(log=orders, order_status="status"))["the order is still open"] == 1
