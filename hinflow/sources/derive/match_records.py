"""Decides which records are one paper, which of them speaks for it, and which authors and venues are one."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from itertools import combinations
from typing import NamedTuple

import pyarrow as pa

from hinflow.sources.aminer.clean_records import ID_MARK, resolved
from hinflow.sources.derive.compare_names import Authors, authors_of, same_authors, spelled_out_alike
from hinflow.sources.derive.record_set import SCHEMAS, RecordSet

BY_DOI, BY_TITLE, BY_PAPER = "doi", "title", "shared paper"

_MOST_ALIKE = 20
# Scopus adds the title in a second language, as `; [Titel]`.
_TITLE_KEY = (
    r"nullif(trim(regexp_replace(strip_accents(lower(regexp_replace(title, '; \[.*\]$', ''))), "
    r"'[^\pL\pN]+', ' ', 'g')), '')"
)
_FRONT_MATTER = (
    r"^((a|the|guest|editors?|editor s|editorial|special issue|author|subject|chairs?|chair s) )*"
    r"(editorials?|preface|foreword|introduction|index|errat(um|a)|corrections?|corrigendum|book reviews?|"
    r"(table of )?contents|front ?matter|back ?matter|reply|comments?|discussion|announcements?|obituary|"
    r"in memoriam|notes?|message|welcome|news|column|corner|board|acknowledge?ments?|call for papers|"
    r"(letters?|message|notes?|welcome)? ?(to|from) the .{0,30}(editors?|chairs?|president|chief)|"
    r"(introduction|preface|foreword) to (the|this) special (issue|section))$"
)


class Merge(NamedTuple):
    kept: str
    by: str


class _Paper(NamedTuple):
    rank: int
    id: str
    position: int
    doi: str | None
    match_titles: bool


class _Mentions(NamedTuple):
    source: str
    row: int
    authors: list[str | None] | None
    venue: str | None


def match(records: RecordSet, correct: Callable[[dict[str, tuple[str, str]]], None] | None) -> dict[str, str]:
    """Queries for the tables `merges`, `dois` and `shared`. `correct` may change which papers are merged."""
    matching = _Matching(records)
    has_evidence = correct or any(
        "doi" in (source.given or ()) or source.match_titles or source.awaited is not None
        for source in records.sources
    )
    if has_evidence:
        matching.match_papers()
        if correct:
            merged: dict[str, tuple[str, str]] = dict(matching.found["Paper"])
            correct(merged)
            matching.found["Paper"] = {key: Merge(*merge) for key, merge in merged.items()}
        matching.match_authors_and_venues()
    dois = {"dois": "FROM named_by_doi ORDER BY doi"} if has_evidence else {}
    return dois | {"merges": matching.merges(), "shared": matching.shared()}


class _Matching:
    """One large join or sort a statement, since DuckDB cannot spill several at once."""

    def __init__(self, records: RecordSet) -> None:
        self.records, self.db, self.rows = records, records.db, records.rows("papers")
        self.found: dict[str, dict[str, Merge]] = {"Paper": {}, "Author": {}, "Venue": {}}
        self.credited: list[dict[str, object]] = []
        # Of one id's records the last to change comes first, and in one file the first. A record that a later
        # revision replaces has no turn.
        self.db.execute(f"""
            CREATE OR REPLACE TEMP TABLE repeated AS
            SELECT id FROM {self.rows} GROUP BY id HAVING count(*) > 1;
            CREATE OR REPLACE TEMP TABLE repeated AS
            SELECT source, row, id, load, stands_in, position, revision
            FROM {records.dated(f"(FROM {self.rows} SEMI JOIN repeated USING (id))")};
            CREATE OR REPLACE TEMP TABLE repeated AS
            SELECT source, row, if(
                revision IS NULL
                OR row_number() OVER (PARTITION BY id ORDER BY revision DESC, load DESC, row DESC) = 1,
                row_number() OVER (PARTITION BY id ORDER BY load DESC, stands_in DESC, position DESC, row),
                0) AS turn
            FROM repeated;
            CREATE OR REPLACE TEMP VIEW counted AS SELECT * REPLACE (coalesce(turn, 1) AS turn)
            FROM {self.rows} LEFT JOIN repeated USING (source, row) WHERE turn IS DISTINCT FROM 0
            """)

    def match_papers(self) -> None:
        """A paper keeps the id of the source that came first, or the one that it had in an earlier graph."""
        db, papers, aliases = self.db, self.found["Paper"], self._aliases("Paper")
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE candidate AS
            SELECT id, arg_min(doi, turn) AS doi, min((position, row)) AS place, min(position) AS position,
                bool_or(match_titles) AS match_titles
            FROM {self.records.dated("counted")} GROUP BY id;
            CREATE OR REPLACE TEMP TABLE candidate AS SELECT id, doi, position, match_titles,
                row_number() OVER (ORDER BY id IN (SELECT id FROM {aliases}), place) AS rank
            FROM candidate;
            CREATE OR REPLACE TEMP TABLE sharing AS
            FROM candidate WHERE doi IN (SELECT doi FROM candidate GROUP BY doi HAVING count(*) > 1);
            CREATE OR REPLACE TEMP TABLE named_by_doi AS
            SELECT doi, arg_min(id, rank) AS kept FROM candidate WHERE doi IS NOT NULL AND doi NOT IN (
                -- A source that gives one DOI to several titles means the book or the issue by it.
                SELECT doi FROM sharing JOIN {self._titles("SELECT id FROM sharing")} USING (id)
                GROUP BY doi, position HAVING count(DISTINCT words) > 1)
            GROUP BY doi
            """)
        by_doi = "SELECT id, kept FROM sharing JOIN named_by_doi USING (doi) WHERE id <> kept"
        papers |= {key: Merge(kept, BY_DOI) for key, kept in db.sql(by_doi).fetchall()}
        # A user's own key may since have gone to another paper, so its title must still agree.
        titles = self._titles(f"SELECT unnest([id, kept]) FROM {aliases}")
        again = f"""
            SELECT alias.id, kept, evidence FROM {aliases} alias JOIN {titles} there ON there.id = kept
            LEFT JOIN {titles} own ON own.id = alias.id WHERE own.id IS NULL OR own.words = there.words"""
        for key, kept, by in db.sql(again).fetchall():
            if self._kept(kept) != key:
                papers.setdefault(key, Merge(kept, by))
        if any(source.match_titles for source in self.records.sources):
            self._match_titles()
        for key, merge in papers.items():
            papers[key] = Merge(self._kept(key), merge.by)

    def match_authors_and_venues(self) -> None:
        papers = self.found["Paper"]
        mentions = self._mentions([*papers, *(merge.kept for merge in papers.values())])
        authors = {key: _authors(own) for key, own in mentions.items()}
        firm: dict[str, dict[str, set[str]]] = {"Author": defaultdict(set), "Venue": defaultdict(set)}
        resolving = {source.key for source in self.records.sources if source.resolves}
        for paper in sorted(papers.keys() & mentions.keys()):
            kept = papers[paper].kept
            own, theirs = authors[paper], authors[kept]
            same, is_fuller = same_authors(theirs, own), len(own) > len(theirs)
            self._credit(mentions[paper], same, is_fuller)
            for author, other in same.items():
                if other != author and spelled_out_alike(own[author], theirs[other]):
                    has_own_ids = author != own[author] and other != theirs[other]
                    # A name that is resolved may be several people, so one paper does not speak for all.
                    as_written = resolving.isdisjoint(
                        one.source for one in (*mentions[paper], *mentions[kept])
                    )
                    if _id_style(author) != _id_style(other) if has_own_ids else as_written:
                        firm["Author"][author].add(other)
            authors[kept] = {**theirs, **{key: own[key] for key in own if is_fuller and key not in same}}
            (venue, name), (other_venue, other_name) = _venue(mentions[paper]), _venue(mentions[kept])
            if (
                venue
                and other_venue not in (None, venue)
                and name
                and name.lower() == str(other_name).lower()
            ):
                firm["Venue"][venue].add(str(other_venue))
        earlier = self.db.sql(f"FROM {self._aliases('Author')}").fetchall()
        self.found["Author"] = {key: Merge(kept, by) for key, kept, by in earlier}
        for kind, links in firm.items():
            merged = self.found[kind]
            settled = {*merged, *(merge.kept for merge in merged.values())}
            claims = Counter((other, _id_style(key)) for key, others in links.items() for other in others)
            for key, (other, *rivals) in links.items():
                # Venues that differ only in case may be several, and people may not.
                is_only = not rivals and (kind == "Venue" or claims[other, _id_style(key)] == 1)
                if is_only and key not in settled and other not in links and other not in merged:
                    merged[key] = Merge(other, BY_PAPER)

    def merges(self) -> str:
        rows = [
            {"type": kind, "id": key, "kept": kept, "evidence": by}
            for kind, found in self.found.items()
            for key, (kept, by) in found.items()
        ]
        self.db.register("found_merges", pa.Table.from_pylist(rows, SCHEMAS["merges"]))
        return "FROM found_merges ORDER BY type, id"

    def shared(self) -> str:
        """The records of each paper that has several. Those of its own id come first."""
        columns = pa.schema([SCHEMAS["shared"].field(name) for name in ("source", "row", "authors")])
        self.db.register("credited", pa.Table.from_pylist(self.credited, columns))
        merged = "(SELECT id, kept FROM found_merges WHERE type = 'Paper')"
        several = f"""(FROM {self.rows} LEFT JOIN repeated USING (source, row)
            WHERE turn IS NOT NULL OR id IN (SELECT unnest([id, kept]) FROM {merged}))"""
        self.db.execute(f"""
            CREATE OR REPLACE TEMP TABLE member AS
            SELECT source, row, id, coalesce(kept, id) AS paper, coalesce(turn, 1) AS turn, position, ordered,
                coalesce(len(authors), 0) AS listed, coalesce(venue <> '', false) AS has_venue
            FROM {self.records.dated(several)} LEFT JOIN {merged} USING (id);
            CREATE OR REPLACE TEMP TABLE member AS
            SELECT * REPLACE (min(position) OVER (PARTITION BY id) AS position) FROM member;
            CREATE OR REPLACE TEMP TABLE member AS SELECT * REPLACE (if(turn = 0, NULL, row_number()
                OVER (PARTITION BY paper ORDER BY turn = 0, id <> paper, position, id, turn)) AS turn)
            FROM member
            """)
        first = "row_number() OVER (PARTITION BY paper ORDER BY turn IS NULL, {}, turn) = 1"
        return f"""
            SELECT source, row, id, paper, turn, authors,
                {first.format("(ordered AND listed > 0) DESC, listed DESC")} AS is_byline,
                {first.format("has_venue DESC")} AS gives_venue
            FROM member LEFT JOIN credited USING (source, row) ORDER BY source, row"""

    def _match_titles(self) -> None:
        # The titles that qualify are found first, since DuckDB cannot spill a list for each title.
        self.db.execute(f"""
            CREATE OR REPLACE TEMP TABLE keyed AS FROM {self._titles("SELECT id FROM candidate")};
            CREATE OR REPLACE TEMP TABLE keyed AS SELECT candidate.*, year, replace(words, ' ', '') AS key,
                year IS NOT NULL AND NOT regexp_matches(words, '{_FRONT_MATTER}') AS may_match
            FROM keyed JOIN candidate USING (id) WHERE words IS NOT NULL;
            -- A title that one source gives to three papers is that of a regular column.
            CREATE OR REPLACE TEMP TABLE regular AS
            SELECT key FROM keyed GROUP BY key, position HAVING count(*) > 2;
            CREATE OR REPLACE TEMP TABLE alike AS SELECT key, year FROM keyed WHERE may_match
            GROUP BY key, year HAVING min(position) < max(position) AND count(*) <= {_MOST_ALIKE};
            CREATE OR REPLACE TEMP TABLE keyed AS FROM keyed SEMI JOIN alike USING (key, year)
            WHERE may_match AND key NOT IN (FROM regular)
            """)
        merges = self.found["Paper"]
        alike = f"SELECT list(({', '.join(_Paper._fields)}) ORDER BY rank) FROM keyed GROUP BY key, year"
        groups = [
            [_Paper(*own) for own in group if own[1] not in merges]
            for (group,) in self.db.sql(alike).fetchall()
        ]
        mentions = self._mentions([paper.id for group in groups for paper in group])
        sources_with: dict[str | None, set[str]] = defaultdict(set)
        for venue, source in self.db.sql(
            "SELECT DISTINCT venue, source FROM counted WHERE venue <> ''"
        ).fetchall():
            sources_with[resolved(venue)[0]].add(source)
        for group in groups:
            linked = {paper: {paper} for paper in group}
            for one, other in combinations(group, 2):
                # A conference paper and its journal version: sources spell a venue differently, but one that
                # has both spellings means two venues.
                here, there = (_venue(mentions[paper.id])[0] for paper in (one, other))
                if here != there and sources_with[here] & sources_with[there]:
                    continue
                first, second = _authors(mentions[one.id]), _authors(mentions[other.id])
                if 2 * len(same_authors(first, second)) > min(len(first), len(second)):
                    both = linked[one] | linked[other]
                    linked |= dict.fromkeys(both, both)
            for paper, same in linked.items():
                # With two candidates in one source, or two DOIs, nothing shows which is which.
                is_clear = (
                    len({p.position for p in same}) == len(same) and len({p.doi for p in same} - {None}) < 2
                )
                if is_clear and paper != min(same) and (paper.match_titles or min(same).match_titles):
                    merges[paper.id] = Merge(min(same).id, BY_TITLE)

    def _credit(self, records: list[_Mentions], same: dict[str, str], is_fuller: bool) -> None:
        """A name that fits none on the kept paper is another spelling, unless this record lists more."""

        def credited(mention: str | None) -> str | None:
            if (key := resolved(mention or "")[0]) not in same:
                return mention if is_fuller else None
            return mention if same[key] == key else f"{same[key]}{ID_MARK}"

        self.credited += [
            {"source": own.source, "row": own.row, "authors": [*map(credited, own.authors)]}
            for own in records
            if own.authors
        ]

    def _kept(self, key: str) -> str:
        while key in self.found["Paper"]:
            key = self.found["Paper"][key].kept
        return key

    def _aliases(self, vertex_type: str) -> str:
        rows = f"FROM {self.records.rows('aliases')} WHERE type = '{vertex_type}' AND id <> kept"
        return f"(SELECT DISTINCT ON (id) id, kept, evidence {rows} ORDER BY id, kept)"

    def _titles(self, ids: str) -> str:
        values = "arg_min(title, turn) AS title, arg_min(year, turn) AS year"
        first = f"SELECT id, {values} FROM counted WHERE id IN ({ids}) GROUP BY id"
        return f"(SELECT id, year, {_TITLE_KEY} AS words FROM ({first}))"

    def _mentions(self, ids: list[str]) -> dict[str, list[_Mentions]]:
        self.db.register("wanted", pa.table({"id": pa.array(ids, pa.string())}))
        query = (
            f"SELECT id, {', '.join(_Mentions._fields)} FROM counted WHERE id IN (FROM wanted) ORDER BY turn"
        )
        found: dict[str, list[_Mentions]] = defaultdict(list)
        for key, *values in self.db.sql(query).fetchall():
            found[key].append(_Mentions(*values))
        return found


def _authors(records: Iterable[_Mentions]) -> Authors:
    return authors_of(mention for record in records for mention in record.authors or ())


def _venue(records: Iterable[_Mentions]) -> tuple[str | None, str | None]:
    return resolved(next((record.venue for record in records if record.venue), ""))


def _id_style(key: str) -> str:
    """Two ids of one style are one source's, which has already told those people apart."""
    return "name" if " " in key else re.sub(r"[0-9a-f]{24}|\d+", "0", key)
