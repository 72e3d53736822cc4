"""Ending cleanly when a scheduler says so."""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_leftovers: set[Path] = set()


def _signals(*names: str) -> list[signal.Signals]:
    """Without those that are ignored, as under nohup."""
    found = [getattr(signal, name) for name in names if hasattr(signal, name)]
    return [number for number in found if signal.getsignal(number) not in (signal.SIG_IGN, None)]


@contextmanager
def _handling(numbers: list[signal.Signals], handler: Callable[..., Any]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


@contextmanager
def removed_afterwards(path: Path) -> Iterator[Path]:
    """A file or folder that must not outlast the block, even if the command is stopped."""
    _leftovers.add(path)
    try:
        yield path
    finally:
        _remove(path)
        _leftovers.discard(path)


def _stop(number: int, _: object) -> None:
    """It ends the process itself, since a library could swallow an exception."""
    if multiprocessing := sys.modules.get("multiprocessing"):
        for child in multiprocessing.active_children():
            with suppress(OSError):  # by its id, since loky's processes have no working `kill`
                os.kill(child.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    for path in list(_leftovers):
        _remove(path)
    with suppress(OSError):
        show_cursor = "\x1b[?25h\n" if os.isatty(2) else ""
        os.write(2, f"{show_cursor}Stopped by {signal.Signals(number).name}.\n".encode())
    os._exit(128 + number)


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """On SIGTERM or SIGHUP: end the workers, remove what is half written, and exit non-zero."""
    with _handling(_signals("SIGTERM", "SIGHUP", "SIGBREAK"), _stop):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal that comes during the block takes effect after it."""
    received: list[int] = []
    with _handling(
        _signals("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"),
        lambda number, _: received.append(number),
    ):
        yield
    for number in received[:1]:
        signal.raise_signal(number)
