"""Why a rule is advised, and what it will need."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from survnet.report.canvas import BLUE, GREEN, RED, band, label, legend, panels


def cost_curve(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=3.2, width=7.5)
    curve = table[table["point"] == "curve"]
    shown = {"cost": axes.plot(curve["level"], curve["cost"], color=BLUE)[0]}
    shown["95% band"] = band(axes, curve["level"], curve)
    beyond = curve["level"][curve["beyond_records"]]
    if len(beyond) > 1:
        shown["beyond the records"] = axes.axvspan(
            beyond.min(), beyond.max(), color="#00000014", lw=0
        )
    looks = {"today": (RED, "s", "--"), "advised": (GREEN, "o", ":")}
    for mark in table[table["point"] != "curve"].itertuples():
        colour, marker, dashes = looks[mark.point]
        if np.isnan(mark.level):
            shown[mark.point] = axes.axhline(mark.cost, color=colour, linestyle=dashes)
        else:
            (shown[mark.point],) = axes.plot(
                mark.level, mark.cost, marker, color=colour, markersize=9
            )
    first = table.iloc[0]
    if first["in_logs"]:
        axes.set_xscale("log")
    axes.set_ylim(0, 1.6 * table["cost"][table["point"] == "today"].iloc[0])
    label(axes, first["axis"], first["unit"])
    legend(figure, list(shown.values()), list(shown))
    return figure


def demand_bars(table: pd.DataFrame) -> Figure:
    """A panel for each component. `when` names the periods."""
    parts = (
        list(table.groupby("component", sort=False))[:6] if "component" in table else [("", table)]
    )
    figure, grid = panels(len(parts), height=2.2, width=7.5, sharex=True)
    for axes, (name, own) in zip(grid, parts, strict=True):
        places = np.arange(len(own))
        handles = [
            axes.bar(places, own["planned"], 0.6, color=BLUE),
            axes.bar(places, own["failures"], 0.6, bottom=own["planned"], color=RED, hatch="//"),
            *axes.plot(places, own["spares_high"], "k_", markersize=24),
        ]
        axes.set_xticks(places, own["when"])
        label(axes, y="Spares", title=name)
    label(grid[-1], "Period, up to", "Spares", parts[-1][0])
    legend(figure, handles, ["planned jobs", "failures", "enough, 95% sure"])
    return figure
