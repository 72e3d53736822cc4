"""What must hold whichever features are on together."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import survnet
from survnet.maintenance import AlarmLimit, demand, recommend, replay
from survnet.maintenance.adviser.advising import answer
from survnet.maintenance.adviser.question import Question
from survnet.maintenance.pricing.replaying import Rule, play
from survnet.maintenance.rules.adoption import plan_of, with_plan
from survnet.maintenance.rules.policies import FailureProbability
from survnet.maintenance.worklist.actions import counts_in
from tests.maintenance.mixes import STEP, Mix, every_pair

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
MIXES = [Mix(features, seed) for seed, features in enumerate(every_pair(0))]


def mixes(*, having=(), lacking=()):
    kept = [
        m
        for m in MIXES
        if all(map(m.__contains__, having)) and not any(map(m.__contains__, lacking))
    ]
    assert kept
    return pytest.mark.parametrize("mix", kept, ids=str)


@cache
def advised(mix, scale=1, **how):
    """Every second plan is a threshold on the model, which would seldom win by itself."""
    only = FailureProbability() if mix.seed % 2 else None
    question = Question(survnet.WeibullPH(), folds=3, only=only)
    with survnet.parallel(1):
        return answer(mix.fleet(scale=scale, **how), mix.terms(scale), question)


def parts(advice):
    return list(advice.components.values()) or [advice]


def outcome(model, fleet, scale=1):
    """The list's totals and the demand, which no name or order enters."""
    table = recommend(model, fleet)
    units = counts_in(table)
    actions = [
        units @ (table["action"] == action)
        for action in ("service now", "due, must wait", "keep running")
    ]
    running = table["action"].isin(["service now", "due, must wait", "keep running"]) * units
    needs = demand(model, fleet, period=60 * scale, periods=2)[["failures", "planned", "cost"]]
    return [*actions, running @ table["failure_probability"], *needs.to_numpy().ravel()]


def assert_same_advice(advice, other, scale=1):
    for own, theirs in zip(parts(advice), parts(other), strict=True):
        assert (own.stance, own.policy.kind) == (theirs.stance, theirs.policy.kind)
        assert own.plan.cost_rate == pytest.approx(theirs.plan.cost_rate * scale, rel=2e-3)
    wanted = outcome(advice.model, advice.fleet)
    assert outcome(other.model, other.fleet, scale) == pytest.approx(wanted, rel=5e-3)


@mixes()
def test_each_feature_reaches_the_plan(mix):
    bearing = next(
        own for own in parts(advised(mix)) if own is advised(mix).components.get("bearing", own)
    )
    assert (bearing.plan.delay is not None) == ("delay" in mix)
    assert (bearing.candidates.study.current.policy.kind == "age") == ("practice" in mix)
    assert bool(bearing.plan.practice) == (bearing.stance == "add")
    assert "job_cost" not in bearing.model.fitted_.pipeline.encoding.names


@mixes()
def test_saving_and_opening_changes_nothing(mix, tmp_path):
    advice = advised(mix)
    advice.model.save(tmp_path / "model")
    opened = survnet.load(tmp_path / "model")
    assert plan_of(opened) == advice.plan
    pd.testing.assert_frame_equal(recommend(opened, advice.fleet), advice.actions)
    assert outcome(opened, advice.fleet) == outcome(advice.model, advice.fleet)


@mixes(having=["counts"])
def test_counts_equal_repeated_rows(mix):
    assert_same_advice(advised(mix), advised(mix, repeat=True))


@mixes()
def test_other_names_and_another_order_change_nothing(mix):
    assert_same_advice(advised(mix), advised(mix, names=lambda name: name[::-1], shuffle=True))


@mixes()
def test_another_time_unit_changes_nothing(mix):
    assert_same_advice(advised(mix), advised(mix, scale=24), scale=24)


