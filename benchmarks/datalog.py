"""Recursive Datalog on hep-th, beside DuckDB's recursive SQL and hand-written Spark joins.

python -m benchmarks.datalog CASE... [--year YEAR]

Cases: duckdb, parquet, citing, broadcast, by-source, unpartitioned, release.
With --year nothing is recorded.
"""

import argparse
import math
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq
from pyspark.sql import DataFrame

from benchmarks.measure import DATA, best_seconds, record, run_command
from hinflow import Network, open_network
from hinflow.analyses.datalog.engines.evaluation import Limits
from hinflow.analyses.datalog.facts import DerivedFacts, evaluated
from hinflow.analyses.datalog.language.check import check_program
from hinflow.analyses.datalog.language.source import Source
from hinflow.analyses.datalog.planning.planner import QueryPlan, make_plan
from hinflow.base.runtime.sql import database

Figures = dict[str, Any]
CLOSURE = "Path(x, y) :- {0}(x, y).\nPath(x, y) :- {0}(x, z), Path(z, y).\n"
FIVE_RULES = """
RAP(p, a) :- AP(a, p).
RPV(v, p) :- PV(p, v).
T1(a, p, v) :- AP(a, p), PV(p, v).
T2(v, p, a) :- RPV(v, p), RAP(p, a).
T3(a, p, v, q, b) :- T1(a, p, v), T2(v, q, b).
"""
# The review "Large N Field Theories, String Theory and Gravity", which draws on over half of the corpus.
PAPER = "9905111"
# The naive peer is stopped once it has taken this many times as long as the motif engine.
NAIVE_PATIENCE = 2.1


def closure_to(year: int | None) -> str:
    if year is None:
        return CLOSURE.format("Cite")
    early = f"Early(x, y) :- Cite(x, y), year(x, a), year(y, b), a <= {year}, b <= {year}.\n"
    return early + CLOSURE.format("Early")


def produce(network: Network, text: str) -> int:
    """From a program's text to Arrow batches of the source's ids."""
    with evaluated(*check_program(Source.of(text), network), "auto", Limits()) as facts:
        return sum(map(len, facts.reader()))


def against_duckdb(network: Network, year: int | None) -> Figures:
    year = year or 1997
    pairs, timings = produce(network, closure_to(year)), {}
    ours = best_seconds(lambda: produce(network, closure_to(year)))
    steps = {
        "left": "SELECT x, t FROM path JOIN early ON y = s",
        "right": "SELECT s, y FROM path JOIN early ON t = x",
    }
    with database() as db:
        db.register("cite", network.links("Cite"))
        db.register("paper", network.vertices("Paper", ["index", "year"]))
        kept = f"IN (SELECT index FROM paper WHERE year <= {year})"
        links = "SELECT source_index s, target_index t FROM cite"
        db.execute(f"CREATE TABLE early AS {links} WHERE s {kept} AND t {kept}")
        for side, step in steps.items():
            recursion = f"WITH RECURSIVE path(x, y) AS (FROM early UNION {step}) FROM path"
            statement = f"CREATE OR REPLACE TABLE pairs AS {recursion}"
            timings[side] = best_seconds(partial(db.execute, statement), repeats=2)
            assert db.sql("SELECT count(*) FROM pairs").fetchall() == [(pairs,)]
    return {
        "pairs": pairs,
        "seconds": ours,
        "duckdb_seconds": timings,
        "speedup": min(timings.values()) / ours,
    }


def to_parquet(network: Network, year: int | None) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        program, out = Path(folder, "closure.dl"), Path(folder, "closure.parquet")
        program.write_text(closure_to(year))
        usage = run_command(
            [
                sys.executable,
                "-m",
                "hinflow",
                "query",
                program,
                "--network",
                str(network.location),
                "--out",
                out,
            ]
        )
        return {
            "pairs": pq.read_metadata(out).num_rows,
            "file_bytes": out.stat().st_size,
            "seconds": usage.seconds,
            "peak_bytes": usage.peak_bytes,
        }


def citing_set(network: Network, year: int | None) -> Figures:
    whole = closure_to(year)
    one = f'{whole}CitingSet(x, y) :- Path(x, y), x = "{PAPER}".'
    papers = produce(network, one)
    seconds = best_seconds(lambda: produce(network, one), repeats=5)
    closure = best_seconds(lambda: produce(network, whole), repeats=2)
    return {"papers": papers, "seconds": seconds, "closure_seconds": closure, "speedup": closure / seconds}


def motif_plan(network: Network, text: str) -> QueryPlan:
    return make_plan(*check_program(Source.of(text), network), "motif")


