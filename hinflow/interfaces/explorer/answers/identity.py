"""Who a vertex is: its spellings, its namesakes, and the row of corrections for a mistake in either."""

import io

import pyarrow as pa

from hinflow.analyses.metapath.arrays import as_text
from hinflow.base.io.safe_csv import write_csv
from hinflow.graph.network.spellings import spellings_in
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.cards import card
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork

_COLUMNS = ["action", "type", "name", "other", "paper"]
_SEARCHED, _NAMESAKES, _SPELLINGS = 200, 12, 40


def identity(network: IndexedNetwork, kind: str, vertex: int, merged_ids: str | None) -> View:
    key, name = network.ids(kind)[vertex].as_py(), network.names(kind)[vertex].as_py()
    alike = (at for _, at in network.search(kind).best(name, _SEARCHED))
    namesakes = [at for at in alike if at != vertex and network.names(kind)[at].as_py() == name]
    spellings = [*spellings_in(merged_ids).items()]
    return {
        "spellings": [
            {"name": text, "evidence": evidence, "row": _row("different", kind, key, text, "")}
            for text, evidence in spellings[:_SPELLINGS]
        ],
        "namesakes": [
            (own := card(network, kind, at, is_namesake=True))
            | {"row": _row("same", kind, key, own["id"], "")}
            for at in namesakes[:_NAMESAKES]
        ],
        "more": max(len(spellings) - _SPELLINGS, 0) + max(len(namesakes) - _NAMESAKES, 0),
        "headings": ",".join(_COLUMNS),
        "paper_row": _row("did not write", kind, key, "", "ID OF THE PAPER") if kind == "Author" else None,
    }


def _row(*cells: str) -> str:
    text = io.StringIO(newline="")
    write_csv(_COLUMNS, [pa.record_batch([as_text([cell]) for cell in cells], _COLUMNS)], text)
    return text.getvalue().partition("\n")[2].strip()
