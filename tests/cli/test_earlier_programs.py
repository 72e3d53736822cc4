"""What programs that were written against an earlier release rely on."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import survnet
from survnet.fleet.table.digest import fleet_digest
from tests.formats.write import PLANT
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
NAMED = ["--time", "hours", "--event", "failed"]


@pytest.fixture(autouse=True)
def lives(tmp_path, monkeypatch):
    """SIMULATED."""
    monkeypatch.chdir(tmp_path)
    draw = np.random.default_rng(0)
    load = draw.normal(70, 8, 120).round(1)
    life, end = (
        3000 * np.exp((70 - load) / 30) * draw.weibull(2.5, 120),
        draw.uniform(1500, 5000, 120),
    )
    return pd.DataFrame(
        {"hours": np.minimum(life, end).round(), "failed": 1 * (life < end), "load": load}
    )


@pytest.mark.parametrize(
    ("column", "options", "covariates"),
    [
        ("count", "--covariates load,count", ["load", "count"]),
        ("start", "--covariates load", ["load"]),
        ("cause", "--covariates load --model weibull-ph --interval 100 --policy age", ["load"]),
    ],
)
def test_fit_guesses_nothing_that_changes_named_covariates_or_a_named_model(
    command, lives, column, options, covariates
):
    others = {
        "count": 1 + lives.index % 5,
        "start": (lives["hours"] * (lives.index % 7) / 9).round(),
        "cause": np.where(lives["failed"], np.array(["seal", "shaft"])[lives.index % 2], ""),
    }
    lives[column] = others[column]
    lives.to_csv("lives.csv", index=False)
    assert command("fit", "lives.csv", *NAMED, *options.split(), "--out", "m")[0] == 0
    fleet = survnet.Fleet.from_frame(lives, time="hours", event="failed", covariates=covariates)
    model = survnet.load("m")
    assert (model.kind, model.fitted_.counts["units"]) == ("weibull-ph", 120)
    assert model.coef_.to_dict() == pytest.approx(survnet.WeibullPH().fit(fleet).coef_.to_dict())


def test_a_count_that_is_taken_as_a_weight_gets_a_doubt_that_names_the_flag(command, lives):
    lives.assign(count=1 + lives.index % 5).to_csv("lives.csv", index=False)
    said = command("fit", "lives.csv", *NAMED, "--out", "m")[2]
    assert [
        line for line in said.splitlines() if line.startswith("Doubt") and "--weight ''" in line
    ]


def test_a_list_has_no_byte_order_mark(command):
    Path("lives.csv").write_text("id,hours,failed\nP1,100,1\nP2,200,1\nLüfter,300,0\n", "utf-8")
    command("fit", "lives.csv", "--out", "m")
    assert "xlsx" in command("predict", "m", "lives.csv", "--out", "list.csv", "--verbose")[2]
    with Path("list.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["unit"] == "Lüfter"
    assert command("predict", "m", "lives.csv", "--since", "list.csv")[0] == 0


@pytest.mark.parametrize("files", [["lives.csv"], pytest.param(PLANT, marks=pytest.mark.slow)])
def test_the_results_hold_the_resolved_config_which_repeats_the_run(command, lives, files):
    lives.to_csv("lives.csv", index=False)
    first = json.loads(command("report", *files, "--out", "a", "--format", "json")[1])
    config = first["config"]
    assert config["title"] in Path("a/report.html").read_text()
    assert config["data"]["after_failure"] == ("replace" if files is PLANT else "remove")
    assert config["models"]["weibull"]["kind"] == "weibull"
    assert yaml.safe_load(Path("a/config.yaml").read_text()) == config
    again = json.loads(command("run", "a/config.yaml", "--out", "b", "--format", "json")[1])
    assert again["facts"]["decision"] == first["facts"]["decision"]


@pytest.mark.parametrize("version", "1234")
def test_a_model_of_each_format_reads_its_log(command, version):
    Path("log.csv").write_text("id,at\na,3\na,9\nb,4\nb,11\nc,8\n")
    model = ROOT / f"tests/formats/{version}/from-logs.survnet"
    code, _, said = command("predict", model, "--log", "log.csv")
    assert (code, "5 failures on 3 assets" in said) == (0, True)


def test_checkpoints_of_format_3_still_know_their_data():
    """These are the digests that it signed them with."""
    table = pd.DataFrame({"hours": [90.0, 140, 200], "failed": [1, 1, 0], "load": [1.0, 3, 2]})
    plant = ROOT / "examples/plant"
    fleets = [
        survnet.Fleet.from_frame(table, time="hours", event="failed"),
        survnet.read_fleet(ROOT / "examples/readings.csv", log=ROOT / "examples/work_orders.csv"),
        survnet.read_fleet(
            plant / "historian.csv", log=plant / "work_orders.csv", assets=plant / "fans.csv"
        ),
    ]
    assert [fleet_digest(fleet)[:12] for fleet in fleets] == [
        "8023c45afad0",
        "797fb10e666a",
        "d939152ecd9a",
    ]
