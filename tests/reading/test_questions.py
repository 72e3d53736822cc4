"""The questions: in a terminal, and as a refusal that names the flags."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import survnet
from survnet import SurvnetError
from survnet.experiments.config import load_config
from survnet.reading.questions.interview import Interview
from survnet.reading.sources import Inputs

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
OF_ORDERS = ["log", "pump", "date", "type", "failure ZM1 renewal ZM2", "", "replace", "yes"]


@pytest.fixture(autouse=True)
def orders(tmp_path, monkeypatch):
    """SIMULATED: 30 breakdowns, 20 jobs of which 4 are open, and 10 checks, on 5 pumps."""
    monkeypatch.chdir(tmp_path)
    days = np.random.default_rng(0).permutation(900)[:60]
    table = pd.DataFrame(
        {
            "pump": [f"P{number % 5}" for number in range(60)],
            "date": pd.Timestamp("2021-01-01") + pd.to_timedelta(days, unit="D"),
            "type": np.repeat(["ZM1", "ZM2", "ZM3"], [30, 20, 10]),
            "status": np.repeat(["CLOSE", "WAPPR", "CLOSE"], [30, 4, 26]),
        }
    )
    table.to_csv("orders.csv", index=False)
    return table


@pytest.mark.skipif(os.name == "nt", reason="there is no pseudo-terminal")
def test_init_asks_in_a_real_terminal_and_writes_the_config():
    import pty

    ours, theirs = pty.openpty()
    arguments = [sys.executable, "-m", "survnet", "init", "orders.csv"]
    replies, screen = list(OF_ORDERS), b""
    with subprocess.Popen(arguments, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        while b"Wrote" not in screen and b"Error" not in screen:
            screen += os.read(ours, 10_000)
            if screen.endswith(b"\n> "):
                os.write(ours, f"{replies.pop(0)}\n".encode())
        assert (process.wait(), replies) == (0, [])
    os.close(ours)
    text = " ".join(screen.decode().split())
    assert "1. ZM1 30 2. ZM2 20 3. ZM3 10" in text
    assert "pump P0, P1, P2 (5 different) <- suggested" in text
    assert "A log of 30 failures and 16 planned renewals on 5 pumps" in text
    data = yaml.safe_load(Path("orders.yaml").read_text())["data"]
    assert (data["ignored_codes"], data["open_codes"]) == (["ZM3"], ["WAPPR"])


def test_with_no_terminal_the_refusal_has_the_columns_the_question_and_its_flags(command):
    code, _, said = command("report", "orders.csv")
    assert code == 2
    for wanted in ("ZM1, ZM2, ZM3 (3 different)", "What is one row", "--layout log", "--unit pump"):
        assert wanted in said
    assert "survnet report" not in said
    named = ["--layout", "log", "--unit", "pump", "--time", "date", "--action", "type"]
    said = " ".join(command("report", "orders.csv", *named)[2].split())
    assert "What does each value of 'type' mean? ZM1 30 ZM2 20 ZM3 10 Answer with --failure" in said
    codes = ["--failure-codes", "ZM1", "--ignored-codes", "*"]
    assert "30 failures on 5 pumps" in command("init", "orders.csv", *named, *codes)[2]
    with pytest.raises(SurvnetError, match="(?s)The columns of orders.csv.*What is one row"):
        survnet.read_fleet("orders.csv")


def test_a_slip_is_explained_and_an_answer_can_be_taken_back(asked):
    replies = ["9", "lives", "back", "log", "pmp", "1", "date", "type", "renewal", "failure 7"]
    replies.append("failure 1 renewal 1")
    code, _, said = asked([*replies, "1-2", "repair", "3", "12"], "init", "orders.csv")
    assert (code, "50 failures on 12 pumps" in said) == (0, True)
    for slip in (
        "none of the choices",
        "Did you mean 'pump'",
        "Put numbers",
        "in both",
        "from 5 up",
    ):
        assert slip in said


def test_stopping_writes_nothing(asked):
    code, _, said = asked(["log", "quit"], "init", "orders.csv")
    assert (code, "nothing was written" in said, Path("orders.yaml").exists()) == (2, True, False)


def test_report_asks_too_and_keeps_the_answers(asked, command):
    code, _, said = asked(OF_ORDERS, "report", "orders.csv", "--set", "models={weibull: {}}")
    assert (code, "survnet run orders.yaml" in said) == (0, True)
    assert "30 failures and 16 planned renewals" in command("run", "orders.yaml")[1]


def test_clear_records_get_no_question_unless_it_is_asked_for(asked, orders):
    orders.assign(type="breakdown").drop(columns="status").to_csv("clear.csv", index=False)
    assert "60 failures" in asked([], "init", "clear.csv")[2]
    said = asked([*[""] * 5, "repair", "yes"], "init", "clear.csv", "--ask", "--out", "b.yaml")[2]
    assert "does not renew (stated)" in said


def test_a_date_in_three_columns_and_entries_that_name_no_asset(asked, orders):
    parts = {part: getattr(orders["date"].dt, part) for part in ("year", "month", "day")}
    table = pd.DataFrame({"pump": orders["pump"].mask(orders.index < 3), **parts})
    table.to_csv("parts.csv", index=False)
    said = asked(["log", "pump", "1+2+3", "none", "repair", "yes"], "init", "parts.csv")[2]
    assert "57 failures on 5 pumps" in said
    assert "3 left out (pump is blank)" in said


def test_a_register_is_joined_by_the_column_that_holds_the_ids(asked, orders):
    orders[["date"]].assign(ASSETID=500 + orders.index % 6).to_csv("breaks.csv", index=False)
    register = {"MAINID": range(500, 505), "GlobalID": [f"a{n}f" for n in range(5)], "laid": 1990}
    pd.DataFrame(register).to_csv("mains.csv", index=False)
    replies = ["log", "ASSETID", "date", "laid", "repair", "register"]
    said = asked(replies, "init", "breaks.csv", "--assets", "mains.csv")[2]
    assert "50 failures on 5 assets" in said
    assert yaml.safe_load(Path("breaks.yaml").read_text())["data"]["log_unit"] == "MAINID"


def test_a_typed_number_is_the_value_where_the_values_are_numbers(asked):
    flags = np.repeat([0, 1], [45, 15])
    pd.DataFrame({"hours": 100.0 + 37 * np.arange(60), "x": flags}).to_csv("x.csv", index=False)
    replies = ["lives", "none", "hours", "x", "failure 1"]
    said = asked(replies, "init", "x.csv", "--ask")[2]
    assert ("with 15 failures" in said, "2. 1 " in " ".join(said.split())) == (
        True,
        False,
    )


def test_a_column_of_work_that_stacked_tables_name_differently_is_asked_for(asked, command, orders):
    work = np.tile(["breakdown", "overhaul", "overhaul"], 20)
    table = orders[["pump", "date"]].assign(work=work)
    table[:30].to_csv("part_1.csv", index=False)
    table[30:].rename(columns={"work": "type"}).to_csv("part_2.csv", index=False)
    code, _, said = command("init", "part_*.csv")
    assert (code, "--action 'work|type'" in said) == (2, True)
    replies = ["log", "pump", "date", "work|type", "", "replace", "yes"]
    assert "20 failures and 40 planned renewals" in asked(replies, "init", "part_*.csv")[2]


def test_the_config_of_several_files_stacks_them_again(command, orders):
    table = orders[["pump", "date"]].assign(work="breakdown").sort_values("date")
    table[:30].to_csv("a.csv", index=False)
    table[30:].to_csv("b.csv", index=False)
    assert command("init", "a.csv", "b.csv", "--out", "c.yaml")[0] == 0
    config = load_config("c.yaml")
    assert (config.data.log, config.data.read("days").n_failures) == ([["a.csv", "b.csv"]], 60)


def test_a_log_with_a_row_number_named_like_the_registers_id(asked, orders):
    log = pd.DataFrame(
        {"id": range(1, 61), "pump_id": 51 + orders.index % 20, "at": orders["date"]}
    )
    log.to_csv("jobs.csv", index=False)
    pd.DataFrame({"id": range(51, 76), "kw": np.arange(25) % 3}).to_csv("pumps.csv", index=False)
    replies = ["log", "pump_id", "at", "replace"]
    said = asked(replies, "init", "jobs.csv", "--assets", "pumps.csv", "--ask")[2]
    assert "60 failures on 25 " in said
    assert yaml.safe_load(Path("jobs.yaml").read_text())["data"]["covariates"] == ["kw"]


def test_alarms_that_come_and_go_count_once(asked, command, orders):
    came = orders[["pump", "date"]].assign(message=orders["type"], change="CAME")
    went = came.assign(date=came["date"] + pd.Timedelta("1h"), change="WENT")
    pd.concat([came, went]).to_csv("alarms.csv", index=False)
    named = ["--layout", "log", "--unit", "pump", "--time", "date", "--action", "message"]
    named += ["--failure-codes", "ZM1", "--ignored-codes", "*"]
    code, _, said = command("init", "alarms.csv", *named)
    assert (code, "--keep change=CAME" in said) == (2, True)
    assert "30 failures on" in asked(["", "repair", "yes"], "init", "alarms.csv", *named)[2]


def test_orders_are_sorted_by_a_meaning_that_is_typed(asked, orders):
    orders.loc[:2, "status"] = "TECO DLFL NCMP"
    orders.to_csv("orders.csv", index=False)
    said = asked([*OF_ORDERS[:5], "2 3", *OF_ORDERS[5:]], "init", "orders.csv")[2]
    assert ("Begin with a meaning" in said, "27 failures and 16 planned" in said) == (True, True)


def test_the_day_of_the_month_is_not_suggested_as_the_time(command, orders):
    dates = orders["date"].dt
    parts = {"Yr": dates.year, "Mth": dates.strftime("%b"), "Dy": dates.day}
    orders[["pump"]].assign(**parts).to_csv("parts.csv", index=False)
    said = command("init", "parts.csv", "--layout", "log", "--unit", "pump")[2]
    assert ("--time Mth" in said, "suggested" in said.casefold()) == (True, False)


def test_repairs_beside_failures_are_suggested_as_failures_that_do_not_renew(asked, orders):
    orders["type"] = np.repeat(["failure", "repair", "replacement"], 20)
    orders.drop(columns="status").to_csv("orders.csv", index=False)
    replies = ["log", "pump", "date", "type", "", "replace", "yes"]
    assert asked(replies, "init", "orders.csv", "--ask", "--out", "c.yaml")[0] == 0
    assert yaml.safe_load(Path("c.yaml").read_text())["data"]["repair_codes"] == ["repair"]


def test_statuses_in_unknown_words_are_asked_about_with_no_suggestion():
    log = pd.DataFrame({"id": "a", "at": [1, 2, 3], "work": ["CM", "PM", "PM"]})
    log["Systemstatus"] = ["TABG", "TABG", "FREI"]
    answers = {"layout": "log", "unit": "id", "time": "at", "action": "work"}
    answers |= {"failure_codes": ["CM"], "replacement_codes": ["PM"]}
    question = Interview(Inputs.of({"path": log})).next_question(answers)
    assert ("'Systemstatus'" in question.text, question.suggestion) == (True, None)
