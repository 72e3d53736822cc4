"""Newton's method for the linear Cox model, and its standard errors."""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Flags, Floats, Ints, chunks
from survnet.hazard.likelihood import Evaluation, RiskSets

MOST_STEPS = 60
# A column is redundant when the others leave it less than this share of its information.
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class LinearFit:
    coef: Floats
    covariance: Floats
    log_likelihood: float
    null_log_likelihood: float
    identified: Flags
    """False for a column that adds nothing to those before it; its coefficient is 0."""
    diverging: Flags
    """True for a coefficient that the likelihood pushes towards infinity."""
    converged: bool


class LinearLikelihood:
    """Derivatives of the partial likelihood in the coefficients of `inputs @ coef`."""

    def __init__(self, sets: RiskSets, inputs: Floats) -> None:
        self.sets, self.inputs = sets, inputs
        self._failing = inputs[sets.failures]
        self._observed = sets.failure_weight @ self._failing
        self._slot_opens = np.flatnonzero(np.diff(sets.slot, prepend=-1))
        self._cut_inputs = inputs[sets.ranges.cut_rows]

    def _per_slot(self, per_failure: Floats) -> Floats:
        return np.add.reduceat(per_failure, self._slot_opens)

    def means(self, at: Evaluation) -> Floats:
        """Per failure, the risk-weighted mean input over its risk set."""
        assert at.risk is not None
        sets, ranges = self.sets, self.sets.ranges
        table = scatter(ranges.cell, at.risk, self.inputs, ranges.cells)
        if len(ranges.cut_rows):
            risk = at.risk[ranges.cut_rows]
            table += scatter(ranges.second_cell, risk, self._cut_inputs, ranges.cells)
        means = (ranges.fold(table) / at.at_risk[:, None])[sets.slot]
        if sets.tied:
            failing = self._per_slot(at.own_share[:, None] * self._failing)[sets.slot]
            means = (means - sets.fraction[:, None] * failing) / at.remaining[:, None]
        return means

    def derivatives(self, scores: Floats, at: Evaluation) -> tuple[Floats, Floats, Floats]:
        """The gradient, the information, and each column's uncentred second moment."""
        expected = self.sets.expected(scores, at)
        second = _weighted_square(self.inputs, np.maximum(expected, 0))
        means = self.means(at)
        information = second - _weighted_square(means, self.sets.mean_weight)
        return self._observed - self.sets.mean_weight @ means, information, np.diag(second)

    def score_residuals(self, scores: Floats) -> Floats:
        """Each row's weighted share of the gradient."""
        sets = self.sets
        at = sets.evaluate(scores)
        assert at.risk is not None
        means = self.means(at)
        pulled = (sets.mean_weight / at.remaining)[:, None] * means
        residuals = sets.ranges.collect(self._per_slot(pulled) / at.at_risk[:, None])
        residuals *= at.risk[:, None]
        residuals += sets.gradient(scores, at)[:, None] * self.inputs
        slot_means = self._per_slot(means) / np.bincount(sets.slot)[:, None]
        residuals[sets.failures] -= (
            at.own_share[:, None] * self._per_slot(sets.fraction[:, None] * pulled)[sets.slot]
            + sets.failure_weight[:, None] * slot_means[sets.slot]
        )
        return residuals


def scatter(target: Ints, weight: Floats, rows: Floats, size: int) -> Floats:
    """Add each weighted row into row `target` of a table with `size` rows, in one pass."""
    from scipy.sparse import csc_array

    count = len(target)
    return csc_array((weight, target, np.arange(count + 1)), shape=(size, count)) @ rows


def _weighted_square(rows: Floats, weight: Floats) -> Floats:
    total = np.zeros((rows.shape[1],) * 2)
    root = np.sqrt(weight)
    for part in chunks(len(rows)):
        block = rows[part] * root[part, None]
        total += block.T @ block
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
    values, vectors = np.linalg.eigh(information[block])
    inverse = np.zeros_like(information)
    inverse[block] = vectors / np.maximum(values, 1e-15 * values.max(initial=1.0)) @ vectors.T
    return inverse


def fit_linear(sets: RiskSets, inputs: Floats, clusters: Ints | None = None) -> LinearFit:
    """Maximise over scaled `inputs`. With `clusters`, the covariance is the sandwich estimate."""
    problem = LinearLikelihood(sets, inputs)
    coef, scores = np.zeros(inputs.shape[1]), np.zeros(len(inputs))
    at = sets.evaluate(scores)
    null = at.value
    gradient, information, magnitude = problem.derivatives(scores, at)
    keep = independent_columns(information, magnitude)
    for _ in range(MOST_STEPS):
        step = _inverse(information, keep) @ gradient
        # What a full step would still gain, in log likelihood, times two.
        gain = gradient @ step / sets.mean_weight.mean()
        moved = _advance(sets, inputs, coef, step, at.value) if gain > 1e-14 else None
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
        totals = scatter(clusters, np.ones(len(clusters)), residuals, int(clusters.max()) + 1)
        influence = totals @ covariance
        covariance = influence.T @ influence
    return LinearFit(coef, covariance, at.value, null, keep, diverging, bool(gain < 1e-8))


def _advance(
    sets: RiskSets, inputs: Floats, coef: Floats, step: Floats, value: float
) -> tuple[Floats, Floats, Evaluation] | None:
    """The longest halving of `step` that does not lower the likelihood."""
    for halvings in range(40):
        trial = coef + step / 2**halvings
        scores = inputs @ trial
        at = sets.evaluate(scores)
        if at.risk is not None and at.value >= value - 1e-13 * (abs(value) + 1):
            return trial, scores, at
    return None
