"""The long-run rates of failures and planned jobs, from lives that are only partly watched.

Under a rule, a life ends in a failure or in a planned job. With the chances F and P of the two, and
the mean length L of a life, a position has F / L failures and P / L planned jobs per unit of time
(the renewal-reward theorem). The three come from the Aalen-Johansen estimator with delayed entry,
on bins of age. For complete lives that is exactly events over total time.

A failure that is repaired counts, but ends no life (Ghosh and Lin 2000).
"""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import TIME_TOLERANCE, Floats, Ints
from survnet.hazard.flexible_life import LifeDraws
from survnet.maintenance.pricing.spans import Spans

# Under late entry, a risk set thinner than this is made up with lives that follow the law.
# Otherwise one early failure among one or two lives would end every life.
_THINNEST = 10.0
_NOBODY = 1e-7
# Multiples of the oldest age watched.
_BEYOND = np.exp(np.geomspace(0.02, 7, 30))


def bin_edges(spans: Spans, most: int) -> Floats:
    """Every age at which something happens, or `most` ages that follow both lives and time."""
    ages = np.concatenate([spans.entry, spans.end])
    edges = np.unique(np.append(ages, 0))
    if len(edges) <= most:
        return edges
    shares = np.linspace(0, 1, most // 2)
    return np.union1d(np.quantile(spans.end, shares, method="higher"), shares * edges[-1])


def risk_table(spans: Spans, row: Ints, rows: int, edges: Floats) -> Floats:
    """(5, rows, bins): per bin, the lives at risk, failed, going on, and planned; and their time.

    Where costs differ, those of the failed and of the planned lives follow, as a sixth and seventh.
    Each span is counted in its `row`. Sums and differences of such tables are such tables too.
    """
    bins = len(edges) - 1
    width = np.diff(edges)
    first = np.clip(np.searchsorted(edges, spans.entry, "right") - 1, 0, bins - 1)
    last = np.clip(np.searchsorted(edges, spans.end * (1 - TIME_TOLERANCE)) - 1, first, bins - 1)
    before_entry = (spans.entry - edges[first]) / width[first]
    after_end = np.maximum(edges[last + 1] - spans.end, 0) / width[last]
    ends_it = spans.failed & ~spans.repaired
    lost = ~(ends_it | spans.planned)

    def count(place: Ints, amount: Floats | float) -> Floats:
        totals = np.bincount(row * bins + place, spans.weight * amount, rows * bins)
        return totals.reshape(rows, bins)

    ended = count(last, 1.0)
    present = np.cumsum(count(first, 1.0) - ended, axis=1) + ended
    at_risk = present - count(first, before_entry) - count(last, lost * after_end)
    failed = count(last, spans.failed)
    going_on = present - count(last, ends_it | (lost & (after_end > 1e-9)))
    time = (at_risk - count(last, ~lost * after_end)) * width
    counts = [at_risk, failed, going_on, count(last, spans.planned), time]
    if spans.costs is not None:
        counts += [
            count(last, ends * cost)
            for ends, cost in zip((spans.failed, spans.planned), spans.costs.T, strict=True)
        ]
    return np.stack(counts)


@dataclass(frozen=True)
class Rates:
    """Per row of a risk table, for one position."""

    failures: Floats
    planned: Floats
    one_more: Floats
    """The rate that one more failure in the records would add."""
    beyond: Floats
    """The share of lives that outlast the records."""
    discounted: Floats
    """(2, rows): the failures and planned jobs as they count in the cost."""


def _share(part: Floats, whole: Floats) -> Floats:
    return np.clip(np.divide(part, whole, out=np.zeros_like(part), where=whole > _NOBODY), 0, 1)


def hazard_steps(life: LifeDraws, edges: Floats, rows: int | None = None) -> Floats:
    """The law's hazard in each bin, and then in those beyond the records."""
    hazard = life.left_alone.hazard(np.append(edges, edges[-1] * _BEYOND), rows)
    return np.maximum(np.diff(hazard), 1e-100)


def _time_left(steps: Floats, edges: Floats, oldest: Ints, discount: float) -> Floats:
    """Per row, the mean time left at its `oldest` edge, and the chance of ending in that time."""
    ahead = np.arange(steps.shape[1]) >= oldest[:, None]
    width = np.diff(np.append(edges, edges[-1] * _BEYOND))
    both = np.maximum((steps + discount * width) * ahead, 1e-100)
    reaching = np.exp(-np.column_stack([np.zeros(len(steps)), both.cumsum(axis=1)[:, :-1]]))
    lived = ahead * reaching * -np.expm1(-both) / both
    return np.array([lived @ width, (lived * steps).sum(axis=1)]) * np.exp(
        -discount * edges[oldest]
    )


def long_run_rates(
    counts: Floats, edges: Floats, law: Floats, renewing: float, discount: float = 0.0
) -> Rates:
    """From a `risk_table`, and the `hazard_steps` for each of its rows. `renewing` is the share
    of the failures that end a life.

    Beyond the oldest age watched, both causes go on at their level in the older half of the time
    watched, and change with age as the law does.
    """
    at_risk, failed, going_on, planned, time = np.maximum(counts[:5], 0)
    events = np.maximum((failed + planned).sum(axis=1), 0.5)
    failed = failed * renewing
    rows = np.arange(len(at_risk))
    width = np.diff(edges)
    steps = law[:, : len(width)]

    older = np.cumsum(time, axis=1) >= 0.5 * time.sum(axis=1, keepdims=True)
    exposure = np.maximum((older * time / width * steps).sum(axis=1), 1e-100)
    late_planned = (older * planned).sum(axis=1)
    late_failed = np.maximum((older * failed).sum(axis=1), (0.5 - late_planned) * renewing)

    most_from_here = np.maximum.accumulate(at_risk[:, ::-1], axis=1)[:, ::-1]
    watched = most_from_here > _NOBODY
    stand_ins = np.maximum(np.minimum(most_from_here, _THINNEST) - at_risk, 0)
    stand_in_chance = -np.expm1(-(late_failed / exposure)[:, None] * steps)
    fails = _share(failed + stand_ins * stand_in_chance, at_risk + stand_ins)
    acts = _share(planned, going_on + stand_ins * (1 - stand_in_chance))
    stand_in_time = stand_ins * (1 - stand_in_chance / 2)
    stays = _share(time / width + stand_in_time, at_risk + stand_ins) * width

    survival = np.cumprod((1 - fails) * (1 - acts), axis=1)
    reaching = np.column_stack([np.ones(len(rows)), survival[:, :-1]])
    beyond = survival[:, -1]
    oldest = np.maximum(watched.sum(axis=1), 1)
    late = late_failed + late_planned
    some = beyond > 1e-12

    def rates(discount: float) -> Floats:
        of_time = of_ends = reaching
        if discount:
            cut_short = _share(1 - stays / width, 1 - (1 - fails) * (1 - acts))
            of_time = reaching * np.exp(-discount * (edges[:-1] + stays / 2))
            of_ends = reaching * np.exp(-discount * (edges[1:] - cut_short * width))
        left, ends_later = tail = np.zeros((2, len(rows)))
        tail[:, some] = _time_left(
            (late / exposure)[some, None] * law[some], edges, oldest[some], discount
        )
        later = beyond * ends_later / late
        failures = ((of_ends * fails).sum(axis=1) + later * late_failed) / renewing
        jobs = (of_ends * (1 - fails) * acts).sum(axis=1) + later * late_planned
        return np.array([failures, jobs]) / ((of_time * stays).sum(axis=1) + beyond * left)

    failures, jobs = plain = rates(0.0)
    return Rates(
        failures, jobs, (failures + jobs) / events, beyond, rates(discount) if discount else plain
    )


def rates_of(spans: Spans, life: LifeDraws) -> Floats:
    """The failures and planned jobs of a position, with no draws."""
    edges = bin_edges(spans, 100)
    counts = risk_table(spans, np.zeros(len(spans.end), int), 1, edges)
    rates = long_run_rates(counts, edges, hazard_steps(life, edges, rows=1), life.renewing)
    return np.array([rates.failures[0], rates.planned[0]])
