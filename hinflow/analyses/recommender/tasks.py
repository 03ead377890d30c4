"""What to recommend, and from which meta-paths. A task is data: a preset, or made from a schema."""

from typing import Literal

import msgspec

from hinflow.analyses.metapath.path import Step

TERM, HAS_TERM = "_Term", "_HasTerm"
"""The words of a task's text, as one more vertex type and link type. No stored type starts with `_`."""
REVERSED = "_reversed"
"""After a link type's name, it is the task of finding sources for a target: drugs for a disease."""


def link_task_name(step: Step) -> str:
    return step.link + ("" if step.forward else REVERSED)


class Evidence(msgspec.Struct, frozen=True, omit_defaults=True):
    """A meta-path from a source to a target, which gives each pair one number.

    Stored models may have further keys, which are ignored.
    """

    path: str
    because: str
    """The reason in words. `{2}` names the vertex at that position of the path's heaviest instance.

    `{2+}` names two where there are two, and serves for the last vertex before the target or for `middle`.
    """
    measure: Literal["walk", "count", "adamic_adar", "cosine"] = "walk"
    middle: int = 0
    """Where the two ends of a `cosine` meet. A cosine scores the candidates that the other paths find."""
    fade: dict[int, float] = {}
    """By position: the factor by which a vertex there, or the link to it, fades with each period of age."""
    nearest: int = 50
    """The vertices from which a walk goes on after it has matched text, or has reached `narrow`."""
    power: float = 1.0
    """The power to which their values are raised, so that the nearest count most."""
    narrow: int = 0
    """A position at which to keep only the `nearest` heaviest vertices."""
    search: int = 0
    """A position at which to keep the `nearest` vertices whose texts are most like the source's.

    A match of words alone may lie in another field. These are also near the source in the network.
    """
    alike: float = 0.0
    """The power of the cosine of their texts with the source's, by which their values are multiplied."""
    discount: float = 0.0
    """The power of the target's degree by which the value is divided, as in RP3beta."""
    weight: float = 1.0
    """Its part in a mix that is not learned."""
    meaning: float = 0.0
    """For one path of a task, through words: how much a draft's list heeds the same path by meaning."""
    meant: str = ""
    """The further reason of a target that meaning has raised. `{}` names the paper that is close."""


class Trait(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A number that describes a target: the instances of a path that start at it."""

    path: str
    fade: dict[int, float] = {}
    per: int = 0
    """If set, it is the mean over the instances that end at this position."""


class Text(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    type: str
    fields: tuple[str, ...]
    """The first is the title."""
    front_matter: bool = False
    """Whether to leave out vertices with titles such as 'Editorial'."""
    rarity: float = 1.0
    """The power of a term's IDF. At 0.5 it counts once in a cosine, which other fields then shift less."""


class Scenario(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One way of asking. A model is fitted to all of a task's scenarios, and tested on each."""

    name: str = ""
    shown: dict[str, float] = {}
    """By the path of one link: the chance that a new source comes with each such link. Else it has all."""


class Task(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, kw_only=True):
    name: str
    title: str
    answers: str = ""
    """The meta-path whose new pairs are the right answers. Without one there is no test."""
    new_sources: bool = False
    """Whether the test asks about sources that the past lacks, as drafts are."""
    scenarios: tuple[Scenario, ...] = (Scenario(),)
    predicts: bool = True
    """Whether a model learns to predict new links. Else scores are a fixed mix of similarities."""
    balance: float = 0.0
    """How much a fixed mix prefers targets as popular as the source, as PathSim does."""
    twins: Literal["title", "person"] | None = None
    """How to tell by its name that a target is another record of the source, which is then not listed."""
    clock: str | None = None
    """The vertex type whose members come with time. Without one, the links of `answers` do."""
    horizon: int = 1
    """The periods of the future."""
    hindsight: tuple[str, ...] = ()
    """Link types that were computed from the whole network, and so are in no past."""
    text: Text | None = None
    shortcuts: dict[str, str] = {}
    """Link types that stand for a path of two links through the clock's type, such as co-authorship."""
    effort: int = 8_192
    """The most links that a source follows in one step of a path."""
    profile: int = 1_000
    """The most vertices at the middle of a path that describe a target in a cosine."""
    cuts: int = 1
    """The fewest periods to learn from. With more, trees do not learn the accidents of one."""
    is_monotone: bool = False
    """Whether more evidence may never lower a score. That steadies trees that have few right answers."""
    evidence: tuple[Evidence, ...]
    traits: tuple[Trait, ...] = ()
    popular: Trait
    """Fills a list that the paths leave short."""
    popular_because: str
    baselines: dict[str, Evidence] = {}
