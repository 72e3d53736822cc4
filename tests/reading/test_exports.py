"""Historians, work orders, placeholders, meters and containers, in cases worked by hand."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import survnet
from survnet import Fleet, SurvnetError, SurvnetWarning, read_fleet, read_table
from survnet.reading.event_log import historian

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
JOIN = {"unit": "asset", "time": "at", "installed": "2024-01-01", "time_unit": "hours"}
LIVES = {"time": "hours", "event": "failed"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hours(*numbers):
    return pd.Timestamp("2024-01-01") + pd.to_timedelta(list(numbers), unit="h")


def orders(*at, **columns):
    return pd.DataFrame({"asset": "A", "at": hours(*at), **columns})


def became(fleet):
    return fleet.account.groupby("became")["rows"].sum().to_dict()


@pytest.mark.parametrize("chunk", [7, 1000])
def test_a_window_is_known_at_its_end_and_never_spans_a_renewal(chunk, monkeypatch):
    monkeypatch.setattr(historian, "CHUNK_ROWS", chunk)
    quarters = np.arange(1, 21) / 4
    readings = orders(*quarters, tag="heat", value=quarters)
    fleet = Fleet.from_logs(readings, orders(2.5), tag="tag", value="value", window="1h", **JOIN)
    rows = fleet.to_frame().dropna()
    assert rows["start"].tolist() == [1, 2, 1.5, 2.5]
    assert rows["heat"].tolist() == [0.625, 1.625, 3.625, 4.625]


def test_dense_readings_get_a_stated_window(monkeypatch):
    monkeypatch.setattr(historian, "_MOST_VALUES", 100)
    readings = orders(*np.arange(1, 601) / 60, tag="heat", value=1.0)
    with pytest.warns(SurvnetWarning, match="means over 1h"):
        fleet = Fleet.from_logs(readings, None, tag="tag", value="value", **JOIN)
    assert (len(fleet), fleet.columns.logs.window) == (11, "1h")


def test_tags_on_their_own_clocks_are_gathered_at_the_latest():
    readings = orders(10, 10.01, 20, 20.01, 30, tag=list("ababa"), value=[1, 2, 3, "Shutdown", 5])
    rows = Fleet.from_logs(readings, None, tag="tag", value="value", **JOIN).to_frame()
    assert rows["start"].tolist() == pytest.approx([0, 10.01, 20, 30])
    assert rows[["a", "b"]].fillna(0).to_numpy().tolist() == [[0, 0], [1, 2], [3, 0], [5, 0]]


@pytest.mark.parametrize("minutes", [["02:00", "02:00"], ["02:40", "02:10"]])
def test_the_repeated_hour_is_told_by_the_order_of_the_rows(minutes):
    times = [f"2023-10-29 {one}" for one in ("01:00", *minutes, "03:00")]
    readings = pd.DataFrame({"asset": "A", "at": times, "x": [1, 2, 3, 4]})
    options = JOIN | {"installed": times[0], "timezone": "Europe/Oslo"}
    fleet = Fleet.from_logs(readings, None, **options)
    assert (fleet.covariates["x"].tolist(), fleet.start[-1]) == ([1, 2, 3, 4], 3)


def test_orders_are_filtered_merged_and_accounted_for():
    log = orders(
        100, 103, 300, 400, 500, work=["CM", "PM", "CM", "PM", "note"], state=list("ccxcc")
    )
    fleet = Fleet.from_logs(None, log, action="work", drop="state=x", merge_within="6h", **JOIN)
    assert (fleet.stop.tolist(), fleet.event.tolist()) == ([100, 300, 100], [True, False, False])
    assert became(fleet) == {
        "read": 5,
        "failures": 1,
        "planned renewals": 1,
        "merged": 1,
        "left out": 2,
    }


def test_one_job_in_two_logs_is_one_job_although_one_has_no_hour():
    fleet = Fleet.from_logs(None, [orders(30), orders(30)], planned=orders(24, 96), **JOIN)
    assert (fleet.n_failures, fleet.n_units, became(fleet)["merged"]) == (1, 2, 2)


def test_alarms_are_counted_within_each_life():
    alarms = orders(5, 6, 8, 12, code=["hot", "loud", "hot", "hot"])
    fleet = Fleet.from_logs(None, orders(10, 20), alarms=alarms, alarm="code", **JOIN)
    assert fleet.start.tolist() == [0, 5, 6, 8, 0, 2]
    assert fleet.covariates["hot count"].tolist() == [0, 1, 1, 2, 0, 1]


def test_a_log_that_opens_late_is_no_time_without_failures():
    generator = np.random.default_rng(0)
    log = orders(*generator.uniform(20_000, 24_000, 200)).assign(asset=np.arange(200) % 10)
    with pytest.warns(SurvnetWarning, match="taken to open then"):
        fleet = Fleet.from_logs(None, log, after_failure="repair", **JOIN)
    assert (fleet.n_failures, fleet.start.min()) == (200, pytest.approx(20_000, abs=100))


def test_every_fault_comes_at_once_and_bad_rows_can_be_set_aside():
    text = "id,hours,failed,heat\na,5,1,1\nb,x,1,2\nc,7,,3\nd,8,0,warm\ne,9,1,4\nf,0,0,5\ng,4,0,6"
    pd.read_csv(io.StringIO(text)).to_csv("in.csv", index=False)
    with pytest.raises(SurvnetError, match=r"(?s)2 faults.*row 4.*row 3.*--bad-rows"):
        read_fleet("in.csv", unit="id", **LIVES)
    fleet = read_fleet("in.csv", unit="id", bad_rows="bad.csv", **LIVES)
    assert (list(fleet.units), became(fleet)["left out"]) == (list("adeg"), 3)
    assert sorted(pd.read_csv("bad.csv")["id"]) == list("bc")
    with pytest.raises(SurvnetError, match="overwrite an input"):
        read_fleet("in.csv", bad_rows="in.csv", **LIVES)


def test_words_that_only_need_a_meaning_are_never_skipped():
    frame = pd.DataFrame({"hours": [1, 2, 3], "failed": ["F", "S", "burst"]})
    with pytest.raises(SurvnetError, match="'burst'"):
        Fleet.from_frame(frame, skip_bad_rows=True, **LIVES)


@pytest.mark.parametrize("day", ["1900-01-01", "1970-01-01", "9999-12-31"])
def test_a_placeholder_among_records_is_refused(day):
    log = pd.DataFrame({"asset": "A", "at": ["2024-02-01", day, "2024-03-01"]})
    with pytest.raises(SurvnetError, match="row 1.*placeholder"):
        Fleet.from_logs(None, log, **JOIN)


@pytest.mark.parametrize("days", [[20240111, 20240201], [45302, 45323], [1704931200, 1706745600]])
def test_dates_that_are_written_as_numbers(days):
    frame = pd.DataFrame({"date": days, "failed": 1})
    with pytest.warns(SurvnetWarning, match="is 2024-01-11"):
        fleet = Fleet.from_frame(frame, time="date", event="failed", installed="2024-01-01")
    assert fleet.stop.tolist() == [10, 31]
    meter = Fleet.from_frame(frame, time="date", event="failed", date_numbers="none")
    assert meter.stop.tolist() == days


@pytest.mark.parametrize(
    ("meter", "ages"), [(10_000, [10_500, 13_000]), ("replaced", [9500, 12_000])]
)
def test_a_meter_that_falls_while_the_dates_rise(meter, ages):
    frame = pd.DataFrame({"id": "T", "hours": [6000, 9000, 500, 3000], "failed": [0, 0, 0, 1]})
    frame["read_on"] = pd.date_range("2021-01-01", periods=4, freq="QS")
    with pytest.raises(SurvnetError, match=r"(?s)'T'.*from 9000 to 500.*--meter 10000"):
        Fleet.from_frame(frame, unit="id", **LIVES)
    assert Fleet.from_frame(frame[::-1], unit="id", meter=meter, **LIVES).stop[2:].tolist() == ages


def test_lives_of_hours_among_lives_of_months_get_a_notice():
    pd.DataFrame({"hours": [2, 3, 3, *range(2000, 5000, 300)], "failed": 1}).to_csv("in.csv")
    with pytest.warns(SurvnetWarning, match="3 lives last 3 or less"):
        read_fleet("in.csv", **LIVES)


class OtherLibrary:
    def __init__(self, frame):
        self.to_pandas = lambda: frame


def test_arrow_types_timedeltas_and_other_libraries_frames():
    frame = pd.DataFrame({"hours": [24, 48], "failed": [1, 0], "site": list("ab")})
    days = pd.array([datetime.date(2024, 1, 2), datetime.date(2024, 1, 3)], "date32[pyarrow]")
    for table, more in [
        (frame.convert_dtypes(dtype_backend="pyarrow"), {}),
        (frame.assign(hours=pd.to_timedelta([1, 2], "D")), {}),
        (frame.assign(hours=days), {"installed": "2024-01-01"}),
        (OtherLibrary(frame), {}),
    ]:
        fleet = Fleet.from_frame(table, time_unit="hours", **LIVES, **more)
        assert (fleet.stop.tolist(), list(fleet.covariates["site"])) == ([24, 48], ["a", "b"])
    with pytest.warns(SurvnetWarning, match="1 cell.* no number"):
        Fleet.from_frame(pd.concat([frame] * 2).assign(site=[1, {"a": 1}, 2, 3]), **LIVES)


def test_a_parquet_folder_as_spark_leaves_it(tmp_path):
    for name in ("site=St%20Ives/part-0.pq", "site=Hull/part-1", "_temporary/0/part-0.parquet"):
        (tmp_path / "lives" / name).parent.mkdir(parents=True)
        pd.DataFrame({"hours": [5.0]}).to_parquet(tmp_path / "lives" / name)
    (tmp_path / "lives/_SUCCESS").touch()
    assert sorted(read_table("lives")["site"]) == ["Hull", "St Ives"]


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in [("id", "hours", "failed", "heat"), *rows]:
        book.active.append(row)
    return book


def test_merged_cells_and_error_cells():
    book = workbook(("a", 1, 0, 5), (None, 2, 0, "#DIV/0!"), (None, 3, 1, 7), ("b", 4, 0, 8))
    book.active.merge_cells("A2:A4")
    book.save("in.xlsx")
    with pytest.warns(SurvnetWarning, match="'heat' has 1 state word"):
        fleet = read_fleet("in.xlsx", unit="id", **LIVES)
    assert (fleet.codes.tolist(), np.isnan(fleet.covariates["heat"]).sum()) == ([0, 0, 0, 1], 1)
    book.active["C5"] = "#N/A"
    book.save("in.xlsx")
    with pytest.raises(SurvnetError, match="'failed', unit 'b', row 5"):
        read_fleet("in.xlsx", unit="id", censored_codes=[""], **LIVES)


def test_one_far_cell_is_refused_before_it_fills_memory():
    book = workbook(("a", 1, 1, 5))
    book.active["CV900000"] = "x"
    book.save("in.xlsx")
    with pytest.raises(SurvnetError, match="900,000 rows by 100 columns"):
        read_table("in.xlsx")


def test_sheets_and_members_are_named_after_a_hash():
    with pd.ExcelWriter("orders.xlsx") as book:
        orders(30).to_excel(book, sheet_name="Stops", index=False)
        orders(96, 200).to_excel(book, sheet_name="Jobs", index=False)
    fleet = read_fleet(log="orders.xlsx#Stops", planned="orders.xlsx#Jobs", **JOIN)
    assert fleet.stop.tolist() == [30, 66, 104]
    with zipfile.ZipFile("both.zip", "w") as archive:
        archive.writestr("a.csv", "hours\n1\n")
        archive.writestr("b.csv", "hours\n2\n")
    with pytest.raises(SurvnetError, match="as in both.zip#a.csv"):
        read_table("both.zip")
    assert read_table("both.zip#b.csv")["hours"].tolist() == [2]


def test_next_weeks_export_needs_no_options(command, tmp_path):
    def export(days, values):
        rows = [
            f"Ł{n % 6};{day};1.{n:03d};{value}"
            for n, (day, value) in enumerate(zip(days, values, strict=True))
        ]
        (tmp_path / "in.csv").write_text("\n".join(["id;pulled;heat;state", *rows]), "cp1250")

    export([f"{day}/03/2024" for day in range(10, 16)], ["burst", "", "burst", "burst", "", "x"])
    options = [
        "--encoding",
        "cp1250",
        "--decimal",
        ",",
        "--installed",
        "2024-01-01",
        "--drop",
        "state=x",
    ]
    codes = ["--event", "state", "--failure-codes", "burst", "--censored-codes", ""]
    assert command("fit", "in.csv", *options, *codes, "--out", "m.survnet")[0] == 0
    export(["01/02/2024", "02/04/2024"], ["", "x"])
    ranked = pd.read_csv(
        io.StringIO(command("predict", "m.survnet", "in.csv", "--format", "csv")[1])
    )
    assert ranked[["unit", "age"]].to_numpy().tolist() == [["Ł0", 31]]
    assert survnet.load("m.survnet").fitted_.pipeline.encoding.numbers[0].low == 1000


def test_a_config_with_dates_and_no_unit_means_days(command, tmp_path):
    orders(*np.arange(1, 40) ** 1.3 * 240).assign(asset=np.arange(39) % 8).to_csv("log.csv")
    (tmp_path / "study.yaml").write_text(
        "data: {log: log.csv, unit: asset, time: at, installed: '2024-01-01'}\n"
        "models: {weibull: {}}"
    )
    code, out, _ = command("run", "study.yaml")
    assert (code, " days" in out, "time units" in out) == (0, True, False)
