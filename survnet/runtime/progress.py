"""Progress bars on standard error; off unless a caller turns them on."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_SECONDS_PER_FRAME = 0.1
_display: ContextVar[Any] = ContextVar("display", default=None)


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress bars for the fits made inside this block."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    hidden = not (console.is_terminal or console.is_jupyter)
    with Progress(
        *columns,
        console=console,
        transient=True,
        disable=hidden,
        redirect_stdout=False,
        auto_refresh=False,  # it needs a thread, beside which workers cannot be forked
    ) as display:
        token = _display.set(display)
        try:
            yield
        finally:
            _display.reset(token)


def hide_progress() -> None:
    """In a worker, whose parent shows the bars."""
    _display.set(None)


@contextmanager
def steps(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each of up to `total` steps."""
    display = _display.get()
    if display is None:
        yield lambda: None
        return
    task = display.add_task(description.replace("[", r"\["), total=total)
    drawn = time.monotonic()

    def advance() -> None:
        nonlocal drawn
        display.advance(task)
        if time.monotonic() - drawn > _SECONDS_PER_FRAME:
            display.refresh()
            drawn = time.monotonic()

    try:
        yield advance
    finally:
        display.remove_task(task)
