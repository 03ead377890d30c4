"""A user's corrections: a table of hinflow's own, or a thesaurus of VOSviewer's."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from hinflow.base.io.checksums import sha256
from hinflow.base.io.user_table import read_records
from hinflow.base.text.folding import fold
from hinflow.errors import InputError, did_you_mean, legible
from hinflow.graph.network import SourceInfo
from hinflow.sources.aminer.normalise_text import normal_name
from hinflow.sources.derive.record_set import SCHEMAS, RecordSet, Source
from hinflow.sources.quarantine import printable

if TYPE_CHECKING:
    from hinflow.sources.derive.record_draft import RecordDraft

FORMAT = "corrections"
CORRECTED = "correction in "
"""How the evidence of a corrected decision starts."""
REPLACE = "replace"
"""The action of a thesaurus: all that is written as `other` becomes `name`."""
TYPES = ("Author", "Venue", "Institution", "Paper")
_NEEDS = {
    "same": ("other",),
    "different": ("other",),
    "wrote": ("paper",),
    "did not write": ("paper",),
    "call": ("other",),
    "leave out": (),
}
"""The columns that each action needs besides `name`."""
_ADDED = re.compile(r"^'([=+@-].*)|^(\d+)\.0+$")
"""The mark that keeps a spreadsheet from running a name as a formula, and the decimals that it gives ids."""
_OWN, _THESAURUS = ("action", "name"), ("label", "replace by")


class Correction(NamedTuple):
    source: str
    line: int
    action: str
    type: str | None
    """None in a thesaurus, whose labels may be of any type."""
    name: str
    other: str | None = None
    paper: str | None = None

    @property
    def evidence(self) -> str:
        return f"{CORRECTED}{Path(self.source).name}"


class UnmatchedError(Exception):
    """A correction names what the sources do not have, or not clearly."""


def read_corrections(file: Path) -> list[Correction]:
    if not file.is_file():
        raise InputError(f"{file}: there is no such file of corrections.")
    found = []
    for line, row in read_records(file, None, _OWN, _THESAURUS):
        cells = {name: normal_name(_ADDED.sub(r"\1\2", cell)) for name, cell in row.items()}
        if own := (_own_row if {*_OWN} <= {*row} else _thesaurus_row)(printable(file), line, cells):
            found.append(own)
    return found


def source_of_corrections(draft: RecordDraft, file: Path) -> Source:
    table = pa.Table.from_pylist([row._asdict() for row in read_corrections(file)], SCHEMAS["corrections"])
    info = SourceInfo(printable(file), sha256(file), FORMAT, 0)
    return Source(key=info.path, files=(info,), parts=draft.write("corrections", table.to_batches()))


class Corrections:
    """Those of a set of records, in the order of the files and their rows."""

    def __init__(self, records: RecordSet) -> None:
        order = [source.key for source in records.sources]
        stated = records.db.sql(f"FROM {records.rows('corrections')}").fetchall()
        self.rows = sorted(map(Correction._make, stated), key=lambda row: (order.index(row.source), row.line))
        self._faults = {
            row: f"no author, venue or institution is {row.other or row.name!r}" for row in self.rows
        }

    def of(self, vertex_type: str) -> list[Correction]:
        return [
            row for row in self.rows if row.type == vertex_type or not (row.type or vertex_type == "Paper")
        ]

    def apply(self, vertex_type: str, correct: Callable[[Correction], None]) -> None:
        for row in self.of(vertex_type):
            try:
                correct(row)
                self._faults.pop(row, None)
            except UnmatchedError as error:
                if row.type:
                    self._faults[row] = str(error)

    def unmatched(self) -> pa.Table:
        """The rows that have not been applied, each with the cause."""
        rows = [row._asdict() | {"reason": fault} for row, fault in self._faults.items()]
        return pa.Table.from_pylist(rows, SCHEMAS["unmatched"])


def _own_row(file: str, line: int, cells: dict[str, str | None]) -> Correction | None:
    """A row with no action is one that its user has not decided on."""
    action, kind = fold(cells.get("action") or ""), (cells.get("type") or "Author").capitalize()
    if not action:
        return None
    for given, known, noun in ((action, _NEEDS, "action"), (kind, TYPES, "type")):
        if given not in known:
            hint = did_you_mean(given, known) or f" Write one of: {', '.join(known)}."
            raise InputError(f"{file}:{line}: there is no {noun} {legible(given, 40)!r}.{hint}")
    for column in ("name", *_NEEDS[action]):
        if not cells.get(column):
            raise InputError(f"{file}:{line}: `{action}` needs a value in the column `{column}`.")
    if (kind != "Author" and "paper" in _NEEDS[action]) or (kind, action) == ("Paper", "call"):
        raise InputError(f"{file}:{line}: `{action}` does not apply to the type {kind}.")
    if cells.get("paper") and "paper" not in _NEEDS[action] and (kind, action) != ("Author", "leave out"):
        raise InputError(f"{file}:{line}: `{action}` takes no paper. For one authorship, write `wrote`.")
    return Correction(file, line, action, kind, str(cells["name"]), cells.get("other"), cells.get("paper"))


def _thesaurus_row(file: str, line: int, cells: dict[str, str | None]) -> Correction | None:
    label, replacement = cells.get("label"), cells.get("replace by")
    if not label:
        return None
    if replacement:
        return Correction(file, line, REPLACE, None, replacement, label)
    return Correction(file, line, "leave out", None, label)
