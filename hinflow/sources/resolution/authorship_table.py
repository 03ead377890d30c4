"""Reads the bylines of a set of records into arrays.

A *place* is one name in one record. An *authorship* is one author of one paper, so a paper with two records
has two places for each. A *key* is the id that a name has as written: the source's own, or else the name.
"""

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.sparse.rows import best_of, places_in_runs
from hinflow.sources.aminer.clean_records import ID_MARK
from hinflow.sources.aminer.resolve_mentions import resolve
from hinflow.sources.aminer.string_table import NONE, StringTable
from hinflow.sources.derive.compare_names import same_authors
from hinflow.sources.derive.record_set import RecordSet, joins_as_written
from hinflow.sources.resolution.people import Bylines
from hinflow.sources.resolution.people.arrays import distinct, first_alike, stable_order, tally

_BATCH_ROWS, _BATCH_STRINGS = 1 << 17, 1 << 19


@dataclass(frozen=True)
class _Places:
    """With the records in the order of their papers, and each paper's byline first."""

    records: pa.Table
    paper: np.ndarray
    """For each record."""
    starts: np.ndarray
    """Where each record's places start, and the last ends."""
    record: np.ndarray
    """This and the next are for each place."""
    credited: np.ndarray
    """The code of its mention, before people are resolved."""
    other: np.ndarray
    """The code of its mention in a second column."""


