"""Makes the next set of records. A load, a correction, a withdrawal and a pruning are nothing more."""

import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, takewhile
from operator import eq
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection
from msgspec.structs import replace

from hinflow.base.io.checksums import read_sha256
from hinflow.base.io.location import Location
from hinflow.base.runtime.sql import quoted
from hinflow.base.runtime.threads import in_threads
from hinflow.errors import InputError, did_you_mean
from hinflow.graph.network import NetworkSchema
from hinflow.graph.network.merge_schemas import merged_schema
from hinflow.sources.aminer.clean_records import RECORD_SCHEMA
from hinflow.sources.derive.match_records import match
from hinflow.sources.derive.record_set import CONTENTS, SCHEMAS, Contents, Part, RecordSet, Source
from hinflow.sources.derive.same_record import parted_keys, successors
from hinflow.sources.records import WITH_OWN_KEYS
from hinflow.sources.resolution.correct_vertices import correct_papers
from hinflow.sources.resolution.corrections_file import Corrections, source_of_corrections
from hinflow.sources.resolution.resolve_records import resolve_records

_BATCH_ROWS, _GROUP_BYTES = 1 << 13, 16 << 20
_REPEATING = ["source", "file", "kind"]
_CONTENT = ", ".join(
    f"coalesce({quoted(field.name)}, [])" if pa.types.is_list(field.type) else quoted(field.name)
    for field in RECORD_SCHEMA
    if field.name != "line"
)


