"""What becomes of a line that cannot be read."""

from typing import NamedTuple

from hinflow.base.io.encoding import is_undecoded, why_undecoded, with_escapes
from hinflow.errors import InputError, legible

_KEPT_CHARACTERS = 2000


class BadLine(NamedTuple):
    file: str
    line: int
    reason: str
    text: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {legible(self.reason)}."


class Faults:
    def __init__(self, skip: bool) -> None:
        self.skip = skip
        self.skipped: list[BadLine] = []

    def meet(self, file: str, line: int, reason: str, text: str = "") -> None:
        if is_undecoded(text):
            reason, text = why_undecoded(text), with_escapes(text)
        bad = BadLine(file, line, reason.rstrip(".")[:_KEPT_CHARACTERS], text[:_KEPT_CHARACTERS])
        if not self.skip:
            shown = f"\n  {legible(text)}" if text else ""
            raise InputError(f"{bad} Correct the line, or use --skip-bad-lines.{shown}")
        if not self.skipped or self.skipped[-1][:2] != bad[:2]:
            self.skipped.append(bad)
