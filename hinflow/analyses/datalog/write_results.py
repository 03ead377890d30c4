"""Writes each kind of analysis to Parquet, and describes it. Large results never pass Spark's driver."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import TYPE_CHECKING

import msgspec
import numpy as np
import pyarrow as pa

from hinflow.analyses.datalog.engines.evaluation import Limits
from hinflow.analyses.datalog.facts import SORTED_ROWS, DerivedFacts, evaluated
from hinflow.analyses.datalog.language.check import check_program
from hinflow.analyses.datalog.language.source import Source
from hinflow.analyses.datalog.settings import ON_SPARK, SUBGRAPH_ROWS, ConfiguredProgram, Engine
from hinflow.analyses.datalog.summary import InfluenceSummary, PathSummary, ProgramSummary
from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.notation import parse_pattern
from hinflow.analyses.metapath.path import PathPattern
from hinflow.analyses.metapath.translation import translate_pattern
from hinflow.base.io.location import Location
from hinflow.base.runtime import machine
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network import Network
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import write_part
from hinflow.graph.network.vertex_numbers import FOREIGN

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_FEW_ROWS = 100_000
_COLUMN_TYPES = {pa.string(): "string", pa.int32(): "int32", pa.int64(): "int64", pa.float64(): "float64"}


def described_path(name: str, pattern: PathPattern, network: Network) -> PathSummary:
    made = translate_pattern(pattern, network.schema)
    return PathSummary(
        name=name,
        path=made.path,
        types=made.types,
        program=made.program,
        output=made.output,
        motifs=made.motifs,
        recursive=bool(pattern.loops),
    )


def write_instances(
    spark: SparkSession | None, network: Network, path: PathSummary, engine: Engine, limit: int, out: Location
) -> PathSummary:
    start, table = time.perf_counter(), f"paths/{path.name}"
    if engine in ON_SPARK:
        program, output = check_program(Source(path.program, f"{path.name}.dl"), network, path.output)
        with evaluated(program, output, engine, Limits(), spark) as facts:
            count, ids = facts.count, [f"c{number}" for number in range(len(path.types))]
            columns = (f"{ids[0]} AS source", f"{ids[-1]} AS target", f"array({', '.join(ids)}) AS path")
            _write_frame(_with_ids(facts, facts.frame, facts.rows(limit)).selectExpr(*columns), out / table)
    else:
        from hinflow.analyses.datalog.list_instances import listing

        with listing(network, parse_pattern(path.path, network.schema), engine) as listed:
            count, schema = listed.count, declared_tables()["path_instances"].arrow_schema
            _write_batches(
                (_as_lists(b.columns[: len(path.types)], schema) for b in listed.reader(limit)),
                schema,
                out / table,
            )
    figures = {"instances": count, "rows": min(count, limit), "seconds": _since(start)}
    return msgspec.structs.replace(path, engine=_used(engine), table=table, **figures)


def write_first_instances(
    spark: SparkSession, network: Network, path: PathSummary, limit: int, out: Location
) -> PathSummary:
    """Sparse products count the instances, and a motif lists the first ones, in the order of their ids."""
    from hinflow.analyses.datalog.engines.first_instances import first_instances
    from hinflow.analyses.metapath.instances import Instances

    start, table, pattern = (
        time.perf_counter(),
        f"paths/{path.name}",
        parse_pattern(path.path, network.schema),
    )
    if pattern.loops or not pattern.parts[0].steps or limit > SUBGRAPH_ROWS:
        return write_instances(spark, network, path, "motif", limit, out)
    program, output = check_program(Source(path.program, f"{path.name}.dl"), network, path.output)
    instances, schema = Instances(network, pattern.parts[0]), declared_tables()["path_instances"].arrow_schema
    batches = []
    if rows := min(instances.count, limit):
        indexes = first_instances(spark, program, output, instances, rows)
        ids = {kind: network.ids(kind) for kind in set(path.types)}
        columns = [ids[kind].take(as_arrow(at)) for kind, at in zip(path.types, indexes, strict=True)]
        batches.append(_as_lists(columns, schema))
    _write_batches(batches, schema, out / table)
    figures = {"instances": instances.count, "rows": rows, "seconds": _since(start)}
    return msgspec.structs.replace(path, engine="motif", table=table, **figures)


def write_facts(
    spark: SparkSession | None, network: Network, asked: ConfiguredProgram, limit: int | None, out: Location
) -> ProgramSummary:
    start, table = time.perf_counter(), f"programs/{asked.name}"
    program, output = check_program(Source.of(asked.program, asked.name), network, asked.output or None)
    with evaluated(program, output, asked.engine, Limits(rounds=asked.max_rounds), spark) as facts:
        rows = facts.rows(limit)
        if asked.engine in ON_SPARK:
            _write_frame(_with_ids(facts, facts.frame, rows).toDF(*facts.schema.names), out / table)
        elif spark and facts.searched and rows == facts.count > SORTED_ROWS:
            from hinflow.analyses.datalog.engines.broadcast_searches import BroadcastSearch

            listed = BroadcastSearch(spark, facts.numbered).frame()
            _write_frame(_with_ids(facts, listed, rows).toDF(*facts.schema.names), out / table)
        else:
            _write_batches(facts.reader(rows), facts.schema, out / table)
    return ProgramSummary(
        name=asked.name,
        program=asked.program,
        output=facts.relation.label,
        engine=_used(asked.engine),
        columns={field.name: _COLUMN_TYPES[field.type] for field in facts.schema},
        facts=facts.count,
        table=table,
        rows=rows,
        seconds=_since(start),
        vertex_types={
            column: min(types)
            for column, (_, types) in zip(facts.relation.columns, facts.relation.domains, strict=True)
            if len(types) == 1 and FOREIGN not in types
        },
    )


def write_influence(
    network: Network, name: str, paper: int, of: Sequence[str], out: Location, order: str = "distance"
) -> InfluenceSummary:
    from hinflow.analyses.datalog.citation_influence import influence_of

    start, table, reader = time.perf_counter(), f"influence/{name}", influence_of(network, paper, of, order)
    return InfluenceSummary(
        name=name,
        paper=network.ids("Paper")[paper].as_py(),
        title=network.names("Paper")[paper].as_py(),
        of=tuple(dict.fromkeys(of)),
        table=table,
        rows=_write_batches(reader, reader.schema, out / table),
        seconds=_since(start),
    )


def _used(engine: Engine) -> str:
    return engine if engine in ON_SPARK else "kernel"


def _since(start: float) -> float:
    return round(time.perf_counter() - start, 2)


def _as_lists(ids: list[pa.Array], schema: pa.Schema) -> pa.RecordBatch:
    width, cells = len(ids), len(ids) * len(ids[0])
    by_row = pa.concat_arrays(ids).take(as_arrow(np.arange(cells).reshape(width, -1).T.ravel()))
    paths = pa.ListArray.from_arrays(as_arrow(np.arange(0, cells + 1, width, dtype=np.int32)), by_row)
    return pa.RecordBatch.from_arrays([ids[0], ids[-1], paths], schema=schema)


def _write_batches(batches: Iterable[pa.RecordBatch], schema: pa.Schema, folder: Location) -> int:
    folder.remove_tree()
    write_part(folder, schema.empty_table())

    def write(numbered: tuple[int, pa.RecordBatch]) -> int:
        write_part(folder, pa.Table.from_batches(numbered[1:]), numbered[0])
        return len(numbered[1])

    return sum(in_threads(write, enumerate(batches), ahead=machine.cores() + 1))


def _write_frame(frame: DataFrame, folder: Location) -> None:
    from hinflow.analyses.spark.tables import write_frame

    write_frame(frame, folder)


def _with_ids(facts: DerivedFacts, numbered: DataFrame, rows: int) -> DataFrame:
    from hinflow.analyses.spark.tables import read_frame

    spark, vertices = numbered.sparkSession, facts.vertices

    def ids(kind: str) -> DataFrame:
        if kind == FOREIGN:
            return spark.createDataFrame(
                pa.table([list(vertices.foreign.values()), vertices.ids(kind)], ["n", "id"])
            )
        table = vertices.network.location / vertices.network.schema.vertex_type(kind).table.name
        return read_frame(spark, table, ["index", "id"]).selectExpr(
            f"index + {vertices.first[kind]} AS n", "id"
        )

    frame = numbered if rows == facts.count else numbered.limit(rows)
    for number, (kind, types) in enumerate(facts.relation.domains):
        if kind == "vertex":
            named = reduce(lambda a, b: a.union(b), map(ids, sorted(types) or vertices.types[:1]))
            kept = (f"id AS {name}" if name == f"c{number}" else name for name in numbered.columns)
            # Spark cannot tell that the rows are few, and would shuffle every id to meet them.
            frame = frame.hint("broadcast") if rows <= _FEW_ROWS else frame
            frame = frame.join(named.withColumnRenamed("n", f"c{number}"), f"c{number}").selectExpr(*kept)
    return frame
