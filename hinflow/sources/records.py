"""What every reader of a dump yields: records as the dump gives them, and those that it cannot read."""

import hashlib
import re
import zlib
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import msgspec

from hinflow.base.io.encoding import is_undecoded, why_undecoded, with_escapes
from hinflow.sources.aminer.normalise_text import prose

GENERATOR = "hinflow"
"""The `generator` field of every generated record."""
DERIVED = "rec-"
"""How an id starts that was made from its record."""
WITH_OWN_KEYS = frozenset(
    {"bibtex", "csl-json", "papers-csv", "papers-json", "papers-parquet", "papers-workbook"}
)
"""The formats whose ids are a user's own keys, which another file may use for another paper."""
NO_ID = "the record has no id"

Id = str | int | float | None


class Named(msgspec.Struct, gc=False):
    """An author or a venue, in the releases that give them ids."""

    id: Id = None
    mongo_id: Id = msgspec.field(default=None, name="_id")
    name: str | None = None
    raw: str | None = None
    name_d: str | None = None
    org: Any = None
    """An author's affiliation: a name, or a list of `Named`."""
    orgs: Any = None
    """All of them, where `org` is the first."""
    orcid: Any = None
    """Bare, as 0000-0002-1825-0097, or within a URL."""
    written: str | None = msgspec.field(default=None, name="$written")
    """An author's name as the source has it. Unlike `name`, `Garcia Lopez, Ana` shows the family name."""
    ror: str | None = msgspec.field(default=None, name="$ror")
    """A text with an institution's ROR id."""


class InvertedAbstract(msgspec.Struct, gc=False):
    # IndexLength is not read, since it can be wrong.
    positions: dict[str, list[int]] | None = msgspec.field(default=None, name="InvertedIndex")


class Reference(NamedTuple):
    id: str | None
    doi: str | None
    title: str | None
    text: str | None = None
    """As the source wrote it out."""
    other_dois: tuple[str, ...] = ()
    """Web of Science lists every DOI that citing papers gave the work, the mistyped ones too."""


class Record(msgspec.Struct, gc=False):
    """One paper, with the fields of all releases under their JSON names."""

    id: Id = None
    title: str | None = None
    year: int | float | str | None = None
    abstract: str | None = None
    authors: list[str | Named | None] | None = None
    venue: str | Named | None = None
    references: list[Id] | None = None
    mongo_id: Id = msgspec.field(default=None, name="_id")
    indexed_abstract: InvertedAbstract | list[Any] | str | None = None
    generator: Any = None
    doi: Any = None
    keywords: Any = None
    kind: Any = msgspec.field(default=None, name="doc_type")
    revision: int | None = msgspec.field(default=None, name="$revision")
    """Where given, only the highest revision of an id counts, and of equal ones the last."""
    cited: list[Reference] | None = msgspec.field(default=None, name="$cited")
    """Every reference, where the source says more than their ids."""
    volume: str | None = msgspec.field(default=None, name="$volume")
    issue: str | None = msgspec.field(default=None, name="$issue")
    pages: str | None = msgspec.field(default=None, name="$pages")
    """As `11-19`, or the first page alone."""
    issn: str | None = msgspec.field(default=None, name="$issn")
    """A text with the venue's ISSNs."""
    addresses: list[str] | None = msgspec.field(default=None, name="$addresses")
    """Those on its byline that are not shown to be any author's."""
    citation_count: int | None = msgspec.field(default=None, name="$citation_count")
    reference_count: int | None = msgspec.field(default=None, name="$reference_count")
    """This and the above are the source's own counts."""
    unused: dict[str, int] | None = msgspec.field(default=None, name="$unused")
    """What the reader saw in this record and could not use, by the reasons of `drop_reasons`."""

    def leave_out(self, reason: str, count: int = 1) -> None:
        if count:
            self.unused = self.unused or {}
            self.unused[reason] = self.unused.get(reason, 0) + count

    def cite(self, cited: list[Reference]) -> None:
        self.cited = cited
        self.references = [key for one in cited for key in (one.id or one.doi, *one.other_dois) if key]


class QuarantinedRecord(NamedTuple):
    line: int
    reason: str
    text: str

    @classmethod
    def of(cls, line: int, reason: str, text: str) -> Self:
        """A byte that did not decode is the cause of whatever else is wrong with a record."""
        return cls(line, why_undecoded(text) if is_undecoded(text) else reason, with_escapes(text))


@dataclass
class Batch:
    """Records that have an id, each with the line on which it starts."""

    records: list[Record] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    set_aside: list[QuarantinedRecord] = field(default_factory=list)
    columns: dict[str, Any] | None = None
    """In place of `records`: Arrow arrays under the fields' names, with ids, years and prose cleaned."""
    without_id: list[tuple[int, Record]] = field(default_factory=list)
    """Those quarantined only for lack of an id, by line. A draft needs none."""
    unread: Collection[str] = ()
    """The keys, columns or tags that no field is taken from. A `Counter` has how many records fill each."""
    unused: Counter[str] = field(default_factory=Counter)
    """As `Record.unused`, for what belongs to no record."""

    def __len__(self) -> int:
        return len(self.lines) + len(self.set_aside)

    @property
    def generated(self) -> bool:
        if self.columns is not None:
            return "generator" in self.columns and GENERATOR in self.columns["generator"].unique().to_pylist()
        return GENERATOR in [record.generator for record in self.records]

    def add(self, line: int, record: Record, text: str | bytes) -> None:
        if is_undecoded(text):
            self.reject(line, "", text)
        elif id_text(record.id) or id_text(record.mongo_id):
            self.records.append(record)
            self.lines.append(line)
        else:
            self.without_id.append((line, record))
            self.reject(line, NO_ID, text)

    def reject(self, line: int, reason: str, text: str | bytes) -> None:
        text = text if isinstance(text, str) else text.decode()
        self.set_aside.append(QuarantinedRecord.of(line, reason, text.strip()))


def derived_id(record: Record, pages: str | None) -> str:
    """An id for a record that has none, the same wherever and whenever that record is read."""
    names = [getattr(author, "name", author) for author in record.authors or ()]
    facts = [
        record.title,
        record.year,
        getattr(record.venue, "name", record.venue),
        record.doi,
        pages,
        *names,
    ]
    if not (record.title or record.doi or record.abstract or names):
        return ""
    return (
        DERIVED
        + hashlib.sha256("\n".join(prose(str(fact or "")) or "" for fact in facts).encode()).hexdigest()[:16]
    )


def title_mark(title: str | None) -> str:
    """The ending that tells apart two papers of one key. It is empty for no title."""
    letters = re.sub(r"\W", "", (prose(title) or "").casefold())
    return letters and f"{zlib.crc32(letters.encode()):08x}"


def id_text(value: Id) -> str | None:
    """An id as a string. A whole number is one id whether it was saved as 7, 7.0 or "7"."""
    if isinstance(value, str):
        return value.strip() or None
    if value is None:
        return None
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
