"""The whole chain: denoise a signal, count its exceedances, forecast it, and decide."""

import dataclasses
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from annotated_types import MinLen
from pydantic import field_validator

from survnet.arrays import Floats
from survnet.bayes.weibull import PowerLawProcess
from survnet.errors import SurvnetError
from survnet.experiments.evidence import if_possible
from survnet.experiments.posteriors import add_posterior
from survnet.experiments.result import Result
from survnet.experiments.schema import StudyConfig, refuse_unknown
from survnet.experiments.signals import Limits, SignalData
from survnet.hazard.baselines import fit_weibull
from survnet.models.finished_fits import FinishedFits
from survnet.monitoring.fourier import FourierFit, fit_fourier
from survnet.monitoring.influence import InfluenceDiagram
from survnet.monitoring.limits import exceedances
from survnet.monitoring.modes import Denoised, denoise
from survnet.monitoring.network import InspectionNetwork
from survnet.notices import read_as, remark
from survnet.reading.signals import Signal
from survnet.settings import Positive

_POINTS_DRAWN = 1500


class Config(StudyConfig):
    time_unit: str = "days"
    data: SignalData = SignalData()
    limits: Limits
    period: Positive
    fourier_period: Positive | None = None
    failure_side: Literal["lower", "upper", "both"] = "both"
    network: dict[str, Any] = {}
    costs: dict[str, float]
    cases: Annotated[dict[str, Annotated[list[int | None], MinLen(1)]], MinLen(1)]

    @field_validator("network", "costs")
    @classmethod
    def _known(cls, given: dict[str, Any], about: Any) -> dict[str, Any]:
        owner = InspectionNetwork if about.field_name == "network" else InfluenceDiagram
        names = {field.name for field in dataclasses.fields(owner)}
        refuse_unknown(given, sorted(names - {"network", "periods", "lower", "upper"}))
        if owner is InfluenceDiagram and {"failure_cost", "repair_cost", "replace_cost"} - set(
            given
        ):
            raise SurvnetError("give failure_cost, repair_cost and replace_cost.")
        return given


