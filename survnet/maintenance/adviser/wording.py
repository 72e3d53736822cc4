"""The advice in words that a planner can repeat."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survnet.arrays import Floats
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.choosing import TOLERANCE
from survnet.maintenance.adviser.cost_study import Basis, Candidate, CostStudy
from survnet.maintenance.adviser.late_dates import HiddenReadings
from survnet.maintenance.pricing.prices import Estimate
from survnet.maintenance.pricing.replaying import play
from survnet.maintenance.rules.in_words import number, rule_in_words, span
from survnet.maintenance.rules.policies import KeepPractice, Policy, RunToFailure, is_set_age
from survnet.maintenance.rules.terms import Terms
from survnet.tables.cells.dates import SECONDS

_CALENDAR_UNITS = ("days", "weeks", "months", "years")
# A saving that may be this large is worth more data.
_WORTH_LEARNING = 0.1
_FAILURES_THAT_TELL = 40


def _interval(saving: Estimate) -> str:
    digits = 0 if saving.high - saving.low > 0.03 else 1
    return f"(95% interval {saving.low:.{digits}%} to {saving.high:.{digits}%})"


@dataclass(frozen=True)
class Wording:
    candidates: Candidates
    unit: str
    currency: str | None = None

    @property
    def study(self) -> CostStudy:
        return self.candidates.study

    def rule(self, policy: Policy) -> str:
        return rule_in_words(policy, self.study.terms, self.unit)

    def saving(self, candidate: Candidate, other: Candidate | None = None) -> Estimate:
        reference = other or self.study.current
        return self.study.pricer.saving(candidate.known_price, reference.known_price)

    @property
    def practice(self) -> str:
        return self._rules(self.study.rules_in_use)

    def _rules(self, rules: Sequence[Policy]) -> str:
        habit = self.study.practice.now
        texts = []
        for rule in rules:
            text = (
                "planned renewals at no fixed age or limit"
                if isinstance(rule, KeepPractice)
                else self.rule(rule)
            )
            if is_set_age(rule) and (habit.ages[:, 15] > (1 + TOLERANCE) * habit.ages[:, 4]).any():
                text = re.sub(r"(age of|at) (\d)", r"\1 about \2", text)
            texts.append(text)
        return ", and ".join(texts)

    def headline(self, winner: Candidate, stance: str) -> str:
        if stance == "keep":
            return f"Keep current practice: {self.practice}."
        source = f", by the model {winner.model!r}" if winner.model else ""
        rule = self.rule(winner.policy) + source
        if stance == "add":
            return f"Add a rule: {rule}. Go on with current practice too: {self.practice}."
        kept = self.study.plan(winner).practice
        rule += f", and {self._rules(kept)}" * bool(kept)
        return f"{rule[0].upper()}{rule[1:]}. Current practice: {self.practice}."

    def period(self) -> tuple[float, str]:
        dated = self.study.fleet.born is not None
        if self.unit in _CALENDAR_UNITS or (dated and self.unit in SECONDS):
            return SECONDS["years"] / SECONDS[self.unit], "a year"
        length = 10.0 ** round(math.log10(self.study.terms.interval * 10))
        return length, f"per {span(length, self.unit)}"

    def yearly(self, rate: Floats) -> Estimate:
        """From draws per position and unit of time, to the fleet's over a year or the like."""
        return Estimate.of(rate * self.period()[0] * (self.study.in_service or 100))

    def money(self, amount: float, terms: Terms | None = None) -> str:
        terms = terms or self.study.terms
        text = number(float(f"{amount:.2g}"))
        if self.currency:
            return f"about {text} {self.currency}"
        if terms.counts_in_jobs:
            return f"about {text} times the price of a planned job"
        if terms.is_of_overhauls and terms.corrective_cost == 1:
            return f"about {text} times the price of a repair"
        return f"about {text}"

    def in_money(self, saved: Floats, present: Floats, terms: Terms) -> str:
        """`saved` and `present` are draws of cost rates."""
        period = self.period()[1] + ("" if self.study.in_service else " and 100 units")
        if not saved.any() and self._never_overhauls:  # it has no long run, so the books say it
            return ""
        if not saved.any():
            return (
                f"Current practice costs {self.money(self.yearly(present).value, terms)} {period}."
            )
        saving = self.yearly(saved)
        low, high = (number(float(f"{limit:.2g}")) for limit in (saving.low, saving.high))
        return (
            f"That comes to {self.money(saving.value, terms)} {period} "
            f"(95% interval {low} to {high})."
        )

    def workload(self, winner: Candidate) -> str:
        (length, period) = self.period()
        positions = self.study.in_service
        whose = f"the {positions:,.0f} units in service" if positions else "every 100 units"

        def counts(candidate: Candidate) -> list[str]:
            rates = (candidate.known_price.failures[0], candidate.known_price.planned[0])
            amounts = [rate * length * (positions or 100) for rate in rates]
            return [number(round(amount, 1 if amount < 9.5 else 0)) for amount in amounts]

        failures, jobs = counts(winner)
        text = f"Expect about {failures} failures and {jobs} planned jobs {period}"
        if winner is not self.study.current:
            text += ", against {} and {} now".format(*counts(self.study.current))
        return f"{text}. That is in the long run, for {whose}."

    @property
    def _never_overhauls(self) -> bool:
        return self.study.terms.is_of_overhauls and self.study.rules_in_use == [RunToFailure()]

    def _why_kept(self) -> str:
        if not self._never_overhauls:
            return "No rule that was tried clearly costs less."
        if self.study.ages_are_assumed:
            return "No overhaul is advised, since the machines' ages are not known."
        fleet = self.study.fleet
        if (youngest := fleet.start.min()) > 0.1 * fleet.stop.max():
            return (
                f"No machine is on record before an age of {span(youngest, self.unit)}, so what an "
                "overhaul gains is not seen. Overhaul a few, and log their failures."
            )
        return (
            "No overhaul pays at these costs: up to the ages on record, failures rise too little."
        )

    def _of_overhauls(self, winner: Candidate) -> list[str]:
        if self.study.ages_are_assumed:
            return [
                "The records do not say how old these machines are, so they cannot show what an "
                "overhaul would gain. Give the dates of installation or of the last overhaul "
                "(--installed)."
            ]
        if winner is self.study.current or not self._never_overhauls:
            return []
        return [
            "No overhaul is on record, so it is only assumed that one makes a machine as good as "
            "new. The present cost is that of machines as old as the oldest, and rises with age."
        ]

    def gain(self, winner: Candidate) -> list[str]:
        current = self.study.current
        by_age = self.candidates.best_by_age()
        if winner is current:
            return [self._why_kept()]
        saving = self.saving(winner)
        texts = [f"That saves {saving.value:.0%} of the present cost {_interval(saving)}."]
        if by_age is not winner and by_age is not current:
            saving = self.saving(winner, by_age)
            texts.append(
                f"The best rule by age alone is to {self.rule(by_age.policy)}; this saves "
                f"{saving.value:.0%} of its cost {_interval(saving)}."
            )
        return texts

    def caveats(self, winner: Candidate) -> list[str]:
        """On the size of the saving."""
        texts = []
        if winner is not self.study.current and self.saving(winner).low <= 0:
            texts.append("The change very likely pays, but the size of the saving is not yet sure.")
        if winner.basis is Basis.EXTRAPOLATION:
            texts.append(
                "This is an extrapolation: the records do not reach that age, so the step is "
                "bounded and its price rests on a fitted life. Ask again once lives have reached "
                "it."
            )
        return texts

    def limits(self, winner: Candidate) -> list[str]:
        """What the records cannot tell, and what data would."""
        study = self.study
        texts = self._of_overhauls(winner)
        beyond = np.nanmax([winner.known_price.beyond, study.current.known_price.beyond])
        if beyond > 0.25 and not study.terms.is_of_overhauls:
            texts.append(
                f"Up to {beyond:.0%} of lives outlast the records. Their cost is extrapolated by a "
                "fitted life law; only a longer watch would confirm it."
            )
        if study.practice.now.alarm:
            texts.append(
                "These records cannot show whether a later limit would be cheaper, since units are "
                "not left running beyond this one. A trial would: let some 30 units, picked at "
                "random, run on to a somewhat later limit."
            )
        elif study.practice.now.is_unexplained:
            texts.append(
                "These records cannot show whether the planned renewals are needed, since what "
                "prompted them is not in the data. Log the reason for each, or leave some units, "
                "picked at random, without them."
            )
        elif winner is study.current and study.can_be_priced:
            texts += self._open_question()
        return texts

    def _open_question(self) -> list[str]:
        study = self.study
        others = [r for r in self.candidates.finalists if r.policy not in study.rules_in_use]
        failures = float(study.logged.weight @ study.logged.failed)
        hopeful = max(others, key=lambda candidate: self.saving(candidate).value, default=None)
        if hopeful and (saving := self.saving(hopeful)).value > 0 and saving.high > _WORTH_LEARNING:
            mend = "Letting some units, picked at random, run that long would tell."
            if hopeful.basis is not Basis.EXTRAPOLATION:
                # The interval narrows with the square root of the failures.
                factor = np.clip(((saving.value - saving.low) / saving.value) ** 2, 1.5, 20)
                mend = (
                    f"About {float(f'{failures * factor:.1g}'):,.0f} failures or more would tell."
                )
            return [
                f"These records cannot tell whether it would pay to {self.rule(hopeful.policy)}: "
                f"it may save {saving.value:.0%} {_interval(saving)}. {mend}"
            ]
        if failures < _FAILURES_THAT_TELL:
            return [
                f"With {failures:,.0f} failure(s), these records cannot tell much of other rules. "
                f"About {_FAILURES_THAT_TELL} would show a clear wear-out."
            ]
        return []

    def hidden(self, check: HiddenReadings) -> str:
        savings = check.table["saving_over_current"].tolist()
        shorter, longer = (span(float(f"{time:.2g}"), self.unit) for time in check.windows)
        text = (
            f"With the readings of the last {shorter} before each failure hidden, the saving is "
            f"{savings[1]:.0%}; with {longer} hidden, {savings[2]:.0%}."
        )
        if any(check.vanishes) and not check.is_a_true_warning:
            text += " So check the dates: the log may be dated after the stop."
        return text

    def withheld(self, candidate: Candidate, check: HiddenReadings) -> str:
        window = span(float(f"{check.windows[0]:.2g}"), self.unit)
        return (
            f"A rule on the readings seems to save {self.saving(candidate).value:.0%}, but that "
            f"vanishes when the last {window} before each failure are hidden. The log may be dated "
            "after the stop, so that the warning is only a machine at rest. The advice does not "
            "use readings that fresh. If the dates are right, set trust_dates "
            "(--set replay.trust_dates=true)."
        )

    def capacity(self, winner: Candidate) -> list[str]:
        terms = self.study.terms
        study = self.study
        if not terms.is_limited or winner.rule is None or study.fleet.born is None:
            return []
        rule = winner.rule
        free = study.price(play(rule, study.position, rule.raised))
        saving = study.pricer.saving(free, study.current.known_price)
        return [
            f"That is within the capacity. With no limit, this rule would save {saving.value:.0%}."
        ]

    def assumptions(self) -> str:
        terms = self.study.terms
        on_average = ", on average," if terms.preventive_by or terms.corrective_by else ""
        currency = f" {self.currency}" if self.currency else ""
        every = span(terms.interval, self.unit).removeprefix("1 ")
        if terms.shutdown_every:
            every += f", planned work only at a shutdown every {span(terms.step, self.unit)}"
        discounted = (
            f" Costs are discounted at {terms.discount_rate * 100:.3g}% a year, and given as the "
            "equivalent yearly cost of a new unit and its successors."
        ) * bool(terms.discount_rate)
        failure, job = (
            ("a failure with its repair", "an overhaul")
            if terms.is_of_overhauls
            else ("a failure", "a planned action")
        )
        return (
            f"This assumes a decision every {every}, a lead time of {terms.lead_time:g}, and that "
            f"{failure} costs {number(terms.corrective_cost, 4)}{currency} where {job} "
            f"costs {number(terms.preventive_cost, 4)}{currency}{on_average} and makes the unit as "
            f"good as new.{discounted}"
        )
