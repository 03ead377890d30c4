import gzip
import json
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

from hinflow import inspect, open_network
from hinflow.base.io import text
from hinflow.errors import InputError, LimitError
from hinflow.sources.drafts import read_drafts
from hinflow.sources.layouts import json_objects
from tests.sources import exports
from tests.sources.dumps import rows
from tests.sources.exports import EXPORTS, WORKS, lines, named_links, names, openalex

TITLES = {w["n"]: w["title"] for w in WORKS}
AUTHORSHIPS = sorted((name, w["title"]) for w in WORKS for name in names(w))
CITATIONS = sorted((w["title"], TITLES[n]) for w in WORKS for n in w["cites"])
WITHOUT_REFERENCES = ("arxiv", "bibtex", "ris", "ieee", "plain table", "plain json")
RESAVINGS = {
    "as it is": str.encode,
    "by Windows": lambda export: export.replace("\n", "\r\n").encode("utf-16"),
    "in a code page, compressed": lambda export: zstandard.compress(export.encode("cp1252")),
}


def check(network, layout="openalex"):
    assert sorted(rows(network, "vertices/Paper", "title", "year")) == sorted(
        (w["title"], w["year"]) for w in WORKS
    )
    assert named_links(network, "AP") == AUTHORSHIPS
    assert named_links(network, "PV") == sorted((w["title"], w["venue"]) for w in WORKS if layout != "arxiv")
    assert named_links(network, "Cite") == ([] if layout in WITHOUT_REFERENCES else CITATIONS)
    assert network.size("Author") == 3


@pytest.mark.parametrize("layout", EXPORTS)
@pytest.mark.parametrize("resaving", RESAVINGS)
def test_every_export_gives_the_same_papers(staged, layout, resaving):
    form, export = EXPORTS[layout]
    network = staged(RESAVINGS[resaving](export))
    check(network, layout)
    assert (network.manifest.sources[0].format, network.manifest.dropped) == (form, {})


@pytest.mark.parametrize("layout", EXPORTS)
def test_every_export_serves_as_drafts(tmp_path, layout):
    (tmp_path / "drafts").write_text(EXPORTS[layout][1])
    found = [(d.title, d.year, [name for _, name in d.authors]) for d in read_drafts(tmp_path / "drafts")]
    assert found == [(w["title"], w["year"], names(w)) for w in WORKS]


@pytest.mark.parametrize("layout", EXPORTS)
def test_damage_anywhere_gives_records_or_a_clear_error(tmp_path, layout):
    chance, export, read = random.Random(layout), EXPORTS[layout][1].encode(), 0
    pieces = [
        b"",
        b"\n",
        b"{",
        b"}",
        b"[",
        b"]",
        b'"',
        b"<",
        b">",
        b"&",
        b"\\",
        b",",
        b"@",
        b"null",
        b"7",
        b"\xff",
    ]
    for _ in range(60):
        damaged = bytearray(export)
        for at in chance.sample(range(len(export)), chance.randint(1, 3)):
            damaged[at : at + chance.choice([0, 1, 1, 9, 2000])] = chance.choice(pieces)
        (tmp_path / "damaged").write_bytes(damaged)
        try:
            read += len(list(read_drafts(tmp_path / "damaged")))
        except InputError as error:
            read += "damaged" in str(error)
    assert read >= 50


@pytest.mark.parametrize("layout", [name for name in EXPORTS if name.startswith(("open", "cross", "sem"))])
def test_pages_read_the_same_wherever_their_blocks_end(layout):
    export = EXPORTS[layout][1]
    for size in (1, 7, 64, 500):
        blocks = (export[at : at + size].encode() for at in range(0, len(export), size))
        batches = list(json_objects.read(blocks, "f", export))
        assert [record.title for batch in batches for record in batch.records] == [*TITLES.values()]
        assert not any(batch.set_aside for batch in batches)


def test_doi_kind_keywords_and_institutions_are_kept_where_a_source_has_them(staged):
    network = staged(EXPORTS["openalex"][1])
    first = rows(network, "vertices/Paper", "abstract", "doi", "kind", "keywords")[0]
    assert first == ("To be or be", "10.5555/x1", "article", "Plants; Graphs")
    assert named_links(network, "AI") == [
        ("Ila Nörr", "College 0"),
        ("Mun Dray", "College 1"),
        ("Tev Osk", "College 0"),
    ]
    plain = staged(EXPORTS["arxiv"][1])
    assert plain.vertices("Paper").column_names == ["index", "id", "title", "year", "abstract"]
    assert "Institution" not in [kind.name for kind in plain.schema.vertex_types]