class AuthorshipTable:
    """Its arrays have an entry for each authorship, in the order of the papers' ids and their bylines."""

    def __init__(self, records: RecordSet, before: RecordSet | None) -> None:
        self._records, self._ids, self._coded = records, StringTable(), StringTable()
        more = "source, row, doi, title, year, venue, keywords, written, orcids, affiliated, institutions"
        places = self.places = self._read(records, "own_authors", more)
        self.papers = places.records.select(["id", "doi", "title", "year", "venue", "keywords"])
        if len(self.papers) > self._ids.size:
            self.papers = self.papers.filter(np.diff(places.paper, prepend=-1) > 0)
        earlier = self._read(before, "authors", "") if before else None
        mentions = self._coded.finish()
        self._mentions = resolve(
            mentions, records.db.sql(f"FROM {records.merged('Author')}").to_arrow_table()
        )
        keys = self._mentions["id"].combine_chunks().dictionary_encode()
        self.keys: pa.Array = keys.dictionary
        # By the code of a mention, with one more entry for NONE.
        self._key = np.append(keys.indices.fill_null(NONE).to_numpy(), np.int32(NONE))
        self._has_id = np.append(pc.match_substring(mentions, ID_MARK).to_numpy(zero_copy_only=False), False)
        resolving = pa.array([own.key for own in records.sources if own.resolves], pa.string())
        self._is_fixed = ~pc.is_in(places.records["source"], resolving).to_numpy()[places.record]
        self.key_of_place = self._key[places.credited]
        self.of_place, self._speaker = self._align()
        """The authorship of each place, or NONE."""
        self.paper = places.paper[places.record[self._speaker]]
        mention = places.other[self._speaker]
        self.key = self._key[mention]
        self.is_believed = self._has_id[mention] | self._is_fixed[self._speaker]
        """Whether its key is an id, and not only a name."""
        self.names, self.name = self._distinct_names(mention)
        self.earlier, self.left = self._earlier(earlier)
        """The key that is the id of its person in the earlier set, or NONE. The names that have gone."""

    def __len__(self) -> int:
        return len(self.paper)

    def bylines(self, meanwhile: Executor) -> Bylines:
        """The records' database is in use until `meanwhile` has read the citations."""
        records, rows = self._records, self.places.records
        venues, _ = _vertices(records, "Venue", self.papers["venue"].combine_chunks())
        papers = self.papers.select(["title", "year", "keywords"]).append_column("venue", venues)
        positions = rows["affiliated"].combine_chunks()
        record = np.repeat(np.arange(len(rows)), pc.list_value_length(positions).fill_null(0).to_numpy())
        position = positions.flatten().fill_null(0).to_numpy()
        sites, names = _vertices(records, "Institution", rows["institutions"].combine_chunks().flatten())
        is_placed = (position > 0) & sites.is_valid().to_numpy(zero_copy_only=False)
        authorship = self.of_place[(self.places.starts[record] + position - 1)[is_placed]]
        affiliations = np.stack([authorship, sites.filter(is_placed).to_numpy()], dtype=np.int32)
        affiliations = affiliations[:, authorship != NONE]
        citations = meanwhile.submit(self._citations)
        return Bylines(papers, citations, self.names, self.paper, self.name, affiliations, names)

    def of_papers(self, query: str) -> np.ndarray:
        """Whether each is of a paper whose id the query gives."""
        ids = self._records.db.sql(query).to_arrow_table()[0]
        return pc.is_in(self.papers["id"], ids).to_numpy()[self.paper]

    def _read(self, records: RecordSet, other: str, more: str) -> _Places:
        columns = f"id, is_byline, turn, credited, nullif({other}, credited) AS other, {more}"
        with joins_as_written(records.db):
            rows = records.db.sql(f"SELECT {columns} FROM {records.resolved()}").to_arrow_table()
        order = [("id", "ascending"), ("is_byline", "descending"), ("turn", "ascending")]
        ordered = pc.sort_indices(rows, order)
        # A column at a time, so that the table is never held twice.
        for at, name in enumerate(rows.column_names):
            rows = rows.set_column(at, name, rows[name].take(ordered).combine_chunks())
        lengths = pc.list_value_length(rows["credited"]).fill_null(0).to_numpy()
        record = np.repeat(np.arange(len(rows), dtype=np.int32), lengths)
        credited = _codes(self._coded, rows["credited"].combine_chunks().flatten())
        others = credited.copy()
        others[rows["other"].is_valid().to_numpy()[record]] = _codes(
            self._coded, rows["other"].combine_chunks().flatten()
        )
        paper = _codes(self._ids, rows["id"].combine_chunks())
        return _Places(rows, paper, np.append(0, np.cumsum(lengths)), record, credited, others)

    def _identities(self, places: _Places, at: np.ndarray) -> np.ndarray:
        """For these places, a number that stands for the paper, the key, and which bearer of it this is."""
        keys, record = self._key[places.credited[at]], places.record[at]
        within = record.astype(np.int64) * len(self.keys) + keys
        order = stable_order(within)
        turn = np.empty_like(order)
        turn[order] = places_in_runs(within[order])
        return (turn * self._ids.size + places.paper[record]) * len(self.keys) + keys

    def _align(self) -> tuple[np.ndarray, np.ndarray]:
        """The authorship of each place, and the place that speaks for each authorship."""
        places = self.places
        named = np.flatnonzero(self.key_of_place != NONE)
        first = np.arange(len(places.record))
        shared = named[np.bincount(places.paper)[places.paper[places.record[named]]] > 1]
        first[shared] = shared[first_alike(self._identities(places, shared))]
        self._align_spellings(shared, first)
        is_first = (first == np.arange(len(first))) & (self.key_of_place != NONE)
        of_place = np.where(self.key_of_place != NONE, (np.cumsum(is_first) - 1)[first], NONE)
        speaker = np.flatnonzero(is_first)
        ranked = shared[
            best_of(of_place[shared], self._has_id[places.other[shared]], ~self._is_fixed[shared])
        ]
        speaker[of_place[ranked]] = ranked
        return of_place, speaker

    def _align_spellings(self, shared: np.ndarray, first: np.ndarray) -> None:
        """Two records of one paper may spell an author differently."""
        places = self.places
        paper = places.paper[places.record[shared]]
        is_later = np.diff(places.paper, prepend=-1)[places.record[shared]] == 0
        open_papers = paper[is_later & (first[shared] == shared)]
        is_plain = ~self._has_id[places.other] & ~self._is_fixed
        at = shared[np.isin(paper, np.intersect1d(open_papers, paper[is_plain[shared]]))]
        names = dict(zip(at.tolist(), self._mentions["name"].take(places.other[at]).to_pylist(), strict=True))
        for _, of_paper in groupby(names, lambda place: places.paper[places.record[place]]):
            known: dict[str, str | None] = {}
            for _, of_record in groupby(of_paper, lambda place: places.record[place]):
                own = {str(first[place]): names[place] for place in of_record}
                for place, other in same_authors(known, own).items():
                    if is_plain[int(place)] or is_plain[int(other)]:
                        first[int(place)] = int(other)
                        del own[place]
                known = own | known
        first[shared] = first[first[shared]]

    def _distinct_names(self, mention: np.ndarray) -> tuple[pa.Table, np.ndarray]:
        written, orcids = self._beside("written"), self._beside("orcids")
        is_fixed = self._is_fixed[self._speaker] & ~self._has_id[mention]
        combined = mention.astype(np.int64) * 2 + is_fixed
        for column in (own for own in (written, orcids) if own.null_count < len(own)):
            codes = column.dictionary_encode().indices.fill_null(NONE).to_numpy()
            combined = tally(combined)[1] * (len(codes) + 1) + codes + 1
        first, inverse, _ = tally(combined)
        own = self._mentions.take(mention[first])
        names = pa.table(
            {
                "name": own["name"].cast(pa.string()),
                "written": written.take(first),
                "id": pc.if_else(self._has_id[mention[first]], own["id"], None).cast(pa.string()),
                "orcid": orcids.take(first),
                "fixed": is_fixed[first],
            }
        )
        order = pc.sort_indices(names, [(column, "ascending") for column in names.column_names]).to_numpy()
        return names.take(order).combine_chunks(), np.argsort(order).astype(np.int32)[inverse]

    def _beside(self, column: str) -> pa.Array:
        """For each authorship, its value in a list that runs beside the authors."""
        lists = self.places.records[column].combine_chunks()
        if not len(lists.values):
            return pa.nulls(len(self), lists.values.type)
        record = self.places.record[self._speaker]
        position = self._speaker - self.places.starts[record]
        is_absent = position >= pc.list_value_length(lists).fill_null(0).to_numpy()[record]
        return lists.values.take(pa.array(lists.offsets.to_numpy()[record] + position, mask=is_absent))

    def _earlier(self, before: _Places | None) -> tuple[np.ndarray, pa.Array]:
        found = np.full(len(self), NONE, np.int32)
        if before is None or not len(then := np.flatnonzero(self._key[before.credited] != NONE)):
            return found, pa.array([], pa.string())
        now = np.flatnonzero(self.of_place != NONE)
        old, new = self._identities(before, then), self._identities(self.places, now)
        order = stable_order(old)
        nearest = order[np.searchsorted(old[order], new).clip(max=len(old) - 1)]
        stays, is_gone = old[nearest] == new, np.ones(len(old), bool)
        is_gone[nearest[stays]] = False
        found[self.of_place[now[stays]]] = self._key[before.other[then[nearest[stays]]]]
        gone = distinct(before.credited[then[is_gone]])
        return found, self._mentions["name"].take(gone).combine_chunks().drop_null().cast(pa.string())

    def _citations(self) -> np.ndarray:
        records = self._records
        aliases = f"SELECT id, kept FROM {records.merged('Paper')} UNION ALL FROM {records.rows('dois')}"
        others, kept = (
            _codes(self._ids, column.combine_chunks()) for column in records.db.sql(aliases).to_arrow_table()
        )
        meant = np.arange(self._ids.size + 1, dtype=np.int32)
        meant[others] = kept
        meant[self.places.paper] = self.places.paper
        pairs = [np.empty((2, 0), np.int32)]
        with joins_as_written(records.db):
            query = f"""
                SELECT id, "references" FROM {records.resolved()} WHERE len("references") > 0
                UNION ALL SELECT id, [target] FROM {records.rows("references")} WHERE type = 'Paper'"""
            for batch in records.db.sql(query).to_arrow_reader(_BATCH_ROWS):
                citing = np.repeat(_codes(self._ids, batch[0]), pc.list_value_length(batch[1]).to_numpy())
                ends = meant[
                    np.stack([citing, _codes(self._ids, batch[1].flatten())]).clip(max=len(meant) - 1)
                ]
                pairs.append(ends[:, (ends < len(self.papers)).all(axis=0) & (ends[0] != ends[1])])
        return np.concatenate(pairs, axis=1)


def _codes(table: StringTable, strings: pa.Array) -> np.ndarray:
    """A batch at a time, since the table makes room for all strings of a call to be new."""
    codes = np.empty(len(strings), np.int32)
    for at in range(0, len(strings), _BATCH_STRINGS):
        codes[at : at + _BATCH_STRINGS] = table.codes(strings[at : at + _BATCH_STRINGS])
    return codes


def _vertices(records: RecordSet, vertex_type: str, mentions: pa.Array) -> tuple[pa.Array, pa.Array]:
    """A code for each mention's vertex, in the order of their ids, and each code's name."""
    coded = mentions.dictionary_encode()
    found = resolve(coded.dictionary, records.db.sql(f"FROM {records.merged(vertex_type)}").to_arrow_table())
    ordered = found.filter(found["id"].is_valid()).group_by("id").aggregate([("name", "min")]).sort_by("id")
    codes = pc.index_in(found["id"], ordered["id"]).combine_chunks()
    return codes.take(coded.indices), pc.coalesce(*ordered.select(["name_min", "id"])).combine_chunks()
