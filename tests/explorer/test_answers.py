"""A worker's answers, against plain counts and against the commands that they show."""

import base64
import csv
import io
import json
import re
import shlex
from collections import Counter

import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

from hinflow.analyses.recommender.scoring.target_profiles import Profiles
from hinflow.graph.network.declarations import bibliographic_schema
from hinflow.graph.network.schema import Column
from hinflow.interfaces.cli import app
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.messages import RefusalError, Request
from hinflow.interfaces.explorer.questions import DRAWN
from hinflow.interfaces.explorer.worker import Worker
from hinflow.pipeline.stages.questions import question_of
from hinflow.sources.drafts import read_drafts
from hinflow.sources.open_source import open_network
from tests.explorer.bibliography import MARKUP, ODD_ID, PAPERS, TOPICS, bibliography
from tests.networks import build_network
from tests.sources.resolution.papers import GENOME, OCEAN, SHORT, papers_by_person
from tests.sources.resolution.papers import saved as saved_papers


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    return str(bibliography(tmp_path_factory.mktemp("explorer") / "it's here").location)


@pytest.fixture(scope="module")
def ask(snapshot):
    worker = Worker()

    def ask(kind, as_csv=False, on=snapshot, **question):
        if kind.startswith("v1/"):
            name = kind.removeprefix("v1/")
            view = "page" if name in DRAWN else "rows"
            kind, question = "declared", {"name": name, "arguments": question, "view": view}
        reply = worker.reply(Request(on, ["--network", on], kind, question, as_csv))
        if reply[:1] == messages.REFUSAL:
            raise RefusalError(*json.loads(reply[1:]))
        return reply[1:].decode("utf-8-sig") if as_csv else json.loads(reply[1:])

    return ask


def run(command):
    """What a command of a page prints as CSV."""
    words = shlex.split(command)
    piped, (name, *rest) = words[2] if "|" in words else None, words[words.index("hinflow") + 1 :]
    ended = CliRunner().invoke(app, [name, "--format", "csv", *rest], piped, catch_exceptions=False)
    assert ended.exit_code == 0, ended.output
    return ended.stdout


def panels(page):
    return {
        panel["title"] or (panel["step"]["link"], panel["step"]["forward"]): panel for panel in page["panels"]
    }


def scores(panel):
    return {item["id"]: item.get("score") for item in panel["answer"]["items"]}


def citing(key):
    return [paper["id"] for paper in PAPERS if key in paper["references"]]


@pytest.mark.parametrize("author", sorted({author for paper in PAPERS for author in paper["authors"]}))
def test_an_authors_page_counts_what_the_records_say(ask, author):
    own = [paper for paper in PAPERS if author in paper["authors"]]
    coauthors = Counter(other for paper in own for other in paper["authors"] if other != author)
    page = ask("vertex", type="Author", id=author)
    shown = panels(page)
    citations = sum(len(citing(paper["id"])) for paper in own)
    h_index = max(n for n in range(len(own) + 1) if sum(len(citing(p["id"])) >= n for p in own) >= n)
    assert [figure["count"] for figure in page["figures"]] == [len(own), citations, h_index, len(coauthors)]
    assert {year: n for year, n in shown["Papers by year"]["bars"] if n} == Counter(p["year"] for p in own)
    assert scores(shown["Co-authors"]) == coauthors
    weights = sum((Counter(TOPICS[paper["id"]]) for paper in own), Counter())
    assert scores(shown["Topics"]) == pytest.approx(
        {t: 100 * x / len(own) for t, x in weights.items()}, abs=1e-3
    )
    by_citations = sorted((paper["id"] for paper in own), key=lambda key: (-len(citing(key)), key))
    assert list(scores(shown["Most cited papers"])) == by_citations


def test_a_papers_page_tells_the_two_directions_of_citation_apart(ask):
    shown = panels(ask("vertex", type="Paper", id="p3"))
    assert set(scores(shown["Builds on"])) == {"p1"}
    assert set(scores(shown["Built on by"])) == {"p4", "p5", ODD_ID}
    assert ask("vertex", type="Paper", id=ODD_ID)["facts"] == {"year": "2021", "abstract": MARKUP}


