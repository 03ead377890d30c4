"""Mines rules from your own RDF or TSV triples, and infers the facts that they suggest.

It leaves the home's graph alone. The rules and facts are in the run's **Report**, with tables to download.

### When this fails

- `read_triples`: the message names the file and line. Fix it, or tick *Skip bad lines*.
- `gate_triples`: too many lines were skipped, or no triple was read. The report shows the lines.
- `mine_triples`: raise the thresholds, or lower *Atoms*.

This file belongs to hinflow 0.2.0.
"""

from airflow.sdk import DAG, Param, chain

from hinflow.analyses.rules.settings import MAX_ATOMS
from hinflow_airflow.defaults import dag_defaults, optional_text, places, share, switch
from hinflow_airflow.operators import Gate, Report, Stage, finish
from hinflow_airflow.spark import SparkStage

FORM = {
    "files": places("Files", "One a line: N-Triples, Turtle, RDF/XML or TSV, compressed or not."),
    "types": optional_text("Types file", "A TSV of entities and their types, for typed rules."),
    "skip_bad_lines": switch("Skip bad lines", "Count and list them, and go on."),
    "encoding": optional_text("Encoding", "Of the files, such as gbk. Leave it empty to have it detected."),
    "max_atoms": Param(
        3, type="integer", minimum=2, maximum=MAX_ATOMS, title="Atoms", description="The most in a rule."
    ),
    "min_head_coverage": share(
        0.01, "Head coverage", "The least share of its head's facts that a rule explains."
    ),
    "min_pca": share(0.1, "PCA confidence", "The least that a rule must reach."),
    "min_head_size": Param(
        100,
        type="integer",
        minimum=0,
        title="Head size",
        description="A predicate with fewer facts heads no rule.",
    ),
}

with DAG("hinflow_rdf", params=FORM, **dag_defaults(__doc__)):
    chain(
        Stage(task_id="read_triples"),
        Gate(follows="read_triples"),
        SparkStage(task_id="mine_triples"),
        SparkStage(task_id="infer_facts"),
        gate := Gate(follows="infer_facts"),
    )
    [gate, gate >> Report()] >> finish()
