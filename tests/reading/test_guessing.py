"""A guess is right, or the user is asked. Each table here once was misread with no notice."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from survnet import Fleet, SurvnetError

HOURS = [910, 420, 880, 1010, 730, 655]
FAILED = np.array([0, 1, 0, 0, 0, 1])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def inspect(command):
    """Writes the table, if one is given. Gives the facts, and all that was said."""

    def run(columns, *arguments):
        if columns is not None:
            pd.DataFrame(columns).to_csv("in.csv", index=False)
            arguments = ("inspect", "in.csv", *arguments)
        _, out, said = command(*arguments, "--format", "json")
        return json.loads(out or "{}"), said

    return run


@pytest.mark.parametrize(
    "status",
    [
        {"broken": FAILED == 1},
        {"category": np.where(FAILED, "F", "C")},
        {"anything": np.where(FAILED, "Failed", "In service")},
        {"total_failures": [1, 1, 0, 2, 0, 1], "failed": FAILED},
        {"status": [1, 1, 1, 0, 0, 1], "failed": FAILED},
        *({name: 1 - FAILED} for name in ("Is Censored", "Still running", "in_service")),
    ],
    ids="+".join,
)
def test_the_status_is_found(inspect, status):
    assert inspect({"hours": HOURS, **status})[0]["failures"] == 2


@pytest.mark.parametrize(
    "status",
    [{"kaputt": FAILED}, {"CNSR": 1 - FAILED}, {"failure_kind": np.where(FAILED, "leak", None)}],
    ids="+".join,
)
def test_a_status_that_is_not_sure_is_asked_for(inspect, asked, status):
    facts, said = inspect({"hours": HOURS, **status})
    assert ("failures" in facts, "What is one row" in said) == (False, True)
    (name,) = status
    # Words are chosen by their place, with the commonest first, and numbers by their value.
    failure = {"failure_kind": "1", "kaputt": "1", "CNSR": "0"}.get(name, "2")
    replies = ["lives", "none", "hours", name, failure]
    _, out, said = asked(replies, "inspect", "in.csv", "--format", "json")
    flags = shlex.split(re.search("next time, add (.*)", said)[1])
    assert (
        json.loads(out)["failures"]
        == inspect(None, "inspect", "in.csv", *flags)[0]["failures"]
        == 2
    )


@pytest.mark.parametrize("name", ["Right Censored", "was_censored", "Is Suspended", "CNSR", "OK"])
def test_a_flag_for_censoring_is_never_read_as_a_failure(name):
    frame = pd.DataFrame({"hours": HOURS, name: 1 - FAILED})
    with pytest.raises(SurvnetError, match="1 means no failure"):
        Fleet.from_frame(frame, time="hours", event=name)


def test_readings_are_not_failures(inspect):
    facts, said = inspect({"id": list("AAABB"), "time": [1, 2, 3, 1, 2], "load": [4, 5, 7, 3, 2]})
    assert ("failures" in facts, "--log" in said) == (False, True)


def test_a_count_under_another_name(inspect):
    table = {"Number in State": [1, 2, 40], "State F or S": list("FFS"), "End Time": [2, 3, 5]}
    assert [inspect(table)[0][key] for key in ("units", "failures")] == [43, 3]


def test_a_measurement_is_no_id_and_a_span_beats_dates(inspect):
    dates = {"first_seen": ["2020-01-01"] * 3, "last_seen": ["2020-06-01"] * 3}
    span = {"tstart": [0, 0, 0], "tstop": [100, 300, 450], "failed": [0, 1, 0]}
    understood = inspect({"pump_size": [2, 2, 3], **dates, **span})[0]["understood"]
    assert (understood["time"], understood["start"], "unit" in understood) == (
        "tstop",
        "tstart",
        False,
    )


def test_an_error_names_its_guesses_and_each_can_be_turned_off(inspect):
    log = {
        "machine": ["M1", "M2"],
        "date": ["2021-02-01", "2021-07-09"],
        "cost": [5, 7],
        "type": ["CM", None],
    }
    said = inspect(log, "--log", "in.csv", "--installed", "2021-03-01")[1]
    assert re.search("(?s)guesses .*--action type.*give it empty", said)
    assert inspect(log, "--log", "in.csv", "--action", "")[0]["failures"] == 2


def test_columns_that_are_set_only_on_failures_are_left_out(inspect):
    generator = np.random.default_rng(0)
    failed, seized = generator.random((2, 200)) < 0.5
    table = {"days": generator.uniform(1, 99, 200), "failed": failed, "seized": failed & seized}
    facts = inspect(table | {"burnt": failed & ~seized, "coastal": seized})[0]
    assert facts["covariates"] == ["coastal"]


def repairs(systems=3, count=50):
    """A steady half a stop a day, from October on."""
    days = np.random.default_rng(0).uniform(0, 2 * count, systems * count)
    dates = pd.Timestamp("2023-10-01") + pd.to_timedelta(days, unit="D").round("min")
    return pd.DataFrame({"machine": np.repeat(np.arange(systems), count), "date": dates})


def test_a_log_of_repairs_opens_with_its_records_and_shows_no_ageing(command):
    repairs().to_csv("in.csv", index=False)
    results = json.loads(command("report", "in.csv", "--format", "json")[1])
    assert re.search("kept from (September|October) 2023", results["read_back"])
    assert "3 units, 150 failures" in results["source"]
    assert "repair each failure, with no overhauls" in results["findings"][0]
    assert "no clear trend" in results["history"][-1]
    days = 4 * results["facts"]["decision"]["interval"]
    assert results["tables"]["demand"][0]["failures"] == pytest.approx(1.5 * days, rel=0.2)
    assert [line["rows"] for line in results["tables"]["account"]] == [150, 150]


def test_a_repairs_price_is_its_cost(command):
    hours = np.tile(np.arange(1, 11) * 100, 2) + np.arange(20) ** 2
    table = {"unit": np.repeat([1, 2], 10), "hours": hours, "spend": [2, 4] * 10, "event": 1}
    pd.DataFrame(table).to_csv("in.csv", index=False)
    config = command("init", "in.csv")[1]
    assert "corrective_cost: 3.0" in config


def test_titans_gpus(inspect, data):
    facts = inspect(None, "inspect", data / "titan_gpus.csv.gz")[0]
    assert facts["failures"] == 5089
    assert set(facts["covariates"]) == {"batch", "col", "row", "cage", "slot", "node"}


def test_the_azure_logs_within_two_commands(inspect, data):
    logs = [data / f"azure/PdM_{name}.csv.gz" for name in ("failures", "maint", "errors")]
    files = [logs[0], *(word for log in logs for word in ("--log", log))]
    said = inspect(None, "inspect", *files)[1]
    assert f"--planned {logs[1]} --alarms {logs[2]}" in said
    facts = inspect(None, "inspect", *files, "--planned", logs[1], "--alarms", logs[2])[0]
    assert facts["failures"] == 761
    rows = pd.DataFrame(facts["account"]).set_index(["file", "became"])["rows"][logs[1].name]
    assert rows["read"] == rows.drop("read").sum() == 3286
    assert rows["merged"] >= 743  # with the jobs on other parts at the same stop
    assert "error1 count" in facts["covariates"]


@pytest.mark.parametrize(("planned_part", "lives"), [("belt", 4 + 12), (None, 2 + 12)])
def test_parts_have_their_own_ages_only_if_planned_work_names_them(inspect, planned_part, lives):
    """Two fans, with six entries each. A part that only fails may take the whole fan along."""
    log = {
        "fan": np.repeat(["F1", "F2"], 6),
        "date": pd.date_range("2023-01-05", periods=12, freq="37D"),
        "part": ["motor", "belt", planned_part] * 4,
        "work": ["breakdown", "breakdown", "overhaul"] * 4,
    }
    ends = ["--installed", "2023-01-01", "--observed-until", "2025-01-01"]
    facts, said = inspect(log, *ends)
    assert (facts["units"], facts["failures"]) == (lives, 8)
    assert ("add --component" in said) == (planned_part is None)


@pytest.mark.parametrize(
    ("arguments", "window"),
    [([], "4h"), (["--interval", "0.5"], "1h"), (["--window", ""], None)],
)
def test_dense_readings_are_averaged_as_far_as_lives_and_decisions_allow(
    command, monkeypatch, arguments, window
):
    """A life of about 30 days has 120 windows of 4 hours, but not of 24."""
    monkeypatch.setattr("survnet.reading.guessing.dense_readings.HEAD_ROWS", 1000)
    times = pd.date_range("2024-01-01", periods=4 * 24 * 130, freq="15min")
    heat = np.random.default_rng(0).normal(60, 3, len(times)).round(1)
    pd.DataFrame({"fan": "F1", "time": times, "heat": heat}).to_csv("in.csv", index=False)
    log = pd.DataFrame({"fan": "F1", "time": times[[900, 3500, 7000, 12000]], "work": "breakdown"})
    log.to_csv("log.csv", index=False)
    code, _, said = command("init", "in.csv", "--log", "log.csv", "--out", "c.yaml", *arguments)
    assert code == 0, said
    assert (yaml.safe_load(Path("c.yaml").read_text())["data"].get("window") or None) == window
    assert ("far denser" in said) == bool(window)
