"""Applies corrections to venues, institutions and papers, whose mentions are merged as wholes."""

from __future__ import annotations

from collections.abc import MutableMapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.text.folding import fold, fold_column
from hinflow.base.text.names import parse_name
from hinflow.errors import legible
from hinflow.sources.aminer.normalise_text import bare_doi
from hinflow.sources.aminer.resolve_mentions import resolve
from hinflow.sources.derive.record_set import SCHEMAS
from hinflow.sources.resolution.corrections_file import (
    REPLACE,
    Correction,
    UnmatchedError,
)

if TYPE_CHECKING:
    from hinflow.sources.derive.record_draft import RecordDraft

_MENTIONS = {"Venue": "venue", "Institution": "unnest(institutions)"}


class Finder:
    """Finds the rows that have a text in some column: as it is, or else but for case and punctuation."""

    def __init__(self, *columns: pa.ChunkedArray) -> None:
        self._columns = [column.combine_chunks().cast(pa.string()) for column in columns]
        self._letters = [pc.replace_substring(fold_column(column), " ", "") for column in self._columns]

    def find(self, text: str) -> np.ndarray:
        # VOSviewer writes "hawking, s.w.".
        turned = " ".join(text.split(",")[::-1]) if text.count(",") == 1 else parse_name(text).text
        letters = [fold(own).replace(" ", "") for own in (text, turned)]
        for columns, wanted in ((self._columns, [text, bare_doi(text)]), (self._letters, letters)):
            among = pa.array([*filter(None, wanted)], pa.string())
            rows = [pc.indices_nonzero(pc.is_in(column, among)).to_numpy() for column in columns]
            if len(found := np.unique(np.concatenate(rows))):
                break
        return found.astype(np.int64)


def the_paper(papers: Finder, text: str) -> int:
    """The row of the paper with this id, DOI or title."""
    if len(found := papers.find(text)) != 1:
        fault = f"{len(found):,} papers are" if len(found) else "no Paper is"
        raise UnmatchedError(f"{fault} {legible(text, 60)!r}")
    return int(found[0])


class CorrectedVertices:
    """Changes `merged`, which has the kept id and the evidence for each id that is another."""

    def __init__(self, kind: str, mentioned: pa.Table, merged: MutableMapping[str, tuple[str, str]]) -> None:
        """The first column of `mentioned` has the ids, and the others what else they are known by."""
        self.kind, self.merged, self._ids, self._finder = kind, merged, mentioned[0], Finder(*mentioned)
        self.names: dict[str, str | None] = {}

    def apply(self, row: Correction) -> None:
        if row.action == REPLACE and not len(self._finder.find(row.name)):
            self.names[self._join(row, self._named(str(row.other)))] = row.name
        elif row.action in ("same", REPLACE):
            self._join(row, [*self._named(row.name), *self._named(str(row.other))])
        elif row.action == "different":
            one, other = self._named(row.name)[0], self._named(str(row.other))[0]
            if self._kept(one) == self._kept(other):
                self.merged.pop(other if other in self.merged else one, None)
        else:
            for key in self._named(row.name):
                self.names[self._kept(key)] = row.other if row.action == "call" else None

    def _named(self, text: str) -> list[str]:
        found = [*dict.fromkeys(self._ids.take(self._finder.find(text)).to_pylist())]
        if not found:
            raise UnmatchedError(f"no {self.kind} is {legible(text, 60)!r}")
        if self.kind == "Paper" and text not in found and len({*map(self._kept, found)}) > 1:
            raise UnmatchedError(f"{len(found):,} papers are {legible(text, 60)!r}: give an id")
        return [text] if text in found else found

    def _kept(self, key: str) -> str:
        return self.merged[key][0] if key in self.merged else key

    def _join(self, row: Correction, keys: list[str]) -> str:
        kept, *others = dict.fromkeys(map(self._kept, keys))
        self.merged.update({key: (kept, by) for key, (old, by) in self.merged.items() if old in others})
        self.merged.update(dict.fromkeys(others, (kept, row.evidence)))
        return kept


def correct_vertices(
    draft: RecordDraft, kind: str, mentioned: pa.Table, merged: MutableMapping[str, tuple[str, str]]
) -> None:
    corrected = CorrectedVertices(kind, mentioned, merged)
    draft.corrections.apply(kind, corrected.apply)
    given = [{"type": kind, "id": key, "name": name} for key, name in corrected.names.items()]
    draft.db.register("called", pa.Table.from_pylist(given, SCHEMAS["names"]))
    others = f"FROM {draft.rows('names')} ANTI JOIN called USING (type, id)"
    draft.put("names", f"FROM ({others} UNION ALL FROM called) ORDER BY ALL")


def correct_papers(draft: RecordDraft, merged: MutableMapping[str, tuple[str, str]]) -> None:
    papers = f"SELECT DISTINCT id, doi, title FROM {draft.rows('papers')} ORDER BY ALL"
    correct_vertices(draft, "Paper", draft.db.sql(papers).to_arrow_table(), merged)


def correct_organisations(draft: RecordDraft) -> None:
    db = draft.db
    for kind, column in _MENTIONS.items():
        if not draft.corrections.of(kind):
            continue
        every = f"SELECT {column} AS mention FROM {draft.rows('papers')}"
        mentions = db.sql(f"SELECT DISTINCT mention FROM ({every}) WHERE mention <> ''").to_arrow_table()[0]
        db.register("mentioned", resolve(mentions))
        known = f"SELECT id, name FROM {draft.rows('names')} WHERE type = '{kind}'"
        known += " UNION SELECT id, name FROM mentioned WHERE id IS NOT NULL"
        merged = {key: (kept, by) for key, kept, by in db.sql(f"FROM {draft.merged(kind)}").fetchall()}
        correct_vertices(draft, kind, db.sql(f"FROM ({known}) ORDER BY ALL").to_arrow_table(), merged)
        rows = [{"type": kind, "id": key, "kept": kept, "evidence": by} for key, (kept, by) in merged.items()]
        db.register("corrected_merges", pa.Table.from_pylist(rows, SCHEMAS["merges"]))
        others = f"FROM {draft.rows('merges')} WHERE type <> '{kind}'"
        draft.put("merges", f"FROM ({others} UNION ALL FROM corrected_merges) ORDER BY type, id")
