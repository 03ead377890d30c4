"""A run in a process of its own, which a test can watch and disturb."""

import subprocess
import sys
from contextlib import contextmanager

from hinflow.base.state.run_records import list_runs
from hinflow.pipeline.loads.servers import is_up
from hinflow.pipeline.services import stack


@contextmanager
def running(home, *arguments):
    command = [sys.executable, "-m", "hinflow", "run", *arguments, "--home", home.root]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()
            process.wait()
            if not is_up(home):
                stack.down(home)


def is_running(home, task):
    stages = (record.stage(task) for record in list_runs(home.runs)[-1:])
    return any(stage and stage.state == "running" for stage in stages)


def published(home):
    return {"snapshot": home.sample.published().snapshot, "results": home.sample.published().results}
