import json
import random
from collections import Counter

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hinflow.errors import InputError
from hinflow.sources import drop_reasons
from hinflow.sources.aminer import merge_runs, sorted_runs
from hinflow.sources.aminer.clean_records import resolved
from hinflow.sources.aminer.generator import generate
from hinflow.sources.aminer.normalise_text import normal_name, prose
from hinflow.sources.aminer.resolve_mentions import resolve
from hinflow.sources.aminer.string_table import NONE, StringTable
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.sources.dumps import EXPECTED, PAPERS, content, json_lines, rows

_IDS = st.sampled_from(["1", "10", "2", "a", "B", "é", "z" * 40])
_RECORDS = st.fixed_dictionaries(
    {"id": _IDS, "title": st.sampled_from([None, "s", "st"]), "year": st.none() | st.integers(1990, 1993)},
    optional={
        "authors": st.lists(st.sampled_from(["Al", "Bo", "Éa"]), max_size=4),
        "venue": st.sampled_from(["", "V", "W"]),
        "references": st.lists(_IDS, max_size=5),
    },
)


def _plain_reading(records):
    def first(paper, field):
        return next((r[field] for r in records if r["id"] == paper and r.get(field)), None)

    ids = {record["id"] for record in records}
    cited = {(r["id"], target) for r in records for target in r.get("references", []) if target != r["id"]}
    return {
        "papers": {paper: (first(paper, "title"), first(paper, "year"), None) for paper in ids},
        "AP": sorted({(author, r["id"]) for r in records for author in r.get("authors", [])}),
        "PV": sorted((paper, first(paper, "venue")) for paper in ids if first(paper, "venue")),
        "Cite": sorted(link for link in cited if link[1] in ids),
        "pending": sorted(link for link in cited if link[1] not in ids),
    }


@given(
    files=st.lists(st.lists(_RECORDS, min_size=1, max_size=6), min_size=1, max_size=3), small=st.booleans()
)
@pytest.mark.slow
def test_staging_agrees_with_a_plain_reading_and_accounts_for_everything(staged, files, small):
    with pytest.MonkeyPatch.context() as patch:
        if small:
            patch.setattr(sorted_runs, "RUN_BYTES", 1)
            patch.setattr(merge_runs, "PART_BYTES", 300)
            patch.setattr(merge_runs, "PART_LINKS", 2)
        network = staged(*map(json_lines, files), as_written=True)
    records = [record for file in reversed(files) for record in file]
    found, dropped = content(network), Counter(network.manifest.dropped)
    assert found == _plain_reading(records)
    assert len(records) == network.size("Paper") + sum(dropped[reason] for reason in drop_reasons.OF_RECORDS)
    mentions = sum(len(r.get("authors", [])) + len(r.get("references", [])) for r in records)
    lost = dropped["repeated_link"] + dropped["self_citation"] + dropped["outside_reference"]
    assert mentions == len(found["AP"]) + len(found["Cite"]) + lost
    assert network.ids("Venue").to_pylist() == sorted({venue for _, venue in found["PV"]})
    for link in network.schema.link_types:
        table = network.links(link.name)
        assert table.schema == link.table.arrow_schema
        assert network.ids(link.source).take(table["source_index"]).to_pylist() == table["source"].to_pylist()
        assert network.ids(link.target).take(table["target_index"]).to_pylist() == table["target"].to_pylist()


@given(st.lists(st.lists(st.none() | st.text(max_size=20) | st.sampled_from(["a", "b"]), max_size=200)))
def test_a_string_table_numbers_strings_as_a_dict_does(batches):
    table, known = StringTable(), {}
    for batch in [*batches, [str(n) * 9 for n in range(9000)], *batches]:
        expected = [known.setdefault(text, len(known)) if text else NONE for text in batch]
        assert table.codes(pa.array(["skipped", *batch], pa.string())[1:]).tolist() == expected
    assert table.finish().to_pylist() == list(known)


def test_hepth_to_1995_has_its_known_size(staged, data):
    early = staged(data / "hepth/hepth.v10.jsonl.gz", to_year=1995)
    assert (early.size("Paper"), early.link_count("Cite")) == (8105, 28125)


def test_a_dump_in_steps_of_years_gives_what_it_gives_at_once(staged, tmp_path):
    generate(dump := tmp_path / "generated.jsonl", 1000, distinct_names=True)
    whole = content(staged(dump))
    spans = [{"to_year": 2005}, {"from_year": 2006, "to_year": 2014}, {"from_year": 2015}]
    steps = [content(staged(dump, **span)) for span in spans]
    assert all(step["pending"] for step in steps[1:])
    assert {key: value for step in steps for key, value in step["papers"].items()} == whole["papers"]
    for name, parts in {"AP": ["AP"], "PV": ["PV"], "Cite": ["Cite", "pending"]}.items():
        assert sorted(link for step in steps for part in parts for link in step[part]) == whole[name]


