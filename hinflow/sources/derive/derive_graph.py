"""Derives the graph that a set of records gives: all of it, or the part that a change touches."""

import shutil
import tempfile
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.io.location import Location, link_or_copy
from hinflow.base.runtime.sql import quoted
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network import LinkType, Manifest, Network, NetworkSchema, VertexType
from hinflow.graph.network.merge_schemas import merged_schema
from hinflow.graph.network.parquet import open_part, parts
from hinflow.graph.network.seal_snapshot import seal
from hinflow.graph.network.table_rows import table_rows
from hinflow.graph.network.writer import SnapshotWriter, sql_type
from hinflow.sources import drop_reasons
from hinflow.sources.aminer.merge_runs import merge
from hinflow.sources.aminer.part_writer import PartWriter
from hinflow.sources.aminer.resolve_mentions import Vocabulary, looked_up, resolve
from hinflow.sources.aminer.sorted_runs import RunWriter
from hinflow.sources.derive.match_records import BY_DOI, BY_TITLE
from hinflow.sources.derive.record_set import BARE_DOI, RecordSet, Source, joins_as_written

_AFFILIATED = "list_transform(affiliated, lambda position: authors[position])"
_ON_BYLINE = "list_transform(affiliated, lambda position: (resolves OR position IS NULL)::INTEGER)"
_AFFILIATIONS = (
    f"unnest({_AFFILIATED}) AS author, unnest(institutions) AS mention, unnest({_ON_BYLINE}) AS own"
)
_MENTIONS = {
    "Author": "SELECT id, unnest(authors) AS mention FROM {}",
    "Venue": "SELECT id, venue AS mention FROM {}",
    "Institution": f"FROM (SELECT id, {_AFFILIATIONS} FROM {{}}) WHERE author <> '' OR own = 1",
}
_NOT_OF_PAPERS = {"since", "model", "bylines", "decisions", "names", "merges"}
"""The tables that decide nothing about papers and citations, but in their rows of the type Paper."""
_BATCH_ROWS = 1 << 13


@dataclass(frozen=True)
class Scope:
    """What is derived. The default is everything."""

    papers: str | None = None
    """A table of the papers' ids."""
    others: dict[str, pa.Table] | None = None
    """By vertex type, the `uses` that all other papers make of each `mention` of these papers' vertices."""
    affiliations: pa.Table | None = None
    """Those that other papers give among these vertices."""
    tables: bool = True
    """Whether the sources that are tables are part of it."""
    works: str | None = None
    """A table of the outside works' ids."""
    staged: Network | None = None
    """A batch whose papers and citations are taken as they are. What it dropped is not counted again."""


def derive(
    records: RecordSet, out: Path, /, scope: Scope | None = None, beside: Sequence[str] = (), **facts: Any
) -> Manifest:
    """Write it to `out` as a snapshot, with the tables that lie `beside` it. `facts` are for its manifest."""
    scope, dropped = scope or Scope(), Counter(facts.pop("dropped", {}))
    papers, tables = records.paper_schema, records.table_schema if scope.tables else None
    schema = merged_schema(*filter(None, (papers, tables))) if tables else papers or NetworkSchema((), ())
    out.mkdir(parents=True, exist_ok=True)
    if papers:
        dropped += _write_papers(records, PartWriter(out, papers), scope)
        if records.has("works"):
            _write_works(records, SnapshotWriter(out, papers, records.db), scope)
    if tables:
        _write_tables(records, out, schema, papers)
    names = [*(spec.name for spec in schema.tables), *(("pending", "origins") if papers else ()), *beside]
    facts |= {"generated": any(source.generated for source in records.sources), "sources": records.files}
    return seal(out, schema, names, dropped=dict(sorted((+dropped).items())), **facts)


def have_same_papers(one: RecordSet, other: RecordSet) -> bool:
    """Whether their graphs differ at most in the authors, venues and institutions."""
    if not {part.table for part in one.parts ^ other.parts} <= _NOT_OF_PAPERS:
        return False
    said = (
        f"FROM (FROM {own.spellings()} UNION ALL BY NAME FROM {own.rows('names')}) WHERE type = 'Paper'"
        for own in (one, other)
    )
    return not len(one.db.sql(_differing(*said)))


