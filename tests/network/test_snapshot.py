import hashlib
import json
import pickle

import duckdb
import msgspec
import pytest

from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_table
from tests.networks import build_network

LINKS = {"AP": [("b", "10"), ("a", "9"), ("a", "10")], "PT": [("9", "t", 0.25), ("10", "t")]}


@pytest.fixture
def network(tmp_path):
    return build_network(tmp_path / "it's [a] snapshot", LINKS, {"Author": {"a": {"name": "Ann"}}})


def test_vertices_are_numbered_in_the_order_of_their_ids(network):
    assert network.ids("Paper").to_pylist() == ["10", "9"]
    assert network.matrix("AP").toarray().tolist() == [[1, 1], [1, 0]]


def test_changing_a_matrix_does_not_change_the_network(network):
    network.matrix("AP").data[:] = 7
    assert network.matrix("AP").max() == network.shared_matrix("AP").max() == 1


def test_the_digest_covers_the_schema_unless_the_snapshot_was_stored_without_it(network):
    schema = msgspec.structs.replace(network.schema, link_types=network.schema.link_types[::-1])
    assert msgspec.structs.replace(network.manifest, schema=schema).digest != network.manifest.digest
    stored = json.loads((file := network.location / "manifest.json").read_bytes())
    stored["format_version"] = 1
    file.write_bytes(json.dumps(stored).encode())
    checksums = json.dumps(stored["checksums"], sort_keys=True, separators=(",", ":"))
    assert Network(network.location).manifest.digest == hashlib.sha256(checksums.encode()).hexdigest()


def test_a_vertex_without_a_name_goes_by_its_id(network):
    assert network.names("A").to_pylist() == ["Ann", "b"]


def test_weights_count_only_on_request_and_a_missing_one_is_one(network):
    assert network.matrix("PT").toarray().tolist() == [[1], [1]]
    assert network.matrix("PT", weighted=True).toarray().tolist() == [[1], [0.25]]


def test_a_type_without_rows_is_an_empty_matrix(network):
    assert network.matrix("PV").shape == (2, 0)


def test_every_table_has_its_declared_columns(network):
    for spec in network.schema.tables:
        stored = read_table(network.location / spec.name).schema
        assert (stored.names, stored.types) == (spec.arrow_schema.names, spec.arrow_schema.types)


def test_duckdb_reads_a_snapshot_without_hinflow(tmp_path):
    build_network(tmp_path, LINKS)
    rows = duckdb.read_parquet(f"{tmp_path}/links/AP/*.parquet").select("source, target").fetchall()
    assert rows == sorted(LINKS["AP"])


def test_the_digest_follows_the_content_and_not_the_order_given(tmp_path):
    first = build_network(tmp_path / "1", {"AP": LINKS["AP"]}).manifest.digest
    assert build_network(tmp_path / "2", {"AP": LINKS["AP"][::-1]}).manifest.digest == first
    assert build_network(tmp_path / "3", {"AP": LINKS["AP"][1:]}).manifest.digest != first


def test_a_network_pickles_as_its_location(network):
    assert pickle.loads(pickle.dumps(network)).location == network.location


def test_a_snapshot_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="format 99 is newer"):
        Network(tmp_path)
