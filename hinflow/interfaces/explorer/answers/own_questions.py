"""Ask: a meta-path with a measure, its instances, or a Datalog program."""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

import pyarrow as pa

from hinflow.analyses.metapath.links import as_symmetric
from hinflow.analyses.metapath.notation import format_condition, parse_start
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.answers.answer import PageAnswer, View, check_savable
from hinflow.interfaces.explorer.answers.cards import card, mention
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.answers.overview import step_view
from hinflow.interfaces.explorer.questions import LONGEST_LIST, Parse, Summed
from hinflow.interfaces.questions.declaration import Answer


def parse(network: IndexedNetwork, question: Parse) -> View:
    pattern = parse_start(question.path, network.schema)
    if pattern.loops:
        ends = [{"type": kind, "conditions": []} for kind in (pattern.source_type, pattern.target_type)]
        return {"positions": ends, "steps": [], "open": True}
    (path,) = pattern.parts
    positions = [
        {
            "type": position.vertex_type,
            "conditions": sorted(map(format_condition, position.conditions)),
        }
        for position in path.positions
    ]
    reached = (position.vertex_type for position in path.positions[1:])
    steps = [step_view(*each, network.schema) for each in zip(path.steps, reached, strict=True)]
    return {"positions": positions, "steps": steps, "symmetric": as_symmetric(network, path).is_symmetric}


def draw_similar(network: IndexedNetwork, answer: Answer, rows: pa.RecordBatchReader, most: int) -> View:
    asked, batches, total = answer.work, list[pa.RecordBatch](), 0
    for batch in rows:
        batches += [batch] if total < max(most, LONGEST_LIST) else []
        total += len(batch)
    shown = pa.Table.from_batches(batches, rows.schema)
    if asked.picked is None or len(asked.picked) > 1 or total > LONGEST_LIST:
        check_savable(total, most)
        ends = [[asked.source_type], [asked.target_type], [], []]
        return _table(network, shown.select(["source", "target", "score", "rank"])[:most], ends, total)
    found = ((network.find(asked.target_type, row["target"]), row["score"]) for row in shown.to_pylist())
    return {
        "items": [card(network, *end) | {"score": x} for end, x in found],
        "unit": answer.arguments.get("measure", "pathsim"),
    }


def draw_paths(network: IndexedNetwork, answer: Answer, rows: pa.RecordBatchReader, most: int) -> View:
    listed = answer.work
    check_savable(listed.count, most)
    return _instances(network, rows.read_all(), listed.translation.types, listed.count)


def draw_query(network: IndexedNetwork, answer: Answer, rows: pa.RecordBatchReader, most: int) -> View:
    facts = answer.work
    check_savable(facts.count, most)
    types = [sorted(set(each.types) & set(network.kinds)) for each in facts.relation.domains]
    return _table(network, rows.read_all(), types or [[]], facts.count)


def summed(network: IndexedNetwork, question: Summed) -> PageAnswer:
    # Imported here, since the lane that only parses should not hold the engines.
    with messages.unlimited():
        from hinflow.analyses.similarity.question import ask
        from hinflow.analyses.similarity.why import simple_instances
        from hinflow.interfaces.explorer.answers.compile_time import exempt_compiling

    exempt_compiling()
    # As a mix of one, since plain text that ends like a file's name would be read as that file.
    asked = ask(network, {question.path: 1.0}, "dwpc", question.source)

    def view(most: int) -> View:
        total, rows = simple_instances(asked, question.target, most)
        check_savable(total, most)
        return _instances(
            network, rows, [each.vertex_type for each in next(iter(asked.paths)).positions], total
        )

    return PageAnswer(
        view, ["These are the instances that dwpc sums: no vertex repeats, and the heaviest is first."]
    )


def _instances(network: IndexedNetwork, rows: pa.Table, kinds: Sequence[str], total: int) -> View:
    """Each column is headed by its type, with a number where the path has that type again."""
    headings = [
        f"{kind} {kinds[: at + 1].count(kind)}" if kinds.count(kind) > 1 else kind
        for at, kind in enumerate(kinds)
    ]
    return _table(network, rows, [[kind] for kind in kinds], total) | {"columns": headings}


def _table(network: IndexedNetwork, rows: pa.Table, types: Sequence[Collection[str]], total: int) -> View:
    """`types` has the vertex types of each column that is shown; a column of plain values has none."""

    @lru_cache(None, typed=True)
    def cell(value: Any, *kinds: str) -> Any:
        found = [(kind, at) for kind in kinds if (at := network.index_of(kind, value)) is not None]
        if len(found) == 1:
            return mention(network, *found[0])
        # JavaScript would round a large integer, and JSON has no infinity.
        inexact = isinstance(value, int | float) and not (math.isfinite(value) and abs(value) < 2**53)
        return str(value) if inexact else value

    columns = [[cell(x, *kinds) for x in rows.column(n).to_pylist()] for n, kinds in enumerate(types)]
    shown = list(zip(*columns, strict=True))
    return {"columns": rows.column_names[: len(types)], "rows": shown, "total": str(total)}