def _add_signal(result: Result, signal: Signal, clean: Denoised, limits: Limits) -> None:
    drawn = slice(None, None, len(signal.values) // _POINTS_DRAWN + 1)
    series = {"time": signal.times, "reading": signal.values, "signal": clean.signal}
    known = limits.model_dump(exclude_none=True)
    result.add(
        "signal", signal.name, pd.DataFrame(series).assign(trend=clean.trend, **known)[drawn], False
    )
    result.add("mode_test", "Modes, and which are noise", clean.table)
    if len(clean.modes):
        names = [f"mode {mode}{', noise' * noise}" for mode, noise in clean.table["noise"].items()]
        modes = pd.DataFrame(clean.modes.T, columns=names)
        result.add("modes", "Modes", modes.assign(time=signal.times)[drawn], shown=False)
    if not clean.table["noise"].any():
        remark("no noise", "No mode is noise, so the signal is taken as it is.")
    for text in signal.irregularities():
        read_as("uneven readings", text)


def _add_exceedances(result: Result, signal: Signal, values: Floats, config: Config) -> None:
    fleet = exceedances(values, signal.times, **config.limits.model_dump())
    model = PowerLawProcess(seed=config.seed).fit(fleet)
    end = float(fleet.stop[-1])
    add_posterior(result, "exceedances", "Power-law process of the exceedances", model)
    first = model.b_life(shares=(0.05, 0.5, 0.95))
    result.add("first_failure", "Time to the first exceedance", first)
    coming = result.facts["next_period"] = model.failures_between(end, end + config.period)
    result.findings.append(
        f"The signal left its limits {fleet.n_failures} time(s). Expect {coming['mean']:.2g} "
        f"exceedances in the next {config.period:g} {config.time_unit} (95% interval "
        f"{coming['count_q025']:.0f} to {coming['count_q975']:.0f})."
    )


def _estimated(
    signal: Signal, clean: Denoised, fourier: FourierFit, config: Config
) -> dict[str, Any]:
    """The network's settings as the history suggests them."""
    values = clean.signal
    times = signal.times
    limits = config.limits.model_dump(exclude_none=True)
    earlier = times <= times[-1] - config.period
    if earlier.sum() < 8 or np.ptp(values) == 0 or values.min() <= 0:
        raise SurvnetError(
            "the network is estimated from a signal that is positive, varies and is longer than "
            "one period. Give such a signal, or shorten period."
        )
    # Decisions cannot follow a wave shorter than two periods, so that counts as noise.
    shortest = 2 * config.period
    season = fourier.waves(times, shortest) @ fourier.coef
    rest = values - season
    changes = np.interp(times[earlier] + config.period, times, rest) - rest[earlier]
    # The last action's outcome is seen one period after it.
    ends = times[-1] + config.period * np.arange(max(map(len, config.cases.values())) + 2)
    steps = np.diff(fourier.waves(ends, shortest), axis=0)
    season_variance = np.mean((steps @ fourier.covariance * steps).sum(axis=1))
    low, high = min(values.min(), *limits.values()), max(values.max(), *limits.values())
    ones = np.ones(len(values))
    in_this_season = np.maximum(rest + season[-1], values.min() / 2)
    initial = fit_weibull(0 * ones, in_this_season, ones > 0, ones, 0 * ones)
    trend = fourier.summary().reindex(["trend"]).iloc[0] * config.period / fourier.period
    periods = (times[-1] - times[0]) / config.period
    return {
        "low": low - (high - low) / 10,
        "high": high + (high - low) / 10,
        "initial_shape": initial.shape,
        "initial_scale": float(np.exp(initial.log_scale)),
        "set_point": float(
            np.mean(list(limits.values())) if len(limits) == 2 else np.median(values)
        ),
        "drift": float(trend["estimate"] if fourier.trend else 0),
        "drift_sd": float(trend["se"] if fourier.trend else changes.std() / periods),
        "noise_sd": float(np.sqrt(changes.var() + season_variance)),
        "season": tuple((steps @ fourier.coef).tolist()) if steps.any() else (),
        "sensor_noise_sd": float(clean.noise.std()),
        **{side: limit for side, limit in limits.items() if config.failure_side in (side, "both")},
    }


def _add_decisions(result: Result, network: InspectionNetwork, config: Config) -> None:
    plans = {}
    costs = dict[str, Any](config.costs)
    for name, inspections in config.cases.items():
        plan = InfluenceDiagram(network=network, periods=len(inspections), **costs).plan(
            inspections
        )
        plans[name] = plan.assign(unmaintained=network.filter(inspections)["filtered"])
    result.findings[:0] = [
        f"Case {name}: {', '.join(plan['action'])}." for name, plan in plans.items()
    ]
    result.facts["network"] = dataclasses.asdict(network)
    table = pd.concat(plans, names=["case"]).reset_index()
    result.add("utilities", "Expected utility of each action, from that period on", table)
    states = {
        "state": np.arange(network.states) + 1,
        "from": network.edges[:-1],
        "to": network.edges[1:],
    }
    result.add("states", "The states", pd.DataFrame(states))


def run(config: Config, finished: FinishedFits) -> Result:
    signal = config.data.load(config.seed, config.time_unit)
    result = Result(f"{config.data.source()} ({len(signal.values):,} readings)")
    clean = denoise(signal.values)
    _add_signal(result, signal, clean, config.limits)
    _add_exceedances(result, signal, clean.signal, config)
    # On the raw readings: denoised ones know the later data that choose the order.
    fourier = fit_fourier(signal.values, signal.times, period=config.fourier_period)
    ahead = config.period * max(map(len, config.cases.values()))
    title = f"Fourier regression of order {fourier.order}, period {fourier.period:.4g}"
    result.add("fourier", title, fourier.summary())
    times = np.linspace(signal.times[0], signal.times[-1] + ahead, 500)
    nearest = np.searchsorted(signal.times, times)
    forecast = fourier.forecast(times).assign(reading=np.append(signal.values, np.nan)[nearest])
    result.add("fourier_forecast", "Fourier forecast", forecast, shown=False)
    settings = None
    with if_possible("The decisions are"):
        settings = _estimated(signal, clean, fourier, config)
    if settings:
        _add_decisions(result, InspectionNetwork(**settings | config.network), config)
    return result
