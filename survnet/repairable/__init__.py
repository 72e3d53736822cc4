"""Repairable systems: Poisson processes for minimal repair, virtual ages for imperfect."""

from survnet.repairable.mixed import MixedNHPP
from survnet.repairable.nhpp import NHPP
from survnet.repairable.selection import compare_models
from survnet.repairable.trend import mean_cumulative, trend_tests
from survnet.repairable.virtual_age import VirtualAge

__all__ = ["NHPP", "MixedNHPP", "VirtualAge", "compare_models", "mean_cumulative", "trend_tests"]
