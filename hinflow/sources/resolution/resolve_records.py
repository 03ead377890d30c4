"""The steps of resolution, in order. Each adds tables to a draft, and sees those of the steps before it."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hinflow.sources.derive.record_draft import RecordDraft


def resolve_records(draft: RecordDraft) -> None:
    if not any(source.resolves for source in draft.sources):
        return
