"""The contract that every lifetime model keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survnet import storage
from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.features.pipeline import Pipeline, learn_pipeline
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.fleet.table.sampling import as_sampled
from survnet.fleet.table.time_units import time_unit_of
from survnet.hazard.unknown_ages import as_evidence
from survnet.models.contract.estimator import Estimator
from survnet.models.contract.fitted import Fitted, Law, strata_levels
from survnet.models.contract.forecast import forecast_ahead, forecast_table
from survnet.models.contract.future_conditions import follow_plan
from survnet.models.contract.incidence import chances_within
from survnet.models.contract.likelihood import log_likelihood
from survnet.models.contract.likely_ages import at_likely_ages
from survnet.models.contract.new_units import (
    Conditions,
    Limits,
    b_life_table,
    checked_ages,
    curve_table,
)
from survnet.models.contract.pairs import Pairs
from survnet.models.contract.reference import Reference
from survnet.models.contract.refits import refit_limits
from survnet.models.contract.static_rows import scored_fleet, training_fleet, units_of
from survnet.runtime.files import PathLike
from survnet.settings import check_settings, positive
from survnet.version import __version__

Learnt = tuple[Pipeline, Law, dict[str, Any]]


class NotFittedError(SurvnetError, AttributeError):
    """Also an AttributeError, so that `hasattr(model, "coef_")` answers."""


def refuse_strata(fleet: Fleet, who: str) -> None:
    if fleet.strata is not None:
        raise SurvnetError(
            f"{who} has no baseline per stratum. Make {fleet.columns.strata!r} a covariate of a "
            "regression, or fit each stratum alone."
        )


@dataclass(eq=False)
class Model(Estimator):
    """What every model does. A subclass is a dataclass whose fields are its settings.

    It supplies `kind`, `learn` and `summary`, and gets forecasts, curves, files and advice from
    those. docs/extending.md has an example.
    """

    kind: ClassVar[str]
    """Its name in configs and files."""
    needs_failures: ClassVar[bool] = True
    needs_ages: ClassVar[bool] = True
    """Whether it must do without the lives whose age is not known."""
    follows_age: ClassVar[bool] = True
    """Whether its hazard changes with age, which mere counts of failures cannot show."""
    takes_intervals: ClassVar[bool] = False
    uses_torch: ClassVar[bool] = False
    is_of_parts: ClassVar[bool] = False
    """Whether each component is fitted alone."""
    weighs_counts: ClassVar[bool] = False
    """Whether a row that counts units fits as they would. If not, it is expanded first."""

    weighs_samples: ClassVar[bool] = False
    """Whether it allows for sampling weights. If not, they are scaled down to the sample first."""

    def learn(self, fleet: Fleet) -> Learnt:
        """Fit to a checked fleet.

        Returns:
            The pipeline from `scaled_inputs`, the `Law`, and a dict of numbers and arrays that
            becomes `fitted_.statistics`.
        """
        raise NotImplementedError

    @staticmethod
    def scaled_inputs(fleet: Fleet, *, covariates: bool = True) -> tuple[Pipeline, Floats]:
        """Encode, fill and standardise the covariates, or take none.

        Returns:
            The pipeline, which does the same to new data, and the inputs as (rows, inputs).
        """
        if not covariates:
            return Pipeline(), np.zeros((len(fleet), 0))
        pipeline, columns = learn_pipeline(fleet)
        return pipeline, pipeline.scaling.matrix(columns, len(fleet))

    def summary(self) -> pd.DataFrame:
        """The fitted parameters as a table."""
        raise NotImplementedError

    def fit(self, fleet: Any, y: Any = None) -> Self:
        """Learn from a `Fleet`; or from covariates `X` and a structured `y` of event and time.

        Returns:
            The model.
        """
        if y is not None:
            fleet, columns = training_fleet(fleet, y)
            self.fit(fleet).fitted_.statistics["columns"] = columns
            return self
        check_settings(self)
        require_fleet(fleet)
        if reason := (fleet.why_no_ages if self.follows_age else fleet.why_no_rates):
            raise SurvnetError(reason)
        if self.needs_failures and not fleet.event.any():
            where = fleet.columns.event
            raise SurvnetError(
                f"Column {where!r} marks no failures in {fleet.n_units} units, and a fit needs at "
                "least one. Check its codes, or use a Bayesian model."
                if where
                else "The fleet has no failures. Name its status column with event (--event), or "
                "say all_failed (--all-failed)."
            )
        if not self.takes_intervals:
            require_exact_failures(fleet, type(self).__name__, counts_suffice=not self.follows_age)
        evidence = as_evidence(fleet) if self.needs_ages and not self.is_of_parts else fleet
        rows = evidence if self.weighs_counts else evidence.expanded()
        self.keep_learnt(evidence, self.learn(rows if self.weighs_samples else as_sampled(rows)))
        self.set_fitted(replace(self.fitted_, counts=fleet.counts()))
        self._training: Fleet | None = evidence
        return self

    def keep_learnt(self, fleet: Fleet, learnt: Learnt) -> None:
        pipeline, law, statistics = learnt
        strata = strata_levels(fleet)[0]
        oldest = float(fleet.stop.max())
        fitted = Fitted(pipeline, law, fleet.columns, strata, oldest, fleet.counts(), statistics)
        reference = Reference.learn(fleet, pipeline)
        self.set_fitted(replace(fitted, time_unit=time_unit_of(fleet), reference=reference))

    def set_fitted(self, fitted: Fitted) -> None:
        self._result = fitted

    @property
    def fitted_(self) -> Fitted:
        """All that the fit has learnt."""
        if "_result" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted. Call fit first.")
        return self._result

    def stored_settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def fresh_copy(self) -> Self:
        """An unfitted copy for a fold or a refit, which shares nothing that a fit would change."""
        return replace(self)

    def shallow_copy(self) -> Self:
        """It shares the fit, and can adopt a policy of its own."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    @property
    def is_described_by_settings(self) -> bool:
        """Whether equal stored settings give equal fits, so that a finished fit can be reused."""
        return type(self).__module__.startswith("survnet.")

    def score(self, fleet: Any, y: Any = None) -> float:
        """How well the model foretells a `Fleet`, or `X` and `y`. Higher is better.

        Returns:
            For a fleet, the log likelihood per unit, on a scale that all models share. For `X` and
            `y`, Harrell's concordance of `predict`.
        """
        if y is not None:
            rows = scored_fleet(self.fitted_, fleet, y)
            return Pairs.of(rows).concordance(self.predict(fleet))
        require_fleet(fleet)
        require_exact_failures(fleet, "The score", counts_suffice=not self.follows_age)
        fleet = as_evidence(fleet)
        return log_likelihood(self.fitted_, fleet) / fleet.counts()["units"]

    def predict(self, X: Any) -> Floats:
        """Each row's risk: the higher, the shorter its life. For a Cox model, the log-risk."""
        fitted = self.fitted_
        return fitted.law.rank(fitted.track(units_of(fitted, X)).outlook, fitted.oldest)

    def predict_survival_function(self, X: Any, times: ArrayLike) -> Floats:
        """The reliability of a new unit under each row's conditions.

        Returns:
            (rows, times), with NaN where the model cannot tell. `curve` gives limits too.
        """
        fitted, ages = self.fitted_, checked_ages(times)
        new = units_of(fitted, X)
        survival = fitted.law.from_new(fitted.track(new).outlook, ages)
        np.exp(np.negative(survival, out=survival), out=survival)
        strata = fitted.strata_of(new)
        for stratum, row in zip(*np.unique(strata, return_index=True), strict=True):
            unknown = ages > self.known_until(new.take(np.array([row])))
            survival[np.ix_(strata == stratum, unknown)] = np.nan
        return survival

    def reliability(self, fleet: Fleet) -> pd.DataFrame:
        """Per row, the probability of no failure since the unit's entry or its last repair.

        Returns:
            `unit`, `time`, `cumulative_hazard` and `reliability`; for Cox models also `log_risk`.
        """
        require_fleet(fleet)
        track = self.fitted_.track(fleet)
        return pd.DataFrame(
            {
                "unit": fleet.units[fleet.codes],
                "time": fleet.as_shown(fleet.stop),
                "cumulative_hazard": track.cumulative,
                "reliability": np.exp(-track.cumulative),
                **self.fitted_.law.details(track.context, fleet, track.cumulative),
            }
        )

    def expected_failures(self, fleet: Fleet) -> float:
        """How many failures the model expects over the fleet's time at risk."""
        require_fleet(fleet)
        return float(fleet.weight @ self.fitted_.track(fleet).hazard)

    def forecast(
        self,
        fleet: Fleet,
        horizon: float,
        *,
        cap: float | None = None,
        plan: pd.DataFrame | None = None,
        hold: bool = False,
    ) -> pd.DataFrame:
        """Per unit, the chance of failing within `horizon`, and the time left from its last row.

        Args:
            fleet: The units' rows so far.
            horizon: How far ahead `failure_probability` looks.
            cap: Count no time left beyond this.
            plan: Future conditions. Column `after` is the time from now at which a row's values
                begin; the others are covariates, and optionally `unit`. The rest is held.
            hold: Take the last readings to last. By default a Cox model lets its risk move as it
                did in training.

        Returns:
            Per unit: its `age`, the `failure_probability`, the `mean_life`, `life_q05`,
            `life_median` and `life_q95` of its time left, and whether that is `extrapolated`.

        >>> import survnet
        >>> train, test = survnet.datasets.simulate_fleet(100).split(test_size=0.3)
        >>> len(survnet.WeibullPH().fit(train).forecast(test, horizon=500))
        30
        """
        require_fleet(fleet)
        fitted = self.fitted_
        fleet = at_likely_ages(fitted, fitted.seen(fleet), positive("horizon", horizon))
        track = fitted.track(fleet)
        age = fleet.stop[fleet.last]
        outlook = track.outlook[fleet.last]
        asked: dict[str, Any] = {"units": fleet.units, "age": age, "horizon": horizon, "cap": cap}
        if plan is None:
            outside = track.outside_training
            table = forecast_ahead(fitted, outlook, outside_training=outside, hold=hold, **asked)
            return table.assign(age=fleet.as_shown(age))
        path = follow_plan(fitted, fleet, track, plan)
        table = forecast_table(
            path,
            oldest=fitted.oldest,
            outside_training=path.outside_training,
            kinks=path.begins,
            **asked,
        )
        if modes := path.by_mode():
            table = table.assign(**chances_within(fitted.law, path, modes, age, horizon))
        return table.assign(age=fleet.as_shown(age))

    def curve(
        self, times: ArrayLike, conditions: Conditions = None, confidence: float = 0.9
    ) -> pd.DataFrame:
        """A new unit's reliability at these ages, from 0 on.

        Args:
            times: The ages.
            conditions: Steady values of the covariates, and the stratum if there are strata. A
                table gives a curve for each of its rows. Default: the usual values.
            confidence: Of the limits, which say how well the curve is known, not how lives spread.

        Returns:
            `time`, `reliability`, and its limits `low` and `high`.

        >>> import survnet
        >>> model = survnet.Weibull().fit(survnet.datasets.simulate_fleet(100))
        >>> model.curve([model.scale_])["reliability"].round(3).tolist()
        [0.368]
        """
        return curve_table(self, times, conditions, confidence)

    def b_life(
        self,
        conditions: Conditions = None,
        shares: Sequence[float] = (0.01, 0.1, 0.5),
        confidence: float = 0.9,
    ) -> pd.DataFrame:
        """The ages by which these `shares` of new units fail, at steady `conditions`.

        Returns:
            Per condition and `share`: the age, as `median` and `mean` of what is known of it; its
            95% limits `q025` and `q975`; and `low` and `high` at the `confidence`.
        """
        return b_life_table(self, conditions, shares, confidence)

    def curve_limits(self, new: Fleet, confidence: float) -> Limits:
        """On the reliability of the one unit of `new`. By default from refits over the units."""

        def refit(half: Fleet) -> Fitted:
            return self.fresh_copy().fit(half).fitted_

        return refit_limits(self.fitted_, getattr(self, "_training", None), refit, new, confidence)

    def known_until(self, new: Fleet) -> float:
        """The age beyond which the model says nothing of that unit's curve."""
        return np.inf

    def __getstate__(self) -> dict[str, Any]:
        """A worker sends back the model, and not the fleet that it was given."""
        return {key: value for key, value in vars(self).items() if key != "_training"}

    def save(self, path: PathLike) -> None:
        """Write the model to one file, which `survnet.load` opens."""
        storage.write(path, self.kind, self.stored_content())

    def stored_content(self) -> dict[str, Any]:
        if self.fitted_.law.__class__ not in storage.TAGS:
            name = type(self.fitted_.law).__name__
            raise SurvnetError(f"{name} cannot be saved yet. Mark it with @survnet.register.")
        return {
            "written_by": __version__,
            "settings": self.stored_settings(),
            "fitted": self.fitted_,
        }
