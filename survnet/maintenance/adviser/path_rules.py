"""Advice where the readings show the wear, and there are too few failures to replay."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import CURRENT, Basis, Candidate, CostStudy
from survnet.maintenance.adviser.question import Question
from survnet.maintenance.adviser.wording import Wording
from survnet.maintenance.pricing.memo import Memo
from survnet.maintenance.pricing.on_paths import PathPricer
from survnet.maintenance.pricing.prices import Price
from survnet.maintenance.rules.in_words import span
from survnet.maintenance.rules.plan import Plan, Summary
from survnet.maintenance.rules.policies import (
    AgeReplacement,
    AlarmLimit,
    FailureProbability,
    Policy,
    RunToFailure,
)
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.spares.life_table import life_table
from survnet.models.wear.degradation import Degradation
from survnet.models.wear.simulation import DrawnLives, require_a_life

_LIVES = 4000


def kinds_of_rule(model: Degradation) -> list[Policy]:
    """The simplest first. One alarm cannot serve several limits."""
    law = model.law_
    alarms = (
        [] if isinstance(law.limit, str) else [AlarmLimit(law.reading, below=law.scale.travel < 0)]
    )
    return [AgeReplacement(), *alarms, FailureProbability()]


def drawn_lives(model: Degradation, fleet: Fleet, seed: int) -> DrawnLives:
    if not model.fitted_.statistics["has_trend"]:
        raise SurvnetError(
            f"No rule can be priced, since {model.reading!r} shows no trend towards its limit."
        )
    drawn = DrawnLives.of(model, fleet, _LIVES, seed)
    require_a_life(model, min(np.bincount(drawn.position, drawn.end) / np.bincount(drawn.position)))
    return drawn


class PathStudy(CostStudy):
    """The records give today's practice, and the fitted paths give every price."""

    def __init__(
        self, fleet: Fleet, terms: Terms, question: Question, memo: Memo, model: Degradation
    ) -> None:
        super().__init__(fleet, terms, question.folds, question.seed, memo)
        self.model = model
        step = model.fitted_.statistics["reading_step"]
        # Readings that come about as often as decisions are taken to come with them.
        self.reading_step = (
            step
            if step > self.terms.step / 0.75
            else self.terms.step / np.clip(round(self.terms.step / step), 1, 4)
        )
        drawn = memo.once("drawn lives", lambda: drawn_lives(model, fleet, question.seed))
        self.paths = memo.once(
            "paths",
            lambda: replace(
                PathPricer.of(drawn, self.terms, self.reading_step, fleet.n_units),
                discount=self.discount,
            ),
        )
        self.unpriced = [rule for rule in self.rules_in_use if not self._can_follow(rule)]
        followed = [rule for rule in self.rules_in_use if rule not in self.unpriced]
        self.current = Candidate(
            CURRENT, self.rules_in_use[0], self.paths.price(followed, self.terms), Basis.PATHS
        )

    def _can_follow(self, rule: Policy) -> bool:
        if isinstance(rule, AlarmLimit):
            return rule.reading == self.model.law_.reading and rule.healthy is None
        return type(rule) in (RunToFailure, AgeReplacement)

    @property
    def can_be_priced(self) -> bool:
        return not self.unpriced

    def candidate(self, untuned: Policy) -> Candidate:
        model = self.model.kind if untuned.needs_model else None
        name = f"{model}: {untuned.kind}" if model else untuned.kind
        if (policy := self.paths.cheapest(untuned, self.terms)) is None:
            return replace(self.current, name=name)
        return Candidate(
            name, policy, self.paths.price([policy], self.terms), Basis.PATHS, model=model
        )

    def _rules_that_go_on(self, rule: Candidate) -> list[Policy]:
        return self.rules_in_use[1:] if rule is self.current else self.unpriced

    def plan(self, rule: Candidate) -> Plan:
        plan = super().plan(rule)
        table = life_table(
            self.paths.lives([own for own in plan.rules if own not in self.unpriced])
        )
        return replace(plan, life_table=table)


@dataclass(frozen=True)
class PathCandidates(Candidates):
    on_readings: list[Candidate] = field(default_factory=list)

    @classmethod
    def on_paths(cls, study: PathStudy, only: Policy | None) -> Self:
        kinds = kinds_of_rule(study.model)
        if only is not None:
            kinds = [
                kinds[0],
                *(
                    [only]
                    if only.needs_model
                    else [own for own in kinds[1:] if own.kind == only.kind]
                ),
            ]
        by_age, *others = map(study.candidate, kinds)
        return cls(study, [by_age], of_one_kind=only is not None, on_readings=others)

    @cached_property
    def finalists(self) -> list[Candidate]:
        return [*self.by_age, *self.on_readings]

    def _compared(self) -> tuple[list[Candidate], Price | None]:
        return [self.study.current, *self.finalists], None


def summary_on_paths(words: Wording) -> Summary:
    study, winner = cast(PathStudy, words.study), words.candidates.winner
    what = words.headline(winner, study.stance(winner))
    share, *notes = words.gain(winner)
    present = study.current.known_price
    saving = [
        share,
        words.in_money(study.pricer.saved(winner.known_price, present), present.cost, study.terms),
    ]
    if study.rules_in_use == [RunToFailure()] and winner is not study.current:
        what = what.partition(" Current practice:")[0]
        saving[0] = share.replace("the present cost", "the cost of running each unit to its limit")
    doubts = []
    if study.unpriced:
        saving, notes = (
            ["No saving is given, since the readings do not explain the plant's own jobs."],
            [],
        )
    if failures := study.fleet.n_failures:
        doubts.append(
            f"Only wear to the limit is priced. The {failures} logged failure(s) are too few to "
            "show any other cause."
        )
    if study.terms.is_limited:
        doubts.append("The prices do not allow for the capacity.")
    every = span(float(f"{study.reading_step:.3g}"), words.unit)
    notes.append(
        f"The prices come from lives simulated on the fitted paths, read every {every}. Reaching "
        "the limit is the failure."
    )
    return Summary(
        (what,),
        tuple(saving),
        (words.workload(winner),),
        tuple(doubts),
        (*notes, words.assumptions()),
    )
