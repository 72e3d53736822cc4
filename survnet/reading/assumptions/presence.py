"""Whether a long silence at either end of an asset's record means that it was not there.

The gaps between an asset's entries are Weibull, at a rate of its own that is gamma over the fleet.
A silence s then has the chance S(s) if the asset was there. If it came or went at any time in a log
of length T, the chance is the integral of S up to s, over T. The shares that came and went are
fitted too, so many long silences are believed where one would be put down to luck.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.reading.event_log.events import Events

_MOST_ASSETS = 1500
_FEWEST_GAPS = 8
_NODES = (np.arange(8) + 0.5) / 8
# As counts of assets that were there and that were not. Few are expected to be absent.
_PRIOR = (2.0, 0.3)
_PRIOR_IF_UNREGISTERED = (0.3, 2.0)


@dataclass(frozen=True)
class Silences:
    """Times are shares of the log's length."""

    gaps: Floats
    owner: Ints
    """Per gap, its asset."""
    ends: Floats
    """(2, assets): the silence before the first entry, and after the last. NaN if it is settled."""
    unregistered: Flags

    @classmethod
    def of(cls, events: Events, ends: Floats, unregistered: Flags, length: float) -> Self:
        order = np.lexsort((events.day, events.asset))
        asset, gaps = events.asset[order], np.diff(events.day[order])
        within = (np.diff(asset) == 0) & (gaps > 0)
        return cls(gaps[within] / length, asset[1:][within], ends / length, unregistered)

    def usual_gaps(self) -> Floats:
        """Per asset, its mean, with the fleet's as one gap more."""
        size = self.ends.shape[1]
        totals = np.bincount(self.owner, self.gaps, size) + (
            self.gaps.mean() if len(self.gaps) else 0
        )
        return totals / (np.bincount(self.owner, minlength=size) + 1)

    def __getitem__(self, assets: Flags) -> "Silences":
        kept = assets[self.owner]
        owner = (np.cumsum(assets) - 1)[self.owner[kept]]
        return Silences(self.gaps[kept], owner, self.ends[:, assets], self.unregistered[assets])

    def _weighed(self, point: Floats) -> tuple[float, Floats]:
        """The log posterior, and per end and asset the chance of absence."""
        from scipy.special import gammaln

        shape, scale, likeness = np.exp(np.clip(point, [-2, -14, -1], [2.5, 4, 5]))
        size = self.ends.shape[1]
        counts = np.bincount(self.owner, minlength=size)
        used = likeness + np.bincount(self.owner, (self.gaps / scale) ** shape, size)
        seen = likeness + counts
        total = (
            len(self.gaps) * np.log(shape / scale) + (shape - 1) * np.log(self.gaps / scale).sum()
        )
        total += (
            gammaln(seen) - gammaln(likeness) + likeness * np.log(likeness) - seen * np.log(used)
        ).sum()

        def survival(time: Floats) -> Floats:
            return np.exp(-seen * np.log1p((time / scale) ** shape / used))

        absent = np.zeros((2, size))
        for end, silence in enumerate(np.nan_to_num(self.ends)):
            there = survival(silence) + 1e-300
            # Cubes put most of the nodes early, where the survival is.
            away = (
                silence
                * sum(3 * node**2 * survival(silence * node**3) for node in _NODES)
                / len(_NODES)
            )
            for group, prior in (
                (~self.unregistered, _PRIOR),
                (self.unregistered, _PRIOR_IF_UNREGISTERED if end else _PRIOR),
            ):
                own = group & ~np.isnan(self.ends[end])
                share = prior[1] / sum(prior)
                for _ in range(12):
                    chance = share * away[own] / (share * away[own] + (1 - share) * there[own])
                    share = (chance.sum() + prior[1]) / (own.sum() + sum(prior))
                absent[end, own] = chance
                total += np.log(share * away[own] + (1 - share) * there[own]).sum()
                total += prior[0] * np.log1p(-share) + prior[1] * np.log(share)
        return float(total), absent

    def absence(self) -> Floats:
        """(2, assets): the chances that each came late, and that it left."""
        from scipy.optimize import minimize

        size = self.ends.shape[1]
        some = self[np.arange(size) % (size // _MOST_ASSETS + 1) == 0]
        if len(some.gaps) < _FEWEST_GAPS or np.isnan(self.ends).all():
            return np.zeros((2, size))
        first = np.array([0.3, np.log(some.gaps.mean()), 2.0])
        options = {
            "fatol": 0.05,
            "xatol": 0.1,
            "initial_simplex": [first, *(first + 0.5 * np.eye(3))],
        }
        fit = minimize(
            lambda point: -some._weighed(point)[0], first, method="Nelder-Mead", options=options
        )
        return self._weighed(fit.x)[1]