def test_a_topics_trend_is_its_share_of_each_years_papers(ask):
    bars = dict(panels(ask("vertex", type="Topic", id="t1"))["Share of each year's papers"]["bars"])
    assert (bars[1999], bars[2004], bars[2021]) == (0.75, 0, 0.75 / 2)
    assert 2000 not in bars


def test_a_page_says_why_a_list_is_empty_and_a_stray_year_does_not_stretch_its_axis(ask, tmp_path):
    years = {"p1": {"year": 2000}, "p2": {"year": 2001}, "p3": {"year": 20_011}, "p4": {}}
    network = build_network(tmp_path / "bare", {"AP": [("a", key) for key in years]}, {"Paper": years})
    shown = panels(ask("vertex", on=str(network.location), type="Author", id="a"))
    assert "start the explorer with `--topics`" in shown["Topics"]["answer"]["notes"][0]
    assert (shown["Papers by year"]["bars"], shown["Papers by year"]["undated"]) == (
        [[2000, 1], [2001, 1]],
        2,
    )


def test_a_bibliography_with_no_citations_has_no_panel_about_them(ask, tmp_path):
    on = str(build_network(tmp_path / "bare", {"AP": [("a", "p")], "PV": [("p", "v")]}).location)
    titles = {
        title
        for kind, key in (("Author", "a"), ("Paper", "p"), ("Venue", "v"))
        for title in panels(ask("vertex", on=on, type=kind, id=key))
    }
    assert {"Papers", "Related papers"} <= titles
    assert not titles & {"Most cited papers", "Builds on", "Built on by", "Missing citations"}


def test_a_record_is_found_in_any_row_group(ask, tmp_path):
    papers = {f"p{number:05}": {"year": number} for number in range(70_000)}
    on = str(build_network(tmp_path / "many", {"AP": [("a", "p00000")]}, {"Paper": papers}).location)
    for number in (1, 1_023, 1_024, 16_383, 16_384, 65_536, 69_999):
        assert ask("vertex", on=on, type="Paper", id=f"p{number:05}")["facts"] == {"year": str(number)}


def test_hetionet_gets_pages_from_its_schema_and_the_published_connection(ask, data):
    on = str(open_network(data / "hetionet/network.yaml").location)
    drug, disease = {"type": "Compound", "id": "DB01156"}, {"type": "Disease", "id": "DOID:0050742"}
    assert ask("v1/search", on=on, q="bupropoin")["rows"][0].items() >= drug.items()
    links = {key for key in panels(ask("vertex", on=on, **disease)) if key != "Peers"}
    assert links == {("Treats", False), ("Palliates", False), ("Associates", True), ("Resembles", True)}
    (path,) = (
        p
        for p in ask("v1/connect", on=on, source=drug["id"], target=disease["id"])["paths"]
        if p["path"] == "CGWGD"
    )
    assert (path["count"], path["dwpc"]) == (142, pytest.approx(0.03287590886921623))
    drawn = [" › ".join(vertex["name"] for vertex in each["vertices"][1:-1]) for each in path["drawn"]]
    assert drawn[:3] == [text.rpartition(" (")[0] for text in path["instances"]]
    assert ask("summed", on=on, path="CGWGD", source=drug["id"], target=disease["id"])["total"] == "142"
    assert ask("v1/search", on=on, q="db01156")["rows"][0].items() >= drug.items()
    assert ask("parse", on=on, path="D->D->D")["symmetric"]
    assert "Treats_reversed" in (step["task"] for step in ask("vertex", on=on, **disease)["predictable"])


