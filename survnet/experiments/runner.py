"""Running a study, and writing its folder."""

import json
import platform
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from survnet import __version__
from survnet.errors import SurvnetError, SurvnetWarning
from survnet.experiments.config import study_module
from survnet.experiments.evidence import if_possible
from survnet.experiments.life_section import add_life_section
from survnet.experiments.result import Result
from survnet.experiments.schema import NO_UNIT, StudyConfig, resolved_spec
from survnet.files import PathLike, write_atomically
from survnet.models.fitting import keeping_fits
from survnet.output import csv_text, plain
from survnet.report.page import render_page
from survnet.workers import parallel

# The finished fits of a run that has not ended. The next run into the folder goes on from them.
UNFINISHED = ".unfinished"
_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "torch",
    "pytorch-lightning",
    "deap",
    "emcee",
    "lifelines",
)


def _resolved(config: StudyConfig) -> dict[str, Any]:
    """The config with every default filled in; running it again repeats the study."""
    resolved = config.model_dump()
    for name, spec in resolved.get("models", {}).items():
        resolved["models"][name] = resolved_spec(spec, config.seed)
    return plain(resolved)


def _require_writable(folder: Path) -> None:
    """Fail now, not after the fits."""
    try:
        nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise SurvnetError(f"Cannot write to {folder}: {error.strerror}. Change --out.") from None


def _distinct(notices: Iterable[str]) -> list[str]:
    """Each split gives the same notice with other percentages; the first stands for them all."""
    first: dict[str, str] = {}
    for notice in notices:
        first.setdefault(re.sub(r"\d+% for .*%.*|\d+%", "", notice), notice)
    return list(first.values())


def results_record(config: StudyConfig, result: Result) -> dict[str, Any]:
    return plain(
        {
            "source": result.source,
            "findings": result.findings,
            "life": result.life,
            "notices": result.notices,
            "facts": result.facts,
            "tables": {key: table.frame for key, table in result.tables.items()},
            "config": _resolved(config),
            "seed": config.seed,
            "versions": {
                "survnet": __version__,
                "python": platform.python_version(),
                **{name: metadata.version(name) for name in _LIBRARIES},
            },
        }
    )


def run_study(config: StudyConfig, out: PathLike) -> Result:
    """Run the study, then write its files into `out`, results.json last of all."""
    folder = Path(out)
    _require_writable(folder)
    with (
        parallel(config.workers, config.cluster),
        keeping_fits(folder / UNFINISHED),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", SurvnetWarning)
        result: Result = study_module(config.study).run(config)
        if result.fleet is not None:
            with if_possible("The life-data section"):
                result.life = add_life_section(result, result.fleet)
    result.notices += _distinct(str(warning.message) for warning in caught)
    if result.account is not None:
        result.add("account", "What became of each row of the files", result.account)
    record = results_record(config, result)
    # Everything is made before anything is written, so that a fault leaves an earlier run whole.
    page = render_page(
        title=config.title or config.study,
        source=result.source,
        findings=result.findings,
        notices=result.notices,
        tables=result.tables,
        life=result.life,
        time_unit=config.time_unit if result.time_unit == NO_UNIT else result.time_unit,
    )
    numbers = json.dumps(record, indent=1, allow_nan=False)
    for name, model in result.models.items():
        model.save(folder / "models" / f"{name}.survnet")
    if result.actions is not None:
        write_atomically(folder / "actions.csv", csv_text(result.actions))
    write_atomically(folder / "config.yaml", yaml.safe_dump(record["config"], sort_keys=False))
    write_atomically(folder / "report.html", page)
    write_atomically(folder / "results.json", numbers)
    shutil.rmtree(folder / UNFINISHED, ignore_errors=True)
    return result
