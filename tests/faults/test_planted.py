"""A fault planted in each stage's output stops the run at its gate. Run with `-m faults`."""

import pytest

from hinflow.errors import GateError
from hinflow.services.launch import run_dag
from tests.pipelines import contents, copy_home, corrupt_before, last_run

pytestmark = pytest.mark.faults

INGEST = ("hinflow_ingest", {"retrain_topics": True})
ANALYSE = ("hinflow_analyse", {"force": True})
RUNS = {
    **dict.fromkeys(["parsed", "loaded", "topics", "snapshot"], INGEST),
    **dict.fromkeys(["translated", "motifs", "similarity", "rules"], ANALYSE),
    "answer": ("hinflow_query", {"path": "APV"}),
    "triples": ("hinflow_rdf", {"files": ["facts.tsv"]}),
}


@pytest.mark.parametrize("gate", RUNS)
def test_a_planted_fault_stops_the_run_and_leaves_what_is_published(sample_run, tmp_path, gate):
    home = copy_home(sample_run[0], tmp_path / "home")
    (home.root / "facts.tsv").write_text("".join(f"a{n}\tknows\tb{n}\n" for n in range(20)))
    before = home.sample.published()
    corrupt_before(home, gate)

    with pytest.raises(GateError, match=f"Task gate_{gate} failed"):
        run_dag(home, *RUNS[gate])

    assert [stage.task for stage in last_run(home).stages() if stage.state == "failed"] == [f"gate_{gate}"]
    assert home.sample.published() == before
    assert contents({"snapshot": before.snapshot, "results": before.results}) == contents(sample_run[1])
