"""One self-contained HTML page: the decision, then the evidence."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from survnet import __version__
from survnet.output import cell_text, with_index
from survnet.report import fleet_figures, life_figures, monitoring_figures, statistical_figures

MOST_ROWS = 60
_LIFE_TABLES = (
    "weibull_paper",
    "life_shares",
    "families",
    "life_curves",
    "log_rank",
    "proportionality",
    "effects_by_age",
)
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
    caption: str


def _drawings(unit: str, name: str) -> dict[str, _Drawing]:
    """By the key of the table that each draws."""

    def timed(draw: Callable[..., Figure], caption: str, **more: str) -> _Drawing:
        return _Drawing(partial(draw, time_unit=unit, **more), caption)

    fleet = fleet_figures
    stats = statistical_figures
    process = monitoring_figures
    return {
        "replay": _Drawing(
            fleet.savings, "Against current practice, on assets that the models had not seen."
        ),
        "paths": timed(
            fleet.reliability_paths,
            "A cross is a failure. Any lower row is the covariate that matters most.",
        ),
        "confusion": _Drawing(
            fleet.confusion_matrices, "This counts a last-moment alarm as a save."
        ),
        "costs": _Drawing(
            fleet.cost_curves, "These charge nothing for wasted life, so decide by the replay."
        ),
        "cost_parts": _Drawing(fleet.cost_parts, "A higher threshold trades failures for jobs."),
        "residuals": _Drawing(
            stats.residual_plots,
            "If the model holds, the bars follow the curve, and the points show no pattern.",
        ),
        "error_surface": _Drawing(stats.error_surface, "The dot is the line that fits best."),
        "trial_posteriors": _Drawing(stats.trial_posteriors, "The line is the lower limit."),
        "count_chances": _Drawing(process.count_chances, "Fitted on the earlier readings alone."),
        "running_counts": timed(process.running_counts, "Fitted on the earlier readings alone."),
        "calibration": _Drawing(
            fleet.calibration_plot, "On the line, forecasts come true as often as they say."
        ),
        "importance": _Drawing(
            fleet.importance_bars, "How much worse forecasts get without each covariate."
        ),
        "effects": _Drawing(
            fleet.effect_curves,
            "Covariates that move together are moved together.",
        ),
        "weibull_paper": timed(
            life_figures.weibull_paper,
            "Points that follow the line are a Weibull life. The dashed line marks B10. The band "
            "is how well the line is known, not how lives spread.",
        ),
        "life_curves": timed(
            life_figures.life_curves,
            "Kaplan and Meier's estimate with 90% limits, and the rate of failure.",
        ),
        "effects_by_age": timed(
            life_figures.effects_by_age,
            "Under proportional hazards, the points follow the level line.",
        ),
        "time_left": timed(fleet.time_left_plot, "Each test unit, at its last reading."),
        "probability": _Drawing(stats.probability_plot, "A good fit follows the line."),
        "draws": timed(stats.posteriors, "Chains that overlap have converged."),
        "sources": timed(stats.source_rates, "Short records are drawn towards the others."),
        "mean_cumulative": timed(stats.mean_cumulative_plot, "Bending upwards is wearing out."),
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
        draw(frame).savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return base64.b64encode(svg.getvalue()).decode()


def _cell(name: str, value: Any) -> str:
    if (
        isinstance(value, float)
        and value == value
        and name.startswith(("saving_", "excess", "failure_prob", "unmaint"))
    ):
        return f"{value:.1%}" if abs(value) >= 0.001 or not value else f"{value:.3%}"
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


def render_page(
    *,
    title: str,
    source: str,
    findings: Sequence[str],
    notices: Sequence[str],
    tables: Mapping[str, Titled],
    time_unit: str,
    life: Sequence[str] = (),
    alone: bool = False,
) -> str:
    """The table `actions` goes with the findings, and `life` is the life data's reading in words.

    The other tables follow in their order. A page that stands `alone` has no files beside it.
    """
    drawings = _drawings(time_unit, tables["signal"].title if "signal" in tables else "Value")
    sections = {}
    for key, table in tables.items():
        drawing = drawings.get(key.partition(":")[0])
        if len(table.frame) and (drawing or table.shown or key == "actions"):
            sections[key] = {
                "title": table.title,
                "image": drawing and _image(drawing.draw, table.frame),
                "caption": drawing and drawing.caption,
                "table": (table.shown or key == "actions") and _table(table.frame),
            }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("survnet.report", ""), autoescape=True
    )
    return templates.get_template("page.html").render(
        title=title,
        source=source,
        findings=findings,
        notices=notices,
        actions=sections.pop("actions", None),
        life=life,
        life_sections=[sections.pop(key) for key in _LIFE_TABLES if life and key in sections],
        alone=alone,
        sections=sections.values(),
        version=__version__,
    )