def derive_change(
    before: RecordSet, after: RecordSet, again: Sequence[Source], outs: tuple[Path, Path]
) -> tuple[Network, Network]:
    """The two graphs, as far as they can differ, and with all that the sources `again` give."""
    changed = [
        own
        for own in (*before.sources, *after.sources)
        if not (own in before.sources and own in after.sources)
    ]
    has_tables = any(source.schema for source in (*changed, *again))
    if any(map(_has_tables_of_papers, (before, after))):
        scope = Scope()
    elif after.paper_schema or before.paper_schema:
        mentioned = cache(partial(_mentioned, after))
        touched = _touched(before, after, changed, again, mentioned)
        others = _others(before, after, touched, mentioned)
        scope = Scope(touched, *others, has_tables, _touched_works(before, after, touched))
    else:
        scope = Scope(tables=has_tables)
    for records, out in zip((before, after), outs, strict=True):
        derive(records, out, scope)
    return Network(outs[0]), Network(outs[1])


def new_ids(before: RecordSet, after: RecordSet, successors: dict[str, str]) -> str:
    """A query for the `type` of each vertex that may have had the id `old`, and now has `new`."""
    pairs = {"old": pa.array(successors, pa.string()), "new": pa.array(successors.values(), pa.string())}
    after.db.register("successors", pa.table(pairs))
    earlier, later = before.rows("merges"), after.rows("merges")
    after.db.register("moved", moved_authorships(before, after))
    return f"""
        SELECT DISTINCT own.type, coalesce(earlier.kept, old) AS old, coalesce(later.kept, new) AS new
        FROM (
            SELECT 'Paper' AS type, old, new FROM successors
            UNION ALL SELECT type, id, id FROM (FROM {earlier} UNION ALL FROM {later})
            UNION ALL SELECT type, old.target, new.target
            FROM {before.rows("references")} old JOIN {after.rows("references")} new USING (id, type, text)
            WHERE type = 'OutsideWork' AND old.target <> new.target
        ) own
        LEFT JOIN {earlier} earlier ON (earlier.type, earlier.id) = (own.type, old)
        LEFT JOIN {later} later ON (later.type, later.id) = (own.type, new)
        UNION SELECT 'Author', old, arg_min(new, (-papers, new)) FROM moved GROUP BY old"""


