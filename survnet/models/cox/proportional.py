"""What all proportional-hazards models share: hazard = baseline(t) * exp(G(covariates))."""

from dataclasses import dataclass, replace
from typing import Any, Literal, cast

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, bounded_exp
from survnet.features.encoding import NamedColumns
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.hazard.baselines import (
    BreslowBaseline,
    WeibullBaseline,
    WeibullFit,
    fit_breslow,
    fit_weibull,
)
from survnet.hazard.dynamic import integration_constants
from survnet.hazard.ensemble import Ensemble
from survnet.hazard.life import HazardAhead
from survnet.hazard.likelihood import RiskSets
from survnet.hazard.movement import Movement, MovingHazard
from survnet.hazard.network import Network
from survnet.models.contract.fitted import Law, Rows, strata_levels
from survnet.models.contract.model import Model
from survnet.models.cox.following import follow_movement
from survnet.models.cox.movement import learn_movement
from survnet.models.cox.own_network import OwnNetwork
from survnet.notices import doubt, remark
from survnet.storage import Later, resolved, stored

Baseline = Literal["weibull", "breslow", "efron"]
AnyNetwork = Network | Ensemble | OwnNetwork
_FEWEST_FOR_A_SHAPE = 3
# Of a risk set, the mean share that Efron's correction leaves.
_HEAVY_TIES = 0.9
# In log-risk.
_FAR_ABOVE = 5.0


@stored("proportional-hazards")
@dataclass(frozen=True)
class ProportionalHazards(Law):
    """The context of a row is its log-risk G and its stratum.

    With a `movement` there follow the same with the moving inputs at their means, its level, and
    for how much longer the present reading holds.
    """

    network: AnyNetwork
    centre: float
    baseline: WeibullBaseline | BreslowBaseline
    movement: Later[Movement | None] | Movement | None = None

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return np.column_stack([self.network(inputs)[:, 0] - self.centre, strata])

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        return self.baseline.hazard(context[:, 0], context[:, 1].astype(int), start, stop)

    @property
    def jump_ages(self) -> Floats:
        if isinstance(self.baseline, BreslowBaseline):
            return np.unique(np.concatenate(self.baseline.times))
        return np.zeros(0)

    @property
    def moves(self) -> bool:
        return resolved(self.movement) is not None

    def with_trend(self, contexts: tuple[Floats, Floats], rows: Rows) -> tuple[Floats, Floats]:
        movement = resolved(self.movement)
        assert movement is not None
        strata = contexts[0][:, 1]
        if movement.moving.all() and not self.reads_age:  # every row is then alike at rest
            alike = self.context(0 * rows.inputs[0][:1], strata[:1], strata[:1])[0, 0]
            fixed = [np.column_stack([np.full(len(strata), alike), strata])] * 2
        else:
            at_rest = np.where(movement.moving, 0.0, rows.inputs[0])
            fixed = [self.context(at_rest, strata, rows.fleet.start)] * 2
            if self.reads_age:
                fixed[1] = self.context(at_rest, strata, rows.fleet.stop)
        moving = np.array([contexts[side][:, 0] - fixed[side][:, 0] for side in (0, 1)])
        levels, holds_for = follow_movement(movement, moving, rows)
        context, outlook = (
            np.column_stack([contexts[side], fixed[side], levels[side], holds_for[side]])
            for side in (0, 1)
        )
        return context, outlook

    def ahead(self, outlook: Floats, age: Floats) -> HazardAhead:
        movement = resolved(self.movement)
        if movement is None:
            return super().ahead(outlook, age)
        fixed = np.split(outlook[:, :-2], 2, axis=1)[1]
        level, holds_for = outlook[:, -2:].T

        def baseline(units: slice, start: Floats, stop: Floats) -> Floats:
            return self.hazard(fixed[units], start, stop)

        moving = MovingHazard(movement, level, age + holds_for, baseline)

        def hazard(ahead: Floats) -> Floats:
            held = np.minimum(ahead, holds_for)
            return self.hazard(outlook, age, age + held) + moving(ahead - held)

        return hazard

    def risk(self, context: Floats, age: Floats) -> Floats:
        return context[:, 0]

    @property
    def keeps_order(self) -> bool:
        return not self.reads_age

    def rank(self, context: Floats, oldest: float) -> Floats:
        return context[:, 0] if self.keeps_order else super().rank(context, oldest)

    def from_new(self, context: Floats, ages: Floats) -> Floats:
        if not self.keeps_order:
            return super().from_new(context, ages)
        strata, zero = context[:, 1].astype(int), np.zeros(len(ages))
        baselines = [
            self.baseline.hazard(zero, np.full(len(ages), own), zero, ages)
            for own in range(strata.max(initial=0) + 1)
        ]
        hazard = np.array(baselines)[strata]
        with np.errstate(over="ignore"):
            hazard *= bounded_exp(context[:, :1])
        return hazard

    def details(self, context: Floats, fleet: Fleet, cumulative: Floats) -> dict[str, Floats]:
        from_new = self.hazard(context, np.zeros(len(fleet)), fleet.stop)
        return {
            "log_risk": context[:, 0],
            "integration_constant": integration_constants(from_new, cumulative),
        }

    @property
    def weibull(self) -> WeibullBaseline:
        return self.baseline.tail if isinstance(self.baseline, BreslowBaseline) else self.baseline