QUESTIONS = [
    ("recommend", {"task": "collaborators", "type": "Author", "id": MARKUP}),
    ("recommend", {"task": "peers", "type": "Paper", "id": ODD_ID, "map": True}),
    (
        "v1/recommend",
        {"task": "citations", "text": "Mining\ntyped walks", "author": ["Ada Reed"], "cites": [ODD_ID]},
    ),
    ("v1/connect", {"source": ODD_ID, "source_type": "Paper", "target": "Eva Lind"}),
    ("v1/similar", {"path": "AP[year>=2000]VPA", "measure": "avgsim", "source": "Ada Reed"}),
    ("v1/similar", {"path": "APA", "measure": "count"}),
    ("v1/paths", {"path": "(P->P)+A", "source": ODD_ID, "target": "Ada Reed"}),
    ("v1/query", {"program": "% it's 100%\nCited(p, count(q)) :- Cite(q, p)."}),
]


@pytest.mark.parametrize(("kind", "question"), QUESTIONS)
def test_the_command_that_is_shown_gives_the_answer_that_is_saved(ask, snapshot, kind, question):
    answer = ask(kind, **question)
    saved, printed = (
        [*csv.DictReader(io.StringIO(text))] for text in (ask(kind, True, **question), run(answer["command"]))
    )
    assert len(answer.get("items") or answer.get("rows") or answer["paths"]) == len(saved) == len(printed) > 0
    same = {"id": "target", "name": "target_name", "avgsim": "score", "instances": "count"}
    if kind == "v1/paths":
        named = [[*row.values()] for row in saved]
        assert [row[len(row) // 2 :] for row in named] == [
            [*row.values()][: len(row) // 2] for row in printed
        ]
    for heading in () if kind == "v1/paths" else saved[0].keys() - {"details", "heaviest_instances"}:
        own = same.get(heading, heading.removesuffix("_id"))
        if f"{heading}_id" in saved[0]:
            own = f"{heading}_name"
        if own != "p_name":  # The command gives a program's vertices by id alone.
            assert [row[heading] for row in saved] == [row[own] for row in printed], heading
    if "text" in question:
        assert answer["form"] is None, "others could read a draft in the form"
        return
    asked = question_of(answer["form"])
    with asked.question.asked(asked.arguments | {"network": snapshot}) as again:
        assert len(asked.question.all_rows(again)) == len(printed)


@pytest.mark.parametrize(
    ("kind", "question"),
    [
        ("v1/paths", {"path": "(APVPA)^7"}),
        (
            "v1/query",
            {"program": "N(0). N(m) :- N(n), m = n + 1, n < 200. Q(a, b, c, d) :- N(a), N(b), N(c), N(d)."},
        ),
    ],
)
def test_the_command_of_an_answer_that_is_too_long_to_list_is_not_refused(ask, kind, question):
    answer = ask(kind, **question)
    assert int(answer["total"]) > 10_000_000
    assert len(run(answer["command"]).splitlines()) == 1 + len(answer["rows"]) == 201
    with pytest.raises(RefusalError, match=f"{int(answer['total']):,} rows"):
        ask(kind, True, **question)


def test_a_page_is_given_no_advice_about_options(ask):
    ends = {"source": "Ada Reed", "target": "Eva Lind"}
    notes = (
        ask("v1/connect", **ends)["notes"] + ask("v1/similar", path="PVP", measure="count", top=1)["notes"]
    )
    with pytest.raises(RefusalError, match="Bound the number") as refusal:
        ask("v1/query", program="N(0). N(m) :- N(n), m = n + 1.")
    assert "Ties go by id." in notes
    assert not re.findall(r"--\w+", " ".join([*notes, str(refusal.value)]))


@pytest.fixture(scope="module")
def physics(tmp_path_factory):
    papers = {
        "wilczek": {"title": "Quantum Field Theory", "year": 1998, "doi": "10.1103/revmodphys.71.s85"},
        "https://openalex.org/W4251": {
            "title": r"Strings on $AdS_3 \times S^3$ at {\it large} N",
            "year": 1999,
        },
        "counted": {"title": "Lattices", "reference_count": 29, "citation_count": 3},
    }
    links = {
        "AP": [("F. Wilczek", "wilczek"), (r"Jan Ambj{\o}rn", "https://openalex.org/W4251")],
        "Cite": [("https://openalex.org/W4251", "wilczek")],
    }
    schema = bibliographic_schema()
    more = [
        Column("doi", nullable=True),
        *(Column(f"{x}_count", "int32", nullable=True) for x in ("reference", "citation")),
    ]
    kinds = (
        replace(
            kind,
            attributes=(*kind.attributes, *(c for c in more if c.name not in kind.table.arrow_schema.names)),
        )
        if kind.name == "Paper"
        else kind
        for kind in schema.vertex_types
    )
    schema, folder = replace(schema, vertex_types=tuple(kinds)), tmp_path_factory.mktemp("physics")
    return str(build_network(folder / "network", links, {"Paper": papers}, schema).location)


@pytest.mark.parametrize(
    ("fields", "found"),
    [
        (r"title={Strings on {$AdS_3 \times S^3$} at \emph{large} {N}}, author={Ambj{\o}rn, J.}", "W4251"),
        ("title={Strings on AdS3 × S3 at large N}, year=2000", "W4251"),
        ("title={Quantum field theory}, author={Wilczek, Frank}, year=1999", "wilczek"),
        ("title={Another title}, doi={10.1103/RevModPhys.71.S85}", "wilczek"),
        ("title={Quantum Field Theory}, author={Itzykson, C. and Zuber, J.-B.}", None),
        ("title={Quantum Field Theory}, year=1980", None),
        ("title={Quantum Field Theory}, doi={10.1017/CBO9780511813917}", None),
    ],
)
def test_an_entry_is_a_paper_only_if_nothing_that_it_says_is_against_that(ask, physics, fields, found):
    (entry,) = ask("bibliography", on=physics, text=f"@article{{key, {fields}}}")
    assert (entry["paper"] and entry["paper"]["id"].rpartition("/")[2]) == found


def test_a_file_is_read_in_its_own_encoding(ask):
    title = "基于元路径的异质信息网络相似性搜索与推荐方法研究"
    content = base64.b64encode(f"@misc{{a, title={{{title}}}}}".encode("gbk")).decode()
    assert ask("bibliography", content=content)[0]["title"] == title


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("ambjorn", "Jan Ambjørn"),
        ("w4251", "Strings on AdS₃ × S³ at large N"),
        ("https://doi.org/10.1103/RevModPhys.71.S85", "Quantum Field Theory"),
    ],
)
def test_search_takes_ids_and_dois_and_shows_no_tex(ask, physics, typed, name):
    assert ask("v1/search", on=physics, q=typed)["rows"][0]["name"] == name


