"""Writes which venues and which institutions are one, and what each is called."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import pyarrow as pa

from hinflow.sources.aminer.resolve_mentions import resolve
from hinflow.sources.resolution.institutions import group_institutions
from hinflow.sources.resolution.spellings import Member, Spelling
from hinflow.sources.resolution.venues import group_venues

if TYPE_CHECKING:
    from hinflow.sources.derive.record_draft import RecordDraft

_BATCH_ROWS = 1 << 14
_MEMBERS = pa.schema({"part": pa.int64()} | dict.fromkeys(("evidence", "title", "own_title"), pa.string()))


def resolve_organisations(draft: RecordDraft) -> None:
    _resolve(draft, "Venue", "venue", group_venues)
    if any("institutions" in (source.given or ()) for source in draft.sources):
        _resolve(draft, "Institution", "unnest(institutions)", group_institutions)


def _resolve(
    draft: RecordDraft, kind: str, mention: str, group: Callable[[Iterable[Spelling]], list[Member]]
) -> None:
    db = draft.db
    _list_spellings(draft, kind, mention)

    def spellings() -> Iterator[Spelling]:
        query = "SELECT id, coalesce(name, ''), uses, coalesce(identifiers, []) FROM spelling ORDER BY number"
        for batch in db.sql(query).to_arrow_reader(_BATCH_ROWS):
            for key, name, uses, identifiers in zip(*batch.to_pydict().values(), strict=True):
                yield Spelling(key, name, uses, tuple(identifiers))

    members = group(spellings())
    if kind == "Venue" and len({own.group for own in members}) == len(members):
        return
    columns = [[own[at] for own in members] for at in range(len(_MEMBERS))]
    db.register(
        "placed", pa.table(columns, schema=_MEMBERS).append_column("number", pa.arange(0, len(members)))
    )
    earlier = draft.base.merged(kind) if draft.base else "(SELECT '' AS kept)"
    # A group keeps the id that it had. One that comes with several spellings at once is known by its name.
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE spelling AS FROM spelling JOIN placed USING (number);
        CREATE OR REPLACE TEMP TABLE second AS
        SELECT part, min(load, 2)[2] AS load FROM spelling GROUP BY part HAVING count(*) > 1;
        CREATE OR REPLACE TEMP TABLE candidate AS
        SELECT part, id, name IS DISTINCT FROM id AS is_own, load, id = title AS is_title, uses FROM spelling
        UNION ALL SELECT part, own_title, false, second.load, own_title = title, sum(uses)
        FROM spelling JOIN second USING (part) WHERE own_title IS NOT NULL GROUP BY ALL;
        CREATE OR REPLACE TEMP TABLE chosen AS SELECT part,
            arg_min(id, (id NOT IN (SELECT kept FROM {earlier}), NOT is_own, load, is_title IS NOT true,
                -uses, id)) AS kept
        FROM candidate WHERE (part, id) IN (SELECT (part, id) FROM spelling)
            OR id IN (SELECT id FROM candidate GROUP BY id HAVING min(part) = max(part))
        GROUP BY part;
        CREATE OR REPLACE TEMP TABLE spelling AS FROM spelling JOIN chosen USING (part)""")
    draft.put(
        "merges",
        f"""SELECT type, own.id, coalesce(spelling.kept, own.kept) AS kept, own.evidence
        FROM {draft.rows("merges")} own LEFT JOIN spelling ON type = '{kind}' AND spelling.id = own.kept
        WHERE own.id IS DISTINCT FROM spelling.kept
        UNION ALL SELECT '{kind}', id, kept, evidence FROM spelling WHERE id <> kept ORDER BY type, id""",
    )
    draft.put(
        "names",
        f"""FROM {draft.rows("names")} UNION ALL SELECT '{kind}', kept, any_value(title) FROM spelling
        WHERE title IS NOT NULL GROUP BY kept HAVING bool_or(id = kept AND name = title) IS NOT true
        ORDER BY type, id""",
    )


def _list_spellings(draft: RecordDraft, kind: str, mention: str) -> None:
    """Make `spelling`, with a row for each vertex that there would be, and the first `load` that names it."""
    db = draft.db
    records = draft.dated(
        f"(SELECT source, own_id AS id, venue, institutions FROM {draft.resolved()} WHERE resolves)"
    )
    used = db.sql(
        f"SELECT mention, count(*) AS uses, min(load) AS load FROM (SELECT {mention} AS mention, load "
        f"FROM {records}) WHERE mention <> '' GROUP BY mention"
    ).to_arrow_table()
    meant = resolve(used["mention"], db.sql(f"FROM {draft.merged(kind)}").to_arrow_table())
    db.register("used", pa.table({name: own[name] for own in (used, meant) for name in own.column_names}))
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE spelling AS
        SELECT id, arg_min(name, (is_merged, -uses, name)) AS name, sum(uses)::BIGINT AS uses,
            min(load) AS load
        FROM used WHERE id IS NOT NULL GROUP BY id;
        CREATE OR REPLACE TEMP TABLE spelling AS SELECT row_number() OVER (ORDER BY id) - 1 AS number, *
        FROM spelling LEFT JOIN (
            SELECT id, list_sort(list(DISTINCT identifier)) AS identifiers
            FROM used JOIN {draft.rows("identifiers")} USING (mention) WHERE type = '{kind}' GROUP BY id
        ) USING (id)""")
    db.unregister("used")
