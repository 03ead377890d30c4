"""The pipeline's map. For a large network, Spark's tasks split the clusters."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from hinflow.analyses.field_map.make_map import make_map
from hinflow.analyses.field_map.open_map import mapped_type, stored_map
from hinflow.analyses.field_map.settings import MapSettings
from hinflow.analyses.field_map.stored_map import write_map
from hinflow.analyses.field_map.summary import Summary
from hinflow.base.io.location import Location
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network import Network

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def run(
    spark: Callable[[], "SparkSession"],
    network: Network,
    settings: MapSettings,
    out: Location,
    previous: Location | None,
) -> Summary | None:
    """None if no map is wanted, or there is no vertex. `previous` is the folder of the last published map."""

    def on_spark(work: Callable[[Any], Any], items: Iterable[Any]) -> Iterable[Any]:
        from hinflow.analyses.spark.shared_value import on_executors

        return on_executors(spark().sparkContext, work, items)

    if not (settings.enabled and any(network.size(kind.name) for kind in network.schema.vertex_types)):
        return None
    kind = mapped_type(network)
    spread = on_spark if network.size(kind) > settings.spark_above else in_threads
    last = stored_map(previous, kind) if previous else None
    found = make_map(network, kind, previous=last, spread=spread)
    write_map(found, out)
    return found.summary
