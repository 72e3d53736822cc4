"""Failure rates of like sources, and perfect against minimal repair."""

from survnet.bayes.priors import Priors
from survnet.bayes.rates import ConstantRate
from survnet.bayes.weibull import PowerLawProcess, compare_repair
from survnet.datasets.processes import simulate_repairable
from survnet.datasets.published import gas_station_counts
from survnet.experiments.fleet_data import FileData, TableData
from survnet.experiments.posteriors import add_posterior
from survnet.experiments.result import Result
from survnet.experiments.schema import StudyConfig
from survnet.models.finished_fits import FinishedFits
from survnet.tables.cells.columns import Table
from survnet.tables.formats.tables import read_table


class Counts(FileData):
    source: str = "source"
    failures: str = "failures"
    exposure: str = "exposure"


class Config(StudyConfig):
    counts: Counts = Counts()
    data: TableData = TableData()
    rate_priors: Priors | None = None
    power_law_priors: Priors | None = None


def _rate(config: Config) -> ConstantRate:
    model = ConstantRate(priors=config.rate_priors, seed=config.seed)
    own = config.counts
    if own.path is None and config.data.files:
        return model.fit(config.data.read(config.time_unit))
    frame = (
        read_table(own.path, text=[own.source], **own.reading) if own.path else gas_station_counts()
    )
    table = Table(frame, own.source)
    return model.fit_counts(
        table.numbers(own.failures).tolist(),
        table.numbers(own.exposure).tolist(),
        list(table.labels(own.source)),
    )


def run(config: Config, finished: FinishedFits) -> Result:
    paths = [path for path in (config.counts.path, config.data.files) if path]
    unit = config.time_unit
    example = "Table 2.1 of BahooToroody's thesis; for the power law, one simulated station"
    result = Result(" and ".join(paths) or example)
    rate = _rate(config)
    add_posterior(result, "rate", "Constant rate; the first row is for a new source", rate)
    result.add("sources", "Each source's rate", rate.sources_.nlargest(40, "mean"))
    row = rate.summary().loc["rate"]
    result.findings.append(
        f"A new source fails {row['mean']:.3g} times per {unit.removesuffix('s')} (95% interval "
        f"{row['q025']:.3g} to {row['q975']:.3g})."
    )
    if paths and not config.data.files:
        return result
    fleet = (
        config.data.read(config.time_unit)
        if config.data.files
        else simulate_repairable(1, config.seed, shape=1.1, scale=53, hours=780, log_scale_sd=0)
    )
    process = PowerLawProcess(priors=config.power_law_priors, seed=config.seed).fit(fleet)
    add_posterior(result, "power-law", "Power-law process", process)
    result.add("repair", "Perfect against minimal repair", compare_repair(fleet, seed=config.seed))
    result.add(
        "first_failure", "Time to the first failure", process.b_life(shares=(0.05, 0.5, 0.95))
    )
    worsening = (process.draws_["shape"] > 1).mean()
    label = "" if config.data.files else " on the simulated station"
    result.findings.append(f"The chance that failures are quickening{label} is {worsening:.0%}.")
    return result
