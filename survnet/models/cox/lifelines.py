"""The fitters of lifelines under the model contract. Their results are kept as arrays."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.features.pipeline import learn_pipeline
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.baselines import WeibullFit
from survnet.hazard.likelihood import RiskSets
from survnet.hazard.network import Network
from survnet.hazard.newton import identified_columns
from survnet.models.contract.fitted import strata_levels
from survnet.models.contract.model import Learnt
from survnet.models.cox.linear import LinearModel, coefficient_statistics
from survnet.models.cox.proportional import Baseline, complete_law, fitting_rows, with_movement
from survnet.models.cox.weibull import Weibull
from survnet.notices import remark


@contextmanager
def _lifelines(rival: str) -> Iterator[Any]:
    """The lifelines module, with its complaints turned into survnet's."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        import lifelines

        try:
            yield lifelines
        except (ValueError, TypeError, ArithmeticError) as error:
            reason = " ".join(str(error).split())[:200]
            raise SurvnetError(f"lifelines could not fit: {reason} Try {rival}.") from error
    for warning in caught:
        if issubclass(warning.category, lifelines.exceptions.ConvergenceWarning):
            remark("lifelines", f"lifelines: {' '.join(str(warning.message).split())[:200]}")


@dataclass(eq=False)
class LifelinesWeibull(Weibull):
    """lifelines' `WeibullFitter`, with late entry and weights; one fit per stratum."""

    kind: ClassVar[str] = "lifelines-weibull"

    def _fit_strata(self, spells: Fleet) -> list[WeibullFit]:
        levels, strata = strata_levels(spells)
        fits = []
        for index, level in enumerate(levels or [""]):
            stratum_spells = spells.take(strata == index)
            if not stratum_spells.event.any():
                raise SurvnetError(f"Stratum {level!r} has no failures. Merge it, or use Weibull.")
            # Its optimiser is not scale-free, so it gets times near 1.
            unit = float(stratum_spells.stop.mean())
            with _lifelines("Weibull") as lifelines:
                fitter = lifelines.WeibullFitter().fit(
                    stratum_spells.stop / unit,
                    stratum_spells.event,
                    entry=stratum_spells.start / unit,
                    weights=stratum_spells.weight,
                )
            estimate = np.array([fitter.rho_, fitter.lambda_])
            order = ["rho_", "lambda_"]
            covariance = fitter.variance_matrix_.loc[order, order].to_numpy()
            if not np.isfinite(covariance).all() or (np.diag(covariance) <= 0).any():
                raise SurvnetError("lifelines found no proper maximum in these data. Try Weibull.")
            fits.append(
                WeibullFit(
                    float(fitter.rho_),
                    float(np.log(fitter.lambda_ * unit)),
                    float(
                        fitter.log_likelihood_ - stratum_spells.counts()["failures"] * np.log(unit)
                    ),
                    covariance / np.outer(estimate, estimate),
                )
            )
        return fits


@dataclass(eq=False, kw_only=True)
class LifelinesCox(LinearModel):
    """lifelines' `CoxTimeVaryingFitter`, with Efron ties.

    Args:
        dynamic: Follow the covariates row by row. False takes each unit's whole-life mean.
        baseline: Breslow's, as in lifelines, or a Weibull.
    """

    kind: ClassVar[str] = "lifelines-cox"

    dynamic: bool = True
    baseline: Baseline = "breslow"

    def learn(self, fleet: Fleet) -> Learnt:
        pipeline, columns = learn_pipeline(fleet, unit_means=not self.dynamic)
        fleet, rows = fitting_rows(fleet, dynamic=self.dynamic)
        inputs = pipeline.scaling.matrix(columns, rows)
        sets = RiskSets.of(fleet)
        keep = identified_columns(sets, inputs)
        if not keep.any():
            raise SurvnetError("LifelinesCox needs a covariate that varies. Use LifelinesWeibull.")
        frame = pd.DataFrame(inputs[:, keep]).add_prefix("x")
        frame = frame.assign(start=fleet.start, stop=fleet.stop, event=fleet.event, w=fleet.weight)
        if fleet.strata is not None:
            frame["stratum"] = fleet.strata.codes
        with _lifelines("WeibullPH") as lifelines:
            fitter = lifelines.CoxTimeVaryingFitter().fit(
                frame,
                event_col="event",
                weights_col="w",
                strata=None if fleet.strata is None else ["stratum"],
            )
        coef = np.zeros(len(keep))
        covariance = np.zeros((len(keep),) * 2)
        coef[keep] = fitter.params_
        covariance[np.ix_(keep, keep)] = fitter.variance_matrix_
        law = complete_law(Network.linear(coef), inputs @ coef, fleet, sets, self.baseline)
        law = with_movement(law, inputs @ coef, fleet, pipeline, columns)
        statistics = coefficient_statistics(pipeline.scaling, coef, covariance, keep)
        return pipeline, law, {**statistics, "partial_log_likelihood": fitter.log_likelihood_}
