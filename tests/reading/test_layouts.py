"""Each layout's ordinary forms, worked by hand; and a quick run of scripts/bench_reading.py."""

import json
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from bench_reading import first_command

import survnet
from survnet import Fleet, SurvnetError

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, **columns):
    pd.DataFrame(columns).to_csv(name, index=False)
    return name


def failure_ages(fleet):
    return sorted(fleet.stop[fleet.event].round(6))


def readings(ends):
    unit = np.repeat(list(ends), [end // 10 for end in ends.values()])
    hours = np.concatenate([np.arange(10, end + 1, 10) for end in ends.values()])
    return {"unit": unit, "hours": hours, "heat": np.random.default_rng(0).normal(size=len(unit))}


def test_no_generated_export_is_misread():
    assert {first_command(seed)[0] for seed in range(8)} <= {"right at once", "right after answers"}


@pytest.mark.slow
def test_generated_exports_are_read_rightly_or_asked_about():
    outcomes = Counter(first_command(seed)[0] for seed in range(40))
    assert set(outcomes) == {"right at once", "right after answers"}
    assert outcomes["right at once"] >= 28


def test_calendar_years_are_dates():
    years = {"year_built": [1890, 1971, 1994, 1999], "year_failed": [1960, 2009, 2020, None]}
    fleet = survnet.read_fleet(saved("pipes.csv", **years))
    assert fleet.stop.round(6).tolist() == [70, 38, 26, 21]
    assert fleet.event.tolist() == [True, True, True, False]


@pytest.mark.parametrize("text", ["835\n787\n525\n", "bearing\n835\n787\n525\n"])
def test_one_bare_column_holds_lives(text, tmp_path):
    (tmp_path / "lives.csv").write_text(text)
    assert failure_ages(survnet.read_fleet("lives.csv")) == [525, 787, 835]


def test_survivors_may_be_counted_or_listed_apart():
    failures = saved("returns.csv", serial=["a", "b"], hours=[300, 500])
    with pytest.warns(survnet.SurvnetWarning, match="far too short.*--survivors"):
        survnet.read_fleet(failures)
    counted = survnet.read_fleet(failures, survivors=["3@900"])
    listed = survnet.read_fleet(failures, assets=saved("all.csv", serial=list("abcde"), hours=900))
    for fleet in (counted, listed):
        assert (fleet.counts()["units"], fleet.exposure.sum(), failure_ages(fleet)) == (
            5,
            3500,
            [300, 500],
        )
    with pytest.raises(SurvnetError, match="as in 362@1000"):
        survnet.read_fleet(failures, survivors=["many"])


def test_inspections_whose_survivors_have_no_upper_end():
    fleet = survnet.read_fleet(
        saved("found.csv", lower=[0, 100, 200], upper=[100, 200, None], n=[2, 5, 30])
    )
    assert (fleet.last_ok.tolist(), fleet.stop.tolist()) == ([0, 100, 200], [100, 200, 200])
    assert (fleet.counts()["units"], fleet.n_failures) == (37, 7)


def test_a_size_is_no_id_and_a_side_flag_no_status(asked):
    table = {"pipe_diameter": ["DN100", "DN200"] * 4, "years": [9, 4, 7, 12, 3, 8, 5, 6]}
    status = {"status": ["seized", "in use"] * 4, "fault_alarm_fitted": [1, 1, 0, 0, 0, 0, 0, 1]}
    pipes = saved("pipes.csv", **table, **status)
    facts = json.loads(asked(["lives", *[""] * 4], "inspect", pipes, "--format", "json")[1])
    assert (facts["units"], facts["failures"], "pipe_diameter" in facts["covariates"]) == (
        8,
        4,
        True,
    )


def test_the_runs_of_one_asset_are_its_lives():
    runs = {
        "well": list("AAAABBB"),
        "days": [90, 40, 70, 20, 300, 500, 100],
        "failed": [1, 1, 1, 0, 1, 1, 0],
    }
    fleet = survnet.read_fleet(saved("runs.csv", **runs))
    assert (fleet.n_units, failure_ages(fleet)) == (7, [40, 70, 90, 300, 500])
    assert fleet.windows["watched_until"].tolist() == [220, 900]


def test_one_repeated_id_does_not_bring_failed_units_back():
    days = pd.date_range("2022-01-01", periods=21, freq="9D")
    table = {
        "serial": [*(f"D{number}" for number in range(20)), "D7"],
        "installed": "2020-01-01",
        "date": days,
    }
    with pytest.warns(survnet.SurvnetWarning, match="'D7' has more than one row"):
        fleet = survnet.read_fleet(saved("drives.csv", **table, failed=1))
    assert (fleet.n_failures, fleet.windows["in_service"].any()) == (20, False)
    by_age = Fleet.from_frame(
        pd.DataFrame(table).assign(date=np.arange(1, 22)),
        unit="serial",
        time="date",
        all_failed=True,
        covariates=[],
    )
    assert set(survnet.maintenance.recommend(survnet.Weibull().fit(by_age), by_age)["action"]) == {
        "failed"
    }


def test_a_status_on_every_row_is_that_of_the_last():
    table = readings({"a": 50, "b": 70, "c": 60})
    assert failure_ages(
        survnet.read_fleet(saved("r.csv", **table, failed=1 * (table["unit"] != "b")))
    ) == [50, 60]


def test_readings_with_no_status_may_have_run_to_failure(command):
    table = saved("r.csv", **readings({"a": 50, "b": 70, "c": 60}))
    code, _, said = command("fit", table, "--out", "m")
    assert (code, "--log" in said, "--all-failed" in said) == (2, True, True)
    said = command("fit", table, "--out", "m", "--layout", "readings", "--all-failed")[2]
    assert "18 readings of 3 units, with 3 failures" in said


@pytest.mark.parametrize("part", ["assets", "log"])
def test_a_table_of_lives_ends_the_readings(part):
    lives = saved(
        "lives.csv",
        unit=list("abcd"),
        hours=[55, 70, 60, 8],
        failed=[1, 0, 1, 1],
        make=list("xyxy"),
    )
    fleet = survnet.read_fleet(
        saved("r.csv", **readings({"a": 50, "b": 70, "c": 60})), **{part: lives}
    )
    assert (failure_ages(fleet), fleet.exposure.sum(), set(fleet.covariates)) == (
        [8, 55, 60],
        193,
        {"heat", "make"},
    )
    heat = fleet.select(["a"]).covariates["heat"]
    assert heat[-1] == heat[-2]


def test_states_give_the_runs_between_stops_and_downtime_is_no_age():
    down = np.repeat([0, 1, 0, 1, 0, 1, 0], [9, 3, 20, 2, 14, 4, 6])
    frame = pd.DataFrame(
        {
            "at": pd.date_range("2023-03-01", periods=len(down)),
            "fault": down,
            "heat": np.arange(len(down)),
        }
    )
    frame.to_csv("machine.csv", index=False)
    for fleet in (
        survnet.read_fleet("machine.csv"),
        Fleet.from_frame(frame, layout="states", time="at", event="fault"),
    ):
        assert (failure_ages(fleet), len(fleet.windows), list(fleet.covariates)) == (
            [9, 14, 20],
            1,
            ["heat"],
        )
        assert fleet.exposure.sum() == pytest.approx(9 + 20 + 14 + 5)


def test_a_log_may_say_when_each_asset_was_back():
    log = pd.DataFrame({"id": "a", "at": [10, 12, 40], "back": [15, 18, 41]})
    fleet = Fleet.from_logs(None, log, unit="id", time="at", restored="back", observed_until=50)
    assert fleet.stop.tolist() == [10, 22, 9]


def outages(**more):
    days = np.random.default_rng(0).integers(0, 900, 40)
    lifts = [f"EL{100 + number % 5}" for number in range(40)]
    return {
        "hoist": lifts,
        "out_of_service": pd.Timestamp("2021-01-01") + pd.to_timedelta(days, unit="D"),
    } | more


@pytest.mark.parametrize(
    "more", [{}, {"work": "failure"}, {"Duration (hours)": np.arange(40) / 3}], ids=list
)
def test_every_command_takes_a_lone_log_with_or_without_its_register(command, more):
    log = saved("log.csv", **outages(**more))
    register = saved(
        "lifts.csv", hoist=[f"EL{100 + number}" for number in range(6)], installed="2020-12-01"
    )
    for files, assets in (
        ([log], 5),
        ([log, "--assets", register], 6),
        (["--log", log, "--assets", register], 6),
    ):
        for arguments in (
            ["fit", *files, "--out", "m"],
            ["predict", "m", *files],
            ["inspect", *files],
        ):
            code, _, said = command(*arguments)
            assert (
                code,
                said.startswith(f"A log of 40 failures on {assets} assets, kept from"),
            ) == (0, True)


def test_failed_units_of_a_register_may_never_come_back():
    serials = [f"S{number}" for number in range(60)]
    dates = pd.date_range("2020-02-01", periods=40, freq="20D")
    returns = saved("returns.csv", serial=serials[:40], date=dates)
    fleet = survnet.read_fleet(
        returns, assets=saved("sold.csv", serial=serials, installed="2020-01-01")
    )
    assert (fleet.n_units, fleet.windows["in_service"].sum()) == (60, 20)


def test_free_text_is_a_question_and_patterns_pick_the_failures(command, asked):
    texts = [
        "REPLACE LH BUCKET CYL",
        "inspect bucket cyl",
        "adjust mirror",
        "boom cyl leaking",
        "wash down",
    ]
    log = saved(
        "log.csv", **outages(description=[f"{texts[n // 8]} no {n % 3}" for n in range(40)])
    )
    assert command("life", log)[0] == 2
    replies = ["log", "hoist", "out_of_service", "description", "*replace* *leak*", "repair", "yes"]
    assert json.loads(asked(replies, "inspect", log, "--format", "json")[1])["failures"] == 16
    codes = ["--failure-codes", "*CYL*", "--ignored-codes", "*inspect*"]
    facts = json.loads(command("inspect", log, *codes, "--format", "json")[1])
    assert (facts["failures"], facts["phrases"]["description"]["bucket cyl"]) == (16, 16)


def test_a_lone_star_is_still_a_code_of_its_own():
    frame = pd.DataFrame({"hours": [1, 2, 3], "mark": ["*", "F", "*"]})
    assert Fleet.from_frame(frame, time="hours", event="mark", censored_codes=["*"]).n_failures == 1


@pytest.mark.parametrize("day", ["1901-01-01", "1970-01-01", "1899-12-30"])
def test_a_first_day_of_some_system_is_no_installation(command, day):
    installed = [day, "1999-03-05", "2004-07-01", "2001-02-02"]
    lives = saved(
        "lives.csv",
        installed=installed,
        end=["2010-01-05", "2011-05-06", "2012-01-01", "2009-01-01"],
        failed=1,
    )
    code, _, said = command("fit", lives, "--out", "m")
    assert (code, "placeholder" in said) == (2, True)
    assert "The lives of 3 units" in command("fit", lives, "--out", "m", "--skip-bad-rows")[2]


def test_a_reading_whose_result_is_absurd_is_refused(command):
    code, _, said = command(
        "life", saved("lives.csv", time=[7971, 7980, 7990, 7965, 7999, 7975], failed=1)
    )
    assert (code, "nearly one age" in said) == (2, True)


def test_spare_columns_take_a_line_for_each_reason(command):
    spare = {f"fixed {number}": "x" for number in range(5)} | {
        f"text {n}": list("abcdefghijkl") for n in range(3)
    }
    said = command(
        "life", saved("lives.csv", pump=range(12), hours=np.arange(12) ** 2 + 9, failed=1, **spare)
    )[2]
    assert said.count("Left out") == 2


def test_inspect_draws_each_window_with_its_events(command):
    log = saved(
        "log.csv", id=["a", "a", "b"], at=[20, 50, 71], work=["failure", "overhaul", "retired"]
    )
    out = command("inspect", log, "--layout", "log", "--time", "at", "--observed-until", 71)[1]
    lines = dict(line.split() for line in out.splitlines() if re.match("[ab] -", line))
    assert lines == {"a": "-" * 20 + "x" + "-" * 29 + "o" + "-" * 21 + ">", "b": "-" * 72 + "|"}
