"""What a rule stage says about its output."""

import msgspec

from hinflow.graph.network.changes import Drift

BEST_OF = 100


class PredicateTest(msgspec.Struct, frozen=True, kw_only=True):
    predicate: str
    hidden: int
    predicted: int
    right: int
    right_of_best: int
    """Among the `BEST_OF` with the highest scores."""
    confidence: float
    """The predictions' mean."""


class HeldOutTest(msgspec.Struct, frozen=True):
    """How inference fared with a tenth of the facts hidden. Its predictions are in `held_out/`."""

    predicates: list[PredicateTest]


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    entities: int
    facts: int
    rules: int
    """The rows of `rules/`."""
    inferred: int = 0
    """The rows of `inferred/`."""
    distinct: bool
    settings: dict[str, dict[str, bool | int | float | str]]
    """The thresholds, under `mining` and `inference`."""
    skipped: dict[str, str] = {}
    conflicts: int | None = None
    """The rows of `conflicts/`. Without `calibrate` there is no such table, and no `held_out/`."""
    test: HeldOutTest | None = None
    drift: Drift | None = None
    """The snapshot that the rules were mined from, and what has changed since."""

    @property
    def is_kept(self) -> bool:
        """Whether the rules were mined and tested in an earlier run. Their measures are always this run's."""
        return bool(self.drift and self.drift.changed)
