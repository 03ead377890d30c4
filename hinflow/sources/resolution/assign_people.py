"""Finds the people of a set of records, and writes down their ids, their names and the reasons."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.sources.aminer.clean_records import ID_MARK
from hinflow.sources.aminer.string_table import NONE
from hinflow.sources.resolution.authorship_table import AuthorshipTable
from hinflow.sources.resolution.correct_people import CorrectedPeople
from hinflow.sources.resolution.corrections_file import CORRECTED
from hinflow.sources.resolution.people import Earlier, People, ShareOut, find_people
from hinflow.sources.resolution.people.arrays import distinct, paired, tally
from hinflow.sources.resolution.people.from_bylines import on_threads
from hinflow.sources.resolution.person_ids import best_authorships, person_ids, unmarked

if TYPE_CHECKING:
    from hinflow.sources.derive.record_draft import RecordDraft

_FEW_AUTHORSHIPS = 20_000
"""So few are all resolved again at every load."""
SMALL_SHARE = 0.05
"""The model is fitted again once this share of the authorships has changed."""


def assign_people(draft: RecordDraft, share_out: ShareOut | None) -> None:
    table = AuthorshipTable(draft, draft.base)
    if not len(table):
        return
    earlier, changed = _earlier(draft, table)
    with ThreadPoolExecutor(1) as meanwhile:
        bylines = table.bylines(meanwhile)
        # NumPy cannot reuse what Arrow's allocator keeps.
        pa.default_memory_pool().release_unused()
        people = find_people(bylines, earlier, share_out or on_threads)
    del bylines
    draft.put("model", pa.table({"model": [people.model], "changed": [changed]}))
    person = tally(people.person)[1]
    best = best_authorships(table, person, people.fullness)
    ids, corrected = person_ids(table, person, best), None
    if draft.corrections.of("Author"):
        corrected = CorrectedPeople(table, person, ids)
        draft.corrections.apply("Author", corrected.apply)
        person = np.unique(corrected.person, return_inverse=True)[1]
        best = best_authorships(table, person, people.fullness)
        ids = person_ids(table, person, best)
    names = table.names["name"].take(table.name[best]).combine_chunks().cast(ids.type)
    is_called, is_left_out = np.zeros(len(ids), bool), np.zeros(len(table), bool)
    if corrected:
        called = dict(sorted({person[at]: name for at, name in corrected.names.items()}.items()))
        is_called[list(called)], is_left_out = True, corrected.is_left_out
        names = pc.replace_with_mask(names, is_called, pa.array(called.values(), ids.type))
    _put_bylines(draft, table, person, is_left_out, ids, names)
    is_as_written = len(ids) == len(table.names) and ids.equals(table.keys.take(table.key[best]))
    if is_as_written and not (corrected or earlier or len(people.decisions)):
        return
    persons = {"person": np.arange(len(ids)), "id": ids, "stem": unmarked(ids), "name": names}
    draft.db.register("persons", pa.table(persons | {"is_called": is_called}))
    _put_decisions(draft, table, people, np.where(is_left_out, NONE, person), corrected)


def _earlier(draft: RecordDraft, table: AuthorshipTable) -> tuple[Earlier | None, int]:
    """What a small load starts from, and how many authorships have changed since the model was fitted."""
    base, db = draft.base, draft.db
    if base is None or not base.has("model") or len(table) < _FEW_AUTHORSHIPS:
        return None, 0
    resolved = {source.key: source.resolves for source in base.sources}
    if any(resolved.get(source.key, source.resolves) != source.resolves for source in draft.sources):
        return None, 0
    ((model, changed),) = db.sql(f"FROM {base.rows('model')}").fetchall()
    last = max(source.load for source in base.sources)
    is_new = table.of_papers(f"SELECT id FROM {draft.dated(draft.rows('papers'))} WHERE load > {last}")
    person = np.where(is_new, NONE, table.earlier)
    changed += int(np.count_nonzero(person == NONE)) + len(table.left)
    if changed > SMALL_SHARE * len(table):
        return None, 0
    # A correction is applied to what the evidence says, and it may since have been taken back.
    corrected = db.sql(f"SELECT id FROM {base.rows('decisions')} WHERE evidence LIKE '{CORRECTED}%'")
    is_corrected = pc.is_in(table.keys, corrected.to_arrow_table()[0].cast(table.keys.type))
    person[is_corrected.to_numpy(zero_copy_only=False)[person]] = NONE
    return Earlier(model, person, table.left), changed


def _put_bylines(
    draft: RecordDraft,
    table: AuthorshipTable,
    person: np.ndarray,
    is_left_out: np.ndarray,
    ids: pa.Array,
    names: pa.Array,
) -> None:
    """The authors of each record in which some name is not its person's id."""
    places, authorship = table.places, table.of_place
    code = pc.index_in(ids, table.keys).fill_null(NONE).to_numpy()
    is_changed = (code[person[authorship]] != table.key_of_place) | is_left_out[authorship]
    is_changed &= authorship != NONE
    records = distinct(places.record[is_changed])
    within = np.isin(places.record, records, kind="table")
    marked = pc.binary_join_element_wise(ids, names.fill_null(""), pa.scalar(ID_MARK, ids.type))
    mentions = pc.if_else(pc.equal(ids, names).fill_null(False), ids, marked).cast(pa.string())
    rows = places.records.select(["source", "row", "id", "credited"]).take(records)
    own = authorship[within]
    authors = pc.if_else(
        is_changed[within],
        mentions.take(pa.array(person[own], mask=is_left_out[own])),
        rows["credited"].combine_chunks().flatten(),
    )
    starts = np.append(0, np.cumsum(np.diff(places.starts)[records])).astype(np.int32)
    draft.put("bylines", rows.set_column(3, "authors", pa.ListArray.from_arrays(starts, authors)))


