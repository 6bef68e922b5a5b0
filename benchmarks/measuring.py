"""Timing and reporting, shared by the benchmarks. Rivals take turns, so a busy machine slows them alike."""

import json
import os
import platform
import statistics
import subprocess
import sys
import time
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import csa
from csa._base.hardware import thread_count, vector_level

RESULTS = Path(__file__).parent / "results"
THREADS = thread_count(None)
_SETTLE_SECONDS = 0.05  # lets the last rival's idle threads stop spinning
_SHORTEST_SAMPLE = 0.05

Part = Callable[[int], None]


class Timing(NamedTuple):
    """Seconds for one call: the median, the best and the worst of the repeats."""

    median: float
    best: float
    worst: float

    def per(self, count: float) -> "Timing":
        return Timing(*(seconds / count for seconds in self))

    def __str__(self) -> str:
        return f"{duration(self.median)} ({duration(self.best)} to {duration(self.worst)})"


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def time_in_turn(calls: dict[str, Callable[[], Any]], repeats: int, warm: bool = True) -> dict[str, Timing]:
    samples: dict[str, list[float]] = {name: [] for name in calls}
    for call in calls.values() if warm else ():
        call()
    for _ in range(repeats):
        for name, call in calls.items():
            time.sleep(_SETTLE_SECONDS)
            start, count = time.perf_counter(), 0
            while (elapsed := time.perf_counter() - start) < _SHORTEST_SAMPLE or not count:
                call()
                count += 1
            samples[name].append(elapsed / count)
    return {name: Timing(statistics.median(taken), min(taken), max(taken)) for name, taken in samples.items()}


def peak_memory(setup: str, work: str) -> tuple[float, float, float]:
    """In a fresh process, on Linux: peak MB after `setup`, peak MB after `work`, and the work's seconds."""
    peak = "int(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0]) * 1024 / 1e6"
    script = (
        f"import time, csa, systems\n{setup}\nbefore, start = {peak}, time.perf_counter()\n{work}\n"
        f"print(before, {peak}, time.perf_counter() - start)"
    )
    before, after, seconds = subprocess.check_output(
        [sys.executable, "-c", script], cwd=RESULTS.parent
    ).split()
    return float(before), float(after), float(seconds)


def hardware() -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    names = (
        [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        if cpuinfo.exists()
        else []
    )
    return {
        "processor": names[0].partition(":")[2].strip() if names else platform.processor(),
        "cores": os.cpu_count(),
        "threads": THREADS,
        "vectors": vector_level(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "csa": csa.__version__,
    }


def describe_hardware() -> str:
    return "{processor}, {threads} threads, {vectors}; csa {csa}".format(**hardware())


def chosen_parts(summary: str | None, parts: list[Part], repeats: int) -> tuple[list[Part], int]:
    """The parts and the number of repeats that the command line asks for."""
    by_name = {part.__name__: part for part in parts}
    parser = ArgumentParser(description=summary)
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(by_name)} (default: all)")
    parser.add_argument("--repeats", type=int, default=repeats)
    args = parser.parse_args()
    if unknown := set(args.names) - set(by_name):
        parser.error(f"there is no {', '.join(unknown)}")
    print(describe_hardware())
    return [by_name[name] for name in args.names or by_name], args.repeats


def show(title: str, timings: dict[str, Timing], base: str) -> None:
    """Prints each time, and its ratio to that of `base`."""
    print(f"\n{title}")
    for name, timing in timings.items():
        print(f"  {name:<34}{timing!s:<36}{timing.median / timings[base].median:>8.3g} x", flush=True)


def save_json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps({"hardware": hardware(), **content}, indent=1) + "\n")
    print(f"Wrote {path}")
