"""The records of a graph's sources, each as its source gave it.

    records.json    the sources, in the order in which they first came, and the files of each
    SHA256.parquet  a part of one table

A set never changes. The next one links to the files that stay, so it costs only those that are new.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import msgspec
import pyarrow as pa
from duckdb import DuckDBPyConnection

from hinflow.base.io.checksums import read_sha256
from hinflow.base.io.location import Location, drafting, link_or_copy
from hinflow.base.runtime.sql import literal
from hinflow.base.runtime.threads import in_threads
from hinflow.errors import InputError
from hinflow.graph.network import NetworkSchema, SourceInfo
from hinflow.graph.network.declarations import bibliographic_schema
from hinflow.graph.network.merge_schemas import merged_schema
from hinflow.graph.network.table_rows import part_rows
from hinflow.graph.network.versions import decode_current
from hinflow.sources.aminer.clean_records import RECORD_SCHEMA

RECORDS = "records"
"""The folder of a snapshot or a staged batch that holds its set."""
CONTENTS = "records.json"

BARE_DOI = r"if(contains(target, '10.'), nullif(lower(regexp_extract(target, '10\.\d[\d.]*/\S+')), ''), NULL)"
"""The DOI within the column `target`."""

_TEXT, _NUMBER, _FLAG = pa.string(), pa.int64(), pa.bool_()
_MERGES = pa.schema(dict.fromkeys(("type", "id", "kept", "evidence"), _TEXT))
SCHEMAS = {
    # What a source has. `row` counts its records, and `ordered` says that the authors are in byline order.
    "papers": pa.schema(
        [("source", _TEXT), ("row", _NUMBER), ("file", _TEXT), ("ordered", _FLAG), *RECORD_SCHEMA]
    ),
    # The load that brought a record's present version, where that is not its source's last.
    "since": pa.schema({"source": _TEXT, "id": _TEXT, "load": _NUMBER}),
    # The ISSNs of its venues, and the ROR ids of its institutions.
    "identifiers": pa.schema(dict.fromkeys(("type", "mention", "identifier"), _TEXT)),
    # The merges that a graph showed when it was made a source.
    "aliases": _MERGES,
    # The rows of a user's file of corrections.
    "corrections": pa.schema(
        {"source": _TEXT, "line": _NUMBER}
        | dict.fromkeys(("action", "type", "name", "other", "paper"), _TEXT)
    ),
    # These are what `match_records` finds for the whole set.
    "merges": _MERGES,
    "dois": pa.schema({"doi": _TEXT, "kept": _TEXT}),
    "shared": pa.schema(
        {"source": _TEXT, "row": _NUMBER, "id": _TEXT, "paper": _TEXT, "turn": _NUMBER}
        | {"is_byline": _FLAG, "gives_venue": _FLAG, "authors": pa.list_(_TEXT)}
    ),
    # The rest is what `hinflow.sources.resolution` finds. First the records whose authors it changes.
    "bylines": pa.schema({"source": _TEXT, "row": _NUMBER, "id": _TEXT, "authors": pa.list_(_TEXT)}),
    # The name of a vertex, where its mentions do not decide that. One with no name is left out.
    "names": pa.schema(dict.fromkeys(("type", "id", "name"), _TEXT)),
    # `other` is a spelling or an id that is the same as `id`, or else a vertex that is not.
    "decisions": pa.schema(
        dict.fromkeys(("type", "id", "other", "evidence"), _TEXT)
        | {"is_same": _FLAG, "probability": pa.float64(), "papers": _NUMBER}
    ),
    # A record's reference that leads to a Paper without its id, or to an OutsideWork: the id that was `given`
    # for it, and its `text`. A graph that was made a source has this table and the next too.
    "references": pa.schema(dict.fromkeys(("id", "type", "target", "given", "text", "evidence"), _TEXT)),
    "works": pa.schema({"id": _TEXT, "name": _TEXT, "year": pa.int32(), "doi": _TEXT}),
    # The model of people, and how many authorships have changed since it was fitted.
    "model": pa.schema({"model": pa.binary(), "changed": _NUMBER}),
    # The corrections that could not be applied.
    "unmatched": pa.schema({"source": _TEXT, "line": _NUMBER, "reason": _TEXT}),
}


class Part(msgspec.Struct, frozen=True, omit_defaults=True):
    table: str
    """A key of `SCHEMAS`, or a network's own table, such as `links/Rated`."""
    sha256: str
    left: bool = False
    """Whether its rows have left their source. They count until they are pruned."""

    @property
    def file(self) -> str:
        return f"{self.sha256}.parquet"