def _put_decisions(
    draft: RecordDraft,
    table: AuthorshipTable,
    people: People,
    person: np.ndarray,
    corrected: CorrectedPeople | None,
) -> None:
    """A row for each other spelling of a person, and for each pair of people who were told apart."""
    db, at = draft.db, np.flatnonzero(person != NONE)
    first, _, papers = tally(paired(person[at], table.name[at]))
    at = at[first]
    ways = {"person": person[at], "key": table.keys.take(table.key[at]), "papers": papers}
    ways |= {"spelled": table.names["name"].take(table.name[at]), "is_believed": table.is_believed[at]}
    db.register("ways", pa.table(ways | {"is_touched": people.touched[at]}))
    found = people.decisions.append_column("is_corrected", pa.repeat(False, len(people.decisions)))
    if corrected:
        found = pa.concat_tables([found, pa.Table.from_pylist(corrected.decisions, found.schema)])
    for end in ("first", "second"):
        own = found[end].to_numpy()
        found = found.append_column(f"{end}_person", pa.array(person[own]))
        found = found.append_column(f"{end}_key", table.keys.take(table.key[own]))
    db.register("found", found)
    before = f"FROM {(draft.base or draft).rows('decisions')} WHERE type = 'Author'"
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE person AS FROM persons JOIN (
            SELECT person, sum(papers) AS papers, count(DISTINCT key) AS keys, count(*) AS ways,
                bool_or(is_touched) AS is_touched FROM ways GROUP BY person) USING (person)
        WHERE ways > 1 OR id <> name OR is_called
            OR person IN (SELECT unnest([first_person, second_person]) FROM found)
            OR id IN (SELECT unnest([id, other]) {before});
        CREATE OR REPLACE TEMP TABLE pair AS
        SELECT one.id, two.id AS other, one.stem, two.papers, found.*
        FROM found JOIN person one ON one.person = first_person JOIN person two ON two.person = second_person;
        CREATE OR REPLACE TEMP TABLE reason AS
        SELECT DISTINCT ON (id, other, is_same) id, other, evidence, is_same, probability FROM (
            SELECT id, if(second_key = stem, first_key, second_key) AS other, evidence, true AS is_same,
                probability, is_corrected::INTEGER AS weight FROM pair WHERE same AND pair.id = pair.other
            UNION ALL SELECT id, other, evidence, false, probability, is_corrected::INTEGER
            FROM pair WHERE id <> other AND NOT same
            UNION ALL SELECT id, other, evidence, is_same, probability, -1 {before}
            AND id IN (SELECT id FROM person WHERE NOT is_touched) AND evidence NOT LIKE '{CORRECTED}%')
        ORDER BY id, other, is_same, weight DESC, probability DESC, evidence;
        CREATE OR REPLACE TEMP TABLE spelling AS
        SELECT id, other, sum(papers) AS papers, bool_and(is_believed) AS is_believed FROM (
            SELECT id, ways.papers, is_believed, unnest([
                if(key NOT IN (id, stem), key, NULL), if(spelled NOT IN (name, key), spelled, NULL)]) AS other
            FROM ways JOIN person USING (person))
        WHERE other IS NOT NULL GROUP BY id, other""")
    # Two namesakes whom a correction joins have one spelling, and so no row among the spellings.
    draft.put(
        "decisions",
        f"""FROM (FROM {draft.rows("decisions")} UNION ALL BY NAME
        SELECT 'Author' AS type, id, other, true AS is_same, probability, coalesce(papers, 0) AS papers,
            coalesce(evidence, if(is_believed, 'same id', 'same name')) AS evidence
        FROM spelling FULL JOIN (FROM reason WHERE is_same) USING (id, other)
        WHERE papers IS NOT NULL OR evidence LIKE '{CORRECTED}%'
        UNION ALL BY NAME
        SELECT 'Author' AS type, reason.*, least(one.papers, two.papers) AS papers
        FROM reason JOIN person one USING (id) JOIN person two ON two.id = other WHERE NOT is_same)
        ORDER BY type, id, other, is_same""",
    )
    named = "SELECT 'Author', id, name FROM person WHERE (keys > 1 OR is_called) AND name IS NOT NULL"
    draft.put("names", f"FROM (FROM {draft.rows('names')} UNION ALL {named}) ORDER BY ALL")
