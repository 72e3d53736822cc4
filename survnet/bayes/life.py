"""Bayesian regression of life on process variables (Leoni et al. 2022)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, cast

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.bayes import families
from survnet.bayes.base import (
    BayesianModel,
    credible,
    describe,
    thinned,
    wide_exp,
)
from survnet.bayes.laws import PosteriorLife, representative
from survnet.bayes.posterior import Posterior
from survnet.bayes.priors import (
    GAMMA,
    LOG_NORMAL,
    Prior,
    Priors,
    add_coefficients,
    checked_priors,
    coefficient_forms,
)
from survnet.errors import SurvnetError, suggestion
from survnet.features.design import Design, learn_design
from survnet.fleet.table.fleet import Fleet, require_fleet
from survnet.fleet.table.lives import running_sum, runs_between_repairs
from survnet.models.contract.model import Learnt, refuse_strata
from survnet.models.contract.new_units import Limits
from survnet.reading.route import fleet_of_rows
from survnet.settings import probability

PAPER_PRIORS: Priors = {
    "intercept": {"mean": 0.0, "sd": 100.0},
    "coefficients": {"mean": 0.0, "sd": 100.0},
    "precision": {"shape": 1e-4, "rate": 1e-4},
}
# In multiples of the mean age at which units were last seen, or in logarithms of that.
LOG_LIFE_PRIOR = (0.0, 5.0)
LOG_SIGMA_PRIOR = (float(np.log(0.5)), 0.7)
_NORMAL_LIFE_PRIOR = (1.0, 5.0)
_NORMAL_SIGMA_PRIOR = (float(np.log(0.3)), 1.2)
P_VALUE_BAND = (0.05, 0.95)


def reference_age(fleet: Fleet) -> float:
    return float(np.average(fleet.stop[fleet.last], weights=fleet.weight[fleet.last]))


@dataclass(eq=False, kw_only=True)
class LifeModel(BayesianModel):
    """A posterior over the coefficients of a location, and the log of a spread."""

    takes_intervals: ClassVar[bool] = True
    weighs_counts: ClassVar[bool] = True

    def _prior(self, design: Design, reference: float) -> Prior:
        raise NotImplementedError

    def _quantities(self, law: PosteriorLife, points: Floats) -> dict[str, Floats]:
        """The summary's rows. They begin with one for each parameter, in its order."""
        raise NotImplementedError

    def _learn_lives(
        self, fleet: Fleet, terms: Sequence[str] | None, family: str, *, recurrent: bool = False
    ) -> Learnt:
        refuse_strata(fleet, type(self).__name__)
        pipeline, design, matrix = learn_design(fleet, terms)
        reference = reference_age(fleet)
        counts = fleet.counts()
        lives = families.Lives.of(fleet, matrix, family, reference)
        posterior = Posterior(
            lives.design, families.LifeLikelihood(lives), self._prior(design, reference)
        )
        start = np.zeros(posterior.prior.size)
        start[0] = family == "normal"
        draws = posterior.sample(start, self.method, self.draws, self.seed)
        points = draws.values.reshape(-1, len(start))
        recurrent |= counts["failures"] > counts["units"]
        some = representative(points, counts["failures"])
        law = PosteriorLife(family, design, reference, some, recurrent)
        quantities = self._quantities(law, draws.values)
        forms = np.eye(len(start))
        forms[:-1, :-1] = design.to_user()
        shares = dict(zip(quantities, posterior.prior_share(draws, forms), strict=False))
        checked = thinned(points, int(np.clip(2e6 / len(lives.stop), 50, 4000)))
        change_of_unit = 2 * np.log(reference) * lives.weight[lives.exact].sum()
        statistics = {
            **describe(quantities, draws, shares, counts["failures"]),
            "points": thinned(points, 4000),
            "dic": float(posterior.deviance_criterion(draws) + change_of_unit),
            "p_value": families.chi_square_p_value(
                lives, checked, np.random.default_rng(self.seed)
            ),
        }
        return pipeline, law, statistics

    @property
    def p_value_(self) -> float:
        """The Bayesian p-value of the chi-square statistic. Near 0 or 1, the spread is misfit."""
        return self.fitted_.statistics["p_value"]

    def _design_of(self, fleet: Fleet) -> tuple[PosteriorLife, Floats]:
        law = cast(PosteriorLife, self.fitted_.law)
        return law, law.design.of(self.fitted_.pipeline.derive(fleet, {}).at_start, len(fleet))

    def curve_limits(self, new: Fleet, confidence: float) -> Limits:
        """The posterior's equal tails."""
        law, design = self._design_of(new)
        points = self.fitted_.statistics["points"]
        location = points[:, :-1] @ design.T
        precision = np.exp(-points[:, -1:].clip(-300, 300))

        def limits(ages: Floats) -> Floats:
            z = (families.position(law.family, ages / law.reference) - location) * precision
            tails = [(1 - confidence) / 2, (1 + confidence) / 2]
            return np.quantile(np.exp(families.log_survival(law.family, z)), tails, axis=0)

        return limits

    def b_life(
        self,
        conditions: Mapping[str, object] | pd.DataFrame | None = None,
        shares: Sequence[float] = (0.01, 0.1, 0.5),
        confidence: float = 0.9,
    ) -> pd.DataFrame:
        """The ages by which these `shares` of units fail at steady `conditions`, with intervals."""
        tail = (1 - probability("confidence", confidence)) / 2
        frame = (
            conditions if isinstance(conditions, pd.DataFrame) else pd.DataFrame([conditions or {}])
        )
        frame = frame.reset_index(drop=True)
        steady = fleet_of_rows(frame.assign(**{"(age)": 1.0}), time="(age)")
        law, design = self._design_of(steady)
        points = self.fitted_.statistics["points"]
        tables = []
        for share in np.atleast_1d(shares):
            z = families.standard_quantile(law.family, probability("A share", share))
            ages = points[:, :-1] @ design.T + wide_exp(points[:, -1:]) * z
            ages = law.reference * (
                np.maximum(ages, 0) if law.family == "normal" else wide_exp(ages)
            )
            low, high = np.quantile(ages, [tail, 1 - tail], axis=0)
            columns = {"share": share, **credible(ages), "low": low, "high": high}
            tables.append(pd.concat([frame, pd.DataFrame(columns)], axis=1))
        return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