class RecordDraft(RecordSet):
    def __init__(self, db: DuckDBPyConnection, folder: Path, base: RecordSet | None = None) -> None:
        super().__init__(db, Location.of(folder), Contents(sources=tuple(base.sources) if base else ()))
        self.path, self.base = folder, base
        self.successors: dict[str, str] = {}
        """For each record that was corrected, and whose id was made from its content, the new id."""
        folder.mkdir(parents=True, exist_ok=True)
        if base:
            base.link_parts(base.parts, folder)

    def load(self, batch: RecordSet) -> None:
        batch.link_parts(batch.parts, self.path)
        self.add(batch.sources)

    def add(self, sources: Sequence[Source]) -> None:
        """Each replaces what its files gave before. Their parts are in this folder already."""
        for source in self._with_free_keys(sources):
            source = replace(source, load=1 + max((own.load for own in self.sources), default=0))
            keys = [own.key for own in self.sources]
            stand_ins = [own for own in self.sources if source.paths.intersection(own.awaited or ())]
            if source.key in keys:
                at = keys.index(source.key)
                self.sources[at] = self._read_again(self.sources[at], source)
            elif stand_ins:
                if set(source.files) <= set(stand_ins[-1].files):
                    source = replace(source, load=stand_ins[-1].load)
                read = stand_ins[-1].paths
                last = max(at for at, own in enumerate(self.sources) if own.paths & read)
                self.sources.insert(last + 1, source)
            else:
                self.sources.append(source)
            for own in stand_ins:
                self.sources[self.sources.index(own)] = self._no_longer_awaiting(own, source.paths)

    def correct(self, files: Iterable[Path]) -> None:
        """Each file of corrections replaces all that it said before."""
        for source in (source_of_corrections(self, file) for file in files):
            keys = [*(own.key for own in self.sources), source.key]
            self.sources[keys.index(source.key) : keys.index(source.key) + 1] = [source]

    @cached_property
    def corrections(self) -> Corrections:
        return Corrections(self)

    def withdraw(self, names: Sequence[str]) -> None:
        known = [file.path for file in self.files]
        paths = {path for name in names for path in _named_by(name, known)}
        staying = []
        for source in self.sources:
            others = tuple(file for file in source.files if file.path not in paths)
            if others == source.files:
                staying.append(source)
            elif source.awaited is not None and others:
                if awaited := sorted(set(source.awaited) - paths):
                    raise InputError(
                        "It is not on record which papers came from "
                        f"{', '.join(sorted(source.paths & paths))} and which from {', '.join(awaited)}. "
                        "Run the latter again, and then withdraw."
                    )
                parts = tuple(part for part in source.parts if part.left)
                staying.append(replace(source, files=others, awaited=(), parts=parts))
        # Corrections alone make no graph.
        self.sources = staying if any(own.schema or own.given is not None for own in staying) else []

    def prune(self) -> None:
        pruned = (replace(own, parts=tuple(p for p in own.parts if not p.left)) for own in self.sources)
        self.sources = [source for source in pruned if source.parts or source.awaited is None]

    def seal(self, resolve: Callable[[Self], None] | None = resolve_records) -> RecordSet:
        if self.base and self.base.sources == self.sources:
            self.matches = self.base.matches
        else:
            correct = partial(correct_papers, self) if self.corrections.of("Paper") else None
            for table, rows in match(self, correct).items():
                self.put(table, rows)
            if resolve:
                resolve(self)
        needed = {part.file for part in self.parts}
        for file in self.path.iterdir():
            if file.name not in needed:
                file.unlink()
        (self.path / CONTENTS).write_bytes(self.contents)
        return RecordSet.open(self.db, self.path)

    def put(self, table: str, rows: str | pa.Table) -> None:
        """Make a query's rows, or a table's, that table of the whole set. The query may read the old one."""
        parts = self.write(
            table, self._batches(rows) if isinstance(rows, str) else rows.to_batches(_BATCH_ROWS)
        )
        self.matches = (*(part for part in self.matches if part.table != table), *parts)

    def write(self, table: str, batches: Iterable[pa.RecordBatch], left: bool = False) -> tuple[Part, ...]:
        """One part, or none if there is no row."""
        batches = (batch for batch in batches if len(batch))
        if (first := next(batches, None)) is None:
            return ()
        schema, file = SCHEMAS.get(table, first.schema), self.path / uuid.uuid4().hex
        with pq.ParquetWriter(
            file, schema, compression="snappy", use_dictionary=_REPEATING, write_statistics=False
        ) as writer:

            def write(group: list[pa.RecordBatch]) -> None:
                writer.write_table(
                    pa.Table.from_batches(own.select(schema.names).cast(schema) for own in group)
                )

            # A thread writes each row group while the next is made.
            deque(in_threads(write, _groups(chain([first], batches)), threads=1, ahead=2), maxlen=0)
        part = Part(table, read_sha256(file), left)
        file.replace(self.path / part.file)
        return (part,)

    def write_query(self, table: str, query: str, left: bool = False) -> tuple[Part, ...]:
        return self.write(table, self._batches(query), left)

    def rewritten(self, source: Source, change: Callable[[pa.RecordBatch], pa.RecordBatch]) -> Source:
        """A source of papers that has just been read, with each batch of them changed."""
        part, *others = source.parts
        with pq.ParquetFile(self.path / part.file) as file:
            papers = self.write("papers", map(change, file.iter_batches(_BATCH_ROWS)))
        return replace(source, parts=(*papers, *others))

    def _batches(self, query: str) -> Iterable[pa.RecordBatch]:
        return self.db.sql(query).to_arrow_reader(_BATCH_ROWS)

    def _with_free_keys(self, sources: Sequence[Source]) -> list[Source]:
        keyed = [
            source
            for source in sources
            if source.awaited is None and WITH_OWN_KEYS.intersection(source.files[0].format.split(", "))
        ]
        if not keyed or (len(sources) == 1 and not self.sources):
            return list(sources)
        rows, order = self.rows("papers", sources), [source.key for source in sources]
        parted = parted_keys(self.db, self.rows("papers"), rows, order, {source.key for source in keyed})
        return [
            self.rewritten(own, _renaming(parted[own.key])) if own.key in parted else own for own in sources
        ]

    def _read_again(self, earlier: Source, source: Source) -> Source:
        if source.parts == tuple(p for p in earlier.parts if not p.left and p.table != "since"):
            reading = {name: getattr(source, name) for name in ("files", "match_titles", "resolves")}
            return replace(earlier, schema=_both(earlier, source), **reading)
        # What a filter has passed over may still be in the file, unless it came in under that same filter.
        is_partial = source.filters not in ((), earlier.filters)
        left = self._left_behind(earlier, [source], is_partial)
        last = self._last_shared_row(earlier, source)
        before, now = (self._versions(self.rows("papers", [own]), last) for own in (earlier, source))
        gone = self.rows("papers", [replace(source, parts=left)])
        differing = (
            f"SELECT id FROM {before} old FULL JOIN {now} new USING (id) "
            "WHERE old.content IS DISTINCT FROM new.content"
        )
        newer = f"({differing} EXCEPT SELECT id FROM {gone})"
        dated = self.dated(self.rows("papers", [earlier]))
        since = f"SELECT DISTINCT source, id, load FROM {dated} ANTI JOIN {newer} USING (id) ORDER BY id"
        parts = (*source.parts, *left, *self.write_query("since", since))
        given = [own.given for own in (earlier, source) if own.given is not None]
        return replace(
            source,
            parts=parts,
            filters=tuple(sorted({*(earlier.filters or [""]), *source.filters}))
            if is_partial
            else source.filters,
            given=tuple(sorted({*chain.from_iterable(given)})) if given else None,
            schema=_both(earlier, source),
        )

    def _no_longer_awaiting(self, stand_in: Source, paths: set[str]) -> Source:
        """Once all its files have been read again, it is left with what they no longer give."""
        awaited = tuple(path for path in stand_in.awaited or () if path not in paths)
        if awaited:
            return replace(stand_in, awaited=awaited)
        later = [own for own in self.sources if own is not stand_in and own.paths & stand_in.paths]
        aliases = (part for part in stand_in.parts if part.table == "aliases")
        left = self._left_behind(stand_in, later, is_partial=any(own.filters for own in later))
        return replace(stand_in, awaited=(), parts=(*left, *aliases))

    def _left_behind(self, earlier: Source, later: Sequence[Source], is_partial: bool) -> tuple[Part, ...]:
        """The rows of `earlier` that `later` does not give again. They have left, unless it `is_partial`."""
        now = self.rows("papers", later, left=False)

        def gone(left: bool | None) -> str:
            return f"(FROM {self.rows('papers', [earlier], left)} own ANTI JOIN {now} USING (id))"

        new = f"(FROM {now} own ANTI JOIN {self.rows('papers', [earlier])} USING (id))"
        found = successors(self.db, gone(False), gone(True), new, any_id=earlier.awaited is not None)
        self.successors |= found
        self.db.register("corrected", pa.table({"id": pa.array(found, pa.string())}))
        parts: tuple[Part, ...] = ()
        for had_left in (True, False) if is_partial else (None,):
            # Rows get numbers below zero, odd or even, so that no two records of the source have the same.
            row = f"{int(had_left is False)} - 2 * row_number() OVER (ORDER BY id DESC, row DESC)"
            query = f"SELECT * REPLACE ({row} AS row) FROM {gone(had_left)} ANTI JOIN corrected USING (id)"
            parts += self.write_query("papers", f"{query} ORDER BY row", left=had_left is not False)
        for spec in earlier.schema.tables if earlier.schema else ():
            if query := self.table_rows(spec.name, [earlier]):
                key = ", ".join(spec.key)
                if given := self.table_rows(spec.name, later, left=False):
                    query = f"FROM ({query}) ANTI JOIN ({given}) USING ({key})"
                kept = f"SELECT * EXCLUDE (_hinflow) FROM ({query}) ORDER BY {key}"
                parts += self.write_query(spec.name, kept, left=True)
        return parts

    def _last_shared_row(self, *sources: Source) -> int:
        """Up to this `row` two readings have the same bytes, as those of a file that has grown do."""
        read = [own.parts[0] for own in sources if own.parts and own.parts[0].table == "papers"]
        if len(read) < len(sources):
            return -1
        files = [self.path / part.file for part in read]
        shared = sum(takewhile(bool, map(eq, *map(_row_groups, files))))
        with pq.ParquetFile(files[0]) as file:
            return int(file.read_row_group(shared - 1, ["row"])[0][-1].as_py()) if shared else -1

    def _versions(self, papers: str, last: int) -> str:
        """Each `id`, with a hash of what its records say, in their order, but for the rows 0 to `last`."""
        hashed = " UNION ALL ".join(
            f"SELECT id, row, hash({_CONTENT}) AS content FROM {papers} WHERE {rows}"
            for rows in ("row < 0", f"row > {last}")
        )
        ranked = (
            "SELECT id, hash(content, row_number() OVER (PARTITION BY id ORDER BY row)) AS own "
            f"FROM ({hashed})"
        )
        self.db.execute(f"CREATE OR REPLACE TEMP TABLE versions_{papers} AS {ranked}")
        return f"(SELECT id, sum(own) AS content FROM versions_{papers} GROUP BY id)"


