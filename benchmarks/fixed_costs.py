"""What a run pays whatever the size of its data, each cost timed alone in a new process.

python -m benchmarks.fixed_costs
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import record, run_command

_JARS = "from hinflow.base.jvm.maven import jars; jars('neo4j'); jars('graphframes')"
_AIRFLOW_DATABASE = (
    "from hinflow.base.state.home import Home\n"
    "from hinflow.pipeline.services.airflow_home import prepared_environment\n"
    "prepared_environment(Home.of(), 8080)"
)
_KERNELS = (
    "import pathlib, tempfile; from hinflow.pipeline.services.warm_up import compile_kernels\n"
    "compile_kernels(pathlib.Path(tempfile.mkdtemp(dir='.')))"
)
_NEO4J = (
    "from hinflow.graph.store.database.server import LocalNeo4j; server = LocalNeo4j('neo4j')\n"
    "try: server.start()\n"
    "finally: server.stop()"
)
_SPARK = (
    "from hinflow.analyses.spark.session import spark_session; spark = spark_session('costs', brief=True)\n"
)
_JOIN = "spark.range(9).join(spark.range(9), 'id').write.parquet('joined')"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        empty = {"HINFLOW_CACHE": f"{scratch}/cache", "HINFLOW_HOME": f"{scratch}/home"}
        environment = os.environ | empty | {"PYTHONPATH": str(Path(__file__).resolve().parents[1])}

        def seconds(program: str) -> float:
            return run_command([sys.executable, "-c", program], cwd=scratch, env=environment).seconds

        once = {
            "download_jars": seconds(_JARS),
            "create_airflow_database": seconds(_AIRFLOW_DATABASE),
            "compile_kernels": seconds(_KERNELS) - seconds(_KERNELS),
        }
        session = seconds(_SPARK)
        always = {
            "import_great_expectations": seconds(
                "import gc; gc.disable(); import hinflow.pipeline.quality.gx.judge"
            ),
            "start_and_stop_new_neo4j": seconds(_NEO4J),
            "start_spark_session": session,
            "first_spark_join": seconds(_SPARK + _JOIN) - session,
        }
    figures = {"once_a_machine": once, "every_run": always}
    rounded = {
        when: {name: round(cost, 1) for name, cost in costs.items()} for when, costs in figures.items()
    }
    record("pipeline", "fixed_costs", rounded)


if __name__ == "__main__":
    main()
