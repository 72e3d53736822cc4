"""The look that the figures share. Nothing here touches pyplot or its global settings."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

# Okabe and Ito's colours, which people with any kind of colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#777777"
WIDTH = 9.0
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^v"


def text(value: object, longest: int = 40) -> str:
    """A user's text as a label: never mathematics, never a control character."""
    plain = "".join(char if char.isprintable() else " " for char in str(value))
    return (plain if len(plain) <= longest else plain[: longest - 1] + "…").replace("$", r"\$")


def style(index: int) -> dict[str, Any]:
    """Colour, dashes and marker all change, so that a grey print still tells series apart."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 3.5,
    }


def panels(
    count: int = 1, columns: int = 1, height: float = 3.4, width: float = WIDTH, **sharing: Any
) -> tuple[Figure, list[Any]]:
    """`height` is that of one row."""
    columns = max(min(columns, count), 1)
    rows = max(-(-count // columns), 1)
    figure = Figure((width, rows * height + 0.3), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e6e6", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
    for spare in grid[count:]:
        spare.set_visible(False)
    return figure, grid[:count]


def label(axes: Any, x: str = "", y: str = "", title: object = "") -> None:
    axes.set_xlabel(text(x, 90), fontsize=10)
    axes.set_ylabel(text(y, 60), fontsize=10)
    axes.set_title(text(title), fontsize=10, loc="left")


def legend(figure: Figure, handles: Sequence[Any], names: Sequence[object]) -> None:
    """Above the panels, where it hides no data."""
    columns = min(len(names), max(int(figure.get_figwidth() / 1.8), 1))
    labels = [text(name) for name in names]
    figure.legend(
        handles, labels, loc="outside upper left", ncols=columns, frameon=False, fontsize=9
    )


def percent(*axis: Any) -> None:
    for one in axis:
        one.set_major_formatter(PercentFormatter(1))


def band(axes: Any, x: Any, table: Any, **options: Any) -> Any:
    return axes.fill_between(
        x, table["q025"], table["q975"], color=BLUE, alpha=0.18, lw=0, **options
    )
