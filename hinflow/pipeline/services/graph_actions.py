"""The history of a graph, and the ways back. Each way is a run of `hinflow_ingest`, with its gates."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import msgspec
import pyarrow as pa

from hinflow.base.io.downloads import download_folder
from hinflow.base.io.places import has_credentials
from hinflow.base.state.home import Home
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.pipeline.loads.load_history import graph_with_history, loads_of, next_to_undo
from hinflow.pipeline.services.launch import RunResult, Watcher, result_of, run_dag
from hinflow.pipeline.settings import anchored

Place = str | os.PathLike[str]

_HISTORY = pa.schema(
    {
        "load": pa.int64(),
        "time": pa.string(),
        "action": pa.string(),
        "sources": pa.list_(pa.string()),
        "new": pa.int64(),
        "changed": pa.int64(),
        "removed": pa.int64(),
        "state": pa.string(),
        "can_undo": pa.bool_(),
        "run": pa.string(),
    }
)


def history(*, home: Home | Place | None = None) -> pa.Table:
    """The loads that built the graph, oldest first. It needs no server.

    Args:
        home: As for `open_network`.

    Returns:
        A row a load, with its `sources`, the vertices and links that were `new`, `changed` and `removed`, and
        `can_undo`.

    Example:
        >>> hinflow.history(home="a-new-home").num_rows
        0
    """
    rows = loads_of(graph_with_history(Home.of(home)))
    return pa.Table.from_pylist(msgspec.to_builtins(rows), _HISTORY)


def undo(
    *, home: Home | Place | None = None, dry_run: bool = False, watch: Watcher | None = None
) -> RunResult:
    """Take the last load back, in Neo4j and in what is published. What users added in Cypher stays.

    Args:
        home, dry_run, watch: As for `run`.

    Returns:
        As for `run`.

    Example:
        >>> hinflow.undo(dry_run=True).difference.tables["vertices/Paper"].removed
        8
    """
    state = Home.of(home)
    return act(state, {"undo": True, "entry": next_to_undo(graph_with_history(state)).id}, dry_run, watch)


def withdraw(
    sources: Place | Iterable[Place],
    *,
    home: Home | Place | None = None,
    dry_run: bool = False,
    watch: Watcher | None = None,
) -> RunResult:
    """Remove what these sources gave, and no other source gives. `undo` brings it back.

    Args:
        sources: Files, folders or URLs that were loaded. They need not exist any more.
        home, dry_run, watch: As for `run`.

    Returns:
        As for `run`.

    Example:
        >>> hinflow.withdraw("papers.jsonl", dry_run=True).difference.tables["vertices/Paper"].removed
        8
    """
    given = [os.fspath(one) for one in ([sources] if isinstance(sources, str | os.PathLike) else sources)]
    if not given or not all(map(str.strip, given)):
        raise InputError("Name the source to withdraw. `hinflow history` lists them.")
    state = Home.of(home)
    named = [str(download_folder(one, state.downloads)) if has_credentials(one) else one for one in given]
    return act(state, {"withdraw": [anchored(one, Path.cwd()) for one in named]}, dry_run, watch)


def prune(
    *, home: Home | Place | None = None, dry_run: bool = False, watch: Watcher | None = None
) -> RunResult:
    """Remove the papers that have left their source: those that no file had when it was last loaded.

    Args:
        home, dry_run, watch: As for `run`.

    Returns:
        As for `run`.

    Example:
        >>> hinflow.prune(dry_run=True).difference.tables["vertices/Paper"].removed
        0
    """
    return act(Home.of(home), {"prune": True}, dry_run, watch)


def restore(
    snapshot: Place, *, home: Home | Place | None = None, dry_run: bool = False, watch: Watcher | None = None
) -> RunResult:
    """Rebuild an empty or lost Neo4j from a snapshot, and publish it. A graph that holds anything is refused.

    Args:
        snapshot: Its folder or URI.
        home, dry_run, watch: As for `run`.

    Returns:
        As for `run`.

    Example:
        >>> backup = str(hinflow.open_network().location)
        >>> hinflow.restore(backup, home="a-new-home", dry_run=True).difference.tables["vertices/Paper"].new
        8
    """
    if has_credentials(os.fspath(snapshot)):
        raise InputError("The snapshot's address holds a login. Give it in the AWS variables or a profile.")
    place = str(Network(snapshot).location)
    return act(Home.of(home), {"restore": place}, dry_run, watch)


def act(home: Home, form: dict[str, Any], dry_run: bool, watch: Watcher | None) -> RunResult:
    if form.keys() & {"withdraw", "prune"} and not graph_with_history(home).published().snapshot:
        raise InputError("There is nothing to remove: no load is published.")
    record = run_dag(home, "hinflow_ingest", form | {"dry_run": dry_run, "confirm": not dry_run}, watch)
    return result_of(home, record)
