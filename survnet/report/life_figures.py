"""Weibull paper, survival and hazard by group, and effects by age."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from survnet.arrays import Floats
from survnet.report.canvas import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    label,
    legend,
    panels,
    percent,
    style,
    text,
)

_PERCENTS = (1e-4, 1e-3, 0.01, 0.1, 1, 2, 5, 10, 20, 50, 80, 95, 99.9)


def _on_paper(failed: Floats) -> Floats:
    return np.log(-np.log1p(-np.clip(failed, 1e-12, 1 - 1e-12)))


def weibull_paper(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From a `curve`, and any further rows with the share `observed` to fail by a `time`."""
    figure, (axes,) = panels(height=4.6)
    line = table.dropna(subset="reliability")
    low, middle, high = (_on_paper(1 - line[name]) for name in ("high", "reliability", "low"))
    handles = [
        axes.plot(line["time"], middle, color=BLUE)[0],
        axes.fill_between(line["time"], low, high, color=BLUE, alpha=0.18, lw=0),
    ]
    heights = np.append(middle, _on_paper(np.array([0.12])))
    if "observed" in table:
        points = table.dropna(subset="observed")
        seen = _on_paper(points["observed"])
        handles.append(axes.plot(points["time"], seen, "o", color=RED, markersize=4)[0])
        heights = np.append(heights[heights > seen.min() - 1], seen)
    axes.axhline(_on_paper(np.array(0.1)), color=GREY, linewidth=0.8, linestyle="--")
    axes.set_xscale("log")
    axes.set_yticks(
        _on_paper(np.array(_PERCENTS) / 100), [f"{percent:g}%" for percent in _PERCENTS]
    )
    axes.set(
        ylim=(heights.min() - 0.4, min(heights.max(), 2) + 0.4),
        xlim=line["time"].agg(["min", "max"]),
    )
    decades = np.log10(line["time"].max() / line["time"].min())
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 3.5 else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda age, _: f"{age:,.10g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    label(axes, f"Age ({time_unit})", "Failed by then")
    legend(figure, handles, ["Weibull fit", "90% limits", "failures"][: len(handles)])
    return figure


def life_curves(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """Per `group`: Kaplan and Meier's `curve`, and rows with the `hazard` from a `time` on."""
    figure, (left, right) = panels(2, 2)
    groups = table.groupby("group", sort=False)
    handles = []
    for index, (_, own) in enumerate(groups):
        look = style(index) | {"marker": ""}
        colour = COLOURS[index % len(COLOURS)]
        curve = own.dropna(subset="reliability")
        bands = own[own["reliability"].isna()]
        handles += left.step(curve["time"], curve["reliability"], where="post", **look)
        left.fill_between(
            curve["time"], curve["low"], curve["high"], step="post", color=colour, alpha=0.15, lw=0
        )
        right.stairs(
            bands["hazard"][:-1],
            bands["time"],
            baseline=None,
            color=colour,
            linestyle=look["linestyle"],
            linewidth=1.5,
        )
    percent(left.yaxis)
    right.set_ylim(bottom=0)
    label(left, f"Age ({time_unit})", "Still working")
    label(right, f"Age ({time_unit})", f"Failures per unit and {time_unit.removesuffix('s')}")
    if len(groups) > 1:
        legend(figure, handles, [name for name, _ in groups])
    return figure


def effects_by_age(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    terms = table.groupby("term", sort=False)
    figure, grid = panels(len(terms), 4, 2.4)
    for axes, (term, own) in zip(grid, terms, strict=True):
        axes.errorbar(
            own["age"],
            own["effect"],
            own["q975"] - own["effect"],
            fmt="o",
            color=BLUE,
            markersize=3,
        )
        axes.axhline(own["coef"].iloc[0], color=RED, linewidth=1)
        label(axes, f"Age ({time_unit})", "Log hazard ratio" if axes is grid[0] else "", term)
    return figure


def timeline(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From `timeline_of`."""
    windows = table.dropna(subset="until")
    place = pd.Series(np.arange(len(windows)), windows["asset"])
    time = "year" if "year" in table else "time"
    figure, (axes,) = panels(height=1.4 + 0.17 * len(windows))
    marks = {
        "watched": axes.hlines(place, windows[time], windows["until"], color=GREY, linewidth=1)
    }
    for kind, marker, colour in (
        ("failure", "x", RED),
        ("renewal", "o", BLUE),
        ("in service", ">", GREY),
    ):
        if len(own := table[table["kind"] == kind]):
            at = own["until" if kind == "in service" else time]
            marks[kind] = axes.plot(at, place[own["asset"]], marker, color=colour, markersize=4)[0]
    axes.set_yticks(place, [text(name, 20) for name in place.index], fontsize=7)
    axes.set_ylim(len(place), -1)
    axes.grid(axis="y", visible=False)
    axes.ticklabel_format(axis="x", useOffset=False)
    label(axes, "Year" if time == "year" else f"Age ({time_unit})")
    legend(figure, list(marks.values()), list(marks))
    return figure
