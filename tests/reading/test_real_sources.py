"""Public exports as their owners keep them. The right values are from pandas and scipy."""

import json
import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import survnet
from survnet.experiments.config import load_config

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")]


@dataclass(frozen=True)
class Source:
    files: str
    replies: str
    read_back: str
    page: str
    """What the report must say."""


SOURCES = {
    "orders": Source(
        "exports/cincinnati_orders.csv.gz",
        "log|asset_id|date_id|job_type|REPAIR|repair|none|yes",
        "12,078 failures on 400 assets",
        "of 400 assets fail more often",
    ),
    "servers": Source(
        "exports/gpu_faults.json.gz",
        "log|node_id|event_time|event_type|failure fault_start end fault_end|repair|400|days",
        "584 failures on 400 assets",
        "the availability is 97",
    ),
    "alarms": Source(
        "exports/turbine_alarms.csv.gz",
        "log|turbine_num|time_on|stop_cat|fault*|repair|none|yes",
        "1,039 failures on 2 turbines",
        "repair each failure",
    ),
    "turbines": Source(
        "exports/edp_failures_*.csv",
        "",
        "28 failures on 5 turbines",
        "cannot tell whether it would pay",
    ),
    "disks": Source(
        "exports/failed_ssds.csv.zip",
        "log|model+disk_id|failure_time|none|remove|no",
        "18,387 failures on 18,387 assets",
        "12,143 in 2019",
    ),
    "drives": Source(
        "exports/drives_all_models.csv.gz",
        "",
        "4,000 units, with 231 failures",
        "Replace when smart_",
    ),
    "cells": Source(
        "exports/cell_lives.csv",
        "lives|Cell barcode|Cycle life|none",
        "124 cells, with 124 failures",
        "Replace at an age",
    ),
    "tools": Source(
        "exports/milling_wear.csv",
        "readings|case|time|VB=0.6|minutes",
        "10 reached the limit",
        "10 of the 16 assets in service are due",
    ),
    "batteries": Source(
        "exports/nasa_batteries.csv.gz",
        "readings|battery_id|test_id|Capacity=1.4||cycles",
        "2,794 readings of 34 units",
        "give no length of life",
    ),
    "streetcars": Source(
        "exports/streetcar_delays_2019.xlsx",
        "all|log|Vehicle|Report Date+Time|Incident|Mechanical|repair",
        "4,956 failures",
        "fail more often",
    ),
    "bridges": Source(
        "exports/bridges.txt.gz",
        "inspections|BIN|Date of Last Inspection|Year Built or Replaced|Poor Status||1",
        "1,680 failures found at inspections",
        "cannot price a rule",
    ),
    "mains": Source(
        "exports/water_main_breaks.csv.gz --assets exports/water_mains.csv.gz",
        "log|ASSETID|INCIDENT_DATE|INSTALLATION_DATE|none|repair|register|1",
        "kept from December 1996",
        "fail more often",
    ),
    "patients": Source(
        "exports/pbc2.csv",
        "readings|id|times|label|failure 1 gone 2|tte|weeks",
        "312 units, with 140 failures. 143 are",
        "serBilir",
    ),
    "excavators": Source(
        "plants/excavators.csv.gz",
        "log|Asset|BscStartDate|PMType|PM01|repair|yes",
        "5,214 failures on 5 assets",
        "repair each failure",
    ),
    "computers": Source(
        "plants/lanl.csv.gz", "", "23,739 failures on 23 systems", "repair each failure"
    ),
    "lifts": Source(
        "plants/mta_lifts_outages.csv.gz --assets plants/mta_lifts_register.csv",
        'log|elevator|out_of_service|reason|*repair* "Under Investigation"|repair|none|all',
        "2,889 failures on 281 elevators",
        "fail more often",
    ),
    "products": Source(
        "plants/product2_covariates.csv.gz --assets plants/product2_failures.csv",
        "readings|id|none|time|delta|failure.time||none",
        "80,552 readings of 1,800 units, with 69 failures",
        "in service",
    ),
    "vehicles": Source(
        "plants/warranty.csv.gz", "", "10,684 units, with 684 failures", "in service"
    ),
    "devices": Source(
        "plants/icdevice2.csv",
        "",
        "250 units, with 56 failures found at inspections",
        "cannot price a rule",
    ),
    "bearings": Source(
        "plants/pronostia.csv",
        "readings|bearing|seconds|none",
        "2,498 readings of 17 bearings, with 17 failures",
        "Replace at an age",
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, data):
    monkeypatch.chdir(tmp_path)
    for name in ("exports", "plants"):
        (tmp_path / name).symlink_to(data / name)


@pytest.fixture
def fleet_of(asked):
    """By the config that init writes."""

    def read(name):
        source = SOURCES[name]
        replies = source.replies.split("|") if source.replies else []
        code, _, said = asked(replies, "init", *shlex.split(source.files), "--out", "c.yaml")
        assert (code, len(replies) <= 8, source.read_back in said) == (0, True, True), said
        config = load_config("c.yaml")
        return config.data.read(config.time_unit)

    return read


@pytest.mark.parametrize("name", SOURCES)
def test_from_the_answers_to_the_page(name, fleet_of, command, tmp_path):
    source = SOURCES[name]
    if source.replies:
        code, _, said = command("report", *shlex.split(source.files))
        assert (code, "The columns of" in said) == (2, True)
    fleet_of(name)
    code, out, said = command("run", "c.yaml", "--format", "json")
    assert code == 0, said
    assert source.read_back in json.loads(out)["read_back"]
    page = (tmp_path / "runs/c/report.html").read_text()
    assert (source.page in page, "LinAlgError" in page) == (True, False)


def test_the_bridges_life(fleet_of):
    fit = survnet.LifeDistribution("weibull").fit(fleet_of("bridges")).summary()["estimate"]
    assert [fit["shape"], fit["scale"] / 365.25] == pytest.approx([1.50, 237], rel=0.01)


def test_the_mains_and_their_breaks(fleet_of):
    account = fleet_of("mains").account.set_index("why")["rows"]
    unlisted, cancelled = (
        account["its asset is not in the register"],
        account["STATUS is 'CANCELLED'"],
    )
    assert (unlisted + 6, cancelled) == (2766 - 2339, 30)  # six of the cancelled are unlisted


def test_the_cells_lives_and_the_drives_covariates(fleet_of, tmp_path):
    assert np.median(fleet_of("cells").stop) == 736.5
    (tmp_path / "c.yaml").unlink()
    assert not {"n_records", "n_fails", "max_hours"} & set(fleet_of("drives").covariates)


def test_the_batteries_that_fall_below_their_limit(fleet_of, command):
    fleet_of("batteries")
    assert command("run", "c.yaml", "--set", "data.blank_codes=[0]")[0] == 0
    lives_left = pd.read_csv("runs/c/actions.csv", index_col="unit")["life_median"]
    assert (lives_left[["B0005", "B0006", "B0018"]] < 0.01).all()
    assert lives_left["B0007"] > 1
