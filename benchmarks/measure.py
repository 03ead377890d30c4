"""Timing, peak memory and the result files that the benchmarks share."""

import json
import os
import platform
import resource
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from hinflow.base.runtime import machine

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
RESULTS = Path(__file__).parent / "results"


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_bytes: int
    """The highest sum of resident memory over the process and its descendants."""
    cpu_seconds: float


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run_command(command: Sequence[str | os.PathLike[str]], interval: float = 0.1, **options: Any) -> Usage:
    """Run a command to its end, sampling its memory."""
    start, peak, cpu = time.perf_counter(), 0, cpu_seconds(resource.RUSAGE_CHILDREN)
    with subprocess.Popen(command, **options) as process:
        root = psutil.Process(process.pid)
        while process.poll() is None:
            peak = max(peak, resident_bytes(root))
            with suppress(subprocess.TimeoutExpired):
                process.wait(interval)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(time.perf_counter() - start, peak, cpu_seconds(resource.RUSAGE_CHILDREN) - cpu)


def cpu_seconds(who: int) -> float:
    return sum(resource.getrusage(who)[:2])


def resident_bytes(root: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for process in (root, *root.children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_info().rss
    return total


def record(benchmark: str, case: str, figures: dict[str, Any]) -> None:
    """Print a case's figures, and replace its entry in `results/BENCHMARK.json`."""
    file = RESULTS / f"{benchmark}.json"
    cases = json.loads(file.read_text()) if file.exists() else {}
    hardware = f"{machine.cores()} cores, {machine.in_units(machine.memory())}, {platform.machine()}"
    cases[case] = {**figures, "hardware": hardware}
    RESULTS.mkdir(exist_ok=True)
    file.write_text(json.dumps(cases, indent=2) + "\n")
    print(json.dumps({case: cases[case]}, indent=2))
