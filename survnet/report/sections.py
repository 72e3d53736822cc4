"""A study's tables as sections of the page: each a figure, a table, or both."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import matplotlib
import pandas as pd
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from survnet.output import cell_text, with_index
from survnet.report import (
    advice_figures,
    fleet_figures,
    history_figures,
    life_figures,
    monitoring_figures,
    statistical_figures,
    wear_figures,
)
from survnet.report.captions import FOR_THESE_DATA
from survnet.runtime.workers import in_forks

MOST_ROWS = 60
_HEADINGS = {
    "life_q05": "time left, 5%",
    "life_median": "time left, median",
    "life_q95": "time left, 95%",
    "q025": "2.5%",
    "q975": "97.5%",
    "r_hat": "R-hat",
    "ess": "effective draws",
}


class Titled(Protocol):
    @property
    def title(self) -> str: ...
    @property
    def frame(self) -> pd.DataFrame: ...
    @property
    def shown(self) -> bool: ...


@dataclass(frozen=True)
class _Drawing:
    draw: Callable[[pd.DataFrame], Figure]
    caption: str = ""
    """For a figure that has none for these data."""


def _drawings(unit: str, name: str) -> dict[str, _Drawing]:
    """By the key of the table that each draws."""

    def timed(draw: Callable[..., Figure], caption: str = "", **more: str) -> _Drawing:
        return _Drawing(partial(draw, time_unit=unit, **more), caption)

    fleet = fleet_figures
    stats = statistical_figures
    process = monitoring_figures
    return {
        "rivals": _Drawing(fleet.savings),
        "cost_curve": _Drawing(advice_figures.cost_curve),
        "demand": _Drawing(advice_figures.demand_bars, "What the advice will take from stores."),
        "paths": timed(fleet.reliability_paths),
        "confusion": _Drawing(fleet.confusion_matrices),
        "costs": _Drawing(fleet.cost_curves),
        "cost_parts": _Drawing(fleet.cost_parts),
        "residuals": _Drawing(
            stats.residual_plots,
            "If the model holds, the bars follow the curve, and the points show no pattern.",
        ),
        "error_surface": _Drawing(stats.error_surface, "The dot is the line that fits best."),
        "trial_posteriors": _Drawing(stats.trial_posteriors, "The line is the lower limit."),
        "count_chances": _Drawing(process.count_chances, "Fitted on the earlier readings alone."),
        "running_counts": timed(process.running_counts, "Fitted on the earlier readings alone."),
        "calibration": _Drawing(fleet.calibration_plot),
        "importance": _Drawing(fleet.importance_bars),
        "effects": _Drawing(fleet.effect_curves),
        "timeline": timed(
            life_figures.timeline,
            "A line for each asset, or for a sample of 40: when it was watched, and what happened.",
        ),
        "weibull_paper": timed(life_figures.weibull_paper),
        "life_curves": timed(life_figures.life_curves),
        "effects_by_age": timed(life_figures.effects_by_age),
        "time_left": timed(fleet.time_left_plot),
        "probability": _Drawing(stats.probability_plot),
        "draws": timed(stats.posteriors, "Chains that overlap have converged."),
        "sources": timed(stats.source_rates, "Short records are drawn towards the others."),
        "mean_cumulative": timed(stats.mean_cumulative_plot, "Bending upwards is wearing out."),
        "wear_paths": timed(wear_figures.wear_paths, "A steeper line is a unit that wears faster."),
        "reading_intervals": timed(
            wear_figures.interval_curve, "The rule is chosen again for each interval."
        ),
        "pareto": _Drawing(
            history_figures.pareto,
            "A star marks an asset that fails more often than chance explains.",
        ),
        "pareto_modes": _Drawing(history_figures.pareto, "Where to look first."),
        "crow_amsaa": timed(
            history_figures.crow_amsaa_plot,
            "A slope above 1 means that failures come faster. A bend marks a change.",
        ),
        "system_curves": timed(stats.system_curves, "Counted against expected failures."),
        "signal": timed(
            process.denoised_signal, "Denoising looks ahead: it is for history only.", name=name
        ),
        "modes": timed(process.modes, "Fastest first. Grey modes are noise."),
        "fourier_forecast": timed(
            process.fourier_forecast, "Its order was chosen on the later readings.", name=name
        ),
        "utilities": _Drawing(
            process.expected_utilities, "Utility is minus the cost: the shortest bar is best."
        ),
        "trials": _Drawing(
            process.control_chart, "An alarm is a lower limit under the control limit."
        ),
        "schedule": timed(process.schedule_plot, "Each renewal makes the unit as good as new."),
        "online": timed(process.online_probability, "Coefficients are from the whole series."),
    }


def _image(draw: Callable[[pd.DataFrame], Figure], frame: pd.DataFrame) -> str:
    """As an SVG inside an img, which can run nothing and load nothing."""
    svg = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "survnet"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")  # the browser's fonts draw the text
        figure = draw(frame)
        # Saving would lay it out by drawing everything twice.
        if layout := figure.get_layout_engine():
            FigureCanvasSVG(figure)
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return base64.b64encode(svg.getvalue()).decode()


def _cell(name: str, value: Any) -> str:
    if (
        isinstance(value, float)
        and value == value
        and name.startswith(("saving_", "excess", "failure_prob", "unmaint", "availab"))
    ):
        return f"{value:.1%}" if abs(value) >= 0.001 or not value else f"{value:.3%}"
    if (
        name in ("rows", "age", "low", "high")
        and isinstance(value, int | float)
        and 1e3 <= value < 1e15
    ):
        return f"{value:,.0f}"
    text = cell_text(value)
    return text if len(text) <= 120 else text[:119] + "…"


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    shown = with_index(frame.head(MOST_ROWS))
    keys = [
        f"{name}_" if name == "saving" and "saving_low" in shown else str(name)
        for name in shown.columns
    ]
    return {
        "names": [_HEADINGS.get(name, str(name).replace("_", " ")) for name in shown.columns],
        "numeric": [dtype.kind in "iuf" for dtype in shown.dtypes],
        "rows": [list(map(_cell, keys, row)) for row in shown.itertuples(index=False)],
        "more": len(frame) - len(shown),
    }


def sections_of(tables: Mapping[str, Titled], time_unit: str) -> dict[str, dict[str, Any]]:
    drawings = _drawings(time_unit, tables["signal"].title if "signal" in tables else "Value")
    sections: dict[str, dict[str, Any]] = {}
    to_draw = {}
    for key, table in tables.items():
        kind = key.partition(":")[0]
        drawing = drawings.get(kind)
        listed = table.shown or key == "actions"
        if len(table.frame) and (drawing or listed):
            sections[key] = {"title": table.title, "table": listed and _table(table.frame)}
            if drawing:
                to_draw[key] = (drawing.draw, table.frame)
                sections[key]["caption"] = drawing.caption or FOR_THESE_DATA[kind](table.frame)
    for key, image in zip(to_draw, in_forks(_image, list(to_draw.values())), strict=True):
        sections[key]["image"] = image
    return sections
