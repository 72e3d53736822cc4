"""A fleet under minimal repair: trend, the choice of model, spares and overhauls."""

from contextlib import suppress
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from annotated_types import MinLen

from survnet.datasets.processes import simulate_repairable
from survnet.errors import SurvnetError
from survnet.experiments.evidence import if_possible
from survnet.experiments.fleet_data import TableData
from survnet.experiments.result import Result
from survnet.experiments.schema import StudyConfig
from survnet.fleet.table.fleet import Fleet
from survnet.models.finished_fits import FinishedFits
from survnet.notices import quietly
from survnet.repairable.base import ProcessModel, report_boundaries
from survnet.repairable.intensities import IntensityName
from survnet.repairable.mixed import MixedNHPP
from survnet.repairable.nhpp import NHPP
from survnet.repairable.selection import fit_candidates
from survnet.repairable.trend import ALL, mean_cumulative, trend_tests
from survnet.settings import Count, OpenProbability, Positive
from survnet.tables.cells.columns import name_key
from survnet.tables.formats.tables import read_table

_LHD = {"unit": "machine", "time": "cumulative_time_h", "all_failed": True}
_LISTED = 25
_DRAWN = 6


class Systems(TableData):
    covariates: list[str] | None = []
    systems: Count = 40

    def load(self, seed: int, time_unit: str) -> Fleet:
        if not self.files:
            return simulate_repairable(self.systems, seed)
        if (
            self.path
            and self.time is None
            and str(_LHD["time"]) in map(name_key, read_table(self.path, **self.reading).columns)
        ):
            return self.model_copy(update=_LHD).read(time_unit)
        return self.read(time_unit)


class Config(StudyConfig):
    data: Systems = Systems()
    intensities: Annotated[list[IntensityName], MinLen(1)] = ["power-law", "log-linear"]
    method: Literal["likelihood", "least-squares"] = "likelihood"
    horizon: Positive | None = None
    confidence: OpenProbability = 0.9
    overhaul_cost: Positive = 10.0
    repair_cost: Positive = 1.0


def _ageing_shows(fleet: Fleet) -> bool:
    """Whether a rising rate beats a constant one, in the whole fleet or clearly in some system."""
    with quietly():
        try:
            tests = trend_tests(fleet)
        except SurvnetError:
            return False
    rising = tests["laplace"] > 0
    level = np.where(tests.index == ALL, 0.05, 0.05 / len(tests))
    return bool((rising & (tests["laplace_p"] < level)).any())


def _add_plan(result: Result, model: ProcessModel, fleet: Fleet, config: Config) -> None:
    horizon = config.horizon or float(f"{fleet.stop.max() / 10:.0e}")
    ageing = _ageing_shows(fleet)
    if fleet.columns.logs:  # its earlier lives have had their overhauls
        fleet = fleet.take(~fleet.retired[fleet.codes])
    spares = model.spares(fleet, horizon, confidence=config.confidence)
    total = model.spares(fleet, horizon, confidence=config.confidence, total=True).iloc[0]
    costs = {"overhaul_cost": config.overhaul_cost, "repair_cost": config.repair_cost}
    overhauls = model.overhaul(fleet, **costs).drop(columns=["unit", "age"])
    if not ageing:
        overhauls = overhauls.assign(
            advice="never", overhaul_age=np.inf, cost_rate=np.nan, extrapolated=False
        )
    plan = pd.concat([spares, overhauls], axis=1)
    result.actions = plan.iloc[np.lexsort((-plan["expected"], plan["advice"] != "now"))]
    title = f"Failures in the next {horizon:g} {result.time_unit}, and when to overhaul"
    result.add("actions", title, result.actions.head(_LISTED).reset_index(drop=True))
    advice = plan["advice"].value_counts().reindex(["now", "later", "never"], fill_value=0)
    result.findings += [
        f"Expect {total['expected']:.1f} failures in the next {horizon:g} {result.time_unit} "
        f"({config.confidence:.0%} interval {total['low']:.0f} to {total['high']:.0f}).",
        f"Overhaul {advice['now']} system(s) now, {advice['later']} later and {advice['never']} "
        f"never, at {config.overhaul_cost / config.repair_cost:g} repairs' cost for an overhaul.",
    ]
    if not ageing:
        result.findings.append(
            "The records do not show that failures come faster with age, so no overhaul is advised."
        )


def _add_errors(
    result: Result, table: pd.DataFrame, models: list[ProcessModel], fleet: Fleet
) -> None:
    """Table 3 of Mun et al.: each system fitted alone, beside the best mixed model of each form."""
    columns = {}
    for intensity, group in table.groupby("intensity", sort=False):
        mixed = models[group["aic"].idxmin()]
        fits: dict[str, ProcessModel] = {f"{intensity}, alone": NHPP(intensity, per_system=True)}
        if intensity == "power-law" and getattr(mixed, "method", "") == "least-squares":
            fits["power-law, log counts"] = MixedNHPP(linear=True, method="log-counts")
        for name, model in fits.items():
            with suppress(SurvnetError), quietly():  # such as a system with one failure
                columns[name] = model.fit(fleet).mean_squared_errors(fleet)
        columns[f"{intensity}, fleet"] = mixed.mean_squared_errors(fleet)
    errors = pd.DataFrame(columns)
    failures = pd.Series(np.bincount(fleet.codes, fleet.event), fleet.units)[errors.index]
    errors.loc[ALL] = failures @ errors / failures.sum()
    result.add("errors", "Mean squared error of each system's cumulative failures", errors)


def run(config: Config, finished: FinishedFits) -> Result:
    fleet = config.data.load(config.seed, config.time_unit)
    result = Result(
        f"{config.data.files or 'Simulated repairable systems'} ({fleet.describe()})",
        config.time_unit,
    )
    result.note_data(fleet)
    if reason := fleet.why_no_ages:
        result.findings.append(reason)
        return result
    table, models = fit_candidates(fleet, config.intensities, config.method)
    chosen = table.loc[table["aic"].idxmin()]
    model = result.models["repairable"] = models[chosen.name]
    report_boundaries(model.boundary_)
    _add_plan(result, model, fleet, config)
    result.findings.append(
        f"Lowest AIC: the {chosen['intensity']} intensity, with random effects: {chosen['random']}."
    )
    result.add("selection", "Candidates", table)
    result.add("parameters", "The chosen model", model.summary().rename_axis("parameter"))
    with if_possible("Trend tests"):
        tests = trend_tests(fleet)
        result.add(
            "trend", "Trend tests", pd.concat([tests.drop(ALL).head(_DRAWN), tests.loc[[ALL]]])
        )
    result.add("mean_cumulative", "Mean cumulative failures", mean_cumulative(fleet), shown=False)
    residuals = model.residuals(fleet)
    errors = model.mean_squared_errors(fleet)
    result.facts["mean_squared_error"] = errors.mean()
    drawn = residuals[residuals["unit"].isin(errors.index[:_DRAWN])].head(3000)
    result.add("system_curves", "Failures of single systems", drawn, shown=False)
    shares = (np.arange(min(len(residuals), 200)) + 0.5) / min(len(residuals), 200)
    points = {"predicted": -np.expm1(-residuals["residual"].quantile(shares)), "observed": shares}
    result.add("probability", "Residuals", pd.DataFrame(points).reset_index(drop=True), shown=False)
    pairs = residuals[["residual"]].assign(before=residuals.groupby("unit")["residual"].shift())
    result.add("residuals", "Residuals' spread and order", pairs.head(3000), shown=False)
    if fleet.n_units <= _LISTED:
        _add_errors(result, table, models, fleet)
    return result
