"""What every interface derives from a question's declaration."""

import inspect
import json
import logging
import shlex
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import hinflow
from hinflow import InputError
from hinflow.interfaces.cli import app
from hinflow.interfaces.questions import declared_questions
from hinflow.pipeline.stages.questions import question_of
from tests.networks import build_network

QUESTIONS = declared_questions()


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    links = {"AP": [("a", "p"), ("b", "p"), ("c", "p")], "Cite": [("p", "q")]}
    return str(build_network(tmp_path_factory.mktemp("questions"), links).location)


@pytest.fixture
def shell(network):
    return lambda line: CliRunner().invoke(
        app, [*shlex.split(line), "--network", network], "Q(x) :- AP(x, y)."
    )


@pytest.mark.parametrize("name", QUESTIONS)
def test_each_argument_has_help_of_its_own(name):
    helps = {each.name: each.help for each in QUESTIONS[name].arguments.values()}
    assert [key for key, text in helps.items() if not text or "As for" in text] == []


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("similar", {"path": "APA", "top": -1}, "top must be a whole number, 0 or more, not -1."),
        (
            "cluster",
            {"path": "APA", "clusters": 2, "seed": -3},
            "seed must be a whole number, 0 or more, not -3.",
        ),
        ("recommend", {"task": "venues", "top": 0}, "top must be a whole number from 1 to 1,000, not 0."),
        (
            "influence",
            {"paper": "p", "order": "wieght"},
            "order must be one of distance, weight, not 'wieght'. Did you mean 'weight'?",
        ),
    ],
)
def test_a_wrong_argument_gets_one_message_everywhere(shell, network, name, arguments, message):
    question = QUESTIONS[name]
    words = (
        f"{'' if key in question.positional else f'--{key}='}{value}" for key, value in arguments.items()
    )
    assert json.loads(shell(f"{name} {' '.join(words)} --format json").stdout) == {"error": message}
    for ask in (
        lambda: getattr(hinflow, name)(**arguments, network=network),
        lambda: question.checked(arguments, "service"),
        lambda: question_of({question.field_name(key): value for key, value in arguments.items()}),
    ):
        with pytest.raises(InputError) as refusal:
            ask()
        assert str(refusal.value) == message


def test_a_public_function_has_a_plain_signature_and_takes_numpys_scalars(network):
    assert str(inspect.signature(hinflow.paths)).endswith("network: 'NetworkLike' = None) -> 'DataFrame'")
    assert inspect.signature(hinflow.similar).parameters["top"].annotation is int
    assert len(hinflow.similar("APA", top=np.int64(1), include_self=np.False_, network=network)) == 3
    with pytest.raises(TypeError, match="positional"):
        hinflow.rank("P->P", 3)


def test_each_answer_has_its_own_notes_though_nothing_is_logged(network):
    def notes(year):
        return hinflow.paths(f"AP[year={year}]", network=network).attrs["notes"]

    logging.disable()
    try:
        with ThreadPoolExecutor(4) as threads:
            found = list(threads.map(notes, range(8)))
    finally:
        logging.disable(logging.NOTSET)
    assert found == [[f"No vertex matches P[year={year}]."] for year in range(8)]


def test_a_doubt_about_a_source_is_a_note_of_every_answer_from_it(tmp_path):
    (file := tmp_path / "papers.csv").write_bytes(
        "id,title,authors\n1,Études générales,Zoé\n".encode("cp1252")
    )
    first, later = (hinflow.paths("AP", network=file).attrs["notes"] for _ in range(2))
    assert first == later
    assert any("is not UTF-8" in text for text in first)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("similar --path APA --source nobody", "no Author has the id or name 'nobody'"),
        ("similar --path APA --tpo 3", "No such option"),
        ("similar", "Missing option '--path'"),
        ("rules mine --min-pca 2", "min_pca must be a number from 0 to 1"),
        ("recommend venues --until 2000", "--until needs --evaluate"),
        ("recommend venues --evaluate --source a", "--evaluate cannot be combined with --source"),
        ("query - --why 'Q(1)' --explain", "not both"),
        ("query - --why 'Q(1)' --count", "--why cannot be combined with --count"),
    ],
)
def test_under_format_json_an_error_is_json_too(shell, line, cause):
    for asked in ("--format json", "--format=json"):
        assert cause in json.loads(shell(f"{line} {asked}").stdout)["error"]
    assert shell(line).stdout == ""


def test_an_error_in_json_keeps_its_exit_code_and_its_message_on_stderr(cli, tmp_path):
    ended = cli("inspect", tmp_path / "missing.json", "--format", "json")
    assert (ended.returncode, json.loads(ended.stdout)) == (2, {"error": ended.stderr.strip()})


def test_an_option_that_a_switch_does_not_use_is_noted(shell, caplog):
    assert shell("query - --explain --limit 1").stdout.startswith("Engine")
    assert caplog.messages == ["--limit has no effect with --explain."]


def test_help_lists_every_command_once_under_its_task():
    _, *groups = CliRunner().invoke(app, "--help").stdout.split("\n\n")[2:]
    listed = {
        heading: [line.split()[0] for line in lines if line[2] != " "]
        for heading, *lines in map(str.splitlines, groups)
    }
    assert sorted(name for names in listed.values() for name in names) == sorted(
        typer.main.get_command(app).commands
    )
    assert {"similar", "recommend"} <= {*listed["Recommend, compare and rank:"]}
    assert listed["Browse a network, or serve it:"] == ["explore", "mcp"]
