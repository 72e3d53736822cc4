"""Stacked tables, JSON, Parquet's types, Delta Lake, and other ways in which a table is saved."""

import bz2
import datetime
import decimal
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as arrow
import pytest
from pyarrow import parquet

from survnet import SurvnetError, SurvnetWarning, read_fleet, read_table
from survnet.maintenance.worklist import scoring
from survnet.reading import sources

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
LIVES = {"pump": ["P1", "P2", "P3"], "hours": [100.0, 200.0, 300.0], "failed": [1, 0, 1]}
NAMED = {"time": "hours", "event": "failed"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_files_are_stacked_by_the_columns_that_are_used(command):
    Path("lives_9.csv").write_text("pump,hours,failed,note\n007,5,1,a\n")
    Path("lives_10.csv").write_text("Failed;Hours;PUMP\n0;6,5;8\n1;x;9\n")
    with pytest.raises(SurvnetError, match="row 3 of lives_10.csv"):
        read_fleet("lives_*.csv", unit="pump", **NAMED)
    with pytest.warns(SurvnetWarning, match="lack them: 'note'"):
        fleet = read_fleet("lives_*.csv", unit="pump", skip_bad_rows=True, **NAMED)
    assert (fleet.units.tolist(), fleet.stop.tolist()) == (["007", "8"], [5, 6.5])
    with pytest.raises(SurvnetError, match="'note' is missing in 'lives_10.csv'"):
        read_fleet("lives_*.csv", covariates=["note"], **NAMED)
    said = command("inspect", "lives_9.csv", "lives_10.csv", "--skip-bad-rows")[2]
    assert "The lives of 2 pumps" in said
    assert "overwrite an input" in command("fit", "lives_*.csv", "--out", "lives_9.csv")[2]


def test_files_of_two_kinds_or_none_are_refused():
    pd.DataFrame(LIVES).to_csv("a.csv", index=False)
    Path("b.csv").write_text("pump,make\nP1,x\n")
    with pytest.raises(SurvnetError, match="'b.csv' has other columns"):
        read_table("*.csv")
    with pytest.raises(SurvnetError, match="No file matches"):
        read_table("*.tsv")


def test_sheets_that_are_alike_are_a_question_and_a_star_reads_them_all():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame(LIVES).to_excel(book, sheet_name="Jan", index=False)
        pd.DataFrame({"pump": ["P4"], "hours": [9], "failed": [1]}).to_excel(
            book, sheet_name="Feb", index=False
        )
        pd.DataFrame({"about": ["notes"]}).to_excel(book, sheet_name="Notes", index=False)
    with pytest.raises(SurvnetError, match=r"book.xlsx#\*"):
        read_fleet("book.xlsx")
    with pytest.warns(SurvnetWarning, match="'Feb' too"):
        read_fleet("book.xlsx", **NAMED)
    assert [read_fleet(f"book.xlsx#{sheet}").n_failures for sheet in ("*", "Jan")] == [3, 2]


def test_the_files_of_a_zip_are_stacked():
    with zipfile.ZipFile("all.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, "hours\n1\n")
    assert len(read_table("all.zip#*.csv")) == 2


@pytest.mark.parametrize("orient", ["records", "lines", "columns", "split", "table", "wrapped"])
def test_json(orient):
    frame = pd.DataFrame(LIVES)
    if orient == "wrapped":
        text = json.dumps({"count": 3, "result": {"rows": frame.to_dict("records")}})
    else:
        text = frame.to_json(orient=orient.replace("lines", "records"), lines=orient == "lines")
    Path("in.json").write_text(text, "utf-8-sig")
    assert read_table("in.json")[list(LIVES)].to_dict("list") == LIVES


def test_json_with_nested_objects_dates_in_milliseconds_and_damage():
    records = [{"id": "a", "date": 1704931200000, "fault": {"kind": "leak", "tags": [1]}}]
    Path("in.json").write_text(json.dumps(records))
    fleet = read_fleet("in.json", time="date", all_failed=True, installed="2024-01-01")
    assert (fleet.stop.tolist(), list(fleet.covariates["fault.kind"])) == ([10], ["leak"])
    Path("in.json").write_text(json.dumps(records)[:-9])
    with pytest.raises(SurvnetError, match="damaged JSON"):
        read_table("in.json")


@pytest.mark.parametrize(
    ("cell", "text"),
    [(r'"2\" hose, left"', '2" hose, left'), (r'"hose 2\""', 'hose 2"'), ('"C:\\a\\"', "C:\\a\\")],
)
def test_a_backslash_before_a_quote(cell, text):
    Path("in.csv").write_text(f"id,note,hours\n1,{cell},5\n2,A\\B,6\n")
    assert read_table("in.csv")["note"].tolist() == [text, "A\\B"]


def test_bzip2_at_any_level():
    Path("in.bz2").write_bytes(bz2.compress(b"hours\n5\n", 1))
    assert read_table("in.bz2")["hours"].tolist() == [5]


def test_ids_keep_the_digits_that_they_were_written_with():
    rows = "".join(f"{pump},{hours},1\n" for hours, pump in enumerate([*range(1, 400), "01"], 1))
    Path("in.csv").write_text(f"pump,hours,failed\n{rows}")
    assert {"1", "01"} <= set(read_fleet("in.csv", unit="pump", layout="lives").units)
    Path("in.csv").write_text("pump,hours,failed\n1.1,5,1\n1.10,7,0\n")
    assert read_fleet("in.csv", unit="pump").units.tolist() == ["1.1", "1.10"]


def test_parquet_types():
    columns = {
        "removed": [datetime.datetime(9999, 12, 31)] * 3,
        "pump": [b"P1", b"P2", b"P3"],
        "load": [decimal.Decimal("1.150")] * 3,
        "tags": [["a"], ["b"], []],
    }
    parquet.write_table(
        arrow.table(LIVES | columns),
        "a.parquet",
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    )
    first = read_table("a.parquet", decimal=",").iloc[0]
    assert (first["removed"].year, first["pump"], first["load"]) == (9999, "P1", 1.15)
    assert read_fleet("a.parquet", covariates=[], **NAMED).n_failures == 2


def delta_table(commits, **tables):
    Path("lake/_delta_log").mkdir(parents=True)
    for name, pumps in tables.items():
        parquet.write_table(arrow.table(LIVES | {"pump": pumps}), f"lake/{name}")
    for version, actions in commits.items():
        Path(f"lake/_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def added(name, **more):
    return {"add": {"path": name, **more}}


def test_a_delta_table_whose_files_store_text_in_three_ways():
    pumps = arrow.array(LIVES["pump"])
    kinds = {"a": pumps, "b": pumps.cast(arrow.string_view()), "c": pumps.dictionary_encode()}
    delta_table({0: list(map(added, kinds))}, **kinds)
    assert read_table("lake")["pump"].tolist() == LIVES["pump"] * 3


def test_a_delta_table_is_read_from_its_checkpoint():
    delta_table(
        {10: [added("a")], 11: [{"remove": {"path": "a"}}, added("c")]},
        **{name: [name] * 3 for name in "abcd"},
    )
    with pytest.raises(SurvnetError, match="lacks some commits"):
        read_table("lake")
    state = arrow.table({"add": [{"path": "a"}, {"path": "b"}]})
    parquet.write_table(state, f"lake/_delta_log/{10:020}.checkpoint.parquet")
    assert set(read_table("lake")["pump"]) == {"b", "c"}


@pytest.mark.parametrize(
    "action",
    [
        {"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}},
        {"protocol": {"minReaderVersion": 3, "readerFeatures": ["v2Checkpoint"]}},
        {"protocol": {"minReaderVersion": 4}},
        added("a", deletionVector={"cardinality": 1}),
        added("a", partitionValues={"site": "north"}),
    ],
)
def test_a_delta_table_that_needs_more_than_is_read_is_refused(action):
    delta_table({0: [added("a"), action]}, a=LIVES["pump"])
    with pytest.raises(SurvnetError, match="pass it as a frame"):
        read_table("lake")


@pytest.mark.parametrize(
    ("document", "member", "ids"),
    [
        ({"id": "a", "parts": []}, "", ["a"]),
        (
            {"columns": [{"name": "id"}, {"name": "n"}], "data": [["a", 1], ["b", 2]]},
            "",
            ["a", "b"],
        ),
        ({"results": []}, "", None),
        ({"count": 0, "results": []}, "#results", None),
    ],
)
def test_json_with_one_record_or_none(document, member, ids):
    Path("in.json").write_text(json.dumps(document))
    if ids:
        assert read_table("in.json")["id"].tolist() == ids
    else:
        with pytest.raises(SurvnetError, match="has no rows"):
            read_table("in.json" + member)


@pytest.mark.parametrize("chunk_rows", [100_000, 25], ids=["at once", "in pieces"])
def test_predict_stacks_files_as_fit_does(command, monkeypatch, chunk_rows):
    draw = np.random.default_rng(0)
    lives = pd.DataFrame({"id": range(80), "age": draw.integers(1, 900, 80)})
    lives = lives.assign(failed=np.arange(80) % 2, load=draw.normal(size=80))
    lives.to_csv("all.csv", index=False)
    assert command("fit", "all.csv", "--model", "weibull-ph", "--out", "m")[0] == 0
    wanted = command("predict", "m", "all.csv", "--horizon", 50, "--format", "csv")[1]
    monkeypatch.setattr(scoring, "CHUNK_ROWS", chunk_rows)
    lives[:40].assign(note="x").to_csv("part_1.csv", index=False)
    lives[40:].iloc[:, ::-1].rename(columns=str.upper).to_csv("part_2.csv", index=False)
    assert command("predict", "m", "part_*.csv", "--horizon", 50, "--format", "csv")[1] == wanted
    for number, unit in ((1, " hours"), (2, " min")):
        own = lives[40 * (number - 1) : 40 * number]
        own.assign(age=own["age"].astype(str) + unit).to_csv(f"part_{number}.csv", index=False)
    code, _, said = command("predict", "m", "part_*.csv", "--horizon", 50)
    assert (code, "Give it one unit" in said) == (2, True)


@pytest.mark.parametrize("chunk_rows", [500_000, 7], ids=["at once", "in pieces"])
def test_stacked_readings_are_averaged_under_one_name(monkeypatch, chunk_rows):
    monkeypatch.setattr(sources, "CHUNK_ROWS", chunk_rows)
    readings = pd.DataFrame({"id": "a", "at": range(1, 41), "heat": np.arange(1.0, 41)})
    readings[:20].to_csv("read_1.csv", index=False)
    readings[20:].rename(columns={"heat": "Heat"}).to_csv("read_2.csv", index=False)
    log = pd.DataFrame({"id": ["a"], "at": [45]})
    fleet = read_fleet("read_*.csv", log=log, unit="id", time="at", window=10)
    assert list(fleet.covariates) == ["heat"]
    assert fleet.covariates["heat"][-4:].tolist() == [5.5, 15.5, 25.5, 35.5]


def test_stacked_frames_keep_their_categories():
    frames = [pd.DataFrame(LIVES).assign(line=pd.Categorical([1, 1, last])) for last in (2, 3)]
    fleet = read_fleet(frames, covariates=["line"], **NAMED)
    assert list(fleet.covariates["line"]) == list("112113")


def test_stacked_lives_may_name_a_column_differently(command):
    pd.DataFrame(LIVES).assign(make="x").to_csv("a.csv", index=False)
    later = {"pump": ["P4", "P5"], "age": [40, 50], "status": [1, 0], "make": "y"}
    pd.DataFrame(later).to_csv("b.csv", index=False)
    fleet = read_fleet("*.csv", unit="pump", time="hours|age", event="failed|status")
    assert (fleet.stop.tolist(), fleet.n_failures) == ([100, 200, 300, 40, 50], 3)
    said = command("inspect", "*.csv", "--time", "hours|age", "--event", "failed|status")[2]
    assert "with 3 failures" in said


def failures_of_three(**columns):
    """SIMULATED: each machine or plant has 12 failures, in the same two years."""
    days = np.random.default_rng(0).permutation(700)[:36].reshape(3, 12)
    dates = pd.Timestamp("2021-01-01") + pd.to_timedelta(np.sort(days).ravel(), unit="D")
    return {
        name: pd.DataFrame({"date": dates[12 * number :][:12], "type": "failure"} | columns)
        for number, name in enumerate(("A 1.2", "B", "C"))
    }


def test_a_sheet_for_each_machine(asked):
    with pd.ExcelWriter("book.xlsx") as book:
        for name, log in failures_of_three(Unit="H").items():
            log.to_excel(book, sheet_name=name, index=False)
    replies = ["all", "log", "sheet_name", "date", "none", "repair", "yes"]
    code, _, said = asked(replies, "init", "book.xlsx")
    assert (code, "36 failures on 3 assets" in said) == (0, True), said
    assert "A 1.2, B, C (3 different)" in said
    with pytest.warns(SurvnetWarning, match="add --unit sheet_name; if not, --unit ''"):
        read_fleet("book.xlsx#*", layout="log", time="date")


def test_plants_that_number_their_pumps_alike_are_not_merged(command):
    for name, log in failures_of_three(pump=["P1", "P2"] * 6).items():
        log.to_csv(f"{name}.csv.gz", index=False)
    code, _, said = command("report", "*.csv.gz")
    assert (code, "--unit file_name+pump" in said) == (2, True)
    named = {"layout": "log", "unit": "file_name+pump", "time": "date"}
    assets = [f"{plant}/{pump}" for plant in ("A 1.2", "B", "C") for pump in ("P1", "P2")]
    assert read_fleet("*.csv.gz", **named).windows["unit"].tolist() == assets
    assert read_fleet("B.csv.gz", **named).windows["unit"].tolist() == assets[2:4]


def test_tables_of_years_are_of_the_same_pumps(command):
    log = pd.concat(failures_of_three(pump=["P1", "P2"] * 6).values())
    for year, own in log.groupby(log["date"].dt.year):
        own.to_csv(f"{year}.csv", index=False)
    code, _, said = command("inspect", "*.csv")
    assert (code, "36 failures on 2 pumps" in said, "file_name" in said) == (0, True, False)
    assert read_fleet(read_table("*.csv").reset_index(drop=True)).n_failures == 36


def test_a_file_of_readings_for_each_machine_is_read_in_pieces(monkeypatch):
    monkeypatch.setattr(sources, "CHUNK_ROWS", 4)
    for heat, name in enumerate("AB"):
        pd.DataFrame({"hours": range(10), "heat": heat}).to_csv(f"{name}.csv", index=False)
    log = pd.DataFrame({"machine": ["A", "B"], "hours": [8, 9]})
    named = {"unit": "file_name", "log_unit": "machine", "time": "hours", "window": 2}
    fleet = read_fleet("*.csv", log=log, **named)
    assert fleet.units[fleet.codes[fleet.event]].tolist() == ["A", "B"]
    assert fleet.covariates["heat"][fleet.event].tolist() == [0, 1]
    pd.read_csv("A.csv").assign(machine="A").to_excel("one.xlsx", index=False)
    assert read_fleet("one.xlsx", log=log[:1], **named | {"unit": "machine"}).n_failures == 1


def test_a_workbook_for_each_year_with_a_sheet_for_each_machine(command):
    for year in (2021, 2022):
        with pd.ExcelWriter(f"{year}.xlsx") as book:
            for name, log in failures_of_three().items():
                log[log["date"].dt.year == year].to_excel(book, sheet_name=name, index=False)
    assert "add --unit sheet_name;" in " ".join(command("inspect", "*.xlsx#*")[2].split())
    register = pd.DataFrame({"machine": ["A 1.2", "B", "C", "D"], "size": [1, 2, 3, 4]})
    named = {"unit": "sheet_name", "log_unit": "machine", "time": "date"}
    fleet = read_fleet(log="*.xlsx#*", assets=register, **named)
    assert (len(fleet.windows), fleet.n_failures, list(fleet.covariates)) == (4, 36, ["size"])


def test_the_lives_of_two_plants_are_not_repairs_and_one_plant_can_be_scored(command):
    draw = np.random.default_rng(0)
    for plant in ("north", "south"):
        lives = {"pump": range(40), "hours": 900 * draw.weibull(2, 40), "failed": [1, 1, 1, 0] * 10}
        pd.DataFrame(lives).assign(plant=plant).to_csv(f"{plant}.csv", index=False)
    assert "--unit file_name+pump" in " ".join(command("inspect", "*.csv")[2].split())
    assert "cover the same" not in " ".join(
        command("inspect", "*.csv", "--keep", "plant=north")[2].split()
    )
    named = ("--unit", "file_name+pump", "--model", "weibull")
    assert command("fit", "*.csv", *named, "--out", "m.survnet")[0] == 0
    code, out, said = command("predict", "m.survnet", "south.csv", "--horizon", 100)
    assert (code, "south/3" in out) == (0, True), said


def test_a_register_that_shares_no_id_of_several_parts_gets_a_doubt():
    for name, log in failures_of_three(pump=["P1", "P2"] * 6).items():
        log.to_csv(f"{name}.csv", index=False)
    named = {"log": "*.csv", "unit": "file_name+pump", "time": "date"}
    register = pd.DataFrame({"plant": ["B", "C"], "pump": ["P1", "P2"]})
    with pytest.warns(SurvnetWarning, match="are not joined"):
        read_fleet(assets=register, **named)
    with pytest.raises(SurvnetError, match="(?s)listed twice.*--log-unit"):
        read_fleet(assets=register.assign(pump="P1"), **named)
    assert len(read_fleet(assets=register, log_unit="plant+pump", **named).windows) == 6


def test_sheets_that_are_named_as_the_machines_of_the_readings_are_joined(command):
    logs = failures_of_three()
    with pd.ExcelWriter("book.xlsx") as book:
        for name, log in logs.items():
            log.to_excel(book, sheet_name=name, index=False)
    days = pd.date_range("2020-12-01", periods=27, freq="30D")
    readings = pd.DataFrame({"machine": np.repeat(list(logs), 27), "date": np.tile(days, 3)})
    readings.assign(heat=np.arange(81) % 7).to_csv("read.csv", index=False)
    named = ("--unit", "machine", "--time", "date", "--action", "type")
    assert (
        "36 failures on 3 machines"
        in command("inspect", "read.csv", "--log", "book.xlsx#*", *named)[2]
    )


def test_a_zip_of_plants_whose_id_is_named_for_the_log_gets_no_doubt_on_it(recwarn):
    with zipfile.ZipFile("plants.zip", "w") as packed:
        for name, log in failures_of_three(pump=["P1", "P2"] * 6).items():
            packed.writestr(f"{name}.csv", log.to_csv(index=False))
    named = {"unit": "file_name+pump", "log_unit": "sheet_name+pump", "time": "date"}
    assert len(read_fleet(log="plants.zip#*", **named).windows) == 6
    assert not [notice for notice in recwarn if "cover the same time" in str(notice.message)]
