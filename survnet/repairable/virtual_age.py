"""Repairs that leave a machine somewhere between as good as new and as bad as old."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.virtual_age import Kind
from survnet.models.contract.model import Learnt, Model, refuse_strata
from survnet.models.cox.linear import Z_95
from survnet.notices import remark
from survnet.repairable.differences import gradient_and_hessian, inverse, jacobian
from survnet.repairable.kijima_fit import AGE_KEPT, JOB_KEPT, SPREAD, Likelihood
from survnet.settings import Probability

_SHARES = {AGE_KEPT: "age_kept", JOB_KEPT: "job_kept"}


def _ties_merged(fleet: Fleet) -> Fleet:
    """A run of no length would let the likelihood grow without limit."""
    tied = fleet.event & (fleet.stop == fleet.start) & np.roll(fleet.event, 1)
    tied[fleet.first] = False
    if not tied.any():
        return fleet
    remark(
        "tied failures",
        f"{tied.sum():,} failure(s) came at the same age as the one before, and count as one with "
        "it in the virtual-age model.",
    )
    return replace(fleet.take(~tied), ended=fleet.ended)


def _rows(likelihood: Likelihood, point: Floats, free: list[int], factor: Floats) -> Floats:
    """For the shape, the scale and each coefficient: estimate, standard error and 95% limits."""
    # One on its bound has no curvature to go by.
    room = dict(enumerate(np.minimum(point, 1 - point)[AGE_KEPT:SPREAD], AGE_KEPT))
    inside = [place for place in free if (room | {SPREAD: point[SPREAD]}).get(place, 1) > 1e-3]

    def whole(values: Floats) -> Floats:
        moved = point.copy()
        moved[inside] = values
        return moved

    def reported(values: Floats) -> Floats:
        law = likelihood.law(whole(values))
        return np.append(np.log([law.shape, law.scale]), law.coef * factor)

    hessian = gradient_and_hessian(lambda values: likelihood.at(whole(values))[0], point[inside])[1]
    slopes = jacobian(reported, point[inside])
    values = reported(point[inside])
    se = np.sqrt(np.diag(slopes @ inverse(-hessian) @ slopes.T))
    rows = np.column_stack([values, se, values - Z_95 * se, values + Z_95 * se])
    rows[:2] = np.exp(rows[:2].clip(-600, 600))
    rows[:2, 1] = rows[:2, 0] * se[:2]
    return rows


@dataclass(eq=False)
class VirtualAge(Model):
    """A Weibull hazard on the age that a machine acts, of which each repair keeps a share.

    Covariates multiply the hazard. The shape and scale are those at their means.

    Args:
        repair: "kijima-1": a repair acts on the age gained since the one before. "kijima-2": it
            acts on the whole virtual age.
        age_kept: Hold that share at a value: 0 is as good as new, and 1 as bad as old.
        job_kept: The same for the share of the virtual age that a planned job keeps. It is fitted
            where failures follow such jobs, and is otherwise 0.
        own_rates: Give each machine a rate of its own, learnt from its record and the fleet's.

    >>> import survnet
    >>> model = VirtualAge("kijima-2").fit(survnet.datasets.simulate_repairable(30))
    >>> list(model.params_)
    ['shape', 'scale', 'age_kept']
    """

    kind: ClassVar[str] = "virtual-age"

    repair: Kind = "kijima-1"
    age_kept: Probability | None = None
    job_kept: Probability | None = None
    own_rates: bool = False

    def _free(self, likelihood: Likelihood) -> list[int]:
        fleet, runs = likelihood.fleet, likelihood.runs
        if self.age_kept is None and not fleet.has_repairs:
            raise SurvnetError(
                "No unit runs on after a failure, so nothing shows what a repair keeps. Read a log "
                "with after_failure='repair' (--after-failure repair), or fit a Weibull."
            )
        unit = fleet.codes[fleet.closes_run]
        fails_after_job = np.isin(fleet.codes[fleet.event], unit[runs.follows_job]).any()
        wanted = {
            AGE_KEPT: self.age_kept is None,
            JOB_KEPT: self.job_kept is None and fails_after_job,
            SPREAD: self.own_rates,
        }
        return [place for place in range(len(likelihood.start())) if wanted.get(place, True)]

    def learn(self, fleet: Fleet) -> Learnt:
        refuse_strata(fleet, "VirtualAge")
        fleet = fleet if self.age_kept == 1 else _ties_merged(fleet)
        pipeline, inputs = self.scaled_inputs(fleet, covariates=bool(fleet.covariates))
        likelihood = Likelihood(self.repair, fleet, inputs)
        free = self._free(likelihood)
        point = likelihood.start()
        point[AGE_KEPT : SPREAD + 1] = self.age_kept or 0, self.job_kept or 0, 0.1 * self.own_rates
        profiles = {}
        for place in (own for own in _SHARES if own in free):
            profiles[place] = likelihood.profile(point, free, place)
        starts = (likelihood.highest(profile, free) for profile in profiles.values())
        best = max(starts, key=lambda peak: peak[0], default=None) or likelihood.peak(point, free)
        point = best[1]
        rows = _rows(likelihood, point, free, pipeline.scaling.factor).tolist()
        table = dict(zip(("shape", "scale"), rows, strict=False))
        for place in (AGE_KEPT, JOB_KEPT) if JOB_KEPT in free else (AGE_KEPT,):
            low = high = point[place]
            if place in free:
                low, high = likelihood.limits(best, profiles[place], free, place)
            # A bound may cut one side short.
            reach = max(high - point[place], point[place] - low)
            table[_SHARES[place]] = [point[place], reach / Z_95, low, high]
        params = {name: float(row[0]) for name, row in table.items()}
        if self.own_rates:
            params["spread"] = float(point[SPREAD] ** 0.5)
        statistics: dict[str, Any] = {
            "names": (*table, *pipeline.scaling.names),
            "table": np.array([*table.values(), *rows[2:]]),
            "params": params,
            "log_likelihood": best[0],
        }
        return pipeline, likelihood.law(point), statistics

    def summary(self) -> pd.DataFrame:
        """Estimates, standard errors and 95% limits. Those of the shares kept are by profile
        likelihood, and their standard errors are from the farther limit."""
        statistics = self.fitted_.statistics
        columns = ["estimate", "se", "q025", "q975"]
        return pd.DataFrame(statistics["table"], list(statistics["names"]), columns)

    @property
    def params_(self) -> dict[str, float]:
        """`shape`, `scale` and `age_kept`; and where they are fitted, `job_kept` and the `spread`
        of the machines' own rates, which is their deviation over their mean."""
        return dict(self.fitted_.statistics["params"])

    @property
    def log_likelihood_(self) -> float:
        return self.fitted_.statistics["log_likelihood"]
