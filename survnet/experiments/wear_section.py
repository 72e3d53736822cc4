"""The sections on wear to a limit, and on how often to read."""

import numpy as np
import pandas as pd

from survnet.arrays import to_digits
from survnet.errors import SurvnetError
from survnet.experiments.result import Result
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.wear_readings import WearReadings, limits_by_row
from survnet.hazard.wear_paths import BEND, FAMILIES, OF_READING
from survnet.maintenance.adviser.advice import Advice
from survnet.maintenance.adviser.reading_intervals import interval_costs
from survnet.maintenance.rules.in_words import number, span
from survnet.models.wear.degradation import FAR, Degradation
from survnet.models.wear.simulation import require_a_life
from survnet.notices import doubt

_MOST_PATHS = 60
_SHARES = (0.01, 0.1, 0.5)


def _shape_in_words(model: Degradation) -> str:
    (shape, support), *_ = model.shapes_.items()
    if shape == FAMILIES[0] or support < 0.5:
        return "The paths show no clear bend."
    law = model.law_
    bend = model.fitted_.statistics["peaks"][0].point[BEND]
    quickens = bend * (-np.sign(law.scale.travel) if shape == FAMILIES[OF_READING] else 1) > 0
    return f"The wear {'quickens' if quickens else 'slows'} as it goes ({shape})."


def _paths(model: Degradation, fleet: Fleet) -> pd.DataFrame:
    law = model.law_
    fleet = fleet.take(fleet.codes % (fleet.n_units // _MOST_PATHS + 1) == 0)
    read = WearReadings.of(fleet, law.reading)
    limit = limits_by_row(fleet, law.limit, law.scale.usual_limit)[read.rows]
    return pd.DataFrame(
        {
            "unit": fleet.units[read.unit],
            "age": read.age,
            "limit": limit,
            "reading": read.value,
            "name": law.reading,
        }
    )


def add_wear_section(result: Result, model: Degradation, fleet: Fleet) -> list[str]:
    """Add its tables, and give the reading in words."""
    unit, summary = result.time_unit, model.summary()
    result.add("wear_paths", "The readings and their limit", _paths(model, fleet), shown=False)
    if not model.fitted_.statistics["has_trend"]:
        return [f"The readings of {model.reading} show no trend towards the limit."]
    pace, spread, noise = summary["estimate"][["pace", "pace_spread", "gauge_noise"]]
    texts = [
        f"On a usual unit, {model.reading!r} {'rises' if pace > 0 else 'falls'} by "
        f"{number(abs(pace) * model.fitted_.oldest)} in "
        f"{span(float(f'{model.fitted_.oldest:.3g}'), unit)}. One in ten wears at least "
        f"{np.exp(1.2816 * spread):.2g} times as fast, and the gauge scatters by about "
        f"{number(noise, 1)}.",
        _shape_in_words(model),
    ]
    result.add("wear_fit", "The fitted path, with 95% limits", summary)
    if not model.fitted_.statistics["ages_are_known"]:
        return [*texts, "For the life of a new unit, give the dates of installation (--installed)."]
    lives = model.b_life(shares=_SHARES)
    try:
        require_a_life(model, lives["median"].iloc[1])
    except SurvnetError as error:
        doubt("no life", str(error))
        return [str(error)]
    shown = lives[["median", "low", "high"]].set_axis(["age", "low", "high"], axis=1)
    shown.insert(0, "life", [f"B{100 * share:g}" for share in _SHARES])
    result.add("life_shares", f"Ages at the limit, in {unit}, with 90% limits", shown)
    _, (tenth, low, high), (half, _, _) = to_digits(shown[["age", "low", "high"]].to_numpy(), 3)
    far = " That extrapolates far beyond the records." * bool(half > FAR * model.fitted_.oldest)
    return [
        *texts,
        f"A tenth of new units reach the limit by {span(tenth, unit)} (B10; 90% "
        f"limits {number(low)} to {number(high)}), and half by {number(half)}.{far}",
    ]


def _in_brief(intervals: pd.DataFrame) -> pd.DataFrame:
    excess = intervals["cost_rate"] / intervals["cost_rate"].min() - 1
    return pd.DataFrame(
        {
            "read every": [
                number(own) if own < np.inf else "never" for own in intervals["interval"]
            ],
            "extra cost": [f"{own:.0%}" if own >= 0 else "cannot tell" for own in excess],
            "warning": [number(own, 2) if own > 0 else "" for own in intervals["warning"]],
            "rule": intervals["rule"].to_numpy(),
        }
    )


def add_reading_intervals(result: Result, advice: Advice, reading_cost: float) -> None:
    table = interval_costs(advice, reading_cost, None)
    title = "The cost of each interval between readings"
    result.add("reading_intervals", title, table, shown=False)
    result.add("reading_choices", f"The intervals, in {result.time_unit}", _in_brief(table))
    if not table["advised"].any():
        return
    unit, best = result.time_unit, table[table["advised"]].iloc[0]
    texts = [
        f"At {number(reading_cost)} each, readings do not pay. It costs least to {best['rule']}."
    ]
    if np.isfinite(best["interval"]):
        near = table["interval"][table["cost_rate"] < 1.05 * best["cost_rate"]]
        texts = [
            f"At {number(reading_cost)} a reading, it costs least to read every "
            f"{span(best['interval'], unit)}."
        ]
        if len(near) > 1:
            texts.append(
                f"From {number(near.min())} to {number(near[np.isfinite(near)].max())} costs "
                "within 5% of that."
            )
        if not np.isclose(best["interval"], advice.terms.interval, rtol=0.1):
            texts.append(
                f"The rule above is for decisions every {span(advice.terms.interval, unit)}; for "
                f"that one, give --interval {best['interval']:g}."
            )
    if best["warning"] > 0:
        texts.append(
            f"The rule then gives a median warning of {span(float(f'{best.warning:.2g}'), unit)} "
            "(the P-F interval)."
        )
    result.reading_interval = " ".join(texts)
    result.facts["reading_interval"] = best["interval"]
