"""Top-10 similarity for all authors, beside its peers.

python -m benchmarks.similarity --work FOLDER CASE[:NETWORK]...

NETWORK is `dbis` or a number of generated authors. Inputs are kept in FOLDER for the next run.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import similarity_paper, similarity_peers
from benchmarks.measure import best_seconds, record
from benchmarks.similarity_networks import benchmark_network
from hinflow.analyses.similarity.job import run
from hinflow.analyses.similarity.plan import SimilarityPlan
from hinflow.analyses.similarity.question import ask
from hinflow.analyses.similarity.settings import Analysis, SimilaritySettings
from hinflow.analyses.similarity.table import write_ranked
from hinflow.analyses.spark.session import spark_session
from hinflow.analyses.sparse.topk.selection import Ranked
from hinflow.base.io.location import Location
from hinflow.base.runtime import machine
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_table

Figures = dict[str, Any]

_JOINS = """
WITH norms AS (SELECT author, sum(papers * papers) AS own FROM half GROUP BY author),
dots AS (
    SELECT /*+ BROADCAST(b) */ a.author AS source, b.author AS target, sum(a.papers * b.papers) AS paths
    FROM half a JOIN half b ON a.venue = b.venue AND a.author <> b.author GROUP BY 1, 2
),
scores AS (
    SELECT /*+ BROADCAST(s), BROADCAST(t) */ source, target, 2 * paths / (s.own + t.own) AS score
    FROM dots JOIN norms s ON s.author = source JOIN norms t ON t.author = target
)
SELECT *
FROM (SELECT *, row_number() OVER (PARTITION BY source ORDER BY score DESC, target) AS rank FROM scores)
WHERE rank <= 10
"""


def plan_for(network: Network, measure: str = "pathsim") -> SimilarityPlan:
    """Opened anew, so that each run reads the links."""
    return SimilarityPlan(ask(Network(network.location), "APVPA", measure))


def joins(network: Network, work: Path) -> Figures:
    """Both sides go from Parquet links to Parquet rows. The joins get integer ids and broadcast hints."""
    spark, out = spark_session("benchmark"), str(work / "joins")
    for link in ("AP", "PV"):
        spark.read.parquet(str(network.location / "links" / link)).createOrReplaceTempView(link)

    def query(authors: int) -> None:
        half = spark.sql(
            "SELECT AP.source_index AS author, PV.target_index AS venue, count(*) AS papers FROM AP JOIN PV "
            f"ON AP.target_index = PV.source_index WHERE AP.source_index < {authors} GROUP BY 1, 2"
        )
        # With each author in one partition, neither the sum nor the ranking shuffles the pairs.
        half.repartition(8 * machine.cores(), "author").localCheckpoint().createOrReplaceTempView("half")
        spark.sql(_JOINS).write.parquet(out, mode="overwrite")

    query(network.size("Author") // 10)
    theirs = best_seconds(partial(query, network.size("Author")), repeats=1)
    ranked = Ranked.joined(list(plan_for(network).ranked()))
    found = read_table(Location.of(out)).sort_by([("source", "ascending"), ("rank", "ascending")])
    assert np.array_equal(found["target"].to_numpy(), ranked.columns)
    in_memory = best_seconds(lambda: list(plan_for(network).ranked()), repeats=5)
    to_parquet = best_seconds(partial(_write_in_process, network, work), repeats=5)
    return {
        "spark_sql_seconds": theirs,
        "in_memory_seconds": in_memory,
        "to_parquet_seconds": to_parquet,
        "times_faster": theirs / to_parquet,
    }


def spark(network: Network, work: Path) -> Figures:
    session, analyses = spark_session("benchmark"), (Analysis("authors", "APVPA"),)

    def job(broadcast_mib: int) -> None:
        settings = SimilaritySettings(analyses, broadcast_mib)
        run(session, Network(network.location), settings, Location.of(work / "spark"))

    through, local = (
        best_seconds(partial(job, SimilaritySettings().broadcast_mib), 4),
        best_seconds(partial(_write_in_process, network, work)),
    )
    in_memory = best_seconds(lambda: list(plan_for(network).ranked()))
    return {
        "broadcast_seconds": through,
        "blocks_seconds": best_seconds(partial(job, 0), repeats=1),
        "to_parquet_seconds": local,
        "in_memory_seconds": in_memory,
        "against_to_parquet": through / local,
        "against_in_memory": through / in_memory,
    }


def single(network: Network, _: Path) -> Figures:
    def seconds(command: list[str]) -> float:
        return best_seconds(partial(subprocess.run, command, check=True, capture_output=True), repeats=5)

    name = "aChristosFaloutsos" if not network.manifest.generated else "Generated Author 0"
    baseline = seconds([sys.executable, "-c", "import scipy.sparse, pyarrow.parquet"])
    times = {m: seconds(_command(network, "--measure", m, "--source", name)) for m in ("pathsim", "avgsim")}
    return {
        "imports_seconds": baseline,
        **{m: {"seconds": t, "ratio": t / baseline} for m, t in times.items()},
    }


def _command(network: Network, *options: str) -> list[str]:
    return [
        sys.executable,
        "-m",
        "hinflow",
        "similar",
        "--path=APVPA",
        f"--network={network.location}",
        *options,
    ]


def _write_in_process(network: Network, work: Path) -> None:
    plan = plan_for(network)
    write_ranked(plan.question, plan.ranked(), Location.of(work / "in-process"), 0)


def _shortened(figures: Any) -> Any:
    if isinstance(figures, dict):
        return {name: _shortened(value) for name, value in figures.items()}
    return float(f"{figures:.3g}") if isinstance(figures, float) else figures


CASES: dict[str, tuple[Callable[[Network, Path], Figures], str]] = {
    "joins": (joins, "20000"),
    "peers": (similarity_peers.peers, "100000"),
    "spark": (spark, "200000"),
    "single": (single, "dbis"),
    "repetition": (similarity_paper.repetition, "2000"),
    "blocks": (similarity_paper.block_sizes, "150000"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", help=", ".join(CASES))
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--dry", action="store_true", help="print the figures without recording them")
    arguments = parser.parse_args()
    os.environ.setdefault("HINFLOW_THREADS", "2")
    for case in arguments.cases:
        name, _, size = case.partition(":")
        measure, size = CASES[name][0], size or CASES[name][1]
        figures = _shortened(measure(benchmark_network(size, arguments.work), arguments.work))
        if arguments.dry:
            print(case, figures, flush=True)
        else:
            record("similarity", f"{name}:{size}", figures)


if __name__ == "__main__":
    main()
