"""Simulated fleets, readers of public data, and small published tables."""

from survnet.datasets.cmapss import read_cmapss, read_cmapss_test
from survnet.datasets.processes import simulate_pressure, simulate_repairable
from survnet.datasets.published import gas_station_counts, pressure_life_test
from survnet.datasets.simulated import simulate_fleet, simulated_log_risk

__all__ = [
    "gas_station_counts",
    "pressure_life_test",
    "read_cmapss",
    "read_cmapss_test",
    "simulate_fleet",
    "simulate_pressure",
    "simulate_repairable",
    "simulated_log_risk",
]
