"""A measure is one new file, dropped here into a copy of the package."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hinflow
from tests.similarity.oracle import assert_same, expected_rows, scores

COSINE = '''"""The cosine of two vertices' path counts to the middle of a symmetric path."""

import numpy as np

from hinflow.analyses.similarity.factors import counts
from hinflow.analyses.similarity.measure import Measure, Term
from hinflow.analyses.sparse.product import reciprocal


def terms(path):
    half = counts(path.first_half())
    return [Term(half, half, scale=lambda norms: reciprocal(np.sqrt(norms)))]


MEASURE = Measure(terms)
'''
FROM_SETTINGS = """
import sys, msgspec, hinflow
from hinflow.analyses.similarity.settings import SimilaritySettings

toml = 'analyses = [{name = "mine", path = "APVPA", measure = "cosine"}]'
[asked] = msgspec.toml.decode(toml, type=SimilaritySettings).analyses
found = hinflow.similar(asked.path, asked.measure, source="a0", network=sys.argv[1])
print(found.to_json(orient="records", double_precision=15))
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    root = tmp_path_factory.mktemp("extended")
    shutil.copytree(Path(hinflow.__file__).parent, root / "hinflow")
    (root / "hinflow/analyses/similarity/measures/cosine.py").write_text(COSINE)

    def printed(*arguments):
        command, own = [sys.executable, *map(str, arguments)], os.environ | {"PYTHONPATH": str(root)}
        return subprocess.run(
            command, cwd=root, env=own, stdout=subprocess.PIPE, text=True, check=True
        ).stdout

    return printed


@pytest.fixture(scope="module")
def expected(small):
    counts = scores(small, "APVPA", "count")
    own = np.maximum(counts.diagonal(), 1)
    cosines = np.sqrt((counts**2 / np.outer(own, own)).astype(float))
    return expected_rows(small, "APVPA", cosines)[:10]


def test_the_command_offers_and_computes_it(python, small, expected):
    assert "cosine" in python("-m", "hinflow", "similar", "--help")
    asked = "--path=APVPA", "--measure=cosine", "--source=a0", "--format=json", f"--network={small.location}"
    assert_same(pd.DataFrame(json.loads(python("-m", "hinflow", "similar", *asked))), expected)


def test_the_settings_accept_it_and_the_function_computes_it(python, small, expected):
    assert_same(pd.DataFrame(json.loads(python("-c", FROM_SETTINGS, small.location))), expected)
