"""Reporting for models whose log-risk is linear in the covariates."""

from dataclasses import dataclass
from math import erfc
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, bounded_exp
from survnet.errors import listing
from survnet.features.scaling import Scaling
from survnet.models.cox.proportional import ProportionalModel
from survnet.notices import remark

Z_95 = 1.959963984540054


def coefficient_statistics(
    scaling: Scaling,
    coef: Floats,
    covariance: Floats,
    identified: Flags,
    derived: Flags | bool = False,
) -> dict[str, Any]:
    """The identified coefficients in the user's units. Warns of others that the user gave."""
    names = np.array(scaling.names, object)
    # Covariates are often blank together, and the user never asked for those flags.
    flags = np.array([name.endswith(" is blank") for name in names], bool)
    if (redundant := ~identified & (scaling.factor > 0) & ~(flags | derived)).any():
        remark(
            "collinear",
            f"Left out as collinear with earlier covariates, with age or with the strata: "
            f"{listing(names[redundant])}.",
        )
    factor = scaling.factor[identified]
    return {
        "terms": tuple(names[identified]),
        "coef": coef[identified] * factor,
        "covariance": covariance[np.ix_(identified, identified)] * np.outer(factor, factor),
    }


@dataclass(eq=False)
class LinearModel(ProportionalModel):
    weighs_samples: ClassVar[bool] = True

    @property
    def coef_(self) -> pd.Series:
        """Log hazard ratios, per unit of each covariate."""
        statistics = self.fitted_.statistics
        return pd.Series(statistics["coef"], index=list(statistics["terms"]), name="coef")

    def summary(self) -> pd.DataFrame:
        """Coefficients, standard errors, Wald tests, and hazard ratios with 95% intervals."""
        coef = self.coef_.to_numpy()
        se = np.sqrt(np.diag(self.fitted_.statistics["covariance"]))
        z = np.divide(coef, se, out=np.zeros_like(coef), where=se > 0)
        return pd.DataFrame(
            {
                "coef": coef,
                "se": se,
                "z": z,
                "p": [erfc(abs(value) / 2**0.5) for value in z],
                "hazard_ratio": bounded_exp(coef),
                "hazard_ratio_q025": bounded_exp(coef - Z_95 * se),
                "hazard_ratio_q975": bounded_exp(coef + Z_95 * se),
            },
            index=self.coef_.index,
        )
