"""OpenAlex's snapshot: which of its files hold the works, and which works it has merged or deleted."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.io.archives import members
from hinflow.errors import InputError

_BESIDE_WORKS = re.compile(r"(?i)manifest|release_notes|browse\.html")
_COPIES = ("data/jsonl", "data/parquet", "jsonl", "parquet", "data", "legacy-data")
"""The folders in which one snapshot holds its works over again. The first that is there is read."""
_LISTS = ("works/deleted_ids.csv*", "merged_ids/works/*.csv*")
_PREFIX = "https://openalex.org/W"
_NONE = -1


def snapshot_files(files: list[Path]) -> list[Path]:
    """Of a snapshot's folder the parts with works, then its lists of merged and deleted works.

    Beside them lie manifests, and authors and the like. For any other folder the list is empty.
    """
    parts = [file for file in files if file.parent.name.startswith("updated_date=")]
    works = [file for file in parts if file.parent.parent.name == "works"] or parts
    if not works:
        return []
    copies = {file.parents[2] for file in works if file.parts[-3] == "works"}
    roots = copies | {file.parents[1] for file in parts}
    others = [file for file in files if roots.isdisjoint(file.parents) and not _BESIDE_WORKS.match(file.name)]
    chosen = {_snapshot_of(copy)[0]: copy for copy in sorted(copies, key=_snapshot_of, reverse=True)}.values()
    kept = (f for f in works if not f.name.startswith("_") and (not copies or f.parents[2] in chosen))
    lists = (file for copy in chosen for pattern in _LISTS for file in copy.glob(pattern))
    return [*sorted([*kept, *others]), *sorted(lists)]


def lists_retired_works(file: Path) -> bool:
    return any(map(file.match, _LISTS))


class RetiredWorks:
    """The works that were deleted, or merged into another. There are millions, held as numbers."""

    def __init__(self, files: Sequence[Path]) -> None:
        rows = np.concatenate([np.empty((0, 2), np.int64), *(own for file in files for own in _listed(file))])
        self._numbers, self._heirs = rows[np.argsort(rows[:, 0], kind="stable")].T.copy()

    def apply(self, records: pa.RecordBatch) -> pa.RecordBatch:
        """Without their records, and with each reference to a merged work led to the work that remains."""
        if not len(self._numbers):
            return records
        records = records.filter(self._places(_numbers(records["id"])) == _NONE)
        lists = records["references"]
        cited = _numbers(lists.values)
        remaining = cited.copy()
        # A work that took another in may be merged in its turn. The bound ends a cycle.
        for _ in range(16):
            places = self._places(remaining)
            if not (merged := (places != _NONE) & (self._heirs[places] != _NONE)).any():
                break
            remaining[merged] = self._heirs[places[merged]]
        heirs = pc.binary_join_element_wise(_PREFIX, pa.array(remaining).cast(pa.string()), "")
        references = pa.ListArray.from_arrays(
            lists.offsets, pc.if_else(remaining != cited, heirs, lists.values)
        )
        return records.set_column(records.schema.get_field_index("references"), "references", references)

    def _places(self, numbers: np.ndarray) -> np.ndarray:
        places = np.searchsorted(self._numbers, numbers).clip(max=len(self._numbers) - 1)
        return np.where((self._numbers[places] == numbers) & (numbers != _NONE), places, _NONE)


def _snapshot_of(copy: Path) -> tuple[Path, int]:
    """The root of the snapshot that this folder belongs to, and the folder's place in `_COPIES`."""
    found = ((copy.parents[name.count("/")], at) for at, name in enumerate(_COPIES) if copy.match(name))
    return next(found, (copy, len(_COPIES)))


def _listed(file: Path) -> Iterator[np.ndarray]:
    """Rows of a retired work's number and that of the work which took it in, or `_NONE`."""
    from pyarrow import csv

    for member in members(file):
        try:
            for batch in csv.open_csv(member.stream):
                named = dict(zip(batch.schema.names, batch.columns, strict=True))
                heirs = named.get("merge_into_id", pa.nulls(len(batch)))
                yield np.column_stack([_numbers(named.get("work_id") or named["id"]), _numbers(heirs)])
        except (pa.ArrowInvalid, KeyError) as error:
            raise InputError(f"{member.name}: this is no list of OpenAlex's work ids: {error}.") from error


def _numbers(ids: pa.Array) -> np.ndarray:
    found = pc.extract_regex(ids.cast(pa.string()), r"^(?:https://openalex\.org/)?W(?P<number>\d{1,18})$")
    return pc.struct_field(found, "number").cast(pa.int64()).fill_null(_NONE).to_numpy()
