"""Whole lives, drawn from a fitted model of wear."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError
from survnet.fleet.table.cutting import repeat_counting
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.wear_readings import limits_by_row
from survnet.hazard import wear_paths as wear
from survnet.hazard.life import life_quantile
from survnet.models.contract.new_units import newborn
from survnet.models.wear.degradation import Degradation

_POSITIONS = 12
_STEPS = 400
_MOST_ROWS = 2_000_000


def require_a_life(model: Degradation, life: float) -> None:
    """Paths that end long before their first reading cannot be those of the records."""
    if life < model.fitted_.statistics["reading_step"] / 10:
        raise SurvnetError(
            f"The readings of {model.reading!r} give no length of life: by the paths that fit them "
            "best, many units are at the limit when new. If a value such as 0 means no reading, "
            "say so (--blank-codes 0). Leave out any units of another kind (--drop)."
        )


@dataclass(frozen=True)
class DrawnLives:
    """The same lives serve every rule and every interval between readings."""

    model: Degradation
    positions: Fleet
    """New units in the place of some of the fleet's, from the shortest lives to the longest."""
    position: Ints
    variant: Ints
    ages: Floats
    """(positions, steps)."""
    levels: Floats
    """(lives, steps)."""
    end: Floats

    @classmethod
    def of(cls, model: Degradation, fleet: Fleet, count: int, seed: int) -> Self:
        fitted, law = model.fitted_, model.law_
        new = newborn(fleet.take(fleet.last), fitted)
        new = new.take(np.arange(0, len(new), len(new) // 1000 + 1))
        hazard = law.held(fitted.track(new).outlook, 0 * new.stop)
        scale = np.full(len(new), fitted.oldest)
        median = life_quantile(hazard, 0.5, scale)
        longest = np.minimum(life_quantile(hazard, 0.998, scale), 8 * median)
        classes = 1 if np.ptp(np.log(median)) < 0.05 else min(_POSITIONS, len(new))
        picks = np.sort(
            np.argsort(median)[((np.arange(classes) + 0.5) * len(new) / classes).astype(int)]
        )
        positions = new.take(picks)
        ages = np.outer(longest[picks], np.linspace(0, 1, _STEPS + 1) ** 1.5)

        generator, paths = np.random.default_rng(seed), law.paths
        position = np.arange(count) % classes
        variant = generator.choice(len(law.weights), count, p=law.weights)
        limit = limits_by_row(positions, law.limit, law.scale.usual_limit)
        speed = law.speeds(fitted.track(positions).outlook)
        clock = (speed[..., None] * paths.clock(ages.ravel()).reshape(-1, *ages.shape))[
            variant, position
        ]
        spread, of_pace, diffusion = (
            np.sqrt(paths.variance(own))[variant]
            for own in (wear.START_SPREAD, wear.PACE_SPREAD, wear.DIFFUSION)
        )
        start, pace = generator.standard_normal((2, count, 1))
        top = paths.level(limit)[variant, position, None]
        start = np.minimum(
            paths.when_new(limit)[wear.LEVEL][variant, position, None] + spread * start, top - 1e-3
        )
        passed = np.diff(clock, prepend=0)
        wander = (diffusion * np.sqrt(passed) * generator.standard_normal(passed.shape)).cumsum(
            axis=1
        )
        levels = start + np.exp(paths.of(wear.PACE)[variant] + of_pace * pace) * clock + wander
        # A Brownian bridge may touch the limit between two steps.
        before, after = (top - levels)[:, :-1], (top - levels)[:, 1:]
        touches = (
            2 * before * after
            <= generator.exponential(size=after.shape) * diffusion**2 * passed[:, 1:]
        )
        touches[:, -1] = True
        step, life = touches.argmax(axis=1), np.arange(count)
        share = before[life, step] / (before[life, step] + np.abs(after[life, step]))
        end = ages[position, step] + share * np.diff(ages)[position, step]
        return cls(model, positions, position, variant, ages, levels, end)

    def read_every(self, interval: float, most_rows: int) -> Fleet:
        """As a fleet of failures, with a reading at the end of each row but the last."""
        counts = np.ceil(self.end / interval).astype(int)
        lives = max(int(np.searchsorted(counts.cumsum(), most_rows)), 200)
        if counts[:lives].sum() > _MOST_ROWS:
            raise SurvnetError(
                f"An interval of {interval:g} is too short for lives of about "
                f"{np.median(self.end):.2g}. Give a longer one."
            )
        life, number = repeat_counting(counts[:lives])
        stop = np.minimum((number + 1) * interval, self.end[life])
        ages = self.ages[self.position[life], -1]
        place = np.minimum((stop / ages) ** (1 / 1.5) * _STEPS, _STEPS - 1e-9)
        step = place.astype(int)
        low, high = self.levels[life, step], self.levels[life, step + 1]
        level = low + (high - low) * (place - step)
        law = self.model.law_
        values = np.empty(len(life))
        luck = np.random.default_rng(0).standard_normal(len(life))
        for variant in np.unique(self.variant[life]):
            rows = self.variant[life] == variant
            paths = wear.Paths(law.scale, law.family[[variant]], law.points[[variant]])
            noise = np.sqrt(paths.noise_variance(paths.reading(level[None, rows])[0]))
            values[rows] = paths.reading(level[rows] + noise * luck[rows])[0]
        failed = number == counts[life] - 1
        covariates = {
            name: own[self.position[life]] for name, own in self.positions.covariates.items()
        }
        covariates[law.reading] = np.where(failed, np.nan, values)
        columns = replace(self.positions.columns, logs=None, start=None)
        return Fleet(
            columns,
            np.arange(life.max() + 1),
            life,
            number * interval,
            stop,
            failed,
            np.ones(len(life)),
            covariates,
            known_at_start=False,
        )
