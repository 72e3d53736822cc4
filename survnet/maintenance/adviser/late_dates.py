"""Whether a saving rests on the last readings before each failure.

An order that is dated some days after the stop makes the readings of a standing machine look like a
warning. A real warning usually begins earlier, so that a lower threshold still catches it.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survnet.fleet.records import typical_run
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives, reading_step
from survnet.fleet.table.traits import changing_covariates
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import Candidate
from survnet.maintenance.adviser.reading_rules import HeldOutRisks, ModelRule, alarm_rule
from survnet.maintenance.rules.policies import AlarmLimit, is_set_age
from survnet.tables.cells.columns import match_name
from survnet.tables.cells.dates import Clock

# A gain of which less than this share is left has vanished.
_VANISHED = 0.25


def hiding_window(fleet: Fleet) -> float:
    """A week, or 2% of a life without dates; at least one reading, and at most 5% of a life."""
    life = typical_run(fleet)
    window = 0.02 * life
    if fleet.born is not None:
        window = Clock("weeks").unit / Clock.of(fleet.columns.described).unit
    return min(max(window, reading_step(fleet)), 0.05 * life)


def with_last_readings_hidden(fleet: Fleet, window: float) -> Fleet:
    """The readings within `window` of a failure are replaced by the one before them."""
    lives = Lives(fleet)
    read_at = fleet.start if fleet.known_at_start else fleet.stop
    hidden = lives.failed[lives.of_row] & (read_at >= lives.end[lives.of_row] - window)
    hidden[lives.first] = False
    source = np.maximum.accumulate(np.where(hidden, 0, np.arange(len(fleet))))
    return replace(fleet, covariates={k: values[source] for k, values in fleet.covariates.items()})


@dataclass(frozen=True)
class HiddenReadings:
    windows: tuple[float, float]
    table: pd.DataFrame
    """By the time hidden, the saving over current practice."""
    vanishes: tuple[bool, bool]
    """Per window, whether the gain over the best rule by age does."""
    is_a_true_warning: bool

    @property
    def is_suspect(self) -> bool:
        return self.vanishes[0] and not self.is_a_true_warning


def builds_up(fleet: Fleet, window: float, names: list[str]) -> bool:
    """Whether each late sign grows as failure nears. A machine at rest is steady."""
    lives = Lives(fleet)
    left = lives.end[lives.of_row] - (fleet.start if fleet.known_at_start else fleet.stop)
    is_late = lives.failed[lives.of_row] & (left <= 2 * window)
    grows = []
    for values in (fleet.covariates[name] for name in names):
        if isinstance(values, pd.Categorical) or np.isnan(values[~is_late]).all():
            continue
        low, high = np.nanquantile(values[~is_late], [0.01, 0.99])
        for excess in (values - high, low - values):
            unusual = is_late & (excess > 0)
            if unusual.sum() >= lives.failed.sum() / 2:
                ranks = pd.DataFrame({"excess": excess[unusual], "left": left[unusual]}).rank()
                clear = -max(0.4, 3.5 / len(ranks) ** 0.5)
                grows.append(ranks.nunique().min() > 1 and ranks.corr().iloc[0, 1] < clear)
    return bool(grows) and all(grows)


def _chosen_again(candidates: Candidates, candidate: Candidate, window: float) -> Candidate:
    fleet = with_last_readings_hidden(candidates.study.fleet, window)
    if isinstance(candidate.policy, AlarmLimit):
        return alarm_rule(candidates.study, [candidate.policy], fleet)
    name = str(candidate.model)
    seen = HeldOutRisks.of(
        candidates.study, (name, window), candidates.models[name].seen.fits, fleet
    )
    return ModelRule.of(candidates.study, name, seen, candidate.policy).candidate


def hide_last_readings(candidates: Candidates, candidate: Candidate) -> HiddenReadings | None:
    """None unless `candidate` is a new rule on readings that change."""
    study = candidates.study
    if (
        candidate is study.current
        or is_set_age(candidate.policy)
        or not changing_covariates(study.fleet)
    ):
        return None
    window = hiding_window(study.fleet)
    prices = {0.0: candidate.known_price}
    for hidden in (window, 2 * window):
        prices[hidden] = _chosen_again(candidates, candidate, hidden).known_price
    rows = {
        hidden: study.pricer.saving(price, study.current.known_price).named("saving_over_current")
        for hidden, price in prices.items()
    }
    without = candidates.best_by_age().known_price.cost[0]
    gain, shorter, longer = (without - price.cost[0] for price in prices.values())
    watched = changing_covariates(study.fleet)
    if isinstance(candidate.policy, AlarmLimit):
        watched = [match_name(candidate.policy.reading, watched)]
    # A sign on which the plant already sends for a job is seen on running machines.
    alarm = study.practice.now.alarm
    is_heeded = alarm is not None and watched == [alarm.policy.reading]
    return HiddenReadings(
        (window, 2 * window),
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("time_hidden"),
        (shorter < _VANISHED * gain, longer < _VANISHED * gain),
        is_heeded or builds_up(study.fleet, window, watched),
    )
