"""Right values are from independent fits of the likelihood with scipy."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import survnet
from survnet import Fleet, SurvnetError
from survnet.repairable import VirtualAge
from tests.helpers import as_fleet

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")


def failure_ages(draw, kind, until, age_kept=0.5, risk=1.0, virtual=0.0):
    """SIMULATED, with a shape of 2.5 and a scale of 100. Also gives the virtual age at the end."""
    ages = [0.0]
    while True:
        run = 100 * ((virtual / 100) ** 2.5 + draw.exponential() / risk) ** 0.4 - virtual
        if ages[-1] + run > until:
            return ages[1:], virtual + until - ages[-1]
        ages.append(ages[-1] + run)
        virtual = virtual + age_kept * run if kind == "kijima-1" else age_kept * (virtual + run)


def machines(kind, count, seed=0, entry=0.0, effect=0.0):
    draw, records = np.random.default_rng(seed), []
    for unit in range(count):
        load = unit % 2 - 0.5
        ages = failure_ages(draw, kind, 500, risk=np.exp(effect * load))[0]
        edges = [start := entry * (unit % 4) / 3, *(age for age in ages if age > start), 500]
        records += [(unit, a, b, b < 500, load) for a, b in pairwise(edges)]
    frame = pd.DataFrame(records, columns=["unit", "start", "stop", "event", "load"])
    return as_fleet(frame if effect else frame.drop(columns="load"))


@pytest.mark.parametrize(
    ("file", "settings", "wanted", "log_likelihood"),
    [
        ("toledo_engines", {}, (2.45755, 15585.78, 0.47145), -2118.5882),
        ("toledo_engines", {"repair": "kijima-2"}, (2.41695, 15696.73, 0.54055), -2120.4059),
        ("toledo_engines", {"age_kept": 1}, (2.12523, 16714.95, 1), -2126.7391),
        ("toledo_engines", {"age_kept": 0}, (1.90803, 14029.14, 0), -2150.9640),
        # The others have a second, lower peak.
        ("trucks", {}, (1.32913, 4.94092, 0.02415), -304.7039),
        ("trucks", {"repair": "kijima-2"}, (1.80639, 7.59413, 0.59837), -300.3165),
        ("lhd_hydraulic", {}, (1.35864, 314.495, 1), -888.4622),
        ("lhd_hydraulic", {"repair": "kijima-2"}, (1.44529, 330.896, 0.95768), -888.2185),
        ("valveSeat", {}, (1.40062, 570.774, 1), -334.0010),
        ("valveSeat", {"age_kept": 1}, (1.39958, 553.643, 1), -346.4903),
    ],
    ids=str,
)
def test_public_fits(data, file, settings, wanted, log_likelihood):
    model = VirtualAge(**settings).fit(survnet.read_fleet(next(data.rglob(f"{file}.csv"))))
    assert list(model.params_.values()) == pytest.approx(wanted, rel=1e-4, abs=1e-5)
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-3)
    if (file, settings) == ("toledo_engines", {}):
        limits = model.summary().loc["age_kept", ["q025", "q975"]]
        assert limits.tolist() == pytest.approx([0.3215, 0.6686], abs=2e-4)


@pytest.mark.parametrize("kind", ["kijima-1", "kijima-2"])
def test_late_entry_and_a_covariate(kind):
    model = VirtualAge(kind).fit(machines(kind, 300, entry=300, effect=0.7))
    table = model.summary()
    truth = pd.Series({"shape": 2.5, "scale": 100, "age_kept": 0.5, "load": 0.7})
    assert ((table["estimate"] - truth).abs() < 3 * table["se"]).all(), table
    assert table.loc["shape", "se"] < 0.15


@pytest.mark.parametrize("kind", ["kijima-1", "kijima-2"])
def test_expected_failures_follow_the_repairs_to_come(kind):
    fleet = machines(kind, 300)
    listed = survnet.maintenance.recommend(VirtualAge(kind).fit(fleet), fleet, 300)
    draw = np.random.default_rng(1)
    later = [np.array(failure_ages(draw, kind, 800)[0]) for _ in range(1500)]
    true = np.mean([(ages > 500).sum() for ages in later])
    assert listed["expected_failures"].mean() == pytest.approx(true, rel=0.08)


def test_planned_jobs_have_an_effect_of_their_own():
    draw, entries = np.random.default_rng(0), []
    for asset in range(80):
        virtual = 0.0
        for began in (0, 300, 600):
            ages, virtual = failure_ages(draw, "kijima-1", 300, 0.8, virtual=0.3 * virtual)
            entries += [(asset, began + age, "repair") for age in ages]
            entries.append((asset, began + 300, "overhaul"))
    log = pd.DataFrame(entries, columns=["asset", "hours", "work"])
    fleet = Fleet.from_logs(
        None, log, unit="asset", time="hours", action="work", after_failure="repair"
    )
    table = VirtualAge().fit(fleet).summary()
    for name, true in {"age_kept": 0.8, "job_kept": 0.3}.items():
        assert abs(table.loc[name, "estimate"] - true) < 3 * table.loc[name, "se"] < 0.3
    assert table.loc["job_kept", "q025"] > 0.2


def test_lives_with_no_repair_are_refused(pumps):
    with pytest.raises(SurvnetError, match="nothing shows what a repair keeps"):
        VirtualAge().fit(pumps)
