"""Every stage of the DAGs, declared once. The DAG files only put them in order."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Part = Literal["ingest", "analysis"]
PARTS: tuple[Part, ...] = ("ingest", "analysis")


class Seconds(NamedTuple):
    """From generated papers on 2 cores; see docs/sizing.md."""

    fixed: float
    a_million: float
    rows: Literal["source", "new", "touched", "source and held"] = "touched"
    sampled: float = 0
    """For work on a sample of the graph, once that is full."""


class Gate(NamedTuple):
    name: str
    """That of its file in `hinflow/pipeline/quality/gates`."""
    cost: Seconds | None = None


@dataclass(frozen=True)
class Stage:
    title: str
    work: str | None = None
    """A function of the run, as `module:name` in `hinflow.pipeline.stages`. A Spark job needs none."""
    part: Part | None = None
    """The ingest and the analysis are each published, or resumed, as a whole."""
    after: str | None = None
    """The task on whose output it builds."""
    outputs: tuple[str, ...] | None = None
    """What a later run needs of its run's folder to take it over. With None, it always runs."""
    section: str = ""
    """The settings that an analysis depends on."""
    gate: Gate | None = None
    cost: Seconds | None = None


def _job(title: str, after: str, section: str, gate: Gate, cost: Seconds | None = None) -> Stage:
    return Stage(title, None, "analysis", after, (f"results/{gate.name}",), section, gate, cost)


STAGES = {
    "fetch": Stage("Fetch the sources", "ingest:fetch", "ingest"),
    "parse": Stage(
        "Parse the sources",
        "ingest:parse",
        "ingest",
        "fetch",
        ("batch",),
        gate=Gate("parsed", Seconds(3, 0.3, "source")),
        cost=Seconds(1, 1.6, "source"),
    ),
    "resolve": Stage(
        "Resolve who is who",
        "resolve_stage:resolve",
        "ingest",
        "parse",
        ("resolved",),
        gate=Gate("resolved", Seconds(0, 0.15, "source")),
        cost=Seconds(1, 3.8),
    ),
    "compare": Stage(
        "Compare with Neo4j",
        "graph_writes:compare",
        "ingest",
        "resolve",
        ("changes",),
        gate=Gate("changes"),
        cost=Seconds(0.5, 0.6, "source and held"),
    ),
    "load": Stage(
        "Load Neo4j",
        "graph_writes:load",
        "ingest",
        "compare",
        ("changes", "topics"),
        gate=Gate("loaded", Seconds(3, 0.13, "source")),
        cost=Seconds(10, 3.4, "new", sampled=18),
    ),
    "tag_topics": Stage(
        "Tag topics",
        "topic_stages:tag_topics",
        "ingest",
        "load",
        ("topics",),
        gate=Gate("topics"),
        cost=Seconds(15, 2.0, "new"),
    ),
    "store_topics": Stage(
        "Store the topics",
        "topic_stages:store_topics",
        "ingest",
        "tag_topics",
        (),
        cost=Seconds(3, 4.8, "new"),
    ),
    "export": Stage(
        "Export Parquet",
        "ingest:export",
        "ingest",
        "store_topics",
        ("snapshot", "graph_version.json"),
        gate=Gate("snapshot", Seconds(2, 0.5)),
        cost=Seconds(1, 0.5),
    ),
    "publish_snapshot": Stage("Publish the snapshot", "ingest:publish_snapshot", "ingest", "export"),
    "report_ingest": Stage("Write the report", "finish_run:report", cost=Seconds(1, 0.5)),
    "announce": Stage("Start the analysis", "finish_run:announce"),
    "select_snapshot": Stage("Select the snapshot", "analysis:select_snapshot", "analysis"),
    "translate_paths": _job("Translate meta-paths", "select_snapshot", "datalog", Gate("translated")),
    "evaluate_motifs": _job(
        "Evaluate motifs", "translate_paths", "datalog", Gate("motifs", Seconds(1, 0.75)), Seconds(3, 0.85)
    ),
    "compute_similarity": _job(
        "Compute similarity",
        "select_snapshot",
        "similarity",
        Gate("similarity", Seconds(1, 0.75)),
        Seconds(3, 0.75),
    ),
    "mine_rules": _job(
        "Mine rules", "select_snapshot", "rules", Gate("rules", Seconds(1, 0.45)), Seconds(3, 3.0)
    ),
    "recommend": _job(
        "Train and recommend",
        "select_snapshot",
        "recommendations",
        Gate("recommendations"),
        Seconds(5, 8.0, sampled=150),
    ),
    "map_field": _job("Map the field", "select_snapshot", "map", Gate("map"), Seconds(1, 1.8, sampled=35)),
    "label_vertices": _job("Find labels and vectors", "select_snapshot", "labels", Gate("labels")),
    "write_back": Stage("Write results to Neo4j", "analysis:write_back", "analysis", "compute_similarity"),
    "publish_results": Stage(
        "Publish the results", "analysis:publish_results", "analysis", "select_snapshot"
    ),
    "report": Stage("Write the report", "finish_run:report"),
    "check_question": Stage("Check the question", "questions:check_question"),
    "answer_question": Stage("Answer the question", after="check_question", gate=Gate("answer")),
    "read_triples": Stage("Read the triples", "triples:read_triples", gate=Gate("triples")),
    "mine_triples": Stage("Mine rules", after="read_triples"),
    "infer_facts": Stage("Infer facts", after="mine_triples", gate=Gate("rules")),
}
FIRST: dict[Part, str] = {"ingest": "fetch", "analysis": "select_snapshot"}
LAST: dict[Part, str] = {"ingest": "publish_snapshot", "analysis": "publish_results"}


def gate_after(task: str) -> tuple[str, Stage]:
    """The task that judges a stage's output, and its own declaration."""
    stage = STAGES[task]
    assert stage.gate, f"{task} has no gate"
    name, cost = stage.gate
    verdict = (f"gates/{name}.json", f"gates/validations/{name}.json")
    return f"gate_{name}", Stage(f"Gate: {name}", part=stage.part, after=task, outputs=verdict, cost=cost)


TASKS = {
    name: own
    for task, stage in STAGES.items()
    for name, own in ((task, stage), *([gate_after(task)] if stage.gate and stage.part else ()))
}
"""The stages, with the gates of the ingest and the analysis, each after what it builds on."""
