"""Figures of a fleet's models and policies."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from survnet.report.canvas import BLUE, GREY, RED, label, legend, panels, percent, style, text


def savings(table: pd.DataFrame) -> Figure:
    """From `compare_policies`, or an advice's comparison: each saving, with its 95% interval."""
    if "saving_over_current" in table:
        ends = ("", "_low", "_high")
        table = table.assign(**{f"saving{end}": table[f"saving_over_current{end}"] for end in ends})
    table = table.dropna(subset="saving")
    figure, (axes,) = panels(height=0.6 + 0.27 * len(table))
    table, rows = table.sort_values("saving"), np.arange(len(table))
    # Running to failure can cost many times the reference, which would squeeze out the rest.
    floor = max(table["saving_low"].min(), -0.5)
    shown = table["saving"] >= floor
    axes.hlines(
        rows[shown], table["saving_low"][shown].clip(lower=floor), table["saving_high"][shown], BLUE
    )
    axes.plot(table["saving"][shown], rows[shown], "o", color=BLUE)
    for row, value in zip(rows[~shown], table["saving"][~shown], strict=True):
        axes.plot(floor, row, "<", color=RED)
        axes.annotate(f"{value:.0%}", (floor, row), (7, -3), textcoords="offset points", fontsize=9)
    axes.axvline(0, color=GREY, linewidth=1)
    axes.set_yticks(rows, [text(name, 48) for name in table.index])
    axes.set_ylim(-0.6, len(table) - 0.4)
    percent(axes.xaxis)
    label(axes, "Share of the cost rate saved, with 95% interval")
    return figure


