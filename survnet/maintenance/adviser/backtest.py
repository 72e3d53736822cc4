"""The advice as it would have been on an earlier day, and what came of it.

A split by asset trains on the same years that it tests on. It cannot show a plant that changes.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survnet.arrays import Flags, weighted_quantile
from survnet.errors import SurvnetError
from survnet.fleet.table.calendar import cut_on, dates_of, day_of
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives
from survnet.maintenance.adviser.age_rules import age_rules
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import Basis, Candidate, CostStudy
from survnet.maintenance.adviser.tuning import tune
from survnet.maintenance.pricing.decisions import Decisions, Schedule
from survnet.maintenance.pricing.prices import UNKNOWN, Estimate, Pricer
from survnet.maintenance.pricing.replaying import Rule, logged_spans, play, price_of
from survnet.maintenance.rules.policies import AgeByType, Policy
from survnet.models.contract.model import Model
from survnet.models.fitting import fit_all
from survnet.notices import quietly, remark

# Of the failures.
_PAST_SHARE = 0.7
_FEWEST_FAILURES = 5
_DECISIONS_AHEAD = 10
BY_ASSET = "by asset"
BY_DATE = "by date"
FROM_THAT_DAY = "by date, with no later readings"


@dataclass(frozen=True)
class Backtest:
    day: str
    table: pd.DataFrame

    @property
    def shows_change(self) -> bool:
        expected, observed = self.table.loc[BY_DATE, ["expected_failures", "observed_failures"]]
        # Both the failures that were learnt from and those that followed are Poisson counts.
        learnt = self.table.loc[BY_ASSET, "observed_failures"] - observed
        deviation = np.sqrt(1 / max(observed, 1) + 1 / max(learnt, 1))
        return bool(abs(np.log(max(expected, 0.5) / observed)) > max(3 * deviation, np.log(1.25)))

    def __str__(self) -> str:
        later = self.table.loc[BY_DATE]
        text = (
            f"Fitted on the records up to {self.day}, the model expects "
            f"{later['expected_failures']:,.0f} failures after that, and there were "
            f"{later['observed_failures']:,.0f}."
        )
        saving, low, high = later.filter(like="saving_over_current")
        if not np.isnan(saving):
            text += f" The rule of that day saves {saving:.0%} there ({low:.0%} to {high:.0%})."
        if self.shows_change:
            text += " So the plant has changed, and its older records may mislead."
        return text


def _row(
    expected: float, observed: float, rule: str = "", saving: Estimate = UNKNOWN
) -> dict[str, object]:
    counts: dict[str, object] = {"expected_failures": expected, "observed_failures": observed}
    return counts | {"rule": rule} | saving.named("saving_over_current")


def _by_asset(candidates: Candidates, name: str, winner: Candidate) -> dict[str, object]:
    study = candidates.study
    expected = np.nan
    if name in candidates.models:
        folds = zip(candidates.models[name].seen.fits, study.folds, strict=True)
        expected = sum(fit.expected_failures(study.sample(held_out)) for fit, held_out in folds)
    saving = UNKNOWN
    if winner is not study.current and study.today.can_be_priced:
        saving = study.pricer.saving(winner.known_price, study.current.known_price)
    return _row(expected, study.fleet.counts()["failures"], str(winner.policy), saving)


def _later_saving(
    policy: Policy, model: Model, fleet: Fleet, later: Flags, study: CostStudy
) -> Estimate:
    """Only the later rows are priced, but each decision knows its life's earlier ones too."""
    period = fleet.take(later)
    terms = study.terms
    schedule = (Schedule.by_age if policy.by_age else Schedule.by_readings)(fleet, terms)
    present = np.bincount(fleet.codes, later) > 0
    decisions = Decisions.walk(period, terms, None, schedule.of_units(present))
    lives = Lives(fleet)
    life = lives.of_row[np.flatnonzero(later)[decisions.lives.first]][decisions.life]
    informed = replace(decisions, lives=lives, schedule=schedule, life=life)
    informed = informed.seen_by(model) if policy.needs_model else informed
    risk = informed.risk_for(policy)
    position = study.position[study.sampling > 0][present]
    replayed, logged = (
        play(Rule(decisions, risk, level, policy.by_age, informed.risks), position)
        for level in (decisions.level_for(policy), np.inf)
    )
    pricer = Pricer(
        logged,
        logged_spans(logged),
        study.pricer.laws,
        study.seed,
        study.discount,
        is_sample=not study.sampling.all(),
    )
    return pricer.saving(price_of(replayed, pricer), price_of(logged, pricer))


def _from_that_day(model: Model, fleet: Fleet, later: Flags, horizon: float) -> dict[str, object]:
    """The units then running, each up to the horizon or the end of its life."""
    lives = Lives(fleet)
    rows = np.flatnonzero(~later[:-1] & later[1:] & (np.diff(lives.of_row) == 0))
    life = lives.of_row[rows]
    age = fleet.stop[rows]
    left = lives.end[life] - age
    ahead = model.fitted_.law.ahead(model.fitted_.track(fleet).outlook[rows], age)
    weight = lives.weight[life]
    failed = lives.failed[life] & (left <= horizon)
    return _row(weight @ ahead(np.minimum(left, horizon)), weight @ failed)


def _tried_later(
    candidates: Candidates, name: str, untuned: Model, date: float
) -> pd.DataFrame | None:
    study = candidates.study
    winner = candidates.winner
    fleet, later = cut_on(study.sample(), date)
    failures = fleet.weight * fleet.event
    if min(failures @ later, failures @ ~later) < _FEWEST_FAILURES:
        return None
    past = fleet.take(~later)
    (model,) = fit_all([(untuned, past)], "Fitting on the past")
    rule = ""
    saving = UNKNOWN
    # Where practice has changed, the two periods' savings are over different things.
    is_comparable = study.today.can_be_priced and not study.practice.changes
    if is_comparable and winner is not study.current and winner.basis is not Basis.EXTRAPOLATION:
        if isinstance(winner.policy, AgeByType):
            then = CostStudy(past, study.terms, 2, study.seed, usage=study.plant.usage)
            policy = then.chosen(age_rules(then)).policy
        else:
            of_risk = untuned if winner.policy.needs_model else None
            policy = tune(type(winner.policy)(), past, study.terms, of_risk, seed=study.seed)
        rule = str(policy)
        saving = _later_saving(policy, model, fleet, later, study)
    expected = (fleet.weight * later) @ model.fitted_.track(fleet).hazard
    rows = {
        BY_ASSET: _by_asset(candidates, name, winner),
        BY_DATE: _row(expected, failures @ later, rule, saving),
        FROM_THAT_DAY: _from_that_day(model, fleet, later, _DECISIONS_AHEAD * study.terms.interval),
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("split")


def back_test(candidates: Candidates, name: str, model: Model) -> Backtest | None:
    """None without dates, or with too few failures on either side of the day.

    The kinds of model and rule are today's advice; all their numbers are from the past.
    """
    fleet = candidates.study.fleet
    if fleet.born is None or not fleet.event.any():
        return None
    ends = dates_of(fleet, fleet.stop)
    date = weighted_quantile(ends[fleet.event], fleet.weight[fleet.event], _PAST_SHARE)
    try:
        with quietly():
            table = _tried_later(candidates, name, model, date)
    except SurvnetError as error:
        remark("section left out", f"The back-test by date is left out: {error}", "back-test")
        return None
    return None if table is None else Backtest(day_of(date, fleet), table)
