"""Reads the example pairs for `discover`: a source, a target, and perhaps whether the pair is an example."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hinflow.analyses.metapath.lookup import bearers_of, find_vertices, type_of_vertices
from hinflow.base.io.delimited import detect_delimiter, rows
from hinflow.base.io.encoding import stated_encoding
from hinflow.base.io.text import read_text
from hinflow.errors import InputError, LimitError
from hinflow.graph.network import Network

MOST_PAIRS = 100_000
FEWEST_EXAMPLES = 3
_HEADER = ["source", "target", "label"]
_LABELS: dict[float | str, bool] = {1: True, "true": True, "yes": True}
_LABELS |= {0: False, -1: False, "false": False, "no": False}
_NO_COLUMN = sys.maxsize


class Lines(NamedTuple):
    name: str
    cells: list[tuple[int, list[str]]]
    """Each row with the number of its line."""


class Examples(NamedTuple):
    source_type: str
    target_type: str
    sources: np.ndarray
    targets: np.ndarray
    labels: np.ndarray
    """False for a counter-example."""
    notes: tuple[str, ...] = ()


def lines_of_file(file: str | os.PathLike[str]) -> Lines:
    if not Path(file).exists() or Path(file).is_dir():
        raise InputError(f"{file}: there is no such file of pairs.")
    return lines_of_text(read_text(Path(file), stated_encoding()), str(file))


def lines_of_text(text: str, name: str) -> Lines:
    lines = [
        "" if line.startswith("# ") else line
        for line in text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    ]
    if not (delimiter := detect_delimiter([line for line in lines[:200] if line.strip()])):
        raise InputError(f"{name}: each line must hold a source and a target, parted by a tab or a comma.")
    found = []
    for row in rows(lines, delimiter):
        if row.cells is None:
            raise InputError(f"{name}:{row.line}: the quotes do not pair up.")
        found.append((row.line, [cell.strip() for cell in row.cells]))
    return Lines(name, found)


def lines_of_values(pairs: Iterable[Sequence[Any]], header: Sequence[Any] = ()) -> Lines:
    """Under a header, so that no pair is taken for one."""
    listed = [[pair] if isinstance(pair, str) else list(pair) for pair in pairs]
    return Lines(
        "pairs",
        [
            (0, [*map(str, header)] if {"source", "target"} <= {*header} else _HEADER),
            *((n, [*map(str, row)]) for n, row in enumerate(listed, 1)),
        ],
    )


def examples_of(
    network: Network, lines: Lines, types: tuple[str | None, str | None] = (None, None)
) -> Examples:
    name, table = lines
    if len(table) > MOST_PAIRS + 1:
        raise LimitError(
            f"{name}: {len(table):,} pairs are more than the limit of {MOST_PAIRS:,}. Give a sample."
        )
    while table and sum(map(bool, table[0][1])) < 2:
        table = table[1:]  # A title above the table.
    columns = _columns(table) if table else [0, 1, 2]
    table = [(line, [cells[at] if at < len(cells) else "" for at in columns]) for line, cells in table]
    for line, cells in table:
        if not all(cells[:2]):
            raise InputError(f"{name}:{line}: this line lacks a source or a target.")
    if len(table) < FEWEST_EXAMPLES:
        raise _too_few(name)
    kinds, notes = list[str](), list[str]()
    for end, (kind, flag) in enumerate(zip(types, ("--source-type", "--target-type"), strict=True)):
        keys = [cells[end] for _, cells in table[1:]]
        kinds.append(network.schema.vertex_type(kind).name if kind else type_of_vertices(network, keys, flag))
    if not any(bearers_of(network, kind, [key]) for kind, key in zip(kinds, table[0][1], strict=False)):
        table = table[1:]
    sources, targets = (_found(network, kind, name, table, end) for end, kind in enumerate(kinds))
    labels = _labels(name, table, notes)
    seen: dict[tuple[int, ...], int] = {}
    for row, pair in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
        if kinds[0] == kinds[1] and pair[0] == pair[1]:
            raise InputError(f"{name}:{table[row][0]}: the source and the target are one vertex.")
        if labels[first := seen.setdefault(pair, row)] != labels[row]:
            raise InputError(
                f"{name}:{table[row][0]}: line {table[first][0]} gives this pair the other label."
            )
    kept = list(seen.values())
    if labels[kept].sum() < FEWEST_EXAMPLES:
        raise _too_few(name)
    return Examples(kinds[0], kinds[1], sources[kept], targets[kept], labels[kept], tuple(notes))


def _columns(table: list[tuple[int, list[str]]]) -> list[int]:
    """Of source, target and label: by their names, or else in the order in which they stand.

    A column with nothing in the first row, such as a DataFrame's index, or nothing below it, does not count.
    """
    names = [cell.lower() for cell in table[0][1]]
    filled = {at for _, cells in table[1:] for at, cell in enumerate(cells) if cell}
    used = [at for at, name in enumerate(names) if name and at in filled]
    label = [at for at in used if names[at] in ("label", "status")][:1]
    used = [at for at in used if at not in label]
    named = [names.index(end) for end in ("source", "target") if end in names]
    ends = named if len(named) == 2 else used[:2]
    if len(ends) < 2:
        return [0, 1, 2]
    rest = [at for at in used if at not in ends]
    return [*ends, *label, *(rest if len(rest) == 1 or ends != named else ()), _NO_COLUMN][:3]


def _found(
    network: Network, kind: str, name: str, table: list[tuple[int, list[str]]], end: int
) -> np.ndarray:
    try:
        return find_vertices(network, kind, [cells[end] for _, cells in table])
    except InputError as error:
        cause = str(error).splitlines()[0].split(" Did you mean")[0]
        line = next((f":{line}" for line, cells in table if repr(cells[end]) in cause), "")
        raise InputError(f"{name}{line}: {error}") from error


def _labels(name: str, table: list[tuple[int, list[str]]], notes: list[str]) -> np.ndarray:
    given = [_label(cells[2]) for _, cells in table]
    if False not in given and given.count(True) <= len(given) / 2:
        if any(cells[2] for _, cells in table):
            notes.append("The third column holds no labels of 1 and 0, so every pair is taken as an example.")
        return np.ones(len(table), bool)
    if None in given:
        line, cells = table[given.index(None)]
        raise InputError(
            f"{name}:{line}: the label is 1 for an example or 0 for a counter-example, not {cells[2]!r}."
        )
    return np.array(given, bool)


def _label(cell: str) -> bool | None:
    try:
        return _LABELS.get(float(cell.replace(",", ".")))
    except ValueError:
        return _LABELS.get(cell.lower())


def _too_few(name: str) -> InputError:
    return InputError(
        f"{name}: give at least {FEWEST_EXAMPLES} different example pairs, so that some can be held out."
    )
