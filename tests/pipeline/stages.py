"""The ingest stages in the DAG's order, with no Airflow."""

import json
from contextlib import suppress

from hinflow.network import Network
from hinflow.pipeline import finish_run, gate_stage, graph_writes, ingest
from hinflow.pipeline.run import Run, Skip
from hinflow.pipeline.run_index import new_run_id, open_record
from hinflow.pipeline.run_stage import run_stage
from hinflow.services.graph_actions import history
from hinflow.state.run_records import StageRecord
from tests.pipelines import make_home
from tests.store.dumps import by_id, paper

ALL_STAGES = {
    "fetch": ingest.fetch,
    "parse": ingest.parse,
    "gate_parsed": gate_stage.gate("parsed", "parse"),
    "compare": graph_writes.compare,
    "gate_changes": gate_stage.gate("changes", "compare"),
    "load": ingest.load,
    "gate_loaded": gate_stage.gate("loaded", "load"),
    "tag_topics": ingest.tag_topics,
    "gate_topics": gate_stage.gate("topics", "tag_topics"),
    "store_topics": ingest.store_topics,
    "export": ingest.export,
    "gate_snapshot": gate_stage.gate("snapshot", "export"),
    "publish_snapshot": ingest.publish_snapshot,
    "report_ingest": finish_run.report,
}
STAGES = {
    task: work
    for task, work in ALL_STAGES.items()
    if "topics" not in task and task not in ("gate_parsed", "gate_loaded")
}


class Pipeline:
    def __init__(self, folder, server, stages=STAGES):
        self.home, self.server = make_home(folder / "home", pipeline="keep_snapshots = 2"), server
        self.stages = stages

    def source(self, name, about, keys=range(6)):
        file = self.home.root / name
        papers = (paper(str(n), f"{about} {n}", [f"{about} author"], about) for n in keys)
        file.write_text("".join(json.dumps(record) + "\n" for record in papers))
        return [str(file)]

    def run(self, until=None, without=(), instead=(), **form):
        """With `until`, the run is killed after that stage. `instead` gives other work for some stages."""
        tasks = [task for task in self.stages if task not in without]
        record = open_record(
            self.home, "hinflow_ingest", new_run_id(), "pipeline", [StageRecord(t, t) for t in tasks], form
        )
        self.last = run = Run(self.home, record, lambda: self.server)
        try:
            for task in tasks[: tasks.index(until) + 1 if until else -1]:
                self.stage(task, dict(instead).get(task))
        finally:
            if not until:
                self.stage("report_ingest")
        return run

    def stage(self, task, work=None):
        with suppress(Skip):
            run_stage(self.last, task, work or self.stages[task], last_try=True)

    def papers(self):
        return set(by_id(Network(self.home.main.published().snapshot), "Paper"))

    def loads(self):
        return [(row["load"], row["state"], row["can_undo"]) for row in history(home=self.home).to_pylist()]
