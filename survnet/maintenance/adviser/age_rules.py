"""The rules that know only a unit's age: none at all, the Weibull's best age, and a tuned one."""

from dataclasses import dataclass, replace

import numpy as np

from survnet.arrays import Floats
from survnet.maintenance.adviser.cost_study import Basis, Candidate, CostStudy
from survnet.maintenance.adviser.practice import Habit
from survnet.maintenance.pricing.prices import Price
from survnet.maintenance.pricing.replaying import CENSORED, PREVENTIVE
from survnet.maintenance.pricing.wear_out import DRAWS, Spans, WearOut
from survnet.maintenance.rules.policies import AgeReplacement, Policy, RunToFailure
from survnet.maintenance.rules.terms import Terms

WEIBULL_AGE = "weibull-age"
# No step goes further than this beyond the ages that the records cover.
LONGEST_STEP = 1.5
_DRAWS_TO_CHOOSE = 200
_WORTH_A_BET = 0.1
_FEWEST_FAILURES_TO_EXTRAPOLATE = 5


def _landing(age: Floats | float, terms: Terms) -> Floats:
    """The nearest age at which an action can land."""
    ticks = np.maximum(np.round((age - terms.lead_time) / terms.interval), 1)
    return ticks * terms.interval + terms.lead_time


def _at_age(age: float) -> AgeReplacement:
    return AgeReplacement(float(f"{age:.12g}"))


@dataclass(frozen=True)
class _AgeModel:
    """A Weibull for the ends that come before the planned age, and the share that are failures."""

    study: CostStudy
    wear_out: WearOut
    failure_share: float = 1.0

    def rates(self, age: float, draws: int = DRAWS) -> tuple[Floats, Floats]:
        early, on_time = self.wear_out.rates(age, draws)
        return early * self.failure_share, on_time + early * (1 - self.failure_share)

    def cost(self, age: float, draws: int = DRAWS) -> Floats:
        return self.study.pricer.cost(*self.rates(age, draws))

    def best_age(self, ages: Floats, otherwise: float) -> float | None:
        """That with the least expected cost, if it is below that of replacing at `otherwise`."""
        costs = [self.cost(age, _DRAWS_TO_CHOOSE).mean() for age in [otherwise, *ages]]
        best = int(np.argmin(costs))
        return float(ages[best - 1]) if costs[best] < 0.999 * costs[0] else None

    def price(self, age: float, practised: float) -> Price:
        """The recorded cost of current practice, times what the Weibull says of the change."""
        ratio = self.cost(age) / self.cost(practised)
        cost = self.study.current.known_price.cost * np.append(np.median(ratio), ratio)
        failures, planned = (np.append(np.median(rate), rate) for rate in self.rates(age))
        scale = cost / self.study.pricer.cost(failures, planned)
        return Price(failures * scale, planned * scale, cost, one_more=0.0, beyond=np.nan)


def _fit(study: CostStudy, name: str, spans: Spans) -> WearOut:
    return study.memo.once(name, lambda: WearOut.fit(spans, study.pricer.shares, study.seed))


def _practised_age(study: CostStudy) -> float:
    return study.practice.policy.level() if study.practice.habit is Habit.BY_AGE else np.inf


def _extension_model(study: CostStudy) -> _AgeModel:
    """Cautious: renewals off the schedule count as ends, and a late rise in risk is believed."""
    spans = study.logged
    practised = _practised_age(study)
    early = spans.failed | (spans.planned & ~study.practice.scheduled)
    share = (spans.weight @ spans.failed + 0.5) / (spans.weight @ early + 0.5)
    spans = replace(spans, failed=early)
    older = replace(spans, entry=np.maximum(spans.entry, practised / 2))[spans.end > practised / 2]
    whole = _fit(study, "early ends", spans)
    late = _fit(study, "older early ends", older)
    steeper_late = np.quantile(late.shape, 0.1) > np.median(whole.shape)
    return _AgeModel(study, late if steeper_late else whole, share)


def _longer_interval(study: CostStudy) -> Candidate | None:
    """The best step that the Weibull is sure of; failing that, the best one that it suggests."""
    model = _extension_model(study)
    practised = _practised_age(study)
    steps = np.linspace(1.04, LONGEST_STEP, 24) * practised
    ages = np.unique(_landing(steps, study.terms))
    ages = ages[(ages > 1.03 * practised) & (ages <= LONGEST_STEP * practised)]
    compared = {
        age: Candidate(WEIBULL_AGE, _at_age(age), model.price(age, practised), Basis.EXTRAPOLATION)
        for age in ages
    }
    sure = [age for age, candidate in compared.items() if study.beats(candidate, study.current)]
    best = model.best_age(np.array(sure) if sure else ages, practised)
    return None if best is None else compared[best]


