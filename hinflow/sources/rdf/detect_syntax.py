"""Tells the syntax of a file of triples from its name and its start."""

import re
from collections.abc import Sequence
from enum import Enum
from pathlib import Path

from hinflow.base.io.text import first_head
from hinflow.sources.layouts import layout_of
from hinflow.sources.layouts.foreign_formats import refuse_foreign
from hinflow.sources.rdf.delimited_reader import looks_like_triples
from hinflow.sources.rdf.triple_columns import describes_triples


class Syntax(Enum):
    N_TRIPLES = "N-Triples"
    N_QUADS = "N-Quads"
    TURTLE = "Turtle"
    TRIG = "TriG"
    RDF_XML = "RDF/XML"
    DELIMITED = "TSV"


_ENDINGS = {
    "nt": Syntax.N_TRIPLES,
    "ntriples": Syntax.N_TRIPLES,
    "nq": Syntax.N_QUADS,
    "ttl": Syntax.TURTLE,
    "n3": Syntax.TURTLE,
    "trig": Syntax.TRIG,
}
_XML = re.compile(r"(?a)\s*(<\?xml\s|<!--|<!DOCTYPE\s|<[\w.-]+(:[\w.-]+)?\s[^<>]*xmlns)")
_DIRECTIVE = re.compile(r"(?a)\s*(@prefix\s|@base\s|(?i:prefix)\s+[\w.-]*:\s*<|(?i:base) +<)")
_STATEMENT = re.compile(r"(?a)\s*(<[^<>\s]*>|_:\S+)\s*<[a-zA-Z][\w+.-]*:[^<>\s]*>.*([.;,])\s*(#[^>]*)?$")
_TURTLE = re.compile(
    r"(?a)\s*(<[^<>\s]*>|_:\S+|\[\s*\]?)(\s+a\s+<[^<>\s]*>\s*[.;,]|\s*\n\s+<\w+:[^<>\s]*>\s)"
)
_ABBREVIATED = re.compile(r'(?m)^<[^<>\s]*> +a +<|^@prefix |[>"] ?[;,]\n[ \t]+[<"a]')


def syntax_of(name: str, head: str) -> Syntax:
    ending = re.sub(r"(\.(gz|bz2|xz|zst))+$", "", name.lower()).rpartition(".")[2]
    if ending in _ENDINGS:
        return _ENDINGS[ending]
    if _XML.match(head):
        return Syntax.RDF_XML
    first = _first_data_line(head)
    if _DIRECTIVE.match(first) or _TURTLE.match(head, head.find(first)):
        return Syntax.TURTLE
    if statement := _STATEMENT.match(first[:4096]):
        is_plain = (
            statement[2] == "." and ending != "owl" and not _ABBREVIATED.search(head[: head.rfind("\n") + 1])
        )
        return Syntax.N_TRIPLES if is_plain else Syntax.TURTLE
    return Syntax.DELIMITED


def holds_triples(files: Sequence[Path]) -> bool:
    """Whether the first of these files is a knowledge graph, and not a bibliographic dump."""
    if files and describes_triples(files[0]):
        return True
    if not files or files[0].suffix.lower() in (".yaml", ".yml") or not (found := first_head(files[0])):
        return False
    name, head = found
    syntax = syntax_of(name, head)
    if syntax is not Syntax.DELIMITED:
        return syntax is not Syntax.RDF_XML or "22-rdf-syntax-ns" in head
    if layout_of(head):
        return False
    refuse_foreign(name, head)
    return not _is_other_table(_first_data_line(head)) and looks_like_triples(head)


def _is_other_table(line: str) -> bool:
    """JSON, or a table of papers that no layout reads, can have three fields a line too."""
    of_papers = {"id", "title"} <= set(re.findall(r"\w+", line.lower())) and not re.search("[/:<]", line)
    return of_papers or line.lstrip().startswith(("[", "{"))


def _first_data_line(head: str) -> str:
    return next((line for line in head.split("\n") if line.strip() and not line.lstrip().startswith("#")), "")
