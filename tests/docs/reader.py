"""A reader who types in each of a page's examples, in a copy of `examples/`."""

import doctest
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from configparser import ConfigParser
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import duckdb
import typer
import yaml
from typer.testing import CliRunner

import hinflow
from hinflow.base.state.home import Home, Published
from hinflow.graph.network.declarations import bibliographic_schema
from hinflow.graph.store.export.export_snapshot import export
from hinflow.interfaces.cli import app
from hinflow.interfaces.explorer.messages import Request
from hinflow.interfaces.explorer.questions import served_questions
from hinflow.interfaces.explorer.worker import Worker
from hinflow.pipeline.settings import read_settings
from tests.docs.pages import ROOT
from tests.store.journalled import load
from tests.store.servers import cypher

STARTS_SERVICES = {
    "run",
    "explore",
    "mcp",
    "up",
    "down",
    "undo",
    "withdraw",
    "prune",
    "restore",
    "--write-back",
}
LEFT_TO_OTHER_TESTS = {
    "source .venv/bin/activate",
    "infra/make-env",
    "docker compose up --build --wait",
}


class Reader:
    def __init__(self, folder, monkeypatch, graph=None):
        self.folder, self.monkeypatch, self.graph = folder, monkeypatch, graph
        self.names, self.unused_files = {}, set()
        shutil.copytree(ROOT / "examples", folder / "examples")
        monkeypatch.chdir(folder / "examples")
        monkeypatch.setenv("HINFLOW_HOME", str(folder / "home"))

    @property
    def papers(self):
        return hinflow.open_network("papers.jsonl")

    def follow(self, block):
        follow = getattr(self, f"_follow_{block.language}", None)
        assert follow, f"no test knows how to run a block of the language {block.language!r}"
        if block.language in ("python", "pycon", "sql", "cypher"):
            assert not re.search(r"://|hinflow\.run\(", block.text), "only a command is parsed and not run"
        if block.file and Path(block.file).exists():
            assert block.text == Path(block.file).read_text(encoding="utf-8"), f"{block.file} differs"
        elif block.file:
            Path(block.file).parent.mkdir(parents=True, exist_ok=True)
            Path(block.file).write_text(block.text, encoding="utf-8")
        follow(block)

    def _follow_sh(self, block):
        for line in block.text.replace("\\\n", " ").splitlines():
            self._type(line)

    def _follow_console(self, block):
        before, *exchanges = re.split(r"(?m)^\$ ", block.text)
        assert not before, "a console block starts with `$ `; commands with no output go in an sh block"
        for exchange in exchanges:
            line, _, shown = exchange.partition("\n")
            try:
                printed = self._type(line)
            except hinflow.InputError as refusal:
                printed = f"{refusal}\n"
            assert printed.replace("\r\n", "\n") == shown, f"$ {line}\n{printed}"

    def _follow_pycon(self, block):
        self.doctest(block.text)

    def doctest(self, text):
        session = doctest.DocTestParser().get_doctest(text, self.names, "the session", None, 0)
        report = []
        runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
        failed, attempted = runner.run(session, out=report.append, clear_globs=False)
        assert attempted
        assert not failed, "".join(report)
        self.names = session.globs

    def _follow_python(self, block):
        if block.file:
            self._extend_hinflow(Path(block.file))
        elif "airflow_provider" not in block.text:  # `tests/dags` gives that one to Airflow.
            exec(block.text, self.names)

    def _follow_json(self, block):
        """An MCP client's settings."""
        for server in json.loads(block.text)["mcpServers"].values():
            assert (server["command"], server["args"][0]) == ("hinflow", "mcp")
            parsed(server["args"])

    def _follow_http(self, block):
        """A request to the API, a blank line, its body, another blank line, and the reply's body."""
        request, body, reply = block.text.split("\n\n")
        name = re.match(r"POST /api/v1/(\S+)", request)[1]
        asked = {"name": name, "arguments": served_questions()[name].checked(json.loads(body), "service")}
        answer = Worker().reply(Request(str(self.papers.location), [], "declared", asked | {"view": "rows"}))
        assert json.loads(answer[1:]) == json.loads(reply)

    def _follow_ini(self, block):
        """`tests/dags` starts Airflow with it."""
        ConfigParser().read_string(block.text)

    def _follow_prolog(self, block):
        if block.file:
            self.unused_files.add(block.file)
        else:
            assert len(hinflow.query(block.text, network=self.papers))

    def _follow_sql(self, block):
        with chdir(self.papers.location.path), duckdb.connect() as db:
            assert db.execute(block.text).fetchall()

    def _follow_cypher(self, block):
        """Between the load of one run and the export of the next."""
        load(self.papers, self.graph, Path(tempfile.mkdtemp(dir=Path.cwd())))
        cypher(self.graph, block.text)
        export(self.graph, self.folder / "exported")
        Home.of().main.publish(Published(str(self.folder / "exported")))

    def _follow_csv(self, block):
        self.unused_files.add(block.file)

    def _follow_toml(self, block):
        # In a home of its own, so that no later command reaches for a server that the example names.
        home = Home.of(self.folder / f"home-{block.line}")
        home.root.mkdir()
        home.settings_file.write_text(block.text, encoding="utf-8")
        settings, written = read_settings(home), tomllib.loads(block.text)
        if "datalog" in written:
            for configured in settings.datalog.paths:
                assert len(hinflow.paths(configured.path, network=self.papers))
            for configured in settings.datalog.programs:
                assert len(hinflow.query(configured.program, configured.output, network=self.papers))
            for configured in settings.datalog.influence:
                assert len(hinflow.influence(configured.paper, network=self.papers))
        if "similarity" in written:
            for configured in settings.similarity.analyses:
                assert len(hinflow.similar(configured.path, configured.measure, network=self.papers))

    def _follow_yaml(self, block):
        if "nodes" in yaml.safe_load(block.text):
            found = hinflow.inspect(block.file)
            assert all(found.tables.values())
            assert not found.dropped
            return
        if yaml.safe_load(block.text).keys() & {"paths", "papers", "triples"}:
            self.unused_files.add(block.file)
            return
        from hinflow.pipeline.quality.gx.user_expectations import check_expectations

        Path("expectations.yaml").write_text(block.text, encoding="utf-8")
        check_expectations("expectations.yaml", bibliographic_schema())

    def _extend_hinflow(self, file):
        """As if the file stood in its package. A gate is run here, and anything else by a later command."""
        package = import_module(".".join(file.parent.parts))
        self.monkeypatch.setattr(package, "__path__", [*package.__path__, str(file.parent.absolute())])
        if file.parent.name != "gates":
            self.unused_files.add(file.stem)
            return
        from hinflow.pipeline.quality.settings import GateSettings

        evidence = package.Evidence(output=self.papers.location)
        verdict = package.run_gate(file.stem, evidence, GateSettings(), self.folder / "verdicts")
        assert verdict.passed
        assert verdict.checks

    def _type(self, line):
        """Runs a line of the shell, and returns its standard output."""
        words, printed = shlex.split(line, comments=True), ""
        self.unused_files -= set(words)
        while words:
            end = words.index("|") if "|" in words else len(words)
            printed, words = self._command(words[:end], printed), words[end + 1 :]
        return printed

    def _command(self, words, stdin):
        match words:
            case ["hinflow" | "scripts/hinflow", *arguments]:
                return self._hinflow(arguments, stdin)
            case ["scripts/test" | "scripts/install" as script, *_]:
                assert os.access(ROOT / script, os.X_OK)
            case ["pip" | "scripts/uv" as installer, *arguments]:
                _accepts([Path(installer).name, *arguments])
            case ["python", "-m", module, *arguments] if module.startswith("benchmarks."):
                _accepts([module, *arguments])
            case _:
                assert shlex.join(words) in LEFT_TO_OTHER_TESTS, f"no test knows the command {words[0]!r}"
        return ""

    def _hinflow(self, arguments, stdin):
        if not (STARTS_SERVICES & set(arguments) or any("://" in word for word in arguments)):
            result = CliRunner().invoke(app, arguments, input=stdin, catch_exceptions=False)
            assert result.exit_code == 0, result.output
            return result.stdout
        options = parsed(arguments)
        # Later commands read what a run publishes. The source's own tables stand in for it.
        for source in options.get("sources") or ():
            if "://" not in source:
                Home.of().main.publish(Published(str(hinflow.open_network(source).location)))
        return ""


def commands(group=None):
    """Every command of the command line, and every group of them."""
    group = group or typer.main.get_command(app)
    return [group, *(found for sub in getattr(group, "commands", {}).values() for found in commands(sub))]


def parsed(arguments):
    """The options of a command, as the real parser reads them. The command does not run."""
    root, *others = commands()
    options = {}
    for command in others:
        command.callback = options.update
    root.main(arguments, standalone_mode=False)
    return options


def _accepts(words):
    """A parser refuses an unknown option before it comes to `--help`, which ends the command."""
    asked = subprocess.run([sys.executable, "-m", *words, "--help"], cwd=ROOT, capture_output=True, text=True)
    assert asked.returncode == 0, asked.stderr
