"""The cores and memory that this process may use. Budgets and partition counts derive from them."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Literal

GIB = 1 << 30
_ROOT = Path("/")
_BUDGETS = "_HINFLOW_BUDGETS"
"""In the environment, so that every process that a run starts has them too."""
_SIZE = re.compile(r"(\d{1,9}(?:\.\d+)?) *([MGT])(i?)B", re.IGNORECASE)

Budget = Literal["memory", "duckdb", "neo4j_heap", "neo4j_page_cache", "spark_driver"]


def cores() -> int:
    """The usable cores, within the container's quota, or `HINFLOW_THREADS` where it is set."""
    chosen = os.environ.get("HINFLOW_THREADS", "")
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *map(math.ceil, _cpu_quotas(_ROOT))])


def memory() -> int:
    """Bytes: what is installed, or the run's budget where that is lower."""
    installed = installed_memory()
    return min(budget("memory") or installed, installed)


def budget(name: Budget) -> int | None:
    """The bytes that the run's settings give to this part, if they do."""
    return dict[str, int](json.loads(os.environ.get(_BUDGETS, "{}"))).get(name)


@contextmanager
def budgeted(budgets: Mapping[str, int]) -> Iterator[None]:
    before = os.environ.get(_BUDGETS)
    os.environ[_BUDGETS] = json.dumps(budgets)
    try:
        yield
    finally:
        os.environ.pop(_BUDGETS, None)
        if before is not None:
            os.environ[_BUDGETS] = before


def installed_memory() -> int:
    """Bytes of physical memory, or the container's limit where that is lower."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([physical, *_memory_limits(_ROOT)])


@cache
def _cpu_quotas(root: Path) -> list[float]:
    """In cores."""
    stated = [_numbers(group / "cpu.max") for group in _groups(root, "")]
    stated += [
        _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for group in _groups(root, "cpu")
    ]
    return [numbers[0] / numbers[1] for numbers in stated if len(numbers) == 2]


@cache
def _memory_limits(root: Path) -> list[int]:
    files = [group / "memory.max" for group in _groups(root, "")]
    files += [group / "memory.limit_in_bytes" for group in _groups(root, "memory")]
    return [limit for file in files for limit in _numbers(file)]


def _groups(root: Path, controller: str) -> list[Path]:
    """This process's control group and those above it. Version 2 has the controller ''."""
    own = Path()
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
    return [root / "sys/fs/cgroup" / controller / group for group in (own, *own.parents)]


def _numbers(file: Path) -> list[int]:
    """No limit is written as `max` or -1, which give no number."""
    try:
        return [int(word) for word in file.read_text().split() if word.isdecimal() and int(word)]
    except OSError:
        return []


def bytes_in(text: str) -> int | None:
    """Of a size such as 500MB or 6GiB. None if it is no such size."""
    if not (size := _SIZE.fullmatch(text.strip())):
        return None
    return int(float(size[1]) * (1024 if size[3] else 1000) ** (2 + "MGT".index(size[2].upper()))) or None


def in_units(size: float) -> str:
    """A byte count as people read it, such as '1.5 GiB'."""
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:,.1f} TiB"
