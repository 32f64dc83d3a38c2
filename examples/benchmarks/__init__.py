"""Timing and memory helpers. Each other module here is a section with a function `run(size)`."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import polars as pl

STATUS = Path("/proc/self/status")


def seconds(work: Callable[[], object], repeats: int = 7, budget: float = 3.0) -> float:
    """The best of several runs after a warm-up, stopping early once `budget` is spent."""
    times = []
    while len(times) <= repeats and (len(times) < 2 or sum(times) < budget):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times[1:])


def show(case: str, time_taken: float, baseline: tuple[str, float] | None = None) -> None:
    """Print a timing, and how it compares with a named baseline's."""
    line = f"  {case:<62}{time_taken * 1000:>10.1f} ms"
    if baseline:
        name, other = baseline
        ratio = other / time_taken
        verdict = f"{ratio:.1f} times faster" if ratio > 1 else f"{1 / ratio:.2f} times as long"
        line += f"   {name} {other * 1000:.1f} ms: {verdict}"
    print(line, flush=True)


def show_memory(
    case: str, make: Callable[[], pl.DataFrame], work: Callable[[pl.DataFrame], object]
) -> None:
    """Print the time of `work(make())` in a fresh process, and the memory that it adds at peak.

    Both functions must be picklable. Memory is read from /proc, so this needs Linux.
    """
    if not STATUS.exists():
        print(f"  {case}: memory is measured on Linux only")
        return
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        taken, given, added, peak = process.submit(_measure, make, work).result()
    print(
        f"  {case:<62}{taken * 1000:>10.1f} ms   adds {added:.0f} MB to an input of "
        f"{given:.0f} MB; the process peaks at {peak:.0f} MB",
        flush=True,
    )


def _megabytes(field: str) -> float:
    line = next(line for line in STATUS.read_text().splitlines() if line.startswith(field))
    return int(line.split()[1]) * 1024 / 1e6


def _measure(make: Callable, work: Callable) -> tuple[float, float, float, float]:
    table = make()
    # polars keeps a text value in 16 bytes, but `estimated_size` counts only its characters.
    size = sum(16 * len(c) if c.dtype == pl.String else c.estimated_size() for c in table)
    time.sleep(2)  # lets the allocator hand back what building the table used
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = _megabytes("VmRSS"), time.perf_counter()
    work(table)
    taken, peak = time.perf_counter() - start, _megabytes("VmHWM")
    return taken, size / 1e6, peak - before, peak
