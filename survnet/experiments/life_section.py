"""The life-data section: Weibull paper, B-lives, the families, and the groups."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.evaluation.significance import (
    ALL,
    effects_by_age,
    groups_of,
    log_rank,
    proportional_hazards,
)
from survnet.experiments.result import Result
from survnet.experiments.wear_section import add_wear_section
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives, runs_between_repairs
from survnet.fleet.table.unknown_ages import has_unknown_age, of_known_age
from survnet.hazard.product_limit import RiskTable
from survnet.maintenance.rules.in_words import number
from survnet.models.contract.model import Model
from survnet.models.cox.weibull import Weibull, WeibullPH
from survnet.models.life.distributions import LifeDistribution
from survnet.models.life.kaplan_meier import KaplanMeier
from survnet.models.suitable import has_few_failures
from survnet.models.wear.degradation import wear_model
from survnet.notices import quietly

_CONFIDENCE = 0.9
# A shape that is surely within these is that of random failures, for any practical purpose.
_NEARLY_RANDOM = (0.7, 1.4)
_CLEARLY_BETTER_AIC = 6.0
_FEWEST_OF_KNOWN_AGE = 5
_MOST_POINTS = 300
_MOST_GROUPS = 6
_MOST_TERMS = 8
_MOST_ROWS_TO_TEST = 300_000


def _first_lives(fleet: Fleet) -> Fleet:
    """After a repair a system is not new, so only its time to the first failure is a life."""
    runs = runs_between_repairs(fleet)
    return (
        fleet if runs[-1] == fleet.n_units else fleet.take(runs == runs[fleet.first][fleet.codes])
    )


def _times_between_failures(fleet: Fleet) -> Fleet:
    """Each run from one failure on, as a unit of its own."""
    lives = Lives(fleet)
    origin = lives.last_failure[lives.of_row]
    runs = replace(
        fleet,
        units=np.arange(len(lives.end)),
        codes=lives.of_row,
        start=fleet.start - origin,
        stop=fleet.stop - origin,
        assets=None,
        ended=None,
        born=None,
        oldest_entry=None,
        succeeded=None,
        watch=None,
    )
    return runs.take((origin > 0) & (runs.stop > runs.start))


def _lives_to_plot(fleet: Fleet, shape: float | None) -> tuple[Fleet, float | None, list[str]]:
    """Those whose ages are known, with the shape to take, and what must be said of them."""
    if has_unknown_age(fleet).any() and fleet.has_repairs:
        text = (
            "These are times between failures, since the ages of these repaired systems are not "
            "known."
        )
        return _times_between_failures(fleet), shape, [text]
    first = _first_lives(fleet)
    texts = [
        "These are times to the first failure, since a repaired system is not new."
    ] * fleet.has_repairs
    if not has_unknown_age(first).any() or not first.event.any():
        return first, shape, texts
    if (known := of_known_age(first)) and known.n_failures >= _FEWEST_OF_KNOWN_AGE:
        return known, shape, texts
    text = "Too few lives of known age have failed to tell wear-out, so a constant rate is taken."
    return replace(first, oldest_entry=None), 1.0, [text]


def plotting_positions(lives: Fleet) -> pd.DataFrame:
    """Halfway up each of Kaplan and Meier's steps, which allows for censoring and late entry."""
    table = RiskTable.of(lives.start, lives.stop, lives.event, lives.weight)
    after = table.reliability
    failed = 1 - (np.append(1, after[:-1]) + after) / 2
    ranks = np.unique(np.geomspace(1, len(after), 2 * _MOST_POINTS).astype(int)) - 1
    # The paper stretches both tails, so that is where points are kept.
    kept = np.union1d(ranks, len(after) - 1 - ranks[::3])
    return pd.DataFrame({"time": table.time, "observed": failed}).iloc[kept]


