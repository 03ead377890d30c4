"""How much each piece of evidence counts."""

import json
from dataclasses import asdict, dataclass, field

import numpy as np

from hinflow.sources.resolution.people.evidence import FEATURES

PRIOR = {
    "constant": 0.6,
    "coauthors": 3.2,
    "initials": 1.4,
    "circle": 3.1,
    "venue": 3.6,
    "words": 4.2,
    "references": 3.0,
    "affiliation": 7.5,
    "coauthor_count": 0.4,
    "citations": 2.5,
    "both_affiliated": -2.8,
    "fewer_papers": 0.2,
    "more_papers": 0.3,
    "both_papers": -0.07,
    "fewer_coauthors": -0.8,
    "more_coauthors": -0.25,
    "decades_apart": -0.8,
    "team_size": -0.4,
}
"""The weights from which a fit starts, and which a small bibliography keeps."""
RARITY = 0.8
"""The weight of the logarithm of a name's expected namesakes. It would be 1 if that number were exact."""


def chance_of(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


@dataclass(frozen=True)
class Model:
    papers: int
    reach: int
    """With how many of its largest namesakes each group is compared, whatever they have in common."""
    weights: dict[str, float] = field(default_factory=PRIOR.copy)
    """Of each of `FEATURES`, in the log odds that two groups are one person if one namesake is expected."""
    variation: tuple[float, ...] = (0.8, 0.6, 0.6, 0.2)
    """The odds' factors for an initial in place of a first name, an omission, both, and a variant."""
    curated: bool = False
    """Whether the sources keep to one name for a person, so that two names in full are two people."""
    crowding: float = 1.0
    """How many times more namesakes there are than the names themselves suggest."""

    @classmethod
    def before_fitting(cls, papers: int, authorships: int) -> "Model":
        return cls(papers, reach=min(max(4_000_000 // max(authorships, 1), 3), 128))

    def odds(self, features: np.ndarray) -> np.ndarray:
        # Not by BLAS, whose last digits depend on the number of threads.
        return np.einsum("ij,j->i", features, np.array([self.weights[name] for name in FEATURES], np.float32))

    def dumps(self) -> bytes:
        return json.dumps(asdict(self)).encode()

    @classmethod
    def loads(cls, text: bytes) -> "Model":
        return cls(**json.loads(text))
