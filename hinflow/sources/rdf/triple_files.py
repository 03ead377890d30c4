"""Reads files of triples, in any syntax and compression, as one graph."""

from collections.abc import Generator, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hinflow.base.io.archives import Member, members
from hinflow.base.io.encoding import stated_encoding
from hinflow.base.io.text import utf8_blocks, with_head, xml_encoding
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError
from hinflow.sources.layouts.foreign_formats import refuse_foreign
from hinflow.sources.rdf.bad_lines import BadLine, Faults
from hinflow.sources.rdf.delimited_reader import DelimitedReader
from hinflow.sources.rdf.detect_syntax import Syntax, syntax_of
from hinflow.sources.rdf.rdf_reader import RdfReader
from hinflow.sources.rdf.schema_terms import is_about_types
from hinflow.sources.rdf.triple_columns import TriplesDescription, triple_files
from hinflow.sources.rdf.triples import Statements, Triples

Terms = tuple[list[str], int]
"""A flat list of terms, and the number of terms in a row."""

_FAULTS_SHOWN = 3


class Reading(NamedTuple):
    triples: Triples
    statements: int
    """How many were read, repeats and statements about types included."""
    skipped: list[BadLine]


def read_triples(
    files: Sequence[Path],
    types: Sequence[Path] = (),
    skip_bad_lines: bool = False,
    given: Statements | None = None,
) -> Reading:
    """A file in `types` has rows of entity and type, or triples such as an ontology's."""
    statements, faults = given or Statements(), Faults(skip_bad_lines)
    for terms, width in batches(files, types, faults):
        statements.add(terms, width)
    if faults.skipped and not len(statements):
        raise InputError(f"{faults.skipped[0]} No line could be read, so these are not triples.")
    for bad in faults.skipped[:_FAULTS_SHOWN]:
        note(f"Skipped {bad}")
    if skip_bad_lines:
        note(f"Skipped {len(faults.skipped):,} bad line{'s'[len(faults.skipped) == 1 :]} in all.")
    triples = statements.triples()
    if types and len(triples.facts) and not np.isin(triples.types[:, 0], triples.facts[:, ::2]).any():
        note(
            f"{types[0]} types no entity of the graph. A row is an entity, spelled as in the graph, then its"
            " type."
        )
    return Reading(triples, len(statements), faults.skipped)


def batches(files: Sequence[Path], types: Sequence[Path], faults: Faults) -> Generator[Terms, None, None]:
    numbers = count(1)
    for place, given in enumerate([*files, *types]):
        for file, stated in triple_files(given):
            member = None
            for member in members(file):
                of_types = place >= len(files)
                found = _member_batches(member, next(numbers), faults, of_types, stated)
                yield from _stating_types(found, member.name) if of_types else found
            if member is None:
                raise InputError(f"{file}: the archive holds no data file.")


def _member_batches(
    member: Member, number: int, faults: Faults, of_types: bool, stated: TriplesDescription | None
) -> Iterator[Terms]:
    head, blocks = with_head(
        utf8_blocks(member.stream, member.name, stated_encoding() or xml_encoding(member))
    )
    syntax = Syntax.DELIMITED if stated else syntax_of(member.name, head)
    if syntax is Syntax.DELIMITED or (syntax is Syntax.RDF_XML and "22-rdf-syntax-ns" not in head):
        refuse_foreign(member.name, head)
    if syntax is Syntax.DELIMITED:
        table = DelimitedReader(member.name, head, faults, of_types, stated)
        return ((terms, table.shape.width) for terms in table.batches(blocks))
    return ((terms, 3) for terms in RdfReader(member.name, number, syntax, faults).batches(blocks))


def _stating_types(found: Iterator[Terms], name: str) -> Iterator[Terms]:
    """Pairs with a third column would otherwise pass for facts, with each type for a predicate."""
    has_rows = has_types = False
    for terms, width in found:
        has_rows = has_rows or bool(terms)
        has_types = has_types or width == 2 or any(map(is_about_types, set(terms[1::3])))
        yield terms, width
    if has_rows and not has_types:
        raise InputError(
            f"{name}: its rows have three fields, and none states a type. Give two columns, head them "
            "`entity` and `type`, or use the predicate rdf:type."
        )
