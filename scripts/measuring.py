"""Timing and peak memory for the benchmarks. Linux only."""

import ctypes
import gc
import re
import statistics
import time
from dataclasses import dataclass
from pathlib import Path


def memory(field):
    """In MiB."""
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


@dataclass
class Measured:
    seconds: float
    mebibytes: float
    """The peak above what the process held before."""
    answer: object


def once(function):
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before, began = memory("VmRSS"), time.perf_counter()
    answer = function()
    return Measured(time.perf_counter() - began, memory("VmHWM") - before, answer)


def race(contenders, rounds):
    """By name, the median time. Contenders take turns, so a busy moment slows them all alike."""
    first = {name: once(function) for name, function in contenders.items()}
    times = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, function in contenders.items():
            if first[name].seconds < 8:
                began = time.perf_counter()
                function()
                times[name].append(time.perf_counter() - began)
    return {
        name: Measured(statistics.median(times[name] or [one.seconds]), one.mebibytes, one.answer)
        for name, one in first.items()
    }


def show(title, results):
    ours = next(iter(results.values())).seconds
    print(f"\n{title}")
    for name, one in results.items():
        print(
            f"  {name:<22}{one.seconds:>10.4f} s{one.seconds / ours:>9.2f} x"
            f"{one.mebibytes:>8.0f} MiB"
        )
