"""Each public function's docstring explains its arguments and result, and its example runs in `examples/`."""

import inspect
import re

import pytest

import hinflow
from tests.docs.reader import Reader

FUNCTIONS = {
    prefix + name: getattr(package, name)
    for prefix, package in (("", hinflow), ("rules.", hinflow.rules))
    for name in package.__all__
    if inspect.isfunction(getattr(package, name))
}
NEED_THE_PIPELINE = {"run", "undo", "withdraw", "prune", "restore"}
"""Run by `tests/pipeline/test_python_api.py`."""


def sections(function):
    _, *parts = re.split(r"(?m)^(\w+):\n", inspect.getdoc(function))
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_explains_each_argument_and_the_result(name):
    parts, signature = sections(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    entries = re.findall(r"(?m)^ {4}(?! )([\w*, ]+):", parts["Args"])
    assert set(re.findall(r"\w+", " ".join(entries))) == set(signature.parameters)
    assert ("Returns" in parts) == (signature.return_annotation not in (None, "None"))
    assert f"hinflow.{name}(" in parts["Example"]


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - NEED_THE_PIPELINE))
def test_a_docstrings_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    reader = Reader(tmp_path, monkeypatch)
    reader.names["hinflow"] = hinflow
    reader.doctest(sections(FUNCTIONS[name])["Example"])
