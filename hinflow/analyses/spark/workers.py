"""Spark's Python daemon for local mode, on the installed `pyspark`.

Spark puts a zipped copy and one of its jars first on the path. Python compiles that copy at every start,
and reads both archives' directories again for every task.
"""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    archives = [
        entry for entry in sys.path if Path(entry).name.startswith(("pyspark.", "py4j-", "spark-core"))
    ]
    sys.path[:] = [entry for entry in sys.path if entry not in archives]
    for archive in archives:
        sys.path_importer_cache.pop(archive, None)
    runpy.run_module("pyspark.daemon", run_name="__main__", alter_sys=True)