class Source(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A file of papers or of corrections, a network.yaml, or a graph whose records were not kept."""

    key: str
    files: tuple[SourceInfo, ...]
    parts: tuple[Part, ...]
    load: int = 0
    """Higher for a source that was read later."""
    given: tuple[str, ...] | None = None
    """The optional columns in which its papers have values. None if it has no papers."""
    schema: NetworkSchema | None = None
    """Of the tables that it has besides papers."""
    filters: tuple[str, ...] = ()
    """The year and venue filters under which its records were read. "" stands for none, beside others."""
    match_titles: bool = False
    resolves: bool = False
    """Whether its names and references are resolved. Otherwise they are taken as written."""
    generated: bool = False
    awaited: tuple[str, ...] | None = None
    """For a graph that stands in for its files: those that have not been read again."""

    @property
    def paths(self) -> set[str]:
        return {file.path for file in self.files}


class Contents(msgspec.Struct, frozen=True):
    format_version: int = 2
    sources: tuple[Source, ...] = ()
    matches: tuple[Part, ...] = ()


class RecordSet:
    """Its queries are for the database `db`, and can stand after FROM."""

    def __init__(self, db: DuckDBPyConnection, folder: Location, contents: Contents) -> None:
        self.db, self.folder = db, folder
        self.sources, self.matches = list(contents.sources), contents.matches

    @classmethod
    def open(cls, db: DuckDBPyConnection, folder: Location | Path) -> Self:
        file = Location.of(folder) / CONTENTS
        try:
            return cls(
                db, Location.of(folder), decode_current(file.read_bytes(), Contents, f"{file}: record")
            )
        except (FileNotFoundError, msgspec.DecodeError) as error:
            raise InputError(f"{file}: the list of the sources' records is missing or damaged.") from error

    @property
    def contents(self) -> bytes:
        return msgspec.json.encode(Contents(sources=tuple(self.sources), matches=self.matches))

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.contents).hexdigest()[:32]

    @property
    def parts(self) -> set[Part]:
        return {*self.matches, *(part for source in self.sources for part in source.parts)}

    @property
    def files(self) -> tuple[SourceInfo, ...]:
        """Each as it was last read."""
        by_age = sorted(self.sources, key=lambda source: (source.awaited is None, source.load))
        last = {file.path: file for source in by_age for file in source.files}
        return tuple({file.path: last[file.path] for own in self.sources for file in own.files}.values())

    @property
    def paper_schema(self) -> NetworkSchema | None:
        given = [source.given for source in self.sources if source.given is not None]
        merged = ["merged_ids"] if self.has("merges") or self.has("decisions") else []
        found = ["works"] if self.has("works") else []
        for source in (source for source in self.sources if source.resolves):
            found += ["addresses"] if "institutions" in (source.given or ()) else []
            found += ["spellings"] if merged else []
        return bibliographic_schema(frozenset(merged).union(found, *given)) if given else None

    @property
    def table_schema(self) -> NetworkSchema | None:
        schemas = [source.schema for source in self.sources if source.schema]
        return merged_schema(*schemas) if schemas else None

    def has(self, table: str) -> bool:
        return any(part.table == table for part in self.parts)

    def check(self) -> None:
        def is_whole(part: Part) -> bool:
            return (file := self.folder / part.file).exists() and read_sha256(file) == part.sha256

        parts = sorted(self.parts, key=lambda part: part.sha256)
        for part, whole in zip(parts, in_threads(is_whole, parts), strict=True):
            if not whole:
                raise InputError(f"{self.folder / part.file}: these records are missing or damaged.")

    def copy_to(self, folder: Path) -> None:
        with drafting(folder) as draft:
            draft.mkdir()
            self.link_parts(self.parts, draft)
            (draft / CONTENTS).write_bytes(self.contents)

    def link_parts(self, parts: Iterable[Part], folder: Path) -> None:
        for file in {part.file for part in parts if not (folder / part.file).exists()}:
            link_or_copy(self.folder / file, folder / file)

    def rows(self, table: str, sources: Sequence[Source] | None = None, left: bool | None = None) -> str:
        """Of all sources or of these. With `left`, only the rows that have left, or only the others."""
        parts = [part for source in (self.sources if sources is None else sources) for part in source.parts]
        files = [p.file for p in (*parts, *self.matches) if p.table == table and left in (None, p.left)]
        name = f"rows_{hashlib.sha256(ascii((str(self.folder), table, files)).encode()).hexdigest()[:16]}"
        if files:
            part_rows(self.db, [self.folder / file for file in files]).create_view(name)
        else:
            self.db.register(name, SCHEMAS[table].empty_table())
        return name

    def table_rows(self, table: str, sources: Sequence[Source], left: bool | None = None) -> str:
        """A query for a network's own table, with each row's load as `_hinflow`. Empty if none has it."""
        # One view a source and state, since their columns differ.
        return " UNION ALL BY NAME ".join(
            f"SELECT *, {source.load} AS _hinflow FROM {self.rows(table, [source], state)}"
            for source in sources
            for state in sorted({p.left for p in source.parts if p.table == table and left in (None, p.left)})
        )

    def dated(self, papers: str) -> str:
        """Rows of `papers` with their `load`, and their source's `position`, `stands_in`, `match_titles`."""
        facts = {
            "source": pa.array([source.key for source in self.sources], _TEXT),
            "last": pa.array([source.load for source in self.sources], _NUMBER),
            "position": pa.array(range(len(self.sources)), _NUMBER),
            "stands_in": pa.array([source.awaited is not None for source in self.sources], _FLAG),
            "match_titles": pa.array([source.match_titles for source in self.sources], _FLAG),
        }
        self.db.register(name := f"sources_{self.digest}", pa.table(facts))
        return (
            f"(SELECT * EXCLUDE (load, last), coalesce(load, last) AS load FROM {papers} "
            f"JOIN {name} USING (source) LEFT JOIN {self.rows('since')} USING (source, id))"
        )

    def merged(self, vertex_type: str) -> str:
        """`id`, the `kept` vertex that it is, and the `evidence`."""
        return f"(SELECT id, kept, evidence FROM {self.rows('merges')} WHERE type = '{vertex_type}')"

    def spellings(self) -> str:
        """As `merges`, but with the spellings of people too. One of those may be several people's."""
        return (
            f"(FROM {self.rows('merges')} UNION ALL "
            f"SELECT type, other, id, evidence FROM {self.rows('decisions')} WHERE is_same)"
        )

    def resolves(self) -> str:
        """The condition that the column `source` names one whose names and references are resolved."""
        keys = [literal(source.key) for source in self.sources if source.resolves]
        return f"source IN ({', '.join(keys)})" if keys else "false"

    def resolved(self, among: str | None = None) -> str:
        """The records that count, each under its paper's `id`, and with the authors that it credits.

        A paper takes each value from the record of the lowest `turn` that has one, and the order of its
        authors from the one that `is_byline`. `own_id` and `own_authors` are as the record has them, and
        `credited` has the authors before people are resolved. `among` is a table of the wanted papers.
        """
        papers, shared, bylines = map(self.rows, ("papers", "shared", "bylines"))
        unwanted = f"SELECT id FROM {self.rows('names')} WHERE type = 'Paper'"
        left_out = f" AND coalesce(paper, own.id) NOT IN ({unwanted})" if self.has("corrections") else ""
        if among:
            # Before the joins, which would else hold every byline.
            ids = f"FROM {among} UNION ALL SELECT id FROM {shared} WHERE paper IN (FROM {among})"
            papers, bylines = (f"(FROM {rows} WHERE id IN ({ids}))" for rows in (papers, bylines))
            left_out += f" AND coalesce(paper, own.id) IN (FROM {among})"
        return f"""(
            SELECT own.* REPLACE (
                coalesce(paper, own.id) AS id,
                coalesce(byline.authors, shared.authors, own.authors) AS authors,
                if(coalesce(gives_venue, true), venue, NULL) AS venue),
                own.id AS own_id, own.authors AS own_authors,
                coalesce(shared.authors, own.authors) AS credited, {self.resolves()} AS resolves,
                coalesce(turn, 0) AS turn, coalesce(is_byline, true) AS is_byline
            FROM {papers} own LEFT JOIN {shared} shared USING (source, row)
            LEFT JOIN {bylines} byline USING (source, row)
            WHERE (paper IS NULL OR turn IS NOT NULL){left_out})"""


@contextmanager
def joins_as_written(db: DuckDBPyConnection) -> Iterator[None]:
    """The left side streams. DuckDB does not count what lists hold, and would keep the records in memory."""
    db.execute("SET disabled_optimizers = 'build_side_probe_side'")
    yield
    db.execute("RESET disabled_optimizers")
