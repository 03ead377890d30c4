"""Airflow's scheduler, with the libraries of the stages imported. It is run with `python -m`.

Each task is a fork of this process, and would otherwise spend longer on imports than a question takes.
"""

import gc

from hinflow.base.runtime.preload import preload

_LIBRARIES = (
    "airflow.providers.apache.spark.operators.spark_submit",
    "airflow.sdk.execution_time.task_runner",
    "hinflow.analyses.datalog.citation_influence",
    "hinflow.analyses.datalog.list_instances",
    "hinflow.analyses.datalog.question",
    "hinflow.pipeline.stages.finish_run",
    "hinflow.pipeline.stages.gate_stage",
    "hinflow.pipeline.stages.questions",
    "hinflow.pipeline.quality.gates.answer",
    "hinflow.pipeline.quality.gx.data_docs",
    "hinflow.pipeline.quality.gx.user_validation",
    "hinflow.pipeline.report.build",
    "hinflow.analyses.similarity.estimate",
    "hinflow.analyses.similarity.table",
    "hinflow.analyses.recommender.question",
)


if __name__ == "__main__":
    # The objects all stay. Frozen, they are never searched for garbage, and forks go on sharing their pages.
    gc.disable()
    from airflow.__main__ import main  # noqa: TID251 - this is Airflow's own command

    preload(_LIBRARIES)
    gc.freeze()
    gc.enable()
    main()
