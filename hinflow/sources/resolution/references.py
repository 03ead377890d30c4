"""Leads references to their papers, and makes a vertex of each outside work that two papers cite.

Each distinct text is parsed once. Texts meet papers, and one another, only where they share a key.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from hinflow.base.text.folding import fold
from hinflow.sources.aminer.clean_records import resolved
from hinflow.sources.derive.record_set import BARE_DOI
from hinflow.sources.fields.references import written_reference
from hinflow.sources.resolution.parse_reference import Cited, cited, parse_reference, shown

if TYPE_CHECKING:
    from hinflow.sources.derive.record_draft import RecordDraft

BY_PLACE, BY_TITLE = "author, year, volume and page", "title, author and year"
BY_VENUE, BY_ALIKE = "author, year and venue", "another reference"

_BATCH_ROWS = 1 << 13
_MOST_ALIKE = 50
_LONG_TITLE = 30
_TEXT = pa.string()
_FACTS = dict.fromkeys(Cited._fields, _TEXT) | {"year": pa.int32()}
_WRITTEN = pa.schema({"number": pa.int64(), "name": _TEXT, "dois": pa.list_(_TEXT)} | _FACTS)
_CITABLE = pa.schema(
    {"id": _TEXT, "doi": _TEXT, "words": pa.list_(_TEXT), "starts": pa.list_(_TEXT)} | _FACTS
)

# In these `c` is a reference and `p` a paper.
_BLOCKS = ("volume || ' ' || page", "left(title, 10)", "year || ' ' || left(venue, 1)")
_INITIALS = "array_to_string([word[1] FOR word IN string_split({}.venue, ' ')], '')".format
_EITHER_STARTS = "(starts_with({0}, {1}) OR starts_with({1}, {0}))".format
_FIRST_WORD = "split_part({}.venue, ' ', 1)".format
_NUMBERS = r"regexp_extract_all({}.title, '\d+|\b[ivx]+\b')".format
_COMPARISONS = {
    "is_near": "coalesce(abs(c.year - p.year) <= 1, true)",
    "same_year": "c.year = p.year",
    "same_volume": "c.volume = p.volume",
    "same_page": "c.page = p.page",
    "same_doi": "list_contains(nullif(c.dois, []), p.doi)",
    "same_family": "left(c.family, 4) IN p.starts",
    "same_author": "contains(p.family, left(c.family, 8)) "
    "AND coalesce(c.initial IN [word[1] FOR word IN p.words], true)",
    "same_venue": f"{_EITHER_STARTS(_INITIALS('c'), _INITIALS('p'))} "
    f"AND {_EITHER_STARTS(_FIRST_WORD('c'), _FIRST_WORD('p'))}",
    "has_title": "c.title IS NOT NULL AND p.title IS NOT NULL",
    # Magazines number the pages of each issue from 1.
    "is_other": "length(c.page) < 3 AND jaro_winkler_similarity(c.title, p.title) < 0.7",
    "is_equal": "replace(c.title, ' ', '') = replace(p.title, ' ', '')",
    # A reference may leave out the subtitle, or misspell a word. Part I is not part II.
    "is_like": f"""{_NUMBERS("c")} = {_NUMBERS("p")} AND least(length(c.title), length(p.title)) >= 25 AND (
        {_EITHER_STARTS("c.title || ' '", "p.title || ' '")}
        OR levenshtein(left(c.title, 250), left(p.title, 250)) <= length(c.title) // 15)""",
}
_RULES = {
    BY_PLACE: "same_volume AND same_page AND is_near AND is_other IS NOT true "
    "AND (same_venue OR is_equal OR is_like OR (same_year AND same_author))",
    # With other pages in another volume it is another version, such as a conference's.
    BY_TITLE: "(is_equal OR is_like) AND is_near AND same_doi IS NOT false "
    "AND (same_page OR (same_family IS NOT false AND coalesce(same_volume, same_page, true)))",
    BY_VENUE: "NOT has_title AND same_author AND same_year AND same_venue AND same_doi IS NOT false "
    "AND same_volume IS NOT false AND same_page IS NOT false",
}
_KEYS = {
    # Each with the values in which the references that share it must not differ.
    "unnest(dois)": (),
    "given": (),
    "coalesce(left(family, 6), venue) || ' ' || year || ' ' || volume || ' ' || page": (
        "if(length(page) < 3, left(regexp_replace(title, '^(the|an?) ', ''), 3), NULL)",
    ),
    f"if(length(title) >= {_LONG_TITLE} OR family IS NOT NULL AND year IS NOT NULL, "
    "concat(left(family, 6), ' ', year, ' ') || replace(title, ' ', ''), NULL)": (),
    "if(title IS NULL, concat(initial, volume, ' ', page) || family || year || left(venue, 16), NULL)": (
        "dois[1]",
    ),
    "if(title IS NULL, concat(initial, volume) || family || year || left(venue, 16), NULL)": (
        "dois[1]",
        "page",
    ),
}


