"""The thresholds of rule mining and inference. Nothing else drops a rule."""

from typing import Annotated, Any, Literal, TypedDict, TypeVar

import msgspec
from msgspec import Meta

from hinflow.errors import InputError, did_you_mean
from hinflow.errors.validation import validated

MAX_ATOMS = 6

Share = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=0, le=2**31 - 1)]
Positive = Annotated[int, Meta(ge=1, le=2**31 - 1)]
TopTypes = Annotated[int, Meta(ge=0, le=10)]
Smoothing = Annotated[float, Meta(ge=0, le=1_000_000_000)]
Confidence = Literal["pca", "standard", "soft"]
PatternKind = Literal["both", "cycles", "paths"]
Notation = Literal["amie", "anyburl", "datalog"]
_Settings = TypeVar("_Settings", bound=msgspec.Struct)


class MiningSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """The defaults of the first four are AMIE's.

    Args:
        max_atoms: The most atoms in a rule, its head included and its types not.
        min_head_coverage: The least share of the head's facts that a rule must explain.
        min_pca: The least PCA confidence.
        min_head_size: A predicate with fewer facts heads no rule.
        min_support: The least number of facts that a rule must explain.
        min_confidence: The least standard confidence.
        top_types: How many of each variable's most frequent types are tried in typed rules. 0 tries none.
        distinct: Variables must bind different entities.
        prune: Drop a rule that is no better than one with part of its body.
        constants: Add the rules with a constant in the head and one body atom: h(x, "c") :- b(x, "d").
        max_rules: More rules with constants than this are refused. 0 lists any number.
    """

    max_atoms: Annotated[int, Meta(ge=2, le=MAX_ATOMS)] = 3
    min_head_coverage: Share = 0.01
    min_pca: Share = 0.1
    min_head_size: Count = 100
    min_support: Positive = 1
    min_confidence: Share = 0.0
    top_types: TopTypes = 2
    distinct: bool = False
    prune: bool = True
    constants: bool = False
    max_rules: Count = 1_000_000


class Thresholds(TypedDict, total=False):
    """The fields of `MiningSettings`, as the keyword arguments of a function."""

    max_atoms: int
    min_head_coverage: float
    min_pca: float
    min_head_size: int
    min_support: int
    min_confidence: float
    top_types: int
    distinct: bool
    prune: bool
    constants: bool
    max_rules: int


class InferenceSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    rank_by: Confidence = "pca"
    """The confidence that a rule gives to the facts it predicts."""
    min_fact_confidence: Share = 0.0
    """A rule below this confidence predicts nothing."""
    top: Count = 10
    """The most new facts for one subject and predicate; 0 keeps all."""
    facts_per_predicate: Count = 0
    """The most new facts for one predicate; 0 keeps all."""
    calibrate: bool = False
    """Whether facts are ordered by a score that is learned on held-out facts."""


class RankingMining(MiningSettings, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """The thresholds of `evaluate`. A ranking needs weak rules too, where no strong one applies."""

    min_head_coverage: Share = 0.0
    min_pca: Share = 0.001
    min_head_size: Count = 1
    min_support: Positive = 2


class ConfiguredMining(MiningSettings, frozen=True, forbid_unknown_fields=True, kw_only=True):
    min_pca: Share = 0.02
    """The least PCA confidence. Citations are sparse: few rules about them reach AMIE's 0.1."""


class ConfiguredInference(InferenceSettings, frozen=True, forbid_unknown_fields=True, kw_only=True):
    top: Count = 3
    """The most new facts for one subject and predicate; 0 keeps all."""
    facts_per_predicate: Count = 10_000
    """The most new facts for one predicate; 0 keeps all."""
    calibrate: bool = True
    """Whether facts are ordered by a score that is learned on held-out facts, and conflicts are listed."""


class RuleSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The pipeline's rule stage."""

    mining: ConfiguredMining = ConfiguredMining()
    inference: ConfiguredInference = ConfiguredInference()
    max_drift: Share = 0.02
    """The rules are kept until this share of some type's links has changed; 0 mines on every change."""


class CycleSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    max_length: Annotated[int, Meta(ge=1, le=MAX_ATOMS)] = 3
    """The most predicates in a path or cycle."""
    min_support: Positive = 100
    """The least number of instances."""
    kind: PatternKind = "both"
    """What to list."""
    top_types: TopTypes = 2
    """How many of each cycle variable's most frequent types to list."""


class RankingSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    rank_by: Confidence = "standard"
    """The confidence that orders the rules."""
    smoothing: Smoothing = 5.0
    """Added to that confidence's denominator, so that a rule seen twice does not outrank one seen often."""
    decay: Share = 0.0
    """What each further rule adds to a candidate, relative to the one before. At 0 they only break ties."""


class AnswerSettings(RankingSettings, frozen=True, forbid_unknown_fields=True, kw_only=True):
    top: Count = 10
    """The most answers to one question; 0 keeps all."""


def checked(kind: type[_Settings], /, **values: Any) -> _Settings:
    """Settings from a caller's arguments, with their bounds enforced."""
    known = [field.name for field in msgspec.structs.fields(kind)]
    for name in sorted(values.keys() - set(known)):
        hint = did_you_mean(name, known) or f" The thresholds are {', '.join(known)}."
        raise InputError(f"there is no option {name!r}.{hint}")
    plain = {name: value.item() if hasattr(value, "item") else value for name, value in values.items()}
    return validated(
        plain, kind, lambda key: key and f"{key} (--{key.replace('_', '-')}) is {values[key]!r}: "
    )
