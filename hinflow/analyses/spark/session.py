"""A Spark session with GraphFrames."""

import os

from pyspark.sql import SparkSession

from hinflow.analyses.spark.cluster import await_executors
from hinflow.analyses.spark.configuration import local_master, spark_conf, spark_environment
from hinflow.base.jvm.java import find_java
from hinflow.base.jvm.maven import jars

_shared = False


class _SharedSession(SparkSession):
    def __exit__(self, *_: object) -> None:
        """The next job needs it too."""


def share_session() -> None:
    """From now on, the end of a `with spark_session(…)` leaves the session running."""
    global _shared
    _shared = True


def spark_session(name: str, brief: bool = False) -> SparkSession:
    """The active session, the one that `spark-submit` configured, or else a new local one."""
    session = _session(name, brief)
    return _SharedSession(session.sparkContext, session._jsparkSession) if _shared else session


def _session(name: str, brief: bool) -> SparkSession:
    if active := SparkSession.getActiveSession():
        return active
    builder = SparkSession.builder.appName(f"hinflow {name}")
    if "PYSPARK_GATEWAY_PORT" in os.environ:
        session = builder.getOrCreate()
        await_executors(session.sparkContext)
        return session
    find_java()
    master = local_master()
    os.environ.update(spark_environment(master))
    conf = spark_conf(master, brief) | {"spark.jars": ",".join(jar.as_uri() for jar in jars("graphframes"))}
    return builder.master(master).config(map=dict(conf)).getOrCreate()
