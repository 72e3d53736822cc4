"""Models side by side on held-out units: likelihood, calibration and maintenance cost."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self, cast

import numpy as np
import pandas as pd
from annotated_types import Ge, MinLen
from pydantic import model_validator

from survnet.errors import SurvnetError, suggestion
from survnet.evaluation.confusion import THRESHOLDS, confusion_matrix, cost_curves
from survnet.experiments.advice_section import BEST, Replay, add_actions, add_advice, with_own_plans
from survnet.experiments.evidence import add_checks, add_explanations, if_possible
from survnet.experiments.fleet_data import FleetData
from survnet.experiments.history_section import has_history
from survnet.experiments.result import Result
from survnet.experiments.schema import ModelSpecs, Section, StudyConfig, build_model
from survnet.experiments.splits import Split
from survnet.experiments.wear_section import add_reading_intervals, add_wear_section
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.order import in_order_of_content
from survnet.hazard.unknown_ages import as_evidence
from survnet.maintenance.adviser.advice import Advice
from survnet.maintenance.adviser.question import Question
from survnet.maintenance.pricing.costs import without_cost_columns
from survnet.models.composite.copies import Composite
from survnet.models.contract.model import Model
from survnet.models.cox.network import CoxNet
from survnet.models.cox.proportional import ProportionalModel
from survnet.models.finished_fits import FinishedFits
from survnet.models.fitting import reason_of, succeeded, try_fits
from survnet.models.search import PAPER_ARCHITECTURES, search_architectures
from survnet.models.suitable import has_few_failures, suited_models
from survnet.models.wear.degradation import Degradation, wear_model
from survnet.notices import Weight, doubt, give, held_notices
from survnet.settings import Count, Positive, Probability


class Costs(Section):
    thresholds: Annotated[list[Probability], MinLen(1)] = list(THRESHOLDS)
    ratios: Annotated[list[Positive], MinLen(1)] = [2.0, 5.0, 10.0]


class Search(Section):
    model: str
    architectures: list[list[Count]] = [list(hidden) for hidden in PAPER_ARCHITECTURES]
    folds: Annotated[int, Ge(2)] = 3


class Config(StudyConfig):
    data: FleetData = FleetData()
    split: Split = Split()
    models: ModelSpecs | None = None
    costs: Costs = Costs()
    replay: Replay | None = Replay()
    horizon: Positive | None = None
    search: Search | None = None

    @model_validator(mode="after")
    def _names_its_models(self) -> Self:
        specs = self.models or {}
        networks = [name for name, spec in specs.items() if spec["kind"] == CoxNet.kind]
        if self.search and self.search.model not in networks:
            name = self.search.model
            raise SurvnetError(f"search.model {name!r} is no cox-net. {suggestion(name, networks)}")
        for name in (self.replay.models or []) if self.replay else []:
            if name not in specs:
                raise SurvnetError(f"replay.models: no {name!r}. {suggestion(name, specs)}")
        return self


@dataclass(frozen=True)
class Trial:
    """One model on one split."""

    model: Model
    scores: dict[str, float]
    confusion: pd.DataFrame


def _trial(model: Model, test: Fleet, config: Config) -> Trial:
    scores = {"training_likelihood": np.nan, "held_out_likelihood": np.nan}
    if isinstance(model, ProportionalModel):
        scores["training_likelihood"] = model.partial_log_likelihood_
        scores["held_out_likelihood"] = model.partial_log_likelihood(test)
        if np.ndim(model.shape_) == 0:
            scores |= {"shape": model.shape_, "scale": model.scale_}
    failures = test.counts()["failures"]
    scores["expected_over_observed"] = model.expected_failures(test) / (failures or np.nan)
    return Trial(model, scores, confusion_matrix(model, test, sorted(set(config.costs.thresholds))))


def _add_costs(result: Result, trials: dict[str, list[Trial]], config: Config) -> None:
    matrices = {
        name: pd.concat([trial.confusion for trial in own])
        .groupby("threshold", as_index=False)
        .mean()
        for name, own in trials.items()
    }
    costs = cost_curves(matrices, sorted(set(config.costs.ratios)))
    threshold = max(config.costs.thresholds)
    ratio = max(config.costs.ratios)
    dearest = costs[costs["ratio"] == ratio]
    headline = dearest[dearest["threshold"] == threshold].set_index("model")[["cost", "saving"]]
    scores = pd.DataFrame(
        {"model": name, "split": index, **trial.scores}
        for name, own in trials.items()
        for index, trial in enumerate(own)
    )
    means = scores.drop(columns="split").groupby("model", sort=False).mean()
    confusion = pd.concat(matrices, names=["model"]).reset_index("model").reset_index(drop=True)
    result.add(
        "models",
        f"Log partial likelihood, and confusion-matrix cost at threshold {threshold:g} and "
        f"cost ratio {ratio:g}",
        means.join(headline),
    )
    result.add("splits", "Each split", scores, shown=False)
    result.add("confusion", "Confusion matrices", confusion, shown=False)
    result.add("costs", "Cost curves", costs, shown=False)
    result.add("cost_parts", f"The parts of the cost at ratio {ratio:g}", dearest, shown=False)
    cells = confusion[["tp", "fp", "fn", "tn"]].map("{:.0f}".format).agg("/".join, axis=1)
    result.add("confusion_by_threshold", "TP/FP/FN/TN by threshold", _wide(confusion, cells))
    result.add(
        "cost_by_threshold",
        f"Cost by threshold at cost ratio {ratio:g}, in preventive actions",
        _wide(dearest, dearest["cost"]),
    )


def _wide(frame: pd.DataFrame, cells: pd.Series) -> pd.DataFrame:
    wide = frame.assign(cell=cells).pivot(index="model", columns="threshold", values="cell")
    return wide.loc[frame["model"].unique()].rename(columns="{:g}".format).rename_axis(columns=None)


def _advice(fleet: Fleet, config: Config, question: Question) -> Advice | None:
    if (settings := config.replay) and fleet.last_ok is None:
        settings = settings.model_copy(update={"folds": config.split.folds or settings.folds})
        with if_possible("The advice"):
            return settings.advice(fleet, question)
    return None


def _add_advice(result: Result, advice: Advice, config: Config) -> None:
    add_advice(result, advice)
    if config.replay and config.replay.reading_cost is not None:
        try:
            add_reading_intervals(result, advice, config.replay.reading_cost)
        except SurvnetError as error:
            doubt("section left out", f"The reading cost is not used. {error}", "reading interval")


def _add_wear(
    result: Result, fleet: Fleet, config: Config, question: Question, wear: Degradation
) -> None:
    """With too few failures to compare models on."""
    if advice := _advice(fleet, config, question):
        _add_advice(result, advice, config)
        model = result.models[BEST]
    else:
        model = wear.fit(fleet)
    result.models[wear.kind] = model
    add_actions(result, model, fleet)
    result.life = add_wear_section(result, cast(Degradation, model), fleet)


def _causal(models: dict[str, Model]) -> dict[str, Model]:
    """Static models look ahead, so they take no part in what follows units forward."""
    return {name: model for name, model in models.items() if not model.fitted_.pipeline.unit_means}


def _add_decision(
    result: Result, fleet: Fleet, test: Fleet, advice: Advice | None, config: Config
) -> None:
    causal = _causal(result.models)
    if not causal or fleet.last_ok is not None:
        text = "The advice and the checks need a dynamic model and exact failure times; left out."
        if fleet.last_ok is not None:
            text = (
                "These failures were found at inspections, so nobody knows when they came. The "
                "records give the length of life and each unit's risk, but cannot price a rule."
            )
        doubt("section left out", text, "advice")
        add_actions(result, list(result.models.values())[-1], fleet)
        return
    horizon = config.horizon or (config.replay or Replay()).terms(fleet).reach
    add_checks(result, causal, test, horizon)
    explained = list(causal)[-1]
    if advice:
        result.models = with_own_plans(result.models, advice)
        _add_advice(result, advice, config)
        explained = advice.model_name if advice.model_name in causal else explained
    add_actions(result, result.models.get(BEST, causal[explained]), fleet)
    result.facts["explained_model"] = explained
    add_explanations(result, causal[explained], test, horizon, config.seed)


def _trials(
    models: dict[str, Model],
    splits: list[tuple[Fleet, Fleet]],
    config: Config,
    finished: FinishedFits,
) -> dict[str, list[Trial]]:
    """By model, one per split. A model that fails on any is left out, with a notice."""
    jobs = [(model, train) for model in models.values() for train, _ in splits]
    fits = iter(try_fits(jobs, "Fitting models", finished))
    trials = {}
    faults = {}
    for name in models:
        own = [(next(fits), test) for _, test in splits]
        try:
            trials[name] = [_trial(succeeded(fit), test, config) for fit, test in own]
        except Exception as error:  # whatever it is, the other models are still compared
            faults[name] = reason_of(error)
    if not trials:
        raise SurvnetError(next(iter(faults.values())))
    for name, reason in faults.items():
        doubt("model left out", f"The model {name!r} is left out. {reason}", name)
    return trials


def _specs(models: Mapping[str, Model]) -> dict[str, dict[str, Any]]:
    """As a config names them. The adviser makes its own copies per component and per mode."""
    specs = {}
    for name, model in models.items():
        plain: Any = model
        while isinstance(plain, Composite):
            plain = plain.model
        specs[name] = {"kind": plain.kind, **plain.stored_settings()}
    return specs


def _compare(result: Result, fleet: Fleet, config: Config, finished: FinishedFits) -> None:
    question = Question(None, config.seed, time_unit=result.time_unit, finished=finished)
    models = {name: build_model(spec, config.seed) for name, spec in (config.models or {}).items()}
    wear = wear_model(fleet, models.values() or None)
    if wear and has_few_failures(fleet) and not fleet.component_names:
        result.chosen_models = _specs({wear.kind: wear})
        _add_wear(result, fleet, config, replace(question, models=wear), wear)
        return
    # In the adviser's order, the folds are the adviser's, and their fits serve both.
    learnt = in_order_of_content(fleet) if config.split.folds else fleet
    learnt = without_cost_columns(learnt, config.replay.terms(fleet)) if config.replay else learnt
    learnt = wear.with_crossings(learnt) if wear else learnt
    splits = config.split.divide(as_evidence(learnt).expanded(), config.seed)
    advice = None
    if config.models is None:
        advice = _advice(fleet, config, question)
        models = advice.models if advice else suited_models(learnt, config.seed)
        result.chosen_models = _specs(models)
    with held_notices() as notices:
        trials = _trials(models, splits, config, finished)
    # The advised model has given its own doubts. Those of its rivals change no decision.
    give(*(replace(own, weight=Weight.REMARK) if advice else own for own in notices))
    result.models = {name: trial[0].model for name, trial in trials.items()}
    if config.models and config.replay and (causal := _causal(result.models)):
        named = {name: models[name] for name in config.replay.models or causal if name in trials}
        advice = _advice(fleet, config, replace(question, models=named or causal))
    _add_decision(result, fleet, splits[0][1], advice, config)
    _add_costs(result, trials, config)
    if config.search:
        network: Any = models[config.search.model]
        search = search_architectures(
            splits[0][0],
            config.search.architectures,
            model=network,
            folds=config.search.folds,
            seed=config.seed,
            resume=finished.folder,
        )
        result.add("architectures", "Architectures, by log partial likelihood", search.table)
        result.models["chosen-architecture"] = search.best


def run(config: Config, finished: FinishedFits) -> Result:
    fleet = config.data.load(config.seed, config.time_unit)
    result = Result(f"{config.data.source()} ({fleet.describe()})", config.time_unit)
    result.note_data(fleet)
    result.facts = {"fleet": fleet.counts(), "split_seeds": config.split.seeds(config.seed)}
    if reason := fleet.why_no_ages:
        result.findings.append(reason)
        return result
    try:
        _compare(result, fleet, config, finished)
    except SurvnetError as error:
        if config.models or result.models or not has_history(fleet):
            raise
        doubt(
            "section left out", f"These records support no model and no advice. {error}", "advice"
        )
    return result
