"""Running a study, and writing its folder."""

import json
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from survnet import storage
from survnet.errors import without_passwords_within
from survnet.experiments.config import study_module
from survnet.experiments.evidence import if_possible
from survnet.experiments.folder import CONFIG, RESULTS, claimed, publish
from survnet.experiments.history_section import add_history_section
from survnet.experiments.life_section import add_life_section
from survnet.experiments.result import Result
from survnet.experiments.schema import StudyConfig, resolved_spec
from survnet.fleet.table.time_units import NO_UNIT
from survnet.models.finished_fits import FinishedFits
from survnet.notices import Notice, held_notices, one_of_each
from survnet.output import csv_file, plain, xlsx_bytes
from survnet.reading.sources import LOG_PARTS
from survnet.report.page import render_page
from survnet.runtime.files import PathLike
from survnet.runtime.provenance import versions
from survnet.runtime.workers import worker_pool
from survnet.tables.formats.locations import files_on_disk

# The finished fits of a run that has not ended. The next run into the folder goes on from them.
UNFINISHED = ".unfinished"


def _resolved(config: StudyConfig, result: Result) -> dict[str, Any]:
    """The config with every default filled in; running it again repeats the study."""
    resolved = config.model_dump()
    resolved["title"] = config.title or result.title or config.study
    if "models" in resolved and (models := resolved["models"] or result.chosen_models):
        resolved["models"] = {
            name: resolved_spec(spec, config.seed) for name, spec in models.items()
        }
    if result.fleet is not None and "after_failure" in resolved.get("data", ()):
        resolved["data"]["after_failure"] = result.fleet.columns.after_failure
    return without_passwords_within(plain(resolved))


def _named_files(value: Any, key: str = "") -> Iterator[Path]:
    """Those that a config names, in any of its sections."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _named_files(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _named_files(item, key)
    elif isinstance(value, str) and key in ("path", "assets", "bad_rows", *LOG_PARTS):
        yield from files_on_disk(value)


def results_record(config: StudyConfig, result: Result) -> dict[str, Any]:
    return plain(
        {
            "source": result.source,
            "read_back": result.read_back,
            "findings": result.findings,
            "history": result.history,
            "life": result.life,
            "notices": [notice.text for notice in result.notices],
            "facts": result.facts,
            "tables": {key: table.frame for key, table in result.tables.items()},
            "config": _resolved(config, result),
            "seed": config.seed,
            "versions": versions(),
        }
    )


def _study(config: StudyConfig, finished: FinishedFits, earlier: Sequence[Notice]) -> Result:
    with held_notices() as notices:
        result: Result = study_module(config.study).run(config, finished)
        if result.fleet is not None:
            with if_possible("The assets' history"):
                result.history = add_history_section(result, result.fleet)
        if result.fleet is not None and not result.fleet.why_no_ages:
            with if_possible("The life-data section"):
                result.life = result.life or add_life_section(result, result.fleet)
    result.notices = one_of_each([*earlier, *notices])
    return result


def _files(config: StudyConfig, result: Result) -> dict[str, bytes | str]:
    """By name, with results.json last of all."""
    record = results_record(config, result)
    files: dict[str, bytes | str] = {
        f"models/{name}.survnet": storage.as_bytes(model.kind, model.stored_content())
        for name, model in result.models.items()
    }
    if result.actions is not None:
        files["actions.csv"] = b"".join(csv_file([result.actions]))
        files["actions.xlsx"] = xlsx_bytes(result.actions, "Actions")
    if "history" in result.tables:
        files["history.csv"] = b"".join(csv_file([result.tables["history"].frame]))
    files[CONFIG] = yaml.safe_dump(record["config"], sort_keys=False)
    files["report.html"] = render_page(
        title=config.title or result.title or config.study,
        source=result.source,
        read_back=result.read_back,
        findings=result.findings,
        notices=result.notices,
        tables=result.tables,
        life=result.life,
        history=result.history,
        reading_interval=result.reading_interval,
        time_unit=config.time_unit if result.time_unit == NO_UNIT else result.time_unit,
        worklist=result.worklist,
        show_comparison=config.show_comparison,
    )
    files[RESULTS] = json.dumps(record, indent=1, allow_nan=False)
    return files


def run_study(
    config: StudyConfig,
    out: PathLike,
    inputs: Sequence[PathLike] = (),
    notices: Sequence[Notice] = (),
    *,
    may_fork: bool = False,
) -> Result:
    """Run the study, then write its files into `out`.

    `inputs` are files to protect beside those that it names, and `notices` are any given so far.
    """
    folder = Path(out)
    with claimed(folder):
        with worker_pool(config.workers, config.cluster, may_fork=may_fork):
            result = _study(config, FinishedFits(folder / UNFINISHED), notices)
            files = _files(config, result)
        result.written = publish(folder, files, [*inputs, *_named_files(config.model_dump())])
        shutil.rmtree(folder / UNFINISHED, ignore_errors=True)
    return result
