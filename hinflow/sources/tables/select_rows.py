"""A table's `where` and `split`: which of its rows count, and how many links each row gives."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import product

import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.runtime.notes import note
from hinflow.base.text.folding import unaccented
from hinflow.errors import InputError, LimitError, did_you_mean
from hinflow.sources.fields.list_cells import literal_list
from hinflow.sources.tables.network_yaml import EdgeDescription, TableDescription

MAX_LINKS_OF_ROW = 1_000_000


class RowSelection:
    """Takes batches of text: the keys first, and the columns that `where` tests last, before `line`."""

    def __init__(self, table: TableDescription) -> None:
        self.wanted = {column: _texts(values) for column, values in table.where.items()}
        split = (
            table.split if isinstance(table, EdgeDescription) and not isinstance(table.split, bool) else None
        )
        self.separators = [split.get(end) if isinstance(split, dict) else split for end in ("from", "to")]
        self.kept = 0
        self.passed_over: dict[str, None] = {}
        self._has_warned = False

    def apply(self, batch: pa.RecordBatch, name: str) -> pa.RecordBatch:
        first = batch.schema.get_field_index("line") - len(self.wanted)
        for column, values in self.wanted.items():
            cells = batch.column(first)
            # neo4j-admin parts a node's labels by semicolons.
            parts = pc.split_pattern(cells, ";" if str(column).upper() == ":LABEL" else "\0")
            # pandas writes whole numbers as 7.0 in a column that has a gap.
            also = [*values, *(f"{value}.0" for value in values if value.isdecimal())]
            matching = pc.list_parent_indices(parts).filter(pc.is_in(parts.flatten(), pa.array(also)))
            self._warn_of_near_miss(name, values, cells)
            if not self.kept and len(self.passed_over) < 1000:
                self.passed_over |= dict.fromkeys(cells.drop_null().unique().to_pylist())
            batch = batch.remove_column(first).take(matching.unique())
        self.kept += len(batch)
        return self._split(batch, name) if any(self.separators) else batch

    def check_any_kept(self, name: object) -> None:
        if self.passed_over and not self.kept:
            asked = " and ".join(
                f"{column} = {' or '.join(values)}" for column, values in self.wanted.items()
            )
            hint = did_you_mean(next(iter(self.wanted.values()))[0], self.passed_over)
            seen = ", ".join(value[:30] for value in list(self.passed_over)[:8])
            raise InputError(f"{name}: no row has {asked}.{hint} The first values are {seen}.")

    def _warn_of_near_miss(self, name: str, values: list[str], cells: pa.Array) -> None:
        def folded(text: str) -> str:
            """Signs count here, as in -1 and Gr>G."""
            return unaccented(text).casefold().rstrip(".")

        wanted, seen = {*map(folded, values)}, cells.drop_null().unique().to_pylist()
        near = next((text for text in seen if text not in values and folded(text) in wanted), None)
        if near is not None and not self._has_warned:
            self._has_warned = True
            note(f"{name}: rows with {near!r} are left out. If they belong, add it to `where`.")

    def _split(self, batch: pa.RecordBatch, name: str) -> pa.RecordBatch:
        rows: list[int] = []
        pairs: list[tuple[str | None, ...]] = []
        for row, cells in enumerate(zip(batch["c0"].to_pylist(), batch["c1"].to_pylist(), strict=True)):
            ends = [*map(_items, cells, self.separators)]
            if (count := math.prod(map(len, ends))) > MAX_LINKS_OF_ROW:
                raise LimitError(
                    f"{name}:{batch['line'][row]}: the row's lists make {count:,} links, "
                    f"and the limit is {MAX_LINKS_OF_ROW:,}."
                )
            pairs += product(*ends)
            rows += [row] * count
        batch = batch.take(pa.array(rows, pa.int64()))
        for at in (0, 1):
            batch = batch.set_column(at, f"c{at}", pa.array([pair[at] for pair in pairs], pa.string()))
        return batch


def unsplit_lists(name: str, role: str, cells: Sequence[tuple[str, int, str]]) -> str | None:
    """What to say if a key column holds lists. `cells` has the file, line and text of its first cells."""
    whole = {text for *_, text in cells}
    for separator in "|;,":
        lists = [cell for cell in cells if separator in cell[2]]
        uses = Counter(item for text in {text for *_, text in lists} for item in _items(text, separator))
        # A comma also stands in names, so there an item must be a value elsewhere too.
        recurs = sum(item in whole or (separator != "," and count > 1) for item, count in uses.items())
        is_usual = separator != "," and 2 * len(lists) >= len(cells)
        if lists and (is_usual or 5 * recurs >= len(uses) > 0 or literal_list(lists[0][2])):
            file, line, text = lists[0]
            return (
                f"{file}:{line}: {text[:60]!r} looks like a list of ids. Give {name} "
                f'`split: {{{role}: "{separator}"}}`, or `split: false` if it is one id.'
            )
    return None


def _items(cell: str | None, separator: str | None) -> list[str | None]:
    if separator is None:
        return [cell]
    listed = literal_list(cell or "")
    parts = (
        (cell or "").split(separator)
        if listed is None
        else [str(item) for item in listed if item is not None]
    )
    return [part.strip() for part in parts if part.strip()]


def _texts(values: object) -> list[str]:
    listed = values if isinstance(values, list) else [values]
    spellings = (
        (str(v), str(v).lower(), str(v).upper()) if isinstance(v, bool) else (str(v),) for v in listed
    )
    return [text for texts in spellings for text in texts]
