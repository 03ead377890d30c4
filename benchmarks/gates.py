"""Time and memory of the gates, beside Great Expectations on whole tables in pandas.

python -m benchmarks.gates prepare 1000000 WORK
python -m benchmarks.gates measure 1000000 WORK
"""

import argparse
import sys
from pathlib import Path

from benchmarks.measure import record, run_command
from hinflow.base.io.location import Location
from hinflow.graph.network import Network
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.pipeline.quality.verdict import read_verdict

GATES = ("parsed", "snapshot", "similarity")
PEER = "pandas"


def prepare(papers: int, folder: Path) -> None:
    from hinflow.analyses.similarity import job
    from hinflow.analyses.similarity.settings import Analysis, SimilaritySettings
    from hinflow.analyses.spark.session import spark_session
    from hinflow.sources.aminer.generator import generate
    from hinflow.sources.settings import SourceSettings
    from hinflow.sources.stage_batch import stage

    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "batch" / "manifest.json").exists():
        generate(folder / "dump.jsonl", papers, force=True)
        stage([folder / "dump.jsonl"], folder / "batch", SourceSettings(as_written=True))
        (folder / "dump.jsonl").unlink()
    settings = SimilaritySettings(analyses=(Analysis(name="authors", path="APVPA", measure="pathsim"),))
    job.run(spark_session("gates"), Network(folder / "batch"), settings, Location.of(folder / "similarity"))


def gate(name: str, folder: Path) -> None:
    batch = Network(folder / "batch")
    evidence = {
        "parsed": Evidence(output=batch.location),
        "snapshot": Evidence(output=batch.location, network=batch, previous=batch.location),
        "similarity": Evidence(output=Location.of(folder / "similarity"), network=batch),
    }[name]
    verdict = run_gate(name, evidence, GateSettings(), folder / "gates")
    assert verdict.passed, str(verdict)


def in_pandas(folder: Path) -> None:
    """Only the nulls and keys of `parsed`, a table at a time, reading no column that they do not need."""
    import pandas as pd
    from great_expectations import expectations as gxe

    from hinflow.pipeline.quality.gx.context import validate

    manifest = Network(folder / "batch").manifest
    for spec in (spec for spec in manifest.schema.tables if manifest.counts[spec.name]):
        required = [column.name for column in spec.columns if not column.nullable]
        suite: list[gxe.Expectation] = [gxe.ExpectColumnValuesToNotBeNull(column=name) for name in required]
        if len(spec.key) == 1:
            suite.append(gxe.ExpectColumnValuesToBeUnique(column=spec.key[0]))
        else:
            suite.append(gxe.ExpectCompoundColumnsToBeUnique(column_list=list(spec.key)))
        frame = pd.read_parquet(folder / "batch" / spec.name, columns=required)
        assert all(result.success for result in validate(frame, "peer", suite))


def measure(papers: int, work: Path, cases: list[str]) -> None:
    folder = work / str(papers)
    counts = Network(folder / "batch").manifest.counts
    figures: dict[str, object] = {
        "links": sum(n for table, n in counts.items() if table.startswith("links/"))
    }
    for case in cases:
        usage = run_command([sys.executable, "-m", "benchmarks.gates", case, str(papers), work])
        figures[case] = {"seconds": round(usage.seconds, 1), "peak_mib": usage.peak_bytes >> 20}
        if case in GATES:
            figures[f"{case}_seconds_after_import"] = read_verdict(folder / "gates" / f"{case}.json").seconds
    record("gates", f"{papers} generated papers", figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["prepare", "measure", PEER, *GATES])
    parser.add_argument("papers", type=int)
    parser.add_argument("work", type=Path)
    parser.add_argument("--cases", nargs="+", default=[*GATES, PEER])
    given = parser.parse_args()
    folder = given.work / str(given.papers)
    if given.step == "prepare":
        prepare(given.papers, folder)
    elif given.step == "measure":
        measure(given.papers, given.work, given.cases)
    elif given.step == PEER:
        in_pandas(folder)
    else:
        gate(given.step, folder)


if __name__ == "__main__":
    main()
