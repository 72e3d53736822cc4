"""What is known at each decision time of each life: the ground that every policy decides on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError
from survnet.fleet.fleet import Fleet
from survnet.fleet.lives import (
    JUST_AFTER,
    Lives,
    lives_seen_every,
)
from survnet.maintenance.policies import Policy, Terms
from survnet.models.base import Model
from survnet.models.fitted import Fitted, Law

Risks = dict[str, Floats]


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
    return risks.get(policy.kind, risks["age"]) * JUST_AFTER >= policy._level()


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