def test_a_papers_heading_sets_the_sources_counts_beside_the_networks(ask, physics):
    page = ask("vertex", on=physics, type="Paper", id="counted")
    assert [(each["count"], each["stated"]) for each in page["figures"]] == [
        (0, [3, "citation"]),
        (0, [29, "reference"]),
    ]
    assert page["facts"] == {}


def test_a_map_draws_exactly_the_citations_among_its_papers(ask):
    answer = ask("recommend", task="peers", type="Paper", id="p3", map=True)
    ids = ["p3", *(item["id"] for item in answer["items"])]
    cited = {frozenset((one, other)) for one in ids for other in citing(one) if other in ids}
    assert {frozenset((ids[a], ids[b])) for a, b in answer["map"]["linked"]} == cited
    assert len({tuple(place) for place in answer["map"]["places"]}) == len(ids) > 4
    assert answer["map"]["centre"]["size"] == len(citing("p3"))


def test_a_worker_keeps_the_targets_profiles_from_one_list_to_the_next(ask, monkeypatch):
    first = ask("recommend", task="peers", type="Paper", id="p3")
    monkeypatch.setattr(Profiles, "_add", lambda *_: pytest.fail("A profile was walked again."))
    assert ask("recommend", task="peers", type="Paper", id="p3") == first


