"""Whether groups differ in their lives, and whether hazards are proportional."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.fleet.table.sampling import as_sampled, share_sampled
from survnet.hazard.likelihood import RiskSets
from survnet.hazard.newton import LinearLikelihood
from survnet.hazard.product_limit import RiskTable, at_risk
from survnet.models.contract.fitted import strata_levels
from survnet.models.contract.model import Model
from survnet.models.cox.linear import LinearModel
from survnet.notices import quietly
from survnet.tables.cells.columns import as_category, match_name

ALL = "all"
_MOST_GROUPS = 100


def label_of_total(labels: Iterable[object]) -> str:
    """One that none of the user's has."""
    label, taken = ALL, set(labels)
    while label in taken:
        label = f"({label})"
    return label


def _against_expected(fleet: Fleet, group: Ints, count: int) -> tuple[Floats, Floats]:
    """Each group's expected failures, and their hypergeometric covariance."""
    table = RiskTable.of(fleet.start, fleet.stop, fleet.event, fleet.weight)
    members = (group == code for code in range(count))
    shares = np.array(
        [
            at_risk(table.time, fleet.start[own], fleet.stop[own], fleet.weight[own])
            for own in members
        ]
    )
    shares /= table.at_risk
    spread = table.failures * (table.at_risk - table.failures) / np.maximum(table.at_risk - 1, 1e-9)
    return shares @ table.failures, np.diag(shares @ spread) - (shares * spread) @ shares.T


def groups_of(fleet: Fleet, by: str | None) -> pd.Categorical:
    """Per row: the values of a covariate, or the strata."""
    if by is None and fleet.strata is None:
        raise SurvnetError("Name the column of groups with by (--by).")
    values = fleet.strata
    if by is not None and by != fleet.columns.strata:
        values = fleet.covariates[match_name(by, list(fleet.covariates))]
    groups = as_category(values)
    if not 2 <= len(groups.categories) <= _MOST_GROUPS or (groups.codes < 0).any():
        raise SurvnetError(
            f"Column {by!r} must have 2 to {_MOST_GROUPS} values, and no blank. Name another."
        )
    return groups


def log_rank(fleet: Fleet, by: str | None = None) -> pd.DataFrame:
    """The test that all groups have one life distribution. It allows for late entry and counts.

    Args:
        by: A covariate with few values, whose groups are compared within any strata. Default: the
            strata themselves.

    Returns:
        Per `group`, the `observed` and `expected` failures. The last row, "all", has
        `chi_square`, `df` and `p` too.
    """
    from scipy.special import chdtrc

    require_fleet(fleet)
    require_exact_failures(fleet, "The log-rank test")
    groups = groups_of(fleet, by)
    if not fleet.event.any():
        raise SurvnetError("The log-rank test needs a failure. Check the status column.")
    count, share = len(groups.categories), share_sampled(fleet)
    sample = as_sampled(replace(fleet, covariates={}))
    is_within = fleet.strata is not None and by not in (None, fleet.columns.strata)
    strata = strata_levels(fleet)[1] * is_within
    parts = [
        _against_expected(sample.take(strata == own), groups.codes[strata == own], count)
        for own in np.unique(strata[fleet.event])
    ]
    expected, covariance = (np.sum(own, axis=0) for own in zip(*parts, strict=True))
    observed = np.bincount(groups.codes, fleet.weight * fleet.event, count)
    expected, covariance = expected / share, covariance / share**2
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 1e-9 * max(values.max(), 1e-300)
    statistic = float(np.sum((vectors.T @ (observed - expected))[kept] ** 2 / values[kept]))
    result = pd.DataFrame({"observed": observed, "expected": expected}, groups.categories)
    whole = {"chi_square": statistic, "df": kept.sum(), "p": chdtrc(max(kept.sum(), 1), statistic)}
    return pd.concat(
        [result, pd.DataFrame([result.sum().to_dict() | whole], [label_of_total(result.index)])]
    ).rename_axis("group")


def _with_times_weighted(sets: RiskSets, per_slot: Floats) -> RiskSets:
    """Its derivatives are sums over the failure times, each with this weight."""
    weighted = copy(sets)
    per_failure = per_slot[sets.slot]
    weighted.slot_weight = sets.slot_weight * per_slot
    weighted.mean_weight = sets.mean_weight * per_failure
    weighted.observed = sets.observed.copy()
    weighted.observed[sets.failures] *= per_failure
    weighted.weight = np.ones(len(sets.observed))
    return weighted


