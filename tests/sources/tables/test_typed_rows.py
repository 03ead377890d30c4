"""Tables as public data sets have them: lists in cells, several types in one file, neo4j-admin's headers."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hinflow
from hinflow.errors import InputError
from tests.sources.dumps import rows
from tests.workbooks import xlsx

FILMS = "film,genres\nf1,Noir|Farce\nf2,Noir\nf3,Farce|Epic\nf4,\n"
GENRES = "nodes: {Film: {}, Genre: {}}\n"
GENRES += "edges: {FG: {from: Film, to: Genre, file: t, columns: {from: film, to: genres}, %s}}"
PAIRS = "nodes: {Author: {}, Paper: {}}\nedges: {AP: {from: Author, to: Paper, file: t, %s}}"
PEERS = "nodes: {Author: {}}\nedges: {Co: {from: Author, to: Author, file: t, %s}}"


@pytest.fixture
def network(tmp_path):
    def write(description, **files):
        for name, text in {"network.yaml": description, **files}.items():
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return hinflow.open_network(tmp_path)

    return write


def sizes(network):
    return {name.partition("/")[2]: count for name, count in network.manifest.counts.items() if "/" in name}


def test_a_cell_is_split_into_its_links(network, tmp_path):
    films = network(GENRES % 'split: "|"', t=FILMS)
    assert (sizes(films), films.manifest.dropped) == ({"Film": 3, "Genre": 3, "FG": 5}, {})
    assert hinflow.similar("FGF", source="f1", network=films).score.tolist() == pytest.approx([2 / 3, 1 / 2])
    pq.write_table(pa.table({"film": ["f1", "f2"], "genres": [["A|B", "C"], None]}), tmp_path / "t")
    assert rows(network(GENRES % 'split: {to: "|"}'), "links/FG", "target") == [("A|B",), ("C",)]


@pytest.mark.parametrize("cells", [FILMS, 'film,genres\nf1,"a,b"\nf2,a'])
def test_a_key_column_of_lists_is_refused_until_split_says_what_it_is(network, cells):
    with pytest.raises(InputError, match=r"t:2: .* looks like a list of ids"):
        network(GENRES % "", t=cells)
    assert {"Noir|Farce", "a,b"} & set(network(GENRES % "split: false").ids("Genre").to_pylist())


def test_tables_may_be_the_sheets_of_a_workbook(network):
    people = [["Our people"], [], ["id", "name\nin full"], [1, "Al"], [2, "Bo"]]
    book = xlsx({"People": people, "Links": [["from", "to", "weight"], [1, 2, 0.5], [1, 9, 1]]})
    description = PEERS.replace("Author: {}", "Author: {file: t, sheet: People}")
    peers = network(description % "sheet: Links", t=book)
    assert rows(peers, "links/Co", "source", "target", "weight") == [("1", "2", 0.5)]
    assert rows(peers, "set_aside", "line", "reason") == [(3, "no Author has the id 9")]
    for sheet in ("", "sheet: Link"):
        with pytest.raises(InputError, match=r"name one of its sheets.*People, Links"):
            network(description % sheet)
    assert network(PEERS % "", t=xlsx({"Only": [["a", "b"], ["b", "c"]]})).size("Author") == 3


def test_names_with_commas_are_no_lists(network):
    assert network(GENRES % "", t='film,genres\nf1,"Norr, I"\nf2,"Osk, I"').size("Genre") == 2


def test_a_row_that_gives_an_id_to_another_vertex_is_quarantined(network):
    description = PEERS.replace("Author: {}", "Author: {file: a}") % ""
    peers = network(description, a="id,name\n1,Al\n2,Bo\n1,AL\n1,Cy\n", t="from,to\n1,2\n")
    assert rows(peers, "set_aside", "line", "reason") == [(5, "line 2 gives its id to Al")]
    assert peers.manifest.dropped == {"repeated_record": 1, "set_aside": 1}


def test_a_description_that_is_nested_past_the_limit_is_refused(network):
    with pytest.raises(InputError, match=r"network\.yaml:2: .*limit of 32 levels"):
        network("nodes:\n" + "- " * 100_000 + "a")


def test_where_makes_a_typed_network_of_hetionets_two_files(network, caplog):
    files = {
        "n": "id\tname\tkind\nC1\tz\tCompound\nC2\to\tCompound\nD1\tg\tDisease\nG1\tZ\tGene\n",
        "e": "source\tmetaedge\ttarget\nC1\ttreats\tD1\nC2\ttreats\tD1\nC1\teases\tD1\nC1\tbinds\tG1\n",
    }
    nodes = ", ".join(
        f"{kind}: {{file: n, where: {{kind: {kind}}}}}" for kind in ("Compound", "Disease", "Gene")
    )
    edges = ", ".join(
        f"{link}: {{from: Compound, to: {end}, file: e, where: {{metaedge: {link}}}}}"
        for link, end in (("treats", "Disease"), ("eases", "Disease"), ("binds", "Gene"))
    )
    typed = network(description := f"nodes: {{{nodes}}}\nedges: {{{edges}}}", **files)
    assert sizes(typed) == {"Compound": 2, "Disease": 1, "Gene": 1, "treats": 2, "eases": 1, "binds": 1}
    assert (typed.manifest.dropped, caplog.text) == ({}, "")
    network("nodes: {C: {file: n}, D: {file: n}}\nedges: {L: {from: C, to: D, file: e}}")
    assert "e:4: 'eases' is not the first row's `metaedge`" in caplog.text
    assert "D has the very rows of another type" in caplog.text
    with pytest.raises(InputError, match=r"no row has kind = Gen\. Did you mean 'Gene'"):
        network(description.replace("kind: Gene", "kind: Gen"))


def test_where_reads_hgbs_rows_of_unequal_length(network):
    nodes = ", ".join(
        f"{kind}: {{file: n, columns: [id, name, type], where: {{type: {at}}}}}"
        for at, kind in enumerate(("Author", "Paper", "Venue"))
    )
    edge = "{from: %s, to: %s, file: e, columns: [from, to, _, weight], where: {3: %d}}"
    typed = network(
        f"nodes: {{{nodes}}}\n"
        f"edges: {{AP: {edge % ('Author', 'Paper', 0)}, PV: {edge % ('Paper', 'Venue', 1)}}}",
        n="0\tIla\t0\n1\tTev\t0\n2\tKelp Walks\t1\t0.1,0.0\n3\tFern Paths\t1\t0.0,0.3\n4\tReed\t2\n",
        e="0\t2\t0\t1.0\n1\t2\t0\t1.0\n1\t3\t0\t1.0\n2\t4\t1\t1.0\n3\t4\t1\t1.0\n",
    )
    assert sizes(typed) == {"Author": 2, "Paper": 2, "Venue": 1, "AP": 3, "PV": 2}


@pytest.mark.parametrize("stated", ["", 'delimiter: "::",'])
def test_a_delimiter_of_several_characters_is_read(network, stated):
    films = network(
        f"nodes: {{User: {{}}, Film: {{file: f, {stated} columns: [id, title]}}}}\n"
        f"edges: {{UF: {{from: User, to: Film, file: r, {stated} columns: [from, to, weight]}}}}",
        f='1::Kelp (1999)::Noir\n2::Fern: "Again (2001)::Farce\n3::Moss, The (2002)::Noir\n',
        r="7::1::5::900\n7::2::3::901\n8::1::4::902\n",
    )
    assert sizes(films) == {"User": 2, "Film": 3, "UF": 3}
    assert films.names("Film")[1].as_py() == 'Fern: "Again (2001)'


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (":START_ID(Author),:END_ID(Paper)\na1,p1\na2,p1\n", ""),
        (":START_ID(Author),part,:END_ID(Paper)\na1,Cook,p1\na2,Judge,p1\n", ""),
        (":START_ID(Paper),x:IGNORE,:END_ID(Author)\np1,,a1\np1,,a2\n", ""),
        (":START_ID,:END_ID,:TYPE\na1,p1,WROTE\na2,p1,WROTE\na2,p2,READ\n", 'where: {":TYPE": WROTE}'),
    ],
)
def test_neo4j_admins_headings_name_the_ends(network, table, options):
    assert rows(network(PAIRS % options, t=table), "links/AP", "source", "target") == [
        ("a1", "p1"),
        ("a2", "p1"),
    ]


def test_neo4j_admins_types_hold_and_its_weight_counts(network):
    peers = network(
        PEERS % "", t=":START_ID,:END_ID,weight:int,zip:string,:TYPE\na,b,5,10,WITH\na,c,1,11,WITH\n"
    )
    assert rows(peers, "links/Co", "weight", "zip") == [(5.0, "10"), (1.0, "11")]
    assert hinflow.similar("A->A", measure="count", weighted=True, network=peers).score.tolist() == [5, 1]


def test_a_column_of_whole_numbers_has_no_decimal_point(network):
    peers = network(PEERS % "", t=':START_ID,:END_ID,weight:int\na,b,1.200\na,c,"3,400"\n')
    assert rows(peers, "links/Co", "weight") == [(1200,), (3400,)]


def test_where_takes_a_number_as_pandas_writes_it_and_tells_of_another_case(network, caplog):
    peers = network(PEERS % "where: {k: [0, GiG]}", t="from,to,k\na,b,0.0\na,c,GiG\na,d,gig\na,e,1.0\n")
    assert rows(peers, "links/Co", "target") == [("b",), ("c",)]
    assert "rows with 'gig' are left out" in caplog.text


def test_a_symmetric_link_is_walked_from_either_end(network):
    peers = network(PEERS % "symmetric: true", t="from,to,weight\na,b,2\nb,a,9\nb,c,1\nc,c,4\n")
    assert peers.matrix("Co", weighted=True).toarray().tolist() == [[0, 2, 0], [2, 0, 1], [0, 1, 4]]
    assert peers.manifest.dropped == {"repeated_link": 1}
    # a has the neighbour b, and c has b and c: 2·1 / (1 + 2).
    assert hinflow.similar("AAA", source="a", network=peers).score.tolist() == pytest.approx([2 / 3])


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["1,234,567", "1,234", "2.5"], [1234567, 1234, 2.5]),
        (["1.234,5", "1.234", "0,5"], [1234.5, 1234, 0.5]),
        (["1\u202f234,5", "1'000", "４.５"], [1234.5, 1000, 4.5]),
        (["1,234", "7"], [7]),
    ],
)
def test_thousands_separators_are_read_where_the_column_shows_them(network, cells, weights):
    table = "from\tto\tweight\n" + "".join(f"a\t{at}\t{cell}\n" for at, cell in enumerate(cells))
    assert network(PAIRS % "", t=table).links("AP")["weight"].to_pylist() == weights


def test_a_header_above_wider_rows_is_still_the_header(network):
    table = "who,what,year\na,p,2019\nb,p,2020\n" + "c,q,2021,x\n" * 9
    found = network(PAIRS % "header: true, columns: {from: who, to: what}", t=table)
    assert (found.link_count("AP"), found.manifest.dropped) == (2, {"set_aside": 9})


def test_a_few_lines_of_gbk_among_english_are_told(network):
    titles = ["The überkelp.", "Trees of B±kind.", "Bézier Moss."]
    papers = "".join(f"{at}\t{title}\n" for at, title in enumerate(titles)).encode("gbk")
    found = network(
        PAIRS.replace("Paper: {}", "Paper: {file: p, columns: [id, title]}") % "", p=papers, t="7\t1\n"
    )
    assert found.names("Paper").to_pylist() == titles


def test_an_answer_says_when_a_link_type_is_empty_or_has_no_weight(staged, caplog):
    papers = staged('{"id": 1, "title": "T", "authors": ["A", "B"]}')
    assert hinflow.similar("APTPA", network=papers).empty
    assert hinflow.paths("APT", network=papers).empty
    assert caplog.text.count("PT has no links, so no path crosses it. The papers have no topics") == 2
    assert "Topics need at least 20 papers" in caplog.text
    hinflow.similar("APA", weighted=True, network=papers)
    assert "--weighted changes nothing" in caplog.text
