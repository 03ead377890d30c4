"""Spark's Python daemon for local mode, on the installed `pyspark`."""

import runpy
import sys
from importlib.metadata import distribution
from pathlib import Path


def drop_zipped_pyspark() -> None:
    """Spark puts a zipped copy of the installed package, and one of its jars, first on the path.

    Python compiles that copy at every start, and reads the archives' directories again for every task.
    """
    installed = Path(str(distribution("pyspark").locate_file("pyspark"))).resolve()
    for archive in [entry for entry in sys.path if installed in Path(entry).resolve().parents]:
        sys.path.remove(archive)
        sys.path_importer_cache.pop(archive, None)


if __name__ == "__main__":
    drop_zipped_pyspark()
    runpy.run_module("pyspark.daemon", run_name="__main__", alter_sys=True)
