import gzip
import json
from pathlib import Path

import pytest

from tests.docs.pages import MANUAL, ROOT, Block, blocks, page_name
from tests.docs.reader import Reader

DIAGRAMS = {"docs/architecture.md"}
"""The pages whose `text` blocks are drawings. Anywhere else, such a block could hide an example."""


def examples(page):
    return [block for block in blocks(page) if block.language != "text" or page_name(page) not in DIAGRAMS]


def needs_neo4j(page):
    return any(block.language == "cypher" for block in blocks(page))


def write_downloads():
    """The README's commands are for the reader's own downloads. The examples stand in, under those names."""
    text = Path("papers.jsonl").read_text()
    for made_up, real in {
        "Ada Reed": "Jiawei Han",
        "Graph Days": "KDD",
        "Mining Peers": "Mining Frequent Patterns without Candidate Generation.",
    }.items():
        text = text.replace(made_up, real)
    papers = [json.loads(line) for line in text.splitlines()]
    Path("dblp.v12.json.gz").write_bytes(gzip.compress(json.dumps(papers, indent=1).encode()))
    facts = [line.split() for line in Path("family.tsv").read_text().splitlines()]
    triples = "".join("<urn:x:{}> <urn:x:{}> <urn:x:{}> .\n".format(*fact) for fact in facts)
    Path("graph.nt.gz").write_bytes(gzip.compress(triples.encode()))


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page_name(page), marks=[pytest.mark.neo4j] if needs_neo4j(page) else [])
        for page in MANUAL
        if examples(page)
    ],
)
def test_a_pages_examples_run_and_print_what_it_shows(page, tmp_path, monkeypatch, request):
    reader = Reader(tmp_path, monkeypatch, request.getfixturevalue("graph") if needs_neo4j(page) else None)
    if page == ROOT / "README.md":
        write_downloads()
    for block in examples(page):
        try:
            reader.follow(block)
        except Exception as error:
            error.add_note(f"in the example at {page_name(page)}:{block.line}")
            raise
    assert not reader.unused_files, "the page gives these files, and no command runs them"


@pytest.mark.parametrize(
    ("language", "text", "complaint"),
    [
        ("", "hinflow run\n", "no test knows how to run"),
        ("text", "hinflow run\n", "no test knows how to run"),
        ("sh", "hinflwo run\n", "no test knows the command"),
        ("sh", "hinflow run --froce\n", "No such option"),
        ("sh", "hinflow run missing.json\n", "missing.json"),
        ("sh", "hinflow paths APA --network papers.jsonl --cuont\n", "No such option"),
        ("sh", "pip install --froce .\n", "no such option"),
        ("console", "$ hinflow paths AP --network papers.jsonl --count\n14\n", "13"),
        ("console", "$ hinflow paths AX --network papers.jsonl --count\n13\n", "unknown vertex type"),
        ("pycon", ">>> 1 + 1\n3\n", "Expected"),
        ("prolog", "P(x) :- Cites(x, _).\n", "unknown predicate"),
        ("prolog", "% citing.dl\nP(x) :- Cite(x, _).\n", "citing.dl differs"),
        ("toml", "[topics]\ncuont = 3\n", "no setting"),
    ],
)
def test_a_wrong_example_fails(language, text, complaint, tmp_path, monkeypatch):
    with pytest.raises(Exception, match=complaint):
        Reader(tmp_path, monkeypatch).follow(Block(1, language, text))
