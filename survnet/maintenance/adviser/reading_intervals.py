"""How often to take readings: each interval's cost, with the rule chosen again for it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.fleet.records import typical_run
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import reading_step
from survnet.maintenance.adviser.advice import Advice
from survnet.maintenance.adviser.advising import answer
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import Basis, Candidate, CostStudy
from survnet.maintenance.adviser.path_rules import (
    PathStudy,
    drawn_lives,
    kinds_of_rule,
)
from survnet.maintenance.adviser.question import Models, Question
from survnet.maintenance.adviser.reading_rules import HeldOutRisks, ModelRule, alarm_rule
from survnet.maintenance.pricing.on_paths import PathPricer
from survnet.maintenance.rules.policies import FailureProbability
from survnet.maintenance.rules.terms import Terms
from survnet.notices import doubt, quietly
from survnet.settings import positive

_MULTIPLES = np.array([1 / 8, 1 / 4, 1 / 2, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128])
_MOST_READINGS_PER_LIFE = 300
_DECISIONS = 25_000
# Readings may come a little earlier or later than was meant.
_SLACK = 0.9
Row = dict[str, Any]
_CANNOT_TELL: Row = {"of_rule": np.nan, "rule": "", "warning": np.nan, "basis": str(Basis.UNKNOWN)}


def _on_paths(study: PathStudy, interval: float) -> Row:
    terms = replace(study.terms, interval=interval)
    drawn = study.memo.once(
        "drawn lives", lambda: drawn_lives(study.model, study.fleet, study.seed)
    )
    paths = PathPricer.of(drawn, terms, interval, study.fleet.n_units, _DECISIONS)
    paths = replace(paths, discount=study.discount)
    rules = (paths.cheapest(untuned, terms) for untuned in kinds_of_rule(study.model)[1:])
    costs = {rule: paths.price([rule], terms).cost[0] for rule in rules if rule}
    if not costs:
        return _CANNOT_TELL
    rule = min(costs, key=costs.__getitem__)
    warning = paths.lives([rule])["warning"].median()
    return {
        "of_rule": costs[rule],
        "rule": str(rule),
        "warning": warning,
        "basis": str(Basis.PATHS),
    }


def _warning_time(candidate: Candidate) -> float:
    """The median, from the rule's first call up to the failure, over the lives that failed."""
    if candidate.rule is None:
        return np.nan
    walk, raised = candidate.rule.decisions, candidate.rule.raised
    first = pd.Series(walk.age[raised]).groupby(walk.life[raised]).min()
    return float((walk.lives.end[first.index] - first)[walk.lives.failed[first.index]].median())


def _on_records(advice: Advice, interval: float, recorded: float) -> Row:
    """A rule on the latest reading alone, replayed at every phase, sees thinned records."""
    candidates = cast(Candidates, advice.candidates)
    base, is_thinned = candidates.study, interval * _SLACK > recorded
    # The plant's own alarm has cut short the very lives that rarer readings would have let fail.
    if interval < _SLACK * recorded or (is_thinned and base.practice.now.heeds_state):
        return _CANNOT_TELL
    memo = base.memo.sharing("today", "folds", "sampling", "pricer")
    study = CostStudy(
        base.fleet, replace(base.terms, interval=interval), len(base.folds), base.seed, memo
    )
    alarms = [alarm for alarm in study.plant.alarms if alarm.smoothing == 1 or not is_thinned]
    rules = [alarm_rule(study, alarms)] if alarms else []
    for name, entry in candidates.models.items():
        fitted = entry.seen.fits[0].fitted_
        looks_back = fitted.pipeline.history or fitted.pipeline.lag or fitted.law.columns
        if entry.rules and not (is_thinned and looks_back):
            rules.append(
                ModelRule.of(
                    study, name, HeldOutRisks.of(study, name, entry.seen.fits), FailureProbability()
                ).candidate
            )
    if not rules:
        return _CANNOT_TELL
    best = min(rules, key=lambda rule: cast(Any, rule.expected)[-1])
    cost = cast(Any, best.expected)[-1]
    return {
        "of_rule": cost,
        "rule": str(best.policy),
        "warning": _warning_time(best),
        "basis": str(Basis.RECORDS),
    }


