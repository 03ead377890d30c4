"""The thresholds of the gates."""

from typing import Annotated

import msgspec

Share = Annotated[float, msgspec.Meta(ge=0, le=1)]


class GateSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    max_set_aside: Share = 0.01
    """The share of records that may be quarantined as unreadable. More stops the run; any is a warning."""
    max_loss: Share = 0.2
    """The share of its rows that a table may lose since the last good run. More stops the run."""
    max_growth: Annotated[float, msgspec.Meta(ge=0)] = 1.0
    """The growth of a table since the last good run (1 is a doubling) past which the gate warns."""
    min_coherence: Annotated[float, msgspec.Meta(ge=-1, le=1)] = 0.06
    """The least mean NPMI of the topics. Below it, a large corpus with abstracts fails; others warn."""
    min_coverage: Share = 0.5
    """The share of papers that must get a topic."""
    min_leading_topics: Share = 0.3
    """The share of topics that must each lead 1% of papers. Fewer means that the model collapsed."""
    recomputed: Annotated[int, msgspec.Meta(ge=1, le=10_000)] = 20
    """How many sources of each similarity table, and how many rules, a gate computes again by itself."""
    max_collisions: Annotated[int, msgspec.Meta(ge=0)] = 0
    """How many ids of a type a load may give to a plainly different paper, or other vertex."""
    max_reassigned: Share = 0.05
    """The share of the graph's people whom one load may join or split. More stops the run."""
    min_precision: Share = 0.02
    """The share of the 100 best inferred facts that must be right, with a tenth of the graph hidden."""
    expectations: str | None = None
    """A YAML file of your own Great Expectations, by table."""
    max_quality_loss: Share = 0.25
    """The share of its NDCG@10 that a recommender may lose since the last good run. More stops the run."""
