"""What a form may have a run read in a shared Airflow, and where its sources' credentials go."""

import json
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from hinflow import __version__
from hinflow.base.state.home import Published
from hinflow.base.state.run_records import StageRecord
from hinflow.errors import InputError
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.runs.run_index import new_run_id, open_record
from hinflow.pipeline.runs.run_stage import run_stage
from hinflow.pipeline.settings import settings_for_dags
from hinflow.pipeline.stages import ingest, questions, triples
from tests.networks import build_network
from tests.pipelines import make_home

FIRST_STAGES = {
    "hinflow_ingest": ("pipeline", "fetch", ingest.fetch),
    "hinflow_rdf": ("rdf", "read_triples", triples.read_triples),
    "hinflow_query": ("query", "check_question", questions.check_question),
}
PAPER = json.dumps({"id": "1", "title": "A paper", "year": 2020}) + "\n"
NETWORK = "nodes: {{Author: }}\nedges: {{Knows: {{from: Author, to: Author, file: {}}}}}\n"
REFUSED = [
    {"sources": ["private/papers.jsonl"]},
    {"sources": ["private/missing.jsonl"]},
    {"sources": ["open/../private/papers.jsonl"]},
    {"sources": ["open/papers.jsonl", "private"]},
    {"sources": ["open/link.jsonl"]},
    {"sources": ["open/li*.jsonl"]},
    {"sources": ["open/**/../private/*.jsonl"]},
    {"sources": ["open/**/../private/missing*"]},
    {"sources": ["open/links"]},
    {"sources": ["open/papers.yaml"]},
    {"sources": ["open/net.yaml"]},
    {"sources": ["open/parts.yaml"]},
    {"downloaded": ["{home}/private/papers.jsonl"], "sources": ["open/papers.jsonl"]},
    {"sources": ["file://{home}/private/papers.jsonl"]},
    {"restore": "private/snapshot"},
    {"files": ["private/facts.tsv"]},
    {"files": ["open/facts.tsv"], "types": "private/types.tsv"},
    {"files": ["open/triples.yaml"]},
    {"files": ["open/openke"]},
]


@contextmanager
def serving(folder, key=None, asked=None):
    """The folder's files, for those who bring the key. `/open/to/PATH` redirects to `/PATH`."""

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            if asked is not None:
                asked.append(self.path)
            if self.path.startswith("/open/to/"):
                self.send_response(302)
                self.send_header("Location", self.path.removeprefix("/open/to"))
                self.end_headers()
            elif key and key not in self.path:
                self.send_error(401)
            else:
                super().do_GET()

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def files_with(folder, secret):
    return [file for file in folder.rglob("*") if file.is_file() and secret.encode() in file.read_bytes()]


def start(home, form, is_shared=True):
    """The first stage of the DAG that has these fields."""
    form = json.loads(json.dumps(form).replace("{home}", str(home.root)))
    dag = "hinflow_" + ("rdf" if "files" in form else "query" if "similar_path" in form else "ingest")
    kind, task, work = FIRST_STAGES[dag]
    record = open_record(home, dag, new_run_id(), kind, [StageRecord(task, task)], form)
    return run_stage(Run(home, record, is_shared=is_shared), task, work, last_try=True)


@pytest.fixture
def home(tmp_path):
    home = make_home(tmp_path, more='[forms]\nallow = ["open"]')
    files = {
        "private/papers.jsonl": PAPER,
        "private/facts.tsv": "a\tknows\tb\n",
        "private/types.tsv": "a\tperson\n",
        "private/mix.yaml": "paths: {APA: 1}",
        "open/papers.jsonl": PAPER,
        "open/facts.tsv": "a\tknows\tb\n",
        "open/papers.yaml": "papers: ../private/*.jsonl",
        "open/net.yaml": NETWORK.format("../private/types.tsv"),
        "open/parts.yaml": NETWORK.format("parts"),
        "open/triples.yaml": "triples: ../private/facts.tsv",
        "open/openke/train2id.txt": "1\n0 1 0\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    for link in ("link.jsonl", "links/a.jsonl", "parts/a.parquet", "openke/entity2id.txt"):
        (tmp_path / "open" / link).parent.mkdir(exist_ok=True)
        (tmp_path / "open" / link).symlink_to(tmp_path / "private/papers.jsonl")
    build_network(tmp_path / "private/snapshot", {"AP": [("a", "p")]})
    home.sample.publish(Published(str(tmp_path / "private/snapshot")))
    return home


def test_in_a_shared_airflow_no_field_leads_to_a_file_that_the_settings_do_not_allow(home):
    for form in REFUSED:
        with pytest.raises(InputError, match=r"a form may not read this.*\[forms\]"):
            start(home, form)
    with pytest.raises(InputError, match="cannot name a file"):
        start(home, {"similar_path": "{home}/private/mix.yaml"})
    assert start(home, {"sources": ["open/p*.jsonl"]}).startswith("papers.jsonl")
    assert start(home, {"files": ["open/facts.tsv"]}).startswith("1 triples")


def test_the_owner_reads_anything_and_so_do_the_sources_in_the_settings(home):
    assert start(home, {"sources": ["private/papers.jsonl"]}, is_shared=False).startswith("papers.jsonl")
    assert start(home, {"files": ["open/triples.yaml"]}, is_shared=False).startswith("1 triples")
    make_home(home.root, pipeline='sources = ["open/papers.yaml"]')
    for form in ({}, {"sources": ["open/papers.yaml"]}):
        assert start(home, form).startswith("papers.yaml")


def test_no_request_goes_to_an_address_that_is_not_allowed_even_after_a_redirect(home):
    with serving(home.root, asked=(asked := [])) as site:
        make_home(home.root, more=f'[forms]\nallow = ["{site}/open"]')
        for path in ("private/papers.jsonl", "open/to/private/papers.jsonl", "works?filter=a"):
            with pytest.raises(InputError, match="a form may not read this"):
                start(home, {"sources": [f"{site}/{path}"]})
        assert asked == ["/open/to/private/papers.jsonl"]
        assert start(home, {"sources": [f"{site}/open/to/open/papers.jsonl"]}).startswith("papers.jsonl")


def test_a_credential_in_the_settings_is_used_and_copied_nowhere(home, caplog):
    caplog.set_level("INFO")
    with serving(home.root, key="s3cret") as site:
        url = f"{site}/open/papers.jsonl"
        make_home(home.root, pipeline=f'sources = ["{url}?token=s3cret"]')
        settings_for_dags(home, __version__)
        assert start(home, {}).startswith("papers.jsonl")
        make_home(home.root, more=f'[forms]\nallow = ["{url}?token=s3cret"]')
        assert start(home, {"sources": [url]}).startswith("papers.jsonl")
    assert files_with(home.root, "s3cret") == [home.settings_file]
    assert "s3cret" not in caplog.text
