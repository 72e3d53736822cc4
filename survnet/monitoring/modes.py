"""Denoising by empirical mode decomposition (BahooToroody's thesis, chapter 3).

Every value depends on later readings, so this is for analysing history, never for predicting.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.notices import read_as
from survnet.reading.signals import as_values

FEWEST_READINGS = 16
MOST_READINGS = 500_000
BAND = 3.0
# White noise puts about 0.6 of its variance in the first mode. Far more than that is signal.
_MOST_IN_FIRST_MODE = 2.0


@dataclass(frozen=True)
class Denoised:
    signal: Floats
    """The input less `noise`. It includes the trend."""
    noise: Floats
    trend: Floats
    modes: Floats
    """(modes, readings), fastest first."""
    table: pd.DataFrame
    """Per mode: `energy`, `period` in readings, the test's `statistic` and band, and `noise`."""


def noise_test(energies: Any, periods: Any) -> pd.DataFrame:
    """A mode is noise if its energy density times its mean period is within a factor of 3 of the
    first mode's. The thesis's sentence after Eq. 3.7 has this backwards; its result does not.

    Returns:
        Per mode: its `energy`, `period` and `statistic`, the band from `low` to `high`, and whether
        it is `noise`.
    """
    energy = as_values(energies, "energies")
    period = as_values(periods, "periods")
    if len(energy) != len(period) or not ((energy > 0) & (period > 0)).all():
        raise SurvnetError("Give one energy and one period for each mode, all above 0.")
    statistic = np.log(energy) + np.log(period)
    low, high = statistic[0] - np.log(BAND), statistic[0] + np.log(BAND)
    columns = {"energy": energy, "period": period, "statistic": statistic, "low": low, "high": high}
    table = pd.DataFrame(columns, pd.RangeIndex(1, len(energy) + 1, name="mode"))
    return table.assign(noise=(low < statistic) & (statistic < high))


def _white_variance(values: Floats) -> float:
    """From the median of the upper spectrum, which tones and slow change leave alone."""
    from scipy.signal import periodogram

    frequency, power = periodogram(values, window="blackmanharris", detrend="linear")
    return float(np.median(power[frequency > 0.2]) / (2 * np.log(2)))


def _decompose(values: Floats) -> Floats:
    from PyEMD import EMD

    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return np.zeros((0, len(values)))
    # Its stopping rules are absolute, so it gets a series of deviation 1.
    sifter = EMD()
    with np.errstate(all="ignore"):
        sifter.emd((values - values.mean()) / values.std())
    return sifter.get_imfs_and_residue()[0] * values.std()


def denoise(values: Any) -> Denoised:
    """Split readings, in order of time, into signal and noise. A blank stays blank.

    Returns:
        The `signal`, the `noise` and the `trend`, each as long as the readings; the `modes` as
        (modes, readings); and the `table` of `noise_test`.
    """
    values = as_values(values)
    seen = ~np.isnan(values)
    if not FEWEST_READINGS <= seen.sum() <= MOST_READINGS:
        raise SurvnetError(
            f"Denoising takes {FEWEST_READINGS} to {MOST_READINGS:,} readings, not {seen.sum():,}. "
            "Give a longer series, or split or average a long one."
        )
    if not seen.all():
        read_as(
            "blank readings",
            f"{(~seen).sum()} blank reading(s) stay blank; their neighbours are joined up.",
        )
    found = _decompose(values[seen])
    table = noise_test([1], [1]).iloc[:0]
    if len(found):
        peaks = ((found[:, 1:-1] > found[:, :-2]) & (found[:, 1:-1] >= found[:, 2:])).sum(axis=1)
        table = noise_test(np.square(found).mean(axis=1), seen.sum() / np.maximum(peaks, 1))
        # The test presumes that the first mode is noise.
        table["noise"] &= table["energy"][1] <= _MOST_IN_FIRST_MODE * _white_variance(values[seen])
    modes = np.zeros((len(found), len(values)))
    modes[:, seen] = found
    noise = modes[table["noise"].to_numpy()].sum(axis=0)
    return Denoised(values - noise, noise, values - modes.sum(axis=0), modes, table)
