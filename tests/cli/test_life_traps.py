"""Ordinary life data and files that must not mislead."""

import datetime
import json
import os
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import survnet
from survnet import SurvnetError, storage
from survnet.errors import as_flags, as_typed
from survnet.evaluation import log_rank
from survnet.experiments.folder import claimed
from survnet.runtime.files import write_atomically

pytestmark = pytest.mark.filterwarnings("ignore::survnet.errors.SurvnetWarning")


def quantiles(count, shape, scale):
    return (stats.weibull_min(shape, scale=scale).ppf((np.arange(count) + 0.5) / count)).round()


HOURS = quantiles(24, 2.5, 1000)
LIVES = pd.DataFrame(
    {"unit": [f"P{n}" for n in range(24)], "hours": HOURS, "failed": np.arange(24) % 4 > 0}
)


def b10(hours, failed):
    ages = stats.CensoredData.right_censored(hours, ~np.asarray(failed))
    return stats.weibull_min(*stats.weibull_min.fit(ages, floc=0)).ppf(0.1)


@pytest.fixture
def life(command, tmp_path):
    """Gives the words, the tables and the notices."""

    def run(table, *flags):
        path = table
        if not isinstance(table, os.PathLike):
            path = tmp_path / "lives.csv"
            path.write_text(table if isinstance(table, str) else table.to_csv(index=False))
        code, out, notices = command(
            "life", path, *flags, "--format", "json", "--out", tmp_path / "page.html"
        )
        if code:
            return None, None, notices
        answer = json.loads(out)
        tables = {key: pd.DataFrame(own) for key, own in answer["tables"].items()}
        return " ".join(answer["life"]), tables, " ".join(notices.split())

    return run


@pytest.mark.parametrize(
    ("written", "flags", "unit", "per_hour"),
    [
        (lambda hours: f"{hours / 24} days", [], "days", 1 / 24),
        (lambda hours: f"{hours / 24} days", ["--time-unit", "hours"], "hours", 1),
        (lambda hours: f"{hours} h", ["--time-unit", "days"], "days", 1 / 24),
        (lambda hours: f"{hours} h" if hours > 500 else f"{hours * 60} min", [], "hours", 1),
        (lambda hours: str(pd.Timedelta(hours=hours)), [], "hours", 1),
        (lambda hours: f"{hours:.0f}:00", [], "hours", 1),
        (lambda hours: f"{hours} km", [], "km", 1),
    ],
)
def test_a_cells_unit_is_kept(life, written, flags, unit, per_hour):
    table = LIVES.drop(columns="hours")
    words, tables, _ = life(table.assign(age=list(map(written, HOURS))), *flags)
    assert f" {unit} (B10" in words
    assert tables["life_shares"]["age"][1] == pytest.approx(
        b10(HOURS, LIVES["failed"]) * per_hour, rel=1e-3
    )


def test_one_day_among_days_and_a_unit_that_cannot_be_turned(life):
    words, *_ = life(
        "unit,age,failed\n"
        + "".join(f"P{n},{n} day{'s' * (n > 1)},{int(n % 4 > 0)}\n" for n in range(1, 20))
    )
    assert " days (B10" in words
    refused = life(
        LIVES.assign(hours=[f"{own} km" for own in HOURS]),
        "--time",
        "hours",
        "--time-unit",
        "hours",
    )
    assert "cannot be turned into hours" in refused[2]


def test_new_cells_are_turned_into_the_unit_of_the_fit(command, tmp_path):
    for name, ages in (
        ("old", [f"{own / 24} days" for own in HOURS]),
        ("new", [f"{own} h" for own in HOURS]),
    ):
        LIVES.drop(columns="hours").assign(age=ages).to_csv(tmp_path / f"{name}.csv", index=False)
    command("fit", tmp_path / "old.csv", "--out", tmp_path / "m.survnet")
    old, new = (
        command("predict", tmp_path / "m.survnet", tmp_path / f"{name}.csv")[1]
        for name in ("old", "new")
    )
    assert "P0" in old
    assert new == old


def test_a_workbooks_durations_on_its_visible_sheet(life, tmp_path):
    book = openpyxl.Workbook()
    book.active.sheet_state = "hidden"
    for sheet, factor, copies in ((book.active, 0.2, 2), (book.create_sheet("lives"), 1, 1)):
        sheet.append(["unit", "run time", "failed"])
        for number, (_, hours, failed) in enumerate(LIVES.to_numpy().tolist() * copies):
            sheet.append([f"P{number}", datetime.timedelta(hours=hours * factor), int(failed)])
    book.active = 1
    book.save(tmp_path / "lives.xlsx")
    shares = life(tmp_path / "lives.xlsx")[1]["life_shares"]
    assert shares["age"][1] == pytest.approx(b10(HOURS, LIVES["failed"]), rel=1e-3)


