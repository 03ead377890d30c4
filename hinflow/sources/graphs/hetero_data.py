"""PyTorch Geometric's `HeteroData`, or its `to_dict()`, as tables of vertices and links."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hinflow.errors import InputError

Tables = dict[str | tuple[str, str, str], pd.DataFrame]
_SPARSE = 0.25


def is_hetero_data(given: Any) -> bool:
    if isinstance(given, Mapping):
        return any(isinstance(store, Mapping) and "edge_index" in store for store in given.values())
    return hasattr(type(given), "edge_types")


def hetero_tables(given: Any) -> Tables:
    stores = given if isinstance(given, Mapping) else given.to_dict()
    stores = {
        key: {n: _array(v) for n, v in own.items()} for key, own in stores.items() if key != "_global_store"
    }
    links = {key: own for key, own in stores.items() if isinstance(key, tuple)}
    sizes = Counter[str]()
    for key, store in links.items():
        index = store.get("edge_index", np.empty(0))
        if len(key) != 3 or index.ndim != 2 or len(index) != 2 or index.dtype.kind not in "iu":
            raise InputError(f"{key}: a link type needs an `edge_index` of 2 × E whole numbers.")
        for kind, ends in zip(key[::2], index, strict=True):
            sizes[kind] = max(sizes[kind], ends.max(initial=-1) + 1)
    tables: Tables = {}
    for kind in dict.fromkeys([*(key for key in stores if isinstance(key, str)), *sizes]):
        tables |= _vertices(_word(kind), stores.get(kind, {}), sizes[kind])
    seen, uses = set[tuple[str, str, bytes]](), Counter(name for _, name, _ in links)
    # `ToUndirected` and many data sets hold each link type twice. hinflow follows a link both ways anyhow.
    for (source, name, target), store in sorted(
        links.items(), key=lambda item: item[0][1].startswith("rev_")
    ):
        index = store["edge_index"]
        if (index < 0).any():
            raise InputError(f"{(source, name, target)}: `edge_index` has a number below 0.")
        is_reverse = (target, source, _pairs(index[::-1])) in seen
        if is_reverse and (source != target or name.startswith("rev_")):
            continue
        seen.add((source, target, _pairs(index)))
        kinds = _word(source), _word(target)
        ends = (tables[kind]["id"].to_numpy()[own] for kind, own in zip(kinds, index, strict=True))
        frame = pd.DataFrame(dict(zip(("source", "target"), ends, strict=True)))
        for column, values in store.items():
            if values.shape == (len(frame),):
                frame["weight" if column == "edge_weight" else column] = values
        own = _word(name if uses[name] == 1 and name not in stores else f"{source}_{name}_{target}")
        tables[kinds[0], own, kinds[1]] = frame
    return tables


def _vertices(kind: str, store: dict[str, np.ndarray], least: int) -> Tables:
    stated = (len(store[name]) for name in ("x", "y", "id") if name in store and store[name].ndim)
    size = int(store["num_nodes"]) if "num_nodes" in store else next(stated, least)
    if size < least:
        raise InputError(f"{kind}: it has {size:,} vertices, but a link ends at number {least - 1:,}.")
    ids = store.get("id", np.arange(size)).astype(str)
    columns, tables = {"id": ids}, Tables()
    if "label" in store and store["label"].dtype.kind in "UO":
        store.setdefault("name", store.pop("label"))
    classes = store.pop("classes", None)
    for name, values in store.items():
        if name == "id" or values.shape[:1] != (size,) or values.ndim > 2:
            continue
        values = values[:, 0] if values.shape[1:] == (1,) else values
        if values.ndim == 1:
            if name == "y" and values.dtype.kind in "iuf":
                given, values = values >= 0, np.nan_to_num(values)
                texts = (
                    pd.Series(values).map("{:.15g}".format) if classes is None else classes[values.clip(0)]
                )
                values = pd.Series(texts, dtype=object).where(given, None).to_numpy()
            columns[name] = values
        elif name == "y" or (name == "x" and values.min(initial=0) >= 0 and (values > 0).mean() < _SPARSE):
            # Several labels, or a bag of words: each column becomes a vertex.
            rows, places = np.nonzero(values > 0)
            own, targets = (
                _word(f"{kind}_{name}"),
                places if classes is None or name == "x" else classes[places],
            )
            links = {"source": ids[rows], "target": targets, "weight": values[rows, places].astype(float)}
            tables[kind, f"has_{own}", own] = pd.DataFrame(links)
        else:
            columns |= {
                f"{name[:-5]}{n}_mask" if name.endswith("_mask") else f"{name}{n}": own
                for n, own in enumerate(values.T)
            }
    return {kind: pd.DataFrame(columns), **tables}


def _array(value: Any) -> np.ndarray:
    return np.asarray(value.detach().cpu().to_dense() if hasattr(value, "detach") else value)


def _pairs(index: np.ndarray) -> bytes:
    return np.unique(index[0].astype(np.int64) << 32 | index[1]).tobytes()


def _word(name: str) -> str:
    word = re.sub(r"\W+", "_", name)
    return word if word[:1].isalpha() else f"Type{word}"
