import json
import re

import numpy as np
import pandas as pd
import pytest

import survnet

COUNTS = {
    "life/bearingcage.csv": (1703, 6),
    "life/devicea.csv": (165, 33),
    "life/genfan.csv": (70, 12),
    "life/heart.csv": (103, 75),
    "life/pressure_alt.csv": (50, 50),
    "life/shockabsorber.csv": (38, 11),
    "wild/edp_wind_failures_semicolon.csv": None,
    "wild/life_data_FS_codes.csv": None,
    "wild/weibullr_time_event_qty.csv": None,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def counted_by_pandas(path):
    frame = pd.read_csv(path, sep=None, engine="python")
    if "qty" in frame:
        return frame["qty"].sum(), frame["qty"] @ frame["event"]
    return (len(frame), (frame["fail"] == "F").sum()) if "fail" in frame else (None, len(frame))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("qty" in name)) for name in COUNTS]
)
def test_public_files_fit_and_report_with_no_editing_and_no_options(command, data, name, tmp_path):
    assert command("fit", data / name, "--out", "m")[0] == 0
    units, failures = COUNTS[name] or counted_by_pandas(data / name)
    counts = json.loads(command("inspect", "m", "--format", "json")[1])["trained on"]
    assert (counts["units"], counts["failures"]) == (units or counts["units"], failures)
    assert command("init", data / name, "--out", "study.yaml")[0] == 0
    assert (
        command(
            "run", "study.yaml", "--set", "models.cox-net=null" if "heart" in name else "seed=0"
        )[0]
        == 0
    )
    assert "Decision" in (tmp_path / "runs/study/report.html").read_text()
    assert command("init", data / name, "--out", "study.yaml")[0] == 2


def test_inspect_names_the_columns_that_leak(command, pumps):
    frame = pumps.to_frame()
    end = frame.groupby("unit")["stop"].transform("max")
    frame = frame.assign(
        a=np.minimum(end - frame["stop"], 3000),
        b=frame.groupby("unit")["load"].transform("count"),
        c=frame.groupby("unit")["event"].transform("max"),
        d=np.where(frame["event"], "bearing", None),
        e=frame["stop"] - frame["start"],
        run_hours=frame["start"],
        rated_power=frame["unit"].str[1:].astype(int) % 7,
    )
    frame.to_csv("leaky.csv", index=False)
    code, out, err = command("inspect", "leaky.csv", "--format", "json")
    assert (code, sorted(json.loads(out)["doubtful"])) == (0, list("abcde"))
    assert re.search("'a' may leak.*time left", err)
    assert re.search("'b' may leak.*whole history", err)


def test_inspection_intervals_reach_a_model_that_takes_them(command):
    """Lives at the quantiles of a Weibull. Read as exact, they would give a scale near 1,200."""
    lives = 1000 * np.sqrt(-np.log((np.arange(200) + 0.5) / 200))
    found = np.ceil(lives / 400) * 400
    pd.DataFrame({"ok": found - 400, "found": found}).to_csv("found.csv", index=False)
    columns = ["found.csv", "--time", "found", "--last-ok", "ok", "--all-failed"]
    assert "needs exact failure times" in command("fit", *columns, "--out", "m")[2]
    assert command("report", *columns)[0] == 0
    scale = survnet.load("runs/found/models/bayes-weibull.survnet").summary().loc["scale"]
    assert scale["q025"] < 1000 < scale["q975"]