def inspected(scales=(700, 1500)):
    true = np.concatenate([quantiles(20, 2, scale) for scale in scales])
    found = np.ceil(true / 250) * 250
    return pd.DataFrame(
        {"last_ok": found - 250, "hours": found, "failed": 1, "supplier": np.repeat(["A", "B"], 20)}
    )


def test_inspections_are_recognised_and_fitted_by_group(life):
    words, tables, _ = life(inspected(), "--by", "supplier")
    assert "Lives differ by supplier (likelihood ratio" in words
    for place, (_, own) in enumerate(inspected().groupby("supplier")):
        ages = stats.CensoredData(interval=own[["last_ok", "hours"]].to_numpy())
        wanted = stats.weibull_min(*stats.weibull_min.fit(ages, 2, floc=0, scale=1000)).ppf(0.1)
        assert tables["life_by_group"]["B10"][place] == pytest.approx(wanted, rel=1e-3)
    assert "no column 'nonsense'" in life(inspected(), "--by", "nonsense")[2]


def log(word, second_row=""):
    days = np.cumsum(np.random.default_rng(0).weibull(3, (6, 6)) * 100, axis=1).round()
    dates = np.datetime64("2022-01-01") + days.astype(int)
    rows = [f"P{pump},{day},{word},{pump + 3}\n" for pump, own in enumerate(dates) for day in own]
    rows += [f"P{pump},2022-03-03,inspection,1\n" for pump in (1, 2)]
    return f"pump,date,work,downtime\n{second_row}{''.join(rows)}"


def test_a_logs_own_word_for_a_failure_is_offered_and_enough(life):
    assert "--failure-codes trip" in life(log("trip"), "--installed", "2022-01-01")[2]
    assert (
        "36 failures"
        in life(log("trip"), "--installed", "2022-01-01", "--failure-codes", "trip")[2]
    )


@pytest.mark.parametrize("row", [",yyyy-mm-dd,,h\n", ",Datum,,Std\n", ",,,h\n"])
def test_a_row_of_units_under_a_log(life, row):
    notices = life(log("failure", row), "--installed", "2022-01-01", "--verbose")[2]
    assert "taken as the columns' units" in notices
    assert "36 failures" in notices


def test_the_log_rank_test_stays_within_strata():
    table = pd.DataFrame(
        {"time": [1, 2, 3, 10, 20, 30], "site": list("nnnsss"), "make": list("abaabb")}
    )
    fleet = survnet.Fleet.from_frame(table, time="time", all_failed=True, strata="site")
    # Make a is expected 2/3 + 1/2 + 1 and 1/3 times, with the variance 2/9 + 1/4 + 2/9.
    assert log_rank(fleet, "make")["chi_square"].iloc[-1] == pytest.approx(0.5**2 / (25 / 36))


def test_equal_sampling_weights_add_no_evidence(life):
    plain = life(LIVES)[1]
    sampled = life(LIVES.assign(stands_for=50), "--weight", "stands_for", "--sampling-weights")[1]
    for key in ("life_shares", "life_curves", "families"):
        pd.testing.assert_frame_equal(sampled[key], plain[key], rtol=1e-5)


def test_limits_cover_where_only_survivors_are_sampled():
    draw, covered = np.random.default_rng(0), []
    for _ in range(60):
        true = 1000 * draw.weibull(2, 1000)
        kept = (true < 250) | (draw.random(1000) < 0.1)
        table = pd.DataFrame(
            {"t": np.minimum(true, 250), "e": true < 250, "w": np.where(true < 250, 1, 10)}
        )
        fleet = survnet.Fleet.from_frame(
            table[kept], time="t", event="e", weight="w", sampling_weights=True
        )
        curve = survnet.KaplanMeier().fit(fleet).curve([240]).iloc[0]
        covered.append(curve["low"] < np.exp(-(0.24**2)) < curve["high"])
    assert 0.78 < np.mean(covered) < 0.99


def test_each_mode_gets_a_reading_and_their_mixture_a_bend(life):
    draw = np.random.default_rng(0)
    seal, shaft = 2000 * draw.weibull(0.6, 100), 900 * draw.weibull(6, 100)
    table = pd.DataFrame(
        {
            "hours": np.minimum(seal, shaft),
            "failed": 1,
            "cause": np.where(seal < shaft, "seal", "shaft"),
        }
    )
    words, tables, _ = life(table, "--mode", "cause", "--by", "cause")
    assert "seal: Early failures" in words
    assert "shaft: Wear-out" in words
    assert tables["life_shares:shaft"]["age"][1] == pytest.approx(
        b10(table["hours"], shaft < seal), rel=1e-3
    )
    assert "bends upwards" in life(table.drop(columns="cause"))[0]


