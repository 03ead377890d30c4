"""Resolution gave sound people, and left most of the graph's as they were. Needs `output`.

With `network`, the published snapshot, it also counts the people whom the load joins or splits.
"""

from hinflow.pipeline.quality.audit import Audit, sample_row
from hinflow.sources.derive.record_set import RECORDS, RecordSet
from hinflow.sources.resolution.summary import Resolution

_FEW_PEOPLE = 50
_ID = "split_part({}, chr(65535), 1)".format


def inspect(audit: Audit) -> None:
    summary, records = audit.summary(Resolution), RecordSet.open(audit.db, audit.output / RECORDS)
    records.check()
    audit.none_of(
        "every correction matches something",
        "corrections",
        ({"correction": text} for text in summary.unmatched),
        severity="warning",
        advice="Mend or remove these rows. The others were applied.",
    )
    if records.has("bylines"):
        _check_bylines(audit, records)
    graph = audit.evidence.network
    if graph and (people := graph.manifest.counts.get("vertices/Author")):
        moved, limit = summary.moves.people, audit.settings.max_reassigned
        audit.record(
            name="few people are joined or split since the last good run",
            table="vertices/Author",
            value=moved,
            maximum=max(limit * people, _FEW_PEOPLE),
            observed=f"{moved:,} of {people:,} people ({moved / people:.1%})",
            expected=f"at most {limit:.0%}, or {_FEW_PEOPLE}",
            advice="Look at them with --dry-run. If they are right, run with --accept-changes.",
            is_change=True,
            sample=tuple(
                sample_row({"from": move.old, "to": move.new, "papers": move.papers})
                for move in summary.moves.largest
            ),
        )


def _check_bylines(audit: Audit, records: RecordSet) -> None:
    """A correction may overrule the second law, and the third."""
    changed = f"(FROM {records.resolved()} WHERE authors IS DISTINCT FROM credited)"
    people = "len(list_distinct(list_transform({}, lambda mention: " + _ID("mention") + ")))"
    laws = {"a byline keeps its length": "len(authors) = len(credited)"}
    if not records.has("corrections"):
        laws["every author is somebody"] = "list_count(authors) = list_count(credited)"
        laws["two authors of a paper are two people"] = (
            f"{people.format('authors')} >= {people.format('credited')}"
        )
    broken = ", ".join(f"NOT ({law}) AS law_{number}" for number, law in enumerate(laws.values()))
    audit.db.execute(
        f"CREATE TEMP TABLE broken AS FROM (SELECT id, authors, {broken} FROM {changed}) "
        f"WHERE {' OR '.join(f'law_{number}' for number in range(len(laws)))}"
    )
    for number, name in enumerate(laws):
        rows = f"SELECT id, authors FROM broken WHERE law_{number}"
        audit.none(name, "links/AP", len(audit.db.sql(rows)), audit.sample(rows))
