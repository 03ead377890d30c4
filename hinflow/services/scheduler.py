"""Airflow's scheduler, with the libraries of the stages imported: `python -m hinflow.services.scheduler`.

Each task is a fork of this process, and would otherwise spend longer on imports than a question takes.
"""

import gc

from hinflow.runtime.preload import preload

_LIBRARIES = (
    "airflow.providers.apache.spark.operators.spark_submit",
    "airflow.sdk.execution_time.task_runner",
    "hinflow.datalog.citation_influence",
    "hinflow.datalog.list_instances",
    "hinflow.datalog.question",
    "hinflow.pipeline.finish_run",
    "hinflow.pipeline.gate_stage",
    "hinflow.pipeline.questions",
    "hinflow.quality.gates.answer",
    "hinflow.quality.gx.data_docs",
    "hinflow.quality.gx.user_validation",
    "hinflow.report.build",
    "hinflow.similarity.estimate",
    "hinflow.similarity.table",
    "hinflow.recommender.question",
)


if __name__ == "__main__":
    # The objects all stay. Frozen, they are never searched for garbage, and forks go on sharing their pages.
    gc.disable()
    from airflow.__main__ import main  # noqa: TID251 - this is Airflow's own command

    preload(_LIBRARIES)
    gc.freeze()
    gc.enable()
    main()
