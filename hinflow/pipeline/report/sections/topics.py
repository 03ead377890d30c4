"""The topics, and each one's share of the papers year by year."""

from dataclasses import dataclass

import numpy as np

from hinflow.analyses.topics.summary import TopicFacts, TopicSummary, read_summary
from hinflow.graph.network.summaries import SUMMARY
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.subject import Subject
from hinflow.pipeline.report.vertices import Vertices

TITLE = "Topics"

_MOVERS = 3
_STEADY_PAPERS = 500


@dataclass(frozen=True)
class Topic:
    facts: TopicFacts
    share: float
    exact: list[float]
    """Its share of each year."""
    by_year: list[float]
    """As plotted: a thin year is pooled with its neighbours."""

    @property
    def change(self) -> float:
        """From the first third of the years to the last."""
        third = max(len(self.by_year) // 3, 1)
        return (sum(self.by_year[-third:]) - sum(self.by_year[:third])) / third


@dataclass(frozen=True)
class View:
    summary: TopicSummary
    topics: list[Topic]
    """The largest first."""
    years: list[int]
    downloads: list[Download | None]

    @property
    def movers(self) -> list[Topic]:
        """Those that rose most, then those that fell most."""
        ranked = sorted(self.topics, key=lambda topic: -topic.change)
        rose, fell = [t for t in ranked if t.change > 0], [t for t in ranked[::-1] if t.change < 0]
        return rose[:_MOVERS] + fell[:_MOVERS]


def gather(subject: Subject) -> View | None:
    if subject.outcome.header.kind != "pipeline" or not (subject.run.topics / SUMMARY).exists():
        return None
    summary = read_summary(subject.run.topics)
    years: list[int] = []
    topics = [Topic(facts, facts.training_share, [], []) for facts in summary.topics]
    if topics and subject.network and subject.network.link_count("PT"):
        years, topics = _over_time(subject.vertices, summary.topics)
    topics.sort(key=lambda topic: -topic.share)
    listed = [
        {
            "id": t.facts.id,
            "label": t.facts.label,
            "share": t.share,
            "npmi": t.facts.npmi,
            "words": t.facts.words,
        }
        for t in topics
    ]
    yearly = [
        {"id": topic.facts.id, "label": topic.facts.label, "year": year, "share": share}
        for topic in topics
        for year, share in zip(years, topic.exact, strict=True)
    ]
    tables = {"topics": listed, "topics-by-year": yearly}
    return View(summary, topics, years, [subject.downloads.of_rows(*table) for table in tables.items()])


def _over_time(vertices: Vertices, modelled: tuple[TopicFacts, ...]) -> tuple[list[int], list[Topic]]:
    """A share is a topic's part of the PT weight. Years with too few papers to tell are left out."""
    years, year_of, papers = np.unique(vertices.years("Paper"), return_inverse=True, return_counts=True)
    positions = {key: position for position, key in enumerate(vertices.network.ids("Topic").to_pylist())}
    weights = np.zeros((len(positions) + 1, len(years)))
    for sources, targets, values in vertices.link_columns("PT", "source_index", "target_index", "weight"):
        np.add.at(weights, (targets, year_of[sources]), values)
    weights = weights[[positions.get(facts.id, -1) for facts in modelled]]
    totals = weights.sum(axis=0)
    shown = (years > 0) & (totals > 0) & (papers >= min(100, papers.max() / 10))
    shown &= shown.sum() > 1
    shares, weights = weights.sum(axis=1) / (totals.sum() or 1), weights[:, shown]
    exact, pooled = (own / own.sum(axis=0) for own in (weights, weights @ pooling(papers[shown])))
    return years[shown].tolist(), list(map(Topic, modelled, shares.tolist(), exact.tolist(), pooled.tolist()))


def pooling(papers: np.ndarray) -> np.ndarray:
    """Column `i` marks the years that stand for year `i`: as few around it as hold enough papers."""
    places, widest = np.arange(len(papers)), min(3, len(papers) // 6)
    apart = np.abs(places[:, None] - places)
    reach = sum(papers @ (apart <= radius) < _STEADY_PAPERS for radius in range(widest))
    return np.asarray(apart <= reach)
