import json
import logging
import re
import subprocess
import sys

import msgspec
import pytest

import hinflow
from hinflow.analyses.recommender.question import RecommendQuestion
from hinflow.analyses.recommender.stored_model import read_model
from hinflow.base.io.location import Location
from hinflow.base.state.home import Home
from tests.recommender.corpus import coauthors, staged, write


def paper(key, title, year, authors, references=(), venue="V"):
    return {
        "id": key,
        "title": title,
        "year": year,
        "authors": authors,
        "venue": venue,
        "references": list(references),
    }


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return staged(
        tmp_path_factory.mktemp("small"),
        [
            paper("1", "Walks on typed graphs.", 2001, ["Ann {0}", "Bo \\1"]),
            paper("2", "Counting walks quickly", 2002, ["Bo \\1", "Cy"], ["1"]),
            paper("3", "Editorial.", 2002, ["Cy", "Di"], ["1", "2"]),
            paper("4", "Walks on Typed Graphs", 2003, ["Ann {0}"], venue="J"),
            paper("5", "Typed walks for proteins", 2004, ["Eve", "Di"], ["2"], venue="J"),
        ],
    )


def test_collaborators_are_new_and_their_reasons_are_true(papers, records):
    found, wrote_with, checked = hinflow.recommend("collaborators", network=papers), coauthors(records), 0
    assert list(found) == ["source", "source_name", "target", "target_name", "score", "rank", "because"]
    assert set(found.source) == wrote_with.keys()
    assert found.score.between(0, 1).all()
    for row in found.itertuples():
        assert row.target not in {row.source, *wrote_with[row.source]}
        if both := re.search(r"you both wrote with ([^;]+)", row.because):
            assert set(both[1].split(" and ")) <= wrote_with[row.source] & wrote_with[row.target]
            checked += 1
        if chain := re.search(r"your co-author (.+) wrote with their co-author ([^;]+)", row.because):
            assert chain[1] in wrote_with[row.source] & wrote_with[chain[2]]
            assert chain[2] in wrote_with[row.target]
    assert checked > 50


def test_a_paper_is_not_told_to_cite_what_it_has_or_could_not_know(papers, records):
    by_id, checked = {record["id"]: record for record in records}, 0
    for row in hinflow.recommend("citations", network=papers).itertuples():
        source, target = by_id[row.source], by_id[row.target]
        assert target["year"] <= source["year"]
        assert row.target not in [row.source, *source.get("references", [])]
        assert row.source not in target.get("references", [])
        if own := re.search(r"it too is by ([^;]+)", row.because):
            assert set(own[1].split(" and ")) <= set(source["authors"]) & set(target["authors"])
            checked += 1
    assert checked > 20


def test_one_source_gets_the_list_that_it_has_among_all(papers):
    every = hinflow.recommend("peers", network=papers)
    name = every.source.iloc[-1]
    own = hinflow.recommend("peers", source=name, network=papers)
    assert own.values.tolist() == every[every.source == name].values.tolist()


