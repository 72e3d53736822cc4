"""The posterior of each family of paths, by Laplace's method."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survnet.arrays import Floats, Ints, chunks
from survnet.hazard import wear_paths as wear
from survnet.hazard.wear_paths import BEND, EXPONENTIAL, OF_READING, PACE, POWER, STRAIGHT, Paths
from survnet.models.wear.evidence import Evidence
from survnet.storage import stored

# Normal priors, by place in a point. They matter only where the readings are few.
_MEANS = np.array([0, 0, -2.5, -0.9, -2.5, -2.5, 0, 0, 0])
_DEVIATIONS = np.array([1e4, 3, 3, 1.2, 3, 3, np.nan, 0.7, 2])
_BEND_DEVIATIONS = {STRAIGHT: 1.0, POWER: 0.5, EXPONENTIAL: 1.5, OF_READING: 1.5}
_STEP = 1e-3
_NEGLIGIBLE = 0.02


@stored("wear-peak")
@dataclass(frozen=True)
class Peak:
    family: int
    point: Floats
    covariance: Floats
    log_evidence: float


def _log_likelihoods(evidence: Evidence, family: int, points: Floats) -> Floats:
    paths = Paths(evidence.scale, np.full(len(points), family), points)
    clock = paths.clock(evidence.age)
    passed = np.diff(clock, prepend=0)
    passed[:, evidence.first] = clock[:, evidence.first]
    if evidence.inputs.shape[1]:
        passed *= np.exp(paths.log_speed(evidence.inputs))
    new = paths.when_new(evidence.limit)
    states, total = paths.filtered(new, evidence.counts, evidence.value, np.maximum(passed, 0))
    of_paces = paths.paces(states[..., np.cumsum(evidence.counts) - 1])[2]
    return total + of_paces.sum(axis=1) + paths.log_slope(evidence.value).sum(axis=1)


def _climbed(
    heights: Callable[[Floats], Floats], point: Floats, free: Ints
) -> tuple[Floats, Floats, float]:
    """Newton's method on differences, for `heights` that take many points at once.

    Returns:
        The peak, the covariance of its `free` parameters, and its height.
    """
    moves = _STEP * np.eye(len(point))[free]
    one, other = np.triu_indices(len(free), 1)
    around = np.vstack([0 * point, moves, -moves, moves[one] + moves[other]])
    lengths = 2.0 ** -np.arange(8)
    for _ in range(60):
        (here,), up, down, both = np.split(
            heights(point + around), np.cumsum([1, len(free), len(free)])
        )
        curvature = np.diag(2 * here - up - down)
        curvature[one, other] = curvature[other, one] = up[one] + up[other] - both - here
        size = np.sqrt(np.abs(np.diag(curvature)) + 1e-2 * _STEP**2)
        values, vectors = np.linalg.eigh(curvature / np.outer(size, size))
        covariance = (
            (vectors / np.maximum(np.abs(values), 1e-4))
            @ vectors.T
            / np.outer(size, size)
            * _STEP**2
        )
        step = covariance @ (up - down) / (2 * _STEP)
        step /= max(np.abs(step).max() / 2, 1)
        tried = point + np.outer(lengths, step @ moves / _STEP)
        found = heights(tried)
        if not found.max() > here + 1e-5:
            break
        point = tried[found.argmax()]
    return point, covariance, float(here)


def _peak(evidence: Evidence, family: int, point: Floats) -> Peak:
    inputs = evidence.inputs.shape[1]
    means = np.append(_MEANS, np.zeros(inputs))
    deviations = np.append(_DEVIATIONS, np.ones(inputs))
    deviations[BEND] = _BEND_DEVIATIONS[family]
    is_free = np.ones(len(point), bool)
    is_free[[BEND, wear.NOISE_POWER, wear.BY_LIMIT]] = (
        family != STRAIGHT,
        family == OF_READING,
        np.ptp(evidence.limit) > 0,
    )

    if evidence.nominal is not None:
        is_free[[wear.START, wear.START_SPREAD, wear.BY_LIMIT]] = False

    def heights(points: Floats) -> Floats:
        batch = max(100_000 // len(evidence.age), 1)
        with np.errstate(all="ignore"):
            fits = np.concatenate(
                [
                    _log_likelihoods(evidence, family, points[part])
                    for part in chunks(len(points), batch)
                ]
            )
        return (
            np.nan_to_num(fits, nan=-1e300)
            - np.square((points - means) / deviations).sum(axis=1) / 2
        )

    free = np.flatnonzero(is_free)
    point, of_free, height = _climbed(heights, point, free)
    covariance = np.zeros((len(point), len(point)))
    covariance[np.ix_(free, free)] = of_free
    # A further parameter costs the share of its prior that the readings leave open.
    further = [place for place in (BEND, wear.NOISE_POWER) if is_free[place]]
    left_open = np.sqrt(np.diag(covariance))[further] / deviations[further]
    prior = 2 if family == STRAIGHT else 1
    return Peak(
        family, point, covariance, height + float(np.log(prior * np.minimum(left_open, 1).prod()))
    )


def weights_of(peaks: list[Peak]) -> Floats:
    evidence = np.array([peak.log_evidence for peak in peaks])
    weights = np.exp(evidence - evidence.max())
    return weights / weights.sum()


def peaks_of(evidence: Evidence, *, ages_are_known: bool) -> list[Peak]:
    """Those of the families that the readings support, the likeliest first."""
    point = np.append(_MEANS, np.zeros(evidence.inputs.shape[1])).astype(float)
    level = (evidence.value - evidence.scale.middle) / evidence.scale.travel
    share = evidence.age / evidence.scale.oldest
    watched = (share[np.cumsum(evidence.counts) - 1] - share[evidence.first]).max()
    point[PACE] = -np.log(max(watched, 1e-3))
    opening = (level - share * np.exp(point[PACE]))[evidence.first]
    point[[wear.START, wear.START_SPREAD]] = opening.mean(), np.log(opening.std() + 0.05)
    if evidence.nominal is not None:
        point[[wear.START, wear.START_SPREAD]] = (
            (evidence.nominal - evidence.scale.middle) / evidence.scale.travel,
            -12,
        )
    straight = _peak(evidence, STRAIGHT, point)
    families = [POWER, EXPONENTIAL] * ages_are_known + [OF_READING] * bool(evidence.scale.middle)
    peaks = [straight, *(_peak(evidence, family, straight.point) for family in families)]
    # A clock that slows exponentially would stop, and no unit that has not failed ever would.
    peaks = [peak for peak in peaks if peak.family != EXPONENTIAL or peak.point[BEND] > 0]
    supported = [
        peak for peak, weight in zip(peaks, weights_of(peaks), strict=True) if weight > _NEGLIGIBLE
    ]
    return sorted(supported, key=lambda peak: -peak.log_evidence)


def _with_real_bends(family: Ints, points: Floats) -> Floats:
    points[family == EXPONENTIAL, BEND] = np.maximum(points[family == EXPONENTIAL, BEND], 0)
    return points


def variants_of(peaks: list[Peak]) -> tuple[Ints, Floats, Floats]:
    """Families, points and weights. A bend has the three nodes of Gauss and Hermite, and what is
    not known of the other parameters widens the spreads."""
    found = []
    for peak, weight in zip(peaks, weights_of(peaks), strict=True):
        along = peak.covariance[BEND] / np.sqrt(peak.covariance[BEND, BEND] or 1)
        unknown = np.maximum(np.diag(peak.covariance) - along**2, 0)
        point = peak.point.copy()
        point[wear.START_SPREAD : BEND] += np.minimum(unknown[wear.START_SPREAD : BEND], 0.35)
        for spread, mean in ((wear.START_SPREAD, wear.START), (wear.PACE_SPREAD, PACE)):
            point[spread] = np.log(np.exp(2 * point[spread]) + unknown[mean]) / 2
        nodes = {0: 1.0} if peak.family == STRAIGHT else {0: 4 / 6, -1: 1 / 6, 1: 1 / 6}
        found += [
            (peak.family, point + side * 3**0.5 * along, weight * share)
            for side, share in nodes.items()
        ]
    family, points, weights = map(np.array, zip(*found, strict=True))
    return family, _with_real_bends(family, points), weights


def draws_of(peaks: list[Peak], count: int) -> tuple[Ints, Floats]:
    """Families and points from the posterior."""
    generator = np.random.default_rng(0)
    drawn = [
        peaks[own]
        for own in np.searchsorted(weights_of(peaks).cumsum(), (np.arange(count) + 0.5) / count)
    ]
    family = np.array([peak.family for peak in drawn])
    points = [
        generator.multivariate_normal(
            peak.point, peak.covariance, method="eigh", check_valid="ignore"
        )
        for peak in drawn
    ]
    return family, _with_real_bends(family, np.array(points))
