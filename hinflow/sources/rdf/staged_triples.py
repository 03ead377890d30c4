"""Triples as the declared Parquet tables, which a gate checks and the Spark stages read."""

import os
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import msgspec
import numpy as np
import pyarrow as pa

from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import read_batches, write_part
from hinflow.graph.network.summaries import write_summary
from hinflow.sources.rdf.bad_lines import Faults
from hinflow.sources.rdf.triple_files import batches, read_triples
from hinflow.sources.rdf.triples import Statements, Triples, distinct_rows
from hinflow.sources.source_files import local_files

Files = Sequence[str | os.PathLike[str]] | str | os.PathLike[str] | None

_PART_ROWS = 500_000


class Staged(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    files: list[str]
    statements: int
    """How many were read, repeats and statements about types included."""
    triples: int
    """The rows of `triples/`."""
    entities: int
    predicates: int
    entity_types: int
    """The rows of `entity_types/`."""
    typed_entities: int
    types: int
    skipped_lines: int
    """The rows of `set_aside/`."""


def located(specs: Files) -> list[Path]:
    """The files that these files, folders and globs name, each once."""
    listed = [specs] if isinstance(specs, str | os.PathLike) else specs or ()
    return list({file.resolve(): file for spec in listed for file in local_files(os.fspath(spec))}.values())


def check(files: Files, types: Files = None, skip_bad_lines: bool = True) -> None:
    """Refuse by name a file that is missing, empty or not triples. Only each file's start is read.

    Unless `skip_bad_lines` is turned off, a bad line among good ones is left for `stage_triples` to judge.
    """
    graphs = located(files)
    if not graphs:
        raise InputError("no file of triples is given.")
    for file, is_types in [(file, False) for file in graphs] + [(file, True) for file in located(types)]:
        faults = Faults(skip_bad_lines)
        with closing(batches([] if is_types else [file], [file] if is_types else [], faults)) as found:
            if not next((terms for terms, _ in found if terms or faults.skipped), None):
                raise InputError(str(faults.skipped[0]) if faults.skipped else f"{file}: holds no triples.")


def stage_triples(files: Files, out: Path, types: Files = None, skip_bad_lines: bool = False) -> Staged:
    graphs, folder = located(files), Location.of(out)
    triples, statements, skipped = read_triples(graphs, located(types), skip_bad_lines)
    facts = distinct_rows(triples.facts)
    if not len(facts):
        raise InputError(
            f"{', '.join(map(str, graphs))}: no triple links two entities, so there is nothing to mine."
        )
    terms, predicates = (pa.array(texts, pa.large_string()) for texts in (triples.terms, triples.predicates))
    _write(folder, "triples", facts, (terms, predicates, terms))
    _write(folder, "entity_types", triples.types, (terms, terms))
    set_aside = pa.Table.from_pylist(
        [bad._asdict() for bad in skipped], declared_tables()["set_aside"].arrow_schema
    )
    write_part(folder / "set_aside", set_aside)
    staged = Staged(
        files=list(map(str, graphs)),
        statements=statements,
        triples=len(facts),
        entities=len(np.unique(facts[:, ::2])),
        predicates=len(predicates),
        entity_types=len(triples.types),
        typed_entities=len(np.unique(triples.types[:, 0])),
        types=len(np.unique(triples.types[:, 1])),
        skipped_lines=len(skipped),
    )
    write_summary(folder, staged)
    return staged


def read_staged(folder: Location) -> Triples:
    statements = Statements()
    for table in ("triples", "entity_types"):
        for batch in read_batches(folder / table):
            rows = zip(*(column.to_pylist() for column in batch.columns), strict=True)
            statements.add([term for row in rows for term in row], batch.num_columns)
    return statements.triples()


def _write(folder: Location, name: str, rows: np.ndarray, dictionaries: Sequence[pa.Array]) -> None:
    (folder / name).remove_tree()
    for number, start in enumerate(range(0, max(len(rows), 1), _PART_ROWS)):
        part = rows[start : start + _PART_ROWS]
        columns = [texts.take(part[:, column]) for column, texts in enumerate(dictionaries)]
        write_part(folder / name, pa.table(columns, schema=declared_tables()[name].arrow_schema), number)
