"""Many fits at once, side by side."""

import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Model
from survnet.models.finished_fits import FinishedFits
from survnet.notices import give, one_of_each
from survnet.runtime.progress import steps
from survnet.runtime.workers import completed, one_thread, will_fork
from survnet.settings import check_settings

_M = TypeVar("_M", bound=Model)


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


def fit_all(
    jobs: Sequence[tuple[_M, Fleet]], description: str, finished: FinishedFits | None = None
) -> list[_M]:
    """A fitted copy of each model, in order."""
    return _fit_each(_fit, jobs, description, finished)


def try_fits(
    jobs: Sequence[tuple[Model, Fleet]], description: str, finished: FinishedFits | None = None
) -> list[Model | FailedFit]:
    """As `fit_all`, but a fit that fails gives its reason and the others go on."""
    return _fit_each(_fit_or_say_why, jobs, description, finished)


def _fit_each(
    fit: Callable[[Model, Fleet], Any],
    jobs: Sequence[tuple[Model, Fleet]],
    description: str,
    finished: FinishedFits | None,
) -> list[Any]:
    jobs = [(model.fresh_copy(), fleet) for model, fleet in jobs]
    for model, _ in jobs:
        check_settings(model)
    names = finished.names(jobs) if finished else {}
    finished = finished or FinishedFits()
    done = {index: found for index, name in names.items() if (found := finished.recall(name))}
    left = [index for index in range(len(jobs)) if index not in done]
    if will_fork() and any(jobs[index][0].uses_torch for index in left):
        import_lightning()  # once, before the workers are copied from this process
    with steps(description, len(left)) as advance:
        for position, model, notices in completed(fit, [jobs[index] for index in left]):
            done[left[position]] = model, notices
            if left[position] in names and isinstance(model, Model):
                finished.keep(names[left[position]], model, notices)
            advance()
    give(*one_of_each(notice for index in sorted(done) for notice in done[index][1]))
    for index, (_, fleet) in enumerate(jobs):
        if isinstance(done[index][0], Model):
            done[index][0]._training = fleet
    return [done[index][0] for index in range(len(jobs))]
