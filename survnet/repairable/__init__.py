"""Repairable systems under minimal repair: non-homogeneous Poisson processes."""

from survnet.repairable.mixed import MixedNHPP
from survnet.repairable.nhpp import NHPP
from survnet.repairable.selection import compare_models
from survnet.repairable.trend import mean_cumulative, trend_tests

__all__ = ["NHPP", "MixedNHPP", "compare_models", "mean_cumulative", "trend_tests"]
