import os
import signal
import socket
import stat
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest

from hinflow.base.state.daemon import Daemon
from hinflow.errors import InputError, ServiceError
from hinflow.graph.network import Column, LinkType, NetworkSchema, VertexType
from hinflow.graph.store.database.graph_totals import graph_version
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.graph.store.load.bulk_import import is_blank
from tests.networks import build_network
from tests.store.dumps import by_id, exported, paper, same_tables, staged
from tests.store.journalled import Journalled, as_source, load
from tests.store.servers import cypher

pytestmark = pytest.mark.neo4j


def test_a_running_server_is_found_by_its_folder_and_listens_on_loopback_only(neo4j_server):
    endpoint, pid = neo4j_server.start(), neo4j_server.pid()
    found = LocalNeo4j(neo4j_server.folder)
    assert (found.start(), found.endpoint(), found.pid()) == (endpoint, endpoint, pid)
    listening = [c.laddr for c in psutil.Process(pid).net_connections() if c.status == psutil.CONN_LISTEN]
    assert [f"bolt://{ip}:{port}" for ip, port in listening] == [endpoint.uri]
    assert endpoint.uri.startswith("bolt://127.0.0.1:")


def test_the_password_is_in_one_private_file_and_nowhere_else(neo4j_server):
    endpoint, process = neo4j_server.start(), psutil.Process(neo4j_server.pid())
    files = [
        file for file in neo4j_server.folder.rglob("*") if file.is_file() and file.stat().st_size < 1 << 24
    ]
    assert [file for file in files if endpoint.password.encode() in file.read_bytes()] == [
        neo4j_server.password_file
    ]
    assert stat.S_IMODE(neo4j_server.password_file.stat().st_mode) == 0o600
    assert endpoint.password not in f"{endpoint!r} {process.cmdline()} {process.environ()}"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _: {"password": "wrong-secret"}, "refused the password of the user 'neo4j'"),
        (lambda _: {"database": "nowhere"}, "has no database 'nowhere'"),
        (lambda uri: {"uri": uri.replace("bolt", "http")}, "is not a Neo4j address"),
        (lambda uri: {"uri": uri.replace("//", "//neo4j:wrong-secret@")}, "must not hold a user or password"),
    ],
)
def test_a_wrong_endpoint_is_explained_without_its_password(neo4j_server, change, message):
    endpoint = neo4j_server.start()
    with pytest.raises(InputError, match=message) as caught:
        graph_version(replace(endpoint, **change(endpoint.uri)))
    assert "wrong-secret" not in str(caught.value)


def test_an_unreachable_server_and_a_taken_port_are_each_explained(neo4j_server, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(ServiceError, match=f"cannot listen on 127.0.0.1:{port}"):
            LocalNeo4j(tmp_path, port).start()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        uri = f"bolt://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ServiceError, match=f"Neo4j at {uri} does not answer"):
            graph_version(replace(neo4j_server.start(), uri=uri))


def test_missing_java_and_a_failed_start_are_each_explained(tmp_path, monkeypatch):
    server = LocalNeo4j(tmp_path / "neo4j")
    with monkeypatch.context() as patch:
        patch.setenv("JAVA_HOME", str(tmp_path))
        with pytest.raises(ServiceError, match="need Java"):
            server.start()
    monkeypatch.setattr("hinflow.graph.store.database.server._heap_bytes", lambda: 0)
    with pytest.raises(ServiceError, match=r"stopped while starting.*neo4j\.log"):
        server.start()
    assert (server.pid(), server.endpoint()) == (None, None)


def test_a_graph_with_a_users_node_or_index_is_not_replaced_by_an_import(neo4j_server, graph):
    for (name,) in cypher(graph, "SHOW CONSTRAINTS YIELD name"):
        cypher(graph, f"DROP CONSTRAINT {name}")
    assert is_blank(neo4j_server)
    cypher(graph, "CREATE (:Mine)")
    assert not is_blank(neo4j_server)
    cypher(graph, "MATCH (n) DELETE n")
    cypher(graph, "CREATE INDEX mine FOR (n:Mine) ON n.x")
    assert not is_blank(neo4j_server)
    cypher(graph, "DROP INDEX mine")


@pytest.mark.slow
def test_a_killed_import_and_a_killed_server_both_recover(own_server, tmp_path):
    batch = staged(
        tmp_path / "a.json", [paper("1", "One", ["Ann"], "KDD", ["2", 'la"ter']), paper("2", year=1999)]
    )
    script = (
        "import sys; from tests.store.journalled import load; from hinflow.graph.network import Network; "
    )
    script += "from hinflow.graph.store.database.server import LocalNeo4j; "
    script += "load(Network(sys.argv[1]), LocalNeo4j(sys.argv[2]))"
    importer = Daemon("neo4j-import", own_server.folder / "importing")
    with subprocess.Popen([sys.executable, "-c", script, str(batch.location), own_server.folder]) as loader:
        while not (importer.folder / "data").exists() and loader.poll() is None:
            time.sleep(0.02)
        loader.kill()
    assert not own_server.has_data

    load(batch, own_server)
    assert Journalled(own_server, tmp_path).journal.last_published().facts.imported
    imported = graph_version(own_server)
    load(batch, own_server)
    assert graph_version(own_server) == imported
    assert same_tables(exported(own_server, tmp_path), batch)
    assert load(staged(tmp_path / "b.json", [paper('la"ter')]), own_server).references_resolved == 1

    endpoint = own_server.endpoint()
    version = graph_version(endpoint)
    os.kill(own_server.pid(), signal.SIGKILL)
    while own_server.pid():
        time.sleep(0.02)
    assert own_server.endpoint() is None
    assert imported != version == graph_version(own_server)
    assert own_server.endpoint() == endpoint


@pytest.mark.slow
def test_the_offline_import_keeps_every_character_and_number(own_server, tmp_path):
    texts = [
        '"quoted", twice ""',
        "back\\",
        '\\"',
        "two\nlines\r\nthree\r",
        "",
        " padded ",
        "\t",
        "\0",
        "𝔘;é",
        "#",
    ]
    texts += ["\ufeffmark", "x" * 5_000_000, None]
    weights = [0.1, -1e300, 5e-324, float("inf"), float("-inf"), None]
    columns = [
        Column(name, kind, nullable=True)
        for name, kind in [("a text", "string"), ("n", "int64"), ("ok", "bool")]
    ]
    link = LinkType("Next", "Thing", "Thing", (Column("weight", "float64", nullable=True),))
    schema = NetworkSchema((VertexType("Thing", "T", attributes=tuple(columns)),), (link,))
    things = {
        f"{n}{(text or '')[:20]}": {"a text": text, "n": -(2**62) * (n % 2), "ok": n > 3}
        for n, text in enumerate(texts)
    }
    links = [(key, key, weight) for key, weight in zip(things, weights, strict=False)]
    batch = build_network(tmp_path / "things", {"Next": links}, {"Thing": things}, schema)
    load(as_source(batch), own_server)
    assert Journalled(own_server, tmp_path).journal.last_published().facts.imported
    network = exported(own_server, tmp_path)
    assert by_id(network, "Thing") == things
    assert same_tables(network, batch)
    version = graph_version(own_server)
    own_server.stop()
    assert (graph_version(own_server), own_server.pid()) == (version, None)
