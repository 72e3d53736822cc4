"""Many fits at once, side by side, with the finished ones kept against an interruption."""

import gc
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from survnet import storage
from survnet.errors import SurvnetError, one_of_each_kind, warn
from survnet.fleet.table.digest import fleet_digest
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Model
from survnet.models.store.registry import rebuild
from survnet.runtime.files import PathLike
from survnet.runtime.progress import steps
from survnet.runtime.provenance import code_digest, versions
from survnet.runtime.workers import completed, one_thread, will_fork
from survnet.settings import check_settings

_M = TypeVar("_M", bound=Model)
_folder: ContextVar[Path | None] = ContextVar("folder", default=None)
# Examples in brackets, and numbers that are no part of a quoted name.
_PARTICULARS = re.compile(r"\([^()]*\)|(?P<name>(?<!\w)'[^']*')|-?\d[\d.,]*(e[+-]\d+)?")


@contextmanager
def keeping_fits(folder: PathLike | None) -> Iterator[None]:
    """In the block, finished fits go into `folder`, and those found there are not made again."""
    token = _folder.set(_folder.get() if folder is None else Path(folder))
    try:
        yield
    finally:
        _folder.reset(token)


def _recalled(path: Path) -> tuple[Any, list[str]] | None:
    with suppress(SurvnetError):  # a missing or damaged one is made again
        kind, build = storage.read(path)
        with storage.damage_reported(path):
            return rebuild(path, kind, build), list(build(("notices",))["notices"])
    return None


@dataclass(frozen=True)
class FailedFit:
    reason: str


def import_lightning() -> None:
    """Collecting garbage among its millions of new objects would take a fifth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    import_module("survnet.networks.module")
    gc.freeze()
    if was_enabled:
        gc.enable()


def _fit(model: Model, fleet: Fleet) -> Model:
    if model.uses_torch:
        import_module("torch")
    with one_thread():
        return model.fit(fleet)


def _fit_or_say_why(model: Model, fleet: Fleet) -> Model | FailedFit:
    try:
        return _fit(model, fleet)
    except Exception as error:  # a library's own fault must not cost the other models either
        return FailedFit(reason_of(error))


def succeeded(fit: Model | FailedFit) -> Model:
    if isinstance(fit, FailedFit):
        raise SurvnetError(fit.reason)
    return fit


def reason_of(error: Exception) -> str:
    return str(error) if isinstance(error, SurvnetError) else f"{type(error).__name__}: {error}"


def _paths(jobs: Sequence[tuple[Model, Fleet]]) -> dict[int, Path]:
    folder = _folder.get()
    if folder is None:
        return {}
    digests = {
        key: fleet_digest(fleet) for key, fleet in {id(fleet): fleet for _, fleet in jobs}.items()
    }
    names = (
        model.is_described_by_settings
        and storage.fingerprint(
            {
                "is": (
                    code_digest(),
                    versions(),
                    model.kind,
                    model.stored_settings(),
                    digests[id(fleet)],
                )
            }
        )
        for model, fleet in jobs
    )
    return {index: folder / f"{name[:32]}.survnet" for index, name in enumerate(names) if name}


def fit_all(jobs: Sequence[tuple[_M, Fleet]], description: str) -> list[_M]:
    """A fitted copy of each model, in order."""
    return _fit_each(_fit, jobs, description)


def try_fits(jobs: Sequence[tuple[Model, Fleet]], description: str) -> list[Model | FailedFit]:
    """As `fit_all`, but a fit that fails gives its reason and the others go on."""
    return _fit_each(_fit_or_say_why, jobs, description)


def _without_particulars(notice: str) -> str:
    return _PARTICULARS.sub(lambda found: found["name"] or "", notice)


def _fit_each(
    fit: Callable[[Model, Fleet], Any], jobs: Sequence[tuple[Model, Fleet]], description: str
) -> list[Any]:
    jobs = [(model.fresh_copy(), fleet) for model, fleet in jobs]
    for model, _ in jobs:
        check_settings(model)
    paths = _paths(jobs)
    done = {index: found for index, path in paths.items() if (found := _recalled(path))}
    left = [index for index in range(len(jobs)) if index not in done]
    if will_fork() and any(jobs[index][0].uses_torch for index in left):
        import_lightning()  # once, before the workers are copied from this process
    with steps(description, len(left)) as advance:
        for position, model, notices in completed(fit, [jobs[index] for index in left]):
            done[left[position]] = model, notices
            if left[position] in paths and isinstance(model, Model):
                storage.write(
                    paths[left[position]], model.kind, model.stored_content() | {"notices": notices}
                )
            advance()
    given = (text for index in sorted(done) for text in done[index][1])
    for notice in one_of_each_kind(given, _without_particulars):
        warn(notice)
    for index, (_, fleet) in enumerate(jobs):
        if isinstance(done[index][0], Model):
            done[index][0]._training = fleet
    return [done[index][0] for index in range(len(jobs))]
