"""Reads files of triples, in any syntax and compression, as one graph."""

import codecs
import io
import logging
from collections.abc import Generator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple, cast

from hinflow.errors import InputError
from hinflow.sources.archives import Member, members
from hinflow.sources.rdf.faults import BadLine, Faults
from hinflow.sources.rdf.formats import HEAD_BYTES, Syntax, syntax_of
from hinflow.sources.rdf.parsing import RdfReader, declared_encoding
from hinflow.sources.rdf.triples import Statements, Triples
from hinflow.sources.rdf.tsv import DelimitedReader
from hinflow.sources.text import utf8_blocks

log = logging.getLogger(__name__)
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
        log.warning("Skipped %s", bad)
    if skip_bad_lines:
        log.warning(
            "Skipped %s bad line%s in all.", f"{len(faults.skipped):,}", "s"[len(faults.skipped) == 1 :]
        )
    return Reading(statements.triples(), len(statements), faults.skipped)


def batches(
    files: Sequence[Path], types: Sequence[Path], faults: Faults
) -> Generator[tuple[list[str], int], None, None]:
    """Flat lists of terms, each with the number of terms in a row."""
    number = 0
    for place, file in enumerate([*files, *types]):
        before = number
        for number, member in enumerate(members(file), before + 1):
            blocks = utf8_blocks(member.stream, member.name, _encoding(member))
            first = next(blocks, b"")
            head, text = first[:HEAD_BYTES], chain([first], blocks)
            if (syntax := syntax_of(member.name, head)) is Syntax.DELIMITED:
                table = DelimitedReader(member.name, head, faults, may_be_pairs=place >= len(files))
                yield from ((terms, table.width) for terms in table.batches(text))
            else:
                yield from (
                    (terms, 3) for terms in RdfReader(member.name, number, syntax, faults).batches(text)
                )
        if number == before:
            raise InputError(f"{file}: the archive holds no data file.")


def _encoding(member: Member) -> str | None:
    declared = declared_encoding(cast(io.BufferedReader, member.stream).peek(256)[:256])
    try:
        name = declared and codecs.lookup(declared).name
        "".encode(name or "utf-8")
    except LookupError as error:
        raise InputError(f"{member.name}:1: unknown encoding {declared!r}.") from error
    return None if name in ("utf-8", "utf-16", "ascii") else name
