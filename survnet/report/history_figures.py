"""The figures of the assets' history."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from survnet.report.canvas import BLUE, GREY, RED, label, legend, panels, percent, text

_MOST_BARS = 20


def pareto(table: pd.DataFrame) -> Figure:
    """From `name`, `failures` and `marked`, with the most failures first."""
    shown = table.head(_MOST_BARS)
    figure, (bars, shares) = panels(2, 2, 0.8 + 0.22 * len(shown), sharey=True, width_ratios=(2, 1))
    places = np.arange(len(shown))
    bars.barh(places, shown["failures"], color=np.where(shown["marked"], RED, BLUE))
    names = [
        text(name, 28) + " *" * marked
        for name, marked in zip(shown["name"], shown["marked"], strict=True)
    ]
    bars.set_yticks(places, names)
    bars.invert_yaxis()
    label(
        bars,
        "Failures" + f" (the first {len(shown)} of {len(table):,})" * (len(table) > len(shown)),
    )
    shares.plot(
        shown["failures"].cumsum() / table["failures"].sum(), places, "o-", color=GREY, ms=3.5
    )
    shares.set_xlim(0, 1.03)
    percent(shares.xaxis)
    label(shares, "Share of all failures, added up")
    return figure


def crow_amsaa_plot(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    figure, (axes,) = panels()
    points = axes.loglog(table["time"], table["failures"], ".", color=BLUE, markersize=4)
    line = axes.loglog(table["time"], table["fitted"], color=RED)
    axes.set_ylim(bottom=0.7)
    label(axes, f"The fleet's operating time ({time_unit})", "Failures so far")
    legend(figure, [*points, *line], ["logged", f"slope {table['slope'].iloc[0]:.2f}"])
    return figure
