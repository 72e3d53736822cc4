"""Newton's method for the linear Cox model, and its standard errors."""

from dataclasses import dataclass, replace

import numpy as np

from survnet.arrays import Flags, Floats, Ints, chunks
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.ascent import halved_steps, positive_inverse
from survnet.hazard.likelihood import Evaluation, RiskSets, Ties

MOST_STEPS = 60
# A column is redundant when the others leave it less than this share of its information.
_COLLINEAR = 1e-10
# A step this short, in scaled coefficients, changes no standard error in its sixth digit.
_SHORT_STEP = 4e-7
_PILOT_ROWS = 8000
_PILOT_FAILURES = 3000


@dataclass(frozen=True)
class LinearFit:
    coef: Floats
    covariance: Floats
    log_likelihood: float
    identified: Flags
    """False for a column that adds nothing to those before it; its coefficient is 0."""
    diverging: Flags
    """True for a coefficient that the likelihood pushes towards infinity."""
    converged: bool


class LinearLikelihood:
    """Derivatives of the partial likelihood in the coefficients of `inputs @ coef`.

    It goes column by column, and so is fastest where the columns are contiguous.
    """

    def __init__(self, sets: RiskSets, inputs: Floats) -> None:
        self.sets = sets
        self.inputs = inputs

    def means(self, at: Evaluation) -> Floats:
        """Per failure, the risk-weighted mean input over its risk set."""
        assert at.risk is not None
        sets = self.sets
        width = self.inputs.shape[1]
        means = np.empty((width + width % 2, len(sets.slot)))
        share = 1 / (at.at_risk.take(sets.slot) * at.remaining)
        # Two columns ride as one complex number: scattered and running sums take no longer for it.
        weighted = np.empty(len(at.risk), complex)
        for first in range(0, width, 2):
            np.multiply(self.inputs[:, first], at.risk, out=weighted.real)
            np.multiply(self.inputs[:, min(first + 1, width - 1)], at.risk, out=weighted.imag)
            totals = sets.ranges.spread(weighted)
            if len(totals) < len(sets.slot):
                totals = totals.take(sets.slot)
            if sets.tied:
                totals -= sets.fraction * sets.per_slot(weighted.take(sets.failures)).take(
                    sets.slot
                )
            np.multiply(totals.real, share, out=means[first])
            np.multiply(totals.imag, share, out=means[first + 1])
        return means[:width].T

    def derivatives(self, scores: Floats, at: Evaluation) -> tuple[Floats, Floats, Floats]:
        """The gradient, the information, and each column's uncentred second moment."""
        expected = self.sets.expected(scores, at)
        second = _weighted_square(self.inputs, expected)
        gradient = np.subtract(self.sets.observed, expected, out=expected) @ self.inputs
        del expected
        information = second - _weighted_square(self.means(at), self.sets.mean_weight)
        return gradient, information, np.diag(second)

    def score_residuals(self, scores: Floats) -> Floats:
        """Each row's weighted share of the gradient."""
        sets = self.sets
        at = sets.evaluate(scores)
        assert at.risk is not None
        means = self.means(at)
        pulled = (sets.mean_weight / at.remaining)[:, None] * means
        residuals = sets.ranges.collect(sets.per_slot(pulled) / at.at_risk[:, None])
        residuals *= at.risk[:, None]
        residuals += sets.gradient(scores, at)[:, None] * self.inputs
        slot_means = sets.per_slot(means) / np.bincount(sets.slot)[:, None]
        own_share = at.risk[sets.failures] / at.at_risk[sets.slot]
        residuals[sets.failures] -= (
            own_share[:, None] * sets.per_slot(sets.fraction[:, None] * pulled)[sets.slot]
            + sets.failure_weight[:, None] * slot_means[sets.slot]
        )
        return residuals


def _weighted_square(rows: Floats, weight: Floats) -> Floats:
    total = np.zeros((rows.shape[1],) * 2)
    for chunk in chunks(len(rows)):
        block = rows[chunk].T * np.sqrt(np.maximum(weight[chunk], 0))
        total += block @ block.T
    return total


def independent_columns(information: Floats, magnitude: Floats) -> Flags:
    """Which columns carry information beyond that of the columns before them."""
    rest = information.copy()
    keep = np.zeros(len(rest), bool)
    for column in range(len(rest)):
        if rest[column, column] > _COLLINEAR * magnitude[column] > 0:
            keep[column] = True
            rest -= np.outer(rest[column], rest[column]) / rest[column, column]
    return keep


def identified_columns(sets: RiskSets, inputs: Floats) -> Flags:
    scores = np.zeros(len(inputs))
    _, *moments = LinearLikelihood(sets, inputs).derivatives(scores, sets.evaluate(scores))
    return independent_columns(*moments)


def _inverse(information: Floats, keep: Flags) -> Floats:
    """The inverse over the kept columns. Vanished information gives a huge, finite variance."""
    block = np.ix_(keep, keep)
    inverse = np.zeros_like(information)
    inverse[block] = positive_inverse(information[block], 1e-15, 1e-15)
    return inverse