def test_ties_do_not_favour_the_start_of_the_alphabet(tmp_path):
    names = [f"{letter} Smith" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"]
    network = staged(tmp_path, [paper(name, "Typed walks", 2001, [name]) for name in names])
    found = hinflow.recommend("peers", top=3, network=network)
    assert found.score.nunique() == 1
    assert found.target.nunique() > 18


def test_a_small_network_gets_the_baseline_and_names_stay_text(small, caplog):
    found = hinflow.recommend("collaborators", source="ann 0", network=small)
    assert "too small to learn from" in caplog.text
    assert (found.target[0], found.because[0].split(";")[0]) == ("Cy", "you both wrote with Bo \\1")


def test_front_matter_and_a_papers_own_other_version_are_never_suggested(small, caplog):
    for task in ("citations", "peers"):
        found = hinflow.recommend(task, source=["4", "5", "3"], network=small)
        assert set(found[found.source == "4"].target) - {"5"} == {"2"}
        assert "3" not in {*found.source, *found.target}
    assert "'Editorial.' is front matter" in caplog.text


def test_a_draft_may_have_unknown_authors_and_references(small, caplog):
    options = {"text": "Proteins\nA study.", "author": ["Eve", "Nobody"], "network": small}
    found = hinflow.recommend("citations", **options, cites=["counting walks quickly", "10.1/none"])
    assert (found.target[0], "2" in set(found.target)) == ("5", False)
    assert "1 of 2 authors (not in the network): 'Nobody'" in caplog.text
    assert "1 of 2 references (not in the network): '10.1/none'" in caplog.text
    assert hinflow.recommend("venues", **options).target_name[0] == "J"
    assert hinflow.recommend("peers", **options).target[0] == "5"


def test_a_draft_of_which_nothing_is_known_gets_what_is_popular_and_is_told(small, caplog):
    found = hinflow.recommend("venues", text="zzz", network=small)
    assert set(found.because) == {"it publishes many papers"}
    assert "knows no word, author or reference of 'draft'" in caplog.text


def test_a_drafts_own_reference_is_not_among_its_peers(papers, records):
    seed = records[-1]
    text = f"{seed['title']}\n{seed.get('abstract') or ''}"
    assert seed["id"] in hinflow.recommend("peers", text=text, network=papers).target.tolist()
    found = hinflow.recommend("peers", text=text, cites=seed["id"], network=papers).target.tolist()
    assert (len(found), seed["id"] in found) == (10, False)


def test_a_model_that_was_stored_with_a_calibration_and_minor_paths_opens(tmp_path, papers):
    model = RecommendQuestion(papers, "venues").recommender().model
    stored = msgspec.to_builtins(model) | {"calibration": {"weights": [1, 0, 0], "intercept": -4}}
    stored["task"]["evidence"][0]["minor"] = True
    stored["test"]["reliability"] = [{"predicted": 0.1, "observed": 0.1, "rows": 30}]
    (file := tmp_path / "venues.model.json").write_text(json.dumps(stored))
    assert msgspec.json.encode(read_model(Location.of(file))) == msgspec.json.encode(model)


def test_lists_follow_a_change_of_named_by(tmp_path):
    (tmp_path / "films.csv").write_text(
        "id,title,original\n1,Cold Orbit,Kalte Bahn\n2,Long Lunch,Langes Essen\n"
    )
    (tmp_path / "r.csv").write_text("from,to\nu1,1\nu2,1\nu2,2\n")
    for column, name in (("title", "Long Lunch"), ("original", "Langes Essen")):
        (tmp_path / "network.yaml").write_text(
            f"nodes: {{User: {{}}, Film: {{letter: M, file: films.csv, named_by: {column}}}}}\n"
            "edges: {Rated: {from: User, to: Film, file: r.csv}}"
        )
        assert hinflow.recommend("Rated", source="u1", network=tmp_path).target_name.tolist() == [name]


def test_a_file_of_drafts_needs_no_ids_and_a_known_paper_does_not_find_itself(tmp_path, small):
    drafts = [paper("5", "Typed walks for proteins", 2004, ["Eve"]), {"title": "Proteins", "authors": ["Di"]}]
    found = hinflow.recommend("citations", drafts=write(tmp_path / "drafts.jsonl", drafts), network=small)
    lists = found.groupby("source")["target"].agg(list)
    assert ("5" in lists["5"], "5" in lists["draft 2"][:2]) == (False, True)


@pytest.mark.parametrize(
    ("task", "options", "message"),
    [
        ("colaborators", {}, "Did you mean 'collaborators'"),
        ("collaborators", {"source": "Evee"}, "no Author has the id or name 'Evee'"),
        ("collaborators", {"text": "Walks"}, "takes no draft"),
        ("peers", {"text": "Walks", "vertex_type": "Author"}, "starts from a vertex of the type Author"),
        ("citations", {"text": "Walks", "source": "1"}, "ask about one thing"),
        ("citations", {"text": " "}, "the draft is empty"),
        ("citations", {"top": 0}, "from 1 to 1,000"),
        ("citations", {"top": 5_000}, "from 1 to 1,000"),
        ("citations", {"vertex_type": "Paper"}, "needs none"),
        ("citations", {"paths": {"APA": 1}}, "does not lead from Paper to Paper"),
        ("PT", {}, "no PT links"),
    ],
)
def test_a_wrong_question_is_refused_with_its_cause(small, task, options, message):
    with pytest.raises(hinflow.InputError, match=message):
        hinflow.recommend(task, network=small, **options)


def test_a_model_is_kept_as_json_with_a_version_and_a_damaged_index_is_made_again(
    tmp_path, small, monkeypatch, caplog
):
    monkeypatch.setenv("HINFLOW_HOME", str(tmp_path))
    caplog.set_level(logging.INFO)
    first = hinflow.recommend("citations", network=small)
    for file in (Home.of().cache / "recommender").rglob("*.bin"):
        file.write_bytes(file.read_bytes()[:100])
    assert hinflow.recommend("citations", network=small).equals(first)
    assert caplog.text.count("Training citations") == 1
    (file,) = tmp_path.glob("models/*/citations.model.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 2}))
    with pytest.raises(hinflow.InputError, match="model format 2 is newer"):
        hinflow.recommend("citations", network=small)
    file.write_text("{")
    with pytest.raises(hinflow.InputError, match=r"damaged model.*--retrain"):
        hinflow.recommend("citations", network=small)
    assert hinflow.recommend("citations", network=small, retrain=True).equals(first)


def test_the_command_prints_the_same_rows_and_once_trained_loads_no_learner(papers, records, cli):
    name = records[0]["authors"][0]
    expected = hinflow.recommend("collaborators", source=name, top=3, network=papers).to_dict("records")
    asked = [
        "collaborators",
        "--source",
        name,
        "--top",
        "3",
        "--network",
        str(papers.location),
        "--format",
        "json",
    ]
    command = [sys.executable, "-X", "importtime", "-m", "hinflow", "recommend", *asked]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert json.loads(ended.stdout) == expected
    assert not re.findall(r"\| +(lightgbm|pandas|pyspark|duckdb)$", ended.stderr, re.MULTILINE)
    ended = cli("recommend", "venues", "--evaluate", "--until", "2004", "--network", papers.location)
    assert "Tested on 2005, from the data up to 2004" in ended.stderr
    assert re.search(r"with references +nearest texts +200 +0\.\d{3} \(0\.\d{3} to", ended.stdout)


@pytest.mark.parametrize("task", ["collaborators", "peers"])
def test_an_author_is_not_offered_another_spelling_of_their_own_name(tmp_path, task):
    spellings = ["Mira (Mia) Okada", "Okada, Mira", "Míra T. Okada"]
    others = ["Mira Okabe", "M. Okada"]
    names = ["Mira Okada", *spellings, *others]
    records = [paper(name, f"Walks {n}", 2001 + n, [name, "Bo Lund"]) for n, name in enumerate(names)]
    network = hinflow.open_network(write(tmp_path / "papers.jsonl", records), as_written=True)
    found = hinflow.recommend(task, source="Mira Okada", network=network)
    assert set(found.target) - {"Bo Lund"} == set(others)


def test_no_reason_names_the_target_as_its_own_witness_or_repeats_the_first(papers, records):
    for row in hinflow.recommend("citations", network=papers).itertuples():
        if beside := re.search("it is cited beside “([^”]+)”, which", row.because):
            assert not row.target_name.startswith(beside[1].rstrip("…"))
    pairs = 0
    for because in hinflow.recommend("collaborators", network=papers).because:
        if both := re.fullmatch(
            "you both wrote with (.+); your co-author (.+) wrote with their co-author (.+)", because
        ):
            assert not {both[2], both[3]} <= set(both[1].split(" and "))
            pairs += 1
    assert pairs
