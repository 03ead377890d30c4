"""What the user may choose about topics."""

from typing import Annotated

import msgspec
from msgspec import Meta


class TopicSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    count: Annotated[int, Meta(ge=2, le=500)] = 30
    """The number of topics to train. A small corpus gets fewer."""
    seed: Annotated[int, Meta(ge=0, le=2**31 - 1)] = 1
    """The same papers, settings and seed give the same model."""
    sweeps: Annotated[int, Meta(ge=10, le=10_000)] = 200
    """Passes of the Gibbs sampler over the training sample."""
    sample_words: Annotated[int, Meta(ge=10_000, le=200_000_000)] = 4_000_000
    """Training reads a random sample of papers that hold this many words in all."""
    stop_words: tuple[str, ...] = ()
    """Words to leave out of training, besides the built-in ones."""
    topics_per_paper: Annotated[int, Meta(ge=1, le=500)] = 3
    """The most PT links that a paper gets."""
    min_weight: Annotated[float, Meta(gt=0, le=1)] = 0.15
    """The least share of a paper for which a topic other than its leading one gets a PT link."""
    words_per_topic: Annotated[int, Meta(ge=1, le=1_000)] = 20
    """The TW links that a topic gets."""