@dataclass(eq=False)
class LifeRegression(LifeModel):
    """Life, or its logarithm, is `intercept + terms @ coefficients + sigma * error`.

    Args:
        terms: Each is `x`, `x^2`, `x*y`, `log(x)` or `arrhenius(x)`, x in degrees Celsius.
            Default: every covariate, linearly.
        family: A Weibull's shape is `1 / sigma`.
        priors: By name: `intercept`, a term or all `coefficients` take `mean` and `sd`; `sigma`
            takes `median` and `log_sd`, or else `precision` takes `shape` and `rate`. "paper"
            is those of Leoni et al. The defaults scale with the data.
        seed: Fixes the draws.
        draws: Over all chains. A run that has not converged is lengthened up to eightfold.
        method: "mcmc", or "laplace" with importance sampling. "auto" takes that for many rows.
    """

    kind: ClassVar[str] = "life-regression"

    terms: tuple[str, ...] | None = None
    family: families.Family = "normal"
    priors: Literal["paper"] | Priors | None = None

    def learn(self, fleet: Fleet) -> Learnt:
        return self._learn_lives(fleet, self.terms, self.family)

    def _units(self, reference: float) -> tuple[float, float]:
        """The factor and the shift that turn the sampled location into the user's."""
        return (reference, 0.0) if self.family == "normal" else (1.0, float(np.log(reference)))

    def _prior(self, design: Design, reference: float) -> Prior:
        forms = coefficient_forms(design) | {"sigma": LOG_NORMAL, "precision": GAMMA}
        given = checked_priors(PAPER_PRIORS if self.priors == "paper" else self.priors, forms)
        prior = Prior(len(design.names) + 1)
        (unit, shift) = self._units(reference)
        normal = self.family == "normal"
        add_coefficients(
            prior, design, given, _NORMAL_LIFE_PRIOR if normal else LOG_LIFE_PRIOR, unit, shift
        )
        if "sigma" in given and "precision" in given:
            raise SurvnetError("Give a prior for sigma or for precision, not both.")
        if "precision" in given:
            prior.gamma = given["precision"][0], given["precision"][1] / unit**2
        elif "sigma" in given:
            prior.normal(-1, given["sigma"][0] - np.log(unit), given["sigma"][1])
        else:
            prior.normal(-1, *(_NORMAL_SIGMA_PRIOR if normal else LOG_SIGMA_PRIOR))
        return prior

    def _quantities(self, law: PosteriorLife, points: Floats) -> dict[str, Floats]:
        unit, shift = self._units(law.reference)
        coefficients = unit * np.moveaxis(points[..., :-1] @ law.design.to_user().T, -1, 0)
        coefficients[0] += shift
        named = dict(zip(law.design.names, coefficients, strict=True))
        return named | {"sigma": unit * wide_exp(points[..., -1])}

    def online_reliability(self, fleet: Fleet, rule: str = "hazard") -> pd.DataFrame:
        """Per row, reliability by the rule "hazard", as `reliability` gives it, or "density-sum".

        "density-sum" is the paper's Eqs. 19-20: one minus the sum of each row's density, at the
        posterior means. Its mean moves from row to row, so it can stall above 0 or fall below it.
        """
        rules = ("hazard", "density-sum")
        if rule not in rules:
            raise SurvnetError(f"There is no rule {rule!r}. {suggestion(rule, rules)}")
        table = self.reliability(fleet)[["unit", "time", "reliability"]]
        if rule == "hazard":
            return table
        law, design = self._design_of(fleet)
        points = self.fitted_.statistics["points"]
        age = fleet.stop / law.reference
        sigma = np.exp(points[:, -1]).mean()
        z = (families.position(law.family, age) - design @ points[:, :-1].mean(axis=0)) / sigma
        stretch = law.reference if law.family == "normal" else fleet.stop
        mass = np.exp(families.log_density(law.family, z)) / (sigma * stretch)
        summed = running_sum(mass * (fleet.stop - fleet.start), runs_between_repairs(fleet))
        return table.assign(reliability=1 - summed)


def select_life_model(
    candidates: Mapping[str, LifeRegression], fleet: Fleet
) -> tuple[LifeRegression, pd.DataFrame]:
    """Fit each. Drop the unconverged and those with p outside 0.05-0.95; take the lowest DIC.

    Returns:
        The chosen model, and a table of the candidates with the column `chosen`.
    """
    require_fleet(fleet)
    rows: dict[str, dict[str, Any]] = {}
    for name, model in candidates.items():
        model.fit(fleet)
        plausible = P_VALUE_BAND[0] <= model.p_value_ <= P_VALUE_BAND[1]
        rows[name] = {
            "dic": model.dic_,
            "p_value": model.p_value_,
            "converged": model.converged_,
            "eligible": plausible and model.converged_,
        }
    if not any(row["eligible"] for row in rows.values()):
        raise SurvnetError(
            "No candidate converged with a p-value within 0.05-0.95. Try another family or terms."
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    chosen = table["dic"][table["eligible"]].idxmin()
    return candidates[chosen], table.assign(chosen=table.index == chosen)