def reliability_paths(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From `model.reliability`, for a few units. `covariate` and `value` add the context."""
    units = list(table.groupby("unit", sort=False))[:6]
    context = "value" in table
    figure, grid = panels(len(units) * (1 + context), len(units), 2.0, sharex="col", sharey="row")
    for index, (unit, rows) in enumerate(units):
        times = np.append(rows["start"].iloc[0] if "start" in rows else 0, rows["time"])
        grid[index].plot(times, np.append(1, rows["reliability"]), color=BLUE)
        if "failed" in rows:
            ends = rows[rows["failed"]]
            grid[index].plot(ends["time"], ends["reliability"], "x", color=RED, markersize=8, mew=2)
        grid[index].locator_params(axis="x", nbins=3)
        grid[index].set_ylim(-0.05, 1.05)
        label(grid[index], y="" if index else "Reliability", title=text(unit, 22))
        if context:
            values = (
                rows["value"]
                if rows["value"].dtype.kind in "iuf"
                else rows["value"].map(text).astype(str)
            )
            grid[len(units) + index].step(times, [values.iloc[0], *values], color=GREY, linewidth=1)
            label(grid[len(units) + index], y="" if index else str(rows["covariate"].iloc[0])[:22])
    figure.supxlabel(f"Age ({text(time_unit)})", fontsize=10)
    return figure


def confusion_matrices(table: pd.DataFrame, threshold: float | None = None) -> Figure:
    """From `confusion_matrix`, with a `model` column if there are several; at one threshold."""
    wanted = table["threshold"].max() if threshold is None else threshold
    rows = table[
        table["threshold"] == table["threshold"].iloc[np.argmin(abs(table["threshold"] - wanted))]
    ]
    figure, grid = panels(len(rows), 4, 1.6, min(9, 1 + 2.2 * len(rows)))
    for axes, (_, row) in zip(grid, rows.iterrows(), strict=True):
        counts = row[["tp", "fn", "fp", "tn"]].to_numpy(float).reshape(2, 2)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
        axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1.2)
        for (down, across), count in np.ndenumerate(counts):
            colour = "white" if shares[down, across] > 0.7 else "black"
            axes.text(
                across + 0.5, down + 0.5, f"{count:,.0f}", ha="center", va="center", color=colour
            )
        axes.set_xticks([0.5, 1.5], ["flagged", "not flagged"])
        axes.set_yticks([0.5, 1.5], ["failed", "ran on"])
        axes.invert_yaxis()
        axes.grid(False)
        label(axes, title=str(row.get("model", ""))[:22])
    figure.supxlabel(
        f"Units, at a reliability threshold of {rows['threshold'].iloc[0]:g}", fontsize=10
    )
    return figure


def cost_curves(table: pd.DataFrame) -> Figure:
    """From `maintenance.cost_curves`: the costs above, and the savings below."""
    ratios = list(table.groupby("ratio"))[:4]
    figure, grid = panels(2 * len(ratios), len(ratios), 2.6, sharex=True)
    for column, (ratio, own) in enumerate(ratios):
        above = grid[column]
        below = grid[len(ratios) + column]
        for index, (_, curve) in enumerate(own.groupby("model", sort=False)):
            above.plot(curve["threshold"], curve["cost"], linewidth=1.2, **style(index))
            below.plot(curve["threshold"], curve["saving"], linewidth=1.2, **style(index))
        title = f"A failure costs {ratio:g} actions"
        label(above, "", "" if column else "Cost (preventive actions)", title)
        label(below, "Reliability threshold", "" if column else "Saving")
    legend(figure, grid[0].lines, table["model"].unique())
    return figure


def cost_parts(table: pd.DataFrame) -> Figure:
    """From `maintenance.cost_curves` at one ratio."""
    models = list(table.groupby("model", sort=False))
    parts = {
        "corrective": "failures",
        "effective": "jobs that avoid one",
        "needless": "needless jobs",
    }
    figure, grid = panels(len(models), 4, 2.0, sharex=True, sharey=True)
    for axes, (name, own) in zip(grid, models, strict=True):
        axes.stackplot(own["threshold"], own[list(parts)].T, colors=(RED, BLUE, GREY))
        label(axes, title=text(name, 22))
    figure.supxlabel("Reliability threshold", fontsize=10)
    figure.supylabel("Cost (preventive actions)", fontsize=10)
    legend(figure, grid[0].collections, list(parts.values()))
    return figure


def calibration_plot(table: pd.DataFrame) -> Figure:
    """From `evaluation.calibration`. The axes are square roots, which spreads out small chances."""
    figure, (axes,) = panels(height=3.8, width=5)
    top = min(1.15 * table[["predicted", "observed"]].to_numpy().max(), 1)
    axes.plot([0, top], [0, top], color=GREY, linewidth=1)
    axes.plot(table["predicted"], table["observed"], "o-", color=BLUE, clip_on=False)
    ticks = [float(f"{top * share:.1g}") for share in (0, 0.02, 0.1, 0.25, 0.5, 0.94)]
    roots = (lambda chance: np.sqrt(np.abs(chance)), np.square)
    axes.set_xscale("function", functions=roots)
    axes.set_yscale("function", functions=roots)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(ticks, [f"{100 * tick:.2g}%".replace("1e+02", "100") for tick in ticks])
    axes.set(xlim=(0, top), ylim=(0, top))
    label(axes, "Forecast chance of failure", "Share that failed")
    return figure


def importance_bars(table: pd.DataFrame) -> Figure:
    """From `evaluation.importance`: the first fifteen."""
    table = table.head(15).iloc[::-1]
    figure, (axes,) = panels(height=0.6 + 0.25 * len(table), width=7)
    axes.barh(np.arange(len(table)), table["importance"], 0.65, xerr=table["sd"], color=BLUE)
    axes.set_yticks(np.arange(len(table)), list(map(text, table["covariate"])))
    label(axes, "Rise in log loss per failure when shuffled")
    return figure


def effect_curves(table: pd.DataFrame) -> Figure:
    """From `evaluation.effect_curves`: the six covariates that move the hazard most."""
    reach = np.log(table["hazard_ratio"]).groupby(table["covariate"], sort=False).agg(np.ptp)
    names = reach.nlargest(6).index
    figure, grid = panels(len(names), 3, 2.3, min(9, 1.5 + 3 * len(names)), sharey=True)
    for index, (axes, name) in enumerate(zip(grid, names, strict=True)):
        own = table[table["covariate"] == name]
        levels = isinstance(own["value"].iloc[0], str)
        values = np.arange(len(own)) if levels else own["value"].astype(float)
        axes.semilogy(values, own["hazard_ratio"], "o" if levels else ".-", color=BLUE)
        if levels:
            axes.set_xticks(values[:12], [text(one, 12) for one in own["value"][:12]], rotation=30)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("{x:.2g}" if reach.max() < 2 else "")
        axes.axhline(1, color=GREY, linewidth=1)
        label(axes, str(name)[:36], "" if index % 3 else "Hazard ratio")
    return figure


def time_left_plot(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From `model.forecast`, with the true `time_left` added."""
    table = table.sort_values("time_left")
    figure, (axes,) = panels()
    rank = np.arange(1, len(table) + 1)
    spread = axes.vlines(rank, table["life_q05"], table["life_q95"], BLUE, alpha=0.3)
    mean = axes.plot(rank, table["mean_life"], ".", color=BLUE, markersize=4)
    truth = axes.plot(rank, table["time_left"], color=RED)
    label(axes, "Units, in order of their true time left", f"Time left ({time_unit})")
    legend(figure, [*truth, *mean, spread], ["true", "predicted", "90% interval"])
    return figure
