"""Maps values to positions in a plot."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: float
    end: float

    @classmethod
    def from_zero(cls, values: Iterable[float], start: float, end: float) -> "Scale":
        """Reaches a round number at or above the highest value."""
        highest = max(values, default=0) or 1
        step = _round_step(highest / 5)
        return cls(0, math.ceil(highest / step) * step, start, end)

    def __call__(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self, about: int = 5, whole: bool = False) -> list[float]:
        step = max(_round_step((self.high - self.low or 1) / about), int(whole))
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [round(n * step, 9) for n in range(first, last + 1)]


def points(x: Scale, y: Scale, xs: Iterable[float], ys: Iterable[float]) -> str:
    """The `points` of an SVG polyline."""
    return " ".join(f"{x(across)},{y(up)}" for across, up in zip(xs, ys, strict=True))


def spread(positions: list[float], gap: float) -> list[float]:
    """Moves labels up, where they must be, to stand `gap` apart in their order."""
    placed, ceiling = list(positions), math.inf
    for label in sorted(range(len(positions)), key=lambda label: -positions[label]):
        placed[label] = ceiling = min(positions[label], ceiling - gap)
    return placed


def _round_step(least: float) -> float:
    power = 10 ** math.floor(math.log10(least))
    return float(next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9)))
