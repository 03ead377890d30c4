"""What the pipeline's recommendations say about themselves."""

import msgspec
from msgspec.structs import astuple

from hinflow.analyses.learning.metrics import MeanInterval
from hinflow.analyses.recommender.figures import FEWEST_QUERIES, TOP, Evaluation
from hinflow.graph.network.changes import Drift

FOLDER = "recommendations"


class TaskSummary(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    title: str
    source_type: str
    target_type: str
    known: str = ""
    """The meta-path whose pairs are not listed, since the network has them."""
    drafts: bool = False
    """Whether the sources are drafts, and so no vertices."""
    learns: bool
    """Whether the task predicts links. Peers are a fixed mix."""
    method: str
    note: str = ""
    lost: bool = False
    """Whether a learned model lost to the baseline that is served."""
    test: Evaluation | None = None
    table: str | None = None
    """The folder of its lists. A task that was only trained has none."""
    top: int = 0
    sources: int = 0
    rows: int = 0
    seconds: float = 0
    trend: list[float] = []
    """The mean of `quality` at the last trainings."""
    is_kept: bool = False
    """Whether the model, with its test, is an earlier run's."""
    asked: int = 0
    """The sources that lists were made for: the most recently active. `sources` of them got one."""
    eligible: int = 0
    """The network's sources. Those that were not asked are answered on demand."""

    @property
    def quality(self) -> MeanInterval | None:
        """The served method's NDCG, as the mean over the scenarios."""
        scenarios = self.test.scenarios if self.test and self.test.queries >= FEWEST_QUERIES else []
        own = [astuple(each.ndcg) for one in scenarios for each in one.figures if each.method == self.method]
        return (
            MeanInterval(*(round(sum(values) / len(own), 5) for values in zip(*own, strict=True)))
            if own
            else None
        )

    @property
    def tested(self) -> str | None:
        """That figure as a sentence."""
        if not (self.test and self.quality):
            return None
        return f"Tested on {self.test.held_out}: NDCG@{TOP} {self.quality.mean:.3f}."


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    tasks: list[TaskSummary]
    skipped: dict[str, str] = {}
    drift: Drift | None = None
    """The snapshot that the oldest model was fitted to, and what has changed since."""
