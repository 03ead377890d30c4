"""An answer as a CSV file. It is made from what the page gets, so it has the page's rows and units."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from hinflow.analyses.metapath.arrays import as_text
from hinflow.base.io.safe_csv import write_csv
from hinflow.interfaces.explorer.answers.answer import View

Columns = list[tuple[str, Sequence[Any]]]


def as_csv(view: View) -> bytes:
    columns = _of_list(view) if "items" in view else _of_table(view) if "rows" in view else _of_paths(view)
    names, text = [name for name, _ in columns], io.StringIO(newline="")
    cells = [as_text([*map(_text, own)]) for _, own in columns]
    write_csv(names, [pa.record_batch(cells, names)], text)
    return text.getvalue().replace("\N{NO-BREAK SPACE}", " ").encode("utf-8-sig")


def _text(value: object) -> str:
    if isinstance(value, float) and value < 0:
        return np.format_float_positional(value, trim="-")  # -1e-05 would be marked as a formula.
    return "" if value is None else str(value)


def _of_list(view: View) -> Columns:
    items = view["items"]
    headings = {
        "id": "id",
        "name": "name",
        "caption": "details",
        "score": view.get("unit"),
        "because": "because",
    }
    shown = {key: heading for key, heading in headings.items() if not items or key in items[0]}
    return [(heading, [item[key] for item in items]) for key, heading in shown.items() if heading]


def _of_table(view: View) -> Columns:
    """A vertex stands under its column by its name, and has its id in a further one."""
    named: Columns = []
    ids: Columns = []
    for at, heading in enumerate(view["columns"]):
        cells = [row[at] for row in view["rows"]]
        named.append((heading, [x["name"] if isinstance(x, dict) else x for x in cells]))
        if any(isinstance(x, dict) for x in cells):
            ids.append((f"{heading}_id", [x["id"] if isinstance(x, dict) else x for x in cells]))
    return named + ids


def _of_paths(view: View) -> Columns:
    paths = view["paths"]
    headings = {"path": "path", "in_words": "in_words", "count": "instances", "dwpc": "dwpc"}
    headings |= {"adjusted_p": "adjusted_p"} if any(path["p"] is not None for path in paths) else {}

    def heaviest(path: View) -> str:
        drawn = (" › ".join(vertex["name"] for vertex in each["vertices"]) for each in path.get("drawn", ()))
        return "; ".join(drawn) or path["instances"][0]

    columns: Columns = [(heading, [path[key] for path in paths]) for key, heading in headings.items()]
    return [*columns, ("heaviest_instances", [*map(heaviest, paths)])]