@mixes(lacking=["components"])
def test_cutting_rows_changes_nothing(mix):
    advice = advised(mix)
    plan = advice.plan
    if isinstance(plan.rule, AlarmLimit):  # a mean of the last readings takes each row for one
        plan = replace(plan, rule=replace(plan.rule, smoothing=1))
    model, fleets = with_plan(advice.model, plan), (mix.fleet(), mix.fleet(cut=True))
    whole, cut = (outcome(model, fleet) for fleet in fleets)
    assert cut == pytest.approx(whole, rel=5e-3)
    whole, cut = (replay(plan.rule, fleet, plan.terms, model)["age"] for fleet in fleets)
    np.testing.assert_allclose(cut, whole)
    assert model.score(fleets[1]) == pytest.approx(model.score(fleets[0]))


@mixes()
def test_a_replay_of_the_saved_plan_acts_when_the_priced_rule_does(mix, tmp_path):
    for advice in parts(advised(mix)):
        advice.model.save(tmp_path / "model")
        model = survnet.load(tmp_path / "model")
        study, rule = advice.candidates.study, advice.policy
        decisions = study.by_age if rule.by_age else study.by_readings
        decisions = decisions.seen_by(model)
        priced = Rule(
            decisions, decisions.risk_for(rule), rule.level(), rule.by_age, decisions.risks
        )
        followed = replay(rule, advice.fleet, plan_of(model).terms, model)
        ages = np.repeat(followed["age"], followed["weight"].astype(int))
        np.testing.assert_allclose(np.sort(ages), np.sort(play(priced, study.position)["age"]))


@mixes()
def test_the_cost_of_the_demand_is_the_sum_of_its_parts(mix):
    advice = advised(mix)
    whole = demand(advice.model, advice.fleet, period=60, periods=2)
    each = [demand(own.model, own.fleet, period=60, periods=2) for own in parts(advice)]
    assert whole["cost"].sum() == pytest.approx(sum(table["cost"].sum() for table in each))
    for own in parts(advice):

        def cost(own=own, **costs):
            terms = replace(mix.terms(), preventive_by=None, corrective_by=None)
            return demand(own.model, own.fleet, period=60, periods=2, terms=replace(terms, **costs))

        plain = cost(preventive_cost=2, corrective_cost=7)
        np.testing.assert_allclose(plain["cost"], 2 * plain["planned"] + 7 * plain["failures"])
        if "modes" in mix:
            seals, shafts = (
                cost(preventive_cost=1e-9, corrective_by={"seal": share, "shaft": 1 - share})[
                    "cost"
                ]
                for share in (1 - 1e-9, 1e-9)
            )
            both = cost(preventive_cost=2, corrective_by={"seal": 5, "shaft": 25})["cost"]
            np.testing.assert_allclose(seals + shafts, plain["failures"], rtol=1e-6)
            np.testing.assert_allclose(
                both, 2 * plain["planned"] + 5 * seals + 25 * shafts, rtol=1e-6
            )


@mixes(lacking=["components"])
def test_a_monitor_that_is_saved_on_the_way_gives_the_list(mix, tmp_path):
    undated = replace(mix, features=tuple(set(mix.features) - {"dates", "counts"}))
    advice = advised(undated)
    running = advice.fleet.take(~advice.fleet.retired[advice.fleet.codes])
    frame = (
        running.to_frame().drop(columns="mode", errors="ignore").rename(columns={"event": "status"})
    )
    is_last = ~frame["unit"].duplicated(keep="last")
    monitor = survnet.Monitor(advice.model)
    monitor.update(frame[~is_last])
    monitor.save(tmp_path / "state")
    monitor = survnet.Monitor.load(tmp_path / "state")
    monitor.update(frame[is_last])
    shown = ["action", "failure_probability", "cost_avoided"]
    listed, watched = (
        table.set_index("unit").sort_index()[shown]
        for table in (recommend(advice.model, running), monitor.status())
    )
    pd.testing.assert_frame_equal(watched, listed)


def test_a_log_refuses_counts_by_name():
    log = pd.DataFrame({"id": ["a"], "at": [STEP], "n": [2], "part": ["belt"]})
    with pytest.raises(survnet.SurvnetError, match="With a log there is no option 'weight'"):
        survnet.Fleet.from_logs(None, log, unit="id", time="at", component="part", weight="n")