def _shape_in_words(model: LifeDistribution) -> str:
    likelihood = model.fitted_.statistics["likelihoods"][0]
    slopes = likelihood.region(_CONFIDENCE)[:, 1]
    low, high = slopes.min(), slopes.max()
    shape = f"The Weibull shape is {likelihood.point[1]:.2f} (90% limits {low:.2f} to {high:.2f})."
    if _NEARLY_RANDOM[0] < low <= 1 <= high < _NEARLY_RANDOM[1]:
        return f"Random failures: the risk hardly changes with age. {shape}"
    if low > 1:
        return f"Wear-out: the risk of failure rises with age. {shape}"
    if high < 1:
        return f"Early failures: the risk falls with age, so renewing by age would do harm. {shape}"
    return f"Too few failures to tell wear-out from random or early failures. {shape}"


def _weibull(lives: Fleet, shape: float | None) -> tuple[Model | None, str]:
    if shape is not None:
        return Weibull(shape).fit(lives), f"The Weibull shape is taken to be {shape:g}."
    try:
        with quietly():
            model = LifeDistribution("weibull").fit(lives)
    except SurvnetError:
        return None, "Too few failures to tell. With a known shape (--shape), B-lives can be given."
    return model, _shape_in_words(model)


def _add_paper(result: Result, model: Model, lives: Fleet) -> str:
    lengths = model.b_life(shares=(0.01, 0.1, 0.5), confidence=_CONFIDENCE)
    b10 = lengths.iloc[1]
    first = lives.stop[lives.event].min(initial=lives.stop.max())
    ages = np.geomspace(
        0.7 * first, 1.3 * max(lives.stop.max(), min(b10["median"], 5 * lives.stop.max())), 80
    )
    parts = [model.curve(ages, confidence=_CONFIDENCE)]
    if lives.last_ok is None and lives.event.any():
        parts.append(plotting_positions(lives))
    result.add("weibull_paper", "Weibull plot", pd.concat(parts, ignore_index=True), shown=False)
    table = lengths.rename(columns={"median": "age"})[["age", "low", "high"]]
    table.index = pd.Index(["B1", "B10", "B50"], name="life")
    title = f"The age by which 1%, 10% and 50% fail, in {result.time_unit}, with 90% limits"
    result.add("life_shares", title, table.assign(extrapolated=table["age"] > lives.stop.max()))
    age, low, high = (
        number(value) if np.isfinite(value) else "no limit" for value in table.loc["B10"]
    )
    text = f"One unit in ten fails by {age} {result.time_unit} (B10; 90% limits {low} to {high})."
    return text + (
        " No unit is that old yet, so this is an extrapolation."
        if b10["median"] > lives.stop.max()
        else ""
    )


