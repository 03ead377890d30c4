import signal
from dataclasses import replace

import pyarrow as pa
import pytest

from hinflow.graph.store.database.connection import connected
from tests.pipelines import wait_for
from tests.store.servers import cypher

pytestmark = pytest.mark.neo4j

WAITING = "SHOW TRANSACTIONS YIELD currentQuery WHERE currentQuery STARTS WITH 'UNWIND' RETURN count(*)"


def test_a_time_out_ends_a_write_that_waits_for_a_lock_here_and_on_the_server(graph):
    def time_out(*_):
        raise TimeoutError

    cypher(graph, "CREATE (:Held {n: 0})")
    former = signal.signal(signal.SIGALRM, time_out)
    with connected(graph) as holder, holder.session() as session, session.begin_transaction() as holding:
        holding.run("MATCH (n:Held) SET n.n = 1").consume()
        with pytest.raises(TimeoutError), connected(graph) as blocked:  # noqa: PT012
            # As Airflow times a task out.
            signal.alarm(2)
            blocked.write_rows(
                "MATCH (n:Held) SET n.n = $n[i] RETURN count(*)", [pa.record_batch({"n": [2]})]
            )
        signal.signal(signal.SIGALRM, former)
        wait_for(lambda: cypher(graph, WAITING) == [(0,)], seconds=60)
    assert cypher(graph, "MATCH (n:Held) RETURN n.n") == [(1,)]


def test_a_routed_connection_reads_no_earlier_than_what_other_tasks_wrote(graph):
    with connected(graph) as earlier:
        earlier.write("CREATE (:Written)")
        written = earlier.last_transaction()
    with connected(replace(graph, uri=graph.uri.replace("bolt", "neo4j"))) as later:
        assert ",".join(later._bookmarks.get_bookmarks()) == written
        assert later.count_nodes("Written") == 1
