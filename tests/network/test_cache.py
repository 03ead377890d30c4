import math
import os
import time

from hinflow.graph.network.cache import Cache


def made(folder, days_ago=0.0, size=0):
    folder.mkdir()
    (folder / "content").write_bytes(bytes(size))
    os.utime(folder, (time.time() - days_ago * 24 * 3600,) * 2)
    return folder


def left(folder):
    return {each.name for each in folder.iterdir()}


def test_a_new_entry_evicts_idle_ones_and_what_a_crash_left(tmp_path):
    for name, days in {"idle": 31, "used": 29, ".crashed": 2, ".under-way": 0.5}.items():
        made(tmp_path / name, days)
    Cache(tmp_path).entry("new")
    assert left(tmp_path) == {"used", ".under-way"}


def test_finding_an_entry_renews_it_and_evicts_nothing(tmp_path):
    cache, old, _ = Cache(tmp_path), made(tmp_path / "old", 40), made(tmp_path / "other", 40)
    assert cache.entry("old") == old
    assert left(tmp_path) == {"old", "other"}
    cache.entry("new")
    assert left(tmp_path) == {"old"}


def test_a_new_state_replaces_only_its_own_subject(tmp_path):
    cache = Cache(tmp_path)
    first, other = made(cache.entry("a", 1)), made(cache.entry("b", 1))
    assert cache.entry("a", 2) != first
    assert left(tmp_path) == {other.name}


def test_the_last_used_entries_stay_unless_they_are_large(tmp_path):
    for name, days, size in [("large", 100, 2_000), ("a", 200, 10), ("b", 300, 10), ("c", 400, 10)]:
        made(tmp_path / name, days, size)
    Cache(tmp_path, idle_days=math.inf, most_entries=3, largest_spare=1_000).entry("new")
    assert left(tmp_path) == {"a", "b"}