def _add_families(result: Result, lives: Fleet) -> list[str]:
    with quietly():
        ranking = LifeDistribution().fit(lives).ranking_
    result.add("families", "Life distributions, the lowest AIC first", ranking)
    if ranking["aic"].get("weibull", np.inf) - ranking["aic"].iloc[0] < _CLEARLY_BETTER_AIC:
        return []
    return [f"A {ranking.index[0]} life fits clearly better, so trust the Weibull's tails less."]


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
    ages = np.union1d(failures[:: len(failures) // _MOST_POINTS + 1], [0, lives.stop.max()])
    curve = KaplanMeier().fit(lives).curve(ages, confidence=_CONFIDENCE)
    bands = int(np.clip(lives.counts()["failures"] // 8, 3, 12))
    edges = np.linspace(lives.start.min(), lives.stop.max(), bands + 1)
    hazard = pd.DataFrame({"time": edges, "hazard": _hazard_by_band(lives, edges)})
    return pd.concat([curve, hazard], ignore_index=True)


def _default_group(fleet: Fleet) -> str | None:
    """The first text covariate with few values."""
    for name, values in fleet.covariates.items():
        if (
            isinstance(values, pd.Categorical)
            and 1 < values.unique().size <= _MOST_GROUPS
            and values.notna().all()
        ):
            return name
    return None


def _add_groups(result: Result, fleet: Fleet, lives: Fleet, by: str | None) -> list[str]:
    by = by or (_default_group(fleet) if fleet.strata is None else None)
    groups = {ALL: lives}
    texts = []
    if by is not None or (fleet.strata is not None and fleet.strata.unique().size > 1):
        labels = groups_of(fleet, by)
        test = log_rank(fleet, by)
        name = by or str(fleet.columns.strata).strip("()")
        p = test.loc[ALL, "p"]
        result.add("log_rank", f"Log-rank test by {name}", test)
        verdict = "Lives differ" if p < 0.05 else "The records show no difference in lives"
        texts.append(
            f"{verdict} by {name} (log-rank p {'< 0.001' if p < 0.001 else f'= {p:.2g}'})."
        )
        largest = test["observed"].drop(ALL).nlargest(_MOST_GROUPS)
        bare = replace(fleet, covariates={}, strata=None)
        groups = {
            group: bare.take(np.asarray(labels == group)).spells()[0]
            for group in largest.index[largest > 0]
        }
    curves = pd.concat(
        [_curves(own).assign(group=group) for group, own in groups.items()], ignore_index=True
    )
    result.add("life_curves", "Reliability and hazard by age", curves, shown=False)
    return texts


def _add_proportionality(result: Result, fleet: Fleet) -> list[str]:
    if len(fleet) > _MOST_ROWS_TO_TEST:
        fleet = fleet.take(fleet.codes % (len(fleet) // _MOST_ROWS_TO_TEST + 1) == 0)
    try:
        with quietly():
            model = WeibullPH().fit(fleet)
        test = proportional_hazards(model, fleet)
        effects = effects_by_age(model, fleet)
    except (SurvnetError, np.linalg.LinAlgError):  # such as where no covariate varies
        return []
    result.add("proportionality", "Test of proportional hazards", test)
    worst = test["p"].drop(ALL).nsmallest(_MOST_TERMS).index
    result.add(
        "effects_by_age",
        "Each covariate's effect by age",
        effects[effects["term"].isin(worst)],
        shown=False,
    )
    if test.loc[ALL, "p"] >= 0.05:
        return []
    return [f"The effect of {worst[0]} changes with age, so hazards are not proportional."]


def _add_each_component(result: Result, fleet: Fleet, shape: float | None) -> list[str]:
    """Belts and bearings on one Weibull plot would describe neither."""
    texts = []
    for name in fleet.component_names[:_MOST_GROUPS]:
        part = Result(result.source, result.time_unit)
        first, own_shape, _ = _lives_to_plot(fleet.of_component(name), shape)
        lives = first.spells()[0]
        model, words = _weibull(lives, own_shape)
        texts.append(f"{name}: {words} {_add_paper(part, model, lives) if model else ''}".strip())
        for key, table in part.tables.items():
            result.add(f"{key}:{name}", f"{name}: {table.title}", table.frame, table.shown)
    if fleet.event.any():
        first = _lives_to_plot(fleet, shape)[0]
        _add_groups(result, first, replace(first, strata=None).spells()[0], None)
    return texts


def add_life_section(
    result: Result, fleet: Fleet, *, by: str | None = None, shape: float | None = None
) -> list[str]:
    """Add its tables, and give the reading in words."""
    if (wear := wear_model(fleet)) and not fleet.component_names:
        if has_few_failures(fleet) and by is None and shape is None:
            return add_wear_section(result, wear.fit(fleet), fleet)
        fleet = wear.with_crossings(fleet)
    if fleet.component_names and by is None:
        return _add_each_component(result, fleet, shape)
    first, shape, said = _lives_to_plot(fleet, shape)
    lives = replace(first, strata=None).spells()[0]
    model, words = _weibull(lives, shape)
    texts = [words]
    if model is not None:
        texts.append(_add_paper(result, model, lives))
    texts += said
    if isinstance(model, LifeDistribution):
        texts += _add_families(result, lives)
    if fleet.last_ok is None and lives.event.any():
        texts += _add_groups(result, first, lives, by)
        if fleet.covariates and first.n_failures >= 10:
            texts += _add_proportionality(result, first)
    return texts
