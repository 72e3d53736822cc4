"""The one adapter to a sampler: emcee, or importance sampling where a draw is dear.

Both work in coordinates in which the Laplace approximation is a standard normal, so that units
and correlated terms make no difference to them. ArviZ gives the diagnostics.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from survnet.arrays import Floats

# From (draws, parameters) to (draws,).
LogDensity = Callable[[Floats], Floats]
Method = Literal["auto", "mcmc", "laplace"]

CHAINS = 4
LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
_LARGEST_PARETO_K = 0.7
_WARM_UP = 40
_EXTENSIONS = 4


@dataclass(frozen=True)
class Draws:
    values: Floats
    """(chains, draws, parameters). The chains share nothing but their tuning."""
    log_density: Floats
    ess_limit: float = np.inf
    """For resampled draws, the effective size of their importance weights."""
    sound: bool = True

    def diagnostics(self, values: Floats) -> tuple[Floats, Floats]:
        """Rank-normalised split R-hat, and bulk effective size, of (chains, draws, quantities)."""
        from arviz_stats.base import array_stats

        with np.errstate(all="ignore"):
            r_hat = array_stats.rhat(values, chain_axis=0, draw_axis=1)
            ess = array_stats.ess(values, chain_axis=0, draw_axis=1)
        return np.nan_to_num(r_hat, nan=99.0), np.minimum(np.nan_to_num(ess), self.ess_limit)

    def converged(self, r_hat: Floats, ess: Floats) -> bool:
        return bool(self.sound and r_hat.max() <= LARGEST_R_HAT and ess.min() >= SMALLEST_ESS)


@dataclass(frozen=True)
class _Student:
    """A heavy-tailed proposal."""

    centre: Floats
    root: Floats
    freedom: float

    @classmethod
    def like(cls, points: Floats, weight: Floats | None, freedom: float) -> "_Student":
        spread = np.atleast_2d(np.cov(points.T, aweights=weight, ddof=0))
        root = np.linalg.cholesky(spread + 1e-6 * np.eye(len(spread)))
        return cls(np.average(points, axis=0, weights=weight), root, freedom)

    def draw(self, generator: np.random.Generator | np.random.RandomState, size: int) -> Floats:
        steps = generator.standard_normal((size, len(self.centre))) @ self.root.T
        stretch = np.sqrt(self.freedom / generator.chisquare(self.freedom, (size, 1)))
        return self.centre + steps * stretch

    def log_density(self, points: Floats) -> Floats:
        distance = np.square(np.linalg.solve(self.root, (points - self.centre).T)).sum(axis=0)
        return -(self.freedom + len(self.centre)) / 2 * np.log1p(distance / self.freedom)


class _Ensemble:
    """One independent chain: emcee's walkers, with independence and differential moves."""

    def __init__(self, density: LogDensity, size: int, seed: np.random.SeedSequence) -> None:
        import emcee

        self.proposal = _Student(np.zeros(size), np.eye(size), 5 + size)
        self.walkers = max(32, 4 * size)
        moves = [(emcee.moves.MHMove(self._propose), 0.75), (emcee.moves.DEMove(), 0.25)]
        self.sampler = emcee.EnsembleSampler(
            self.walkers, size, density, moves=moves, vectorize=True
        )
        random = np.random.RandomState(np.random.MT19937(seed))
        start = random.normal(0, 1.5, (self.walkers, size))
        # emcee cannot move a walker from an impossible start.
        for _ in range(20):
            start[density(start) < density(0 * start[:1]) - 10 * size - 20] /= 2
        self.state = emcee.State(start, random_state=random.get_state())

    def _propose(self, points: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        proposed = self.proposal.draw(random, len(points))
        return proposed, self.proposal.log_density(points) - self.proposal.log_density(proposed)

    def run(self, steps: int) -> Floats:
        """(steps, walkers, parameters and then the log density)."""
        self.sampler.reset()
        self.state = self.sampler.run_mcmc(self.state, steps, skip_initial_state_check=True)
        return np.dstack([self.sampler.get_chain(), self.sampler.get_log_prob()])


def _by_emcee(density: LogDensity, size: int, draws: int, seed: int) -> Draws:
    chains = [
        _Ensemble(density, size, chain_seed)
        for chain_seed in np.random.SeedSequence(seed).spawn(CHAINS)
    ]
    steps = 2 * -(-draws // (2 * CHAINS * chains[0].walkers))
    runs = np.array([chain.run(_WARM_UP) for chain in chains])
    for extension in range(_EXTENSIONS):
        late = runs[:, runs.shape[1] // 2 :, :, :-1].reshape(-1, size)
        for chain in chains:
            chain.proposal = _Student.like(late, None, 4 + size)
        runs = np.array([chain.run(_WARM_UP + steps * 2**extension)[_WARM_UP:] for chain in chains])
        # Walker after walker within each half of the run, so that R-hat's split is one in time.
        halves = runs.reshape(CHAINS, 2, -1, *runs.shape[2:]).swapaxes(2, 3)
        flat = halves.reshape(CHAINS, -1, size + 1)
        result = Draws(flat[..., :-1], flat[..., -1])
        r_hat, ess = result.diagnostics(result.values)
        if result.converged(r_hat + 0.003, ess / 2):
            break
    return result


def _by_importance(density: LogDensity, size: int, draws: int, seed: int) -> Draws:
    from arviz_stats.base import array_stats

    generator = np.random.default_rng(seed)
    count = CHAINS * -(-min(draws, 2000) // CHAINS)
    proposal = _Student(np.zeros(size), np.eye(size), 10 + 4 * size)
    for _ in range(_EXTENSIONS):
        points = proposal.draw(generator, count)
        logs = density(points)
        ratio = np.maximum(logs - logs.max(), -700) - proposal.log_density(points)
        weight = np.exp(ratio - ratio.max())
        weight /= weight.sum()
        effective = float(1 / (weight @ weight))
        with np.errstate(all="ignore"):
            tail = float(array_stats.psislw(-ratio)[1])
        sound = tail <= _LARGEST_PARETO_K or effective > 0.8 * count
        if sound and effective > max(count / 3, SMALLEST_ESS):
            break
        proposal = _Student.like(points, weight + 1 / (count * effective), 4 + size)
    picks = []
    for chain_draws in np.arange(count).reshape(CHAINS, -1):
        # Systematic resampling adds the least noise.
        marks = (
            (generator.random() + np.arange(len(chain_draws)))
            / len(chain_draws)
            * weight[chain_draws].sum()
        )
        picks.append(
            generator.permutation(
                chain_draws[np.searchsorted(np.cumsum(weight[chain_draws])[:-1], marks)]
            )
        )
    return Draws(points[np.array(picks)], logs[np.array(picks)], effective, sound)


def sample(
    density: LogDensity, mode: Floats, covariance: Floats, method: str, draws: int, seed: int
) -> Draws:
    root = np.linalg.cholesky(covariance)

    def whitened(points: Floats) -> Floats:
        return density(mode + points @ root.T)

    run = _by_emcee if method == "mcmc" else _by_importance
    found = run(whitened, len(mode), draws, seed)
    return Draws(mode + found.values @ root.T, found.log_density, found.ess_limit, found.sound)
