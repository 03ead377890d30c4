"""Both ends of a spark-submit: what the task hands over, and what the job hands back."""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import distribution

import msgspec

from hinflow.analyses.spark.configuration import spark_conf, spark_environment
from hinflow.base.state.home import Home
from hinflow.base.state.run_records import RunRecord
from hinflow.errors import ServiceError
from hinflow.pipeline.runs.failures import Failure
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.runs.stage_progress import counting
from hinflow.pipeline.settings import Settings, budgets_of

_BRIEF_ROWS = 100_000


@dataclass(frozen=True)
class Submission:
    arguments: tuple[str, ...]
    jars: str
    conf: dict[str, str]
    environment: dict[str, str]


class _Outcome(msgspec.Struct, frozen=True):
    note: str
    failure: Failure | None = None


def prepare(run: Run, task: str, master: str) -> Submission:
    # The other jobs do their work in kernels, outside the JVM.
    joins = task == "answer_question" or (
        task == "evaluate_motifs" and run.settings.datalog.joins_whole_tables
    )
    rows = sum(run.network.manifest.counts.values()) if joins else 0
    return submission_of(run.settings, master, rows, (str(run.home.root), run.record.id, task))


def submission_of(
    settings: Settings, master: str, rows: int = 0, arguments: tuple[str, ...] = ()
) -> Submission:
    """`rows` is the size of the tables that the job may join."""
    from hinflow.base.jvm.java import find_java
    from hinflow.base.jvm.maven import jars

    find_java()
    spark_home = os.environ.get("SPARK_HOME") or str(distribution("pyspark").locate_file("pyspark"))
    found_first = {
        "SPARK_HOME": spark_home,
        "PATH": f"{spark_home}/bin{os.pathsep}{os.environ.get('PATH', '')}",
    }
    return Submission(
        arguments=arguments,
        jars=",".join(jar.as_uri() for jar in jars("graphframes")),
        conf=spark_conf(master, rows < _BRIEF_ROWS, rows) | settings.spark.conf,
        environment=spark_environment(master) | found_first,
    )


def outcome(run: Run, task: str, submit: Callable[[], object]) -> str:
    """The job's note. If the job failed, the cause that it gave is raised, not spark-submit's exit code."""
    file = run.record.folder / "outcomes" / f"{task}.json"
    file.unlink(missing_ok=True)
    try:
        submit()
    except Exception as error:
        if not file.exists():
            raise ServiceError(
                "spark-submit ended before its job did: it was killed, or could not start."
            ) from error
        raise (run.kept(f"outcomes/{task}", _Outcome).failure or Failure.of(error)).error() from error
    return run.kept(f"outcomes/{task}", _Outcome).note


def serve(job: Callable[[Run], str]) -> None:
    """The main function of each script in `spark_jobs/`."""
    root, run_id, task = sys.argv[1:]
    home = Home.of(root)
    run = Run(home, RunRecord(home.runs / run_id))
    try:
        with budgets_of(run.settings), counting(run.record, task):
            note = job(run)
        run.keep(f"outcomes/{task}", _Outcome(note))
    except Exception as error:
        run.keep(f"outcomes/{task}", _Outcome("", Failure.of(error)))
        raise


def noted(note: str, skipped: Mapping[str, str]) -> str:
    return f"{note}; skipped: {', '.join(skipped)}".removeprefix("; ") if skipped else note
