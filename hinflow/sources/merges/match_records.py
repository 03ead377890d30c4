"""Decides which papers and authors of a batch are others, of the batch or of the graph."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from hinflow.sources.merges.compare_names import Authors, same_authors, spelled_out_alike
from hinflow.sources.records import DERIVED

BY_DOI, BY_TITLE, BY_PAPER = "doi", "title", "shared paper"
IN_GRAPH = -1
"""The `file` of a paper that the graph has already."""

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
    file: int
    doi: str | None
    venue: str | None


@dataclass
class Matches:
    papers: dict[str, Merge] = field(default_factory=dict)
    authors: dict[str, Merge] = field(default_factory=dict)
    """Those that are another author everywhere."""
    on_paper: dict[tuple[str, str], str | None] = field(default_factory=dict)
    """For a merged paper and one of its authors: who that is on the kept paper, or None to leave it out."""


def match(db: DuckDBPyConnection, match_titles: bool) -> Matches:
    """`db` has the views that `merge_batch` makes. This adds the tables `candidate` and `named_by_doi`."""
    # One large join or sort a statement, since DuckDB cannot spill several at once.
    db.execute(f"""
        CREATE TEMP TABLE candidate AS
        SELECT id, title, year, doi, file, line FROM batch_Paper JOIN place USING (id);
        CREATE OR REPLACE TEMP TABLE candidate AS
        SELECT id, coalesce(p.title, k.title) AS title, coalesce(p.year, k.year) AS year,
            coalesce(p.doi, k.doi) AS doi, if(k.id IS NULL, file, {IN_GRAPH}) AS file, line
        FROM candidate p FULL JOIN graph_Paper k USING (id);
        CREATE OR REPLACE TEMP TABLE candidate AS SELECT *, row_number()
            OVER (ORDER BY file > {IN_GRAPH}, starts_with(id, '{DERIVED}'), file, line, id) AS rank
        FROM candidate;
        CREATE TEMP TABLE named_by_doi AS
        WITH shared AS
            (FROM candidate WHERE doi IN (SELECT doi FROM candidate GROUP BY doi HAVING count(*) > 1))
        SELECT doi, arg_min(id, rank) AS kept FROM candidate WHERE doi IS NOT NULL AND doi NOT IN
            -- A source that gives one DOI to several titles means the book or the issue by it.
            (SELECT doi FROM shared GROUP BY doi, file HAVING count(DISTINCT {_TITLE_KEY}) > 1)
        GROUP BY doi
        """)
    found = Matches()
    by_doi = (
        f"SELECT id, kept FROM candidate JOIN named_by_doi USING (doi) WHERE id <> kept AND file > {IN_GRAPH}"
    )
    found.papers = {key: Merge(kept, BY_DOI) for key, kept in db.sql(by_doi).fetchall()}
    # A user's own key may since have gone to another paper, so its title must still agree.
    again = f"""
        WITH keyed AS (SELECT id, file, {_TITLE_KEY} AS key FROM candidate
            WHERE id IN (SELECT id FROM earlier_Paper UNION SELECT kept FROM earlier_Paper))
        SELECT e.id, kept, evidence FROM earlier_Paper e JOIN keyed a USING (id) JOIN keyed b ON b.id = kept
        WHERE a.key = b.key AND a.file > {IN_GRAPH}"""
    for key, kept, by in db.sql(again).fetchall():
        found.papers.setdefault(key, Merge(kept, by))
    if match_titles:
        _match_titles(db, found.papers)
    for key, (kept, by) in found.papers.items():
        while kept in found.papers:
            kept = found.papers[kept].kept
        found.papers[key] = Merge(kept, by)
    _match_authors(db, found)
    return found


def _match_titles(db: DuckDBPyConnection, merges: dict[str, Merge]) -> None:
    # The titles that qualify are found first, since DuckDB cannot spill a list for each title.
    db.execute(f"""
        CREATE TEMP TABLE keyed AS SELECT rank, id, file, doi, year, replace(words, ' ', '') AS key,
            year IS NOT NULL AND NOT regexp_matches(words, '{_FRONT_MATTER}') AS may_match
        FROM (SELECT *, {_TITLE_KEY} AS words FROM candidate) WHERE words IS NOT NULL;
        -- A title that one source gives to three papers is that of a regular column.
        CREATE TEMP TABLE regular AS SELECT key FROM keyed GROUP BY key, file HAVING count(*) > 2;
        CREATE TEMP TABLE shared AS SELECT key, year FROM keyed WHERE may_match
        GROUP BY key, year HAVING min(file) < max(file) AND count(*) <= {_MOST_ALIKE};
        CREATE OR REPLACE TEMP TABLE keyed AS FROM keyed SEMI JOIN shared USING (key, year)
        WHERE may_match AND key NOT IN (FROM regular)
        """)
    alike = db.sql("""
        SELECT list((rank, id, file, doi, venue) ORDER BY rank) FROM keyed LEFT JOIN (
            SELECT source AS id, min(target) AS venue FROM (FROM batch_PV UNION ALL FROM graph_PV)
            WHERE source IN (SELECT id FROM keyed) GROUP BY 1
        ) USING (id) GROUP BY key, year
        """).fetchall()
    groups = [[_Paper(*paper) for paper in group if paper[1] not in merges] for (group,) in alike]
    authors = _authors_of(db, [paper.id for group in groups for paper in group])
    in_files = "SELECT target, list(DISTINCT file) FROM batch_PV JOIN place ON id = source GROUP BY target"
    files_with = defaultdict(set, {venue: set(files) for venue, files in db.sql(in_files).fetchall()})
    for group in groups:
        linked = {paper: {paper} for paper in group}
        for one, other in combinations(group, 2):
            # A conference paper and its journal version: sources spell a venue differently, but one that
            # has both spellings means two venues.
            if one.venue != other.venue and files_with[one.venue] & files_with[other.venue]:
                continue
            first, second = authors[one.id], authors[other.id]
            if 2 * len(same_authors(first, second)) > min(len(first), len(second)):
                both = linked[one] | linked[other]
                linked |= dict.fromkeys(both, both)
        for paper, same in linked.items():
            # With two candidates in one source, or two DOIs, nothing shows which is which.
            is_clear = (
                len({own.file for own in same}) == len(same) and len({p.doi for p in same} - {None}) < 2
            )
            if is_clear and paper != min(same):
                merges[paper.id] = Merge(min(same).id, BY_TITLE)


def _match_authors(db: DuckDBPyConnection, found: Matches) -> None:
    authors = _authors_of(db, [*found.papers, *(merge.kept for merge in found.papers.values())])
    firm: dict[str, set[str]] = defaultdict(set)
    for paper, (kept, _) in sorted(found.papers.items()):
        own, theirs = authors[paper], authors[kept]
        same, is_fuller = same_authors(theirs, own), len(own) > len(theirs)
        for author, name in own.items():
            # A name that fits none is another spelling, unless this record lists more people.
            found.on_paper[paper, author] = other = same.get(author, author if is_fuller else None)
            if other and other != author and spelled_out_alike(name, theirs[other]):
                has_own_ids = author != name and other != theirs[other]
                if not has_own_ids or _id_style(author) != _id_style(other):
                    firm[author].add(other)
        authors[kept] = {**theirs, **{key: own[key] for key in own if is_fuller and key not in same}}
    claims = Counter((other, _id_style(author)) for author, others in firm.items() for other in others)
    in_graph = db.execute("SELECT id FROM graph_Author WHERE id IN (SELECT unnest(?::VARCHAR[]))", [[*firm]])
    settled = {key for (key,) in in_graph.fetchall()}
    for author, (other, *rivals) in firm.items():
        if (
            not rivals
            and claims[other, _id_style(author)] == 1
            and author not in settled
            and other not in firm
        ):
            found.authors[author] = Merge(other, BY_PAPER)
    again = "FROM earlier_Author SEMI JOIN batch_Author USING (id) ANTI JOIN graph_Author USING (id)"
    found.authors |= {key: Merge(kept, by) for key, kept, by in db.sql(again).fetchall()}


def _id_style(key: str) -> str:
    """Two ids of one style are one source's, which has already told those people apart."""
    return "name" if " " in key else re.sub(r"[0-9a-f]{24}|\d+", "0", key)


def _authors_of(db: DuckDBPyConnection, papers: list[str]) -> dict[str, Authors]:
    db.execute("CREATE OR REPLACE TEMP TABLE wanted AS SELECT DISTINCT unnest(?::VARCHAR[]) AS id", [papers])
    db.execute("""
        CREATE OR REPLACE TEMP TABLE wrote AS
        SELECT target, source, 'batch' AS side FROM batch_AP WHERE target IN (FROM wanted);
        DELETE FROM wanted WHERE id IN (SELECT target FROM wrote);
        INSERT INTO wrote SELECT target, source, 'graph' FROM graph_AP WHERE target IN (FROM wanted)
        """)
    found: dict[str, dict[str, str | None]] = defaultdict(dict)
    for side in ("batch", "graph"):
        named = f"SELECT target, source, name FROM wrote JOIN {side}_Author ON source = id"
        for paper, author, name in db.sql(f"{named} WHERE side = '{side}' ORDER BY source").fetchall():
            found[paper][author] = name
    return defaultdict(dict, found)
