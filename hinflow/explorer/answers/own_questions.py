"""Ask: a meta-path with a measure, its instances, or a Datalog program."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import pyarrow as pa

from hinflow.explorer import messages
from hinflow.explorer.answers.answer import Answer, View, check_savable
from hinflow.explorer.answers.cards import card, mention
from hinflow.explorer.answers.indexed_network import IndexedNetwork
from hinflow.explorer.answers.overview import step_view
from hinflow.explorer.questions import Datalog, Parse, Paths, Similar, Summed
from hinflow.metapath.links import as_symmetric
from hinflow.metapath.literals import spell_name, spell_value
from hinflow.metapath.notation import parse_start


def parse(network: IndexedNetwork, question: Parse) -> View:
    pattern = parse_start(question.path, network.schema)
    if pattern.loops:
        ends = [{"type": kind, "conditions": []} for kind in (pattern.source_type, pattern.target_type)]
        return {"positions": ends, "steps": [], "open": True}
    (path,) = pattern.parts
    positions = [
        {
            "type": position.vertex_type,
            "conditions": sorted(
                f"{spell_name(each.attribute)}{each.comparison}{spell_value(each.value)}"
                for each in position.conditions
            ),
        }
        for position in path.positions
    ]
    reached = (position.vertex_type for position in path.positions[1:])
    steps = [step_view(*each, network.schema) for each in zip(path.steps, reached, strict=True)]
    return {"positions": positions, "steps": steps, "symmetric": as_symmetric(network, path).is_symmetric}


def similar(network: IndexedNetwork, question: Similar) -> Answer:
    with _loading():
        from hinflow.similarity.estimate import sized
        from hinflow.similarity.plan import Plan
        from hinflow.similarity.question import ask
        from hinflow.similarity.table import reader

    # As a mix of one, since plain text that ends like a file's name would be read as that file.
    asked = ask(network, {question.path: 1.0}, question.measure, question.source, question.top)
    plan, notes = sized(Plan(asked)), list[str]()

    def view(most: int) -> View:
        scores, batches, total = reader(plan), list[pa.RecordBatch](), 0
        for batch in scores:
            batches += [batch] if total < max(most, question.top) else []
            total += len(batch)
        notes.extend(plan.cut_lists.sentences())
        shown = pa.Table.from_batches(batches, scores.schema)
        if question.source is None:
            check_savable(total, most)
            ends = [[asked.source_type], [asked.target_type], [], []]
            return _table(network, shown.select(["source", "target", "score", "rank"])[:most], ends, total)
        found = ((network.find(asked.target_type, row["target"]), row["score"]) for row in shown.to_pylist())
        return {"items": [card(network, *end) | {"score": x} for end, x in found], "unit": question.measure}

    return Answer(view, notes)


def summed(network: IndexedNetwork, question: Summed) -> Answer:
    with _loading():
        from hinflow.similarity.question import ask
        from hinflow.similarity.why import simple_instances

    asked = ask(network, {question.path: 1.0}, "dwpc", question.source)

    def view(most: int) -> View:
        total, rows = simple_instances(asked, question.target, most)
        check_savable(total, most)
        return _instances(
            network, rows, [each.vertex_type for each in next(iter(asked.paths)).positions], total
        )

    return Answer(
        view, ["These are the instances that dwpc sums: no vertex repeats, and the heaviest is first."]
    )


def paths(network: IndexedNetwork, question: Paths) -> Answer:
    with _loading():
        from hinflow.datalog.list_instances import between, listing

    pattern = between(network, question.path, question.source, question.target)

    def view(most: int) -> View:
        with listing(network, pattern, "kernel") as listed:
            check_savable(listed.count, most)
            return _instances(network, listed.reader(most).read_all(), listed.translation.types, listed.count)

    return Answer(view)


def datalog(network: IndexedNetwork, question: Datalog) -> Answer:
    with _loading():
        from hinflow.datalog.engines.evaluation import Limits
        from hinflow.datalog.facts import evaluated
        from hinflow.datalog.language.check import check_program
        from hinflow.datalog.language.source import Source

    program, output = check_program(Source.of(question.program), network)

    def view(most: int) -> View:
        with evaluated(program, output, "kernel", Limits()) as facts:
            check_savable(facts.count, most)
            types = [sorted(set(each.types) & set(network.kinds)) for each in facts.relation.domains]
            return _table(network, facts.reader(most).read_all(), types or [[]], facts.count)

    return Answer(view)


@contextmanager
def _loading() -> Iterator[None]:
    """The engines are imported as they are needed, since the lane that only parses should not hold them."""
    with messages.unlimited():
        from hinflow.explorer.answers.compile_time import exempt_compiling

        exempt_compiling()
        yield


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
