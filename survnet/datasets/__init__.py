"""Simulated fleets, readers of public data, and small published tables."""

from survnet.datasets.cmapss import read_cmapss, read_cmapss_test
from survnet.datasets.simulated import simulate_fleet, simulated_log_risk

__all__ = ["read_cmapss", "read_cmapss_test", "simulate_fleet", "simulated_log_risk"]
