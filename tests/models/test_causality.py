"""Changing or removing a unit's later rows never changes anything earlier."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survnet
from survnet.maintenance import FailureProbability, HazardThreshold, ReliabilityThreshold, Terms
from survnet.maintenance.pricing.decisions import Decisions

MODELS = {
    "linear": survnet.WeibullPH(history=True, regimes=("gear",)),
    "network": survnet.CoxNet(hidden=(2,), history=True, weight_decay=0.05),
    "remaining-life": survnet.RemainingLifeNet(hidden=(4,), members=2, epochs=1),
}
POLICIES = (FailureProbability(0.03), HazardThreshold(1e-4), ReliabilityThreshold(0.9))
pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")


@cache
def table():
    frame = survnet.datasets.simulate_fleet(80, seed=5).to_frame()
    generator = np.random.default_rng(0)
    frame["gear"] = generator.integers(1, 4, len(frame))
    frame.loc[generator.random(len(frame)) < 0.1, "load"] = np.nan
    return frame


def fleet_of(frame, with_start):
    options = {"start": "start"} if with_start else {}
    frame = frame if with_start else frame.drop(columns="start")
    return survnet.Fleet.from_frame(frame, time="stop", event="event", unit="unit", **options)


@cache
def fitted(name):
    return MODELS[name].fit(fleet_of(table(), True))


def known_by(model, fleet, age):
    early = fleet.stop <= age
    features = model.fitted_.pipeline.derive(fleet, {})
    decisions = Decisions.walk(fleet, Terms(300), model)
    taken = decisions.lands < age
    return [
        *(
            values[early]
            for part in (features.at_start, features.at_stop)
            for values in part.values()
        ),
        model.reliability(fleet)["reliability"][early],
        *(risk[taken] for risk in vars(decisions.risks).values()),
        *((decisions.risk_for(policy) >= policy.level())[taken] for policy in POLICIES),
    ]


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=20)
@given(st.integers(2, 40), st.integers(0, 99), st.booleans(), st.booleans())
def test_the_future_is_unseen(name, steps, seed, remove, with_start):
    frame, age = table(), 200.0 * steps
    later, generator = frame["stop"] > age, np.random.default_rng(seed)
    changed = frame.copy()
    for column in ("load", "temperature", "gear"):
        changed.loc[later, column] = generator.integers(-500, 500, later.sum())
    changed.loc[later, "event"] = generator.random(later.sum()) < 0.2
    if remove:  # the row that spans the age stays, or its unit would have left before it
        changed = changed[changed["start"] <= age]
    both = (known_by(fitted(name), fleet_of(one, with_start), age) for one in (frame, changed))
    for before, after in zip(*both, strict=True):
        np.testing.assert_allclose(np.asarray(after, float), before, rtol=1e-10, atol=1e-12)