def against_joins(network: Network, year: int | None, by_source: bool) -> Figures:
    from benchmarks import datalog_peers as peers
    from hinflow.analyses.datalog.engines.motif_frames import MotifFrames
    from hinflow.analyses.spark.session import spark_session

    spark = spark_session("benchmark")

    def motif(year: int) -> int:
        plan = motif_plan(network, closure_to(year))
        return DerivedFacts(plan, MotifFrames(spark, len(plan.program.vertices), by_source), Limits()).count

    def semi_naive(year: int) -> int:
        return peers.semi_naive(peers.citations(spark, network, year, by_source))[1]

    def naive(year: int) -> int | None:
        patience = NAIVE_PATIENCE * seconds.get("motif", math.inf)
        return peers.naive(peers.citations(spark, network, year, by_source), patience)

    ways: list[Callable[[int], int | None]] = [motif, semi_naive, naive]
    seconds: dict[str, float] = {}
    pairs = {}
    for way in ways:
        way(1993)
    for way in ways:
        peers.forget(spark)
        start = time.perf_counter()
        pairs[way.__name__] = way(year or 1996)
        seconds[way.__name__] = time.perf_counter() - start
        print(f"{way.__name__}: {seconds[way.__name__]:.1f} s", file=sys.stderr)
    assert len(set(pairs.values()) - {None}) == 1
    return {
        "pairs": pairs,
        "seconds": seconds,
        "over_semi_naive": seconds["motif"] / seconds["semi_naive"],
        "speedup_on_naive_at_least": seconds["naive"] / seconds["motif"],
    }


def by_broadcast(network: Network, year: int | None) -> Figures:
    """Both sides start from the snapshot, and end with every pair held by Spark."""
    from benchmarks import datalog_peers as peers
    from hinflow.analyses.spark.session import spark_session

    spark = spark_session("benchmark")

    def searched(year: int) -> DataFrame:
        with evaluated(
            *check_program(Source.of(closure_to(year)), network), "spark", Limits(), spark
        ) as facts:
            return facts.frame.localCheckpoint()

    def joined(year: int) -> DataFrame:
        return peers.semi_naive(peers.citations(spark, network, year, by_source=False))[0]

    seconds: dict[str, list[float]] = {"searched": [], "joined": []}
    pairs = {}
    for way in (searched, joined):
        way(1993)
    for way in (joined, searched, searched, searched):
        start = time.perf_counter()
        pairs[way] = way(year or 1996)
        seconds[way.__name__].append(time.perf_counter() - start)
    ours, theirs = (pairs[way].toArrow().rename_columns(["x", "y"]) for way in (searched, joined))
    order = [("x", "ascending"), ("y", "ascending")]
    shift = check_program(Source.of(closure_to(None)), network)[0].vertices.first["Paper"]
    for one, other in zip(ours.sort_by(order).columns, theirs.sort_by(order).columns, strict=True):
        assert (one.to_numpy() - shift == other.to_numpy()).all()
    speedup = seconds["joined"][0] / statistics.median(seconds["searched"])
    return {"pairs": len(ours), "seconds": seconds, "speedup": speedup}


def release(network: Network, year: int | None) -> Figures:
    """Spark's cached bytes at the end of each rule, before anything that it read is released."""
    from benchmarks import datalog_peers as peers
    from hinflow.analyses.datalog.engines.evaluation import Evaluation
    from hinflow.analyses.datalog.engines.motif_frames import MotifFrames
    from hinflow.analyses.spark.session import spark_session

    spark, plan, figures = spark_session("benchmark"), motif_plan(network, FIVE_RULES), {}
    for releasing in (True, False):
        peers.forget(spark)
        evaluation, cached = Evaluation(plan, MotifFrames(spark, len(plan.program.vertices)), Limits()), []
        for step in plan.steps[:-1]:
            evaluation.run(replace(step, releases=()))
            cached.append(peers.cached_bytes(spark))
            evaluation.release(step.releases if releasing else ())
        _, facts = evaluation.finish()
        cached.append(peers.cached_bytes(spark))
        figures["with" if releasing else "without"] = {
            "facts": facts,
            "by_rule": cached,
            "peak_bytes": max(cached),
        }
    return figures


CASES: dict[str, Callable[[Network, int | None], Figures]] = {
    "duckdb": against_duckdb,
    "parquet": to_parquet,
    "citing": citing_set,
    "broadcast": by_broadcast,
    "by-source": partial(against_joins, by_source=True),
    "unpartitioned": partial(against_joins, by_source=False),
    "release": release,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--year", type=int, help="keep only papers up to this year, for a quick trial")
    arguments = parser.parse_args()
    network = open_network(DATA / "hepth" / "hepth.v10.jsonl.gz")
    for case in arguments.cases:
        figures = CASES[case](network, arguments.year)
        if arguments.year:
            print(case, figures)
        else:
            record("datalog", case, figures)


if __name__ == "__main__":
    main()