def resolve_references(draft: RecordDraft) -> None:
    """Put the tables `references` and `works`."""
    db, sources = draft.db, [source for source in draft.sources if source.resolves]
    texts = f"SELECT 1 FROM {draft.rows('papers', sources)} WHERE len(reference_texts) > 0 LIMIT 1"
    has_texts = bool(db.sql(texts).fetchall())
    if not (has_texts or any("doi" in (source.given or ()) for source in sources)):
        return
    # `references` starts with the id or DOI of each text.
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE citing AS
        SELECT id, own_id, text, target AS given, {BARE_DOI} AS doi FROM (
            SELECT id, own_id, unnest(reference_texts) AS text, unnest(CASE
                WHEN coalesce(len(reference_texts), 0) = 0
                    THEN list_filter("references", lambda target: contains(target, '10.'))
                WHEN len("references") >= len(reference_texts) THEN "references"[:len(reference_texts)]
                END) AS target
            FROM {draft.resolved()} WHERE resolves)
        WHERE text IS NOT NULL OR doi IS NOT NULL""")
    if not len(db.table("citing")):
        return
    db.execute(f"""
        CREATE OR REPLACE TEMP VIEW by_id AS
        SELECT id AS given, coalesce(kept, id) AS paper FROM (SELECT DISTINCT id FROM {draft.rows("papers")})
        FULL JOIN {draft.merged("Paper")} USING (id);
        CREATE OR REPLACE TEMP TABLE texts AS
        SELECT text, given, doi, count(*) AS uses FROM citing WHERE text IS NOT NULL GROUP BY ALL;
        CREATE OR REPLACE TEMP TABLE texts AS
        SELECT row_number() OVER (ORDER BY text, given) - 1 AS number, * FROM texts""")
    _store(db, "written", _WRITTEN, "SELECT number, text, doi FROM texts", _written)
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE written AS
        SELECT written.*, given, uses FROM written JOIN texts USING (number);
        CREATE OR REPLACE TEMP TABLE led AS
        SELECT number, paper, NULL::VARCHAR AS evidence FROM written JOIN by_id USING (given);
        INSERT INTO led SELECT number, min(kept), 'doi'
        FROM (SELECT number, unnest(dois) AS doi FROM written ANTI JOIN led USING (number))
        JOIN {draft.rows("dois")} USING (doi) GROUP BY number""")
    if has_texts:
        _match_papers(draft)
    _group_texts(draft)
    _put_tables(draft)


