"""How the graph, its topics and the run itself have changed over runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hinflow.analyses.topics.summary import read_summary
from hinflow.errors import InputError
from hinflow.pipeline.report.outcome import Outcome, outcome_of
from hinflow.pipeline.report.render_pages import duration, number
from hinflow.pipeline.report.subject import Subject

TITLE = "Trends"

_RUNS = 30


@dataclass(frozen=True)
class Trend:
    title: str
    runs: Sequence[Outcome]
    values: list[float | None]
    text: Callable[[float], str]
    now: float | None
    """The large figure."""

    @property
    def known(self) -> list[float]:
        return [value for value in self.values if value is not None]


def gather(subject: Subject) -> list[Trend] | None:
    this = subject.outcome
    if this.header.kind != "pipeline" or this.purpose.is_preview:
        return None
    earlier = (outcome_of(run) for run in subject.history if run.id != this.run.id)
    alike = [one for one in earlier if (one.header.kind, one.header.graph) == ("pipeline", this.header.graph)]
    return trends_of([*(one for one in alike if not one.purpose.is_preview), this], this) or None


def trends_of(outcomes: Sequence[Outcome], current: Outcome | None) -> list[Trend]:
    """The measures that two or more of the latest runs have, unless always 0.

    The large figures are of `current`'s graph, and of the last run's warnings and time.
    """
    runs = outcomes[-_RUNS:]
    trends = [
        Trend(title, runs, list(map(measure, runs)), text, measure(of) if of else None)
        for measures, of in ((_OF_THE_GRAPH, current), (_OF_THE_RUN, runs[-1] if runs else None))
        for title, measure, text in measures
    ]
    return [trend for trend in trends if len(trend.known) > 1 and any(trend.known)]


def _rows(prefix: str) -> Callable[[Outcome], float | None]:
    def measure(outcome: Outcome) -> float | None:
        if not outcome.published:
            return None
        if outcome.header.snapshot is None:
            return 0
        counts = outcome.manifest.counts if outcome.manifest else {}
        chosen = [count for table, count in counts.items() if f"{table}/".startswith(prefix)]
        return sum(chosen) if chosen else None

    return measure


def _coherence(outcome: Outcome) -> float | None:
    try:
        return read_summary(outcome.run.topics).npmi if outcome.header.snapshot else None
    except InputError:
        return None


papers = _rows("vertices/Paper/")

_Measures = tuple[tuple[str, Callable[[Outcome], float | None], Callable[[float], str]], ...]
_OF_THE_GRAPH: _Measures = (
    ("Papers", papers, number),
    ("Citations", _rows("links/Cite/"), number),
    ("All links", _rows("links/"), number),
    ("Topic coherence", _coherence, number),
)
_OF_THE_RUN: _Measures = (
    ("Warnings", lambda outcome: len(outcome.warnings) if outcome.verdicts else None, number),
    ("Time taken", lambda outcome: outcome.seconds, duration),
)
