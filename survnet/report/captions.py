"""One sentence for each figure, on what it shows for these data."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from survnet.maintenance.rules.in_words import number


def _savings(table: pd.DataFrame) -> str:
    savings = table["saving_over_current"].dropna()
    advised = table.loc[table["advised"], "saving_over_current"].iloc[0]
    if savings.empty:
        return "No saving is given, since the books do not bear out our account."
    if savings.max() <= 0:
        return "On assets that the models had not seen, no rule costs less than current practice."
    if savings.max() - advised < 0.005:
        return f"The advice saves {advised:.0%}, and no other rule saves more."
    return (
        f"The advice saves {advised:.0%}; {savings.idxmax()!r} shows {savings.max():.0%}, which "
        "is too close or too unsure to prefer."
    )


def _calibration(table: pd.DataFrame) -> str:
    expected, observed = (table["forecasts"] @ table[name] for name in ("predicted", "observed"))
    return (
        f"On held-out units the forecasts add up to {expected:,.0f} failures, against "
        f"{observed:,.0f} that came; points on the line are forecasts that came true."
    )


def _importance(table: pd.DataFrame) -> str:
    first = table.iloc[0]
    if first["importance"] <= 2 * first["sd"]:
        return "No reading clearly improves the forecasts."
    return f"Forecasts suffer most without {first['covariate']}."


def _effects(table: pd.DataFrame) -> str:
    ratios = table.groupby("covariate")["hazard_ratio"].agg(lambda own: own.max() / own.min())
    return (
        f"Over its usual range, {ratios.idxmax()} changes the risk most: "
        f"{number(float(f'{min(ratios.max(), 1e9):.2g}'))}-fold."
    )


def _confusion(table: pd.DataFrame) -> str:
    rows = table[table["threshold"] == table["threshold"].max()]
    return (
        f"The models flag {rows['tp'].min():,.0f} to {rows['tp'].max():,.0f} of "
        f"{(rows['tp'] + rows['fn']).iloc[0]:,.0f} failures, but this favours a pessimistic model "
        "and counts a last-moment alarm as a save, so it takes no part in the advice."
    )


def _costs(table: pd.DataFrame) -> str:
    best = table.loc[table.loc[table["ratio"] == table["ratio"].max(), "cost"].idxmin()]
    return (
        f"At a cost ratio of {best['ratio']:g}, {best['model']} is cheapest here, at threshold "
        f"{best['threshold']:g}, though these costs charge nothing for wasted life."
    )


def _cost_parts(table: pd.DataFrame) -> str:
    lowest, highest = (
        table[table["threshold"] == end] for end in table["threshold"].agg(["min", "max"])
    )
    shares = [
        rows["corrective"].sum() / max(rows["cost"].sum(), 1e-300) for rows in (lowest, highest)
    ]
    return (
        f"Failures are {shares[0]:.0%} of the cost at the lowest threshold, and "
        f"{shares[1]:.0%} at the highest."
    )


def _weibull_paper(table: pd.DataFrame) -> str:
    band = "the band is how well that is known, and the dashes mark B10"
    if "observed" not in table:
        return f"There are no exact failure times to plot beside the line; {band}."
    line = table.dropna(subset="reliability")
    points = table.dropna(subset="observed")
    gap = np.abs(
        points["observed"] - np.interp(points["time"], line["time"], 1 - line["reliability"])
    )
    farthest = number(100 * gap.max(), 1)
    return f"The failures lie within {farthest} percentage points of the line; {band}."


def _life_curves(table: pd.DataFrame) -> str:
    group = table["group"].iloc[0]
    last = table[table["group"] == group].dropna(subset="reliability").iloc[-1]
    whose = f" of {group}" if table["group"].nunique() > 1 else ""
    return (
        f"By Kaplan and Meier's estimate, {last['reliability']:.0%} of units{whose} reach the "
        f"oldest age on record, {number(last['time'])}."
    )


def _effects_by_age(table: pd.DataFrame) -> str:
    away = (table["effect"] - table["coef"]).abs() > table["q975"] - table["effect"]
    return (
        f"{away.sum()} of the {len(table)} intervals miss the level line, which they would all but "
        "always meet if each effect were the same at every age."
    )


def _probability(table: pd.DataFrame) -> str:
    gap = (table["predicted"] - table["observed"]).abs().max()
    return (
        f"The share that failed is within {number(100 * gap, 1)} percentage points of the model's."
    )


def _paths(table: pd.DataFrame) -> str:
    failed = table.loc[table["failed"], "reliability"]
    if failed.empty:
        return f"None of these {table['unit'].nunique()} held-out units failed."
    return (
        f"These held-out units failed, at the crosses, with reliabilities of {failed.min():.2f} "
        f"to {failed.max():.2f}."
    )


def _time_left(table: pd.DataFrame) -> str:
    inside = table["time_left"].between(table["life_q05"], table["life_q95"]).mean()
    return f"The true time left lies within the 90% interval for {inside:.0%} of the test units."


FOR_THESE_DATA: dict[str, Callable[[pd.DataFrame], str]] = {
    "rivals": _savings,
    "calibration": _calibration,
    "importance": _importance,
    "effects": _effects,
    "confusion": _confusion,
    "costs": _costs,
    "cost_parts": _cost_parts,
    "cost_curve": lambda table: str(table["why"].iloc[0]),
    "weibull_paper": _weibull_paper,
    "life_curves": _life_curves,
    "effects_by_age": _effects_by_age,
    "probability": _probability,
    "paths": _paths,
    "time_left": _time_left,
}