@pytest.mark.parametrize(
    "spelling",
    [
        "J&ouml;rg  Ott ",
        "J&#246;rg Ott",
        "J&#xF6;rg&nbsp;Ott",
        "J&amp;ouml;rg Ott",
        "Jo\u0308rg\tOtt",
        "\ufeffJörg \u200bOtt",
        "Ｊörg Ott",
    ],
)
def test_one_name_is_one_author(spelling):
    assert normal_name(spelling) == "Jörg Ott"


@pytest.mark.parametrize("text", ["R&D&copy  x² ﬁ", "AT&T; a<b", "São Ângelo", "&notaword;"])
def test_what_only_looks_like_an_entity_or_an_error_stays(text):
    assert prose(text) == text


def test_an_id_makes_the_author_and_the_commonest_spelling_names_them(staged):
    def paper(key, *authors):
        return {"id": key, "title": "t", "authors": authors, "venue": {"id": 5, "raw": f"V{min(key, 2)}"}}

    network = staged(
        json_lines(
            [
                paper(1, {"id": 7, "name": "A. Lee"}, {"id": 8, "name": "Ann Lee"}, {}),
                paper(2, {"id": 7, "name": "Ann Lee"}, {"id": 9}),
                paper(3, {"id": "7", "name": "Ann Lee"}, {"name": "Ann Lee"}, {"id": 7}, None),
            ]
        ),
        as_written=True,
    )
    names = [("7", "Ann Lee"), ("8", "Ann Lee"), ("9", None), ("Ann Lee", "Ann Lee")]
    assert rows(network, "vertices/Author", "id", "name") == names
    assert rows(network, "vertices/Venue", "id", "name") == [("5", "V2")]
    assert network.manifest.dropped == {"repeated_link": 1, "unnamed_author": 2}


def test_an_inverted_index_with_gaps_or_inside_a_string_is_rebuilt(staged):
    index = {"IndexLength": 2, "InvertedIndex": {"b": [10**12], "a": [0, 3]}}
    papers = [
        {"id": n, "title": "t", "indexed_abstract": i} for n, i in enumerate([index, json.dumps(index)])
    ]
    assert rows(staged(json_lines(papers)), "vertices/Paper", "abstract") == [("a a b",)] * 2


def test_a_paper_with_an_unreadable_year_is_kept_and_counted(staged):
    years = ["2001", 2001.0, "2001-05-01", 0, "", -1, "19xx", 10**12]
    network = staged(json_lines({"id": n, "title": "t", "year": year} for n, year in enumerate(years)))
    assert network.vertices("Paper")["year"].to_pylist() == [2001] * 3 + [None] * 5
    assert network.manifest.dropped == {"unreadable_year": 2}


@pytest.mark.parametrize(
    ("filters", "papers", "dropped"),
    [
        ({"from_year": 2001}, ["1", "3000000000"], {"outside_years": 1, "outside_reference": 3}),
        ({"venues": ("REVUE gé*",)}, ["2"], {"other_venue": 2}),
        (
            {"to_year": 2001, "venues": ("conf a", "x(")},
            ["1"],
            {"outside_years": 1, "other_venue": 1, "outside_reference": 2},
        ),
    ],
)
def test_filters_cut_a_subset(staged, filters, papers, dropped):
    network = staged(json_lines(), **filters)
    assert (network.ids("Paper").to_pylist(), network.manifest.dropped) == (papers, dropped)


def test_filters_that_leave_nothing_are_refused_with_the_nearest_venue(staged):
    with pytest.raises(InputError, match=r"leave no paper.*Did you mean 'Conf A'"):
        staged(json_lines(), venues=("Conf B",))


def test_a_retry_leaves_nothing_of_the_attempt_before(tmp_path, monkeypatch):
    from hinflow import Network

    (tmp_path / "long").write_text(json_lines(PAPERS + [{"id": n, "title": "t"} for n in range(10, 30)]))
    (tmp_path / "short").write_text(json_lines())
    monkeypatch.setattr(merge_runs, "PART_BYTES", 300)
    for name in ("long", "short"):
        stage([tmp_path / name], tmp_path / "out", SourceSettings())
    assert content(Network(tmp_path / "out")) == EXPECTED


def test_mentions_resolve_by_the_column_as_they_do_one_by_one():
    chance, pieces = random.Random(3), ["Ila", "N.", " ", " ", "\uffff", "&ouml;", "é", "\n", "\x7f", "'"]
    mentions = ["".join(chance.choices(pieces, k=chance.randrange(6))) for _ in range(3000)]
    found = resolve(pa.array(mentions, pa.large_string()))
    assert [(row["id"], row["name"]) for row in found.to_pylist()] == [*map(resolved, mentions)]
