"""Imports done ahead of time, in a process that will later run kernels or fork."""

import gc
from collections.abc import Iterable
from importlib import import_module


def preload(modules: Iterable[str]) -> None:
    from numba.core.registry import cpu_target

    for name in modules:
        import_module(name)
    # numba fills its tables at the first kernel, even one from the cache.
    cpu_target.target_context.refresh()
    # Spark's workers collect garbage after every task, and would search all these objects each time.
    gc.freeze()
