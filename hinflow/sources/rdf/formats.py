"""Tells the syntax of a file of triples from its name and its start."""

import re
from collections.abc import Sequence
from contextlib import closing
from enum import Enum
from pathlib import Path

from hinflow.sources.archives import members
from hinflow.sources.text import utf8_blocks

HEAD_BYTES = 1 << 16


class Syntax(Enum):
    N_TRIPLES = "N-Triples"
    N_QUADS = "N-Quads"
    TURTLE = "Turtle"
    TRIG = "TriG"
    RDF_XML = "RDF/XML"
    DELIMITED = "TSV"


_DELIMITERS = (b"\t", b",", b";", b"|", None)
_ENDINGS = {
    "nt": Syntax.N_TRIPLES,
    "ntriples": Syntax.N_TRIPLES,
    "nq": Syntax.N_QUADS,
    "ttl": Syntax.TURTLE,
    "n3": Syntax.TURTLE,
    "trig": Syntax.TRIG,
}
_XML = re.compile(rb"\s*(<\?xml\s|<!--|<!DOCTYPE\s|<[\w.-]+(:[\w.-]+)?\s[^<>]*xmlns)")
_DIRECTIVE = re.compile(rb"\s*(@prefix\s|@base\s|(?i:prefix)\s+[\w.-]*:\s*<|(?i:base) +<)")
_STATEMENT = re.compile(rb"\s*(<[^<>\s]*>|_:\S+)\s*<[a-zA-Z][\w+.-]*:[^<>\s]*>.*([.;,])\s*(#[^>]*)?$")


def syntax_of(name: str, head: bytes) -> Syntax:
    ending = re.sub(r"(\.(gz|bz2|xz))+$", "", name.lower()).rpartition(".")[2]
    if ending in _ENDINGS:
        return _ENDINGS[ending]
    if _XML.match(head):
        return Syntax.RDF_XML
    first = next(iter(_data_lines(head)), b"")
    if _DIRECTIVE.match(first):
        return Syntax.TURTLE
    if statement := _STATEMENT.match(first[:4096]):
        return Syntax.N_TRIPLES if statement[2] == b"." and ending != "owl" else Syntax.TURTLE
    return Syntax.DELIMITED


def holds_triples(files: Sequence[Path]) -> bool:
    """Whether the first of these files is a knowledge graph, and not a bibliographic dump."""
    if not files or files[0].suffix.lower() in (".yaml", ".yml"):
        return False
    with closing(members(files[0])) as found:
        member = next(found, None)
        if member is None:
            return False
        head = next(utf8_blocks(member.stream, member.name), b"")[:HEAD_BYTES]
    syntax = syntax_of(member.name, head)
    if syntax is not Syntax.DELIMITED:
        return syntax is not Syntax.RDF_XML or b"22-rdf-syntax-ns" in head
    lines = _data_lines(head)[:50]
    if not lines or re.search(rb"(?m)^(#[*@]|#index|\s*[\[{])", head[:4096]) or _is_dump_header(lines[0]):
        return False
    widths = ([len(line.strip().removesuffix(b".").rstrip().split(d)) for line in lines] for d in _DELIMITERS)
    return any(2 * counts.count(3) > len(lines) for counts in widths)


def _is_dump_header(line: bytes) -> bool:
    return {b"id", b"title"} <= set(re.findall(rb"\w+", line.lower())) and not re.search(rb"[/:<]", line)


def _data_lines(head: bytes) -> list[bytes]:
    return [line for line in head.split(b"\n") if line.strip() and not line.lstrip().startswith(b"#")]
