"""The steps of resolution, in order. Each adds tables to a draft, and sees those of the steps before it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hinflow.base.runtime.sql import scratch_tables
from hinflow.sources.resolution.assign_people import assign_people
from hinflow.sources.resolution.correct_vertices import correct_organisations
from hinflow.sources.resolution.people import ShareOut
from hinflow.sources.resolution.references import resolve_references
from hinflow.sources.resolution.resolve_organisations import resolve_organisations

if TYPE_CHECKING:
    from hinflow.sources.derive.record_draft import RecordDraft


def resolve_records(draft: RecordDraft, share_out: ShareOut | None = None) -> None:
    if not (draft.corrections.rows or any(source.resolves for source in draft.sources)):
        return
    if any(source.resolves for source in draft.sources):
        for step in (resolve_organisations, resolve_references):
            with scratch_tables(draft.db):
                step(draft)
    correct_organisations(draft)
    assign_people(draft, share_out)
    draft.put("unmatched", draft.corrections.unmatched())
