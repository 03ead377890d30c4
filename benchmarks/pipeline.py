"""Each stage's time and peak memory in whole runs, and the cost of a run on an unchanged source.

python -m benchmarks.pipeline first sample hepth 500000+1000 5000000

`first` is the sample on a machine with empty caches. The other cases find them full. A number after `+` is
of papers that are then appended to the source, for one more run.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.measure import DATA, record
from hinflow.base.runtime.folders import shared_cache
from hinflow.base.state.home import GraphFolder, Home
from hinflow.base.state.run_records import RunRecord, list_runs
from hinflow.graph.network import Network
from hinflow.sources.aminer.generator import generate

REAL = {"hepth": DATA / "hepth/hepth.v10.jsonl.gz", "fields": DATA / "aminer/fields"}
_PSS_EVERY = 15


class Sample(NamedTuple):
    at: float
    resident: int
    """The sum over the run's processes, in which a file that several map counts several times."""
    own: int
    """The same without mapped files, which the system takes back as it needs."""
    proportional: int
    """PSS: with mapped files, each page counted once. It is slow to read, so most samples have 0."""
    disk: int
    """How much the home's file system has filled since the start."""


@dataclass(frozen=True)
class Measured:
    run: RunRecord
    seconds: float
    samples: list[Sample]

    def peak_mib(self, of: str = "resident", start: float = 0, end: float = float("inf")) -> int:
        return max((getattr(each, of) for each in self.samples if start <= each.at <= end), default=0) >> 20

    def until(self, task: str) -> float:
        return (
            next(stage.started or 0 for stage in self.run.stages() if stage.task == task) - self.samples[0].at
        )

    def without(self, task: str) -> float:
        return self.seconds - sum(stage.seconds or 0 for stage in self.run.stages() if stage.task == task)


def measure(home: Home, sources: list[Path], cache: Path) -> Measured:
    command = [sys.executable, "-m", "hinflow", "run", *map(str, sources), "--home", str(home.root)]
    start, samples, used = time.perf_counter(), list[Sample](), shutil.disk_usage(home.root.parent).used
    with subprocess.Popen(command, env=os.environ | {"HINFLOW_CACHE": str(cache)}) as process:
        known = {psutil.Process(process.pid)}
        while process.poll() is None:
            memory = *_memory(known), 0 if len(samples) % _PSS_EVERY else sum(map(_pss, known))
            samples.append(Sample(time.time(), *memory, shutil.disk_usage(home.root.parent).used - used))
            with suppress(subprocess.TimeoutExpired):
                process.wait(1 if samples[-1].at > samples[0].at + 100 else 0.5)
    if process.returncode:
        raise SystemExit(process.returncode)
    return Measured(list_runs(home.runs)[-1], time.perf_counter() - start, samples)


def _memory(known: set[psutil.Process]) -> tuple[int, int]:
    """Adds their children to the processes, so that a server is counted after its parent has gone."""
    resident = mapped = 0
    numbers = {process.pid for process in known}
    known |= {each for each in psutil.process_iter(["ppid"]) if each.info["ppid"] in numbers}
    for process in list(known):
        try:
            used = process.memory_info()
            resident, mapped = resident + used.rss, mapped + used.shared
        except psutil.Error:
            known.remove(process)
    return resident, resident - mapped


def _pss(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return int(process.memory_full_info().pss)
    return 0


def stages_of(measured: Measured) -> dict[str, Any]:
    stages = {}
    for stage in measured.run.stages():
        start, seconds = stage.started or 0, stage.seconds or 0
        stages[stage.task] = {"seconds": round(seconds, 1), "expected": round(stage.expected or 0, 1)} | {
            name: measured.peak_mib(of, start - 0.5, start + seconds)
            for name, of in (("peak_mib", "resident"), ("own_mib", "own"), ("disk_mib", "disk"))
        }
    return stages


def figures(home: Home, graph: GraphFolder, full: Measured) -> dict[str, Any]:
    network, stages = Network(full.run.snapshot), stages_of(full)
    gates = sum(stage["seconds"] for task, stage in stages.items() if task.startswith("gate_"))
    stored = {name: graph.root / name for name in ("snapshots", "results", "journal")}
    return {
        "papers": network.size("Paper"),
        "authors": network.size("Author"),
        "citations": network.link_count("Cite"),
        "seconds": round(full.seconds, 1),
        "peak_mib": full.peak_mib(),
        "peak_own_mib": full.peak_mib("own"),
        "peak_pss_mib": full.peak_mib("proportional"),
        "peak_disk_mib": full.peak_mib("disk"),
        "seconds_outside_stages": round(full.seconds - sum(each["seconds"] for each in stages.values()), 1),
        "share_of_gates": round(gates / full.seconds, 3),
        "disk_mib": {
            name: _mib_in(folder)
            for name, folder in {
                "neo4j": graph.neo4j,
                **stored,
                "cache": home.cache,
                "all": home.root,
            }.items()
        },
        "stages": stages,
    }


def _mib_in(folder: Path) -> int:
    """A file with several names counts once."""
    return sum({facts.st_ino: facts.st_size for facts in map(Path.lstat, folder.rglob("*"))}.values()) >> 20


def sources_of(case: str, work: Path) -> list[Path]:
    if not (papers := case.partition("+")[0]).isdecimal():
        return [] if case in ("first", "sample") else [REAL[case]]
    file = work / f"generated-{case}.jsonl"
    if papers != case or not file.exists():
        generate(file, int(papers), force=True)
    return [file]


def run_case(case: str, work: Path) -> None:
    home, sources = Home.of(work / case), sources_of(case, work)
    graph = home.main if sources else home.sample
    if graph.root.exists():
        raise SystemExit(f"{home.root} has run this before; a full run needs a new home.")
    cache = home.root / "empty-cache" if case == "first" else shared_cache()
    full = measure(home, sources, cache)
    record("pipeline", case, found := figures(home, graph, full))
    seconds = measure(home, sources, cache).seconds
    found |= {"unchanged_seconds": round(seconds, 1), "unchanged_share": round(seconds / full.seconds, 3)}
    papers, _, extra = case.partition("+")
    if extra:
        generate(sources[0], int(papers), extra=int(extra), force=True)
        grown = measure(home, sources, cache)
        found["grown"] = {
            "seconds": round(grown.seconds, 1),
            "share": round(grown.seconds / full.seconds, 3),
            "share_until_published": round(grown.until("publish_snapshot") / full.seconds, 3),
            "share_without_recommendations": round(grown.without("recommend") / full.without("recommend"), 3),
            "stages": stages_of(grown),
        }
    record("pipeline", case, found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="+", help="first, sample, hepth, fields, a number of generated papers, or NUMBER+MORE"
    )
    parser.add_argument("--work", type=Path, help="keeps the inputs and homes; by default a temporary folder")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = arguments.work or Path(scratch)
        work.mkdir(parents=True, exist_ok=True)
        for case in arguments.cases:
            run_case(case, work)


if __name__ == "__main__":
    main()