def moved_authorships(before: RecordSet, after: RecordSet) -> pa.Table:
    """How many `papers` the person with the id `old` gives up to the one with the id `new`."""
    db = after.db
    db.execute(f"CREATE OR REPLACE TEMP TABLE other_bylines AS {_other_bylines(before, after)}")
    for side, own in (("old", before), ("new", after)):
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE {side}_people AS
            SELECT id, unnest(credited) AS mention, unnest(authors) AS {side}
            FROM {own.resolved("other_bylines")}""")
    pairs = db.sql("""
        SELECT old, new, count(DISTINCT id) AS papers FROM old_people JOIN new_people USING (id, mention)
        WHERE old <> new AND (id, old) NOT IN (SELECT (id, new) FROM new_people WHERE new IS NOT NULL)
        GROUP BY ALL""").to_arrow_table()
    ids = {side: resolve(pairs[side])["id"] for side in ("old", "new")}
    moved = pa.table(ids | {"papers": pairs["papers"]}).filter(pc.field("old") != pc.field("new"))
    return moved.group_by(["old", "new"]).aggregate([("papers", "sum")]).rename_columns([*ids, "papers"])


def _other_bylines(before: RecordSet, after: RecordSet) -> str:
    """A query for the `id` of each paper whose authors resolution changes in another way."""
    old, new = (f"SELECT id, hash(source, authors) FROM {own.rows('bylines')}" for own in (before, after))
    return f"SELECT id FROM ({_differing(old, new)})"


def _differing(old: str, new: str) -> str:
    """A query for the rows that only one of two queries gives."""
    both = f"SELECT *, 0 AS side FROM ({old}) UNION ALL SELECT *, 1 FROM ({new})"
    return f"SELECT * EXCLUDE (side) FROM ({both}) GROUP BY ALL HAVING min(side) = max(side)"


def count_waiting(records: RecordSet) -> int:
    """The references to papers that no source gives."""
    outside = _outside(records, _citing(records))
    with joins_as_written(records.db):
        return len(records.db.sql(f"SELECT DISTINCT id, target FROM {outside} WHERE kept IS NULL"))


def merged_ids(records: RecordSet, vertex_type: str) -> str:
    """`id`, and its attribute `merged_ids`."""
    entries = "string_agg(to_json(own.id) || ':' || to_json(evidence), ',' ORDER BY own.id)"
    return (
        f"(SELECT kept AS id, '{{' || {entries} || '}}' AS merged_ids "
        f"FROM {records.spellings()} own WHERE type = '{vertex_type}' GROUP BY kept)"
    )


def vocabulary(records: RecordSet, vertex_type: str, others: pa.Table | None = None) -> Vocabulary:
    named = f"SELECT id, name FROM {records.rows('names')} WHERE type = '{vertex_type}'"
    queries = (f"FROM {records.merged(vertex_type)}", f"FROM {merged_ids(records, vertex_type)}", named)
    merged, described, names = (records.db.sql(query).to_arrow_table() for query in queries)
    return Vocabulary(merged, described, names, others)


def _write_papers(records: RecordSet, writer: PartWriter, scope: Scope) -> Counter[str]:
    db, rows = records.db, _citing(records, scope.papers)
    aliases = f"SELECT id, kept FROM {records.merged('Paper')}"
    if not scope.staged and any(part.table == "dois" for part in records.matches):
        dois = "list_filter(\"references\", lambda target: contains(target, '10.'))"
        outside = _outside(records, f'(SELECT id, {dois} AS "references" FROM {rows})')
        aliases += f" UNION ALL SELECT DISTINCT target, kept FROM {outside} WHERE kept IS NOT NULL"
    vocabularies = {kind: vocabulary(records, kind, (scope.others or {}).get(kind)) for kind in _MENTIONS}
    attributes = writer.schema.vertex_type("Paper").attributes
    own = [*(column.name for column in attributes), '"references"']
    if scope.staged:
        own = [*(f"NULL::{sql_type(c)} AS {c.name}" for c in attributes), '[]::VARCHAR[] AS "references"']
    columns = [
        *("id", *own, "file", "line", "turn", "(is_byline AND ordered)::INTEGER AS is_byline", "venue"),
        *("authors", f"{_AFFILIATED} AS affiliated", "institutions", f"{_ON_BYLINE} AS on_byline"),
    ]
    query = f"SELECT {', '.join(columns)} FROM {rows} LEFT JOIN {merged_ids(records, 'Paper')} USING (id)"
    # It has no name, so not even a killed task leaves it behind.
    with tempfile.TemporaryFile(dir=writer.out) as scratch, joins_as_written(db):
        with RunWriter(scratch, db.sql(aliases).to_arrow_table()) as runs:
            for batch in db.sql(query).to_arrow_reader(_BATCH_ROWS):
                runs.add(batch)
            sorted_runs = runs.finish(vocabularies, scope.affiliations)
        dropped = merge(sorted_runs, vocabularies, writer)
    if scope.staged:
        _take_papers(scope.staged, writer)
    return dropped if scope.papers or scope.staged else _with_merges(records, dropped)


def _take_papers(staged: Network, writer: PartWriter) -> None:
    """Once anything is merged, papers have a column `merged_ids` too, which the batch may lack."""
    papers = writer.schema.vertex_type("Paper")
    is_alike = staged.schema.vertex_type("Paper") == papers
    for table in (papers.table.name, "links/Cite", "pending", "origins"):
        shutil.rmtree(writer.out / table)
        if is_alike or table != papers.table.name:
            shutil.copytree((staged.location / table).path, writer.out / table, copy_function=link_or_copy)

    def widen(numbered: tuple[int, Location]) -> None:
        rows = open_part(numbered[1]).read(use_threads=False)
        rows = rows.append_column("merged_ids", pa.nulls(len(rows), pa.string()))
        writer.write(papers.table.name, numbered[0], rows.select(papers.table.arrow_schema.names).columns)

    if not is_alike:
        (writer.out / papers.table.name).mkdir()
        deque(in_threads(widen, enumerate(parts(staged.location / papers.table.name))), maxlen=0)


def _citing(records: RecordSet, among: str | None = None) -> str:
    """The resolved records, with the paper's id for each reference that was matched with one."""
    if not records.has("references"):
        return records.resolved(among)
    found = f"""
        SELECT id AS own_id, list(target) AS targets, list(given) FILTER (given IS NOT NULL) AS replaced
        FROM {records.rows("references")} WHERE type = 'Paper' GROUP BY id"""
    others = 'list_filter("references", lambda target: list_contains(replaced, target) IS NOT true)'
    return f"""(SELECT * EXCLUDE (targets, replaced) REPLACE (list_concat({others}, targets) AS "references")
        FROM {records.resolved(among)} LEFT JOIN ({found}) USING (own_id))"""