def _match_papers(draft: RecordDraft) -> None:
    """Add to `led` the paper that fits a text best, unless one with another title fits as well."""
    db = draft.db
    values = (f"arg_min({name}, turn)" for name in ("doi", "year", "title", "venue", "volume", "pages"))
    first = "arg_min(credited[1], if(is_byline, -1, turn))"
    papers = f"SELECT id, {first}, {', '.join(values)} FROM {draft.resolved()} GROUP BY id"
    _store(db, "citable", _CITABLE, papers, _citable)
    db.execute("""
        CREATE OR REPLACE TEMP TABLE sought AS FROM written ANTI JOIN led USING (number);
        CREATE OR REPLACE TEMP TABLE fitting (number BIGINT, id VARCHAR)""")
    blocks = [(f"unnest(starts) || ' ' || {key}", f"left(family, 4) || ' ' || {key}") for key in _BLOCKS]
    blocks.append(("title", f"if(length(title) >= {_LONG_TITLE}, title, NULL)"))
    for of_paper, of_text in blocks:
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE blocked AS
            FROM (SELECT id, {of_paper} AS key FROM citable) WHERE key IN (SELECT {of_text} FROM sought);
            INSERT INTO fitting SELECT number, id FROM sought JOIN blocked ON key = {of_text}
            WHERE key IN (SELECT key FROM blocked GROUP BY key HAVING count(*) <= {_MOST_ALIKE})""")
    compared = ", ".join(f"{test} AS {name}" for name, test in _COMPARISONS.items())
    rule = " ".join(f"WHEN {test} THEN {at}" for at, test in enumerate(_RULES.values(), 1))
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE fitting AS
        SELECT number, id, title, CASE {rule} END AS rule,
            (rule, [own IS NOT true FOR own IN [is_equal, same_year, same_volume, same_page]]) AS rank
        FROM (SELECT number, p.id, p.title, {compared}
            FROM (SELECT DISTINCT * FROM fitting) JOIN sought c USING (number) JOIN citable p USING (id))
        WHERE rule IS NOT NULL;
        INSERT INTO led SELECT number, min(id), {[*_RULES]}[min(rule)]
        FROM (FROM fitting QUALIFY rank() OVER (PARTITION BY number ORDER BY rank) = 1)
        GROUP BY number HAVING count(*) = 1 OR count(DISTINCT title) = 1""")


