"""Which faults are tried again, and which count against the data."""

import subprocess
import tempfile
import time
from pathlib import Path

import duckdb
import msgspec
import pytest
from filelock import FileLock

from hinflow.base.jvm.java import find_java
from hinflow.errors import GateError, InputError, ServiceError
from hinflow.pipeline.runs.failures import Failure, with_evidence


def raised(act):
    try:
        act()
    except Exception as error:
        return error
    raise AssertionError


def copy_to_a_full_disk():
    """DuckDB locks the file, and the test workers all collect this module at once."""
    with FileLock(Path(tempfile.gettempdir()) / "hinflow-dev-full.lock"), duckdb.connect() as db:
        db.sql("COPY (FROM range(9)) TO '/dev/full' (USE_TMP_FILE 0)")


def following(first, second):
    second.__context__ = first
    return second


@pytest.mark.parametrize(
    ("error", "final", "obstacle"),
    [
        (raised(lambda: Path("/dev/full").write_text("x")), True, "disk"),
        (raised(copy_to_a_full_disk), True, "disk"),
        (raised(lambda: bytearray(1 << 60)), True, "memory"),
        (
            RuntimeError("Job aborted.\nCaused by: java.lang.OutOfMemoryError: Java heap space"),
            True,
            "memory",
        ),
        (PermissionError(13, "Permission denied", "graphs"), True, "access"),
        (raised(lambda: {}["key"]), True, "bug"),
        (raised(lambda: duckdb.connect().sql("SELECT nothing")), True, "bug"),
        (following(ConnectionResetError(), AttributeError("'NoneType' object")), False, None),
        (ServiceError("Neo4j does not answer"), False, None),
        (InputError("the title 'No space left on device' is no year"), True, None),
        (GateError("'MemoryError' collides"), True, None),
    ],
)
def test_a_fault_keeps_its_kind_on_its_way_from_a_job_to_its_task(error, final, obstacle):
    failure = Failure.of(error)
    assert (failure.is_final, failure.obstacle) == (final, obstacle)
    assert Failure.of(msgspec.json.decode(msgspec.json.encode(failure), type=Failure).error()) == failure


def test_a_server_that_ran_out_of_memory_is_told_from_one_that_was_killed(tmp_path):
    (source := tmp_path / "Hog.java").write_text(
        "class Hog { public static void main(String[] a) { System.out.println(new long[1 << 28].length); } }"
    )
    lost, log = ServiceError("Neo4j does not answer"), tmp_path / "neo4j.log"
    with log.open("wb") as stream:
        subprocess.run([find_java(), "-Xmx64m", "-XX:+ExitOnOutOfMemoryError", source], stdout=stream)
    assert Failure.of(with_evidence(lost, tmp_path, [log], since=0)).obstacle == "memory"
    assert with_evidence(lost, tmp_path, [log], since=time.time() + 1) is lost