@pytest.mark.parametrize(
    ("layout", "place"), [("scopus", "College 1, Marsh"), ("ieee", "College 1, Marsh"), ("wos", "Reed Univ")]
)
def test_an_affiliation_goes_to_its_own_author(staged, layout, place):
    found = named_links(staged(EXPORTS[layout][1], as_written=True), "AI")
    assert ([own for name, own in found if name == "Ila Nörr"], len(found)) == ([place], 3)


@pytest.mark.parametrize("form", ["jsonl", "parquet"])
def test_in_a_snapshot_of_openalex_the_newest_state_of_a_work_replaces_the_others(tmp_path, form):
    stale = openalex({**WORKS[0], "title": "Old", "by": [3], "cites": [3]})
    for date, works in (
        ("2024-01-01", [stale, openalex(WORKS[1])]),
        ("2024-02-01", map(openalex, WORKS[::2])),
    ):
        folder = tmp_path / f"snapshot/data/{form}/works/updated_date={date}"
        folder.mkdir(parents=True)
        if form == "jsonl":
            (folder / "part_000.gz").write_bytes(gzip.compress(lines(works).encode()))
        else:
            flat = [{**w, "abstract_inverted_index": json.dumps(w["abstract_inverted_index"])} for w in works]
            pq.write_table(pa.Table.from_pylist(flat), folder / "part_0000.parquet")
    (folder.parent / "manifest").write_text('{"entries": []}')
    people_part = folder.parents[1] / "authors/updated_date=2024-01-01/part_000"
    people_part.parent.mkdir(parents=True)
    people_part.write_text('{"id": "A1", "works_count": 1}')
    network = open_network(tmp_path / "snapshot")
    check(network)
    assert network.manifest.dropped == {"repeated_record": 1}
    assert rows(network, "vertices/Paper", "abstract") == [("To be or be",)] * 3


def test_a_yaml_file_maps_any_json_or_table(tmp_path):
    own = [{"k": w["n"], "about": {"name": w["title"]}, "by": [{"who": n} for n in names(w)]} for w in WORKS]
    (tmp_path / "own.json").write_text(lines(own))
    (tmp_path / "own.csv").write_text(
        exports.table(lambda w: {"Titel": w["title"], "Von": "|".join(names(w))})
    )
    with pytest.raises(InputError, match="its records have the keys k, about, by"):
        open_network(tmp_path / "own.json")
    for file, fields in (
        ("json", "id: k, title: about.name, authors: by, author_name: who"),
        ("csv", "title: Titel, authors: Von"),
    ):
        (tmp_path / "papers.yaml").write_text(f"papers: own.{file}\nfields: {{{fields}}}")
        assert named_links(open_network(tmp_path / "papers.yaml"), "AP") == AUTHORSHIPS
    (tmp_path / "papers.yaml").write_text("papers: own.csv\nfields: {title: Titel, authors: Vom}")
    with pytest.raises(InputError, match=r"no column has that name\. Did you mean 'Von'"):
        open_network(tmp_path / "papers.yaml")


def test_keys_that_went_unread_are_named_each_time_a_field_is_missing(tmp_path, caplog):
    (tmp_path / "own.json").write_text(
        '{"id": 1, "title": "T", "year": 2001, "writers": ["A"], "outlet": "V"}'
    )
    for _ in range(2):
        caplog.clear()
        open_network(tmp_path / "own.json")
        assert "gives no authors, venues or references" in caplog.text
        assert "not read: writers, outlet." in caplog.text


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("%0 Journal Article\n%T Kelp\n%A Osk, Tev\n", "EndNote"),
        ("graph [\n node [ id 1 ]\n]\n", "GML"),
        ("*Vertices 2\n1 a b\n2 c d\n", "Pajek"),
        ('{"id": "A1", "display_name": "Tev Osk", "works_count": 3}', "OpenAlex's authors"),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_its_name(tmp_path, content, name):
    (tmp_path / "file").write_text(content)
    with pytest.raises(InputError, match=name):
        open_network(tmp_path / "file")


