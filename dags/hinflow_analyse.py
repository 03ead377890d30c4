"""Analyses the published snapshot: meta-paths, similarity, rules, recommendations, the map and labels.

Each new snapshot starts it. The analyses are those in `hinflow.toml`; trigger it by hand after changing them.

### When this fails

The published results stay as they were, and the analyses that passed are kept for the next run. Open
**Report** on the failed task.

- `select_snapshot`, `translate_paths`: a path or program in `hinflow.toml` is wrong; the message says which.
- A job that is refused as too large: the message gives the estimate, and the setting that narrows it.
- A job that ran out of memory: raise `spark_driver` under `[resources]`, and trigger again.
- A gate: a result breaks one of its own invariants, shrank a lot, or predicts much worse than before.
  The report shows the rows.

This file belongs to hinflow 0.2.0.
"""

from airflow.sdk import DAG

from hinflow.pipeline.stages.analysis import skip_unless_labelling
from hinflow_airflow.defaults import SNAPSHOT, accept_changes, dag_defaults, ignore_estimate, switch
from hinflow_airflow.operators import Gate, Report, Stage, finish
from hinflow_airflow.spark import SparkStage

FORM = {
    "force": switch("Compute again", "Do so even if the published results are current."),
    "accept_changes": accept_changes(),
    "ignore_estimate": ignore_estimate(),
}

with DAG("hinflow_analyse", schedule=[SNAPSHOT], params=FORM, **dag_defaults(__doc__)):
    select = Stage(task_id="select_snapshot")
    gates = [
        select
        >> SparkStage(task_id="translate_paths")
        >> Gate(follows="translate_paths")
        >> SparkStage(task_id="evaluate_motifs")
        >> Gate(follows="evaluate_motifs"),
        select >> SparkStage(task_id="compute_similarity") >> Gate(follows="compute_similarity"),
        select >> SparkStage(task_id="mine_rules") >> Gate(follows="mine_rules"),
        select >> SparkStage(task_id="recommend") >> Gate(follows="recommend"),
        select >> SparkStage(task_id="map_field") >> Gate(follows="map_field"),
        select
        >> SparkStage(task_id="label_vertices", instead=skip_unless_labelling)
        >> Gate(follows="label_vertices"),
    ]
    write_back = Stage(task_id="write_back")
    publish = Stage(task_id="publish_results")
    gates >> write_back >> publish
    # One failed branch settles `publish` at once, so the report waits for the other branches itself.
    [publish, [*gates, publish] >> Report()] >> finish()
