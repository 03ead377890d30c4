"""What a folder of labels and vectors says about itself."""

import msgspec

FOLDER = "labels"


class Figures(msgspec.Struct, frozen=True):
    """With 95% intervals, from resampling the tested vertices."""

    split: str
    method: str
    tested: int
    macro_f1: float
    macro_f1_low: float
    macro_f1_high: float
    micro_f1: float
    micro_f1_low: float
    micro_f1_high: float


class LabelSummary(msgspec.Struct, frozen=True):
    vertex_type: str
    classes: list[str]
    known: int
    rows: int
    test: list[Figures]
    """Of the classifier, and then of its baseline."""


class VectorSummary(msgspec.Struct, frozen=True):
    vertex_type: str
    table: str
    dimensions: int


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    labels: LabelSummary | None = None
    vectors: list[VectorSummary] = []