@pytest.mark.parametrize(
    ("layout", "sound", "damaged", "reason"),
    [
        ("bibtex", "year = 2020,", "year = {2020,", "cut off"),
        ("bibtex", "year = 2020,", f"year = {'{' * 99}{'}' * 99},", "nested deeper"),
        ("ris", "X2\nKW  - plants\nKW  - graphs\nER  - ", "X2", "no ER line"),
        ("wos", "WOS:2\nER", "WOS:2", "no ER line"),
        ("dblp", "2020</year>", "2020</yaer>", "malformed XML"),
        ("dblp", "<year>2020", "<i>" * 5000 + "<b>" * 5000 + "<year>2020", "malformed XML"),
        ("openalex", '"publication_year": 2020', '"x": ' + "[" * 50_000 + "]" * 50_000, "nested deeper"),
    ],
    ids=range(7),
)
def test_a_damaged_record_costs_no_other(staged, layout, sound, damaged, reason):
    network = staged(EXPORTS[layout][1].replace(sound, damaged))
    assert sorted(network.names("Paper").to_pylist()) == ["Kelp Walks", "Moss Rules"]
    [(why, kept)] = rows(network, "set_aside", "reason", "text")
    assert (reason in why, "Paths" in kept) == (True, True)


@pytest.mark.parametrize("layout", ["bibtex", "ris", "wos", "dblp", "openalex page"])
def test_a_record_past_the_size_limit_is_refused(staged, layout):
    with pytest.raises(LimitError, match="limit of 16 MiB"):
        staged(EXPORTS[layout][1].replace("Rules", ("x" * 999 + " ") * (text.MAX_RECORD_BYTES // 900)))


def test_what_editors_and_spreadsheets_do_to_a_file_changes_nothing(staged):
    check(staged(EXPORTS["ris"][1].replace("AU  -", "AU  –")), "ris")
    # 1 May 2019, as the days since 30 December 1899.
    check(staged(EXPORTS["plain table"][1].replace("2019-05-01", "43586")), "plain table")
    check(staged(EXPORTS["ieee"][1].replace("2019", '"2,019"')), "ieee")
    check(staged(EXPORTS["scopus"][1].replace("2-s2.0-2", "")))
    check(staged(f"```json\n{EXPORTS['openalex page'][1]}\n```\n"))
    for note in ("% read, and = liked", "to read"):
        check(staged(EXPORTS["bibtex"][1].replace("others},", f"others}}, {note}")), "bibtex")


def test_bibtex_entries_inherit_from_their_volume_and_a_shared_key_merges_nothing(staged):
    first = "@inproceedings{a, title={One}, crossref={v}}\n@proceedings{v, title={MOSS}, year=2001}"
    network = staged(first, "@misc{a, title={Two}, author={{Reed, Moss and Co.}}}")
    assert sorted(rows(network, "vertices/Paper", "title", "year")) == [
        ("MOSS", 2001),
        ("One", 2001),
        ("Two", None),
    ]
    assert named_links(network, "PV") == [("One", "MOSS")]
    assert named_links(network, "AP") == [("Reed, Moss and Co.", "Two")]


def test_bibtex_abbreviations_do_not_expand_without_limit(staged):
    strings = "".join(f"@string{{s{n + 1} = s{n} # s{n} # s{n}}}\n" for n in range(40))
    network = staged(f'@string{{s0 = "ha"}}\n{strings}@misc{{a, title = {{T}}}}')
    assert "expand past the limit" in rows(network, "set_aside", "reason")[0][0]


def test_zstandard_is_read_across_frames_and_refused_when_cut_off_or_too_large(staged):
    packed = b"".join(zstandard.compress(lines([openalex(w)]).encode()) for w in WORKS)
    check(staged(packed))
    with pytest.raises(InputError, match="cut off or damaged"):
        staged(packed[:-20])
    with pytest.raises(LimitError, match="200 times"):
        staged(zstandard.compress(b"\n" * (80 << 20)))


def test_the_real_samples_give_their_counts(data):
    works = open_network(data / "openalex/api-page-*")
    with_id = [key for key in works.ids("Author").to_pylist() if "openalex.org" in key]
    assert (works.size("Paper"), len(with_id), works.size("Venue"), works.link_count("Cite")) == (
        174,
        346,
        89,
        8,
    )
    for source, papers in (("dblp-xml", 85 + 131), ("bibtex", 296), ("openalex/snapshot-part_000.gz", 27)):
        found = inspect(data / source)
        assert (found.records, "set_aside" in found.dropped) == (papers, False)
