"""RDF through pyoxigraph, as batches of terms: subject, predicate, object, subject, and so on."""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast
from xml.parsers import expat

from pyoxigraph import BlankNode, NamedNode, Quad, RdfFormat, parse

from hinflow.base.io.encoding import is_undecoded
from hinflow.base.io.text import MAX_RECORD_BYTES, XML_ENCODING, count_lines, fully_decoded, line_blocks
from hinflow.errors import InputError, LimitError
from hinflow.sources.rdf.bad_lines import Faults
from hinflow.sources.rdf.detect_syntax import Syntax

MAX_NESTING = 100
MAX_XML_NESTING = 1000

_FORMATS = {
    Syntax.N_TRIPLES: RdfFormat.N_TRIPLES,
    Syntax.N_QUADS: RdfFormat.N_QUADS,
    Syntax.TURTLE: RdfFormat.TURTLE,
    Syntax.TRIG: RdfFormat.TRIG,
    Syntax.RDF_XML: RdfFormat.RDF_XML,
}
_BATCH = 20_000
_MAX_ENTITY_CHARACTERS = 1 << 20
# Triple terms nest in their objects, so a literal or a closing bracket ends a chain of them.
_CHAIN_TOKEN = re.compile(rb"""(?P<end>["']|\)>>)|<<\(|<[^<>\s]*+>|\\.|#.*""")


class RdfReader:
    """Reads one file. Its blank nodes are its own, so `number` must differ between files."""

    def __init__(self, name: str, number: int, syntax: Syntax, faults: Faults) -> None:
        self.name, self.number, self.syntax, self.faults = name, number, syntax, faults
        self.format = _FORMATS[syntax]
        self.anonymous: dict[str, int] = {}

    def batches(self, blocks: Iterable[bytes]) -> Iterator[list[str]]:
        if self.syntax in (Syntax.N_TRIPLES, Syntax.N_QUADS):
            return self._by_lines(self._shallow(blocks))
        blocks = fully_decoded(blocks, self.name)
        if self.syntax is Syntax.RDF_XML:
            # The XML parser gives no position, so it gets a line at a time.
            return self._whole(_Stream(self._xml_lines(blocks)))
        return self._whole(_Stream(self._shallow(blocks)))

    def _shallow(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """pyoxigraph copies a triple term by recursion, so a deep one would crash the process."""
        line, depth = 1, 0
        for block in blocks:
            for token in _CHAIN_TOKEN.finditer(block) if depth or b"<<(" in block else ():
                depth = 0 if token["end"] else depth + token[0].count(b"<<(")
                if depth > MAX_NESTING:
                    raise self._too_deep(line + block.count(b"\n", 0, token.start()), MAX_NESTING)
            line += count_lines(block)
            yield block

    def _by_lines(self, blocks: Iterable[bytes]) -> Iterator[list[str]]:
        for first, block in line_blocks(blocks, self.name):
            quads = None
            if not is_undecoded(block):
                with suppress(SyntaxError):
                    quads = list(parse(block, self.format))
            if quads is None:
                numbered = enumerate(block.split(b"\n"), first)
                quads = [quad for at, line in numbered for quad in self._line(at, line)]
            yield self._terms(quads)

    def _line(self, number: int, line: bytes) -> list[Quad]:
        reason = ""
        try:
            if not is_undecoded(line):
                return list(parse(line, self.format))
        except SyntaxError as error:
            reason = self._reason(error)
        self.faults.meet(self.name, number, reason, line.decode())
        return []

    def _whole(self, stream: "_Stream") -> Iterator[list[str]]:
        parser, quads = (
            parse(cast(IO[bytes], stream), self.format, base_iri=Path(self.name).absolute().as_uri()),
            [],
        )
        while True:
            try:
                for quad in parser:
                    quads.append(quad)
                    if len(quads) == _BATCH:
                        yield self._terms(quads)
                        quads = []
                break
            except SyntaxError as error:
                if self.syntax is Syntax.RDF_XML:
                    raise self._bad_xml(stream.line, self._reason(error)) from error
                # The parser goes on from the end of the statement.
                self.faults.meet(self.name, error.lineno or 1, self._reason(error))
            except MemoryError as error:
                raise LimitError(
                    f"{self.name}: a term is past the limit of {MAX_RECORD_BYTES >> 20} MiB."
                ) from error
        yield self._terms(quads)

    def _xml_lines(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """Expat sees the text first: pyoxigraph accepts a file that is cut off, and expands any entity."""
        checker, sizes, depth = expat.ParserCreate("UTF-8"), dict[str, int](), 0

        def declared(name: str, _parameter: bool, value: str | None, *_: Any) -> None:
            sizes[name] = len(value or "") + sum(
                sizes.get(n, 0) for n in re.findall(r"&([^;&]+);", value or "")
            )
            if sum(sizes.values()) > _MAX_ENTITY_CHARACTERS:
                raise LimitError(f"{self.name}:{checker.CurrentLineNumber}: XML entities expand past 1 MiB.")

        def entered(*_: Any) -> None:
            nonlocal depth
            if (depth := depth + 1) > MAX_XML_NESTING:
                raise self._too_deep(checker.CurrentLineNumber, MAX_XML_NESTING)

        def left(_: str) -> None:
            nonlocal depth
            depth -= 1

        checker.EntityDeclHandler = declared
        checker.StartElementHandler, checker.EndElementHandler = entered, left
        try:
            for count, block in enumerate(blocks):
                block = block if count else XML_ENCODING.sub(rb"\1", block)
                checker.Parse(block, False)
                yield from re.findall(rb"[^\n]*\n|[^\n]+", block)
            checker.Parse(b"", True)
        except expat.ExpatError as error:
            raise self._bad_xml(
                error.lineno, f"not well-formed XML: {expat.ErrorString(error.code)}"
            ) from error

    def _too_deep(self, line: int, limit: int) -> LimitError:
        return LimitError(f"{self.name}:{line}: nested deeper than the limit of {limit:,} levels.")

    def _bad_xml(self, line: int, reason: str) -> InputError:
        advice = " Lines of RDF/XML cannot be skipped." if self.faults.skip else ""
        return InputError(f"{self.name}:{line}: {reason.rstrip('.')}.{advice}")

    def _reason(self, error: SyntaxError) -> str:
        cause = re.sub(r"^Parser error (at|between) line [^:]*: ", "", error.msg)
        return f"not valid {self.syntax.value}: {cause}"

    def _terms(self, quads: list[Quad]) -> list[str]:
        nodes = (node for quad in quads for node in (quad.subject, quad.predicate, quad.object))
        return [node.value if type(node) is NamedNode else self._term(node) for node in nodes]

    def _term(self, node: Any) -> str:
        if type(node) is not BlankNode:
            return str(node)
        label = node.value
        if re.fullmatch("[0-9a-f]{24,32}", label):
            # The parser's own labels are random, and results must repeat.
            return f"_:{self.number}::{self.anonymous.setdefault(label, len(self.anonymous))}"
        return f"_:{self.number}:{label}" if self.number > 1 else f"_:{label}"


class _Stream(io.RawIOBase):
    def __init__(self, source: Iterator[bytes]) -> None:
        self.source, self.rest, self.line = source, memoryview(b""), 0
        self.ends_line = True

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self.rest and (piece := next(self.source, None)) is not None:
            self.rest, self.line = memoryview(piece), self.line + self.ends_line
            self.ends_line = piece.endswith(b"\n")
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size