def weibull_per_stratum(fleet: Fleet, log_risk: Floats, *, report: bool = True) -> list[WeibullFit]:
    levels, strata = strata_levels(fleet)
    arrays = (fleet.start, fleet.stop, fleet.event, fleet.weight, log_risk)
    fits = []
    for index, level in enumerate(levels or [""]):
        rows: Any = strata == index if levels else slice(None)
        if not fleet.event[rows].any():
            remark(
                "stratum without failures",
                f"Stratum {level!r} has no failures, so it takes the whole fleet's baseline.",
                level,
            )
            rows = slice(None)
        fits.append(fit_weibull(*(array[rows] for array in arrays)))
        if report:
            report_bound(fits[-1], level)
            _report_few_failures(fleet.weight[rows] @ fleet.event[rows], fits[-1], level)
    return fits


def _report_few_failures(failures: float, fit: WeibullFit, level: str) -> None:
    if failures < _FEWEST_FOR_A_SHAPE and not fit.at_bound:
        doubt(
            "shape unsettled",
            f"{failures:g} failure(s){f' in stratum {level!r}' if level else ''} cannot settle a "
            f"Weibull shape, so {fit.shape:.3g} is little more than a guess. Use bayes.Weibull, "
            "with a prior.",
            level,
        )


def report_bound(fit: WeibullFit, level: str) -> None:
    if fit.at_bound:
        doubt(
            "shape at its bound",
            f"The Weibull shape{f' of stratum {level!r}' if level else ''} ran to its bound, "
            f"{fit.shape:g}: there are too few distinct failure times, or a covariate "
            'stands in for age. With covariates, baseline="breslow" assumes no shape.',
            level,
        )


def as_baseline(fits: list[WeibullFit]) -> WeibullBaseline:
    return WeibullBaseline(
        np.array([fit.shape for fit in fits]), np.array([fit.log_scale for fit in fits])
    )


def _within_what_was_learnt(scores: Floats, fleet: Fleet, sets: RiskSets) -> Floats:
    """A row that is at risk at no failure time has no say in the coefficients, so nothing has held
    its score in check. Far above all the others, it alone would set the baseline."""
    row = int(np.argmax(scores))
    if sets.used[row] or scores[row] < (highest := scores[sets.used].max()) + _FAR_ABOVE:
        return scores
    doubt(
        "extreme risk",
        f"The readings of {fleet.place(row)} give a risk far above any that the fit has learnt "
        "from. The baseline takes it to be the highest of those. Check the readings.",
    )
    return np.minimum(scores, highest)


def complete_law(
    network: AnyNetwork, scores: Floats, fleet: Fleet, sets: RiskSets, baseline: Baseline
) -> ProportionalHazards:
    """Centre the scores on the time at risk, and fit a baseline under them."""
    exposure = fleet.exposure
    scores = _within_what_was_learnt(scores, fleet, sets)
    centre = float(exposure @ scores / exposure.sum())
    log_risk = scores - centre
    weibull = as_baseline(weibull_per_stratum(fleet, log_risk, report=baseline == "weibull"))
    if baseline == "weibull":
        return ProportionalHazards(network, centre, weibull)
    oldest = np.zeros(len(weibull.shape))
    np.maximum.at(oldest, strata_levels(fleet)[1], fleet.stop)
    if baseline == "efron":
        sets = sets if sets.tied else RiskSets.of(fleet, "efron")
    elif (
        sets.tied
        and np.average(sets.evaluate(log_risk).remaining) < _HEAVY_TIES
        and len(fleet) == fleet.n_units
    ):
        remark(
            "many ties",
            "Many failures are tied, and Breslow's steps then flatter reliability. "
            'Use baseline="efron".',
        )
    steps = fit_breslow(sets, log_risk, oldest, weibull, efron=baseline == "efron")
    return ProportionalHazards(network, centre, steps)


def with_movement(
    law: ProportionalHazards,
    scores: Floats,
    fleet: Fleet,
    pipeline: Pipeline,
    columns: NamedColumns,
) -> ProportionalHazards:
    """A linear fit puts it off until it is needed, since many want only the coefficients."""
    if pipeline.unit_means or len(fleet) == fleet.n_units:
        return law
    curved = law.network.is_curved

    def learn() -> Movement | None:
        return learn_movement(fleet, scores - law.centre, law, pipeline, columns, curved=curved)

    return replace(law, movement=learn() if curved else Later(learn))


def fitting_rows(fleet: Fleet, *, dynamic: bool) -> tuple[Fleet, Ints | int]:
    """The rows to fit on, and which of the fleet's they are. Static inputs need one per spell."""
    return (fleet, len(fleet)) if dynamic else fleet.spells()


@dataclass(eq=False)
class ProportionalModel(Model):
    @property
    def _law(self) -> ProportionalHazards:
        return cast(ProportionalHazards, self.fitted_.law)

    def _per_stratum(self, values: Floats) -> Any:
        strata = self.fitted_.strata
        return pd.Series(values, index=list(strata)) if strata else float(values[0])

    @property
    def shape_(self) -> Any:
        """The Weibull shape; a Series if there are strata."""
        return self._per_stratum(self._law.weibull.shape)

    @property
    def scale_(self) -> Any:
        """The Weibull scale at the training fleet's mean log-risk; a Series if there are strata."""
        return self._per_stratum(np.exp(np.minimum(self._law.weibull.log_scale, 709)))

    @property
    def partial_log_likelihood_(self) -> float:
        """On the training fleet."""
        return resolved(self.fitted_.statistics["partial_log_likelihood"])

    def partial_log_likelihood(self, fleet: Fleet) -> float:
        """The log partial likelihood of `fleet`, in its own risk sets. Higher is better."""
        require_fleet(fleet)
        require_exact_failures(fleet, "The partial likelihood")
        fleet = self.fitted_.in_pieces(fleet.expanded())
        context = self.fitted_.track(fleet).context
        ties = self.stored_settings().get("ties", "efron")
        sets = RiskSets(
            fleet.start, fleet.stop, fleet.event, fleet.weight, context[:, 1].astype(int), ties
        )
        return sets.log_likelihood(context[:, 0])
