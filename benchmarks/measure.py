"""What every benchmark shares: a timer, and the line that it reports."""

import statistics
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measured figure. `met` is None where there is no target."""

    name: str
    value: str
    baseline: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


def cpu_seconds(work, runs=7):
    """The median CPU time of `work()`, after one call to warm it."""
    work()
    times = []
    for _ in range(runs):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


@contextmanager
def peak_memory(server):
    """A list that holds the most memory that a server's processes were seen to take together."""
    peak, done = [server.memory], threading.Event()

    def watch():
        while not done.wait(0.05):
            peak[0] = max(peak[0], server.memory)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


def duration(seconds):
    for unit, scale in (("s", 1), ("ms", 1e3), ("µs", 1e6)):
        if seconds * scale >= 1:
            return f"{seconds * scale:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def speed_up(name, seconds, baseline_seconds, at_least):
    """How many times faster than the baseline; `baseline_seconds` is None if the peer is absent."""
    target = f"at least {at_least:g}x"
    if baseline_seconds is None:
        return Figure(name, duration(seconds), "peer not installed", target=target)
    ratio = baseline_seconds / seconds
    shown = f"{ratio:,.0f}x" if ratio >= 20 else f"{ratio:.2f}x"
    return Figure(
        name, duration(seconds), duration(baseline_seconds), shown, target, ratio >= at_least
    )


def cost(name, seconds, baseline_seconds, at_most):
    """How many times the baseline's cost."""
    ratio = seconds / baseline_seconds
    return Figure(
        name,
        duration(seconds),
        duration(baseline_seconds),
        f"{ratio:.2f}x",
        f"at most {at_most:g}x",
        ratio <= at_most,
    )
