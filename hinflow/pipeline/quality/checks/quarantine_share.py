"""The share of a source that could not be read."""

from hinflow.pipeline.quality.audit import SAMPLE_ROWS, Audit, Table, sample_row


def check_quarantine_share(audit: Audit, table: Table, records: int) -> None:
    set_aside = table.rows
    # The first of each reason, so that one frequent fault does not hide the others.
    query = f"FROM {table} ORDER BY row_number() OVER (PARTITION BY reason ORDER BY file, line), file, line"
    rows = audit.db.sql(f"{query} LIMIT {SAMPLE_ROWS}").to_arrow_table().to_pylist()
    sample = [
        sample_row({"reason": row["reason"], "text": row["text"]}, row["file"], row["line"]) for row in rows
    ]
    share, limit = set_aside / max(records, 1), audit.settings.max_set_aside
    advice = f"Correct these lines in the source. All are listed in {table.folder}."
    audit.record(
        name="few records are quarantined as unreadable",
        table=table.name,
        value=share,
        maximum=limit,
        observed=f"{set_aside:,} of {records:,} ({share:.2%})",
        expected=f"at most {limit * 100:g}%",
        advice=f"{advice} To go on without them, raise `gates.max_set_aside`.",
        sample=tuple(sample),
    )
    if share <= limit:
        audit.none("every record can be read", table.name, set_aside, sample, advice, "warning")
