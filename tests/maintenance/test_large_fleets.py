"""A large fleet is fitted and priced on a sample, and tracked in blocks."""

import numpy as np
import pandas as pd
import pytest

import survnet
from survnet.fleet.table import sampling
from survnet.maintenance import Terms
from survnet.models.contract import fitted
from tests.helpers import as_fleet

pytestmark = pytest.mark.filterwarnings("ignore::survnet.errors.SurvnetWarning")


@pytest.fixture(scope="module")
def drives():
    """SIMULATED. A unit whose counter has begun to rise fails a hundred times as often."""
    draw = np.random.default_rng(0)
    errors = draw.poisson(0.004, (8000, 10)).cumsum(axis=1)
    fails = draw.random(errors.shape) < np.where(errors, 0.1, 0.001)
    unit, step = np.nonzero(fails.cumsum(axis=1) - fails == 0)
    rows = {"unit": unit, "start": step, "stop": step + 1, "event": fails[unit, step]}
    return as_fleet(pd.DataFrame(rows | {"errors": errors[unit, step]}))


def test_the_sample_keeps_the_failures_the_time_at_risk_and_the_rare_readings(drives):
    sample = sampling.case_cohort(drives)
    assert sample.n_units < drives.n_units / 4
    assert sample.counts()["failures"] == drives.n_failures
    for rows in (lambda fleet: slice(None), lambda fleet: fleet.covariates["errors"] > 0):
        time, whole = (own.exposure[rows(own)].sum() for own in (sample, drives))
        assert time == pytest.approx(whole, rel=0.05)


def test_the_advice_is_that_of_the_whole_fleet(drives, monkeypatch):
    def advised():
        advice = survnet.advise(drives, Terms(1, corrective_cost=20), [survnet.WeibullPH()])
        return advice, advice.comparison.query("advised")["saving_over_current"].item()

    of_sample, saving = advised()
    monkeypatch.setattr(sampling, "_FEWEST_QUIET", 10**6)
    of_all, true_saving = advised()
    assert "weighted sample" in str(of_sample)
    assert "weighted sample" not in str(of_all)
    assert of_sample.policy == of_all.policy
    assert saving == pytest.approx(true_saving, abs=0.02)
    assert len(of_sample.actions) == drives.n_units


def test_sampled_rows_give_the_same_hazard_ratio(drives):
    model = survnet.CoxNet(hidden=(2,), weight_decay=1e-4, validation_size=0, rows_per_failure=5)
    linear = survnet.WeibullPH().fit(as_fleet(drives.to_frame().eval("errors = (errors > 0) * 1")))
    risks = model.fit(drives).predict([[0], [1]])
    assert risks[1] - risks[0] == pytest.approx(linear.coef_.item(), abs=0.2)


def test_blocks_change_no_answer(drives, monkeypatch):
    model = survnet.WeibullPH(history=True).fit(sampling.case_cohort(drives))
    in_blocks = model.reliability(drives)
    assert model.reliability(drives).equals(in_blocks)
    monkeypatch.setattr(fitted, "_ROWS_AT_ONCE", 10**7)
    pd.testing.assert_frame_equal(model.reliability(drives), in_blocks)