def _works(records: RecordSet) -> str:
    """The outside works. Those of a graph that stands in for its files also give way to their papers."""
    dois = f"SELECT doi FROM {records.rows('dois')}"
    return (
        f"(SELECT DISTINCT ON (id) * FROM {records.rows('works')} "
        f"WHERE doi IS NULL OR doi NOT IN ({dois}) ORDER BY id, name, year)"
    )


def _cited_works(records: RecordSet) -> str:
    """The `source` and `target` of each link to an outside work."""
    return f"""(SELECT DISTINCT coalesce(kept, id) AS source, target
        FROM {records.rows("references")} LEFT JOIN {records.merged("Paper")} USING (id)
        WHERE type = 'OutsideWork' AND target IN (SELECT id FROM {_works(records)}))"""


def _write_works(records: RecordSet, writer: SnapshotWriter, scope: Scope) -> None:
    writer.counts["vertices/Paper"] = 0  # They are in its folder already.
    within = f"WHERE id IN (FROM {scope.works})" if scope.works else ""
    writer.vertices("OutsideWork", records.db.sql(f"FROM {_works(records)} {within}"))
    papers = f"SELECT id FROM {writer.written('Paper')}"
    writer.links("PO", records.db.sql(f"FROM {_cited_works(records)} WHERE source IN ({papers})"))


def _with_merges(records: RecordSet, dropped: Counter[str]) -> Counter[str]:
    db = records.db
    counts = (
        "SELECT count(*) - count(DISTINCT paper), sum(len(authors) - list_count(authors)) "
        f"FROM {records.rows('shared')}"
    )
    repeated, left_out = db.sql(counts).fetchall()[0]
    reasons = {
        ("Paper", BY_DOI): drop_reasons.MERGED_BY_DOI,
        ("Paper", BY_TITLE): drop_reasons.MERGED_BY_TITLE,
    }
    for kind, by, count in db.sql(
        f"SELECT type, evidence, count(*) FROM {records.rows('merges')} GROUP BY ALL"
    ).fetchall():
        if kind in ("Paper", "Author"):
            dropped[reasons.get((kind, by), drop_reasons.MERGED_AUTHOR)] += count
    dropped.update({drop_reasons.REPEATED_RECORD: repeated, drop_reasons.REPEATED_LINK: left_out or 0})
    matched = f"FROM {records.rows('references')} WHERE given IS NULL AND text IS NOT NULL"
    dropped[drop_reasons.REFERENCE_WITHOUT_ID] -= len(db.sql(matched))
    dropped[drop_reasons.UNNAMED_AUTHOR] -= left_out or 0
    return dropped


def _write_tables(records: RecordSet, out: Path, schema: NetworkSchema, papers: NetworkSchema | None) -> None:
    """Each value is that of the source read last. What the papers give to the same table comes after all."""
    db, kinds = records.db, list[VertexType | LinkType]([*schema.vertex_types, *schema.link_types])
    with tempfile.TemporaryDirectory(prefix=".scratch-", dir=out) as scratch:
        writer = SnapshotWriter(Path(scratch), schema, db)
        for kind in kinds:
            table, key = kind.table.name, ", ".join(kind.table.key)
            typed = [f"NULL::{sql_type(c)} AS {quoted(c.name)}" for c in kind.table.columns]
            given = [
                f"SELECT {', '.join(typed)}, 0 AS _hinflow WHERE false",
                records.table_rows(table, records.sources),
            ]
            if papers and table in (spec.name for spec in papers.tables):
                table_rows(db, Location.of(out / table)).create_view("of_papers")
                given.append("SELECT *, 0 AS _hinflow FROM of_papers")
            values = (f"arg_max({quoted(c.name)}, _hinflow) AS {quoted(c.name)}" for c in kind.attributes)
            rows = (
                f"SELECT {', '.join([key, *values])} "
                f"FROM ({' UNION ALL BY NAME '.join(filter(None, given))}) GROUP BY {key}"
            )
            if isinstance(kind, VertexType):
                writer.vertices(kind.name, db.sql(rows))
            else:
                ends = (
                    f"{end} IN (SELECT id FROM {writer.written(getattr(kind, end))})"
                    for end in kind.table.key
                )
                writer.links(kind.name, db.sql(f"FROM ({rows}) WHERE {' AND '.join(ends)}"))
        for table in writer.counts:
            shutil.rmtree(out / table, ignore_errors=True)
            (out / table).parent.mkdir(exist_ok=True)
            Path(scratch, table).rename(out / table)


