"""Loads sources into Neo4j, tags topics and publishes a Parquet snapshot.

It runs on the `schedule` in `hinflow.toml`, from the form, or from `hinflow run`. When neither the sources
nor the graph changed, its stages skip. A new snapshot triggers `hinflow_analyse`.

The form also takes loads back: undo the last one, withdraw a source, prune papers, or restore a snapshot.
Until *Confirm* is ticked, a run that would remove anything only shows it, under **Report**.

### When this fails

The published snapshot stays as it was. After bad input or a failed gate, Neo4j is rolled back to it. After a
fault of the machine the finished stages are held, and a run of the same form goes on from there. Open
**Report** on the failed task.

- `fetch`, `parse`: the message names the file and the cause, or what the run needs of memory and disk.
  Fix it and trigger again.
- `gate_resolved`: many people would be joined or split. If the report's are right, *Accept a large change*.
- `compare`: if Neo4j does not hold this home's graph, correct the connection, restore, or adopt.
- `gate_changes`: if ids collide with those of another source, give this one a *Namespace*.
- Another gate: the report shows the failing rows and their source lines. If you meant the graph to shrink,
  trigger again with *Accept a large change*.
- `load`, `store_topics`, `export`: see that Neo4j is running, and trigger again.

This file belongs to hinflow 0.2.0.
"""

from airflow.sdk import DAG, chain

from hinflow.pipeline.stages.resolve_stage import resolve_without_spark
from hinflow_airflow.defaults import (
    accept_changes,
    dag_defaults,
    ignore_estimate,
    optional_text,
    places,
    settings,
    switch,
)
from hinflow_airflow.operators import Announce, Gate, Report, Stage, finish
from hinflow_airflow.spark import SparkStage

FORM = {
    "sources": places(
        "Sources",
        "One a line: dumps or bibliographies (files, folders, globs, URLs) or a network.yaml. Leave it "
        "empty for the sources in hinflow.toml or, if it names none, the generated sample.",
    ),
    "retrain_topics": switch("Retrain the topics", "Train the model again, and tag every paper anew."),
    "accept_changes": accept_changes(),
    "force": switch("Run every stage", "Do so even if nothing changed."),
    "namespace": optional_text(
        "Namespace", "A prefix for the sources' own ids, to keep them apart from others'."
    ),
    "encoding": optional_text(
        "Encoding", "Of the sources, such as gbk. It overrules hinflow.toml and detection."
    ),
    "corrections": places("Corrections", "One file a line. They say who is who, in this run and later ones."),
    "as_written": switch("Names as written", "Take each distinct name in these sources as one person."),
    "dry_run": switch("Dry run", "Show in the report what would be new, changed and removed. Write nothing."),
    "undo": switch(
        "Undo the last load", "In Neo4j and in what is published. What you added in Cypher stays."
    ),
    "withdraw": places("Withdraw sources", "One a line. Removes what they gave, and no other source gives."),
    "prune": switch("Prune papers", "Removes the papers that have left their source."),
    "restore": optional_text(
        "Restore a snapshot", "Its folder or URI. Rebuilds an empty or lost Neo4j from it."
    ),
    "adopt": switch(
        "Adopt Neo4j's graph", "Publishes what Neo4j holds, after a damaged snapshot or a replaced database."
    ),
    "discard": switch("Discard held work", "Drops what a failed run kept, and rolls its load back."),
    "confirm": switch(
        "Confirm", "Undo, withdraw, prune, adopt or discard for real. Otherwise nothing is written."
    ),
    "ignore_estimate": ignore_estimate(),
}

with DAG("hinflow_ingest", schedule=settings().pipeline.schedule, params=FORM, **dag_defaults(__doc__)):
    chain(
        Stage(task_id="fetch"),
        Stage(task_id="parse"),
        Gate(follows="parse"),
        SparkStage(task_id="resolve", instead=resolve_without_spark),
        Gate(follows="resolve"),
        Stage(task_id="compare"),
        Gate(follows="compare"),
        Stage(task_id="load"),
        Gate(follows="load"),
        Stage(task_id="tag_topics"),
        Gate(follows="tag_topics"),
        Stage(task_id="store_topics"),
        Stage(task_id="export"),
        Gate(follows="export"),
        publish := Stage(task_id="publish_snapshot"),
    )
    report = publish >> Report(task_id="report_ingest")
    [report, [publish, report] >> Announce()] >> finish()
