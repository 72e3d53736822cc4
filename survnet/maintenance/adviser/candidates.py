"""Every candidate rule, with its price."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.maintenance.adviser.age_rules import age_rules, run_to_failure
from survnet.maintenance.adviser.choosing import TOLERANCE
from survnet.maintenance.adviser.cost_study import Candidate, CostStudy
from survnet.maintenance.adviser.reading_rules import (
    HeldOutRisks,
    ModelRule,
    alarm_rule,
    tells_more_than_age,
)
from survnet.maintenance.pricing.prices import UNKNOWN, Price
from survnet.maintenance.pricing.replaying import counts_of
from survnet.maintenance.rules.policies import AgeByType, AlarmLimit, Policy
from survnet.models.contract.model import Model
from survnet.models.fitting import FailedFit, reason_of, succeeded, try_fits
from survnet.notices import doubt, quietly

MODEL_LEFT_OUT = "model left out"
CHOSEN = "chosen in each fold"


@dataclass(frozen=True)
class ModelRules:
    seen: HeldOutRisks
    rules: list[ModelRule]
    """None if the model knows only age, for its thresholds are then the rules by age."""

    @property
    def finalist(self) -> Candidate | None:
        """Chosen on training costs, so that its held-out price is not the luckiest of several."""
        good = min((rule.expected[-1] for rule in self.rules), default=0) * (1 + TOLERANCE / 2)
        return next((rule.candidate for rule in self.rules if rule.expected[-1] <= good), None)


def report_left_out(name: str, reason: str) -> None:
    doubt(MODEL_LEFT_OUT, f"The model {name!r} is left out of the advice. {reason}", name)


def rules_on_models(
    study: CostStudy, models: Mapping[str, Model], kinds: Sequence[Policy]
) -> tuple[dict[str, ModelRules], dict[str, str]]:
    """By name: the entries, and why each other model has none."""

    fits: dict[str, list[Model | FailedFit]] = study.memo.once("fits", dict)
    if new := [name for name in models if name not in fits]:
        trains = [study.sample(~held_out) for held_out in study.folds]
        with quietly():
            jobs = [(models[name], train) for name in new for train in trains]
            done = iter(try_fits(jobs, "Fitting on part of the assets", study.finished))
        fits |= {name: [next(done) for _ in trains] for name in new}
    entries = {}
    faults = {}
    for name in models:
        try:
            entries[name] = _rules_on(study, name, fits[name], kinds)
        except Exception as error:  # whatever it is, the other models are still compared
            faults[name] = reason_of(error)
    return entries, faults


def _rules_on(
    study: CostStudy, name: str, fits: Sequence[Model | FailedFit], kinds: Sequence[Policy]
) -> ModelRules:
    seen = HeldOutRisks.of(study, name, [succeeded(fit) for fit in fits])
    if all(fit.fitted_.knows_only_age for fit in seen.fits):
        return ModelRules(seen, [])
    return ModelRules(seen, [ModelRule.of(study, name, seen, untuned) for untuned in kinds])


@dataclass(frozen=True)
class Candidates:
    """Every candidate rule of one study."""

    study: CostStudy
    by_age: list[Candidate]
    alarm: Candidate | None = None
    models: dict[str, ModelRules] = field(default_factory=dict)
    of_one_kind: bool = False
    """The rules by age then only stand in for a model that knows nothing else."""

    @classmethod
    def of_kind(cls, study: CostStudy, models: Mapping[str, Model], policy: Policy) -> "Candidates":
        plain = [rule for rule in age_rules(study) if not isinstance(rule.policy, AgeByType)]
        candidates = cls(study, plain, of_one_kind=True)
        if isinstance(policy, AlarmLimit):
            alarms = study.plant.alarms if policy.reading is None else [policy]
            if not alarms:
                raise SurvnetError(
                    "No numeric covariate changes within a life, as an alarm's must."
                )
            return replace(candidates, alarm=alarm_rule(study, alarms))
        if not policy.needs_model:
            return candidates
        entries, faults = rules_on_models(study, models, [policy])
        for reason in faults.values():
            raise SurvnetError(reason)
        return replace(candidates, models=entries)

    @classmethod
    def of(
        cls, study: CostStudy, models: Mapping[str, Model], kinds: Sequence[Policy]
    ) -> "Candidates":
        entries, faults = rules_on_models(study, models, kinds)
        for name, reason in faults.items():
            report_left_out(name, reason)
        alarms = study.plant.alarms
        alarm = alarm_rule(study, alarms) if alarms else None
        return cls(study, age_rules(study), alarm, entries)

    def _is_credible(self, rule: Candidate) -> bool:
        knows_costs = rule.model and not self.study.terms.has_equal_costs
        if rule in self.by_age or self.of_one_kind or knows_costs:
            return True
        # What a model learns from a machine's failures alone, an age of its own says more simply.
        if rule.model and self.models[rule.model].seen.fits[0].fitted_.knows_only_failures:
            return False
        # The plant's own alarm leaves too few failures to prove its reading again.
        alarm = self.study.practice.now.alarm
        if alarm and getattr(rule.policy, "reading", alarm.policy.reading) == alarm.policy.reading:
            return True
        is_of_wear = bool(rule.model and self.models[rule.model].seen.fits[0].fitted_.law.columns)
        return tells_more_than_age(rule, self.study, is_of_wear=is_of_wear)

    @property
    def has_more_than_an_alarm(self) -> bool:
        """Whether some model finds more in the readings than a limit on one of them does."""
        costs = [rule.expected[-1] for entry in self.models.values() for rule in entry.rules]
        if self.alarm is None or self.alarm.expected is None:
            return True
        return min(costs, default=np.inf) < self.alarm.expected[-1] * (1 - TOLERANCE)

    @cached_property
    def finalists(self) -> list[Candidate]:
        """The simplest first. To a plant that already has an alarm, that is another limit."""
        plain = [*self.by_age, self.alarm]
        if self.study.practice.now.alarm:
            plain = [self.alarm, *self.by_age]
        of_models = [entry.finalist for entry in self.models.values()]
        return [rule for rule in [*plain, *of_models] if rule and self._is_credible(rule)]

    @cached_property
    def winner(self) -> Candidate:
        on_readings = [rule for rule in self.finalists if rule not in self.by_age]
        return self.study.chosen(
            on_readings if self.of_one_kind and on_readings else self.finalists
        )

    def best_by_age(self) -> Candidate:
        return self.study.chosen(self.by_age)

    def best_with(self, model: str) -> Candidate:
        """What to follow with this model alone."""
        finalist = self.models[model].finalist
        compared = self.by_age if finalist is None else [finalist]
        return self.study.chosen(compared)

    def without(self, model: str) -> "Candidates":
        return replace(self, models={k: entry for k, entry in self.models.items() if k != model})

    def _chosen_in_each_fold(self, compared: list[Candidate]) -> list[Candidate]:
        """What it costs to take, for each fold, whatever was cheapest on the other folds."""
        tuned = [
            (r.expected, r.lives)
            for r in compared
            if r.expected is not None and r.lives is not None
        ]
        if not any(entry.rules for entry in self.models.values()):
            return []
        choices = np.argmin([expected for expected, _ in tuned], axis=0)[:-1]
        parts = [tuned[choice][1][self.study.fold == fold] for fold, choice in enumerate(choices)]
        lives = pd.concat(parts).sort_index()
        return [Candidate(CHOSEN, self.study.current.policy, self.study.price(lives), lives=lives)]

    def _compared(self) -> tuple[list[Candidate], Price | None]:
        """With the price of perfect foresight."""
        study = self.study
        compared = [study.current, run_to_failure(study), *self.by_age]
        compared += [] if self.alarm is None else [self.alarm]
        compared += [rule.candidate for entry in self.models.values() for rule in entry.rules]
        compared += self._chosen_in_each_fold(compared)
        return compared, study.perfect()

    def comparison(self) -> pd.DataFrame:
        study = self.study
        pricer = self.study.pricer
        winner = self.winner
        compared, perfect = self._compared()
        references = {"saving": self.best_by_age(), "saving_over_current": study.current}
        rows = {}
        for candidate in compared:
            price = candidate.price
            estimates = dict.fromkeys(["cost_rate", "excess_cost", *references], UNKNOWN)
            if price is not None:
                estimates = {
                    "cost_rate": pricer.cost_rate(price),
                    "excess_cost": pricer.excess(price, perfect) if perfect else UNKNOWN,
                } | {
                    key: pricer.saving(price, reference.known_price)
                    for key, reference in references.items()
                }
            if not study.can_be_priced:
                estimates |= dict.fromkeys(references, UNKNOWN)
            counts = dict.fromkeys(["failures", "preventive", "life_wasted"], np.nan)
            rows[candidate.name] = {
                "rule": "" if candidate.name == CHOSEN else str(candidate.policy),
                **(counts if candidate.lives is None else counts_of(candidate.lives)),
                **{
                    k: v
                    for name, estimate in estimates.items()
                    for k, v in estimate.named(name).items()
                },
                "beyond_records": np.nan if price is None else price.beyond,
                "basis": str(candidate.basis),
                "advised": candidate is winner,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