def _has_tables_of_papers(records: RecordSet) -> bool:
    """Whether a network.yaml has a type that papers have too. No part of such a graph stands by itself."""
    papers, tables = records.paper_schema, records.table_schema
    return bool(
        papers and tables and {spec.name for spec in papers.tables} & {spec.name for spec in tables.tables}
    )


def _mentioned(records: RecordSet, kind: str, rows: str | None = None) -> pa.Table:
    """The `uses` of each `mention` in these rows or in all, with its `own` id and that of its `vertex`."""
    db, mentions = records.db, _MENTIONS[kind].format(rows or records.resolved())
    query = f"SELECT mention, count(*) AS uses FROM ({mentions}) WHERE mention <> '' GROUP BY 1"
    uses = db.sql(query).to_arrow_table()
    own = resolve(uses["mention"])["id"]
    kept = looked_up(own, db.sql(f"FROM {records.merged(kind)}").to_arrow_table(), "kept")
    return uses.append_column("own", own).append_column("vertex", pc.coalesce(kept, own))


def _touched(
    before: RecordSet,
    after: RecordSet,
    changed: Sequence[Source],
    again: Sequence[Source],
    mentioned: Callable[[str], pa.Table],
) -> str:
    """A table of the papers whose records change, and of those that cite or mention what changes its id."""
    db, sides = after.db, (before, after)

    def differing(name: str, old: str, new: str) -> None:
        db.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {_differing(old, new)}")

    ids = [own.rows("papers", [source for source in own.sources if source in changed]) for own in sides]
    differing(
        "versions",
        *(
            f"SELECT source, id, load, {own.resolves()} FROM {own.dated(rows)}"
            for own, rows in zip(sides, ids, strict=True)
        ),
    )
    differing("members", *(f"SELECT * EXCLUDE (row) FROM {own.rows('shared')}" for own in sides))
    differing("merged", *(f"FROM {own.rows('merges')}" for own in sides))
    differing("spelled", *(f"FROM {own.spellings()}" for own in sides))
    differing("named", *(f"FROM {own.rows('names')}" for own in sides))
    differing("matched", *(f"SELECT id, target FROM {own.rows('references')}" for own in sides))
    differing("outside", *(f"FROM {_cited_works(own)}" for own in sides))
    differing("dois", *(f"FROM {own.rows('dois')}" for own in sides))
    differing(
        "names", *(f"SELECT id FROM {own.rows('papers')} SEMI JOIN versions USING (id)" for own in sides)
    )
    db.execute(f"""
        INSERT INTO names SELECT id FROM (FROM merged UNION ALL BY NAME FROM named) WHERE type = 'Paper';
        CREATE OR REPLACE TEMP TABLE touched AS SELECT id FROM versions UNION ALL SELECT paper FROM members
        UNION ALL SELECT kept FROM merged WHERE type = 'Paper' UNION ALL {_other_bylines(before, after)}
        UNION ALL SELECT id FROM named WHERE type = 'Paper'
        UNION ALL SELECT id FROM matched UNION ALL SELECT source FROM outside
        UNION ALL SELECT id FROM {after.rows("papers", again)};
        INSERT INTO touched
        SELECT kept FROM (FROM {before.merged("Paper")} UNION ALL FROM {after.merged("Paper")})
        WHERE id IN (FROM touched)
        """)
    if len(db.table("names")) or len(db.table("dois")):
        cited = f'(SELECT id, unnest("references") AS target FROM {after.resolved()})'
        by_doi = f" OR {BARE_DOI} IN (SELECT doi FROM dois)" if len(db.table("dois")) else ""
        db.execute(f"INSERT INTO touched SELECT id FROM {cited} WHERE target IN (FROM names){by_doi}")
    for kind in _MENTIONS:
        _touch_mentions(after, kind, mentioned)
    # A record is touched on both sides or on neither, whichever paper it belongs to there.
    db.execute(
        "CREATE OR REPLACE TEMP TABLE touched AS "
        "SELECT DISTINCT id FROM (FROM touched UNION ALL SELECT id FROM members)"
    )
    return "touched"


