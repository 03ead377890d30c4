"""Merges parsed records into the bibliographic network. DuckDB spills what does not fit in memory."""

from collections import Counter

from hinflow.network.declared import declared_tables
from hinflow.network.writer import SnapshotWriter, count
from hinflow.sources import reasons
from hinflow.sources.dumps import Parsed


def merge(parsed: Parsed, writer: SnapshotWriter) -> Counter[str]:
    """Write every table but `set_aside`, and count what merging dropped."""
    writer.db.read_parquet(str(parsed.records)).create_view("records")
    dropped = Counter({reasons.REPEATED_RECORD: _papers(writer)})
    _venues(writer)
    dropped[reasons.REPEATED_LINK] += _authors(writer)
    return dropped + _citations(writer)


def _papers(writer: SnapshotWriter) -> int:
    """Each field of a paper comes from the first of its records that has one."""
    db = writer.db
    db.execute("CREATE TABLE repeated AS SELECT id FROM records GROUP BY id HAVING count(*) > 1")
    db.execute(
        """
        CREATE VIEW papers AS
        SELECT id, title, year, abstract, venue, venue_name, file, line FROM records ANTI JOIN repeated USING (id)
        UNION ALL
        SELECT id, arg_min(title, ordinal), arg_min(year, ordinal), arg_min(abstract, ordinal),
            arg_min(venue, ordinal), arg_min(venue_name, ordinal), arg_min(file, ordinal), arg_min(line, ordinal)
        FROM records SEMI JOIN repeated USING (id) GROUP BY id
        """
    )
    writer.vertices("Paper", db.sql("SELECT id, title, year, abstract FROM papers"))
    writer.table(declared_tables()["origins"], db.sql("SELECT id, file, line FROM papers"))
    return count(writer.db, "records") - writer.counts["vertices/Paper"]


def _named(writer: SnapshotWriter, vertex_type: str, mentions: str) -> None:
    """A vertex bears the name that its mentions use most."""
    commonest = f"""
        SELECT id, name FROM (SELECT id, name, count(*) AS uses FROM ({mentions}) WHERE id IS NOT NULL GROUP BY ALL)
        QUALIFY row_number() OVER (PARTITION BY id ORDER BY name IS NULL, uses DESC, name) = 1
        """
    writer.vertices(vertex_type, writer.db.sql(commonest))


def _venues(writer: SnapshotWriter) -> None:
    _named(writer, "Venue", "SELECT venue AS id, venue_name AS name FROM papers")
    writer.links(
        "PV", writer.db.sql("SELECT id AS source, venue AS target FROM papers WHERE venue IS NOT NULL")
    )


def _authors(writer: SnapshotWriter) -> int:
    _named(writer, "Author", "SELECT unnest(authors) AS id, unnest(author_names) AS name FROM records")
    mentions = "(SELECT unnest(authors) AS source, id AS target FROM records) WHERE source IS NOT NULL"
    writer.links("AP", writer.db.sql(f"SELECT DISTINCT * FROM {mentions}"))
    return count(writer.db, mentions) - writer.counts["links/AP"]


def _citations(writer: SnapshotWriter) -> Counter[str]:
    db = writer.db
    db.execute(
        "CREATE VIEW mentions AS FROM (SELECT id AS source, unnest(cited) AS target FROM records) WHERE target <> ''"
    )
    db.execute("CREATE TABLE cited AS SELECT DISTINCT * FROM mentions")
    writer.links("Cite", db.sql("FROM cited SEMI JOIN records ON id = target WHERE source <> target"))
    writer.table(declared_tables()["pending"], db.sql("FROM cited ANTI JOIN records ON id = target"))
    return Counter(
        {
            reasons.REPEATED_LINK: count(writer.db, "mentions") - count(writer.db, "cited"),
            reasons.SELF_CITATION: count(writer.db, "cited WHERE source = target"),
            reasons.OUTSIDE_REFERENCE: writer.counts["pending"],
        }
    )
