"""What checking and journalling add to a load, beside the first release, which did neither.

python -m benchmarks.load_safety --work FOLDER [--papers N] [--repeats N]

It needs the git history. Each side runs in a process of its own, on its own server, in turn.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.measure import record
from hinflow.sources.aminer.generator import generate
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "e04851c14855f5168d3c3704a80fc3792116ed72"

_UNCHECKED = """
from hinflow.store.load import load
"""
_CHECKED = """
from hinflow.io.location import Location
from hinflow.quality.gates import Evidence, run_gate
from hinflow.quality.settings import GateSettings
from hinflow.state.home import GraphFolder
from hinflow.store.journal.entries import Journal
from hinflow.store.load.plan_changes import carry_out, is_current, plan_load

# In a run, an earlier gate has imported Great Expectations.
run_gate("changes", Evidence(output=Location.of(folder)), GateSettings(), folder / "gates")

def load(batch, server):
    plan = folder / "plan"
    difference = plan_load(batch, server, plan)
    assert run_gate("changes", Evidence(output=Location.of(plan)), GateSettings(), folder / "gates").passed
    assert is_current(plan, server)
    entry = Journal(GraphFolder(folder)).begin("load", "run", "", [], difference)
    summary = carry_out(plan, server, entry, batch)
    entry.commit()
    return summary
"""
_TIMED = """
import json, sys, time
from pathlib import Path
from hinflow.network import Network
from hinflow.store.server import LocalNeo4j

folder, route, *batches = sys.argv[1:]
folder, seconds = Path(folder), []
{load}
server = LocalNeo4j(folder / "neo4j")
try:
    target = server.start() if route == "online" else server
    for batch in map(Network, batches):
        start = time.perf_counter()
        assert load(batch, target).tables["vertices/Paper"].new
        seconds.append(time.perf_counter() - start)
finally:
    server.stop()
print(json.dumps(seconds))
"""


def staged(work: Path, papers: int, later: bool = False) -> Path:
    """A later dump has 1% more papers, and another year on 1% of them."""
    out = work / f"generated-{papers}{'-later' if later else ''}"
    if not out.exists():
        generate(dump := out.with_suffix(".jsonl"), papers, extra=papers // 100 if later else 0, force=True)
        if later:
            lines = dump.read_text().splitlines()
            lines[50::100] = [json.dumps(json.loads(line) | {"year": 1990}) for line in lines[50::100]]
            dump.write_text("\n".join(lines) + "\n")
        stage([dump], out, SourceSettings())
    return out


def released(work: Path) -> Path:
    if not (tree := work / "released").exists():
        archive = work / "released.tar"
        subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, tree)
    return tree


def timed(tree: Path, load: str, work: Path, route: str, batches: list[Path]) -> list[float]:
    shutil.rmtree(work / "graph", ignore_errors=True)
    command = [sys.executable, "-c", _TIMED.format(load=load), str(work / "graph"), route, *map(str, batches)]
    printed = subprocess.check_output(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)})
    return list(json.loads(printed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="a folder for inputs and servers, reused")
    parser.add_argument("--papers", type=int, default=50_000)
    parser.add_argument("--repeats", type=int, default=2, help="the best counts; 0 only makes the inputs")
    options = parser.parse_args()
    work, papers = options.work.absolute(), options.papers
    work.mkdir(parents=True, exist_ok=True)
    routes = {
        "offline": {
            f"first load, {papers:,}": staged(work, papers),
            f"later load, {papers:,}": staged(work, papers, later=True),
        },
        "online": {f"first load online, {papers // 5:,}": staged(work, papers // 5)},
    }
    sides = ((released(work), _UNCHECKED), (ROOT, _CHECKED))
    for route, cases in routes.items() if options.repeats else ():
        runs = [
            [timed(*side, work, route, [*cases.values()]) for side in sides] for _ in range(options.repeats)
        ]
        for number, case in enumerate(cases):
            before, now = (min(run[side][number] for run in runs) for side in (0, 1))
            figures = {"unchecked_seconds": round(before, 2), "seconds": round(now, 2)}
            record("load_safety", f"{case} generated papers", figures | {"added": round(now / before - 1, 3)})


if __name__ == "__main__":
    main()
