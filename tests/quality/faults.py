"""Faults to plant in a stage's output.

`PLANT[gate]` takes the stage's folder (for `loaded`, the Neo4j server) and makes a change that the gate
must find. Checksums and row counts are made to agree afterwards, so only the check in question can find it.
"""

import hashlib
import json
from pathlib import Path

import duckdb
import pyarrow.parquet as pq


def rewrite(table, query):
    """Replace a table by the query's result. It reads the old rows as `t`; `n` numbers them from 1."""
    parts = sorted(Path(str(table)).glob("*.parquet"))
    old = pq.read_table(parts, partitioning=None)
    with duckdb.connect() as db:
        db.register("old", old)
        db.execute("CREATE TABLE t AS SELECT *, row_number() OVER () AS n FROM old")
        new = db.sql(query).to_arrow_table().select(old.column_names).cast(old.schema)
    for part in parts:
        part.unlink()
    pq.write_table(new, parts[0])


def edit_json(file, change):
    file = Path(str(file))
    content = json.loads(file.read_text())
    change(content)
    file.write_text(json.dumps(content))


def rewrite_sealed(snapshot, table, query):
    """As `rewrite`, with the manifest's counts and checksums brought up to date."""
    snapshot = Path(str(snapshot))
    rewrite(snapshot / table, query)

    def seal(manifest):
        files = [file for name in manifest["counts"] for file in (snapshot / name).glob("*.parquet")]
        manifest["checksums"] = {
            file.relative_to(snapshot).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest()
            for file in files
        }
        manifest["counts"][table] = len(pq.read_table(snapshot / table))

    edit_json(snapshot / "manifest.json", seal)


def summary_of(out):
    return json.loads((Path(str(out)) / "summary.json").read_text())


def dangling_link(snapshot):
    rewrite_sealed(snapshot, "links/AP", "SELECT * REPLACE (if(n = 1, 'nobody', source) AS source) FROM t")


def lost_paper(server):
    from hinflow.graph.store.database.connection import connected

    with connected(server) as graph:
        graph.write("MATCH (p:Paper) WITH p LIMIT 1 DETACH DELETE p")


def collapsed_topics(out):
    """Every paper is about one topic."""
    rewrite_sealed(
        f"{out}/tagged",
        "links/PT",
        "SELECT source, (SELECT min(target) FROM t) AS target, source_index, "
        "(SELECT min(target_index) FROM t) AS target_index, 0.9 AS weight FROM t GROUP BY ALL ORDER BY 3",
    )


def cut_program(out):
    file = Path(f"{out}/{summary_of(out)['paths'][0]['name']}.dl")
    file.write_text(file.read_text().rstrip()[:-4])


def miscounted_instances(out):
    def add_one(summary):
        summary["paths"][0]["instances"] += 1

    edit_json(f"{out}/summary.json", add_one)


def shrunk_scores(out):
    """Range, order and symmetry all still hold."""
    name = summary_of(out)["analyses"][0]["name"]
    rewrite(f"{out}/{name}", "SELECT * REPLACE (score * 0.99 AS score) FROM t")


def own_collaborator(out):
    """The best suggestion of the first author becomes that author."""
    rewrite(f"{out}/collaborators", "SELECT * REPLACE (if(n = 1, source, target) AS target) FROM t")


def moved_paper(out):
    rewrite(f"{out}/map_places", "SELECT * REPLACE (if(n = 1, 'c99', cluster) AS cluster) FROM t")


def impossible_support(out):
    rewrite(f"{out}/rules", "SELECT * REPLACE (if(n = 1, body_size + 1, support) AS support) FROM t")


def answer_table(out):
    summary = summary_of(out)
    (answer,) = summary["paths"] + summary["programs"] + summary["influence"]
    return f"{out}/{answer['table']}"


def repeated_answer_row(out):
    rewrite(answer_table(out), "FROM t UNION ALL FROM t WHERE n = 1")


def repeated_triple(staged):
    rewrite(f"{staged}/triples", "FROM t WHERE n <> 2 UNION ALL FROM t WHERE n = 1")


def collision(plan):
    found = {"count": 1, "examples": [{"id": "1", "there": "Graph mining", "here": "Protein folding"}]}
    edit_json(f"{plan}/summary.json", lambda summary: summary["collisions"].update({"vertices/Paper": found}))


def unknown_label(folder):
    rewrite(f"{folder}/labels", "SELECT * REPLACE (if(n = 1, 'unheard of', label) AS label) FROM t")


def one_person_twice(out):
    """All authors of each paper become its first."""
    from hinflow.sources.derive.record_draft import RecordDraft
    from hinflow.sources.derive.record_set import CONTENTS, RECORDS, RecordSet

    folder = Path(f"{out}/{RECORDS}")
    with duckdb.connect() as db:
        records = RecordSet.open(db, folder)
        draft = RecordDraft(db, folder, records)
        draft.matches = records.matches
        firsts = "list_transform(authors, lambda _: authors[1]) AS authors"
        draft.put("bylines", f"SELECT source, row, id, {firsts} FROM {records.rows('papers')}")
    (folder / CONTENTS).unlink()
    (folder / CONTENTS).write_bytes(draft.contents)


PLANT = {
    "resolved": one_person_twice,
    "labels": unknown_label,
    "changes": collision,
    "parsed": dangling_link,
    "loaded": lost_paper,
    "topics": collapsed_topics,
    "snapshot": dangling_link,
    "translated": cut_program,
    "motifs": miscounted_instances,
    "similarity": shrunk_scores,
    "rules": impossible_support,
    "recommendations": own_collaborator,
    "map": moved_paper,
    "answer": repeated_answer_row,
    "triples": repeated_triple,
}
