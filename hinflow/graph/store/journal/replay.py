"""Makes a step's change in the graph, or its opposite.

A value is replaced, and a node or link removed, only if it still is as the step expects. So what a user did
meanwhile stays, and taking back a step is safe whether all of it was made, a part, or none.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hinflow.base.runtime import machine
from hinflow.base.runtime.progress import task
from hinflow.graph.network import NetworkSchema
from hinflow.graph.store.database.catalog import read_catalog
from hinflow.graph.store.database.connection import GraphConnection
from hinflow.graph.store.database.cypher import (
    MOVED,
    OWNER,
    RESERVED,
    VECTOR,
    escaped,
    keys_by_link,
    match_by_id,
    no_users_link,
)
from hinflow.graph.store.journal.steps import Header, Step

_MOST_WRITERS = 4


def apply_steps(graph: GraphConnection, steps: Iterable[Step]) -> None:
    # A vertex goes before its links, which it takes along. After a kill between the two, nothing would
    # tell that it had lost its last link. Ids change last, since the other steps know the old ones.
    ordered = sorted(
        steps,
        key=lambda step: (
            step.header.action == "rename",
            step.header.action == "delete" and bool(step.header.ends),
        ),
    )
    with _progress("Writing to Neo4j", ordered) as on_rows:
        for step in ordered:
            header = step.header
            labels, types = ([], [header.name]) if header.ends else ([header.name], [])
            graph.declare(labels, types, () if header.action == "move" else header.keys)
            if header.action == "create":
                unexpected = step.rows - _run(graph, step, _insert(header, "new"), on_rows)
            elif header.action == "update":
                unexpected = step.rows - _run(graph, step, _swap(header, "old", "new"), on_rows)
            elif header.action == "rename":
                unexpected = step.rows - _run(graph, step, _rename(header, "id", "new0"), on_rows)
            elif header.action == "move":
                # The ledger cannot follow a user's own links.
                unexpected = 1 + _run(graph, step, _move(header), on_rows)
            else:
                unexpected = _run(graph, step, _remove(header, "old"), on_rows)
            if unexpected and graph.commits:
                graph.commits.as_planned = False


def revert_steps(graph: GraphConnection, steps: Iterable[Step], schema: NetworkSchema | None) -> int:
    """Returns how many nodes and links stay because a user has added to them.

    Such a link is the user's from then on. A node loses what the step gave it, but for its name in `schema`.
    With no schema, as for a graph of format 1, it is the user's too.
    """
    kept, backwards = 0, list(steps)[::-1]
    with _progress("Taking the load back", backwards) as on_rows:
        for step in backwards:
            header = step.header
            if header.action == "create":
                kept += _run(graph, step, _remove(header, "new", _release(header, schema)), on_rows)
            elif header.action == "update":
                _run(graph, step, _swap(header, "new", "old"), on_rows)
            elif header.action == "rename":
                _run(graph, step, _rename(header, "new0", "id"), on_rows)
            elif header.action == "move":
                _run(graph, step, _move(header, back=True), on_rows)
            else:
                _run(graph, step, _insert(header, "old", unless_there=True), on_rows)
    return kept


def count_untouched(graph: GraphConnection, step: Step) -> int:
    """How many of the nodes or links that the step created are still just as it made them."""
    ours, untouched = _tests(step.header, "new")
    return _run(graph, step, f"{_match(step.header)} WHERE {ours} AND {untouched} RETURN count(*)")


@contextmanager
def _progress(what: str, steps: Sequence[Step]) -> Iterator[Callable[[int], None]]:
    total = sum(step.rows for step in steps)
    with task(what) as begun:
        yield lambda rows: begun.advance(rows / total)


def _run(
    graph: GraphConnection, step: Step, clauses: str, on_rows: Callable[[int], None] = lambda rows: None
) -> int:
    def needed() -> Iterator[dict[str, list[Any]]]:
        for columns in step.columns():
            yield {name: values for name, values in columns.items() if f"${name}[" in clauses}
            on_rows(len(next(iter(columns.values()))))

    header = step.header
    apart = header.action == "update" and not header.ends
    writers = min(machine.cores(), _MOST_WRITERS) if apart else 1
    link_keys = keys_by_link(read_catalog(graph).schema) if "$link_keys" in clauses else None
    known = [*RESERVED, VECTOR, *header.keys, *_own(header)]
    return graph.write_columns(clauses, needed(), writers, known=known, link_keys=link_keys)


def _insert(header: Header, side: str, unless_there: bool = False) -> str:
    entries = [f"{escaped(key)}: ${side}{n}[i]" for n, key in enumerate(header.keys)]
    name = escaped(header.name)
    if header.ends:
        absent = f"WHERE NOT EXISTS {{ (s)-[r:{name}]->(t) WHERE r.{OWNER} IS NOT NULL }}"
        start, made = _ends(header.ends), f"(s)-[:{name} {{{', '.join(entries)}}}]->(t)"
    else:
        absent = f"WHERE NOT EXISTS {{ (:{name} {{id: $id[i]}}) }}"
        start, made = "", f"(:{name} {{{', '.join(['id: $id[i]', *entries])}}})"
    scope = "s, t, i" if header.ends else "i"
    return f"{start} {f'WITH {scope} {absent}' if unless_there else ''} CREATE {made} RETURN count(*)"


def _swap(header: Header, there: str, wanted: str) -> str:
    """Returns how many rows were as expected."""
    keys = [f"x.{escaped(key)}" for key in header.keys]
    same = [_same(key, f"${there}{n}[i]") for n, key in enumerate(keys)]
    found = f"{_match(header)} WHERE x.{OWNER} IS NOT NULL" if header.ends else _match(header)
    if len(keys) == 1:
        return f"{found} WITH x, i WHERE {same[0]} SET {keys[0]} = ${wanted}0[i] RETURN count(*)"
    settings = (
        f"{key} = CASE WHEN {same[n]} THEN ${wanted}{n}[i] ELSE {key} END" for n, key in enumerate(keys)
    )
    # A value that stays is null on both sides.
    expected = (
        f"({test} OR coalesce(${there}{n}[i], ${wanted}{n}[i]) IS NULL)" for n, test in enumerate(same)
    )
    return (
        f"{found} WITH x, i, {' AND '.join(expected)} AS expected SET {', '.join(settings)} "
        "RETURN count(CASE WHEN expected THEN 1 END)"
    )


def _rename(header: Header, there: str, wanted: str) -> str:
    is_free = f"NOT EXISTS {{ (:{escaped(header.name)} {{id: ${wanted}[i]}}) }}"
    return (
        f"{match_by_id('x', header.name, f'${there}[i]')} WHERE {is_free} "
        f"SET x.id = ${wanted}[i] RETURN count(*)"
    )


def _move(header: Header, back: bool = False) -> str:
    """Neo4j cannot change a link's end, so the link is made again."""
    start, end = ("y", "x") if back else ("x", "y")
    clauses = [match_by_id("x", header.name, "$id[i]"), match_by_id("y", header.name, "$new0[i]")]
    for pattern, key in (
        ("({})-[{}:{}]->(other)", MOVED["source"]),
        ("({})<-[{}:{}]-(other)", MOVED["target"]),
    ):
        found, made = (
            pattern.format(*names, escaped(header.keys[0])) for names in ((start, "r"), (end, "copy"))
        )
        ids = (
            f"CASE WHEN size(r.{key}) > 1 THEN r.{key}[..-1] END" if back else f"coalesce(r.{key}, []) + x.id"
        )
        clauses.append(
            f"CALL {{ WITH x, y MATCH {found} WHERE r.{OWNER} IS NULL "
            + (f"AND last(r.{key}) = x.id " if back else "")
            + f"CREATE {made} SET copy = properties(r) SET copy.{key} = {ids} DELETE r }}"
        )
    return f"{' '.join(clauses)} RETURN count(*)"


