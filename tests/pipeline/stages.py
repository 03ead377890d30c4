"""The ingest stages in the DAG's order, with no Airflow."""

import json
from contextlib import suppress

from hinflow.base.state.run_records import StageRecord
from hinflow.graph.network import Network
from hinflow.pipeline.runs.run import Run, Skip
from hinflow.pipeline.runs.run_index import new_run_id, open_record
from hinflow.pipeline.runs.run_stage import run_stage, work_of
from hinflow.pipeline.services.graph_actions import history
from hinflow.pipeline.stages import gate_stage
from hinflow.pipeline.stages.stage_table import TASKS
from tests.pipelines import make_home
from tests.store.dumps import by_id, paper

ALL_STAGES = {
    task: gate_stage.gate(stage.after) if task.startswith("gate_") else work_of(task)
    for task, stage in TASKS.items()
    if stage.part == "ingest" or task == "report_ingest"
}


def left_out(run):
    raise Skip("this test has no topics")


STAGES = {
    task: left_out if "topics" in task else work
    for task, work in ALL_STAGES.items()
    if task not in ("gate_parsed", "gate_loaded")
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

    def run(self, until=None, instead=(), **form):
        """With `until`, the run is killed after that stage. `instead` gives other work for some stages."""
        tasks = list(self.stages)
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
