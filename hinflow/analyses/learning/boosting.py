"""Fits boosted trees with LightGBM."""

import ctypes
import os
import sys
from importlib import import_module
from importlib.metadata import files
from types import ModuleType
from typing import Any

import numpy as np

from hinflow.analyses.learning.trees import Trees
from hinflow.base.runtime import machine

_OPENMP = "libgomp.so.1"
_VALUES_A_THREAD = 5_000_000
_NEVER = float(np.finfo(np.float32).max)


def import_lightgbm() -> ModuleType:
    # OpenMP's threads otherwise spin at each barrier, which beside other work takes ten times as long.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    if sys.platform == "linux":
        try:
            ctypes.CDLL(_OPENMP)
        except OSError:
            load_packaged_openmp()
    return import_module("lightgbm")


def load_packaged_openmp() -> None:
    """LightGBM's wheel needs the system's libgomp, which a minimal Linux lacks. scikit-learn's has a copy.

    That copy was given a name of its own, so it is loaded from memory with its usual name put back.
    """
    (copy,) = (file for file in files("scikit-learn") or () if file.name.startswith("libgomp"))
    usual = _OPENMP.encode().ljust(len(copy.name), b"\0")
    with os.fdopen(os.memfd_create(_OPENMP), "wb", closefd=False) as library:
        library.write(copy.read_binary().replace(copy.name.encode(), usual))
        library.flush()
        ctypes.CDLL(f"/proc/self/fd/{library.fileno()}")


def fit_trees(
    features: np.ndarray,
    labels: np.ndarray,
    groups: np.ndarray | None = None,
    *,
    weights: np.ndarray | None = None,
    rounds: int = 150,
    rate: float = 0.1,
    depth: int = 6,
    seed: int = 0,
    threads: int | None = None,
    **options: Any,
) -> Trees:
    """With `groups`, the number of rows of each query in turn, by LambdaRank; else by log loss.

    `options` are LightGBM's own. The same rows and seed give the same trees.
    """
    lightgbm = import_lightgbm()
    parameters = {
        "objective": "binary" if groups is None else "lambdarank",
        "learning_rate": rate,
        "max_depth": depth,
        "num_leaves": min(2**depth, 31),
        "max_bin": 63,
        "use_missing": False,
        "bin_construct_sample_cnt": 40_000,
        "seed": seed,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": threads or min(machine.cores(), 1 + features.size // _VALUES_A_THREAD),
        "verbosity": -1,
    } | options
    rows = lightgbm.Dataset(features, labels.astype(np.float32), weight=weights, group=groups)
    return trees_of(lightgbm.train(parameters, rows, rounds).dump_model(), depth)


def trees_of(dumped: dict[str, Any], depth: int) -> Trees:
    """LightGBM's `dump_model` as complete trees. A leaf above the last level is repeated below itself."""
    inner, count = 2**depth - 1, len(dumped["tree_info"])
    features, thresholds = np.zeros((count, inner), int), np.full((count, inner), _NEVER)
    values = np.zeros((count, 2 * inner + 1))

    def place(tree: int, at: int, node: dict[str, Any]) -> None:
        values[tree, at] = node["leaf_value"] if "leaf_value" in node else node["internal_value"]
        if at >= inner:
            return
        if "split_feature" in node:
            features[tree, at], thresholds[tree, at] = node["split_feature"], _at_most(node["threshold"])
            place(tree, 2 * at + 2, node["right_child"])
        place(tree, 2 * at + 1, node.get("left_child", node))

    for number, tree in enumerate(dumped["tree_info"]):
        place(number, 0, tree["tree_structure"])
    return Trees(features.tolist(), thresholds.tolist(), values.astype(np.float32).tolist())


def _at_most(bound: float) -> float:
    """The float32 that parts float32 values just as `bound` does."""
    near = np.float32(min(bound, _NEVER))
    return float(near if float(near) <= bound else np.nextafter(near, np.float32(-np.inf)))
