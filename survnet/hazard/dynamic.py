"""Reliability along a changing operating context (Izquierdo et al., Eqs. 14-15 and 18-19)."""

from survnet.arrays import Floats


def integration_constants(hazard_from_new: Floats, cumulative_hazard: Floats) -> Floats:
    """The C_i for which R(t) = exp(-H0(t) * exp(G_i) + C_i) holds on row i.

    `hazard_from_new` is H0(stop_i) * exp(G_i). The papers' recursion gives the same values, but
    reliability is computed from the running sum, which does not cancel.
    """
    return hazard_from_new - cumulative_hazard