def _tests(header: Header, side: str) -> tuple[str, str]:
    """Whether `x` is the step's own, and whether no user has added to it or changed it."""
    same = {key: _same(f"x.{escaped(key)}", f"${side}{n}[i]") for n, key in enumerate(header.keys)}
    untouched = ["all(key IN keys(x) WHERE key IN $known)"]
    untouched += [test for key, test in same.items() if key not in RESERVED]
    if not header.ends:
        untouched += ["size(labels(x)) = 1", no_users_link("x")]
    return same[OWNER], " AND ".join(untouched)


def _remove(header: Header, side: str, otherwise: str = "") -> str:
    """Returns how many it had to leave. `otherwise` is done to each of those."""
    ours, untouched = _tests(header, side)
    return (
        f"{_match(header)} WHERE {ours} WITH x, i, {untouched} AS untouched "
        "WITH collect(CASE WHEN untouched THEN x END) AS going, "
        "collect(CASE WHEN NOT untouched THEN {x: x, i: i} END) AS left "
        f"FOREACH (x IN going | {'DELETE' if header.ends else 'DETACH DELETE'} x) "
        + (
            f"FOREACH (one IN left | FOREACH (x IN [one.x] | FOREACH (i IN [one.i] | {otherwise}))) "
            if otherwise
            else ""
        )
        + "RETURN size(left)"
    )


def _release(header: Header, schema: NetworkSchema | None) -> str:
    if header.ends or schema is None:
        return f"REMOVE {', '.join(f'x.{key}' for key in RESERVED)}"
    names = (kind.named_by for kind in schema.vertex_types if kind.name == header.name)
    staying = {*RESERVED, *names}
    given = {f"x.{escaped(key)}": f"$new{n}[i]" for n, key in enumerate(header.keys) if key not in staying}
    return " ".join(
        f"SET {key} = CASE WHEN {_same(key, value)} THEN null ELSE {key} END" for key, value in given.items()
    )


def _match(header: Header) -> str:
    """Binds `x` to row `i`'s node or link."""
    if not header.ends:
        return match_by_id("x", header.name, "$id[i]")
    return f"{_ends(header.ends)} MATCH (s)-[x:{escaped(header.name)}]->(t)"


def _ends(ends: tuple[str, str]) -> str:
    return f"{match_by_id('s', ends[0], '$source[i]')} {match_by_id('t', ends[1], '$target[i]')}"


def _own(header: Header) -> list[str]:
    return [] if header.ends else ["id"]


def _same(one: str, other: str) -> str:
    """Null is the same as null here, and NaN as NaN."""
    both_nan = f"{one} <> {one} AND {other} <> {other}"
    return f"coalesce({one} = {other} OR ({both_nan}), {one} IS NULL AND {other} IS NULL)"
