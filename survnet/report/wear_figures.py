"""The figures of wear to a limit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from survnet.report.canvas import BLUE, GREY, RED, label, legend, panels


def wear_paths(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    figure, (axes,) = panels()
    for _, own in table.groupby("unit", sort=False):
        paths = axes.plot(own["age"], own["reading"], ".-", color=BLUE, lw=0.7, ms=2.5, alpha=0.7)
    limits = axes.hlines(table["limit"].dropna().unique(), 0, table["age"].max(), RED, "--")
    label(axes, f"Age ({time_unit})", table["name"].iloc[0])
    legend(figure, [*paths, limits], ["a unit", "limit"])
    return figure


def interval_curve(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From `reading_interval`."""
    figure, (axes,) = panels()
    read = table[np.isfinite(table["interval"])]
    best = read[read["advised"]]
    lines = {
        "in all": axes.semilogx(read["interval"], read["cost_rate"], "o-", color=BLUE, ms=3.5)[0],
        "jobs and failures": axes.plot(read["interval"], read["of_rule"], ":", color=GREY)[0],
        "advised": axes.plot(best["interval"], best["cost_rate"], "D", color=RED)[0],
    }
    for cost in table["cost_rate"][np.isinf(table["interval"])].dropna():
        lines["no readings"] = axes.axhline(cost, color=GREY, linestyle="--")
    for interval in read["interval"][read["cost_rate"].isna()]:
        lines["cannot tell"] = axes.axvspan(interval / 1.2, interval * 1.2, color="#eeeeee", lw=0)
    if table["advised"].any():
        axes.set_ylim(0, 3 * table["cost_rate"].min())
    axes.xaxis.set_major_formatter("{x:g}")
    label(axes, f"Time between readings ({time_unit})", "Cost per unit and unit of time")
    legend(figure, list(lines.values()), list(lines))
    return figure