def _worth_trying(recorded: float, life: float, *, on_paths: bool) -> list[float]:
    multiples = _MULTIPLES if on_paths else _MULTIPLES[(_MULTIPLES % 1 == 0) | (_MULTIPLES == 0.5)]
    fitting = (recorded * multiples < life * 0.7) & (
        recorded * multiples > life / _MOST_READINGS_PER_LIFE
    )
    return [
        *(float(f"{own:.3g}") for own in recorded * multiples[fitting | (multiples == 1)]),
        np.inf,
    ]


def interval_costs(
    advice: Advice, reading_cost: float, intervals: Sequence[float] | None
) -> pd.DataFrame:
    candidates = advice.candidates
    if not isinstance(candidates, Candidates):
        raise SurvnetError(
            "Each component has an interval of its own. Give fleet.of_component(name)."
        )
    study = candidates.study
    if isinstance(study, PathStudy):
        recorded, life = (
            study.model.fitted_.statistics["reading_step"],
            np.median(study.paths.decisions.lives.end),
        )
    elif study.plant.alarms:
        recorded, life = reading_step(study.fleet), typical_run(study.fleet)
    else:
        raise SurvnetError(
            "No reading changes within a life, so there are no readings to space out."
        )
    rows = []
    tried = intervals or _worth_trying(recorded, life, on_paths=isinstance(study, PathStudy))
    for interval in tried:
        if np.isinf(interval):
            unread = candidates.best_by_age()
            row = {
                "of_rule": unread.known_price.cost[0],
                "rule": str(unread.policy),
                "warning": np.nan,
                "basis": str(unread.basis),
            }
            row = (
                _CANNOT_TELL if study.practice.now.heeds_state and unread is study.current else row
            )
        else:
            with quietly():
                row = (
                    _on_paths(study, interval)
                    if isinstance(study, PathStudy)
                    else _on_records(advice, interval, recorded)
                )
        rows.append({"interval": interval, "of_readings": reading_cost / interval, **row})
    table = pd.DataFrame(rows)
    table.insert(1, "cost_rate", table["of_rule"] + table["of_readings"])
    table.insert(2, "advised", table["cost_rate"] == table["cost_rate"].min())
    _report_unknowns(table, recorded)
    return table


def _report_unknowns(table: pd.DataFrame, recorded: float) -> None:
    known, unknown = (table["interval"][table["cost_rate"].isna() == own] for own in (False, True))
    best = table["interval"][table["advised"]].min()
    if (unknown < recorded).any() and not best > known.min():
        doubt(
            "reading interval",
            f"The records cannot tell whether readings more often than every {recorded:.3g} would "
            "pay. A trial on some units would.",
            "shorter",
        )
    if (unknown > recorded).any() and not best < known.max():
        doubt(
            "reading interval",
            "The records cannot tell whether rarer readings would pay, since the plant's jobs "
            "may have followed its readings. If a reading has a limit, give it (--limit).",
            "longer",
        )


def reading_interval(
    fleet: Fleet,
    terms: Terms,
    reading_cost: float,
    intervals: Sequence[float] | None = None,
    *,
    models: Models | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """What it costs to take readings at each interval, with a decision after each reading.

    The records are thinned and replayed, so they cannot tell of a shorter interval than their own.
    A `Degradation` model with few failures is simulated instead, and can.

    Args:
        fleet: The readings, and any failures.
        terms: The costs and the lead time.
        reading_cost: Of reading one unit once.
        intervals: Default: some multiples of the recorded one, and infinity for no readings.
        models: As for `advise`.
        seed: Likewise.

    Returns:
        Per `interval`: the `cost_rate` of a unit, which is that `of_rule` and that `of_readings`;
        whether it is `advised`; the best `rule`, and the median `warning` time that it gives; and
        the `basis`. Where that is "cannot tell", the cost is NaN.
    """
    reading_cost = positive("reading_cost", reading_cost, or_zero=True)
    if intervals is not None:
        intervals = [
            np.inf if own == np.inf else positive("An interval", own)
            for own in np.ravel(intervals).tolist()
        ]
        if not intervals:
            raise SurvnetError("intervals is empty. Give some, or leave it out.")
    return interval_costs(answer(fleet, terms, Question(models, seed)), reading_cost, intervals)
