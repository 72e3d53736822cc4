import json

import numpy as np
import pandas as pd
import pytest

import survnet

pytestmark = pytest.mark.drawn


@pytest.fixture
def study(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name, *overrides):
        code, _, err = command("run", name, "--set", "seed=0", *overrides, "--out", "run")
        assert code == 0, err
        assert "<img" in (tmp_path / "run/report.html").read_text()
        assert all(survnet.load(path).summary().size for path in tmp_path.glob("run/models/*"))
        return json.loads((tmp_path / "run/results.json").read_text())

    return run


def test_accelerated_life(study):
    results = study("accelerated_life")
    tables, life = results["tables"], survnet.datasets.pressure_life_test()
    squares = np.polyfit(life.covariates["pressure_bar"], life.stop, 1, full=True)[1][0]
    assert results["facts"]["least_error"]["error"] == pytest.approx(
        squares / 2 / len(life), abs=0.01
    )
    assert results["facts"]["least_error"]["error"] == pytest.approx(45.6, abs=0.1)
    assert [row["model"] for row in tables["selection"] if row["chosen"]] == ["pressure"]
    assert tables["b_lives"][-1]["mean"] == pytest.approx(177.46 - 4 * 9.271, abs=0.5)
    assert [row["action"] for row in tables["renewals"]][:2] == ["corrective", "preventive"]


def test_rates(study):
    results = study("rates")
    assert results["tables"]["rate"][0]["maximum_likelihood"] == pytest.approx(15 / 628)
    assert "simulated" in results["source"]


def test_exceedance_and_trials(study):
    assert study("exceedance")["tables"]["exceedance"][1]["q025"] > 0
    alarms = [row["trial"] for row in study("trials")["tables"]["trials"] if row["alarm"]]
    assert alarms
    assert set(alarms) <= set(range(3, 9))


def test_repairable_by_default(study):
    assert "power-law" in study("repairable", "intensities=[power-law, log-linear]")["findings"][-1]


@pytest.mark.slow
def test_repairable_on_the_lhd_file(study, data):
    path = f"data.path={data / 'repairable/lhd_hydraulic.csv'}"
    assert "152 failures" in study("repairable", path)["source"]
    forms = "intensities=[power-law, log-linear, engelhardt-bain]"
    tables = study("repairable", path, "method=least-squares", forms)["tables"]
    assert len(tables["selection"]) == 12
    errors = pd.DataFrame(tables["errors"]).set_index("unit").loc["LHD1"]
    table_3 = [4.1244, 3.968, 3.5629, 2.6763, 2.8155, 4.8004, 3.9412]
    assert errors.tolist() == pytest.approx(table_3, rel=0.01)


def test_the_gas_station_simulated_and_from_a_file_with_gaps(study):
    results = study("gas_station")
    assert "Simulated" in results["source"]
    assert [finding[:6] for finding in results["findings"][:3]] == ["Case A", "Case B", "Case C"]
    # The truth is 0.15 sin(2 pi day / 365.25), from day 1095 on in steps of 91.
    season = np.diff(0.15 * np.sin(2 * np.pi * (1095 + 91 * np.arange(6)) / 365.25))
    assert results["facts"]["network"]["season"] == pytest.approx(season, abs=0.06)
    series = survnet.datasets.simulate_pressure().drop(range(300, 340))
    stamps = pd.Timestamp("2021-01-01", tz="UTC") + pd.to_timedelta(series["day"], "D")
    pd.DataFrame({"Stamp": stamps, "bar": series["pressure"]}).to_csv(
        "own.csv", index=False, sep=";", decimal=","
    )
    own = study("gas_station", "data.path=own.csv")
    assert any("1 gap(s), 41 long" in notice for notice in own["notices"])
    assert own["facts"]["network"]["noise_sd"] == pytest.approx(
        results["facts"]["network"]["noise_sd"], rel=0.1
    )


def test_a_constant_series_gets_a_stated_result(study):
    pd.DataFrame({"day": np.arange(200), "bar": 4.5}).to_csv("flat.csv", index=False)
    results = study("gas_station", "data.path=flat.csv")
    assert "left its limits 0 time" in results["findings"][0]
    assert any("decisions are left out" in notice for notice in results["notices"])
