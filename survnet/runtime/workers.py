"""Independent tasks in this process, in local processes, or on a Dask cluster.

A task always gets one thread, so its sums are added in one order wherever it runs.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import Any, TypeVar

from survnet.errors import SurvnetError
from survnet.notices import Notice, give, held_notices
from survnet.runtime.processes import can_fork, forked, spawned
from survnet.runtime.provenance import code_digest

# Starting processes costs some seconds, which work shorter than this would not win back.
_WORTH_PROCESSES = 8.0
_WORTH_FORKS = 0.05
_CONNECT_SECONDS = 10
_T = TypeVar("_T")
# The task's position, its result, and the notices that it gave.
Done = tuple[int, Any, list[Notice]]


@dataclass
class _Pool:
    workers: int | None = None
    client: Any = None
    may_fork: bool = False
    """Only the command may, which owns its process. A fork starts at once, with all imported."""
    spent: float = 0.0


_pool: ContextVar[_Pool | None] = ContextVar("pool", default=None)


def _require_same_code(client: Any) -> None:
    def digest() -> str:  # it travels whole, so it runs where survnet is older or missing
        try:
            from survnet.runtime.provenance import code_digest
        except ImportError:
            return ""
        return code_digest()

    if others := [name for name, theirs in client.run(digest).items() if theirs != digest()]:
        raise SurvnetError(
            f"The cluster's worker {others[0]} has another survnet than this one, or none. Install "
            "the same one there, and restart it."
        )


@contextmanager
def _client(cluster: str | None, workers: int | None) -> Iterator[Any]:
    if cluster is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise SurvnetError('A cluster needs Dask. Run: pip install "survnet[cluster]"') from None
    own = {"n_workers": workers, "threads_per_worker": 1, "dashboard_address": None}
    options: dict[str, Any] = own if cluster == "local" else {"address": cluster}
    try:
        client = Client(timeout=_CONNECT_SECONDS, set_as_default=False, **options)
    except (OSError, ValueError) as error:
        raise SurvnetError(
            f"Cannot reach the cluster {cluster!r} ({error}). Check that its scheduler runs."
        ) from None
    with client:
        _require_same_code(client)
        yield client


@contextmanager
def parallel(workers: int | None = None, cluster: str | None = None) -> Iterator[None]:
    """Say where the searches, folds and seeds inside this block run. The results are the same.

    Args:
        workers: Local processes; 1 is none. Default: one per usable core, if the work is long.
        cluster: A Dask scheduler's address, or "local" to start one.
    """
    with worker_pool(workers, cluster, may_fork=False):
        yield


@contextmanager
def worker_pool(workers: int | None, cluster: str | None, *, may_fork: bool) -> Iterator[None]:
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise SurvnetError(f"workers must be 1 or more, not {workers!r}.")
    with _client(cluster, workers) as client:
        token = _pool.set(_Pool(workers, client, may_fork))
        try:
            yield
        finally:
            _pool.reset(token)


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them takes milliseconds, and they only change with an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """For the libraries that are loaded by now."""
    torch = sys.modules.get("torch")
    before = torch and torch.get_num_threads()
    try:
        with _thread_pools(len(sys.modules)).limit(limits=1):
            if torch:
                torch.set_num_threads(1)
            yield
    finally:
        if torch:
            torch.set_num_threads(before)


def _perform(function: Callable[..., Any], index: int, task: tuple[Any, ...]) -> Done:
    with parallel(1), one_thread(), warnings.catch_warnings(record=True), held_notices() as notices:
        return index, function(*task), notices


def _with_this_code(digest: str, call: Callable[[], Done]) -> Done:
    """A worker may join after the cluster was checked."""
    if code_digest() != digest:
        raise SurvnetError("A worker of the cluster has another survnet. Install the same one.")
    return call()


def _on_cluster(client: Any, calls: Iterator[Callable[[], Done]]) -> Iterator[Done]:
    """A few tasks ahead only, so that their data need not all be in memory. Dask reruns any task
    whose worker dies."""
    from distributed import KilledWorker, as_completed

    def submit(call: Callable[[], Done]) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(_with_this_code, code_digest(), call, pure=False)

    ahead = 2 * max(sum(client.nthreads().values()), 1)
    running = as_completed(list(map(submit, islice(calls, ahead))), loop=client.loop)
    for future in running:
        running.update(list(map(submit, islice(calls, 1))))
        try:
            yield future.result()
        except KilledWorker:
            raise SurvnetError(
                "A task killed every worker that took it. Give them more memory."
            ) from None


def usable_cores() -> int:
    """Within the affinity mask and a container's CPU quota."""
    from joblib import cpu_count

    return int(cpu_count())


def _workers(pool: _Pool) -> int:
    return pool.workers or usable_cores()


def will_fork() -> bool:
    pool = _pool.get() or _Pool()
    return pool.may_fork and not pool.client and can_fork() and _workers(pool) > 1


def completed(function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Done]:
    """`function(*task)` for each task, as they finish."""
    pool = _pool.get() or _Pool()
    calls: Iterator[Any] = (partial(_perform, function, *numbered) for numbered in enumerate(tasks))
    if pool.client:
        yield from _on_cluster(pool.client, calls)
        return
    forks = isinstance(tasks, list) and will_fork()
    workers = 1 if isinstance(tasks, list) and len(tasks) < 2 else _workers(pool)
    # Quick work is done here. What has been spent says whether the rest is worth processes.
    spent = 0.0 if forks else pool.spent
    worth = _WORTH_FORKS if forks else _WORTH_PROCESSES
    while workers == 1 or (pool.workers is None and spent < worth):
        if (call := next(calls, None)) is None:
            return
        began = time.monotonic()
        done = call()
        spent += time.monotonic() - began
        pool.spent = max(pool.spent, spent)
        yield done
    yield from forked(workers, list(calls)) if forks else spawned(workers, calls)


def in_forks(function: Callable[..., _T], tasks: list[tuple[Any, ...]]) -> list[_T]:
    """The results in order, for tasks whose arguments are too large to be worth sending."""
    if not will_fork() or len(tasks) < 2:
        return [function(*task) for task in tasks]
    calls = [partial(_perform, function, *numbered) for numbered in enumerate(tasks)]
    done = sorted(forked(_workers(_pool.get() or _Pool()), calls), key=lambda entry: entry[0])
    give(*(notice for _, _, notices in done for notice in notices))
    return [result for _, result, _ in done]