def pilot_sample(fleet: Fleet, used: Flags, ties: Ties) -> tuple[RiskSets, Ints] | None:
    """Of many `used` rows, some failures and some others, weighted to stand for them all."""
    rows = np.flatnonzero(used)
    if len(rows) < 4 * _PILOT_ROWS:
        return None
    failed = fleet.event[rows]
    generator = np.random.default_rng(0)
    failures = int(failed.sum())
    shares = np.array([_PILOT_ROWS / len(rows), _PILOT_FAILURES / failures])
    # A larger sample saves steps on all rows, which cost more the more there are.
    shares = np.minimum(shares * max(len(rows) / 500_000, 1), 1)
    picks = np.flatnonzero(generator.random(len(rows), np.float32) < shares[failed.view(np.int8)])
    some = replace(fleet, covariates={}).take(rows[picks])
    weight = some.weight * shares[1] / shares[some.event.view(np.int8)]
    return RiskSets.of(replace(some, weight=weight), ties), rows[picks]


def _quasi_newton(
    sets: RiskSets, inputs: Floats, coef: Floats, inverse: Floats
) -> tuple[Floats, Floats, Evaluation] | None:
    """BFGS steps, which need no second derivatives, from a good guess at both."""
    scores = inputs @ coef
    at = sets.evaluate(scores)
    if at.risk is None:
        return None
    gradient = sets.gradient(scores, at) @ inputs
    for _ in range(MOST_STEPS // 3):
        step = inverse @ gradient
        if np.abs(step).max() < _SHORT_STEP / 2:
            break
        value = at.value
        del scores, at  # two vectors as long as the fleet
        if (moved := _advance(sets, inputs, coef, step, value)) is None:
            return None
        step = moved[0] - coef
        (coef, scores, at) = moved
        del moved
        before = gradient
        gradient = sets.gradient(scores, at) @ inputs
        if (bend := step @ (before - gradient)) > 0:
            keep = np.eye(len(coef)) - np.outer(step, before - gradient) / bend
            inverse = keep @ inverse @ keep.T + np.outer(step, step) / bend
    return coef, scores, at


def _head_start(
    sets: RiskSets, inputs: Floats, pilot: tuple[RiskSets, Ints] | None
) -> tuple[Floats, Floats, Evaluation] | None:
    """Near the maximum, by way of a fit on a sample. None if the sample leaves any doubt."""
    if pilot is None:
        return None
    guess = fit_linear(pilot[0], inputs.T.take(pilot[1], axis=1).T, settled=1.0)
    if not guess.identified.all() or guess.diverging.any():
        return None
    share = pilot[0].slot_weight.sum() / sets.slot_weight.sum()
    return _quasi_newton(sets, inputs, guess.coef, guess.covariance * share)


def fit_linear(
    sets: RiskSets,
    inputs: Floats,
    clusters: Ints | None = None,
    *,
    pilot: tuple[RiskSets, Ints] | None = None,
    settled: float = 1e-14,
) -> LinearFit:
    """Maximise over scaled `inputs`. With `clusters`, the covariance is the sandwich estimate.

    A `pilot` sample only shortens the way. The end is always Newton's, on every row.
    """
    problem = LinearLikelihood(sets, inputs)
    start = _head_start(sets, inputs, pilot)
    zero = np.zeros(len(inputs))
    coef, scores, at = start or (np.zeros(inputs.shape[1]), zero, sets.evaluate(zero))
    gradient, information, magnitude = problem.derivatives(scores, at)
    keep = np.ones(len(coef), bool) if start else independent_columns(information, magnitude)
    for _ in range(MOST_STEPS):
        step = _inverse(information, keep) @ gradient
        # What a full step would still gain, in log likelihood, times two.
        gain = gradient @ step / sets.mean_weight.mean()
        if start and np.abs(step).max() < _SHORT_STEP:
            coef = coef + step
            gain = 0.0
        moved = _advance(sets, inputs, coef, step, at.value) if gain > settled else None
        if moved is None:
            break
        coef, scores, at = moved
        gradient, information, _ = problem.derivatives(scores, at)
    covariance = _inverse(information, keep)
    # On a flat ridge the steps stay long although the likelihood has stopped rising.
    flat = np.diag(covariance) * sets.mean_weight.mean() > 1e4
    diverging = flat & (np.abs(coef) > 1e-2) & (np.abs(step) > 1e-4 * np.abs(coef))
    if clusters is not None:
        residuals = problem.score_residuals(scores)
        totals = np.array([np.bincount(clusters, column) for column in residuals.T]).T
        influence = totals.reshape(int(clusters.max()) + 1, -1) @ covariance
        covariance = influence.T @ influence
    return LinearFit(
        coef,
        covariance,
        at.value,
        keep,
        diverging,
        bool(gain < 1e-8),
    )


def _advance(
    sets: RiskSets, inputs: Floats, coef: Floats, step: Floats, value: float
) -> tuple[Floats, Floats, Evaluation] | None:
    """The longest halving of `step` that does not lower the likelihood."""
    for trial in halved_steps(coef, step):
        scores = inputs @ trial
        if sets.surely_underflows(scores):
            continue
        at = sets.evaluate(scores)
        if at.risk is not None and at.value >= value - 1e-13 * (abs(value) + 1):
            return trial, scores, at
    return None
