"""What the planner's part of the page is made from, and its rows in words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats, to_digits
from survnet.fleet.table.calendar import day_of, present
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.standing import with_new_lives
from survnet.maintenance.rules.adoption import plan_of, with_plan
from survnet.maintenance.rules.in_words import number, span
from survnet.maintenance.rules.plan import Alternative, Plan, Summary
from survnet.maintenance.rules.policies import RunToFailure
from survnet.maintenance.worklist.actions import (
    FAILED,
    RETIRED,
    SERVICE,
    WAIT,
    cost_of_waiting,
    counts_in,
    in_service,
    names_of,
    planned,
    unit_actions,
)
from survnet.maintenance.worklist.freshness import OK
from survnet.models.contract.model import Model
from survnet.notices import quietly
from survnet.tables.cells.columns import as_label

# Of the oldest age on record. No forecast knows more than that a life is longer than this.
_FARTHEST = 3.0
_MOST_NAMED = 40
# So many due at once, and this share of the fleet, are no ordinary period's work.
_BACKLOG, _BACKLOG_SHARE = 10, 0.25


@dataclass(frozen=True)
class Column:
    key: str
    heading: str
    texts: list[str]
    values: Floats | None = None
    """To sort by, for a column of numbers."""


def _in_words(values: Floats, say: Callable[[float], str]) -> Any:
    """To two digits, which is all that is known; and each distinct value only once."""
    distinct, which = np.unique(to_digits(np.asarray(values, float), 2), return_inverse=True)
    return np.array([say(value) for value in distinct], object)[which]


def _chance(share: float) -> str:
    if share < 0.001:
        return "< 0.1%"
    return "> 99%" if share > 0.99 else f"{share:.{0 if share >= 0.095 else 1}%}"


def _counted(names: Sequence[str]) -> dict[str, str]:
    """A long list is only counted, since its first few names would say nothing."""
    return {
        "count": f"{len(names):,}",
        "names": ", ".join(names if len(names) <= _MOST_NAMED else ()),
    }


@dataclass(frozen=True)
class Worklist:
    model: Model
    fleet: Fleet
    actions: pd.DataFrame
    horizon: float
    time_unit: str
    other_models: Sequence[Model] = ()
    """For each of the plan's alternatives, in the run that has them."""
    changes: Sequence[str] = ()

    @property
    def plan(self) -> Plan | None:
        return plan_of(self.model)

    @property
    def summary(self) -> Summary | None:
        return self.plan.summary if self.plan else None

    @property
    def has_jobs_to_plan(self) -> bool:
        plans = (self.plan.parts.values() or [self.plan]) if self.plan else []
        return any(not isinstance(rule, RunToFailure) for plan in plans for rule in plan.rules)

    @property
    def currency(self) -> str | None:
        """What costs are counted in, if that is known."""
        if self.plan is None:
            return None
        return self.plan.currency or ("planned jobs" if self.plan.terms.counts_in_jobs else None)

    @property
    def saving_in_words(self) -> str:
        """With the cost ratio on which it rests, since that may be only the default."""
        texts = list(self.summary.saving if self.summary else ())
        if self.plan and (terms := self.plan.terms).has_equal_costs:
            ratio = number(terms.corrective_cost / terms.preventive_cost)
            jobs = "overhauls" if terms.is_of_overhauls else "planned jobs"
            texts.append(f"A failure is taken to cost {ratio} {jobs}.")
        return " ".join(texts)

    @property
    def day(self) -> str | None:
        """On which the records end."""
        date = present(self.fleet)
        return None if date is None else day_of(date, self.fleet)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The ranked list with one row for each asset and part: that of its latest life."""
        table = self.actions
        if self.fleet.assets is None:
            return table
        place = pd.Index(with_new_lives(self.fleet).units).get_indexer(table["unit"])
        latest = pd.Series(place).groupby(names_of(table).to_numpy()).transform("max") == place
        return table[latest.to_numpy()].reset_index(drop=True)

    @cached_property
    def n_due(self) -> int:
        """They come first in `rows`."""
        return int(self.rows["action"].isin([SERVICE, WAIT]).sum())

    @property
    def jobs_in_words(self) -> str:
        running = in_service(self.rows)
        if running.empty:
            return "Every unit in the data has failed or left service, so none is due."
        if "cost_avoided" not in running:
            return "There is no rule to follow, so the fleet is only ranked by its risk."
        due = round(counts_in(running) @ (running["action"] == SERVICE))
        total = round(counts_in(running).sum())
        what = "parts" if "component" in running else "assets"
        count = f"{due:,}" if due else "None"
        texts = [f"{count} of the {total:,} {what} in service {'are' if due > 1 else 'is'} due."]
        if self.summary and due >= max(_BACKLOG, _BACKLOG_SHARE * total):
            texts.append(
                "That is a backlog. Its cost comes once, and is not in the long-run saving; "
                "--capacity spreads it out."
            )
        texts.append(cost_of_waiting(running))
        if unread := int((running["readings"] != OK).sum()):
            texts.append(f"A recent reading is lacking for {unread:,}.")
        if self.fleet.columns.unit is None:
            texts.append("The file has no ids, so each goes by its row, counted from 0.")
        return " ".join(filter(None, texts))

    def _time_left(self) -> Any:
        farthest = float(f"{_FARTHEST * self.model.fitted_.oldest:.1g}")

        def say(time: float) -> str:
            return (
                f"over {number(farthest)}"
                if time > farthest
                else number(time, 1 if time < 9.5 else 2)
            )

        low, middle, high = (
            _in_words(self.rows[name], say) for name in ("life_q05", "life_median", "life_q95")
        )
        return np.where(low == high, middle, middle + " (" + low + " to " + high + ")")

    @cached_property
    def columns(self) -> list[Column]:
        rows = self.rows
        running = ~rows["action"].isin([FAILED, RETIRED]).to_numpy()
        ahead = span(self.horizon, self.time_unit)

        def numbers(key: str, heading: str, texts: Any) -> Column:
            values = np.where(running, rows[key].to_numpy(float).clip(-1e300, 1e300), np.nan)
            return Column(key, heading, np.where(running, texts, "").tolist(), values)

        columns = [Column("asset", "Asset", list(map(as_label, rows["asset"])))]
        for key, heading in (("component", "Part"), ("action", "Action"), ("due_date", "Due")):
            if key in rows and (rows[key] != "").any():
                columns.append(Column(key, heading, rows[key].tolist()))
        if "count" in rows:
            columns.append(numbers("count", "Units", rows["count"].map(number)))
        chances = _in_words(rows["failure_probability"], _chance)
        columns.append(numbers("failure_probability", f"Chance of failing in {ahead}", chances))
        if "expected_failures" in rows:
            counts = _in_words(rows["expected_failures"], lambda count: number(round(count, 3), 2))
            columns.append(numbers("expected_failures", f"Failures in {ahead}", counts))
        if "limit_date" in rows:
            middle, early, late = (
                rows[f"limit_date{end}"].replace("", "far off") for end in ("", "_early", "_late")
            )
            dates = middle.where(early == late, middle + " (" + early + " to " + late + ")")
            columns.append(
                Column(
                    "limit_date", "At its limit (90% range)", np.where(running, dates, "").tolist()
                )
            )
            columns.append(
                Column("next_reading_date", "Read by", rows["next_reading_date"].tolist())
            )
        else:
            heading = f"Time left in {self.time_unit} (90% range)"
            columns.append(numbers("life_median", heading, self._time_left()))
        if "next_reading" in rows and "limit_date" not in rows:
            waits = _in_words(rows["next_reading"].fillna(0), number)
            columns.append(numbers("next_reading", f"Read within ({self.time_unit})", waits))
        if "cost_avoided" in rows:
            heading = f"Cost avoided ({self.currency})" if self.currency else "Cost avoided"
            worth = rows["cost_avoided"].where(rows["cost_avoided"] >= 0.005 * rows["job_cost"], 0)
            texts = _in_words(worth, lambda cost: number(cost, 2) if cost else "none")
            texts[: self.n_due][texts[: self.n_due] == "none"] = "little"
            columns.append(numbers("cost_avoided", heading, texts))
        remarks = [rows.get("reasons", [""] * len(rows)), rows["readings"].replace(OK, "")]
        if "age_estimated" in rows:
            remarks.append(np.where(rows["age_estimated"], "age estimated", ""))
        reasons = ["; ".join(filter(None, pair)) for pair in zip(*remarks, strict=True)]
        return [*columns, Column("reasons", "Reasons", reasons)] if any(reasons) else columns

    def _due_under(self, alternative: Alternative, index: int) -> list[str] | None:
        table = self.actions
        if alternative.factor != 1:
            if self.other_models:
                model = self.other_models[index]
            elif alternative.plan and set(alternative.plan.columns) <= set(self.fleet.covariates):
                model = with_plan(self.model, alternative.plan)
            else:
                return None
            with quietly():
                table = planned(unit_actions(model, self.fleet, self.horizon, brief=True), model)
        return names_of(table[table["action"] == SERVICE]).tolist()

    def what_if(self) -> list[dict[str, Any]]:
        """Per cost ratio: its advice, its jobs, and how those differ from the list's."""
        now = names_of(self.actions[self.actions["action"] == SERVICE]).tolist()
        listed = set(now)
        found = []
        for index, alternative in enumerate(self.plan.alternatives if self.plan else ()):
            entry: dict[str, Any] = {"label": alternative.label, "summary": alternative.summary}
            entry["is_given"] = alternative.factor == 1
            if (due := self._due_under(alternative, index)) is not None:
                kept = set(due)
                entry["due"] = _counted(due)
                entry["added"] = _counted([name for name in due if name not in listed])
                entry["dropped"] = _counted([name for name in now if name not in kept])
            found.append(entry)
        return found
