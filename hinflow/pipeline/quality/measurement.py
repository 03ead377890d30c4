"""A figure taken from the data, with the bounds by which Great Expectations will judge it."""

from dataclasses import dataclass

from hinflow.pipeline.quality.verdict import SampleRow, Severity


@dataclass(frozen=True, kw_only=True)
class Measurement:
    name: str
    table: str = ""
    value: float
    minimum: float | None = None
    maximum: float | None = None
    observed: str
    expected: str
    advice: str
    severity: Severity = "critical"
    is_change: bool = False
    """Whether it compares with the last good run, so that the user may accept it."""
    sample: tuple[SampleRow, ...] = ()


def counted(number: int, noun: str = "row") -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
