"""A Bolt connection that writes in batches, reads in parallel, and explains its faults."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import neo4j
import pyarrow as pa
from neo4j import exceptions

from hinflow.base.runtime import machine
from hinflow.errors import HinflowError, InputError, ServiceError
from hinflow.graph.store.database.cypher import CATALOG, escaped
from hinflow.graph.store.database.server import Endpoint, LocalNeo4j, Server
from hinflow.graph.store.database.transactions import Commits, Position, position_in

Given = TypeVar("Given")
Made = TypeVar("Made")

BATCH_ROWS = 20_000
_BATCH_BYTES = 16 << 20
_MOST_READERS = 8
_TRANSACTION_SECONDS = 3600
"""No batch takes nearly so long. The server ends one whose client vanished without closing its socket."""


class GraphConnection:
    """One database. Each call is a transaction of its own, and threads may share the object."""

    def __init__(self, driver: neo4j.Driver, database: str) -> None:
        self._driver, self._database = driver, database
        self._bookmarks = neo4j.GraphDatabase.bookmark_manager()
        self.commits: Commits | None = None
        """While it is `counting`."""

    def read(self, query: str, /, **parameters: Any) -> list[neo4j.Record]:
        with self.session() as session:
            return session.execute_read(_records, query, parameters)[0]

    def write(self, query: str, /, **parameters: Any) -> list[neo4j.Record]:
        with self.session() as session:
            records, counters = session.execute_write(_records, query, parameters)
        if self.commits:
            self.commits.note(counters)
        return records

    def value(self, query: str, /, **parameters: Any) -> Any:
        return self.read(query, **parameters)[0][0]

    def count_nodes(self, label: str) -> int:
        return int(self.value(f"MATCH (n:{escaped(label)}) RETURN count(n)"))

    def write_rows(
        self, clauses: str, rows: Iterable[pa.RecordBatch], writers: int = 1, /, **parameters: Any
    ) -> int:
        """Run `clauses` for each row `i`, with each column as a list parameter, and sum what they return.

        Several `writers` suit only rows that each touch a node of their own: two that add links deadlock.
        """
        batches = (piece.to_pydict() for batch in rows for piece in bounded(batch))
        return self.write_columns(clauses, batches, writers, **parameters)

    def write_columns(
        self, clauses: str, batches: Iterable[dict[str, list[Any]]], writers: int = 1, /, **parameters: Any
    ) -> int:
        """`write_rows`, for batches of Python lists that each fit a transaction."""

        def write(columns: dict[str, list[Any]]) -> int:
            size = len(next(iter(columns.values())))
            query = f"UNWIND range(0, $size - 1) AS i {clauses}"
            return int(self.write(query, size=size, **columns, **parameters)[0][0])

        # The next batch is prepared while the server writes.
        return sum(in_threads(write, batches, writers))

    def last_transaction(self) -> str:
        """Names the database and its last commit. Unlike `SHOW DATABASES`, a bookmark needs no privilege."""
        with self._driver.session(database=self._database) as session:
            session.execute_write(lambda work: work.run("RETURN 1").consume())
            return ",".join(sorted(session.last_bookmarks().raw_values))

    def position(self) -> Position | None:
        found = position_in(self.last_transaction())
        return found and Position(found.database, found.transaction, self.mark())

    def mark(self) -> str | None:
        return next((mark for (mark,) in self.read(f"MATCH (c:{CATALOG}) RETURN c.mark LIMIT 1")), None)

    def set_mark(self) -> str | None:
        """Leave a mark that no earlier copy of the store has."""
        self.declare(keys=["mark"])
        self.write(f"MATCH (c:{CATALOG}) SET c.mark = randomUUID()")
        return self.mark()

    @contextmanager
    def counting(self) -> Iterator[Commits]:
        self.commits = Commits()
        try:
            yield self.commits
        finally:
            self.commits = None

    def declare(
        self, labels: Iterable[str] = (), types: Iterable[str] = (), keys: Iterable[str] = ()
    ) -> None:
        """Neo4j stores a name that is new to it in a transaction of its own, which only so can be counted."""
        if self.commits is None:
            return
        with suppress(exceptions.ClientError):
            known = self.value("CALL db.stats.retrieve('TOKENS') YIELD data RETURN data")
            for names, listed, procedure in (
                (labels, "labels", "createLabel"),
                (types, "relationshipTypes", "createRelationshipType"),
                (keys, "propertyKeys", "createProperty"),
            ):
                for name in set(names).difference(known[listed]):
                    self.write(f"CALL db.{procedure}($name)", name=name)
                    self.commits.add(1)

    def session(self, fetch_size: int = -1) -> neo4j.Session:
        return self._driver.session(
            database=self._database, bookmark_manager=self._bookmarks, fetch_size=fetch_size
        )


@contextmanager
def connected(server: Server) -> Iterator[GraphConnection]:
    """The server's graph. A local server is started if need be, and left running."""
    endpoint = server.start() if isinstance(server, LocalNeo4j) else server
    try:
        with _driver(endpoint) as driver:
            driver.verify_connectivity()
            graph = GraphConnection(driver, endpoint.database)
            if _is_routed(endpoint):
                # The leader's bookmark makes a follower catch up with other tasks' writes before it answers.
                graph.write("RETURN 1")
            yield graph
    except (exceptions.Neo4jError, exceptions.DriverError) as error:
        raise _explained(error, endpoint) from error


