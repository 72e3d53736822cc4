"""From a noisy process signal to the chance of crossing its limits."""

from survnet.monitoring.fourier import fit_fourier
from survnet.monitoring.limits import exceedances
from survnet.monitoring.modes import denoise, noise_test
from survnet.monitoring.network import InspectionNetwork

__all__ = ["InspectionNetwork", "denoise", "exceedances", "fit_fourier", "noise_test"]
