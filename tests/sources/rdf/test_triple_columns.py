import pytest

import hinflow
from hinflow.analyses.rules.graph.graph_source import GraphSource, open_triples
from hinflow.errors import InputError

OPENKE = "8\n0 1 0\n2 3 0\n4 5 0\n6 7 0\n1 0 1\n3 2 1\n5 4 1\n7 6 1\n"


@pytest.fixture
def write(tmp_path):
    def file(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return file


def facts(source):
    found = open_triples(source)
    return [(found.terms[s], found.predicates[p], found.terms[o]) for s, p, o in found.facts]


def test_a_yaml_file_chooses_the_columns_and_skipping_is_not_advised(write):
    quads = write("q.txt", "0\t0\t1\t10\n1\t1\t0\t11\n")
    for skip in (False, True):
        with pytest.raises(InputError, match=r"most rows have 4\. Add a header row") as refusal:
            GraphSource(quads, None, skip).open()
        assert "--skip" not in str(refusal.value)
    described = write("q.yaml", "triples: q.txt\ncolumns: [subject, predicate, object, _]")
    assert facts(described) == [("0", "0", "1"), ("1", "1", "0")]
    assert hinflow.open_network(described).link_count("1") == 1


def test_openkes_order_and_names_are_read(write, tmp_path):
    train = write("train2id.txt", OPENKE)
    assert facts(train)[::4] == [("0", "0", "1"), ("1", "1", "0")]
    write("relation2id.txt", "2\nabove\t0\nbelow\t1\n")
    write("entity2id.txt", "8\n" + "".join(f"rock no. {n}\t{n}\n" for n in range(8)))
    write("type_constrain.txt", "2\n0\t1\t0\n")
    assert facts(tmp_path)[::4] == [
        ("rock no. 0", "above", "rock no. 1"),
        ("rock no. 1", "below", "rock no. 0"),
    ]
    assert hinflow.open_network(tmp_path).link_count("above") == 4


@pytest.mark.parametrize(
    ("row", "size"), [("{0}\t{1}\t{2}", 9), ("{2}\t{0}\t{1}", 9), ("e{0}\te{1}\t0.{0}", 90)]
)
def test_a_predicate_column_of_entities_is_refused_unless_a_heading_confirms_it(write, row, size):
    links = [(n, (n + 1) % size, n % 2) for n in range(size)]
    table = "\n".join(row.format(*link) for link in links)
    with pytest.raises(InputError, match=r"looks like entities.*Add a header row"):
        facts(write("g", table))
    assert len(facts(write("g", f"subject\tpredicate\tobject\n{table}"))) == size
    assert len(facts(write("g", "\n".join("{0}\t{2}\t{1}".format(*link) for link in links)))) == size


@pytest.mark.parametrize(
    "table",
    [
        ":START_ID,:END_ID,:TYPE\np1,t1,ABOUT\n",
        "head\ttail\trelation\np1\tt1\tABOUT\n",
        "source,metaedge,target\np1,ABOUT,t1",
    ],
)
def test_a_header_row_says_which_column_is_which(write, table):
    assert facts(write("g", table)) == [("p1", "ABOUT", "t1")]


@pytest.mark.parametrize(
    "turtle",
    [
        "<x:a> a <x:T> ;\n  <x:up> <x:b> .\n",
        "<x:a>\n  <x:up> <x:b> .\n",
        "<x:a> <x:up> <x:b> .\n<x:b> a <x:T> .\n",
    ],
)
def test_turtle_is_known_by_its_content(write, turtle):
    assert facts(write("g.rdf", turtle)) == [("x:a", "x:up", "x:b")]
    assert hinflow.open_network(write("g.rdf", turtle)).link_count("x:up") == 1
    assert len(hinflow.paths("E->E", network=write("g.rdf", turtle))) == 1


def test_openkes_folder_is_a_benchmark(write, tmp_path):
    write("train2id.txt", "7\n0 1 0\n1 0 1\n4 5 0\n5 4 1\n6 7 0\n7 6 1\n2 3 0\n")
    write("test2id.txt", "1\n3 2 1\n")
    # 1(y, x) :- 0(x, y) predicts the one test fact from either end.
    assert hinflow.rules.evaluate(tmp_path, min_head_size=1)["mrr"].min() == 1


def test_souffles_directives_are_read(write):
    graph = write("g.tsv", "a\tup\tb\nb\tup\tc\n")
    program = """
        .type Place <: symbol
        .decl up(x:Place, y:Place)
        .input up
        .decl far(x:symbol,
                  y:symbol) btree
        // .output top
        .output far(IO=stdout)
        far(x, y) :- up(x, y).
        far(x, y) :- far(x, z), up(z, y).
        top(y) :- up(_, y), !up(y, _).
    """
    assert len(hinflow.query(program, network=graph)) == 3
    assert hinflow.query(program, "top", network=graph).values.tolist() == [["c"]]
    with pytest.raises(InputError, match="Give the file as --network"):
        hinflow.query(program.replace(".input up", '.input up(filename="other.csv")'), network=graph)
