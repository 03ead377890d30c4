import re
import shlex

import pytest
import typer

from hinflow.interfaces.cli import app

ANALYSES = ["similar", "why", "rank", "cluster", "translate", "paths", "query", "influence", "explore"]
ANALYSES += ["classify", "embed"]
ANALYSES += [f"rules {name}" for name in ("mine", "score", "cycles", "infer", "evaluate")]


@pytest.mark.parametrize("name", ANALYSES)
def test_help_has_examples_that_the_command_accepts(name, capsys):
    app([*name.split(), "--help"], standalone_mode=False)
    examples = re.findall(rf"hinflow {name} (.*)", capsys.readouterr().out.partition("Example")[2])
    command = typer.main.get_command(app)
    for word in name.split():
        command = command.commands[word]
    assert examples
    for example in examples:
        assert command.make_context(name, shlex.split(example)).args == []