def _group_texts(draft: RecordDraft) -> None:
    """Make `grouped`: each text with the `paper` or else the outside `work` that it means."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    db = draft.db
    db.execute("CREATE OR REPLACE TEMP TABLE same_key (number BIGINT, first BIGINT)")
    for key, agreeing in _KEYS.items():
        agree = "".join(f" AND count(DISTINCT {value}) < 2" for value in agreeing)
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE text_key AS
            SELECT number, dois, page, title, {key} AS key FROM written;
            INSERT INTO same_key SELECT number, first FROM text_key
            JOIN (SELECT key, min(number) AS first FROM text_key GROUP BY key HAVING true{agree})
            USING (key)""")
    ends, size = db.table("same_key").fetchnumpy(), len(db.table("written"))
    links = coo_array((np.ones(len(ends["first"]), bool), (ends["number"], ends["first"])), (size, size))
    text_labels = connected_components(links, directed=False)[1] if size else np.empty(0, np.int32)
    db.register("text_labels", pa.table({"number": np.arange(size), "label": text_labels}))
    earlier = f"SELECT id FROM {(draft.base or draft).rows('works')}"
    # A text with no key says too little to be any one work. A work keeps its id until it gets a better kind.
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE grouped AS
        SELECT number, label, name, year, dois, given, uses, paper, evidence, title IS NULL AS is_bare,
            coalesce(dois[1], given, 'ref-' || left(sha256(name), 16)) AS own_work,
            (len(dois) = 0, given IS NULL, own_work NOT IN ({earlier}), -uses, number) AS preference
        FROM written JOIN text_labels USING (number) LEFT JOIN led USING (number)
        WHERE paper IS NOT NULL OR number IN (SELECT number FROM same_key);
        CREATE OR REPLACE TEMP TABLE cluster AS SELECT label,
            min(paper) FILTER (evidence IS DISTINCT FROM '{BY_VENUE}') AS one,
            min(paper) = max(paper) AS is_clear,
            arg_min(own_work, preference) FILTER (paper IS NULL) AS work
        FROM grouped GROUP BY label;
        CREATE OR REPLACE TEMP TABLE grouped AS SELECT grouped.* REPLACE (
            coalesce(paper, if(is_clear, one, NULL)) AS paper,
            if(paper IS NULL, '{BY_ALIKE}', evidence) AS evidence),
            if(coalesce(paper, one) IS NULL, work, NULL) AS work
        FROM grouped JOIN cluster USING (label)""")


def _put_tables(draft: RecordDraft) -> None:
    draft.db.execute(f"""
        CREATE OR REPLACE TEMP TABLE pointing AS
        SELECT id, own_id, citing.text, citing.given, paper, evidence, work FROM citing
        JOIN texts ON texts.text = citing.text AND texts.given IS NOT DISTINCT FROM citing.given
        JOIN grouped USING (number);
        CREATE OR REPLACE TEMP TABLE bare AS SELECT id, own_id, given, doi FROM citing
        ANTI JOIN by_id USING (given)
        WHERE text IS NULL AND doi NOT IN (SELECT doi FROM {draft.rows("dois")});
        INSERT INTO pointing SELECT id, own_id, NULL, given, paper, '{BY_ALIKE}',
            if(paper IS NULL, coalesce(work, doi), NULL)
        FROM bare LEFT JOIN (
            SELECT doi, min(paper) AS paper, min(work) AS work
            FROM (SELECT unnest(dois) AS doi, paper, work FROM grouped) GROUP BY doi) USING (doi);
        CREATE OR REPLACE TEMP TABLE twice AS
        SELECT work FROM pointing WHERE work IS NOT NULL GROUP BY work HAVING min(id) < max(id)""")
    draft.put(
        "references",
        """SELECT own_id AS id, if(work IS NULL, 'Paper', 'OutsideWork') AS type,
            coalesce(paper, work) AS target, given, text, if(work IS NULL, evidence, NULL) AS evidence
        FROM pointing WHERE work IN (FROM twice)
            OR (paper IS NOT NULL AND evidence IS NOT NULL
                AND (evidence <> 'doi' OR given NOT LIKE '%10.%/%'))
        ORDER BY ALL""",
    )
    best = "arg_min({0}, (is_bare, -uses, number)) AS {0}".format
    draft.put(
        "works",
        f"""SELECT work AS id, coalesce(name, work) AS name, year, if(work LIKE '10.%/%', work, NULL) AS doi
        FROM twice LEFT JOIN (SELECT work, {best("name")}, {best("year")} FROM grouped GROUP BY work)
        USING (work) ORDER BY work""",
    )


def _store(
    db: DuckDBPyConnection, table: str, schema: pa.Schema, query: str, row: Callable[..., tuple[Any, ...]]
) -> None:
    """Make a table of `row` of each of the query's rows, a batch at a time."""

    def batches() -> Iterator[pa.Table]:
        yield schema.empty_table()
        for start in range(0, len(db.table("given_rows")), _BATCH_ROWS):
            rows = db.sql(f"FROM given_rows WHERE rowid >= {start} AND rowid < {start + _BATCH_ROWS}")
            yield pa.table(
                [*map(list, zip(*(row(*own) for own in rows.fetchall()), strict=True))], schema=schema
            )

    db.execute(f"CREATE OR REPLACE TEMP TABLE given_rows AS {query}")
    for at, batch in enumerate(batches()):
        db.register("made_rows", batch)
        db.execute(
            f"{f'INSERT INTO {table}' if at else f'CREATE OR REPLACE TEMP TABLE {table} AS'} FROM made_rows"
        )


def _written(number: int, text: str, doi: str | None) -> tuple[Any, ...]:
    dois = [doi] if doi else []
    if "10." in text and (not doi or "[" in text):
        found = written_reference(text.replace("|", " "))
        dois = [*dict.fromkeys(filter(None, (doi, found.doi, *found.other_dois)))]
    return number, shown(text) or None, dois, *parse_reference(text)


def _citable(
    key: str,
    author: str | None,
    doi: str | None,
    year: int | None,
    title: str | None,
    venue: str | None,
    *place: str,
) -> tuple[Any, ...]:
    """`family` is the whole name, since nothing shows where that starts. So each word may be its start."""
    name = resolved(author or "")[1]
    words = fold(name or "").split()
    starts = {start[:4] for at, word in enumerate(words) for start in (word, "".join(words[at : at + 4]))}
    return key, doi, words, [*starts], *cited(name, None, year, title, resolved(venue or "")[1], *place)