def _touch_mentions(after: RecordSet, kind: str, mentioned: Callable[[str], pa.Table]) -> None:
    """Touch every paper that mentions a vertex which is merged or left out, and one for a new description."""
    db, mentions = after.db, _MENTIONS[kind].format(after.resolved())
    moved, described = (
        db.sql(f"SELECT id FROM ({rows}) WHERE type = '{kind}'").to_arrow_table()[0].cast(pa.large_string())
        for rows in (
            "SELECT type, id FROM merged UNION SELECT type, id FROM named WHERE name IS NULL",
            "SELECT type, id FROM named UNION SELECT type, kept FROM spelled",
        )
    )
    if not (len(moved) or len(described)):
        return
    every, _, own, vertex = mentioned(kind).columns
    is_moved = pc.or_(pc.is_in(own, moved), pc.is_in(vertex, moved))
    found = pa.table({"mention": every, "vertex": vertex, "is_moved": is_moved})
    db.register("mentioned", found.filter(pc.or_(is_moved, pc.is_in(vertex, described))))
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE mentioning AS FROM ({mentions}) JOIN mentioned USING (mention);
        INSERT INTO touched SELECT id FROM mentioning WHERE is_moved;
        INSERT INTO touched SELECT min(id) FROM mentioning
        WHERE vertex NOT IN (SELECT vertex FROM mentioning SEMI JOIN touched USING (id)) GROUP BY vertex""")


def _touched_works(before: RecordSet, after: RecordSet, touched: str) -> str:
    """A table of the outside works that change, and of those that the touched papers cite."""
    cited = (
        f"SELECT target FROM {_cited_works(own)} WHERE source IN (FROM {touched})" for own in (before, after)
    )
    changed = f"SELECT id FROM (FROM {_works(before)} EXCEPT FROM {_works(after)})"
    after.db.execute(f"CREATE OR REPLACE TEMP TABLE touched_works AS {' UNION '.join([changed, *cited])}")
    return "touched_works"


def _others(
    before: RecordSet, after: RecordSet, touched: str, mentioned: Callable[[str], pa.Table]
) -> tuple[dict[str, pa.Table], pa.Table | None]:
    """An author, venue or institution stays while any paper names it, under the name that most do."""
    db, others = after.db, {}
    rest = f"(FROM {after.resolved()} WHERE id NOT IN (FROM {touched}))"

    sides = {"touched_before": before, "touched_after": after}
    for side, own in sides.items():
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE {side} AS
            SELECT id, authors, venue, affiliated, institutions, resolves
            FROM {own.resolved(touched)}""")
    for kind in _MENTIONS:
        earlier, later = (_mentioned(own, kind, side) for side, own in sides.items())
        if len(wanted := pa.concat_tables([earlier, later])["vertex"]):
            every = mentioned(kind)
            every = every.filter(pc.is_in(every["vertex"], wanted, skip_nulls=True))
            within = later["uses"].take(pc.index_in(every["mention"], later["mention"])).fill_null(0)
            uses = pa.table({"mention": every["mention"], "uses": pc.subtract(every["uses"], within)})
            others[kind] = uses.filter(pc.greater(uses["uses"], 0))
    if not {"Author", "Institution"} <= others.keys():
        return others, None
    for kind in ("Author", "Institution"):
        db.register(f"other_{kind}", others[kind].select(["mention"]))
    pairs = (
        f"SELECT DISTINCT author, mention AS institution FROM ({_MENTIONS['Institution'].format(rest)}) "
        "WHERE author IN (FROM other_Author) AND mention IN (FROM other_Institution)"
    )
    return others, db.sql(pairs).to_arrow_table()


def _outside(records: RecordSet, papers: str) -> str:
    """The `id` and `target` of references that name no record, with the paper (`kept`) that has their DOI."""
    known = f"SELECT id FROM {records.rows('papers')} UNION ALL SELECT id FROM {records.merged('Paper')}"
    cited = f'(SELECT id, unnest("references") AS target FROM {papers}) cited'
    unknown = f"(FROM {cited} ANTI JOIN ({known}) known ON known.id = target WHERE target <> '')"
    return f"(FROM {unknown} LEFT JOIN {records.rows('dois')} ON doi = {BARE_DOI})"
