"""Staging a V10 dump beside a bare `json.loads` loop: `python -m benchmarks.parsing --work FOLDER`."""

import argparse
import gzip
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import DATA, best_seconds, record, run_command
from hinflow.sources.aminer.generator import generate
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage

CASES = ("small", "large", "hepth")


def bare_loop(dump: Path) -> None:
    with dump.open(encoding="utf-8") as lines:
        for line in lines:
            json.loads(line)


def prepared(case: str, papers: int, work: Path) -> Path:
    papers *= 10 if case == "large" else 1
    dump = work / ("hepth.jsonl" if case == "hepth" else f"generated-{papers}.jsonl")
    if not dump.exists() and case == "hepth":
        dump.write_bytes(gzip.decompress((DATA / "hepth/hepth.v10.jsonl.gz").read_bytes()))
    elif not dump.exists():
        generate(dump, papers)
    return dump


def measure(dump: Path, work: Path, repeats: int) -> dict[str, float]:
    out = work / "out"
    # First, so that compiled kernels and the page cache are warm for both sides.
    papers = stage([dump], out, SourceSettings(as_written=True)).counts["vertices/Paper"]
    bare, staging = [], []
    for _ in range(repeats):
        shutil.rmtree(out)
        # A file that looks changed has its checksum computed again, as a new one would.
        dump.touch()
        bare.append(best_seconds(lambda: bare_loop(dump), 1))
        staging.append(best_seconds(lambda: stage([dump], out, SourceSettings(as_written=True)), 1))
    shutil.rmtree(out)
    with tempfile.TemporaryDirectory(dir=work) as home:
        command = [sys.executable, "-m", "hinflow", "inspect", str(dump), "--home", home]
        usage = run_command(command, interval=0.02, stdout=subprocess.DEVNULL)
    return {
        "papers": papers,
        "file_mib": round(dump.stat().st_size / 2**20),
        "json_loads_seconds": round(min(bare), 3),
        "stage_seconds": round(min(staging), 3),
        "ratio": round(min(staging) / min(bare), 2),
        "inspect_command_seconds": round(usage.seconds, 2),
        "inspect_command_peak_mib": round(usage.peak_bytes / 2**20),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="keeps the inputs between runs")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument(
        "--papers", type=int, default=100_000, help="of the small case; the large has ten times"
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--prepare", action="store_true", help="only make the inputs")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    for case in options.cases:
        dump = prepared(case, options.papers, options.work)
        if not options.prepare:
            record("parsing", case, measure(dump, options.work, options.repeats))


if __name__ == "__main__":
    main()
