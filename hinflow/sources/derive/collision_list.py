"""The ids that name one thing in one source and another in the next, as a gate and a report tell of them."""

import msgspec

from hinflow.errors import legible


class Collision(msgspec.Struct, frozen=True):
    id: str
    there: str
    here: str
    there_in: str = "the graph"
    here_in: str = "the source"


class Collisions(msgspec.Struct, frozen=True):
    count: int
    examples: tuple[Collision, ...]

    def __str__(self) -> str:
        examples = "; ".join(
            f"{legible(one.id, 60)} is {legible(one.there, 80)!r} in {one.there_in} "
            f"and {legible(one.here, 80)!r} in {one.here_in}"
            for one in self.examples[:3]
        )
        return f"{self.count:,} collision{'s' * (self.count != 1)}" + (f" ({examples})" if examples else "")
