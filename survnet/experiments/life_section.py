"""The life-data section: Weibull paper, B-lives, the families, and the groups."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.arrays import weighted_quantile
from survnet.errors import SurvnetError, listing
from survnet.evaluation.significance import (
    effects_by_age,
    proportional_hazards,
)
from survnet.experiments.life_groups import CONFIDENCE, MOST_GROUPS, MOST_POINTS, add_groups
from survnet.experiments.result import Result
from survnet.experiments.wear_section import add_wear_section
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives, runs_between_repairs
from survnet.fleet.table.sampling import as_sampled
from survnet.hazard.baselines import fit_weibull
from survnet.hazard.product_limit import RiskTable
from survnet.hazard.unknown_ages import has_unknown_age, of_known_age
from survnet.maintenance.rules.in_words import number
from survnet.models.composite.by_mode import mode_counts
from survnet.models.contract.model import Model
from survnet.models.cox.weibull import Weibull, WeibullPH
from survnet.models.life.distributions import LifeDistribution
from survnet.models.suitable import has_few_failures
from survnet.models.wear.degradation import wear_model
from survnet.notices import quietly
from survnet.tables.cells.columns import name_key

# A shape that is surely within these is that of random failures, for any practical purpose.
_NEARLY_RANDOM = (0.7, 1.4)
_CLEARLY_BETTER_AIC = 6.0
_FEWEST_OF_KNOWN_AGE = 5
_FEWEST_FOR_A_BEND = 20
_BY_CHANCE = 0.01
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
    ranks = np.unique(np.geomspace(1, len(after), 2 * MOST_POINTS).astype(int)) - 1
    # The paper stretches both tails, so that is where points are kept.
    kept = np.union1d(ranks, len(after) - 1 - ranks[::3])
    return pd.DataFrame({"time": table.time, "observed": failed}).iloc[kept]


def _shape_in_words(model: LifeDistribution) -> str:
    likelihood = model.fitted_.statistics["likelihoods"][0]
    slopes = likelihood.region(CONFIDENCE)[:, 1]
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
    lengths = model.b_life(shares=(0.01, 0.1, 0.5), confidence=CONFIDENCE)
    b10 = lengths.iloc[1]
    first = lives.stop[lives.event].min(initial=lives.stop.max())
    ages = np.geomspace(
        0.7 * first, 1.3 * max(lives.stop.max(), min(b10["median"], 5 * lives.stop.max())), 80
    )
    parts = [model.curve(ages, confidence=CONFIDENCE)]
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
    worst = test["p"].iloc[:-1].nsmallest(_MOST_TERMS).index
    result.add(
        "effects_by_age",
        "Each covariate's effect by age",
        effects[effects["term"].isin(worst)],
        shown=False,
    )
    if test["p"].iloc[-1] >= 0.05:
        return []
    return [f"The effect of {worst[0]} changes with age, so hazards are not proportional."]


def _add_each(result: Result, parts: dict[str, Fleet], shape: float | None) -> list[str]:
    """Belts and bearings, or two modes of failure, on one Weibull plot would describe neither."""
    texts = []
    for name, fleet in list(parts.items())[:MOST_GROUPS]:
        part = Result(result.source, result.time_unit)
        first, own_shape, _ = _lives_to_plot(fleet, shape)
        lives = replace(first, strata=None).spells()[0]
        model, words = _weibull(lives, own_shape)
        texts.append(f"{name}: {words} {_add_paper(part, model, lives) if model else ''}".strip())
        for key, table in part.tables.items():
            result.add(f"{key}:{name}", f"{name}: {table.title}", table.frame, table.shown)
    if left_out := list(parts)[MOST_GROUPS:]:
        texts.append(f"Not shown: {listing(left_out)}.")
    return texts


def _of_each_mode(fleet: Fleet) -> dict[str, Fleet]:
    """The commonest first. The other modes censor."""
    counts = mode_counts(fleet).sort_values(ascending=False)
    return {
        str(mode): replace(fleet, event=fleet.event & np.asarray(fleet.mode == mode), mode=None)
        for mode in (counts.index if len(counts) > 1 else ())
    }


def _bend(lives: Fleet) -> list[str]:
    """By a likelihood-ratio test of one Weibull against one for each half of the failures."""
    if lives.last_ok is not None or lives.n_failures < _FEWEST_FOR_A_BEND:
        return []
    lives = as_sampled(lives)
    knot = weighted_quantile(lives.stop[lives.event], lives.weight[lives.event], 0.5)
    fits = []
    for low, high in ((0, np.inf), (0, knot), (knot, np.inf)):
        own = lives.take((lives.start < high) & (lives.stop > low))
        failed = own.event & (own.stop <= high)
        if len(np.unique(own.stop[failed])) < _FEWEST_FOR_A_BEND / 4:
            return []
        ages = np.maximum(own.start, low), np.minimum(own.stop, high)
        fits.append(fit_weibull(*ages, failed, own.weight, np.zeros(len(own))))
    whole, early, late = fits
    if early.log_likelihood + late.log_likelihood - whole.log_likelihood < -np.log(_BY_CHANCE):
        return []
    meaning = "downwards: perhaps a weak batch (try --by), or a time before which nothing fails."
    if late.shape > early.shape:
        meaning = "upwards: perhaps early failures beside wear-out (try --mode)."
    return [f"The Weibull plot bends {meaning} One line then misleads, most of all at B1."]


def add_life_section(
    result: Result, fleet: Fleet, *, by: str | None = None, shape: float | None = None
) -> list[str]:
    """Add its tables, and give the reading in words."""
    if (wear := wear_model(fleet)) and not fleet.component_names:
        if has_few_failures(fleet) and by is None and shape is None:
            return add_wear_section(result, wear.fit(fleet), fleet)
        fleet = wear.with_crossings(fleet)
    if by and name_key(by) == name_key(fleet.columns.described.mode):
        by = None
    first, taken, said = _lives_to_plot(fleet, shape)
    lives = replace(first, strata=None).spells()[0]
    if fleet.component_names and by is None:
        texts = _add_each(
            result, {name: fleet.of_component(name) for name in fleet.component_names}, shape
        )
        add_groups(result, first, lives, None, taken)
        return texts
    model, words = _weibull(lives, taken)
    texts = [words, *([_add_paper(result, model, lives)] if model else []), *said]
    if modes := _of_each_mode(first):
        texts = [
            *_add_each(result, modes, taken),
            f"All modes together: {' '.join(texts[1:] or texts)}",
        ]
    if isinstance(model, LifeDistribution):
        families = _add_families(result, lives)
        texts += [] if modes else [*_bend(lives), *families]
    texts += add_groups(result, first, lives, by, taken)
    if fleet.last_ok is None and fleet.covariates and first.n_failures >= 10:
        texts += _add_proportionality(result, first)
    return texts
