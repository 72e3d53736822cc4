"""Small tables as printed in the papers."""

import pandas as pd

from survnet.fleet.table.fleet import Fleet
from survnet.reading.route import fleet_of_rows

# By pressure in bar and temperature in degrees Celsius.
_HOURS_TO_FAILURE = {
    (8, 30): (113.61, 92.35, 104.15, 101.07, 112.17, 91.64, 118.12, 94.69, 99.41, 104.16),
    (9, 30): (107.20, 82.60, 93.18, 98.53, 102.64, 103.43, 94.57, 108.52, 83.72, 83.74),
    (10, 30): (95.91, 83.21, 93.31, 84.75, 89.14, 90.49, 87.37, 68.09, 56.95, 91.72),
    (11, 40): (71.21, 74.47, 94.89, 63.64, 68.73, 69.53, 81.56, 74.12, 63.54, 79.16),
    (12, 40): (67.65, 66.66, 43.98, 72.23, 75.53, 73.09, 67.07, 69.15, 71.44, 61.04),
}


def pressure_life_test() -> Fleet:
    """The 50 accelerated tests of Leoni et al. 2022, Tables 1-2, all run to failure."""
    rows = [(*level, hours) for level, own in _HOURS_TO_FAILURE.items() for hours in own]
    frame = pd.DataFrame(rows, columns=["pressure_bar", "temperature_c", "hours"])
    return fleet_of_rows(frame, time="hours", all_failed=True)


def gas_station_counts() -> pd.DataFrame:
    """Pressure exceedances and days of exposure: Table 2.1 of BahooToroody's thesis."""
    return pd.DataFrame(
        {
            "source": range(1, 13),
            "failures": (2, 0, 1, 0, 1, 5, 0, 3, 1, 0, 0, 2),
            "exposure": (52, 57, 50, 53, 56, 55, 54, 45, 50, 54, 53, 49),
        }
    )
