"""Where the graph lives: an existing Neo4j server, or one that hinflow runs on loopback."""

import hashlib
import logging
import os
import secrets
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock

from hinflow.base.io.location import write_atomically
from hinflow.base.jvm.java import find_java
from hinflow.base.jvm.maven import jars
from hinflow.base.runtime import machine
from hinflow.base.state.daemon import LOOPBACK, Daemon, claim_port
from hinflow.errors import ServiceError

logger = logging.getLogger(__name__)

_MIB = 1 << 20
_SMALL_GRAPH = 512 * _MIB
_START_SECONDS = 900
"""Generous, since a start after a crash first replays the transaction log."""

_JAVA_OPTIONS = (
    *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in ("java.nio", "java.io", "sun.nio.ch")),
    # Batch work wants throughput, not short pauses.
    "-XX:+UseParallelGC",
    "-XX:+ExitOnOutOfMemoryError",
    # Java's usual size. With the quick compiler alone it takes a fifth, which a few loads nearly fill.
    "-XX:ReservedCodeCacheSize=240m",
    # The jars have pinned checksums, and verifying their classes slows every start.
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
    "-Djava.net.preferIPv4Stack=true",
    "-Dfile.encoding=UTF-8",
)


@dataclass(frozen=True)
class Endpoint:
    """How to reach a running server."""

    uri: str
    user: str = "neo4j"
    password: str = field(default="", repr=False)
    database: str = "neo4j"


@dataclass(frozen=True)
class LocalNeo4j:
    """A Neo4j Community server whose data, settings and logs are in `folder`.

    It outlives the process that starts it, and any process that knows the folder can find and stop it.
    """

    folder: Path
    port: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", Path(self.folder).absolute())

    @property
    def password_file(self) -> Path:
        return self.folder / "password"

    @property
    def has_data(self) -> bool:
        return (self.folder / "data" / "databases").exists()

    @property
    def is_unused(self) -> bool:
        """Whether it has neither data nor a process."""
        return not self.has_data and self.pid() is None

    def transaction_log_stamp(self) -> str:
        """Differs after any commit. It can also differ without one, as when the log is pruned."""
        logs = sorted((self.folder / "data" / "transactions" / "neo4j").glob("neostore.transaction.db.*"))
        return " ".join(f"{log.name}:{log.stat().st_size}:{log.stat().st_mtime_ns}" for log in logs)

    def pid(self) -> int | None:
        """None unless it is running."""
        return self._daemon.pid()

    def endpoint(self) -> Endpoint | None:
        """None unless it is running and ready."""
        port = self._daemon.port()
        if port is None or not self._is_ready():
            return None
        return Endpoint(f"bolt://{LOOPBACK}:{port}", password=self._password())

    def start(self) -> Endpoint:
        """Start it unless it is running, and wait until it answers."""
        with self.locked():
            if self.pid() is None:
                self._launch()
            self._daemon.wait_until(self._is_ready, _START_SECONDS)
            if endpoint := self.endpoint():
                return endpoint
        raise ServiceError(f"Neo4j stopped just after it started (log: {self._daemon.log})")

    def start_early(self, brief: bool) -> None:
        """Begin to start it, if it holds a graph. Whatever goes wrong is left for `start` to report.

        `brief` says that it will have little to do, however large that graph is.
        """
        with suppress(ServiceError, OSError), self.locked():
            if self.has_data and self.pid() is None:
                self._launch(brief)

    def stop(self) -> bool:
        """Stop it, and say whether it was running."""
        if not self.folder.exists():
            return False
        self._importer.stop(patience=0)
        with self.locked():
            return self._daemon.stop()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes from starting, stopping or replacing it. The holder may lock again."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / "lock", is_singleton=True):
            yield

    @contextmanager
    def import_folder(self) -> Iterator[Path]:
        """Stops the server, and gives an empty folder for the files of `replace_data`."""
        with self.locked():
            self.stop()
            shutil.rmtree(self._importer.folder, ignore_errors=True)
            self._importer.folder.mkdir()
            try:
                yield self._importer.folder
            finally:
                self._importer.stop(patience=0)
                shutil.rmtree(self._importer.folder, ignore_errors=True)

    def replace_data(self, arguments: Sequence[str]) -> None:
        """Build a database offline from the files in `import_folder`, and put it in place of this one.

        It is built aside and moved by one rename, so a killed import leaves no half-written store.
        """
        importer = self._importer
        write_atomically(importer.folder / "conf" / "neo4j.conf", _configuration(port=0))
        command = ["org.neo4j.cli.AdminTool", "database", "import", "full", "neo4j", *arguments]
        importer.start(_java(importer.folder, "-Xmn128m", *command), _environment(importer.folder))
        while importer.pid() is not None:
            time.sleep(0.05)
        if b"IMPORT DONE" not in importer.log.read_bytes():
            log = shutil.copy(importer.log, self.folder)
            raise ServiceError(f"Neo4j's offline import failed; the graph is as it was (log: {log})")
        for commits in (importer.folder / "data" / "transactions").glob("*/neostore.transaction.db.0"):
            # It holds one empty commit. Whatever the settings say, the importer reserves 256 MiB for it.
            os.truncate(commits, min(commits.stat().st_size, _MIB))
        if (self.folder / "data").exists():
            (self.folder / "data").rename(importer.folder / "replaced")
        (importer.folder / "data").rename(self.folder / "data")

    def discard_data(self) -> None:
        """Leave it with an empty database, running if it was."""
        with self.locked():
            was_running = self.pid() is not None
            with self.import_folder() as doomed:
                (self.folder / "data").rename(doomed / "discarded")
            if was_running:
                self.start()

    @property
    def _daemon(self) -> Daemon:
        return Daemon("neo4j", self.folder)

    @property
    def _importer(self) -> Daemon:
        return Daemon("neo4j-import", self.folder / "importing")

    def _launch(self, brief: bool = False) -> None:
        command = _java(
            self.folder / "data" / "databases",
            "org.neo4j.server.CommunityEntryPoint",
            "--console-mode",
            f"--home-dir={self.folder}",
            f"--config-dir={self.folder / 'conf'}",
            brief=brief,
        )
        port = self._claim_port()
        write_atomically(self.folder / "conf" / "neo4j.conf", _configuration(port))
        write_atomically(self.folder / "data" / "dbms" / "auth.ini", _initial_user(self._password()), 0o600)
        logger.info("Starting Neo4j on %s:%d", LOOPBACK, port)
        self._daemon.start(command, _environment(self.folder), port)

    def _claim_port(self) -> int:
        """With none set, the last one if it is free, so that a user's saved connection keeps working."""
        last = self.folder / "port"
        if self.port is None:
            with suppress(FileNotFoundError, ValueError, ServiceError):
                return claim_port(int(last.read_text()), "Neo4j", "")
        port = claim_port(self.port, "Neo4j", "the setting neo4j.port")
        write_atomically(last, str(port).encode())
        return port

    def _is_ready(self) -> bool:
        # An open port proves nothing: it opens before the database does, and may be another program's.
        return b" Started.\n" in self._daemon.log.read_bytes()

    def _password(self) -> str:
        if not self.password_file.exists():
            if (self.folder / "data" / "databases" / "system").exists():
                raise ServiceError(
                    f"{self.password_file} is missing. Restore it; or, for a new password, stop Neo4j and "
                    f"remove databases/system and transactions/system in {self.folder / 'data'}."
                )
            write_atomically(self.password_file, secrets.token_hex(24).encode(), 0o600)
        return self.password_file.read_text().strip()


