import gzip
import json
import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hinflow import open_network
from hinflow.base.io import text
from hinflow.errors import InputError, LimitError
from hinflow.sources import layouts
from hinflow.sources.layouts import json_objects
from tests.sources.dumps import EXPECTED, LAYOUTS, PAPERS, content, json_lines, rows, tagged, v10_csv, v13

RESAVINGS = {
    "as it is": str.encode,
    "with a byte-order mark": lambda dump: dump.encode("utf-8-sig"),
    "in UTF-16": lambda dump: dump.replace("\n", "\r\n").encode("utf-16"),
    "in UTF-32": lambda dump: dump.encode("utf-32"),
    "in Windows-1252": lambda dump: dump.encode("cp1252"),
    "with CR": lambda dump: dump.replace("\n", "\r").encode(),
    "with blank rows": lambda dump: ("\n" + dump.replace("\n", "\n \n")).replace("\nsep", "sep").encode(),
    "with a title": lambda dump: (dump if dump.startswith("sep") else f"My papers\n\n{dump}").encode(),
    "with no last line end": lambda dump: dump.rstrip().encode(),
    "with no-break spaces": lambda dump: dump.replace("or not", "or\xa0not").encode(),
    "with accents decomposed": lambda dump: unicodedata.normalize("NFD", dump).encode(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("resaving", RESAVINGS)
@pytest.mark.slow
def test_every_layout_reads_the_same_however_it_is_saved(staged, layout, resaving):
    network = staged(RESAVINGS[resaving](LAYOUTS[layout]))
    assert content(network) == EXPECTED
    assert network.manifest.dropped == {"outside_reference": 1}


def test_the_real_samples_give_the_expected_counts(data):
    from hinflow import inspect

    for name, expected in json.loads((data / "expected/counts.json").read_text()).items():
        found = inspect(data / name, as_written=True)
        assert {key: getattr(found, key) for key in expected} == expected, name
        assert "set_aside" not in found.dropped


def test_a_gbk_file_among_utf8_files_spells_a_name_as_they_do(data):
    names = open_network(data / "aminer/fields", as_written=True).ids("Author").to_pylist()
    assert [name for name in names if name.startswith("Paul M. B. Vit")] == ["Paul M. B. Vitányi"]


_NEW_LAYOUT = """
from hinflow.sources.records import Batch, Record
from hinflow.base.io.text import lines

def recognise(head):
    return "bars" if head.startswith("P") else None

def read(blocks, name, head):
    batch = Batch()
    for number, line in enumerate(lines(blocks, name), 1):
        key, title, cited = line.split("|")
        batch.add(number, Record(id=key, title=title, references=cited.split()), line)
    yield batch
"""


def test_a_new_layout_takes_one_file_and_its_name_in_one_list(tmp_path, monkeypatch, request):
    (tmp_path / "bars.py").write_text(_NEW_LAYOUT)
    monkeypatch.setattr(layouts, "__path__", [*layouts.__path__, str(tmp_path)])
    monkeypatch.setattr(layouts, "LAYOUTS", (*layouts.LAYOUTS, "bars"))
    request.addfinalizer(lambda: sys.modules.pop(f"{layouts.__name__}.bars", None))
    # Three fields a line, as triples have too.
    (tmp_path / "dump").write_bytes(gzip.compress("P1|Café|P2\r\nP2|Tries|P9\r\n".encode("utf-16")))
    network = open_network(tmp_path / "dump")
    assert network.manifest.sources[0].format == "bars"
    assert network.names("Paper").to_pylist() == ["Café", "Tries"]
    assert (content(network)["Cite"], content(network)["pending"]) == ([("P1", "P2")], [("P2", "P9")])


def test_a_title_above_an_array_on_one_line_does_not_make_it_triples(tmp_path):
    (tmp_path / "dump").write_text(f"// exported 2019-06-15\n{json.dumps(PAPERS)}")
    assert content(open_network(tmp_path / "dump")) == EXPECTED


def test_ids_that_a_spreadsheet_rounded_do_not_merge_papers(staged):
    network = staged("id,title,authors\n1,A,[]\n2.31E+09,B,[]\n2.31E+09,C,[]\n")
    assert network.ids("Paper").to_pylist() == ["1"]
    assert rows(network, "set_aside", "reason") == [("a spreadsheet has rounded the id 2.31E+09",)] * 2


def _read_in_blocks(dump, size):
    data = dump.encode()
    batches = list(json_objects.read((data[at : at + size] for at in range(0, len(data), size)), "f", dump))
    return [(line, r) for batch in batches for line, r in zip(batch.lines, batch.records, strict=True)], [
        fault for batch in batches for fault in batch.set_aside
    ]


@given(st.sampled_from([name for name in LAYOUTS if name.startswith("v")]), st.integers(1, 400))
def test_json_reads_the_same_wherever_its_blocks_end(layout, size):
    assert _read_in_blocks(LAYOUTS[layout], size) == _read_in_blocks(LAYOUTS[layout], 1 << 20)


_TRICKY = st.lists(
    st.sampled_from(["NumberInt(1)", "NaN", '"', "\\", "{", "}", "\n", ", ", "-Infinity", "é"])
)


@given(_TRICKY.map("".join), st.sampled_from([None, 0, 4]))
def test_a_repair_never_alters_text_inside_a_string(title, indent):
    dump = json.dumps([{"title": title, "year": "@", "_id": "a", "n": float("nan")}] * 2, indent=indent)
    records, faults = _read_in_blocks(dump.replace('"@"', "NumberInt(1990)"), 1 << 20)
    assert [(record.title, record.year) for _, record in records] == [(title, 1990)] * 2
    assert not faults


@pytest.mark.parametrize(
    ("damaged", "reason"),
    [
        ('{"id": "x", "title": "cut o', "cut off"),
        ('{"id": "x", "authors": [{"name": "a"}', "cut off"),
        ('{"id": "x" "title": "t"}', "malformed JSON"),
        ('{"id": "x", "authors": 7}', "$.authors"),
        ('{"id": "x", "title": "\\ud83d"}', "half of a surrogate pair"),
        ('{"title": "t"}', "no id"),
        ('{"id": " ", "title": "t"}', "no id"),
        ("Connection reset by peer", "not a JSON object"),
        ('{"id": "x", "a": ' + '{"a": ' * 5000 + "1" + "}" * 5001, "nested deeper"),
        ('{"id": "x", "a": ' + "[" * 50_000 + "]" * 50_000 + "}", "nested deeper"),
    ],
    ids=range(10),
)
def test_a_damaged_json_line_is_set_aside_and_costs_no_other_record(staged, damaged, reason):
    network = staged(json_lines(PAPERS[:1]) + damaged + "\n" + json_lines(PAPERS[1:]))
    assert content(network) == EXPECTED
    [(file, line, why, kept)] = rows(network, "set_aside")
    assert (file.endswith("dump"), line, kept) == (True, 2, damaged)
    assert reason in why
    assert rows(network, "origins", "line") == [(1,), (3,), (4,)]


def test_a_damaged_record_in_an_indented_array_costs_no_other_record(staged):
    dump = v13().replace('"Hashing"', '"Hashing')
    network = staged(dump)
    assert network.ids("Paper").to_pylist() == ["1", "3000000000"]
    assert rows(network, "set_aside", "line") == [(dump[: dump.index('"_id": "2"')].count("\n"),)]


def test_damage_in_an_array_on_one_line_is_refused_since_its_end_is_unknown(staged):
    with pytest.raises(InputError, match="no line break shows where it ends"):
        staged(v13(None).replace('"Conf A"}', '"Conf A"'))


def test_a_file_that_gives_one_id_to_different_papers_keeps_the_first_and_quarantines_the_other(staged):
    first = {"id": "1", "title": "Sorting", "authors": ["A"], "doi": "10.1/a"}
    again = [{"id": "1", "title": "SORTING: a survey", "year": 1999}, {**first, "title": "On sorts"}]
    network = staged(json_lines([first, {"id": "1", "title": "Hashing", "authors": ["B"]}, *again]))
    assert (content(network)["papers"], content(network)["AP"]) == (
        {"1": ("Sorting", 1999, None)},
        [("A", "1")],
    )
    assert rows(network, "set_aside", "line", "reason") == [
        (2, "line 1 gives its id to another paper, 'Sorting'")
    ]
    assert network.manifest.dropped == {"repeated_link": 1, "repeated_record": 2, "set_aside": 1}


def test_what_mongodb_and_python_write_is_read(staged):
    dump = '{"_id": {"$oid": "a"}, "title": "x\ty", "year": {"$numberInt": "2001"}}\n'
    dump += '{"id": 7.0, "year": NaN,}'
    assert content(staged(dump))["papers"] == {"7": (None, None, None), "a": ("x\ty", 2001, None)}


@pytest.mark.parametrize(
    ("damaged", "reason"),
    [
        ("#*No id\n#@A\n#t2000", "the record has no id"),
        ("#*T\n#index8\n#index9", "the record has two #index lines"),
        ("#*T\n#index8\nstray", "line 3 has no tag"),
    ],
)
def test_a_damaged_tagged_record_is_set_aside(staged, damaged, reason):
    network = staged(f"{damaged}\n\n{tagged()}")
    assert content(network) == EXPECTED
    assert rows(network, "set_aside", "line", "reason", "text") == [(1, reason, damaged)]


def test_tagged_text_keeps_wrapped_lines_name_suffixes_and_entities(staged):
    found = content(staged("#*A long\ntitle\n#@Ann Lee, Jr.,J&ouml;rg Ott, Bo Li\n#cconference X\n#index0\n"))
    assert found["papers"] == {"0": ("A long title", None, None)}
    assert [author for author, _ in found["AP"]] == ["Ann Lee Jr.", "Bo Li", "Jörg Ott"]
    assert found["PV"] == [("0", "conference X")]


def test_a_damaged_csv_row_is_set_aside_and_a_quoted_line_break_is_kept(staged):
    header, body = v10_csv().split("\n", 1)
    extra = '"two\nlines",[],0,,T,,2000,5\n"open,[],0,,T,,2000,6\n,__import__("os"),0,,T,,2000,7\na,b\n'
    network = staged(f"{header}\n{extra}{body}")
    assert content(network)["papers"] == EXPECTED["papers"] | {"5": ("T", 2000, "two\nlines")}
    assert rows(network, "set_aside", "line") == [(4,), (5,), (6,)]


@pytest.mark.parametrize(
    ("start", "filler"),
    [
        ('{"id": "1", "title": "', "x"),
        ('{"id": "1", "title": [', "1234567,\n"),
        ("#index1\n#*", "x "),
        ("#index1\n#*", "x\n"),
        ("id,title,authors\n1,", "x"),
    ],
)
def test_a_record_past_the_size_limit_is_refused(staged, start, filler):
    with pytest.raises(LimitError, match="limit of 16 MiB"):
        staged(start + filler * ((text.MAX_RECORD_BYTES + (2 << 20)) // len(filler)))
