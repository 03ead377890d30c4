"""Makes a source of a graph whose records were not kept. It stands in for its files until they are read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

import pyarrow as pa
from msgspec.structs import replace

from hinflow.base.runtime.sql import literal, quoted
from hinflow.graph.network import LinkType, NetworkSchema, SourceInfo, VertexType
from hinflow.graph.network.declarations import (
    OPTIONAL_TYPES,
    TOPIC_TABLES,
    optional_attributes,
    tables_of_dumps,
)
from hinflow.sources.aminer.clean_records import ID_MARK, RECORD_SCHEMA
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.derive.record_set import SCHEMAS, Part, Source

_Type = TypeVar("_Type", VertexType, LinkType)
_NO_TEXT = ", ".join(f"NULL::VARCHAR AS {name}" for name in ("given", "text", "evidence"))
_SHARE_PAPERS = 100_000
"""DuckDB cannot spill the lists that it gathers, so papers are gathered in shares."""


def stand_in(
    draft: RecordDraft,
    schema: NetworkSchema,
    rows: Mapping[str, str],
    files: Sequence[SourceInfo],
    generated: bool,
) -> Source:
    """`rows` has a view of each table of the schema, and of `pending` if the waiting references are known."""
    key, of_dumps = f"graph {len(draft.sources) + 1}", tables_of_dumps(schema)
    kinds = [*(_own_part(kind, of_dumps) for kind in schema.vertex_types)]
    links = [*(_own_part(link, of_dumps) for link in schema.link_types)]
    parts: list[Part] = []
    for kind in list[VertexType | LinkType]([*kinds, *links]):
        spec, values = kind.table, [quoted(column.name) for column in kind.attributes]
        if spec.name not in of_dumps or values:
            given = (
                " OR ".join(f"{value} IS NOT NULL" for value in values) if spec.name in of_dumps else "true"
            )
            query = (
                f"SELECT {', '.join([*spec.key, *values])} FROM {rows[spec.name]} WHERE {given} ORDER BY ALL"
            )
            parts += draft.write_query(spec.name, query)
    links = [link for link in links if link.table.name in {part.table for part in parts}]
    ends = {end for link in links for end in (link.source, link.target)}
    kinds = [kind for kind in kinds if kind.name in ends or kind.table.name in {part.table for part in parts}]
    source = Source(
        key=key,
        files=tuple(files),
        parts=tuple(parts),
        schema=NetworkSchema(tuple(kinds), tuple(links)) if parts else None,
        generated=generated,
        awaited=tuple(file.path for file in files),
    )
    if not of_dumps:
        return source

    def has(table: str, column: str) -> bool:
        return any(spec.name == table and column in spec.arrow_schema.names for spec in schema.tables)

    aliases = [
        f"SELECT '{kind}' AS type, unnest(map_keys(ids)) AS id, kept, unnest(map_values(ids)) AS evidence "
        "FROM (SELECT id AS kept, try_cast(try_cast(merged_ids AS JSON) AS MAP(VARCHAR, VARCHAR)) AS ids "
        f"FROM {rows[f'vertices/{kind}']})"
        for kind in ("Paper", "Author")
        if has(f"vertices/{kind}", "merged_ids")
    ]
    parts += draft.write("papers", _papers(draft, key, rows, has))
    parts += draft.write_query("aliases", f"{' UNION ALL '.join(aliases)} ORDER BY ALL") if aliases else ()
    if "links/PO" in of_dumps:
        links_to_works = (
            f"SELECT source AS id, 'OutsideWork' AS type, target, {_NO_TEXT} FROM {rows['links/PO']}"
        )
        parts += draft.write_query("references", f"{links_to_works} ORDER BY ALL")
        parts += draft.write_query("works", f"FROM {rows['vertices/OutsideWork']} ORDER BY id")
    named = [name for name in optional_attributes() if has("vertices/Paper", name) or has("links/AP", name)]
    named += [key for key in ("institutions", "addresses") if of_dumps.issuperset(OPTIONAL_TYPES[key])]
    return replace(source, parts=tuple(parts), given=tuple(named))


def _own_part(kind: _Type, of_dumps: set[str]) -> _Type:
    """With only the attributes that no record of a paper holds."""
    if kind.table.name not in of_dumps:
        return kind
    held = {"name", "title", "year", "abstract", *optional_attributes()}
    is_topic = kind.table.name in TOPIC_TABLES
    return replace(kind, attributes=tuple(c for c in kind.attributes if c.name not in held and not is_topic))


def _papers(
    draft: RecordDraft, key: str, rows: Mapping[str, str], has: Callable[[str, str], bool]
) -> Iterator[pa.RecordBatch]:
    db, papers, first = draft.db, rows["vertices/Paper"], 0
    position = "position" if has("links/AP", "position") else "NULL::INTEGER"
    shares = len(db.sql(f"FROM {papers}")) // _SHARE_PAPERS + 1

    def mentions(kind: str) -> str:
        mention = f"if(id = name, name, id || {literal(ID_MARK)} || coalesce(name, ''))"
        return f"(SELECT id AS vertex, {mention} AS mention FROM {rows[f'vertices/{kind}']})"

    def places(link: str) -> str:
        if not (has(link, "source") and has("links/AI", "source")):
            return "(SELECT NULL::VARCHAR AS source, NULL::VARCHAR AS mention WHERE false)"
        return f"(SELECT source, mention FROM {rows[link]} JOIN {mentions('Institution')} ON vertex = target)"

    cited = " UNION ".join(
        f"SELECT source, target FROM {rows[name]}" for name in ("links/Cite", "pending") if name in rows
    )
    held = [
        name
        for name in RECORD_SCHEMA.names
        if has("vertices/Paper", name) and name in ("id", "title", "year", "abstract", *optional_attributes())
    ]
    for share in range(shares):
        within = f"hash({{}}) % {shares} = {share}".format
        # The graph does not show on which of an author's papers an affiliation stood, so it is put on all.
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE byline AS
            SELECT target AS id, source, mention, {position} IS NOT NULL AS is_known,
                row_number() OVER (PARTITION BY target ORDER BY {position}, source)::INTEGER AS place
            FROM {rows["links/AP"]} JOIN {mentions("Author")} ON vertex = source WHERE {within("target")}""")
        query = f"""
            SELECT {literal(key)} AS source, '' AS file, {first} + row_number() OVER (ORDER BY id) AS row, *
            FROM (SELECT {", ".join(held)} FROM {papers} WHERE {within("id")})
            LEFT JOIN (SELECT id, list(mention ORDER BY place) AS authors, bool_and(is_known) AS ordered
                FROM byline GROUP BY id) USING (id)
            LEFT JOIN (SELECT id, list(place ORDER BY place, mention) AS affiliated,
                    list(mention ORDER BY place, mention) AS institutions
                FROM (SELECT id, place, site.mention FROM byline JOIN {places("links/AI")} site USING (source)
                    UNION ALL SELECT source, NULL, mention FROM {places("links/PI")} WHERE {within("source")})
                GROUP BY id) USING (id)
            LEFT JOIN (SELECT source AS id, min(mention) AS venue FROM {rows["links/PV"]}
                JOIN {mentions("Venue")} ON vertex = target WHERE {within("source")} GROUP BY 1) USING (id)
            LEFT JOIN (SELECT source AS id, list(target ORDER BY target) AS "references" FROM ({cited})
                WHERE {within("source")} GROUP BY 1) USING (id)
            ORDER BY id"""
        for batch in db.sql(query).to_arrow_table().to_batches():
            first += len(batch)
            yield pa.record_batch(
                {
                    f.name: batch[f.name] if f.name in batch.column_names else pa.nulls(len(batch), f.type)
                    for f in SCHEMAS["papers"]
                }
            )
