"""Figures of a monitored process and of the decisions on it."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from survnet.report.canvas import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    RED,
    band,
    label,
    legend,
    panels,
    percent,
    text,
)

_MOST_MODES = 9


def denoised_signal(
    table: pd.DataFrame, time_unit: str = "time units", name: str = "Value"
) -> Figure:
    """Columns `time`, `reading`, `signal` and `trend`, and any `lower` and `upper` limit."""
    figure, (axes,) = panels()
    axes.plot(table["time"], table["reading"], color="#bbbbbb", linewidth=0.6)
    axes.plot(table["time"], table["signal"], color=BLUE, linewidth=1)
    axes.plot(table["time"], table["trend"], "-.", color=GREEN)
    for side in table.columns.intersection(["lower", "upper"]):
        axes.axhline(table[side].iloc[0], color=RED, linestyle="--", linewidth=1)
    label(axes, f"Time ({time_unit})", name)
    legend(
        figure, axes.lines[:4], ["readings", "denoised", "trend", "safe limits"][: len(axes.lines)]
    )
    return figure


def modes(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """A `time` column, and one for each of `denoise`'s modes."""
    names = table.columns.drop("time")[:_MOST_MODES]
    figure, grid = panels(len(names), 1, 0.8, sharex=True)
    for axes, name in zip(grid, names, strict=True):
        axes.plot(
            table["time"], table[name], color=GREY if "noise" in name else BLUE, linewidth=0.7
        )
        axes.set_ylabel(text(name), fontsize=9, rotation=0, ha="right", va="center")
    grid[-1].set_xlabel(f"Time ({text(time_unit)}); modes are in the signal's unit", fontsize=10)
    return figure


def fourier_forecast(
    table: pd.DataFrame, time_unit: str = "time units", name: str = "Value"
) -> Figure:
    """From a Fourier fit's `forecast`, with any `reading`s beside it."""
    figure, (axes,) = panels(height=3)
    spread = band(axes, table["time"], table)
    axes.plot(table["time"], table["mean"], color=BLUE)
    if "reading" in table:
        axes.plot(table["time"], table["reading"], ".", color=GREY, markersize=2.5)
    label(axes, f"Time ({time_unit})", name)
    legend(
        figure,
        [spread, *axes.lines],
        ["95% interval", "fit and forecast", "readings"][: len(axes.lines) + 1],
    )
    return figure


def expected_utilities(table: pd.DataFrame) -> Figure:
    """From `InfluenceDiagram.plan`, with a `case` column if there are several."""
    table = table if "period" in table else table.reset_index()
    cases = list(table.groupby("case", sort=False))[:9] if "case" in table else [("", table)]
    figure, grid = panels(len(cases), 3, 3.0, sharey=True)
    actions = ("continue", "repair", "replace")
    for axes, (case, own) in zip(grid, cases, strict=True):
        for index, action in enumerate(actions):
            places = own["period"] + 0.27 * (index - 1)
            axes.bar(
                places,
                own[action],
                0.27,
                color=COLOURS[index],
                hatch=("", "//", "..")[index],
                edgecolor="white",
            )
        axes.set_xticks(own["period"], own["period"].astype(str) + "\n" + own["action"], fontsize=8)
        utility = "Expected utility (currency)" if axes is grid[0] else ""
        label(axes, "Period and best action", utility, f"Case {case}" if case else "")
    legend(figure, grid[0].containers, actions)
    return figure


def control_chart(table: pd.DataFrame) -> Figure:
    """From `bayes.trial_control`, with a `control_limit` column if there is one."""
    figure, (axes,) = panels()
    axes.plot(table["passes"] / table["trials"].replace(0, np.nan), ".", color=GREY)
    axes.plot(table["mean"], color=BLUE)
    axes.plot(table["lower_limit"], "-.", color=GREEN)
    names = ["pass rate of the trial", "reliability", "lower limit"]
    if "control_limit" in table:
        axes.plot(table["control_limit"], "--", color=RED)
        names.append("control limit")
    if "alarm" in table:
        axes.plot(table["lower_limit"][table["alarm"]], "X", color=RED, markersize=9)
        names.append("alarm")
    percent(axes.yaxis)
    label(axes, "Trial", "Share that pass")
    legend(figure, axes.lines, names)
    return figure


def schedule_plot(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From `maintenance.schedule`, for one unit."""
    figure, (axes,) = panels(height=3)
    axes.plot(table["time"], table["reliability"], color=BLUE)
    for action, marker, colour in (("preventive", "o", GREEN), ("corrective", "X", RED)):
        own = table[table["action"] == action]
        axes.plot(own["time"], own["reliability"], marker, color=colour, markersize=8)
    idle = axes.fill_between(
        table["time"], 0, 1.05, table["action"] == "standby", color="#dddddd", lw=0
    )
    axes.set_ylim(0, 1.05)
    label(axes, f"Time ({time_unit})", "Reliability")
    legend(figure, [*axes.lines, idle], ["reliability", "preventive", "corrective", "standby"])
    return figure


def online_probability(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From `LogisticRegression.probability`; a column `beyond` marks what happened."""
    figure, (axes,) = panels(height=3)
    spread = band(axes, table["time"], table)
    axes.plot(table["time"], table["probability"], color=BLUE, linewidth=0.9)
    times = table["time"][table["beyond"]] if "beyond" in table else []
    axes.plot(times, np.full(len(times), 1.03), "|", color=RED)
    percent(axes.yaxis)
    label(axes, f"Time ({time_unit})", "Chance of being beyond the limit")
    legend(figure, [*axes.lines, spread], ["forecast", "was beyond", "95% interval"])
    return figure


def count_chances(table: pd.DataFrame) -> Figure:
    """The `probability` of each `count`."""
    figure, (axes,) = panels(height=2.6, width=6)
    axes.bar(table["count"], table["probability"], color=BLUE)
    axes.xaxis.get_major_locator().set_params(integer=True)
    percent(axes.yaxis)
    label(axes, "Readings beyond the limit", "Chance")
    return figure


def running_counts(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """By `time`, the count so far: `observed`, and the quantiles `q05`, `median` and `q95`."""
    figure, (axes,) = panels(height=3)
    spread = axes.fill_between(
        table["time"], table["q05"], table["q95"], step="post", color=BLUE, alpha=0.18, lw=0
    )
    axes.step(table["time"], table["median"], where="post", color=BLUE)
    axes.step(table["time"], table["observed"], "--", where="post", color=RED)
    label(axes, f"Time ({time_unit})", "Readings beyond the limit so far")
    legend(figure, [*axes.lines, spread], ["median", "observed", "5% to 95%"])
    return figure