Server = LocalNeo4j | Endpoint


def _heap_bytes() -> int:
    return machine.budget("neo4j_heap") or min(max(machine.memory() // 16, 768 * _MIB), 8 * machine.GIB)


def _configuration(port: int) -> bytes:
    page_cache = machine.budget("neo4j_page_cache") or max(machine.memory() // 16, 128 * _MIB)
    settings = {
        "server.default_listen_address": LOOPBACK,
        "server.bolt.enabled": "true",
        "server.bolt.listen_address": f"{LOOPBACK}:{port}",
        "server.bolt.advertised_address": f"{LOOPBACK}:{port}",
        "server.http.enabled": "false",
        "server.https.enabled": "false",
        "dbms.usage_report.enabled": "false",
        "client.allow_telemetry": "false",
        # The operating system caches the rest, in memory that Spark can take back.
        "server.memory.pagecache.size": f"{page_cache // _MIB}m",
        "db.tx_log.preallocate": "false",
        "db.tx_log.rotation.retention_policy": "keep_none",
        # Only a checkpoint prunes the transaction log.
        "db.checkpoint.interval.time": "1m",
        "db.checkpoint.iops.limit": "-1",
        "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",
    }
    lines = ["# Written by hinflow at every start.", *(f"{key}={value}" for key, value in settings.items())]
    return "\n".join([*lines, ""]).encode()


def _initial_user(password: str) -> bytes:
    """What `neo4j-admin dbms set-initial-password` writes, without the JVM that it would start."""
    salt, rounds = secrets.token_bytes(32), 1024
    digest = salt + password.encode()
    for _ in range(rounds):
        digest = hashlib.sha256(digest).digest()
    return f"neo4j:SHA-256,{digest.hex()},{salt.hex()},{rounds}:\n".encode()


def _java(data: Path, *arguments: str, brief: bool = False) -> list[str]:
    """The command for a JVM that will work on the files under `data`."""
    size = sum(file.stat().st_size for file in data.rglob("*"))
    # With little to do, the optimising compiler takes more time from the work than it gives back.
    compiler = ["-XX:TieredStopAtLevel=1"] if brief or size < _SMALL_GRAPH else []
    heap = _heap_bytes() // _MIB
    return [find_java(), f"-Xmx{heap}m", f"-Xms{heap // 2}m", *compiler, *_JAVA_OPTIONS, *arguments]


def _environment(home: Path) -> dict[str, str]:
    return {
        **os.environ,
        "CLASSPATH": os.pathsep.join(map(str, jars("neo4j"))),
        "NEO4J_HOME": str(home),
        "NEO4J_CONF": str(home / "conf"),
        # Java cannot name a file beyond ASCII in the C locale.
        "LC_ALL": "C.UTF-8",
    }