def _linear_problem(model: Model, fleet: Fleet) -> tuple[Fleet, RiskSets, Floats, Floats]:
    """The rows, their risk sets, the scaled inputs of the model's terms, and their factors."""
    require_fleet(fleet)
    require_exact_failures(fleet, "The test of proportional hazards")
    if not isinstance(model, LinearModel) or model.coef_.empty:
        raise SurvnetError("The test needs a linear Cox model with a covariate. Fit WeibullPH.")
    fitted = model.fitted_
    with quietly():
        fleet = fitted.in_pieces(fleet.expanded())
        scaling = fitted.pipeline.scaling
        scaling = scaling.only([scaling.names.index(name) for name in model.coef_.index])
        inputs = scaling.matrix(fitted.pipeline.derive(fleet, {}).at_start, len(fleet))
    return fleet, RiskSets.of(fleet, getattr(model, "ties", "efron")), inputs, scaling.factor


def proportional_hazards(model: Model, fleet: Fleet) -> pd.DataFrame:
    """Grambsch and Therneau's score test that no coefficient changes with age, as R's cox.zph.

    Age is on the scale of Kaplan and Meier's curve. `fleet` is that which the model was fitted on.

    Returns:
        Per `term`, and for "all" together: `chi_square`, `df` and `p`.
    """
    from scipy.special import chdtrc

    fleet, sets, inputs, factor = _linear_problem(model, fleet)
    coef = model.coef_  # type: ignore[attr-defined]
    scores = inputs @ (coef.to_numpy() / factor)
    table = RiskTable.of(fleet.start, fleet.stop, fleet.event, np.ones(len(fleet)))
    before = np.append(1, table.reliability)[np.searchsorted(table.time, sets.times * (1 - 1e-12))]
    at = sets.evaluate(scores)
    size = len(coef)
    (_, plain, _), (score, mixed, _), (_, squared, _) = (
        LinearLikelihood(_with_times_weighted(sets, (1 - before) ** power), inputs).derivatives(
            scores, at
        )
        for power in (0, 1, 2)
    )
    variance = squared - mixed @ np.linalg.pinv(plain) @ mixed
    statistics = np.append(score**2 / np.diag(variance), score @ np.linalg.pinv(variance) @ score)
    freedom = np.append(np.ones(size, int), size)
    columns = {"chi_square": statistics, "df": freedom, "p": chdtrc(freedom, statistics)}
    return pd.DataFrame(columns, pd.Index([*coef.index, label_of_total(coef.index)], name="term"))


def effects_by_age(model: Model, fleet: Fleet, bands: int = 8) -> pd.DataFrame:
    """Per `term` and band of `age`: the mean scaled Schoenfeld residual, as the `effect` there,
    with its 95% limits; and the model's one `coef`."""
    fleet, sets, inputs, factor = _linear_problem(model, fleet)
    coef = model.coef_  # type: ignore[attr-defined]
    scores = inputs @ (coef.to_numpy() / factor)
    at = sets.evaluate(scores)
    problem = LinearLikelihood(sets, inputs)
    failures = len(sets.failures)
    covariance = np.linalg.pinv(problem.derivatives(scores, at)[1])
    residuals = (inputs[sets.failures] - problem.means(at)) @ covariance * failures * factor
    # Rounding leaves a term that the data cannot tell a variance of about 0, with either sign.
    variance = np.where(np.diag(covariance) > 0, np.diag(covariance), np.nan)
    ages = fleet.stop[sets.failures]
    tables = []
    for rows in np.array_split(np.argsort(ages), int(np.clip(failures // 8, 1, bands))):
        effect = coef + residuals[rows].mean(axis=0)
        reach = 1.96 * factor * np.sqrt(variance * failures / len(rows))
        columns = {"effect": effect, "q025": effect - reach, "q975": effect + reach, "coef": coef}
        tables.append(pd.DataFrame(columns).assign(age=np.median(ages[rows])))
    return pd.concat(tables).rename_axis("term").reset_index()
