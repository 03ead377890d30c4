"""What the run did to Neo4j, or in a dry run would do."""

from dataclasses import dataclass
from typing import Any

from hinflow.base.io.location import Location
from hinflow.graph.network.summaries import SUMMARY, read_summary
from hinflow.graph.store.summary import Difference
from hinflow.pipeline.report.subject import Subject

TITLE = "Changes to the graph"


@dataclass(frozen=True)
class View:
    difference: Difference
    made: bool
    loads: list[dict[str, Any]]
    """The last rows of `hinflow history`, as the run left them."""


def gather(subject: Subject) -> View | None:
    if subject.outcome.damage or not (subject.run.changes / SUMMARY).exists():
        return None
    outcome = subject.outcome
    # An undo takes effect as it is written.
    made = outcome.published or (outcome.purpose.action == "undo" and outcome.did("load"))
    return View(read_summary(Location.of(subject.run.changes), Difference), made, outcome.loads)
