"""The life-data section's comparison of groups."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.evaluation.significance import ALL, groups_of, log_rank
from survnet.experiments.result import Result
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.sampling import as_sampled, share_sampled
from survnet.models.cox.weibull import Weibull
from survnet.models.life.distributions import LifeDistribution
from survnet.models.life.kaplan_meier import KaplanMeier
from survnet.notices import quietly

CONFIDENCE = 0.9
MOST_GROUPS = 6
MOST_POINTS = 300


def _hazard_by_band(lives: Fleet, edges: Floats) -> Floats:
    """Failures over time at risk, at each edge for the band that begins there."""
    clipped = (
        np.clip(lives.stop, low, high) - np.clip(lives.start, low, high)
        for low, high in pairwise(edges)
    )
    time = np.array([lives.weight @ own for own in clipped])
    band = np.searchsorted(edges[1:-1], lives.stop[lives.event])
    failures = np.bincount(band, lives.weight[lives.event], len(time))
    return np.append(
        np.divide(failures, time, out=np.full(len(time), np.nan), where=time > 0), np.nan
    )


def _curves(lives: Fleet) -> pd.DataFrame:
    failures = np.unique(lives.stop[lives.event])
    ages = np.union1d(failures[:: len(failures) // MOST_POINTS + 1], [0, lives.stop.max()])
    curve = pd.DataFrame({"time": ages, "reliability": 1.0, "low": np.nan, "high": np.nan})
    if failures.size:
        curve = KaplanMeier().fit(lives).curve(ages, confidence=CONFIDENCE)
    bands = int(np.clip(as_sampled(lives).counts()["failures"] // 8, 3, 12))
    edges = np.linspace(lives.start.min(), lives.stop.max(), bands + 1)
    hazard = pd.DataFrame({"time": edges, "hazard": _hazard_by_band(lives, edges)})
    return pd.concat([curve, hazard], ignore_index=True)


def _default_group(fleet: Fleet) -> str | None:
    """The first text covariate with few values."""
    for name, values in fleet.covariates.items():
        if (
            isinstance(values, pd.Categorical)
            and 1 < values.unique().size <= MOST_GROUPS
            and values.notna().all()
        ):
            return name
    return None


def _fit(lives: Fleet, shape: float | None) -> Weibull | LifeDistribution | None:
    try:
        with quietly():
            return (LifeDistribution("weibull") if shape is None else Weibull(shape)).fit(lives)
    except SurvnetError:  # too few failures
        return None


def _weibull_of(lives: Fleet, shape: float | None) -> dict[str, float]:
    row = {name: lives.counts()[name] for name in ("units", "failures")}
    if model := _fit(lives, shape):
        b10 = model.b_life(shares=[0.1], confidence=CONFIDENCE).iloc[0]
        row["shape"] = model.summary()["estimate"].iloc[0]
        row |= {"B10": b10["median"], "low": b10["low"], "high": b10["high"]}
    return row


def _likelihood_ratio(whole: Fleet, groups: Iterable[Fleet]) -> float:
    """Its p-value, for a Weibull per group against one for all."""
    from scipy.special import chdtrc

    share = share_sampled(whole)
    logs = []
    for lives in (whole, *groups):
        fit = _fit(lives, None)
        if fit is None and lives.event.any():
            return np.nan
        logs.append(fit.log_likelihood_ * share / share_sampled(lives) if fit else 0.0)
    return float(chdtrc(2 * (len(logs) - 2), max(2 * (sum(logs[1:]) - logs[0]), 0)))


def _verdict(
    result: Result, fleet: Fleet, lives: Fleet, groups: dict[str, Fleet], by: str | None
) -> str:
    name = by or str(fleet.columns.strata).strip("()")
    test, within = "log-rank", ""
    if fleet.last_ok is None:
        table = log_rank(fleet, by)
        if fleet.strata is not None and by not in (None, fleet.columns.strata):
            within = f" within each {str(fleet.columns.strata).strip('()')}"
        result.add("log_rank", f"Log-rank test by {name}{within}", table)
        p = table["p"].iloc[-1]
    else:
        test, p = "likelihood ratio", _likelihood_ratio(lives, groups.values())
    if np.isnan(p):
        return f"Some {name} has too few failures to tell whether lives differ."
    verdict = "Lives differ" if p < 0.05 else "The records show no difference in lives"
    return f"{verdict} by {name}{within} ({test} p {'< 0.001' if p < 0.001 else f'= {p:.2g}'})."


def add_groups(
    result: Result, fleet: Fleet, lives: Fleet, by: str | None, shape: float | None = None
) -> list[str]:
    by = by or (_default_group(fleet) if fleet.strata is None else None)
    groups = {ALL: lives}
    texts = []
    if by is not None or (fleet.strata is not None and fleet.strata.unique().size > 1):
        labels = groups_of(fleet, by)
        bare = replace(fleet, covariates={}, strata=None)
        groups = {own: bare.take(np.asarray(labels == own)).spells()[0] for own in labels.unique()}
        if fleet.event.any():
            texts.append(_verdict(result, fleet, lives, groups, by))
        largest = sorted(groups, key=lambda own: -groups[own].counts()["units"])[:MOST_GROUPS]
        if len(groups) > MOST_GROUPS:
            texts.append(f"Only the {MOST_GROUPS} largest of the {len(groups)} groups are shown.")
        groups = {own: groups[own] for own in sorted(largest)}
        table = pd.DataFrame([_weibull_of(own, shape) for own in groups.values()], list(groups))
        title = f"A Weibull for each group, with 90% limits on B10, in {result.time_unit}"
        result.add("life_by_group", title, table.rename_axis("group"))
    if fleet.last_ok is None and (lives.event.any() or len(groups) > 1):
        curves = [_curves(own).assign(group=group) for group, own in groups.items()]
        whole = pd.concat(curves, ignore_index=True)
        result.add("life_curves", "Reliability and hazard by age", whole, shown=False)
    return texts
