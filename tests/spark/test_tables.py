import pytest

from hinflow.analyses.spark.tables import read_frame, write_frame
from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import read_table
from tests.networks import build_network

pytestmark = pytest.mark.spark


def test_a_table_passes_through_spark_whatever_its_folder_is_called(spark, tmp_path):
    odd = tmp_path / "100% [my] {home}, é"
    network = build_network(odd / "in", {"AP": [("a", "p"), ("b", "p")]})
    out = Location.of(odd / "out")
    write_frame(read_frame(spark, network.location / "links/AP", ["source", "target_index"]), out)
    assert read_table(out).to_pydict() == {"source": ["a", "b"], "target_index": [0, 0]}
