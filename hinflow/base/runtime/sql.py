"""DuckDB, for the sorts, joins and counts that must not hold a whole table in memory."""

import errno
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from hinflow.base.runtime import machine
from hinflow.errors import InputError, LimitError

MEMORY_VARIABLE = "HINFLOW_DUCKDB_MEMORY"


def memory_cap() -> int:
    """In bytes: `HINFLOW_DUCKDB_MEMORY`, or the run's budget for DuckDB, or an eighth of the memory."""
    if not (chosen := os.environ.get(MEMORY_VARIABLE, "").strip()):
        return machine.budget("duckdb") or max(machine.memory() // 8, machine.GIB)
    if not (size := machine.bytes_in(chosen)):
        raise InputError(f"{MEMORY_VARIABLE} is {chosen!r}. Write a size such as 500MB or 6GiB.")
    return size


@contextmanager
def database(spill_beside: Path | None = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """A scratch database that spills to disk past `memory_cap`."""
    cap = memory_cap()
    with tempfile.TemporaryDirectory(prefix=".spill-", dir=spill_beside) as spill:
        settings: dict[str, str | bool | int | float | list[str]] = {
            "threads": machine.cores(),
            "memory_limit": f"{cap}B",
            "temp_directory": spill,
            "autoinstall_known_extensions": False,
            # It would hold a second copy of files that the system caches already.
            "enable_external_file_cache": False,
        }
        try:
            with duckdb.connect(config=settings) as connection:
                connection.execute("SET enable_progress_bar = false")
                yield connection
        except (duckdb.Error, OSError) as error:
            # By the message, since an error that passes through an Arrow stream loses its class.
            if "Out of Memory Error" not in str(error):
                raise
            if "max_temp_directory_size" in str(error):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(Path(spill).parent)) from error
            raise LimitError(
                f"DuckDB ran out of memory at its cap of {machine.in_units(cap)}, of this machine's "
                f"{machine.in_units(machine.installed_memory())}. Raise {MEMORY_VARIABLE} or, for a run, "
                "`duckdb` under [resources] in hinflow.toml; or lower HINFLOW_THREADS."
            ).because_of("memory") from error


@contextmanager
def scratch_tables(db: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Drops the tables that are made within it."""
    tables = "SELECT table_name FROM duckdb_tables()"
    before = set(db.sql(tables).fetchall())
    yield
    for (name,) in set(db.sql(tables).fetchall()) - before:
        db.execute(f"DROP TABLE {quoted(name)}")


def parquet_rows(db: duckdb.DuckDBPyConnection, files: Iterable[str | Path]) -> duckdb.DuckDBPyRelation:
    """Just these files. DuckDB would take `[1]` in a path for a pattern, and `year=2020` for a column."""
    literal = [str(file).translate({ord(c): f"[{c}]" for c in "[*?"}) for file in files]
    return db.read_parquet(literal, hive_partitioning=False)


def quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Text as a DuckDB constant. A NUL would end the query, so it is spelled as a call."""
    spelled = "'" + text.replace("'", "''") + "'"
    return "(" + spelled.replace("\0", "' || chr(0) || '") + ")" if "\0" in text else spelled
