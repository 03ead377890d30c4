"""How every kernel is compiled."""

import os
import re
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from hinflow.base.runtime.folders import shared_cache

if "NUMBA_CACHE_DIR" not in os.environ:
    # Beside the source, where numba would put it, an installed package may not be writable.
    numba.config.CACHE_DIR = str(shared_cache() / "kernels")

_IMPORT = re.compile(rb"^(?:import ([\w.]+)|from ([\w.]+) import (\([^)]*\)|.*))", re.MULTILINE)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit`, cached on disk and free of the interpreter lock, so plain threads run it in parallel."""

    def compiled(function: Callable[..., Any]) -> Any:
        # numba stamps a kernel with its own file alone, though it compiles in the functions and constants
        # of others. The name is part of the cache's key.
        function.__qualname__ += f"_{_sources_stamp(function.__module__):x}"
        return numba.njit(**{"cache": True, "nogil": True, **options})(function)

    return compiled if function is None else compiled(function)


@cache
def _sources_stamp(module: str) -> int:
    """A checksum of the module and of all that it imports from its own project, directly or not."""
    project = module.partition(".")[0]
    sources: dict[str, bytes] = {}
    due = [module]
    while due:
        name = due.pop()
        if name in sources or name.partition(".")[0] != project:
            continue
        file = Path(getattr(sys.modules.get(name), "__file__", None) or "")
        sources[name] = file.read_bytes() if file.is_file() else b""
        for plain, parent, members in _IMPORT.findall(sources[name]):
            due.append((plain or parent).decode())
            due += [(parent + b"." + member).decode() for member in re.findall(rb"\w+", members)]
    return zlib.crc32(b"".join(source for _, source in sorted(sources.items())))
