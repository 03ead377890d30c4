"""`hinflow mcp` as a process, asked by the SDK's own client."""

import json
import os
import re
import sys

import psutil
import pytest
from anyio.from_thread import start_blocking_portal
from mcp import Client, MCPError, StdioServerParameters

import hinflow
from tests.explorer.bibliography import PAPERS, bibliography
from tests.explorer.same_questions import printed
from tests.explorer.test_explore import ENDLESS
from tests.pipelines import wait_for


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    return str(bibliography(tmp_path_factory.mktemp("mcp") / "snapshot").location)


@pytest.fixture(scope="module")
def session(snapshot):
    """Calls a method of the client, which stays connected for the whole module."""
    words = ["-m", "hinflow", "mcp", "--network", snapshot]
    server = StdioServerParameters(command=sys.executable, args=words, env=dict(os.environ))
    with start_blocking_portal() as portal, portal.wrap_async_context_manager(Client(server)) as client:
        yield lambda method, *arguments: portal.call(getattr(client, method), *arguments)


@pytest.fixture
def call(session):
    def call(name, **arguments):
        result = session("call_tool", name, arguments)
        assert not result.is_error, result.content
        assert json.loads(result.content[0].text) == result.structured_content
        return result.structured_content

    return call


def test_the_tools_only_read_and_offer_no_file(session):
    tools = {tool.name: tool for tool in session("list_tools").tools}
    assert {"search", "schema", "similar", "query", "recommend", "rules.mine"} <= tools.keys()
    assert not {"shuffle", "run", "export", "rules.evaluate"} & tools.keys()
    assert all(tool.annotations.read_only_hint and tool.description for tool in tools.values())
    offered = [each for tool in tools.values() for each in tool.input_schema["properties"].items()]
    assert all(schema["description"] for _, schema in offered)
    assert not {name for name, _ in offered} & {
        "network",
        "drafts",
        "save",
        "types",
        "valid",
        "retrain",
        "shuffles",
    }


def test_an_assistant_learns_the_schema_finds_a_vertex_and_asks_about_it(call, snapshot, tmp_path):
    types = {row["name"]: row for row in call("schema")["rows"]}
    assert (types["Paper"]["count"], types["Paper"]["attributes"]["year"]) == (len(PAPERS), "int32")
    (author,) = call("search", q="reed aad", type="Author", top=1)["rows"]
    written = call("paths", path=types["AP"]["notation"], source=author["id"])["rows"]
    assert {row["p1"] for row in written} == {
        paper["id"] for paper in PAPERS if "Ada Reed" in paper["authors"]
    }
    peers = call("similar", path="APVPA", source=author["id"])["rows"]
    assert peers == printed("similar --path APVPA --source 'Ada Reed'", snapshot, tmp_path) != []


def test_an_answer_is_bounded_and_says_so(call, snapshot):
    count = hinflow.paths("(APVPA)^7", limit=0, network=snapshot).attrs["count"]
    many = call("query", program="N(0). N(m) :- N(n), m = n + 1, n < 499.", limit=400)
    assert many["rows"] == [[n] for n in range(200)]
    assert many["notes"][-1] == "Listed 200 of 500 rows."
    wide = call("paths", path="(APVPA)^7")
    assert len(json.dumps(wide["rows"], separators=(",", ":"))) <= 100_000
    assert wide["notes"][-1] == f"Listed {len(wide['rows'])} of {count:,} rows."


def test_a_question_that_the_client_gives_up_is_stopped(session, call):
    call("query", program="Q(x) :- AP(x, y).")
    children = psutil.Process().children(recursive=True)
    (worker,) = (each for each in children if "300" in (each.as_dict(["cmdline"])["cmdline"] or ()))
    with pytest.raises(MCPError):
        session("call_tool", "query", {"program": ENDLESS}, 0.5)
    # The server's own limit is 30 seconds.
    wait_for(lambda: not worker.is_running(), seconds=20)
    assert call("search", q="ada")["rows"]


def test_no_argument_leads_to_a_file_or_changes_anything(session, tmp_path):
    files = {
        "mix.yaml": "paths: {APA: 1}",
        "program.dl": "Q(x) :- AP(x, y).",
        "pairs.csv": "p1,p2\np2,p3\np3,p4",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    mix, program, pairs = (str(tmp_path / name) for name in files)
    for name, arguments, cause in [
        ("similar", {"path": mix}, "cannot name a file"),
        ("similar", {"path": {mix: 1}}, "unknown|expected"),
        ("query", {"program": program}, "cannot name a file"),
        ("query", {"program": "Q(x) :- AP(x, y).", "engine": "spark"}, "must be one of auto, kernel"),
        ("discover", {"pairs": pairs}, "must be a list"),
        ("discover", {"pairs": [["p1", "p2"]], "save": str(tmp_path / "new.yaml")}, "cannot name a file"),
        ("recommend", {"task": "venues", "drafts": pairs}, "cannot name a file"),
        ("rules.score", {"rules": program}, "must be a list"),
        ("rules.predict", {"ask": [pairs]}, "must be a list"),
        ("connect", {"source": "p1", "target": "p3", "shuffles": 2}, "cannot change"),
        ("shuffle", {}, "no tool"),
    ]:
        result = session("call_tool", name, arguments)
        assert result.is_error, name
        assert re.search(cause, result.content[0].text), result.content
    assert {file.name for file in tmp_path.iterdir()} == files.keys()
