"""The report's figures. Each takes a table that survnet makes, and gives a matplotlib figure."""

from survnet.report.fleet_figures import (
    calibration_plot,
    confusion_matrices,
    cost_curves,
    effect_curves,
    importance_bars,
    reliability_paths,
    savings,
    time_left_plot,
)
from survnet.report.monitoring_figures import (
    control_chart,
    denoised_signal,
    expected_utilities,
    fourier_forecast,
    modes,
    online_probability,
    schedule_plot,
)
from survnet.report.statistical_figures import (
    mean_cumulative_plot,
    posteriors,
    probability_plot,
    source_rates,
    system_curves,
)

__all__ = [
    "calibration_plot",
    "confusion_matrices",
    "control_chart",
    "cost_curves",
    "denoised_signal",
    "effect_curves",
    "expected_utilities",
    "fourier_forecast",
    "importance_bars",
    "mean_cumulative_plot",
    "modes",
    "online_probability",
    "posteriors",
    "probability_plot",
    "reliability_paths",
    "savings",
    "schedule_plot",
    "source_rates",
    "system_curves",
    "time_left_plot",
]
