"""Run folders as the pipeline leaves them, small enough that every figure can be worked out by eye."""

import re
from html.parser import HTMLParser

import msgspec
import pyarrow as pa

from hinflow.base.io.location import Location, write_atomically
from hinflow.base.state.run_records import RunHeader, RunRecord, StageRecord
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import write_part
from tests.networks import build_network

MARKUP = '=1+1 <script>alert(1)</script></title><img src="http://127.0.0.1/x"> {{ 7*7 }}'
YEARS = {"p1": 2000, "p2": 2000, "p3": 2001, "p4": 2001}


def record(folder, *stages, kind="pipeline", graph="main", started=1_700_000_000, **header):
    run = RunRecord(folder)
    tasks = tuple(stage.task for stage in stages)
    header = {"ended": started + 65, **header}
    run.write_header(RunHeader(id=run.id, kind=kind, graph=graph, started=started, tasks=tasks, **header))
    for one in stages:
        run.write_stage(one)
    return run


def stage(task, state="done", **fields):
    return StageRecord(task, task.replace("_", " ").capitalize(), state, **{"seconds": 1.0, **fields})


def add_form(run, dag="hinflow_ingest", **form):
    write_atomically(run.folder / "forms" / f"{dag}.json", msgspec.json.encode(form))


def write_table(folder, name, rows):
    write_part(Location.of(folder), pa.Table.from_pylist(rows, declared_tables()[name].arrow_schema))


def write_summary(folder, summary):
    write_atomically(folder / "summary.json", msgspec.json.encode(summary))


def add_snapshot(run):
    """Zed wrote one paper, which all others cite; Ann wrote two, which none cites."""
    links = {
        "AP": [("zed", "p1"), ("ann", "p3"), ("ann", "p4"), ("bob", "p2")],
        "Cite": [("p2", "p1"), ("p3", "p1"), ("p4", "p1"), ("p3", "p2")],
        "PT": [
            ("p1", "t1", 1.0),
            ("p2", "t1", 0.5),
            ("p2", "t2", 0.5),
            ("p3", "t2", 1.0),
            ("p4", "t2", None),
        ],
    }
    papers = {key: {"title": MARKUP if key == "p1" else f"Title {key}", "year": YEARS[key]} for key in YEARS}
    build_network(run.folder / "snapshot", links, {"Paper": papers})


def add_topics(run, with_abstracts=1.0, npmi=0.2):
    from hinflow.analyses.topics.summary import TopicFacts, TopicSummary

    topics = (
        TopicFacts("t1", MARKUP, ("old",), npmi, 0.5),
        TopicFacts("t2", "new things", ("new",), npmi, 0.5),
    )
    shares = {"coverage": 1, "with_abstracts": with_abstracts, "training_with_abstracts": with_abstracts}
    write_summary(run.topics, TopicSummary(status="trained", papers=4, npmi=npmi, topics=topics, **shares))


def add_similarity(run, name="authors", target_type="Author"):
    from hinflow.analyses.similarity.summary import AnalysisSummary, Summary

    names = {"ann": "Ann", "bob": MARKUP, "zed": "Zed"}
    scores = [("ann", "bob", 0.25, 1), ("zed", "bob", 0.75, 1), ("zed", "ann", 0.5, 2)]
    rows = [
        {
            "source": s,
            "source_name": names[s],
            "target": t,
            "target_name": names[t],
            "score": score,
            "rank": rank,
        }
        for s, t, score, rank in scores
    ]
    out = run.folder / "results" / "similarity"
    write_table(out / name, "similarity", rows)
    analysis = AnalysisSummary(
        name=name,
        paths={"APA": 1.0},
        measure="pathsim",
        source_type="Author",
        target_type=target_type,
        top=2,
        threshold=0,
        weighted=False,
        symmetric=True,
        bounded=True,
        write_back=None,
        route="broadcast",
        sources=2,
        rows=3,
        seconds=1,
    )
    write_summary(out, Summary(analyses=[analysis], skipped={"venues": "this network has no venues"}))


def add_datalog(run, job="motifs"):
    from hinflow.analyses.datalog.summary import InfluenceSummary, PathSummary, ProgramSummary, Summary

    out = run.folder / "results" / job
    write_table(out / "walks", "path_instances", [{"source": "zed", "target": "p1", "path": ["zed", "p1"]}])
    chains = {"p2": (["p3", "p2"], "strong"), "p1": (["p3", "p2", "p1"], "middle")}
    reached = [
        {"direction": "draws_on", "type": "Paper", "id": key, "name": key, "distance": len(path) - 1}
        | {"strength": strength, "path": path, "path_titles": [f"Chain {step} {MARKUP}" for step in path]}
        for key, (path, strength) in chains.items()
    ]
    write_table(out / "reach", "influence", reached)
    write_part(Location.of(out / "facts"), pa.table({"x": [MARKUP, "plain"], "n": [1, 2]}))
    path = PathSummary(
        name="wrote",
        path="AP",
        types=("Author", "Paper"),
        program="Wrote(a, p) :- AP(a, p).",
        output="Wrote",
        motifs=("(a)-[e]->(p)",),
        instances=4,
        table="walks",
    )
    sizes = {"rows": 2, "seconds": 1}
    columns = {"x": "string", "n": "int64"}
    program = ProgramSummary(
        name="q",
        program=MARKUP,
        output="Q",
        engine="kernel",
        columns=columns,
        facts=2,
        table="facts",
        **sizes,
    )
    influence = InfluenceSummary(name="i", paper="p3", title=MARKUP, of=("papers",), table="reach", **sizes)
    write_summary(out, Summary(paths=(path,), programs=(program,), influence=(influence,)))


def add_rules(run):
    from hinflow.analyses.rules.summary import Summary

    out, text = run.folder / "results" / "rules", "Cite(x, y) :- Cite(x, z), Cite(z, y)."
    measures = {
        "support": 1,
        "pca_body_size": 1,
        "head_coverage": 0.25,
        "confidence": 0.5,
        "pca_confidence": 1.0,
    }
    write_table(out / "rules", "rules", [{"rule": text, "words": f"If x cites z {MARKUP}", **measures}])
    facts = [
        {
            "subject": s,
            "subject_name": f"Subject {s}",
            "predicate": "Cite",
            "object": o,
            "object_name": f"Object {o}",
        }
        | {"confidence": 0.5, "rule": text, "witness": [MARKUP], "witness_names": [s, MARKUP, o]}
        for s, o in [("p2", "p4"), ("p4", "p2")]
    ]
    likelier = [
        {**facts[0], "predicate": "PT", "subject_name": "Another", "rule": "PT(x, y) :- PT(x, y)."}
    ] * 6_000
    write_table(out / "inferred", "inferred", likelier + facts)
    write_summary(out, Summary(entities=4, facts=4, rules=1, inferred=2, distinct=False, settings={}))


def full_run(folder):
    run = record(folder, stage("parse", note=MARKUP), sources=(f"/data/{MARKUP}",))
    for add in (add_snapshot, add_topics, add_similarity, add_datalog, add_rules):
        add(run)
    return run


class Page(HTMLParser):
    """A page's elements and its text, as a browser would parse them."""

    def __init__(self, file):
        super().__init__()
        self.elements, self._text = [], []
        self.feed(re.sub(r"<style>.*?</style>", "", file.read_text(), flags=re.DOTALL))
        self.text = " ".join(" ".join(self._text).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._text.append(data)

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.elements if attribute in attributes]