def _groups(batches: Iterable[pa.RecordBatch]) -> Iterator[list[pa.RecordBatch]]:
    group, size = [], 0
    for batch in batches:
        group.append(batch)
        if (size := size + batch.nbytes) > _GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


def _row_groups(file: Path) -> Iterator[bytes]:
    """Each as it is stored."""
    about = pq.read_metadata(file)
    with file.open("rb") as stored:
        stored.seek(len(b"PAR1"))
        for group in map(about.row_group, range(about.num_row_groups)):
            yield stored.read(sum(group.column(n).total_compressed_size for n in range(group.num_columns)))


def _both(earlier: Source, later: Source) -> NetworkSchema | None:
    schemas = [own.schema for own in (earlier, later) if own.schema]
    return merged_schema(*schemas) if schemas else None


def _renaming(keys: dict[str, str]) -> Callable[[pa.RecordBatch], pa.RecordBatch]:
    old, new = pa.array(keys), pa.array(keys.values())

    def renamed(ids: pa.Array) -> pa.Array:
        return pc.coalesce(new.take(pc.index_in(ids, old)), ids)

    def change(rows: pa.RecordBatch) -> pa.RecordBatch:
        cited = rows["references"]
        changed = {
            "id": renamed(rows["id"]),
            "references": pa.ListArray.from_arrays(cited.offsets, renamed(cited.values)),
        }
        return pa.record_batch({name: changed.get(name, rows[name]) for name in rows.column_names})

    return change


def _named_by(name: str, known: Sequence[str]) -> list[str]:
    """By its path, by a folder that holds it, or by a file name that only one source has."""
    found = [path for path in known if Path(path).is_relative_to(name)]
    by_name = [path for path in known if Path(path).name == Path(name).name]
    if found or (len(by_name) == 1 and not Path(name).exists()):
        return found or by_name
    raise InputError(
        f"{name} is no source of this graph.{did_you_mean(name, known)} `hinflow history` lists them."
    )
