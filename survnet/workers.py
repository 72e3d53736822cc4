"""Independent tasks in this process, in local processes, or on a Dask cluster.

A task always gets one thread, so its sums are added in one order wherever it runs.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from survnet.errors import SurvnetError, SurvnetWarning

# Starting processes costs some seconds, which work shorter than this would not win back.
_WORTH_PROCESSES = 8.0
_CONNECT_SECONDS = 10
# The task's position, its result, and the notices that it gave.
Done = tuple[int, Any, list[str]]


@dataclass
class _Pool:
    workers: int | None = None
    client: Any = None
    spent: float = 0.0


_pool: ContextVar[_Pool | None] = ContextVar("pool", default=None)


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
        yield client


@contextmanager
def parallel(workers: int | None = None, cluster: str | None = None) -> Iterator[None]:
    """Say where the searches, folds and seeds inside this block run. The results are the same.

    Args:
        workers: Local processes; 1 is none. Default: one per core, once the work proves long.
        cluster: A Dask scheduler's address, or "local" to start one.
    """
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise SurvnetError(f"workers must be 1 or more, not {workers!r}.")
    with _client(cluster, workers) as client:
        token = _pool.set(_Pool(workers, client))
        try:
            yield
        finally:
            _pool.reset(token)


@contextmanager
def one_thread() -> Iterator[None]:
    """For the libraries that are loaded by now."""
    from threadpoolctl import threadpool_limits

    torch = sys.modules.get("torch")
    before = torch and torch.get_num_threads()
    try:
        with threadpool_limits(1):
            if torch:
                torch.set_num_threads(1)
            yield
    finally:
        if torch:
            torch.set_num_threads(before)


def _perform(function: Callable[..., Any], index: int, task: tuple[Any, ...]) -> Done:
    with parallel(1), one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SurvnetWarning)
        result = function(*task)
    return index, result, [str(one.message) for one in caught if one.category is SurvnetWarning]


def _on_cluster(client: Any, calls: Iterator[Callable[[], Done]]) -> Iterator[Done]:
    """A few tasks ahead only, so that their data need not all be in memory. Dask reruns any task
    whose worker dies."""
    from distributed import KilledWorker, as_completed

    def submit(call: Callable[[], Done]) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(call, pure=False)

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


def _let_grow() -> None:
    """loky takes a worker that grows by 300 MB for a leak and ends it. Loading torch is as much."""
    from joblib.externals.loky import process_executor

    process_executor._MAX_MEMORY_LEAK_SIZE = 2**62


def _in_processes(workers: int, calls: Iterator[Callable[[], Done]]) -> Iterator[Done]:
    from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait

    from joblib.externals.loky import get_reusable_executor

    pool = get_reusable_executor(workers, timeout=300, initializer=_let_grow)
    running = set[Any]()
    try:
        while running := running | set(map(pool.submit, islice(calls, workers + 1 - len(running)))):
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in finished)
    except BrokenExecutor:
        raise SurvnetError(
            "A worker process died, perhaps for memory. Use fewer workers."
        ) from None
    finally:
        if running:
            pool.shutdown(wait=False, kill_workers=True)


def completed(function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Done]:
    """`function(*task)` for each task, as they finish."""
    pool = _pool.get() or _Pool()
    calls: Iterator[Any] = (partial(_perform, function, *numbered) for numbered in enumerate(tasks))
    if pool.client:
        yield from _on_cluster(pool.client, calls)
        return
    workers = pool.workers or len(
        getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count() or 1))(0)
    )
    while workers == 1 or (pool.workers is None and pool.spent < _WORTH_PROCESSES):
        if (call := next(calls, None)) is None:
            return
        began = time.monotonic()
        done = call()
        pool.spent += time.monotonic() - began
        yield done
    yield from _in_processes(workers, calls)
