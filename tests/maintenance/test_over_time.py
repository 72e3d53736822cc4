"""The back-test by date, and what `predict` says of old readings and old models."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from plants import FIRST_DAY, TERMS, Plant

import survnet
from survnet import SurvnetWarning, advise, maintenance
from survnet.fleet.table.spin_down import without_spin_downs
from survnet.models.suitable import suited_settings

QUICK = [survnet.WeibullPH()]
JOIN = {"unit": "asset", "time": "day", "action": "work", "installed": "installed"}
PLANT = Plant("wear", assets=60)


def day(number):
    return FIRST_DAY + pd.Timedelta(days=number)


def worsening_log(assets=60, seed=0):
    """Lives are a third as long from day 1,500 on."""
    generator, orders = np.random.default_rng(seed), []
    for asset in range(assets):
        now = 0
        while (now := now + np.ceil((100 if now > 1500 else 300) * generator.weibull(3))) < 1900:
            orders.append((f"A{asset}", day(now)))
    return pd.DataFrame(orders, columns=["asset", "day"])


def test_a_steady_plant_gives_the_same_by_date_as_by_asset():
    fleet = PLANT.fleet(0)
    table = advise(fleet, TERMS, QUICK).backtest
    assert table["observed_failures"].iloc[1] == pytest.approx(0.3 * fleet.n_failures, abs=3)
    ratio = table["expected_failures"] / table["observed_failures"]
    assert ratio.tolist()[:2] == pytest.approx([1, 1], abs=0.2)
    assert ratio.iloc[2] == pytest.approx(1, abs=0.5)
    later = table.loc["by date"]
    truth = 1 - PLANT.best_cost() / PLANT.true_cost()
    assert (
        later["saving_over_current_low"] - 0.02 < truth < later["saving_over_current_high"] + 0.02
    )


def test_a_plant_that_has_changed_is_advised_on_its_new_lives():
    opens = {"installed": day(0), "observed_from": day(0)}
    fleet = survnet.Fleet.from_logs(None, worsening_log(), unit="asset", time="day", **opens)
    advice = advise(fleet, TERMS, [survnet.Weibull()])
    assert "The plant has changed. Units fitted since about 2022-02" in str(advice)
    assert advice.policy.age == pytest.approx(38, abs=8)  # 100 (1 / 18) ** (1 / 3)


def test_a_fleet_without_dates_has_no_back_test(pumps):
    assert advise(pumps, maintenance.Terms(200), [survnet.Weibull()]).backtest is None


def test_predict_says_when_failures_outrun_the_model(tmp_path, command):
    log, model, path = worsening_log(), tmp_path / "m.survnet", tmp_path / "log.csv"
    log[log["day"] < day(1100)].to_csv(path, index=False)
    command("fit", path, "--log", path, "--installed", "2018-01-01", "--out", model)
    for until, stale in ((1100, False), (1500, False), (1900, True)):
        log[log["day"] < day(until)].to_csv(path, index=False)
        code, _, said = command("predict", model, path, "--log", path)
        assert (code, "failures since it was fitted" in said) == (0, stale)


def test_predict_says_when_readings_have_drifted(tmp_path, command, pumps):
    survnet.WeibullPH().fit(pumps).save(tmp_path / "m.survnet")
    frame = survnet.datasets.simulate_fleet(200, seed=2).to_frame()
    frame = frame.rename(columns={"unit": "pump", "start": "since", "stop": "hours"})
    for shift in (0, 15):
        frame.assign(temperature=frame["temperature"] + shift).to_csv(tmp_path / "in.csv")
        said = command("predict", tmp_path / "m.survnet", tmp_path / "in.csv")[2]
        assert ("stale" in said, "higher in 'temperature' than" in said) == (bool(shift),) * 2


def test_a_sensor_that_has_gone_quiet_is_flagged():
    readings, log, register = Plant("age", assets=30).export(0)
    model = survnet.WeibullPH().fit(survnet.Fleet.from_logs(readings, log, register, **JOIN))
    recent = readings["day"] > day(1790)
    first, second = sorted(set(register["asset"]) - set(log.loc[log["day"] > day(1770), "asset"]))[
        :2
    ]
    readings.loc[recent & (readings["asset"] == first), "load"] = np.nan
    readings = readings[~(recent & (readings["asset"] == second))]
    fleet = survnet.Fleet.from_logs(readings, log, register, observed_until=day(1825), **JOIN)
    table = maintenance.recommend(model, fleet)
    flags = table.set_index(table["unit"].str.split().str[0])["readings"]
    stale = flags[flags.str.contains("stale")].to_dict()
    assert stale == {first: "stale: load", second: "stale: vibration, load"}


@pytest.mark.parametrize("known_at_start", [True, False])
def test_a_machine_that_spins_down_does_not_blind_the_models(known_at_start):
    fleet = replace(PLANT.fleet(0), known_at_start=known_at_start)
    assert without_spin_downs(fleet) is fleet
    vibration = np.where(fleet.event, 0.1, fleet.covariates["vibration"])
    with pytest.warns(SurvnetWarning, match="spins down"):
        advice = advise(replace(fleet, covariates={"vibration": vibration}), TERMS, QUICK)
    assert advice.model.coef_["vibration"] > 1
    assert advice.comparison.loc["weibull-ph: failure-probability", "saving"] > 0.1


def test_history_is_tried_where_it_tells():
    assert "history-ph" in suited_settings(PLANT.fleet(0))  # the readings are noisy
    assert "history-ph" not in suited_settings(Plant("age", assets=60).fleet(0))


@pytest.mark.parametrize("latest", [4.4, np.nan])
def test_a_repeated_or_blank_reading_holds_as_a_new_one_would(latest):
    model = survnet.WeibullPH().fit(PLANT.fleet(0))
    days = [day(7 * week) for week in range(1, 5)]
    readings = pd.DataFrame({"asset": "A", "day": days, "vibration": [2, 2, 4.4, latest]})
    fleet = survnet.Fleet.from_logs(readings, None, unit="asset", time="day", installed=day(0))
    moving, held = (model.forecast(fleet, 7, hold=hold) for hold in (False, True))
    assert moving["failure_probability"][0] == pytest.approx(held["failure_probability"][0], 1e-4)
