"""A unit fails when a reading reaches its limit."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd

from survnet.arrays import Floats, chunks
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet, require_fleet
from survnet.fleet.table.wear_readings import stated_limit, with_crossings
from survnet.hazard import wear_paths as wear
from survnet.hazard.unknown_ages import has_unknown_age
from survnet.models.contract.forecast import QUANTILES
from survnet.models.contract.model import Learnt, Model, refuse_strata
from survnet.models.contract.new_units import Limits
from survnet.models.cox.linear import Z_95
from survnet.models.wear.evidence import Evidence
from survnet.models.wear.law import WearLaw
from survnet.models.wear.peaks import draws_of, peaks_of, variants_of, weights_of
from survnet.notices import doubt
from survnet.settings import Finite
from survnet.tables.cells.columns import match_name

# Of the oldest age on record.
FAR = 2.0
_NO_TIME = 1e-8
_DRAWS = 400
_NO_TREND = 0.025
_UNITS_AT_ONCE = 8192


@dataclass(eq=False)
class Degradation(Model):
    """Wear to a limit. It learns from readings, and needs no failures.

    Each unit has its own start and pace, learnt from the fleet and from its own readings. The data
    choose how the path bends, and how much of the scatter is the gauge's. Other covariates
    change the pace.

    Args:
        reading: The column of wear, which may rise or fall.
        limit: The reading at which a unit has failed, or the column that has each unit's.

    >>> import survnet
    >>> walls = pd.DataFrame({"pipe": [1, 1, 1, 2, 2, 2], "years": [1, 2, 3] * 2})
    >>> walls["mm"] = [9.5, 9.0, 8.5, 9.7, 9.3, 8.9]
    >>> fleet = survnet.Fleet.from_frame(walls, unit="pipe", time="years")
    >>> Degradation("mm", limit=8).fit(fleet).forecast(fleet, 1)["life_median"].round().tolist()
    [1.0, 2.0]
    """

    kind: ClassVar[str] = "degradation"
    needs_failures: ClassVar[bool] = False
    needs_ages: ClassVar[bool] = False

    reading: str
    limit: Finite | str

    def _named(self, fleet: Fleet) -> tuple[str, float | str]:
        known = list(fleet.covariates)
        limit = (
            match_name(self.limit, known, "covariate")
            if isinstance(self.limit, str)
            else self.limit
        )
        return match_name(self.reading, known, "covariate"), limit

    def _has_trend(self, evidence: Evidence) -> bool:
        chance = evidence.chance_of_no_rise()
        moves, away = ("rise", "fall") if evidence.scale.travel > 0 else ("fall", "rise")
        if chance > 1 - _NO_TREND / 5:
            raise SurvnetError(
                f"The limit {self.limit!r} is on the wrong side of the readings: {self.reading!r} "
                f"would have to {moves} to reach it, but its readings {away}. Check the limit and "
                "its unit."
            )
        if chance > _NO_TREND:
            doubt(
                "no trend",
                f"The readings of {self.reading!r} show no trend towards the limit, so they cannot "
                "tell when it will be reached. Only the earliest dates mean anything.",
            )
        return chance <= _NO_TREND

    def learn(self, fleet: Fleet) -> Learnt:
        refuse_strata(fleet, "Degradation")
        reading, limit = self._named(fleet)
        others = {
            name: own for name, own in fleet.covariates.items() if name not in (reading, limit)
        }
        pipeline, inputs = self.scaled_inputs(
            replace(fleet, covariates=others), covariates=bool(others)
        )
        evidence = Evidence.of(fleet, reading, limit, inputs)
        statistics: dict[str, Any] = {
            "has_trend": self._has_trend(evidence),
            "reading_step": evidence.reading_step,
        }
        statistics["ages_are_known"] = bool(has_unknown_age(fleet).mean() < 0.5)
        evidence = evidence.with_nominal_start()
        statistics["peaks"] = tuple(
            peaks := peaks_of(evidence, ages_are_known=statistics["ages_are_known"])
        )
        law = WearLaw(reading, limit, evidence.scale, evidence.renewal_jump, *variants_of(peaks))
        return pipeline, law, statistics

    def fit(self, fleet: Any, y: Any = None) -> Self:
        """Learn from the readings of `fleet`, and return the model."""
        super().fit(fleet, y)
        law, ages = self.law_, np.array([0, FAR * self.fitted_.oldest])
        usual = law.context(
            np.zeros((1, law.points.shape[1] - wear.COEFFICIENTS)), np.zeros(1, int), ages[:1]
        )
        if self.fitted_.statistics["has_trend"] and law.hazard(usual, ages[:1], ages[1:])[
            0
        ] < np.log(2):
            doubt(
                "far extrapolation",
                f"Most units reach the limit at over {FAR:g} times the oldest age on record. Their "
                "dates extrapolate far, and hold only if the wear goes on as it began.",
            )
        return self

    @property
    def law_(self) -> WearLaw:
        return cast(WearLaw, self.fitted_.law)

    @property
    def shapes_(self) -> dict[str, float]:
        """How far the readings support each shape of path, the likeliest first."""
        peaks = list(self.fitted_.statistics["peaks"])
        return {
            wear.FAMILIES[peak.family]: float(own)
            for peak, own in zip(peaks, weights_of(peaks), strict=True)
        }

    def with_crossings(self, fleet: Fleet) -> Fleet:
        """The fleet, with a failure wherever its readings first reach the limit."""
        require_fleet(fleet)
        return with_crossings(fleet, *self._named(fleet))

    def score(self, fleet: Any, y: Any = None) -> float:
        """The log likelihood per unit of the failures, with the crossings of the limit."""
        return super().score(self.with_crossings(fleet) if y is None else fleet, y)

    def expected_failures(self, fleet: Fleet) -> float:
        """How many crossings the model expects, over the time up to each."""
        return super().expected_failures(self.with_crossings(fleet))

    def forecast(
        self,
        fleet: Fleet,
        horizon: float,
        *,
        cap: float | None = None,
        plan: pd.DataFrame | None = None,
        hold: bool = False,
    ) -> pd.DataFrame:
        """As for every model. A unit that will be far older than any seen is `extrapolated`."""
        require_fleet(fleet)
        tables = []
        for units in chunks(fleet.n_units, _UNITS_AT_ONCE):
            some = fleet.take(np.arange(fleet.first[units][0], fleet.last[units][-1] + 1))
            tables.append(super().forecast(some, horizon, cap=cap, plan=plan, hold=hold))
        table = pd.concat(tables, ignore_index=True)
        times = ["mean_life", *QUANTILES]
        table[times] = table[times].mask(table[times] < _NO_TIME * self.fitted_.oldest, 0.0)
        table["extrapolated"] |= table["age"] + table["life_median"] > FAR * self.fitted_.oldest
        return table

    def curve_limits(self, new: Fleet, confidence: float) -> Limits:
        family, points = draws_of(list(self.fitted_.statistics["peaks"]), _DRAWS)
        law = replace(self.law_, family=family, points=points, weights=np.full(_DRAWS, 1 / _DRAWS))
        outlook = replace(self.fitted_, law=law).track(new).outlook

        def limits(ages: Floats) -> Floats:
            logs = law.log_survivals(outlook.repeat(len(ages) + 1, axis=0), np.append(0, ages))
            drawn = np.exp(np.minimum(logs[:, 1:] - logs[:, :1], 0))
            return np.quantile(drawn, [0.5 - confidence / 2, 0.5 + confidence / 2], axis=0)

        return limits

    def summary(self) -> pd.DataFrame:
        """Of the likeliest shape, in the reading's unit, with 95% limits.

        The `pace` is the median unit's mean change per unit of time up to the oldest age, and
        `pace_spread` the deviation of its logarithm. The `diffusion` is that over the same time.
        A covariate has its effect on the logarithm of the pace.
        """
        peak, scale = self.fitted_.statistics["peaks"][0], self.law_.scale
        error = np.sqrt(np.diag(peak.covariance))
        values = np.array([peak.point, peak.point - Z_95 * error, peak.point + Z_95 * error]).T
        paths = wear.Paths(scale, np.array([peak.family]), peak.point[None])
        sizes, travel = np.exp(values[: wear.BEND].clip(-300, 300)), abs(scale.travel)
        start = paths.reading(values[wear.START][None])[0]
        end = paths.reading(peak.point[wear.START] + sizes[wear.PACE][None])[0]
        rows = {
            "start": start,
            "start_spread": sizes[wear.START_SPREAD] * travel,
            "pace": (end - start[0]) / scale.oldest,
            "pace_spread": sizes[wear.PACE_SPREAD],
            "diffusion": sizes[wear.DIFFUSION] * travel,
            "gauge_noise": sizes[wear.NOISE] * travel,
        }
        if peak.family != wear.STRAIGHT:
            bend = values[wear.BEND]
            shown = {
                wear.POWER: np.exp(bend),
                wear.EXPONENTIAL: bend / scale.oldest,
                wear.OF_READING: -bend,
            }
            rows[wear.FAMILIES[peak.family]] = shown[peak.family]
        scaling = self.fitted_.pipeline.scaling
        rows |= dict(
            zip(scaling.names, values[wear.COEFFICIENTS :] * scaling.factor[:, None], strict=True)
        )
        table = [[own[0], *np.sort(own[1:])] for own in rows.values()]
        return pd.DataFrame(table, list(rows), ["estimate", "q025", "q975"])


def wear_model(fleet: Fleet, models: Iterable[Model] | None = None) -> Degradation | None:
    """The first of `models` that is one; or without any, that of the fleet's own limit."""
    if models is not None:
        return next((model for model in models if isinstance(model, Degradation)), None)
    stated = stated_limit(fleet)
    return Degradation(*stated) if stated else None
