"""What was read, what cleaning left out, and what the graph now holds."""

from dataclasses import dataclass

from hinflow.base.io.location import Location
from hinflow.graph.network import Manifest
from hinflow.graph.store.summary import Difference
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.subject import Subject, network_in
from hinflow.pipeline.report.tables import Row, first_rows
from hinflow.sources import drop_reasons

TITLE = "The graph"

_REASONS = {
    drop_reasons.REPEATED_RECORD: "Repeated records, merged",
    drop_reasons.SET_ASIDE: "Malformed records, quarantined",
    drop_reasons.OUTSIDE_YEARS: "Papers outside the chosen years",
    drop_reasons.OTHER_VENUE: "Papers of other venues than those chosen",
    drop_reasons.RETIRED_WORK: "Works that their source has merged or deleted",
    drop_reasons.REPEATED_LINK: "Repeated links, counted once",
    drop_reasons.SELF_CITATION: "Papers' citations of themselves",
    drop_reasons.UNNAMED_AUTHOR: "Authors with no name or id",
    drop_reasons.UNREADABLE_YEAR: "Years that could not be read",
    drop_reasons.REFERENCE_WITHOUT_ID: "References with neither id nor DOI",
    drop_reasons.MERGED_BY_DOI: "Papers merged with another by their DOI",
    drop_reasons.MERGED_BY_TITLE: "Papers merged with another by title, year and authors",
    drop_reasons.MERGED_AUTHOR: "Authors joined with another by a shared paper",
}


@dataclass(frozen=True)
class View:
    graph: Manifest | None
    batch: Manifest | None
    """This run's sources alone."""
    load: str | None
    """What the load changed in Neo4j."""
    dropped: dict[str, int]
    """By the reason in words, from the sources and from the export."""
    unused: dict[str, int]
    """What the readers saw and could not use, by the reason in words."""
    references: Difference | None
    """What became of the references to papers outside the sources, once these met the graph."""
    set_aside: list[Row]
    download: Download | None


def gather(subject: Subject) -> View | None:
    if subject.outcome.header.kind != "pipeline":
        return None
    folder = Location.of(subject.run.batch)
    batch = read.manifest if (read := network_in(folder)) else None
    graph = subject.network.manifest if subject.network else subject.outcome.manifest
    if batch is None and graph is None:
        return None
    return View(
        graph,
        batch,
        next(
            (s.stage.note for s in subject.outcome.steps if (s.stage.task, s.state) == ("load", "done")), None
        ),
        _dropped(batch, graph),
        {drop_reasons.UNUSED_IN_WORDS.get(why, why): n for why, n in (batch.unused if batch else {}).items()},
        subject.outcome.difference if batch and "pending" in batch.counts else None,
        first_rows(folder / "set_aside", 10),
        subject.downloads.of_table("set-aside", folder / "set_aside"),
    )


def _dropped(batch: Manifest | None, graph: Manifest | None) -> dict[str, int]:
    """A reference to a paper outside the sources is not lost, and the graph may well have that paper."""
    read = {
        _REASONS.get(reason, reason.replace("_", " ").capitalize()): count
        for reason, count in (batch.dropped if batch else {}).items()
        if reason != drop_reasons.OUTSIDE_REFERENCE
    }
    # The export's reasons have the form "TABLE: reason".
    exported = {
        f"In Neo4j only, {why}": n for why, n in (graph.dropped if graph else {}).items() if ": " in why
    }
    return {reason: count for reason, count in (read | exported).items() if count}
