"""What was decided about who is who, and whom the run joins or splits."""

from hinflow.base.io.location import Location
from hinflow.graph.network.summaries import SUMMARY, read_summary
from hinflow.pipeline.report.subject import Subject
from hinflow.sources.resolution.summary import Resolution

TITLE = "Who is who"


def gather(subject: Subject) -> Resolution | None:
    if not (subject.run.resolved / SUMMARY).exists():
        return None
    summary = read_summary(Location.of(subject.run.resolved), Resolution)
    return summary if any(summary.decisions.values()) or summary.moves.people else None
