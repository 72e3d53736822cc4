"""What is known at each decision time of each life: the ground that every policy decides on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.data.cutting import cut_every, repeat_counting, steps_below, steps_up_to
from survnet.data.fleet import Fleet
from survnet.errors import SurvnetError
from survnet.hazard.dynamic import running_sum, runs_between_repairs
from survnet.maintenance.policies import Policy, Terms
from survnet.models.base import Model, require_exact_failures, require_fleet
from survnet.models.fitted import Fitted, Law

Risks = dict[str, Floats]
_JUST_AFTER = 1 + 1e-11


def causal(model: Model | None) -> Fitted:
    if not isinstance(model, Model):
        raise SurvnetError("This needs a fitted model. Pass one as model.")
    if model._fitted.pipeline.unit_means:
        raise SurvnetError(
            "A static model takes whole-life means, which nobody knows at a decision. Fit it with "
            "dynamic=True."
        )
    return model._fitted


def model_risks(law: Law, outlook: Floats, cumulative: Floats, age: Floats, terms: Terms) -> Risks:
    """Each model-based policy's risk, by its kind."""
    moment = terms.interval / 10
    return {
        "reliability": cumulative,
        "hazard": law.hazard(outlook, age, age + moment) / moment,
        "failure-probability": law.hazard(outlook, age, age + terms.reach),
    }


def alarms(policy: Policy, risks: Risks) -> Flags:
    return risks.get(policy.kind, risks["age"]) * _JUST_AFTER >= policy._level()


class Lives:
    """A fleet's runs from entry or repair up to a failure or the end of observation."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.of_row = runs_between_repairs(fleet) - 1
        self.first = np.flatnonzero(np.diff(self.of_row, prepend=-1))
        self.last = np.append(self.first[1:], len(fleet)) - 1
        self.entry, self.end = fleet.start[self.first], fleet.stop[self.last]
        self.failed = fleet.event[self.last]
        repaired = np.append(False, np.diff(fleet.codes[self.first]) == 0)
        self.origin = np.where(repaired, np.roll(self.end, 1), 0.0)
        self.operated = running_sum(fleet.stop - fleet.start, self.of_row)

    def rows_ended_by(self, life: Ints, age: Floats) -> Ints:
        """The position after each life's last row that had ended at `age`."""
        # Complex numbers sort by their real part first, which keeps the lives apart exactly.
        keys = self.of_row + 1j * self.fleet.stop
        return np.searchsorted(keys, life + 1j * age * _JUST_AFTER, "right")

    def operated_at(self, life: Ints, age: Floats) -> Floats:
        row = np.minimum(self.rows_ended_by(life, age), self.last[life])
        start, stop = self.fleet.start[row], self.fleet.stop[row]
        return self.operated[row] - (stop - np.clip(age, start, stop))

    def times_every(self, step: float, lead_time: float = 0.0) -> tuple[Ints, Ints]:
        """Each life and multiple of `step` from which an action would land in time."""
        passed = steps_up_to(self.entry, step)
        latest = self.end - lead_time
        # The tolerance must follow the age, not what is left of it after the lead time.
        slack = self.end * 1e-12
        final = np.where(
            self.failed, steps_below(latest - slack, step), steps_up_to(latest + slack, step)
        )
        life, index = repeat_counting(np.maximum(final - passed, 0))
        return life, passed[life] + index + 1

    def table(self) -> pd.DataFrame:
        fleet = self.fleet
        codes = fleet.codes[self.last]
        return pd.DataFrame(
            {
                "unit": fleet.units[codes],
                "asset": (fleet.units if fleet.assets is None else fleet.assets)[codes],
                "weight": fleet.weight[self.last],
                "end": self.end,
                "failed": self.failed,
                "operated": self.operated[self.last],
            }
        )


def lives_seen_every(fleet: Fleet, step: float) -> Lives:
    """Where conditions are known from a row's start, the part of it before a decision counts."""
    require_fleet(fleet)
    require_exact_failures(fleet, "Walking units forward")
    return Lives(cut_every(fleet, step) if fleet.known_at_start else fleet)


@dataclass(frozen=True)
class Decisions:
    """The decisions whose action would land in time, in order of life and age."""

    lives: pd.DataFrame
    life: Ints
    phase: Ints
    """0 for a real decision time; the others are the same schedule begun a little later."""
    lands: Floats
    operated: Floats
    """The life's operating time when the action lands."""
    risks: Risks

    @classmethod
    def walk(cls, fleet: Fleet, terms: Terms, model: Model | None, phases: int = 1) -> Self:
        step = terms.interval / phases
        lives = lives_seen_every(fleet, step)
        life, tick = lives.times_every(step, terms.lead_time)
        age = tick * step
        lands = age + terms.lead_time
        risks = {"age": lands - lives.origin[life]}
        if model is not None:
            risks |= _risks_so_far(causal(model), lives, life, age, terms)
        return cls(lives.table(), life, tick % phases, lands, lives.operated_at(life, lands), risks)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The decisions of fleets that share no unit."""
        offsets = np.cumsum([0, *(len(part.lives) for part in parts)])
        return cls(
            pd.concat([part.lives for part in parts], ignore_index=True),
            np.concatenate([part.life + at for part, at in zip(parts, offsets, strict=False)]),
            np.concatenate([part.phase for part in parts]),
            np.concatenate([part.lands for part in parts]),
            np.concatenate([part.operated for part in parts]),
            {key: np.concatenate([part.risks[key] for part in parts]) for key in parts[0].risks},
        )


def _risks_so_far(fitted: Fitted, lives: Lives, life: Ints, age: Floats, terms: Terms) -> Risks:
    fleet = lives.fleet
    track = fitted.track(fleet)
    row = lives.rows_ended_by(life, age) - 1
    read = np.flatnonzero(row >= lives.first[life])
    row, age = row[read], age[read]
    outlook, cumulative = track.outlook[row], track.cumulative[row]
    if not fleet.known_at_start:
        cumulative = cumulative + fitted.law.hazard(outlook, np.minimum(fleet.stop[row], age), age)
    risks = {}
    for kind, values in model_risks(fitted.law, outlook, cumulative, age, terms).items():
        # Before a life's first reading there is nothing to raise an alarm on.
        risks[kind] = np.zeros(len(life))
        risks[kind][read] = values
    return risks
