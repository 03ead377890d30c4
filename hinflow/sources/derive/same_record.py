"""Whether a record is one that came before, where its id cannot tell.

An id that is made from a record changes with every correction. A user's own key, such as `smith2019` or a
row's number, may have gone to another paper.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby, product
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from hinflow.base.runtime.notes import note
from hinflow.base.text.folding import fold
from hinflow.sources.derive.compare_names import authors_of, same_authors
from hinflow.sources.records import DERIVED, title_mark

_BASE = r"regexp_replace(id, '~[0-9a-f]{8}$', '')"
_NUMBER = re.compile(r"\d+|\b[ivx]+\b")
_NEARLY = 0.75
_MOST_ALIKE = 50
_FEW_WORDS = 3


class _Record(NamedTuple):
    source: str
    id: str
    title: str | None
    doi: str | None
    authors: list[str | None] | None
    year: int | None
    venue: str | None
    volume: str | None
    issue: str | None
    pages: str | None


_COLUMNS = ", ".join(_Record._fields)


def successors(db: DuckDBPyConnection, leaving: str, left: str, new: str, any_id: bool) -> dict[str, str]:
    """For a record with no id of its own that no longer comes, the new one that takes its place.

    That is the one with its DOI or, if it is `leaving` in this load and has not `left` before, a nearly
    equal one. With `any_id`, a DOI decides for records with ids too.
    """
    wanted = f"starts_with(id, '{DERIVED}')" + (" OR doi IS NOT NULL" if any_id else "")

    def fetched(rows: str) -> list[_Record]:
        query = f"SELECT DISTINCT ON (id) {_COLUMNS} FROM {rows} WHERE {wanted} ORDER BY id, row"
        return [_Record(*row) for row in db.sql(query).fetchall()]

    going, gone = fetched(leaving), fetched(left)
    if not (going or gone):
        return {}
    blocks: dict[object, tuple[list[_Record], list[_Record]]] = defaultdict(lambda: ([], []))
    for side, records, by_content in ((0, going, True), (0, gone, False), (1, fetched(new), True)):
        for record in records:
            for key in _blocks(record, by_content and record.id.startswith(DERIVED)):
                blocks[key][side].append(record)
    distances = {
        (one.id, other.id): distance
        for earlier, later in blocks.values()
        if len(earlier) + len(later) <= _MOST_ALIKE
        for one, other in product(earlier, later)
        if (distance := _distance(one, other, len(earlier) == len(later) == 1)) is not None
    }
    found: dict[str, str] = {}
    taken: set[str] = set()
    for _, nearest in groupby(sorted(distances, key=distances.__getitem__), distances.__getitem__):
        pairs = [(old, later) for old, later in nearest if old not in found and later not in taken]
        claims = Counter(key for pair in pairs for key in pair)
        found |= {old: later for old, later in pairs if claims[old] == claims[later] == 1}
        taken.update(later for _, later in pairs)
    return found


def parted_keys(
    db: DuckDBPyConnection, known: str, given: str, order: Sequence[str], keyed: Collection[str]
) -> dict[str, dict[str, str]]:
    """By source, the id for each record of `given` whose key another paper has, or had when it first came.

    `order` is that of the given sources. Only those that are `keyed` have keys of a user's own.
    """
    both = " UNION ALL ".join(
        f"SELECT {_BASE} AS base, {is_given} AS is_given, row, {_COLUMNS} FROM {rows}"
        for rows, is_given in ((known, False), (given, True))
    )
    disputed = (
        f"SELECT base FROM ({both}) WHERE base IN (SELECT {_BASE} FROM {given}) "
        "GROUP BY base HAVING min(hash(id, lower(title))) < max(hash(id, lower(title)))"
    )
    rows = db.sql(f"FROM ({both}) WHERE base IN ({disputed}) ORDER BY row").fetchall()
    position = {source: at for at, source in enumerate(order)}
    holders: dict[str, list[_Record]] = defaultdict(list)
    ids: dict[str, dict[str, str]] = defaultdict(dict)
    claimed: set[tuple[str, str]] = set()
    for base, is_given, _, *values in sorted(rows, key=lambda row: position[row[3]] if row[1] else -1):
        record = _Record(*values)
        if is_given and record.source in keyed:
            if record.id not in ids[record.source]:
                free = [own for own in holders[base] if (record.source, own.id) not in claimed]
                ids[record.source][record.id] = key = _key(base, record, free, holders[base])
                claimed.add((record.source, key))
            record = record._replace(id=ids[record.source][record.id])
        holders[base].append(record)
    parted = {source: {old: new for old, new in own.items() if old != new} for source, own in ids.items()}
    if changed := [(source, *pair) for source, own in parted.items() for pair in own.items()]:
        source, key, changed_to = changed[0]
        note(
            f"{source}: another paper has the key {key!r}, so this is {changed_to!r}. "
            f"Keys changed in all: {len(changed):,}."
        )
    return {source: own for source, own in parted.items() if own}


def nearly_equal(one: str, other: str) -> bool:
    """Of folded titles. Part I is not part II, however long the rest is."""
    if _NUMBER.findall(one) != _NUMBER.findall(other):
        return False
    matcher = SequenceMatcher(None, one[:300], other[:300], autojunk=False)
    return matcher.quick_ratio() >= _NEARLY and matcher.ratio() >= _NEARLY


def _key(base: str, record: _Record, free: Sequence[_Record], holders: Sequence[_Record]) -> str:
    title = fold(record.title or "")

    def is_same(other: _Record) -> bool:
        if not (title and other.title):
            return other.id == record.id
        if record.doi and other.doi:
            return record.doi == other.doi
        # One author's two papers of a year often get one key, but not in one file.
        is_edited = other.source == record.source and bool(record.authors) and record.authors == other.authors
        return is_edited or nearly_equal(title, fold(other.title))

    same = [own for own in free if fold(own.title or "") == title] or [*filter(is_same, free)]
    if same:
        return min(same, key=lambda own: (own.source != record.source, own.id != record.id)).id
    return f"{base}~{title_mark(record.title)}" if any(own.id == record.id for own in holders) else record.id


def _blocks(record: _Record, by_content: bool) -> Iterator[object]:
    """Two records are compared only if they have one of these in common."""
    if record.doi:
        yield "doi", record.doi
    if by_content and record.title:
        yield "title", fold(record.title)
        yield ("author", record.authors[0]) if record.authors else ("place", record.venue, record.year)
        yield "authors", tuple(record.authors or ()), record.year


def _distance(one: _Record, other: _Record, is_only_pair: bool) -> int | None:
    """How many things differ, or None if they are two records."""
    titles = fold(one.title or ""), fold(other.title or "")
    if one.doi and one.doi == other.doi and (is_only_pair or nearly_equal(*titles)):
        return -1
    if (one.doi and other.doi) or not nearly_equal(*titles):
        return None
    places = [(getattr(one, name), getattr(other, name)) for name in ("volume", "issue", "pages")]
    moved = any(old and new and old != new for old, new in places)
    differences = moved + sum(
        getattr(one, name) != getattr(other, name) for name in ("authors", "year", "venue")
    )
    if moved and len(titles[0].split()) < _FEW_WORDS:
        # Each issue has its editorial.
        return None
    if same_authors(authors_of(one.authors), authors_of(other.authors)):
        return differences + (titles[0] != titles[1]) if differences <= 2 else None
    return differences + (titles[0] != titles[1]) if differences + (titles[0] != titles[1]) <= 1 else None