def in_threads(work: Callable[[Given], Made], items: Iterable[Given], threads: int = 0) -> Iterator[Made]:
    """`map` over a pool, in order, that takes an item only when a thread is about to need it."""
    threads = threads or min(machine.cores() + 1, _MOST_READERS)
    pool = ThreadPoolExecutor(threads)
    try:
        running: deque[Future[Made]] = deque()
        for item in items:
            if len(running) == threads:
                yield running.popleft().result()
            running.append(pool.submit(work, item))
        yield from (future.result() for future in running)
    finally:
        # A time-out or an interrupt must not wait for a blocked query. Closing the connection ends that.
        pool.shutdown(wait=False, cancel_futures=True)


@neo4j.unit_of_work(timeout=_TRANSACTION_SECONDS)
def _records(
    work: neo4j.ManagedTransaction, query: str, parameters: dict[str, Any]
) -> tuple[list[neo4j.Record], neo4j.SummaryCounters]:
    result = work.run(query, parameters)
    return list(result), result.consume().counters


def _is_routed(endpoint: Endpoint) -> bool:
    return endpoint.uri.startswith("neo4j")


def bounded(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    if len(batch) > BATCH_ROWS or (len(batch) > 1 and batch.nbytes > _BATCH_BYTES):
        yield from bounded(batch[: len(batch) // 2])
        yield from bounded(batch[len(batch) // 2 :])
    elif len(batch):
        yield batch


def _driver(endpoint: Endpoint) -> neo4j.Driver:
    if "@" in endpoint.uri:
        raise InputError("The Neo4j address must not hold a user or password. Give those separately.")
    # The driver also takes HTTP addresses, but only as a preview that needs further packages.
    if endpoint.uri.startswith(("bolt", "neo4j")):
        with suppress(exceptions.ConfigurationError, ValueError):
            return neo4j.GraphDatabase.driver(
                endpoint.uri,
                auth=(endpoint.user, endpoint.password),
                connection_timeout=15,
                # A cluster needs time to elect a new leader.
                max_transaction_retry_time=30 if _is_routed(endpoint) else 3,
                telemetry_disabled=True,
                notifications_min_severity="OFF",
            )
    raise InputError(
        f"{endpoint.uri!r} is not a Neo4j address. Write it as bolt://host:7687 or neo4j+s://host."
    )


def _explained(error: Exception, endpoint: Endpoint) -> HinflowError:
    server = f"Neo4j at {endpoint.uri}"
    if isinstance(error, exceptions.AuthError):
        return InputError(f"{server} refused the password of the user {endpoint.user!r}. Check both.")
    if not isinstance(error, exceptions.Neo4jError):
        cause = re.sub(r"\s+", " ", str(error))
        return ServiceError(f"{server} does not answer. Check that it runs, and its address. ({cause})")
    if error.code == "Neo.ClientError.Database.DatabaseNotFound":
        return InputError(f"{server} has no database {endpoint.database!r}. Create it, or name another.")
    if isinstance(error, exceptions.Forbidden):
        return InputError(f"{server} does not let the user {endpoint.user!r} do this: {error.message}")
    return ServiceError(f"{server} failed: {error.message} ({error.code})")
