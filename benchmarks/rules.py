"""Rule mining beside AMIE, on Dog Food, at ten times the triples, and as a Spark stage.

python -m benchmarks.rules amie|constants|dogfood|tenfold|hub|stage --work FOLDER
"""

import argparse
import gzip
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from benchmarks.measure import DATA, Usage, record, run_command
from hinflow.analyses.rules.notation.rule_reader import read_rules
from hinflow.analyses.rules.settings import RuleSettings
from hinflow.base.io.location import Location
from hinflow.graph.network import Network

THREADS = "2"
DOG_FOOD = DATA / "rdf" / "swdf"
AMIE_OPTIONS = ["-enstd", "-minc", "0", "-noSkyline", "-dpr", "-oute", "-nc", THREADS]


def hinflow(*arguments: object, repeats: int = 1, **environment: str) -> Usage:
    """The quickest of several runs of the whole command."""
    command = [sys.executable, "-m", "hinflow", "rules", *map(str, arguments)]
    settings = os.environ | {"HINFLOW_THREADS": THREADS, **environment}
    return min(
        (run_command(command, 0.05, env=settings) for _ in range(repeats)), key=lambda usage: usage.seconds
    )


def figures(usage: Usage, **more: Any) -> dict[str, Any]:
    return {"seconds": round(usage.seconds, 2), "peak_mib": usage.peak_bytes >> 20, **more}


def counts_by_rule(file: Path) -> dict[str, list[str]]:
    counts = [line.split("\t")[4:7] for line in file.read_text().splitlines() if "=>" in line]
    return dict(zip(map(str, read_rules(file, distinct=False)), counts, strict=True))


def plain_train(options: argparse.Namespace) -> Path:
    file = options.work / f"{options.graph}.tsv"
    if not file.exists():
        packed = (DATA / "kg" / options.graph / "train.tsv.gz").read_bytes()
        file.write_bytes(gzip.decompress(packed).replace(b"\r", b""))
    return file


def amie(options: argparse.Namespace) -> None:
    if not options.amie_class_path:
        sys.exit("The case amie needs --amie-class-path.")
    train, ours, theirs = plain_train(options), options.work / "hinflow.rules", options.work / "amie.rules"
    mining = ["mine", train, "--no-prune", "--format", "amie", "--out", ours]
    first = hinflow(*mining, NUMBA_CACHE_DIR=str(options.work / f"kernels-{time.time_ns()}"))
    usage = hinflow(*mining, repeats=3)
    java = ["java", "-XX:+UseParallelGC", "-Xmx8g", "-cp", options.amie_class_path, "amie.mining.AMIE"]
    with theirs.open("w") as out:
        peer = run_command([*java, *AMIE_OPTIONS, train], stdout=out, stderr=subprocess.DEVNULL)
    found = counts_by_rule(ours)
    if found != counts_by_rule(theirs):
        sys.exit(f"The rules in {ours} and {theirs} differ.")
    compared = {"hinflow": figures(usage), "first_run_with_compiling": figures(first), "amie": figures(peer)}
    record(
        "rules",
        f"amie {options.graph}",
        {"rules": len(found), **compared, "ratio": round(peer.seconds / usage.seconds, 1)},
    )


def constants(options: argparse.Namespace) -> None:
    """Fails unless each head that AMIE takes up has the same rules with two constants, and counts."""
    train, ours, theirs = plain_train(options), options.work / "hinflow.rules", options.work / "amie.rules"
    hinflow("mine", train, "--constants", "--max-atoms=2", "--no-prune", "--format=amie", "--out", ours)
    java = ["java", "-XX:+UseParallelGC", "-Xmx8g", "-cp", options.amie_class_path, "amie.mining.AMIE"]
    with theirs.open("w") as out:
        run_command(
            [*java, *AMIE_OPTIONS, "-const", "-maxad", "2", train], stdout=out, stderr=subprocess.DEVNULL
        )
    found, expected = (
        {r: c for r, c in counts_by_rule(f).items() if r.count('"') == 4} for f in (ours, theirs)
    )
    heads = {rule.partition(" :- ")[0] for rule in expected}
    found = {rule: counts for rule, counts in found.items() if rule.partition(" :- ")[0] in heads}
    if not found or found != expected:
        sys.exit(f"The rules in {ours} and {theirs} differ.")
    record("rules", f"constants {options.graph}", {"equal_rules": len(found)})


