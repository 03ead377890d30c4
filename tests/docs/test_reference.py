"""The manual's tables and names, against the code that they describe."""

import ast
import inspect
import re
from functools import reduce

import msgspec.inspect
import pytest

import hinflow
from hinflow.pipeline.settings import Settings
from tests.docs.pages import MANUAL, ROOT, code_spans, page_name, rows
from tests.docs.reader import commands, parsed

DOCS = ROOT / "docs"


def first_cells(page):
    return [span for row in rows(DOCS / page) for span in row[0]]


def test_the_python_page_lists_every_public_name_and_no_other():
    public = {*hinflow.__all__, *(f"rules.{name}" for name in hinflow.rules.__all__)} - {"rules"}
    public |= {f"Network.{name}" for name in vars(hinflow.Network) if not name.startswith("_")}
    assert {span.partition("(")[0] for span in first_cells("python.md")} == public


@pytest.mark.parametrize("call", [span for span in first_cells("python.md") if "(" in span])
def test_a_call_on_the_python_page_has_the_functions_own_parameters(call):
    name, _, listed = call.removesuffix(")").partition("(")
    signature = inspect.signature(reduce(getattr, name.split("."), hinflow))
    parameters = [parameter for parameter in signature.parameters.values() if parameter.name != "self"]
    shown = {word.strip("*="): word for word in listed.split(", ")}
    positional = [name for name, word in shown.items() if word == name]
    required = {p.name for p in parameters if p.default is p.empty}
    assert required <= shown.keys() <= {parameter.name for parameter in parameters}
    assert positional == [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD][: len(positional)]


def settings_tables(struct, path=(), brackets="[{}]"):
    """Each table of hinflow.toml that has keys of its own, with those keys."""
    keys = set()
    for field in struct.fields:
        item = getattr(field.type, "item_type", None)
        if isinstance(field.type, msgspec.inspect.StructType):
            yield from settings_tables(field.type, (*path, field.name))
        elif isinstance(item, msgspec.inspect.StructType):
            yield from settings_tables(item, (*path, field.name), "[[{}]]")
        else:
            keys.add(field.name)
    if keys:
        yield brackets.format(".".join(path)), keys


def test_the_settings_page_lists_every_key_and_no_other():
    listed = {row[0][0]: set(row[1]) for row in rows(DOCS / "settings.md") if "[" in "".join(row[0])}
    assert listed == dict(settings_tables(msgspec.inspect.type_info(Settings)))


def test_the_settings_page_lists_the_variables_that_hinflow_reads():
    sources = [*ROOT.glob("hinflow/**/*.py"), *ROOT.glob("plugins/**/*.py")]
    quoted = {word for file in sources for word in re.findall(r'"([A-Z][A-Z\d_]+)"', file.read_text())}
    own = {word for word in quoted if word.startswith("HINFLOW_")}
    between_its_own_processes = {"HINFLOW_RUN_CONF"}
    listed = {span for span in first_cells("settings.md") if span.isupper()}
    assert own - between_its_own_processes <= listed <= quoted


def test_every_flag_that_the_prose_names_exists():
    flags = {flag for command in commands() for p in command.params for flag in p.opts + p.secondary_opts}
    named = {
        (page_name(page), flag)
        for page in MANUAL
        for span in code_spans(page)
        if span.startswith(("--", "hinflow ", "query ", "rules "))
        for flag in re.findall(r"--[a-z][\w-]*", span)
    }
    assert named
    assert {(page, flag) for page, flag in named if flag not in {*flags, "--help"}} == set()


def test_every_source_file_that_the_prose_names_exists():
    folders = ("hinflow/", "dags/", "plugins/", "schemas/", "spark_jobs/", "scripts/", "infra/", "tests/")
    named = {span.split()[0] for page in MANUAL for span in code_spans(page) if span.startswith(folders)}
    assert named
    assert {path for path in named if not (ROOT / path).exists()} == set()


def test_the_rules_page_gives_the_commands_own_defaults():
    text = (DOCS / "rules.md").read_text(encoding="utf-8")
    mining = re.findall(r"(?m)^\| `--([\w-]+)` \| ([\d.]+) \| ([\d.]+) \|", text)
    inferring = re.findall(r"(?m)^\| `--([\w-]+)` \| ([\d.]+) \| [A-Z]", text)
    stated = {
        "mine": {flag: default for flag, default, _ in mining},
        "evaluate": {flag: default for flag, _, default in mining},
        "infer": dict(inferring),
    }
    for command, defaults in stated.items():
        real = parsed(["rules", command])
        assert defaults
        assert {flag: ast.literal_eval(default) for flag, default in defaults.items()} == {
            flag: real[flag.replace("-", "_")] for flag in defaults
        }
