"""The default similarity job on a warm Spark session, and its gate's measurements.

python -m benchmarks.similarity_stage --work FOLDER SNAPSHOT [LATER_SNAPSHOT]

A later snapshot is an update of the first one's results.
"""

import argparse
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from benchmarks.measure import record, resident_bytes
from hinflow.analyses.similarity.job import run
from hinflow.analyses.similarity.settings import SimilaritySettings
from hinflow.analyses.spark.session import spark_session
from hinflow.base.io.location import Location
from hinflow.base.runtime import machine
from hinflow.base.runtime.sql import database
from hinflow.graph.network import Network
from hinflow.graph.network.previous import Previous
from hinflow.pipeline.quality.audit import Audit
from hinflow.pipeline.quality.evidence import Evidence
from hinflow.pipeline.quality.gates.similarity import inspect
from hinflow.pipeline.quality.settings import GateSettings


def measured(work: Callable[[], Any]) -> tuple[Any, dict[str, float]]:
    """The memory is that of this process, the JVM and the workers. A mapped file counts once for each."""
    ended, sizes = threading.Event(), [0]

    def sample() -> None:
        while not ended.wait(0.25):
            sizes.append(resident_bytes(psutil.Process()))

    threading.Thread(target=sample, daemon=True).start()
    start, result = time.perf_counter(), work()
    ended.set()
    return result, {
        "seconds": round(time.perf_counter() - start, 1),
        "peak_gib": round(max(sizes) / machine.GIB, 2),
    }


def gate(network: Network, out: Location) -> None:
    with database(Path(out.path)) as db:
        inspect(audit := Audit(Evidence(output=out, network=network), GateSettings(), db))
    assert not any(one.value for one in audit.measurements)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("snapshots", nargs="+")
    parser.add_argument("--work", type=Path, required=True)
    arguments = parser.parse_args()
    spark, previous = spark_session("benchmark"), None
    spark.sparkContext.parallelize(range(machine.cores())).map(lambda _: run.__name__).collect()
    for number, snapshot in enumerate(arguments.snapshots):
        network, out = Network(snapshot), Location.of(arguments.work / f"stage-{number}")
        summary, job = measured(partial(run, spark, network, SimilaritySettings(), out, previous))
        figures = {
            "authors": network.size("Author"),
            "job": job,
            "analyses": {one.name: one.seconds for one in summary.analyses},
            "note": summary.note(),
        }
        print(figures, flush=True)
        figures["gate"] = measured(partial(gate, Network(snapshot), out))[1]
        record("similarity", f"{'update' if previous else 'stage'}:{network.size('Paper')}", figures)
        previous = Previous(Network(snapshot), out)


if __name__ == "__main__":
    main()
