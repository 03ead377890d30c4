import subprocess
import sys

import pytest

FIT = """
import numpy as np
from hinflow.analyses.learning.boosting import fit_trees, load_packaged_openmp

load_packaged_openmp()
x = np.arange(200, dtype=np.float32)[:, None] // 10
scores = fit_trees(x, x[:, 0] >= 10, rounds=3, threads=2).scores(x)
assert scores[:100].max() < scores[100:].min()
print(open("/proc/self/maps").read())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux's wheel needs libgomp")
def test_trees_are_fitted_without_the_systems_openmp():
    mapped = subprocess.run([sys.executable, "-c", FIT], capture_output=True, text=True, check=True).stdout
    copies = {line.split(None, 5)[5] for line in mapped.splitlines() if "libgomp" in line}
    assert {copy for copy in copies if "scikit_learn" not in copy} == {"/memfd:libgomp.so.1 (deleted)"}
