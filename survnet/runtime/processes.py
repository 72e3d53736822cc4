"""Local worker processes, which end when their parent does."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, ProcessPoolExecutor, wait
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from survnet.errors import SurvnetError
from survnet.runtime.progress import hide_progress

_T = TypeVar("_T")
_GPU_DEVICES = ("/dev/nvidiactl", "/dev/kfd")
# A forked worker finds its calls here, so that they need not be sent.
_inherited: list[Callable[[], Any]] = []


def _outlive(parent: int) -> None:
    if os.name == "nt":  # there an orphan keeps its parent's id
        windows = import_module("_winapi")
        handle = windows.OpenProcess(windows.SYNCHRONIZE, False, parent)
        windows.WaitForSingleObject(handle, windows.INFINITE)
        return
    while os.getppid() == parent:
        time.sleep(0.1)


def _serve(parent: int) -> None:
    """Set up a worker. Its parent answers Ctrl-C for it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and callable(signal.getsignal(getattr(signal, name))):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
    hide_progress()

    def watch() -> None:
        _outlive(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _results(submit: Callable[[Any], Any], calls: Iterator[Any], ahead: int) -> Iterator[Any]:
    running: set[Any] = set()
    try:
        while running := running | set(map(submit, islice(calls, ahead - len(running)))):
            # In steps, since a signal that comes just before a wait is only answered after it.
            finished, running = wait(running, timeout=0.2, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in finished)
    except BrokenExecutor:
        raise SurvnetError(
            "A worker process died, perhaps for memory. Use fewer workers."
        ) from None


def spawned(workers: int, calls: Iterator[Callable[[], _T]]) -> Iterator[_T]:
    """The results as they come, from fresh processes that are kept for later calls."""
    from joblib.externals.loky import get_reusable_executor

    pool = get_reusable_executor(workers, timeout=300, initializer=_serve, initargs=(os.getpid(),))
    # loky replaces a worker that has grown much, between two tasks. Nothing is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    try:
        yield from _results(pool.submit, calls, workers + 1)
    except BaseException:
        pool.shutdown(wait=False, kill_workers=True)
        raise


def can_fork() -> bool:
    """A copy has none of its parent's other threads, and cannot use its GPU."""
    has_gpu = any(Path(device).exists() for device in _GPU_DEVICES)
    return sys.platform == "linux" and threading.active_count() == 1 and not has_gpu


def _call_inherited(index: int) -> Any:
    return _inherited[index]()


def forked(workers: int, calls: Sequence[Callable[[], _T]]) -> Iterator[_T]:
    """The results as they come, from copies of this process."""
    if len(calls) < 2:
        yield from (call() for call in calls)
        return
    _inherited[:] = calls
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(min(workers, len(calls)), context, _serve, (os.getpid(),))
    try:
        yield from _results(
            lambda index: pool.submit(_call_inherited, index), iter(range(len(calls))), len(calls)
        )
    except BaseException:
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        raise
    finally:
        pool.shutdown()
        _inherited.clear()
