import subprocess
import sys

import hinflow


def test_every_public_name_resolves_and_is_documented():
    assert [name for name in hinflow.__all__ if not getattr(hinflow, name).__doc__] == []


def test_the_command_line_loads_no_heavy_library_before_a_command_runs():
    heavy = ("airflow", "duckdb", "great_expectations", "numba", "pandas", "pyarrow", "pyspark")
    program = f"import sys, hinflow.cli; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"