def test_a_group_may_be_named_all_and_may_have_no_failures(life):
    words, tables, _ = life(
        LIVES.assign(shift=np.where(LIVES["failed"], "all", "night")), "--by", "shift"
    )
    assert "bends" not in words
    assert tables["log_rank"]["group"].tolist() == ["all", "night", "(all)"]
    sound = tables["life_curves"].query("group == 'night'").dropna(subset="reliability")
    assert set(sound["reliability"]) == {1}
    assert sound["time"].max() == HOURS[20]


def test_a_thin_risk_set_under_late_entry_is_named(life):
    table = LIVES.assign(entry=100)
    table.loc[1, ["entry", "hours"]] = 0, 50
    assert "a risk set of only 1" in life(table, "--start", "entry")[2]


def test_a_delta_table_is_read_by_its_log(tmp_path):
    (tmp_path / "_delta_log").mkdir()
    for version, table in enumerate([LIVES[:10], LIVES]):
        table.to_parquet(tmp_path / f"part {version}.parquet")
        actions = [{"remove": {"path": "part%200.parquet"}}] * version + [
            {"add": {"path": f"part%20{version}.parquet"}}
        ]
        (tmp_path / f"_delta_log/{version:020}.json").write_text(
            "\n".join(map(json.dumps, actions))
        )
    assert len(survnet.read_table(tmp_path)) == 24
    (tmp_path / f"_delta_log/{0:020}.json").unlink()
    with pytest.raises(SurvnetError, match="Delta Lake"):
        survnet.read_table(tmp_path)


@pytest.mark.parametrize("digit", "01259")
def test_a_changed_version_is_damage(digit, tmp_path):
    saved = storage.as_bytes("weibull", {"x": np.ones(2)})
    (tmp_path / "m").write_bytes(saved.replace(b'"survnet":"4"', f'"survnet":"{digit}"'.encode()))
    with pytest.raises(SurvnetError, match="is damaged"):
        survnet.load(tmp_path / "m")


def test_a_monitors_ids_stay_out_of_the_header(tmp_path):
    fleet = survnet.Fleet.from_frame(LIVES, unit="unit", time="hours", event="failed")
    monitor = survnet.Monitor(survnet.Weibull().fit(fleet))
    monitor.update(
        pd.DataFrame({"unit": [f"{n}".ljust(1000, "x") for n in range(2000)], "hours": 10.0})
    )
    monitor.save(tmp_path / "m")
    assert int.from_bytes((tmp_path / "m").read_bytes()[:8], "little") < 100_000
    assert len(survnet.Monitor.load(tmp_path / "m").status(10)) == 2000


def test_on_windows_commands_are_quoted_for_its_shell():
    with mock.patch("os.name", "nt"):
        text = as_flags({"path": "C:\\plant\\lives.csv", "event": "is bad"})
        awkward = as_typed(["", "a&b", "C:\\my plant\\", 'a"b'])
    assert text == 'C:\\plant\\lives.csv --event "is bad"'
    assert awkward == '"" "a&b" "C:\\my plant\\\\" "a""b"'


def test_on_windows_a_refusing_folder_is_tried_once_and_a_busy_one_refused(tmp_path):
    with mock.patch(
        "survnet.experiments.folder.os",
        wraps=os,
        O_CREAT=os.O_CREAT,
        O_EXCL=os.O_EXCL,
        O_WRONLY=os.O_WRONLY,
        O_TEMPORARY=0,
    ) as system:
        system.name = "nt"
        with claimed(tmp_path), pytest.raises(SurvnetError, match="Another run"), claimed(tmp_path):
            pass
        system.open = mock.Mock(side_effect=PermissionError(13, "Permission denied"))
        with pytest.raises(SurvnetError, match="Permission denied"), claimed(tmp_path):
            pass
    assert system.open.call_count == 1


def test_on_windows_a_file_that_is_held_for_a_moment_is_replaced(tmp_path):
    refusals = iter([PermissionError(13, "in use")])

    def held(draft, final):
        for refusal in refusals:
            raise refusal
        os.rename(draft, final)  # noqa: PTH104

    with (
        mock.patch("survnet.runtime.files.os", wraps=os) as system,
        mock.patch("pathlib.Path.replace", held),
    ):
        system.name = "nt"
        write_atomically(tmp_path / "list.csv", "new")
    assert (tmp_path / "list.csv").read_text() == "new"
