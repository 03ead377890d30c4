"""A question about one author, from the trigger of `hinflow_query` to its report, under `hinflow up`.

python -m benchmarks.question [HOME]

HOME has a published snapshot. By default the sample is run in a new one.
"""

import statistics
import sys
import tempfile
import time

import hinflow
from benchmarks.measure import record
from hinflow.base.state.daemon import claim_port
from hinflow.base.state.home import Home
from hinflow.base.state.run_records import RunRecord
from hinflow.pipeline.runs.run_index import new_run_id
from hinflow.pipeline.services import stack
from hinflow.pipeline.services.airflow_api import AirflowApi
from hinflow.pipeline.stages.finish_run import report_page

_ROUNDS = 3


def ask(home: Home, api: AirflowApi, form: dict[str, object]) -> dict[str, float]:
    run, start = RunRecord(home.runs / new_run_id()), time.time()
    api.trigger("hinflow_query", run.id, form | {"run": run.id})
    while not ((report := run.stage("report")) and report.seconds):
        time.sleep(0.05)
    seconds = time.time() - start
    while (state := api.state("hinflow_query", run.id)) == "running":
        time.sleep(0.2)
    assert state == "success", run.stages()
    assert report_page(home, run).exists()
    return {"to_report": seconds} | {stage.task: stage.seconds or 0 for stage in run.stages()}


def measure(home: Home) -> dict[str, dict[str, float]]:
    author = hinflow.open_network(home=home).ids("Author")[0].as_py()
    forms: dict[str, dict[str, object]] = {
        "similar": {"similar_path": "APVPA", "similar_source": author},
        "path": {"path": "APA", "source": author},
        "recommend": {"recommend_task": "collaborators", "recommend_source": author},
    }
    stack.up(home, claim_port(None, "", ""))
    try:
        api = AirflowApi(home, stack.airflow_url(home) or "")
        rounds = [{name: ask(home, api, form) for name, form in forms.items()} for _ in range(_ROUNDS)]
    finally:
        stack.down(home)
    medians = {
        name: {part: statistics.median(one[name][part] for one in rounds) for part in rounds[0][name]}
        for name in forms
    }
    figures = {"first_after_up": rounds[0]["similar"]} | medians
    return {name: {part: round(cost, 1) for part, cost in parts.items()} for name, parts in figures.items()}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        home = Home.of(sys.argv[1] if sys.argv[1:] else scratch)
        if not sys.argv[1:]:
            hinflow.run(home=home)
        record("pipeline", "question", measure(home))


if __name__ == "__main__":
    main()
