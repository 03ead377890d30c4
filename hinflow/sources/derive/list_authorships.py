"""Bylines. The graph's links say who wrote a paper, and the sources' records add how it named them."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from hinflow.base.runtime.sql import quoted
from hinflow.base.text.tex import from_tex
from hinflow.graph.network import LinkType, Network
from hinflow.graph.network.table_rows import table_view
from hinflow.sources.aminer.resolve_mentions import resolve
from hinflow.sources.derive.record_set import RECORDS, RecordSet

_TEX = re.compile(r"[\\{~]")


def paper_links(network: Network, kind: str) -> LinkType | None:
    """The first link type between papers and this type, whichever way it points."""
    links = (link for link in network.schema.link_types if {link.source, link.target} == {"Paper", kind})
    return next(links, None)


def is_tex(written: str, plain: str) -> bool:
    """Whether a name's reader took it for TeX, as that of BibTeX does. A group's braces count too."""
    return bool(_TEX.search(written) and not _TEX.search(plain))


def without_tex(rows: pa.RecordBatchReader) -> pa.RecordBatchReader:
    """With `M{\\"u}ller, Ila` as `Müller, Ila`, and without `plain` and `index`."""

    def decoded(batch: pa.RecordBatch) -> pa.RecordBatch:
        marked = pc.match_substring_regex(batch["name"], _TEX.pattern)
        pairs = zip(*(batch[name].filter(marked).to_pylist() for name in ("name", "plain")), strict=True)
        names = [from_tex(written) if is_tex(written, plain) else written for written, plain in pairs]
        column = pc.replace_with_mask(batch["name"], marked, pa.array(names, pa.string()))
        return batch.set_column(batch.schema.get_field_index("name"), "name", column).select(schema.names)

    schema = pa.schema(field for field in rows.schema if field.name not in ("plain", "index"))
    return pa.RecordBatchReader.from_batches(schema, map(decoded, rows))


def authorship_rows(
    db: DuckDBPyConnection, network: Network, link: LinkType, papers: Sequence[int] | None = None
) -> DuckDBPyRelation:
    """Of the papers with these indexes, or of all. Authors whose position is unknown follow the others.

    Its columns are `paper`, `position`, `name`, `author`, `orcid` and `affiliations`; the paper's `index`;
    and `plain`, the name as its reader understood it.
    """
    author, paper = ("source", "target") if link.source == "Author" else ("target", "source")
    authors = network.schema.vertex_type("Author")
    position = "link.position" if link.is_ordered else "NULL"
    db.register("wanted", pa.table({"index": pa.array(papers or (), pa.int64())}))
    db.execute(f"""
        CREATE OR REPLACE TEMP VIEW linked AS
        SELECT link.{paper} AS paper, link.{paper}_index AS index, link.{author} AS author,
            {position}::INTEGER AS position,
            coalesce(person.{quoted(authors.named_by or "id")}::VARCHAR, person.id) AS name
        FROM {table_view(db, network, link.table.name)} link
        JOIN {table_view(db, network, authors.table.name)} person ON person.id = link.{author}
        WHERE {"true" if papers is None else f"link.{paper}_index IN (FROM wanted)"}""")
    rows = "SELECT *, name AS plain, NULL::VARCHAR AS orcid, NULL::VARCHAR AS affiliations FROM linked"
    if network.manifest.records:
        _unpack(RecordSet.open(db, network.location / RECORDS))
        rows = """
            SELECT paper, index, author,
                if(again AND linked.position IS NOT NULL, place, linked.position) AS position,
                coalesce(written, plain, name) AS name, coalesce(plain, name) AS plain, orcid, affiliations
            FROM linked LEFT JOIN said USING (paper, author)"""
    return db.sql(
        "SELECT paper, position, name, author, orcid, affiliations, index, plain "
        f"FROM ({rows}) ORDER BY index, position NULLS LAST, name, author"
    )


def _unpack(records: RecordSet) -> None:
    """Make the view `said`: each author as the byline's record has them. Other records fill its gaps."""
    db = records.db
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE given AS
        SELECT id AS paper, if(is_byline, -1, turn) AS turn, file, authors, own_authors, written, orcids,
            affiliated, institutions
        FROM {records.resolved()} WHERE id IN (SELECT paper FROM linked)""")
    every = "SELECT unnest(list_concat(authors, own_authors, institutions)) AS mention FROM given"
    mentions = db.sql(f"SELECT DISTINCT mention FROM ({every}) WHERE mention <> ''").to_arrow_table()[0]
    merged = db.sql(f"FROM {records.merged('Author')}").to_arrow_table()
    db.register("meant", resolve(mentions, merged).append_column("mention", mentions))
    db.execute("""
        CREATE OR REPLACE TEMP VIEW named AS
        SELECT paper, turn, place, credited.id AS author, own.name AS plain, written, orcid, affiliations
        FROM (SELECT paper, turn, generate_subscripts(authors, 1)::INTEGER AS place, unnest(authors) AS key,
            unnest(own_authors) AS own_key, unnest(written) AS written, unnest(orcids) AS orcid FROM given)
        JOIN meant credited ON credited.mention = key LEFT JOIN meant own ON own.mention = own_key
        LEFT JOIN (
            SELECT paper, turn, place, string_agg(coalesce(name, id), '; ' ORDER BY number) AS affiliations
            FROM (SELECT paper, turn, unnest(affiliated) AS place, unnest(institutions) AS mention,
                generate_subscripts(institutions, 1) AS number
                -- A graph that stands in for its files has each affiliation on all of an author's papers.
                FROM given WHERE file <> '')
            JOIN meant USING (mention) GROUP BY ALL) USING (paper, turn, place);
        CREATE OR REPLACE TEMP VIEW said AS
        SELECT * REPLACE (
                coalesce(orcid, arg_min(orcid, turn) FILTER (turn > first) OVER person) AS orcid,
                coalesce(affiliations, arg_min(affiliations, turn) FILTER (turn > first) OVER person)
                    AS affiliations),
            place > min(place) FILTER (turn = first) OVER person AS again
        FROM (SELECT *, min(turn) OVER (PARTITION BY paper, author) AS first FROM named)
        WINDOW person AS (PARTITION BY paper, author)
        QUALIFY turn = first AND (turn = -1 OR NOT again)""")