def test_saved_bibtex_reads_back_as_the_same_papers(ask, tmp_path):
    text = ask("bibtex", ids=[paper["id"] for paper in PAPERS])["text"]
    (tmp_path / "papers.bib").write_text(text)
    read = [
        (d.title, d.year, d.venue, {name for _, name in d.authors})
        for d in read_drafts(tmp_path / "papers.bib")
    ]
    assert len(read) == len(PAPERS)
    assert read[:-1] == [(p["title"], p["year"], p["venue"], set(p["authors"])) for p in PAPERS[:-1]]
    assert r"\$(c) \& 100\% \textbraceright{}" in text
    entries = ask("bibliography", text=f"\ufeff{text}\r\n@misc{{new, title = {{Typed Talks}}}}")
    assert [entry["paper"]["id"] for entry in entries[:8]] == [paper["id"] for paper in PAPERS[:8]]
    assert entries[-1]["paper"] is None


def test_a_persons_page_has_spellings_and_namesakes_with_rows_that_mend_them(ask, tmp_path):
    file = saved_papers(tmp_path / "papers.jsonl", OCEAN + GENOME + SHORT)
    on = str(open_network(file, home=tmp_path / "home").location)
    assert ask("v1/search", on=on, q="I. Norrby")["rows"][0]["id"] == "Ila Norrby"
    (spelling,) = (norrby := ask("vertex", on=on, type="Author", id="Ila Norrby")["identity"])["spellings"]
    one, other = (row["id"] for row in ask("v1/search", on=on, q="Wei Wang")["rows"][:2])
    (namesake,) = ask("vertex", on=on, type="Author", id=one)["identity"]["namesakes"]
    assert (spelling["name"], namesake["id"], norrby["namesakes"]) == ("I. Norrby", other, [])
    assert re.search("Journal of .* · (Ila Norrby|Tev Oskarsen|Mun Drayton)", namesake["caption"])
    (tmp_path / "mend.csv").write_text("\n".join([norrby["headings"], spelling["row"], namesake["row"]]))
    people = papers_by_person(open_network(file, home=tmp_path / "home", corrections=tmp_path / "mend.csv"))
    assert (people["I. Norrby"], len(people["Wei Wang"])) == ({"s"}, 8)


def test_a_paper_shows_its_authors_in_the_order_of_its_byline(ask, tmp_path):
    authors = ["Zed Osk", "Moe Norr", "Tev Lund", "Ada Reed"]
    papers = [{"id": "a", "title": "Kelp", "authors": authors}, {"id": "b", "authors": authors[2:]}]
    (file := tmp_path / "papers.jsonl").write_text("\n".join(map(json.dumps, papers)))
    on = str(open_network(file, home=tmp_path / "home").location)
    page = ask("vertex", on=on, type="Paper", id="a")
    assert [author["name"] for author in page["byline"][0]] == authors
    assert (page["caption"], page["unordered"]) == ("Zed Osk, Moe Norr, Tev Lund +1", False)
    saved = re.findall("author = {(.*)}", ask("bibtex", on=on, ids=["b", "a"])["text"])
    assert saved == ["Lund, Tev and Reed, Ada", "Osk, Zed and Norr, Moe and Lund, Tev and Reed, Ada"]
    assert ask("vertex", type="Paper", id="p3")["unordered"], "these links have no positions"


def test_no_page_reads_a_file_that_it_names(ask, tmp_path):
    (mix := tmp_path / "mix.yaml").write_text("paths: {APA: 1}")
    (papers := tmp_path / "papers.jsonl").write_text(json.dumps(PAPERS[0]))
    for kind, question in [
        ("summed", {"path": str(mix), "source": "Ada Reed", "target": "Ben Cole"}),
        ("v1/query", {"program": f'.input AP(filename="{papers}")\nQ(x) :- AP(x, y).'}),
        ("bibliography", {"text": f"papers: {papers}"}),
    ]:
        with pytest.raises(RefusalError) as refusal:
            ask(kind, **question)
        assert refusal.value.status == messages.BAD_INPUT