def weibull_age(study: CostStudy) -> Candidate:
    """The age with the least expected cost under the Weibull's posterior."""
    habit = study.practice.habit
    spans = study.logged
    practised = _practised_age(study)
    if habit is Habit.BY_AGE and (longer := _longer_interval(study)):
        return longer
    oldest = min(float(spans.end.max()), practised)
    furthest = oldest * LONGEST_STEP if habit is Habit.RUN_TO_FAILURE else oldest
    shortest = min(study.terms.reach, furthest)
    ages = np.unique(
        _landing(np.geomspace(max(shortest, oldest / 200), furthest, 250), study.terms)
    )
    ages = ages[ages <= min(furthest, 0.999 * practised)]
    model = _AgeModel(study, study.pricer.wear_out)
    age = model.best_age(ages, practised)
    if age is None:
        return replace(study.current, name=WEIBULL_AGE)
    fitted = Candidate(WEIBULL_AGE, _at_age(age), model.price(age, practised), Basis.WEIBULL)
    if age > oldest:
        return replace(fitted, basis=Basis.EXTRAPOLATION)
    if habit is Habit.RUN_TO_FAILURE:
        saving = study.pricer.saving(fitted.known_price, study.current.known_price)
        fitted = replace(fitted, clear_wear_out=study.wears_out and saving.value >= _WORTH_A_BET)
    folds = (
        _fit(study, f"without fold {fold}", spans[study.fold != fold])
        for fold in range(len(study.folds))
    )
    chosen = [_AgeModel(study, wear_out).best_age(ages, practised) for wear_out in folds]
    policies: list[Policy | None] = [
        None if best is None else _at_age(best) for best in [*chosen, age]
    ]
    recorded = study.held_out(WEIBULL_AGE, policies, study.by_age.life_length)
    if habit in (Habit.RUN_TO_FAILURE, Habit.BY_AGE) and _only_the_fit_tells(
        study, fitted, recorded
    ):
        return replace(fitted, lives=recorded.lives, rule=recorded.rule)
    return recorded


def _only_the_fit_tells(study: CostStudy, fitted: Candidate, recorded: Candidate) -> bool:
    """With few failures the replay is too rough to show a gain that it does not contradict."""
    if study.beats(recorded, study.current) or not study.beats(fitted, study.current):
        return False
    current = study.current.known_price
    replayed = study.pricer.saving(recorded.known_price, current)
    return study.pricer.saving(fitted.known_price, current).value <= replayed.high


def tuned_age(study: CostStudy) -> Candidate:
    """The cheapest age on the records, which assumes no shape."""
    age = study.by_age.life_length
    sweeper = study.sweeper_of(study.by_age, by_age=True)
    curves = sweeper.curves(np.log(age))
    policies: list[Policy | None] = []
    for curve in curves:
        best = float(_landing(np.exp(curve.cheapest), study.terms))
        policies.append(_at_age(best) if best < _practised_age(study) else None)
    candidate = study.held_out(AgeReplacement.kind, policies, age)
    return replace(candidate, expected=np.array([curve.cost.min() for curve in curves]))


def run_to_failure(study: CostStudy) -> Candidate:
    """For the comparison only. Where the plant renews its assets, few lives show it."""
    habit = study.practice.habit
    spans = study.logged
    candidate = replace(study.current, name=RunToFailure.kind, policy=RunToFailure())
    if habit is Habit.RUN_TO_FAILURE or candidate.lives is None:
        return candidate
    failures = spans.weight @ spans.failed
    renewals = spans.weight @ spans.planned
    price = None
    if habit is Habit.BY_AGE and failures >= _FEWEST_FAILURES_TO_EXTRAPOLATE:
        price = _AgeModel(study, study.pricer.wear_out).price(np.inf, _practised_age(study))
    elif habit is Habit.UNEXPLAINED and renewals < failures / 2:
        price = study.price(candidate.lives.replace({"outcome": {PREVENTIVE: CENSORED}}))
    basis = Basis.UNKNOWN if price is None else Basis.EXTRAPOLATION
    return replace(candidate, price=price, basis=basis, lives=None)
