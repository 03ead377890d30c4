import ast
import inspect
import subprocess
import sys

import pytest

import hinflow

HEAVY = ("airflow", "duckdb", "great_expectations", "numba", "pandas", "pyarrow", "pyspark")
PUBLIC = [(package, name) for package in (hinflow, hinflow.rules) for name in package.__all__]


def test_every_public_name_resolves_and_is_documented():
    assert [name for package, name in PUBLIC if not getattr(package, name).__doc__] == []


def test_type_checkers_are_given_the_public_names_and_no_other():
    nodes = [node for node in ast.walk(ast.parse(inspect.getsource(hinflow))) if type(node) is ast.ImportFrom]
    typed = {alias.name: node.module for node in nodes for alias in node.names if alias.asname}
    assert typed == hinflow._PUBLIC | {"rules": "hinflow"}


def test_every_public_function_is_annotated_in_full():
    functions = [getattr(*public) for public in PUBLIC if inspect.isfunction(getattr(*public))]
    bare = [f for f in functions if {*inspect.signature(f).parameters, "return"} != f.__annotations__.keys()]
    assert hinflow.similar in functions
    assert bare == []


def test_a_name_that_is_not_public_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'simlar'"):
        hinflow.simlar  # noqa: B018


@pytest.mark.parametrize(
    "statement", ["import hinflow.interfaces.cli", "from hinflow import InputError, rules"]
)
def test_no_heavy_library_is_loaded_before_a_question_needs_it(statement):
    program = f"import sys; {statement}; print([name for name in {HEAVY} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"


def test_a_path_may_be_text_and_a_misspelt_threshold_gets_a_hint(tmp_path):
    dump = str(tmp_path / "generated.jsonl")
    hinflow.generate(dump, 10)
    with pytest.raises(hinflow.InputError, match=r"no option 'max_atom'\. Did you mean 'max_atoms'"):
        hinflow.rules.mine(dump, max_atom=2)
