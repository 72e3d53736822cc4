"""Why a unit is due: the readings, or the age, that raise its risk most against a typical unit."""

import numpy as np
import pandas as pd

from survnet.arrays import Array, Floats
from survnet.features.encoding import Category, State
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.policies import AlarmLimit, Policy, UsageLimit
from survnet.models.composite.by_mode import state_of_mode
from survnet.models.contract.fitted import Fitted
from survnet.models.wear.law import LATEST, LIMIT, WearLaw

_MOST_REASONS = 3
_MOST_NAMED = 3
_LEAST_RATIO = 1.25
_AGE = ("(age)",)
Reason = tuple[str, ...]


def at_rest(fitted: Fitted, state: State) -> Fleet:
    """For each unit, a row of no length with its latest readings."""
    covariates = fitted.unread(len(state["age"]))
    for covariate in fitted.pipeline.encoding.covariates:
        last = state[f"last {covariate.name}"]
        if isinstance(covariate, Category):
            covariates[covariate.name] = pd.Categorical.from_codes(
                last.astype(int), list(covariate.levels)
            )
        else:
            covariates[covariate.name] = np.where(np.isnan(last), covariate.fill, last)
    age = state["age"]
    rows = np.arange(len(state["age"]))
    strata = None
    if fitted.strata:
        strata = pd.Categorical.from_codes(state["stratum"].astype(int), list(fitted.strata))
    return Fleet(
        fitted.columns, rows, rows, age, age, rows < 0, np.ones(len(age)), covariates, strata
    )


def _counters(fitted: Fitted) -> set[str]:
    """The covariates whose earlier jumps the model remembers."""
    history = fitted.pipeline.history
    return set(history.counters if history else ()).union(
        *map(_counters, fitted.law.parts.values())
    )


def _hazards(fitted: Fitted, state: State, reach: float) -> tuple[Floats, dict[Reason, Floats]]:
    """As the units are; and by reason, were that alone typical."""
    if fitted.law.parts:
        shared = {key: state[key] for key in ("age", "stratum")}
        each = [
            _hazards(fit, shared | state_of_mode(state, mode), reach)
            for mode, fit in fitted.law.parts.items()
        ]
        reasons = dict.fromkeys(reason for _, ratios in each for reason in ratios)
        typical = {
            key: np.sum([ratios.get(key, now) for now, ratios in each], axis=0) for key in reasons
        }
        return np.sum([now for now, _ in each], axis=0), typical
    fleet = at_rest(fitted, state)
    law = fitted.law
    derived = fitted.pipeline.derive(fleet, state).at_stop
    inputs = fitted.pipeline.scaling.matrix(derived, len(fleet))

    def hazard(inputs: Floats, age: Floats) -> Floats:
        return law.hazard(law.context(inputs, fitted.strata_of(fleet), age), age, age + reach)

    usual_age = fitted.reference.typical_age if fitted.reference else fitted.oldest / 3
    typical = {_AGE: hazard(inputs, np.full(len(fleet), usual_age))}
    for names, columns in fitted.input_groups().items():
        if set(names) <= set(fitted.pipeline.encoding.names):
            at_means = inputs.copy()
            at_means[:, columns] = 0
            if set(names) <= _counters(fitted):  # one that has never left 0 is as typical as can be
                counts = [
                    derived[key] for name in names for key in (name, f"{name} (jumps so far)")
                ]
                untouched = ~np.any(counts, axis=0)
                at_means[untouched] = inputs[untouched]
            typical[names] = hazard(at_means, fleet.stop)
    return hazard(inputs, fleet.stop), typical


def _values(fitted: Fitted, state: State) -> dict[str, list[str]]:
    """By covariate, each unit's latest value in words."""

    def short(number: float) -> str:
        return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"

    texts = {}
    for name, values in at_rest(fitted, state).covariates.items():
        texts[name] = list(values if isinstance(values, pd.Categorical) else map(short, values))
        if name in _counters(fitted):
            texts[name] = ["back at 0" if text == "0" else text for text in texts[name]]
    for key in filter(lambda key: key.startswith("alarm "), state):
        texts.setdefault(key.split(" ", 2)[2], list(map(short, state[key][:, -1])))
    ages = np.where(state["age"] < 20, state["age"].round(1), state["age"].round())
    return texts | {"(age)": list(map(short, ages))}


def _reading(name: str, value: str) -> str:
    """Two numbers side by side, as in "smart_5 170", would read as one."""
    return (
        f"{name} at {value}" if name[-1:].isdigit() and value[:1].isdigit() else f"{name} {value}"
    )


def _in_words(reason: Reason, values: dict[str, list[str]], unit: int) -> str:
    if reason == _AGE:
        age_name = "this life's age" if "age" in values else "age"  # a covariate may have that name
        return f"{age_name} {values['(age)'][unit]}"
    first, *others = (_reading(name, values[name][unit]) for name in reason[:_MOST_NAMED])
    more = f" and {len(reason) - _MOST_NAMED} more" if len(reason) > _MOST_NAMED else ""
    return f"{first} with {', '.join(others)}{more}" if others else first


def reasons_for(fitted: Fitted, state: State, reach: float, raised_by: list[Policy]) -> Array:
    """Per unit of `state`, such as "vibration 4.2; age 341".

    `raised_by` is the rule that makes each due. If that looks at one reading or at the age, this
    comes first.
    """
    if isinstance(law := fitted.law, WearLaw):
        latest, limits = state["outlook"][:, [LATEST, LIMIT]].T
        return np.array(
            [
                f"{_reading(law.reading, f'{own:.4g}')}, limit {limit:.4g}" if own == own else "age"
                for own, limit in zip(
                    np.where(state["evidence"][:, 0] > 0, latest, np.nan), limits, strict=True
                )
            ],
            object,
        )
    now, typical = _hazards(fitted, state, reach)
    reasons = list(typical)
    values = _values(fitted, state)
    ratios = np.array([now / np.maximum(usual, 1e-200) for usual in typical.values()]).T
    texts = []
    for unit, (ratio, rule) in enumerate(zip(ratios, raised_by, strict=True)):
        found = [
            reasons[at] for at in np.argsort(-ratio, kind="stable") if ratio[at] >= _LEAST_RATIO
        ]
        if isinstance(rule, AlarmLimit | UsageLimit):
            watched = rule.watched
            found.insert(0, next((key for key in reasons if watched in key), (watched,)))
        elif rule.by_age:
            found.insert(0, _AGE)
        # A rule on the risk so far can raise a unit that is no worse than typical just now.
        found = list(dict.fromkeys(found))[:_MOST_REASONS] or [_AGE]
        texts.append("; ".join(_in_words(reason, values, unit) for reason in found))
    return np.array(texts, object)
