"""What a test on the future found."""

import msgspec

from hinflow.analyses.learning.metrics import MeanInterval

MODEL, MIX, POPULARITY = "model", "fixed mix", "popularity"
TOP = 10
"""The length of the lists that are measured."""
FEWEST_QUERIES = 30
"""With fewer, a test cannot tell one method from another."""


class Figure(msgspec.Struct, frozen=True):
    method: str
    ndcg: MeanInterval
    recall: MeanInterval
    behind: MeanInterval
    """How far its NDCG is below the first method's, on the same queries."""
    auc: MeanInterval | None = None
    """Only a test that was asked for has it."""


class ScenarioFigures(msgspec.Struct, frozen=True):
    name: str
    queries: int
    sampled: bool
    """Whether the network has more queries than were asked."""
    figures: list[Figure]


class Evaluation(msgspec.Struct, frozen=True, kw_only=True):
    task: str
    unit: str
    """Of the periods: `year`, `tenth` of the links in order of time, `random` or `given`."""
    until: int
    """The last period of the past."""
    horizon: int
    scenarios: list[ScenarioFigures]

    @property
    def queries(self) -> int:
        return sum(scenario.queries for scenario in self.scenarios)

    @property
    def held_out(self) -> str:
        """The future, in words."""
        if self.unit == "given":
            return "the links that the splits put in the part test"
        if self.unit == "random":
            return f"a seeded random {10 * self.horizon}% of the links, as the network has no time"
        if self.unit == "tenth":
            return f"the links after the first {10 * self.until}% in order of time"
        years = f"{self.until + 1}" + (f" to {self.until + self.horizon}" if self.horizon > 1 else "")
        return f"{years}, from the data up to {self.until}"

    def ndcg(self) -> dict[str, float]:
        """Each method's mean over the scenarios."""
        sums: dict[str, float] = {}
        for scenario in self.scenarios:
            for figure in scenario.figures:
                sums[figure.method] = sums.get(figure.method, 0) + figure.ndcg.mean / len(self.scenarios)
        return sums

    def rows(self) -> list[dict[str, object]]:
        return [
            {
                "task": self.task,
                "scenario": scenario.name,
                "method": figure.method,
                "queries": scenario.queries,
            }
            | {
                f"{name}{suffix}": value
                for name, estimate in (("ndcg", figure.ndcg), ("recall", figure.recall), ("auc", figure.auc))
                if estimate
                for suffix, value in zip(
                    ("", "_low", "_high"), msgspec.structs.astuple(estimate), strict=True
                )
            }
            for scenario in self.scenarios
            for figure in scenario.figures
        ]
