"""A meta-path: a sequence of vertex types joined by directed links."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Comparison = Literal["=", "!=", "<", "<=", ">", ">=", "contains"]


@dataclass(frozen=True)
class Condition:
    """A test on a vertex: on its `id`, an attribute, or the name of a neighbour (`venue` on a paper)."""

    attribute: str
    comparison: Comparison
    value: str | int | float


@dataclass(frozen=True)
class Position:
    vertex_type: str
    conditions: frozenset[Condition] = frozenset()


@dataclass(frozen=True)
class Step:
    link: str
    forward: bool = True
    """Whether the step goes from the link's source to its target."""

    def reverse(self) -> Step:
        return Step(self.link, not self.forward)


@dataclass(frozen=True)
class MetaPath:
    """`steps[i]` leads from `positions[i]` to `positions[i + 1]`. A fixed repetition is written out."""

    positions: tuple[Position, ...]
    steps: tuple[Step, ...]

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def source_type(self) -> str:
        return self.positions[0].vertex_type

    @property
    def target_type(self) -> str:
        return self.positions[-1].vertex_type

    @property
    def is_symmetric(self) -> bool:
        return self == self.reverse()

    def reverse(self) -> MetaPath:
        return MetaPath(self.positions[::-1], tuple(step.reverse() for step in reversed(self.steps)))

    def between(self, first: int, last: int) -> MetaPath:
        """The part from position `first` to position `last`."""
        return MetaPath(self.positions[first : last + 1], self.steps[first:last])

    def first_half(self) -> MetaPath:
        return self.between(0, len(self) // 2)

    def then(self, other: MetaPath) -> MetaPath:
        """This path continued by `other`. The vertex where they meet has the conditions of both."""
        junction = Position(self.target_type, self.positions[-1].conditions | other.positions[0].conditions)
        return MetaPath((*self.positions[:-1], junction, *other.positions[1:]), self.steps + other.steps)


@dataclass(frozen=True)
class PathPattern:
    """A meta-path with unbounded repetition: `loops[i]`, once or more, lies between two of `parts`.

    A part may be a single position with no step.
    """

    parts: tuple[MetaPath, ...]
    loops: tuple[MetaPath, ...] = ()

    @classmethod
    def at(cls, position: Position) -> PathPattern:
        return cls((MetaPath((position,), ()),))

    def __len__(self) -> int:
        return sum(map(len, self.parts + self.loops))

    @property
    def source_type(self) -> str:
        return self.parts[0].source_type

    @property
    def target_type(self) -> str:
        return self.parts[-1].target_type

    def then(self, other: PathPattern) -> PathPattern:
        parts = (*self.parts[:-1], self.parts[-1].then(other.parts[0]), *other.parts[1:])
        return PathPattern(parts, self.loops + other.loops)
