"""The planner's page from a saved model and this week's exports."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from survnet.experiments.advice_section import add_demand
from survnet.experiments.evidence import if_possible
from survnet.experiments.life_section import add_life_section
from survnet.experiments.result import Result
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.adoption import plan_of, with_plan
from survnet.maintenance.rules.plan import Summary
from survnet.models.contract.model import Model
from survnet.notices import Notice, quietly
from survnet.reading.sources import Inputs
from survnet.report.page import render_page
from survnet.report.worklist import Worklist


def weekly_page(
    model: Model,
    fleet: Fleet,
    actions: pd.DataFrame,
    *,
    files: Inputs,
    horizon: float,
    rule: str,
    changes: Sequence[str],
    notices: Sequence[Notice],
) -> str:
    """The saving is that of the run which made the model. The rest is from today's records."""
    unit = model.fitted_.time_unit
    result = Result(f"{files.in_words} ({fleet.describe()})", unit)
    if plan := plan_of(model):
        unpriced = Summary(
            (rule,), ("This file holds no price for the rule; survnet report gives one.",)
        )
        model = with_plan(model, replace(plan, summary=plan.summary or unpriced))
        add_demand(result, model, fleet, plan.terms)
    if fleet.event.any():
        with quietly(), if_possible("The life-data section"):
            result.life = add_life_section(result, fleet)
    result.note_data(fleet)
    return render_page(
        title=result.title,
        source=result.source,
        read_back=result.read_back,
        findings=[rule],
        notices=notices,
        tables=result.tables,
        time_unit=unit,
        life=result.life,
        worklist=Worklist(model, fleet, actions, horizon, unit, changes=changes),
        alone=True,
    )
