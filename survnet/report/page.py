"""One self-contained HTML page: what to do, the fleet, then the evidence."""

import base64
import gzip
import hashlib
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from survnet.arrays import to_digits
from survnet.maintenance.rules.in_words import number
from survnet.notices import Notice, Weight, texts_of
from survnet.report.panels import MOST_PANELS, asset_panels
from survnet.report.sections import Titled, sections_of
from survnet.report.worklist import Column, Worklist
from survnet.version import __version__

_MOST_JOBS = 25
_ROWS_AT_ONCE = 300
_MOST_ROWS = 200_000
_HISTORY_SHOWN = ("worst_assets", "pareto", "pareto_modes", "tally")
_HISTORY_FOLDED = ("mean_cumulative", "crow_amsaa")
_LIFE_SHOWN = ("weibull_paper", "wear_paths", "life_shares", "life_by_group")
_LIFE_FOLDED = (
    "wear_fit",
    "families",
    "life_curves",
    "log_rank",
    "proportionality",
    "effects_by_age",
)
# The paper's way of comparing models. It can contradict the advice, so it comes last.
_OF_THE_PAPER = ("models", "confusion", "confusion_by_threshold")
_ONLY_FOR_THE_PAPER = ("costs", "cost_parts", "cost_by_threshold")
# A worklist has these in its own way.
_IN_THE_WORKLIST = ("actions", "paths", "replay_summary")


def _sort_values(column: Column) -> list[float | None] | None:
    if column.values is None:
        return None
    values = to_digits(column.values[:_MOST_ROWS], 4)
    return np.where(np.isnan(values), np.array(None), values).tolist()


def _packed(worklist: Worklist, panels: dict[int, Any]) -> str:
    """Compressed, so that it costs nothing until it is used, and no text can close its element."""
    data = {
        "columns": [
            {"key": column.key, "texts": column.texts[:_MOST_ROWS], "values": _sort_values(column)}
            for column in worklist.columns
        ],
        "panels": panels,
        "dated": worklist.fleet.born is not None,
        "timeUnit": worklist.time_unit,
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 5, mtime=0)).decode()


def _demand(table: pd.DataFrame, currency: str | None) -> dict[str, Any]:
    def about(count: float) -> str:
        return number(round(count, 1 if count < 9.5 else 0))

    columns = {
        "Part": table.get("component"),
        "Up to": table["when"],
        "Failures (90% range)": [
            f"{about(row.failures)} ({row.failures_low:,.0f} to {row.failures_high:,.0f})"
            for row in table.itertuples()
        ],
        "Planned jobs": table["planned"].map(about),
        "Spares": table["spares"].map(about),
        "Spares to be 95% sure": table["spares_high"].map(about),
        f"Cost ({currency})" if currency else "Cost": map(
            number, to_digits(table["cost"].to_numpy(), 2)
        ),
    }
    kept = {name: values for name, values in columns.items() if values is not None}
    return {
        "names": list(kept),
        "numeric": [name != "Part" for name in kept],
        "rows": list(zip(*kept.values(), strict=True)),
    }


def _planner(worklist: Worklist, tables: Mapping[str, Titled]) -> dict[str, Any]:
    panels = asset_panels(worklist)
    shown = (column.texts[:_ROWS_AT_ONCE] for column in worklist.columns)
    rows = list(zip(*shown, strict=True))
    demand = tables.get("demand")
    return {
        "worklist": worklist,
        "rows": rows,
        "jobs": rows[: min(worklist.n_due, _MOST_JOBS)],
        "actions_seen": [action for action in worklist.rows["action"].unique() if action],
        "parts_seen": sorted(worklist.rows["component"].unique())
        if "component" in worklist.rows
        else [],
        "total": len(worklist.rows),
        "most_rows": _MOST_ROWS,
        "rows_at_once": _ROWS_AT_ONCE,
        "panels": panels,
        "most_panels": MOST_PANELS,
        "what_if": worklist.what_if(),
        "demand_table": demand and _demand(demand.frame, worklist.currency),
        "packed": _packed(worklist, panels),
    }


def _asset(name: str) -> str:
    return files("survnet.report").joinpath(name).read_text("utf-8")


def render_page(
    *,
    title: str,
    source: str,
    findings: Sequence[str],
    notices: Sequence[Notice],
    tables: Mapping[str, Titled],
    time_unit: str,
    life: Sequence[str] = (),
    history: Sequence[str] = (),
    reading_interval: str = "",
    worklist: Worklist | None = None,
    show_comparison: bool = False,
    alone: bool = False,
    read_back: str = "",
) -> str:
    """The whole page.

    Args:
        title: Its heading.
        source: Where the data came from.
        findings: The decision in words, where the worklist has no summary.
        notices: On the data and the fits.
        tables: By key. Those that have no place of their own are the evidence.
        time_unit: Of every age.
        life: The life data's reading in words.
        history: The same for the assets' history.
        reading_interval: The same for how often to read.
        worklist: The fleet, with what to do about it.
        show_comparison: Unfold the evidence, with the paper's comparison first.
        alone: No results.json stands beside the page.
        read_back: The records in a sentence or two.
    """
    summary = worklist.summary if worklist else None
    advised = summary is not None
    left_out = [
        *(_IN_THE_WORKLIST if worklist else ()),
        *(() if show_comparison or not advised else _ONLY_FOR_THE_PAPER),
    ]
    sections = sections_of({key: tables[key] for key in tables if key not in left_out}, time_unit)

    def taken(keys: Sequence[str]) -> list[dict[str, Any]]:
        return [sections.pop(key) for key in list(sections) if key.partition(":")[0] in keys]

    placed = {
        "listed": taken(["actions"]),
        "history_shown": taken(_HISTORY_SHOWN if history else ()),
        "history_folded": taken(_HISTORY_FOLDED if history else ()),
        "curves": taken(["cost_curve"]),
        "demand": taken(["demand"] if worklist else []),
        "intervals": taken(["reading_intervals", "reading_choices"]),
        "life_shown": taken(_LIFE_SHOWN),
        "life_folded": taken(_LIFE_FOLDED),
        "account": taken(["timeline", "account", "assumptions"]),
    }
    paper = taken([*_OF_THE_PAPER, *_ONLY_FOR_THE_PAPER])
    evidence = [*paper, *sections.values()] if show_comparison else [*sections.values(), *paper]
    script = _asset("page.js") if worklist else ""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("survnet.report", ""), autoescape=True, trim_blocks=True
    )
    templates.filters["count"] = "{:,}".format
    return templates.get_template("page.html").render(
        title=title,
        source=source,
        read_back=read_back,
        findings=findings,
        summary=summary,
        readings=texts_of(notices, Weight.READING),
        doubts=list(
            dict.fromkeys([*(summary.doubts if summary else ()), *texts_of(notices, Weight.DOUBT)])
        ),
        remarks=texts_of(notices, Weight.REMARK),
        life=life,
        reading_interval=reading_interval,
        history=history,
        history_leads=not (worklist and worklist.has_jobs_to_plan),
        evidence=evidence,
        unfolded=show_comparison or not advised,
        alone=alone,
        version=__version__,
        style=_asset("page.css"),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **placed,
        **(_planner(worklist, tables) if worklist else {}),
    )
