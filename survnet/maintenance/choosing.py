"""Running the contest: every rival is priced, and the simplest that is not clearly beaten wins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from survnet.errors import quietly, warn
from survnet.maintenance.age_rules import run_to_failure, tuned_age, weibull_age
from survnet.maintenance.contest import Basis, Contest, Rival
from survnet.maintenance.policies import Policy
from survnet.maintenance.practice import Habit, possible_alarms
from survnet.maintenance.pricing import UNKNOWN
from survnet.maintenance.reading_rules import HeldOutRisks, ModelRule, alarm_rule
from survnet.maintenance.replaying import counts_of, perfect_price
from survnet.models.base import Model
from survnet.models.fitting import FailedFit, reason_of, succeeded, try_fits

CHOSEN = "chosen in each fold"
# Of one model's policies, an earlier kind is taken unless a later one promises this much more.
_WORTH_ANOTHER_KIND = 0.01


@dataclass(frozen=True)
class ModelEntry:
    seen: HeldOutRisks
    rules: list[ModelRule]
    """None if the model knows only age, for its thresholds are then the rules by age."""

    @property
    def finalist(self) -> Rival | None:
        """Chosen on training costs, so that its held-out price is not the luckiest of several."""
        good = min((rule.expected[-1] for rule in self.rules), default=0) * (
            1 + _WORTH_ANOTHER_KIND
        )
        return next((rule.rival for rule in self.rules if rule.expected[-1] <= good), None)


def enter_models(
    contest: Contest, models: Mapping[str, Model], blanks: Sequence[Policy]
) -> tuple[dict[str, ModelEntry], dict[str, str]]:
    """By name: the entries, and why each other model has none."""

    def fit_folds() -> list[Model | FailedFit]:
        trains = [contest.to_learn_from.divide(held_out)[0] for held_out in contest.folds]
        with quietly():
            jobs = [(model, train) for model in models.values() for train in trains]
            return try_fits(jobs, "Fitting without each fold")

    fits = iter(contest.memo.once("fits", fit_folds))
    entries = {}
    faults = {}
    for name in models:
        fold_fits = [next(fits) for _ in contest.folds]
        try:
            entries[name] = _enter(contest, name, fold_fits, blanks)
        except Exception as error:  # whatever it is, the other models are still compared
            faults[name] = reason_of(error)
    return entries, faults


def _enter(
    contest: Contest, name: str, fits: Sequence[Model | FailedFit], blanks: Sequence[Policy]
) -> ModelEntry:
    seen = HeldOutRisks.of(contest, name, [succeeded(fit) for fit in fits])
    # After a minimal repair a model's age runs on, while a rule's age begins again.
    if all(fit.fitted_.knows_only_age for fit in seen.fits) and not contest.lives.origin.any():
        return ModelEntry(seen, [])
    return ModelEntry(seen, [ModelRule.of(contest, name, seen, blank) for blank in blanks])


@dataclass(frozen=True)
class Field:
    """Every rival of one contest."""

    contest: Contest
    by_age: list[Rival]
    alarm: Rival | None = None
    models: dict[str, ModelEntry] = field(default_factory=dict)

    @classmethod
    def of(cls, contest: Contest, models: Mapping[str, Model], blanks: Sequence[Policy]) -> "Field":
        entries, faults = enter_models(contest, models, blanks)
        for name, reason in faults.items():
            warn(f"The model {name!r} is left out of the advice. {reason}")
        alarms = contest.memo.once("alarms", lambda: possible_alarms(contest.fleet))
        alarm = alarm_rule(contest, alarms) if alarms else None
        return cls(contest, age_rules(contest), alarm, entries)

    @property
    def contenders(self) -> list[Rival]:
        """The simplest first. To a plant that already has an alarm, that is another limit."""
        plain = [*self.by_age, self.alarm]
        if self.contest.practice.habit is Habit.ON_ALARM:
            plain = [self.alarm, *self.by_age]
        finalists = [entry.finalist for entry in self.models.values()]
        return [rival for rival in [*plain, *finalists] if rival is not None]

    @cached_property
    def winner(self) -> Rival:
        return self.contest.simplest_unbeaten(self.contenders)

    def best_by_age(self) -> Rival:
        return self.contest.simplest_unbeaten(self.by_age)

    def policy_for(self, model: str) -> Policy:
        """What to follow with this model alone."""
        finalist = self.models[model].finalist
        rivals = self.by_age if finalist is None else [finalist]
        return self.contest.simplest_unbeaten(rivals).policy

    def without(self, model: str) -> "Field":
        return replace(self, models={k: entry for k, entry in self.models.items() if k != model})

    def _chosen_in_each_fold(self, rivals: list[Rival]) -> list[Rival]:
        """What it costs to take, for each fold, whatever was cheapest on the other folds."""
        tuned = [
            (r.expected, r.lives) for r in rivals if r.expected is not None and r.lives is not None
        ]
        if not any(entry.rules for entry in self.models.values()):
            return []
        choices = np.argmin([expected for expected, _ in tuned], axis=0)[:-1]
        parts = [tuned[choice][1][self.contest.fold == fold] for fold, choice in enumerate(choices)]
        lives = pd.concat(parts).sort_index()
        return [Rival(CHOSEN, self.contest.current.policy, self.contest.price(lives), lives=lives)]

    def comparison(self) -> pd.DataFrame:
        contest = self.contest
        pricer = self.contest.pricer
        winner = self.winner
        rivals = [contest.current, run_to_failure(contest), *self.by_age]
        rivals += [] if self.alarm is None else [self.alarm]
        rivals += [rule.rival for entry in self.models.values() for rule in entry.rules]
        rivals += self._chosen_in_each_fold(rivals)
        perfect = perfect_price(contest.current.lives, pricer)
        references = {"saving": self.best_by_age(), "saving_over_current": contest.current}
        rows = {}
        for rival in rivals:
            price = rival.price
            estimates = dict.fromkeys(["cost_rate", "excess_cost", *references], UNKNOWN)
            if price is not None:
                estimates = {
                    "cost_rate": pricer.cost_rate(price),
                    "excess_cost": pricer.excess(price, perfect),
                } | {
                    key: pricer.saving(price, reference.known_price)
                    for key, reference in references.items()
                }
            counts = dict.fromkeys(["failures", "preventive", "life_wasted"], np.nan)
            rows[rival.name] = {
                "rule": "" if rival.name == CHOSEN else str(rival.policy),
                **(counts if rival.lives is None else counts_of(rival.lives)),
                **{
                    k: v
                    for name, estimate in estimates.items()
                    for k, v in estimate.named(name).items()
                },
                "beyond_records": np.nan if price is None else price.beyond,
                "basis": str(rival.basis),
                "advised": rival is winner,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")


def age_rules(contest: Contest) -> list[Rival]:
    """The simplest first. One Weibull for all modes cannot tell when the dear ones come."""
    fitted = weibull_age(contest)
    tuned = tuned_age(contest)
    if not isinstance(contest.terms.corrective_by, Mapping):
        return [fitted, tuned]
    return [tuned] if fitted.basis is Basis.WEIBULL else [tuned, fitted]
