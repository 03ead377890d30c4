import ast
import os
import time

import numpy as np

from hinflow.analyses.recommender.history.array_store import ArrayStore, index_entry

ARRAYS = [np.arange(6, dtype=np.int16).reshape(2, 3).T, np.empty(0, np.float32), np.array([True, False])]


def test_stored_arrays_come_back_whole_without_the_parser_that_threads_cannot_share(tmp_path, monkeypatch):
    ArrayStore(tmp_path).get("key", lambda: ARRAYS)
    with monkeypatch.context() as patch:
        patch.delattr(ast, "parse")
        found = ArrayStore(tmp_path).get("key", list)
    for array, expected in zip(found, ARRAYS, strict=True):
        np.testing.assert_array_equal(array, expected, strict=True)


def test_only_the_three_indexes_last_used_stay(tmp_path):
    folders = {name: index_entry(tmp_path, name * 16, 1) for name in "abc"}
    for minutes, folder in enumerate(reversed(folders.values()), 1):
        os.utime(folder, (time.time() - 60 * minutes,) * 2)
    for name in "ad":
        folders[name] = index_entry(tmp_path, name * 16, 1)
    assert set(tmp_path.iterdir()) == {folders[name] for name in "acd"}