def hub(options: argparse.Namespace) -> None:
    """Generated: a line of entities that all link to one hub."""
    for size in (100_000, 400_000):
        file = options.work / "hub.tsv"
        file.write_text("".join(f"p{n}\tat\thub\np{n}\tnext\tp{n + 1}\n" for n in range(size)))
        asked: list[object] = ["cycles", "--kind", "cycles", "--max-length", 4]
        record("rules", f"hub {size}", commands_on(file, {"cycles to 4": asked}, options.work))


def commands_on(graph: Path, asked: dict[str, list[object]], work: Path) -> dict[str, Any]:
    out, results = work / "result.parquet", {}
    for name, (command, *flags) in asked.items():
        usage = hinflow(command, graph, *flags, "--out", out)
        results[name] = figures(usage, rows=pq.read_metadata(out).num_rows)
    return results


def dog_food_commands(scale: int) -> dict[str, list[object]]:
    support = ["--min-support", 100 * scale]
    return {
        "rules with types": ["mine", "--min-head-size", 100 * scale],
        "paths to 4": ["cycles", "--kind", "paths", "--max-length", 4, *support],
        "cycles to 4": ["cycles", "--kind", "cycles", "--max-length", 4, "--top-types", 0, *support],
        "cycles to 4 with types": ["cycles", "--kind", "cycles", "--max-length", 4, *support],
    }


def dogfood(options: argparse.Namespace) -> None:
    record("rules", "dogfood", commands_on(DOG_FOOD, dog_food_commands(1), options.work))


def tenfold(options: argparse.Namespace) -> None:
    """Generated: renamed copies. Those of Dog Food share their literals and classes, so these hubs grow."""
    copies, train = options.copies, plain_train(options)
    facts, statements = (options.work / f"{name}-{copies}" for name in (options.graph, "dogfood"))
    if not statements.exists():
        text = train.read_text()
        facts.write_text("".join(re.sub(r"(?m)^(.*\t.*\t)", rf"{n}\g<1>{n}", text) for n in range(copies)))
        packed = (gzip.decompress(file.read_bytes()).decode() for file in sorted(DOG_FOOD.iterdir()))
        lines = [line.split(" ", 2) for text in packed for line in text.split("\n") if line]
        statements.write_text("".join(_renamed(n, *line) for n in range(copies) for line in lines))
    for size, graph in ((1, train), (copies, facts)):
        mining: list[object] = ["mine", "--no-prune", "--min-head-size", 100 * size]
        record("rules", f"{options.graph} x{size}", commands_on(graph, {"rules": mining}, options.work))
    for name, command in dog_food_commands(copies).items():
        record(
            "rules", f"dogfood x{copies} {name}", commands_on(statements, {name: command}, options.work)[name]
        )


def _renamed(copy: int, subject: str, predicate: str, rest: str) -> str:
    def own(term: str) -> str:
        return re.sub(r"^(<[^>]*|_:\S*)", rf"\g<1>_{copy}", term)

    return f"{own(subject)} {predicate} {rest if predicate.endswith('#type>') else own(rest)}\n"


def stage(options: argparse.Namespace) -> None:
    """The pipeline's stage, after its session has started."""
    from hinflow.analyses.rules import job
    from hinflow.analyses.spark.session import spark_session

    spark = spark_session("rules benchmark")
    for snapshot in options.snapshot:
        start = time.perf_counter()
        summary = job.run(spark, Network(snapshot), RuleSettings(), Location.of(options.work / "stage"))
        found = {name: getattr(summary, name) for name in ("facts", "rules", "inferred")}
        record("rules", f"stage {snapshot.name}", {"seconds": round(time.perf_counter() - start, 1), **found})
    spark.stop()


def main() -> None:
    cases = {case.__name__: case for case in (amie, dogfood, constants, tenfold, hub, stage)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=cases)
    parser.add_argument("--work", type=Path, required=True, help="a folder for inputs, kept between runs")
    parser.add_argument("--graph", default="fb15k-237", choices=["umls", "codex-s", "fb15k-237"])
    parser.add_argument("--copies", type=int, default=10)
    parser.add_argument("--amie-class-path", help="AMIE 3.5's classes and the jars that they need")
    parser.add_argument("--snapshot", type=Path, action="append", default=[], help="for the case stage")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    for name in options.cases:
        cases[name](options)


if __name__ == "__main__":
    main()
