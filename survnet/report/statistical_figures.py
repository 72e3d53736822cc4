"""Figures of posteriors, of fit, and of repairable systems."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from survnet.report.canvas import BLUE, COLOURS, GREY, RED, band, label, legend, panels, text

_CHANCES = np.array([1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.9, 0.999])


def _weibull_axis(chance: object) -> np.ndarray:
    return np.log(-np.log1p(-np.clip(np.asarray(chance, float), 1e-7, 1 - 1e-7)))


def probability_plot(table: pd.DataFrame) -> Figure:
    """Columns `predicted` and `observed` on Weibull paper. A good fit follows the line."""
    figure, (axes,) = panels(height=3.8, width=5)
    x, y = _weibull_axis(table["predicted"]), _weibull_axis(table["observed"])
    ends = (min(x.min(), y.min()) - 0.3, max(x.max(), y.max()) + 0.3)
    axes.plot(ends, ends, color=GREY, linewidth=1)
    axes.plot(x, y, "o", color=BLUE, markersize=3.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(_weibull_axis(_CHANCES), [f"{100 * chance:g}" for chance in _CHANCES])
    axes.set(xlim=ends, ylim=ends)
    label(axes, "Failed by then, as the model has it (%)", "Failed by then, observed (%)")
    return figure


def posteriors(draws: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From a Bayesian model's `draws_`: each quantity's histogram and its chains' traces."""
    draws = draws.reset_index() if "chain" not in draws else draws
    names = list(draws.columns.drop(["chain", "draw"]))[:8]
    figure, grid = panels(2 * len(names), 2, 1.45)
    for name, density, trace in zip(names, grid[::2], grid[1::2], strict=True):
        unit = ""
        if name == "scale" or str(name).startswith(("mean_time", "mean_life")):
            unit = f" ({time_unit})"
        elif name in ("rate", "mean_rate"):
            unit = f" (per {time_unit.removesuffix('s')})"
        low, high = draws[name].quantile([0.005, 0.995])
        density.hist(
            draws[name], 36, range=(low, high + 1e-9 * abs(high)), color=BLUE, histtype="stepfilled"
        )
        density.locator_params(axis="x", nbins=6)
        label(density, f"{name}{unit}", "Draws")
        for chain, group in draws.groupby("chain"):
            trace.plot(
                group["draw"], group[name].clip(low, high), color=COLOURS[chain % 7], linewidth=0.5
            )
        label(trace, "Draw, with one colour for each chain" if name == names[-1] else "")
    return figure


def source_rates(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From `ConstantRate.sources_`."""
    table = table.nlargest(40, "mean").iloc[::-1]
    figure, (axes,) = panels(height=0.9 + 0.22 * len(table), width=7.5)
    rows = np.arange(len(table))
    axes.hlines(rows, table["q025"], table["q975"], BLUE)
    axes.plot(table["mean"], rows, "o", color=BLUE)
    axes.plot(table["maximum_likelihood"], rows, "x", color=RED)
    axes.set_yticks(rows, list(map(text, table.index)))
    label(axes, f"Failures per {time_unit.removesuffix('s')}", "Source")
    legend(figure, axes.lines, ["posterior, with 95% interval", "its own record alone"])
    return figure


def mean_cumulative_plot(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From `repairable.mean_cumulative`. A curve that bends upwards is a fleet wearing out."""
    figure, (axes,) = panels()
    spread = band(axes, table["time"], table, step="post")
    line = axes.step([0, *table["time"]], [0, *table["mean"]], where="post", color=BLUE)
    label(axes, f"Age ({time_unit})", "Failures per system")
    legend(figure, [*line, spread], ["mean cumulative failures", "95% band"])
    return figure


def system_curves(table: pd.DataFrame, time_unit: str = "time units") -> Figure:
    """From a process's `residuals`: the first six systems' counted and expected failures."""
    systems = list(table.groupby("unit", sort=False))[:6]
    figure, grid = panels(len(systems), 3, 2.2)
    for axes, (unit, own) in zip(grid, systems, strict=True):
        spread = band(axes, own["time"], own)
        axes.plot(own["time"], own["expected"], color=BLUE)
        axes.plot(own["time"], own["failures"], ".", color=RED)
        label(axes, title=f"System {unit}"[:30])
    figure.supxlabel(f"Age ({text(time_unit)})", fontsize=10)
    figure.supylabel("Failures", fontsize=10)
    legend(figure, [*grid[0].lines, spread], ["expected", "counted", "95% band"])
    return figure


def residual_plots(table: pd.DataFrame) -> Figure:
    """A process's residuals: their histogram, and each against the one `before`."""
    figure, (left, right) = panels(2, 2, 3.0)
    sizes = np.linspace(0, table["residual"].max(), 100)
    left.hist(table["residual"], 20, density=True, color=BLUE)
    left.plot(sizes, np.exp(-sizes), color=RED)
    right.plot(table["before"], table["residual"], ".", color=BLUE)
    label(left, "Failures expected between two that came", "Density")
    label(right, "The residual before", "Residual")
    return figure


def error_surface(table: pd.DataFrame) -> Figure:
    """An `error` over a grid of the `intercept` and one slope."""
    term = table.columns[1]
    grid = table.pivot(index="intercept", columns=term, values="error")
    least = table.loc[table["error"].idxmin()]
    figure, (axes,) = panels(height=3.8, width=6)
    levels = np.unique((least["error"] * np.array([1.02, 1.1, 1.5, 2, 4, 8, 16])).round(6))
    axes.clabel(axes.contour(grid.columns, grid.index, grid, levels, colors=BLUE), fmt="%.3g")
    axes.plot(least[term], least["intercept"], "o", color=RED)
    label(axes, f"Slope in {term}", "Intercept", f"Least: {least['error']:.3g}")
    return figure


def trial_posteriors(table: pd.DataFrame) -> Figure:
    """From some rows of `bayes.trial_control`."""
    from scipy.stats import beta

    shares = np.linspace(beta.ppf(1e-4, table["a"], table["b"]).min(), 1, 300)
    figure, grid = panels(len(table), 3, 1.9, sharex=True)
    for axes, row in zip(grid, table.itertuples(), strict=True):
        axes.fill_between(shares, beta.pdf(shares, row.a, row.b), color=BLUE, alpha=0.4)
        axes.axvline(row.lower_limit, color=RED, linewidth=1)
        label(axes, title=f"Trial {row.Index}: mean {row.mean:.3f}")
    figure.supxlabel("Reliability", fontsize=10)
    figure.supylabel("Density", fontsize=10)
    return figure
