"""What a gate found, as it is stored. Reading a verdict does not import Great Expectations."""

from pathlib import Path
from typing import Literal

import msgspec

from hinflow.base.io.location import write_atomically
from hinflow.errors import InputError
from hinflow.graph.network.versions import decode_versioned

FORMAT_VERSION = 1

Severity = Literal["warning", "critical"]
Cell = str | int | float | bool | None


class SampleRow(msgspec.Struct, frozen=True, omit_defaults=True):
    """An offending row, with the place of its record in the sources where that is known."""

    values: dict[str, Cell]
    file: str | None = None
    line: int | None = None


class Check(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    """What must hold, in plain words."""
    table: str = ""
    severity: Severity = "critical"
    passed: bool
    accepted: bool = False
    """Whether it failed on a change that the user declared deliberate."""
    observed: str = ""
    expected: str = ""
    sample: tuple[SampleRow, ...] = ()
    advice: str = ""
    """What to do when it fails."""

    @property
    def stops_run(self) -> bool:
        return not self.passed and not self.accepted and self.severity == "critical"

    def __str__(self) -> str:
        place = f"{self.table}: " if self.table else ""
        return f"{place}{self.name}: expected {self.expected}, found {self.observed}. {self.advice}".strip()


class Verdict(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    gate: str
    passed: bool
    checks: tuple[Check, ...]
    created: str = ""
    seconds: float = 0.0

    @property
    def failures(self) -> list[Check]:
        """The checks that stop the run."""
        return [check for check in self.checks if check.stops_run]

    @property
    def warnings(self) -> list[Check]:
        """The checks that failed without stopping the run, accepted changes among them."""
        return [check for check in self.checks if not check.passed and not check.stops_run]

    def __str__(self) -> str:
        if self.passed:
            return f"gate {self.gate} passed {len(self.checks)} checks, {len(self.warnings)} with a warning"
        return "\n  ".join([f"gate {self.gate} failed:", *map(str, self.failures)])


def read_verdict(file: Path) -> Verdict:
    try:
        return decode_versioned(file.read_bytes(), Verdict, FORMAT_VERSION, f"{file}: verdict")
    except (OSError, msgspec.DecodeError) as error:
        raise InputError(f"{file}: not a gate's verdict: {error}.") from error


def read_verdicts(gates: Path) -> list[Verdict]:
    """The verdicts in a run's gates folder, in the order in which they were reached."""
    return sorted(map(read_verdict, gates.glob("*.json")), key=lambda verdict: verdict.created)


def write_verdict(gates: Path, verdict: Verdict) -> None:
    write_atomically(gates / f"{verdict.gate}.json", msgspec.json.format(msgspec.json.encode(verdict)))
