"""A fault planted in each stage's output stops the run at its gate. Run with `-m faults`.

Gates on separate branches of a DAG share a run. `tests/pipeline/test_end_to_end.py` has the snapshot's gate.
"""

import pytest

from hinflow.errors import GateError
from hinflow.pipeline.loads.load_history import loads_of
from hinflow.pipeline.services.launch import run_dag
from tests.pipelines import contents, copy_home, corrupt_before, last_run, taken_over

pytestmark = pytest.mark.faults

INGEST = ("hinflow_ingest", {"retrain_topics": True})
ANALYSE = ("hinflow_analyse", {"force": True})
RUNS = {
    **dict.fromkeys(["parsed", "changes", "loaded", "topics"], INGEST),
    **dict.fromkeys(["translated+rules", "motifs+similarity+recommendations+map"], ANALYSE),
    "answer": ("hinflow_query", {"path": "APV"}),
    "triples": ("hinflow_rdf", {"files": ["facts.tsv"]}),
}


@pytest.mark.parametrize("planted", RUNS)
def test_a_planted_fault_stops_the_run_and_leaves_what_is_published(
    sample_run, tmp_path, monkeypatch, planted
):
    if RUNS[planted] is INGEST:
        # With a core to spare, the run would start Spark for an analysis that it never reaches.
        monkeypatch.setenv("HINFLOW_THREADS", "1")
    home, gates = copy_home(sample_run[0], tmp_path / "home"), planted.split("+")
    (home.root / "facts.tsv").write_text("".join(f"a{n}\tknows\tb{n}\n" for n in range(20)))
    before, loads = home.sample.published(), loads_of(home.sample)
    policy = corrupt_before(home, *gates)

    with pytest.raises(GateError, match=f"Task gate_{gates[0]} failed"):
        run_dag(home, *RUNS[planted])

    failed = {stage.task for stage in last_run(home).stages() if stage.state == "failed"}
    assert failed == {f"gate_{gate}" for gate in gates}
    assert (home.sample.published(), loads_of(home.sample)) == (before, loads)
    assert contents({"snapshot": before.snapshot, "results": before.results}) == contents(sample_run[1])
    if planted == "translated+rules":
        policy.unlink()
        record = run_dag(home, *ANALYSE)
        assert taken_over(home) == {
            "compute_similarity",
            "gate_similarity",
            "recommend",
            "gate_recommendations",
            "map_field",
            "gate_map",
        }
        assert contents({"snapshot": record.snapshot, "results": record.results}) == contents(sample_run[1])
