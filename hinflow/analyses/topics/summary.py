"""What a tagging run says about itself, for its gate and its report."""

from pathlib import Path
from typing import Literal

import msgspec

from hinflow.errors import InputError
from hinflow.graph.network.summaries import SUMMARY
from hinflow.graph.network.versions import decode_current


class TopicFacts(msgspec.Struct, frozen=True):
    id: str
    label: str
    words: tuple[str, ...]
    """The ten most probable words and phrases."""
    npmi: float
    """The coherence of those words on the training sample, from -1 to 1."""
    training_share: float
    """The share of the training sample that this topic leads."""
    likeness: float | None = None
    """From 0 to 1, to the topic that had this id in the model before; None for a new id."""
    share: float = 0.0
    """The share of this run's tagged papers that this topic leads."""


class TopicSummary(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    status: Literal["trained", "reused", "skipped"]
    reason: str | None = None
    """Why the stage was skipped."""
    model_id: str | None = None
    provisional: bool = False
    """The corpus was too small for the topics asked for, so the next run trains again."""
    papers: int
    """The papers considered in this run."""
    front_matter: int = 0
    """Of those, the editorials, prefaces and the like, which get no topic."""
    tagged: int = 0
    """Those that got a topic."""
    coverage: float | None = None
    """Tagged papers as a share of those considered, front matter aside; None when none was."""
    with_abstracts: float | None = None
    """The share of the same papers that have an abstract."""
    training_papers: int = 0
    vocabulary: int = 0
    npmi: float | None = None
    """The mean of the topics' coherence."""
    training_with_abstracts: float | None = None
    """The share of the training sample with an abstract. Coherence is far lower on titles alone."""
    topics: tuple[TopicFacts, ...] = ()
    advice: tuple[str, ...] = ()
    """Sentences for the user, such as that the model should be trained again."""


def read_summary(out: Path) -> TopicSummary:
    try:
        return decode_current((out / SUMMARY).read_bytes(), TopicSummary, f"{out / SUMMARY}: summary")
    except (OSError, msgspec.DecodeError) as error:
        raise InputError(f"{out / SUMMARY}: cannot read the topic summary: {error}") from error
