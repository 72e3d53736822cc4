"""Competing failure modes: a hazard for each, and their sum."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError, listing
from survnet.features.encoding import State
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.life import HazardAhead
from survnet.models.composite.copies import Composite, as_spec, shared_pipeline
from survnet.models.contract.fitted import Fitted, Law
from survnet.models.contract.model import Learnt
from survnet.notices import remark
from survnet.settings import Count
from survnet.storage import stored

OTHER = "other"


def state_of_mode(state: State, mode: str) -> State:
    suffix = f" [{mode}]"
    return {
        key.removesuffix(suffix): values for key, values in state.items() if key.endswith(suffix)
    }


@stored("competing-modes")
@dataclass(frozen=True)
class CompetingModes(Law):
    """A context is those of the modes, side by side."""

    reads_age: ClassVar[bool] = True

    fits: dict[str, Fitted]
    pooled: tuple[str, ...]
    """The modes that make up "other"."""
    widths: tuple[int, ...]
    whole: Law | None = None
    """Product-limit steps are chances, which add up over tied modes where hazards would not."""

    @property
    def parts(self) -> dict[str, Fitted]:
        return self.fits

    @property
    def takes_plans(self) -> bool:  # type: ignore[override]
        return all(fit.law.takes_plans and not fit.pipeline.lag for fit in self.fits.values())

    @property
    def is_product_limit(self) -> bool:
        return self.whole is not None

    @property
    def jump_ages(self) -> Floats:
        return np.unique(np.concatenate([fit.law.jump_ages for fit in self.fits.values()]))

    def modes(self, context: Floats) -> dict[str, tuple[Law, Floats]]:
        parts = np.split(context, np.cumsum(self.widths)[:-1], axis=1)
        return {
            mode: (fit.law, mode_context)
            for (mode, fit), mode_context in zip(self.fits.items(), parts, strict=True)
        }

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return np.zeros((len(inputs), sum(self.widths)))

    def _as_seen_by(self, mode: str, fleet: Fleet) -> Fleet:
        """A law that learns from a unit's failures must see those of its own mode alone."""
        if fleet.mode is None or type(self.fits[mode].law).follow is Law.follow:
            return fleet
        counted = self.pooled if mode == OTHER and self.pooled else [mode]
        return replace(fleet, event=fleet.event & np.asarray(fleet.mode.isin(counted)))

    def follow(self, fleet: Fleet, before: State) -> tuple[Floats, Floats, State]:
        tracks = {
            mode: fit.track(self._as_seen_by(mode, fleet), state_of_mode(before, mode))
            for mode, fit in self.fits.items()
        }
        after = {
            f"{key} [{mode}]": values
            for mode, track in tracks.items()
            for key, values in track.after.items()
        }
        context = np.hstack([track.context for track in tracks.values()])
        return context, np.hstack([track.outlook for track in tracks.values()]), after

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        if self.whole is not None:
            return self.whole.hazard(context[:, : self.widths[0]], start, stop)
        return np.sum(
            [
                law.hazard(mode_context, start, stop)
                for law, mode_context in self.modes(context).values()
            ],
            axis=0,
        )

    def ahead(self, outlook: Floats, age: Floats) -> HazardAhead:
        if self.whole is not None:
            return self.held(outlook, age)
        hazards = self.by_mode(outlook, age).values()
        return lambda ahead: np.sum([hazard(ahead) for hazard in hazards], axis=0)


def mode_counts(fleet: Fleet) -> pd.Series:
    if fleet.mode is None:
        return pd.Series(dtype=float)
    return pd.Series(fleet.weight[fleet.event]).groupby(np.asarray(fleet.mode[fleet.event])).sum()


def modes_to_pool(counts: pd.Series, fewest: int) -> list[str]:
    """Those with few failures, and the next rarest ones until they have enough together."""
    counts = counts.sort_values(kind="stable")
    rare = int((counts < fewest).sum())
    if not rare or len(counts) == 1:
        return []
    enough = int(np.searchsorted(counts.cumsum().to_numpy(), fewest)) + 1
    return list(
        dict.fromkeys([*counts.index[: max(rare, enough)], *counts.index.intersection([OTHER])])
    )


@dataclass(eq=False)
class ByMode(Composite):
    """A copy of `model` for each failure mode, to which the other modes are censoring.

    The risk is that of all modes together. `forecast` and `curve` gain `probability_MODE`, the
    chance of failing in that mode first, and `forecast` gains `likeliest_mode`.

    Args:
        model: Any model. In a config, its `kind` and settings.
        fewest: Modes with fewer failures than this are pooled as "other".

    >>> import pandas as pd, survnet
    >>> lives = pd.DataFrame({"days": [1, 2, 3, 4], "cause": ["seal", "shaft", "seal", "seal"]})
    >>> fleet = survnet.Fleet.from_frame(lives, time="days", mode="cause", all_failed=True)
    >>> ByMode(survnet.KaplanMeier(), fewest=1).fit(fleet).curve([3])["probability_seal"].tolist()
    [0.5]
    """

    kind: ClassVar[str] = "by-mode"
    part_name: ClassVar[str] = "mode"

    fewest: Count = 5

    def learn(self, fleet: Fleet) -> Learnt:
        if fleet.mode is None:
            raise SurvnetError(
                "ByMode needs each failure's mode. Name its column with mode (--mode)."
            )
        counts = mode_counts(fleet)
        pooled = modes_to_pool(counts, self.fewest)
        groups = {mode: [mode] for mode in counts.index if mode not in pooled}
        if pooled:
            groups[OTHER] = pooled
            remark(
                "modes pooled",
                f"The modes {listing(pooled)} have too few failures, and are pooled as {OTHER!r}.",
            )
        models = {
            mode: self._fit_copy(mode, fleet.of_modes(group)) for mode, group in groups.items()
        }
        fits = {mode: model.fitted_ for mode, model in models.items()}
        one_row = fleet.take(np.zeros(1, int))
        widths = tuple(fit.track(one_row).context.shape[1] for fit in fits.values())
        whole = None
        if all(fit.law.is_product_limit for fit in fits.values()):
            whole = self.model.fresh_copy().fit(fleet).fitted_.law
        statistics = {
            "specs": {mode: as_spec(model) for mode, model in models.items()},
            "failures": {mode: float(counts[group].sum()) for mode, group in groups.items()},
        }
        law = CompetingModes(fits, tuple(pooled), widths, whole)
        return shared_pipeline(list(fits.values())), law, statistics
