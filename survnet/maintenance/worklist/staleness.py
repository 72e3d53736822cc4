"""Whether a saved model still fits the fleet that it is asked about."""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Floats
from survnet.errors import listing
from survnet.fleet.table.calendar import cut_on
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.unknown_ages import as_evidence
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.reference import TAIL, beyond
from survnet.notices import Notice, Weight
from survnet.tables.cells.columns import match_name

# `predict` runs every week, so a false notice must be rare.
_SURPRISING = 0.002
_MORE_FAILURES = 1.25
_DRIFTED_SHARE = 0.25


@dataclass(frozen=True)
class Signs:
    """Counts, which add up over the parts of a fleet."""

    expected: float
    observed: float
    since_fit: bool
    """Without dates, old and new failures cannot be told apart, and all are counted."""
    running: int
    beyond: Floats
    """(2, numeric covariates): running units that last read below and above the usual range."""

    def __add__(self, other: "Signs") -> "Signs":
        return Signs(
            self.expected + other.expected,
            self.observed + other.observed,
            self.since_fit,
            self.running + other.running,
            self.beyond + other.beyond,
        )


def signs_of(fitted: Fitted, fleet: Fleet) -> Signs:
    fleet = as_evidence(fitted.seen(fleet))
    reference = fitted.reference
    numbers = fitted.pipeline.encoding.numbers
    latest = fleet.last[~fleet.retired]
    columns = [
        fleet.covariates[match_name(number.name, list(fleet.covariates))] for number in numbers
    ]
    readings = np.reshape(
        [np.asarray(column[latest], float) for column in columns], (len(columns), len(latest))
    )
    usual = (
        reference.usual if reference else np.reshape([(n.low, n.high) for n in numbers], (-1, 2))
    )
    until = reference.until if reference and fleet.born is not None else None
    fleet, new = (fleet, np.ones(len(fleet), bool)) if until is None else cut_on(fleet, until)
    weight = fleet.weight * new
    return Signs(
        expected=float(weight @ fitted.track(fleet).hazard),
        observed=float(weight @ fleet.event),
        since_fit=until is not None,
        running=len(latest),
        beyond=beyond(readings, usual),
    )


def _too_many_failures(fitted: Fitted, signs: Signs) -> bool:
    from scipy.special import betainc

    if signs.observed <= _MORE_FAILURES * signs.expected:
        return False
    # A negative binomial, since the fit knows the rate only as well as its own failures tell it.
    learnt = fitted.counts["failures"] + 0.5
    share = signs.expected / (signs.expected + learnt)
    return bool(betainc(signs.observed, learnt, share) < _SURPRISING)


def _drifted(fitted: Fitted, signs: Signs) -> dict[str, list[str]]:
    from scipy.special import bdtrc

    before = np.maximum(fitted.reference.latest_beyond, TAIL) if fitted.reference else TAIL
    many = signs.beyond > np.maximum(_DRIFTED_SHARE, 2 * before) * signs.running
    chance = bdtrc(signs.beyond - 1, signs.running, np.minimum(1.5 * before, 1))
    names = np.array([number.name for number in fitted.pipeline.encoding.numbers], object)
    found = many & (chance < _SURPRISING / max(len(names), 1))
    return {"lower": list(names[found[0]]), "higher": list(names[found[1]])}


def stale_notices(fitted: Fitted, signs: Signs) -> list[Notice]:
    texts = {
        side: f"The model may be stale: many running units read {side} in {listing(names)} than "
        "was usual in training. Check the sensors and their units, or fit again."
        for side, names in _drifted(fitted, signs).items()
        if names
    }
    if _too_many_failures(fitted, signs):
        when = "since it was fitted" if signs.since_fit else "in these records"
        texts["failures"] = (
            f"The model is stale: there were {signs.observed:,.0f} failures {when}, where it "
            f"expected {signs.expected:,.1f}. Fit it again on the latest records."
        )
    return [Notice(Weight.DOUBT, "stale", text, subject) for subject, text in texts.items()]
