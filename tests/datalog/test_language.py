import pytest

import hinflow
from hinflow import InputError, LimitError
from hinflow.graph.network import LinkType, NetworkSchema, VertexType
from tests.datalog.library import PAPERS
from tests.networks import build_network

MIN = "declare D(int v, int d aggregate Min). D(7, 0).\n"


@pytest.mark.parametrize(
    ("program", "place", "cause"),
    [
        ("Q(x) :- Cite(x, y", "1:18", "',' or ')', but found the end"),
        ("Q(x) :- Cite(x y).", "1:16", "syntax error"),
        ("Q(x) :- Cite(x, y) Cite(y, x).", "1:19", "expected ',' or '.'"),
        ('Q(x) :- title(x, "open).', "1:18", "never closed"),
        ("Q(x) :- Cite(x, y); Cite(y, x).", "1:19", "unexpected ';'"),
        (
            "% note\nP(x, y) :- P(x, z), Cites(z, y).",
            "2:21",
            "unknown predicate 'Cites'. Did you mean 'Cite'",
        ),
        ("Q(x) :- Cite(x, y, z).", "1:9", "takes 2 arguments, not 3"),
        ("Q(x) :- Paper(x).\nQ(x, y) :- Cite(x, y).", "2:1", "takes 1 argument, not 2"),
        ("Q(x, y) :- Paper(x).", "1:6", "unsafe variable 'y'"),
        ("Q(x) :- Paper(x), not Cite(x, y).", "1:31", "unsafe variable 'y'"),
        ("Q(x) :- Paper(x), y > 3.", "1:19", "unsafe variable 'y'"),
        ("Q(_) :- Paper(x).", "1:3", "unsafe variable '_'"),
        ("Q(a) :- Paper(x), a = b + 1, b = a - 1.", "1:19", "unsafe variable 'a'"),
        ("parent(tom).", "1:8", 'Write "tom" in quotes'),
        ('Q(x) :- year(x, "1980").', "1:17", "is text, but a number is needed"),
        ("Q(x) :- title(x, t), t > 3.", "1:26", "is a number, but text is needed"),
        ("Q(y) :- Paper(x), y = x + 1.", "1:23", "'x' is a vertex"),
        ("Q(x) :- year(p, x), title(p, x).", "1:30", "'x' is a number, but argument 2 of title is text"),
        ("Q(x) :- Cite(x, y), AP(x, y).", "1:24", "'x' is a Paper in Cite, but an Author in AP"),
        ("Q(x) :- Paper(x), x < 5.", "1:19", "by = or != only"),
        ("declare Q(Author a).\nQ(x) :- Paper(x).", "1:11", "declared Author, but its rules give a Paper"),
        ("declare Q(integer a).", "1:11", "unknown type 'integer'"),
        ("declare Q(int a aggregate Sum).", "1:11", "aggregate Min"),
        ("Q(avg(y)) :- year(_, y).", "1:3", "unknown aggregate 'avg'"),
        ("Q(x) :- year(x, count(x)).", "1:17", "Aggregates go in a rule's head"),
        ("Q(99999999999999999999).", "1:3", "64 bits"),
        ("A(x) :- Paper(x), not B(x).\nB(x) :- A(x).", "1:23", "'A' depends on the negation of 'B'"),
        ("N(x, count(y)) :- Cite(x, y), N(y, _).", "1:6", "not stratifiable: 'N' aggregates over itself"),
        (MIN + "D(y, 9 - d) :- D(x, d), Cite(y, x).", "2:6", "still improves"),
        (MIN + "D(y, d + 1) :- D(x, d), Cite(y, x), d > 2.", "2:37", "still improves"),
        (MIN + "D(y, 1) :- D(x, 0), Cite(y, x).", "2:17", "still improves"),
    ],
)
def test_a_fault_is_reported_at_its_line_and_column(ask, program, place, cause):
    with pytest.raises(InputError) as raised:
        ask(program)
    first, shown, carets = str(raised.value).splitlines()
    assert first.startswith(f"program:{place}: ")
    assert cause in first
    line, column = map(int, place.split(":"))
    assert shown.strip() == program.splitlines()[line - 1]
    assert carets.index("^") == column + 1


@pytest.mark.parametrize(
    ("program", "rows"),
    [
        ("/* a\nb */ Q(1). % c\nQ(2). // d\nQ(1). # e", [(1,), (2,)]),
        (
            "Q(a, b, c, d) :- a = -7 / 2, b = -7 mod 2, c = 7.0 / 2, d = 2 + 3 * -(1 - 5).",
            [(-3, -1, 3.5, 14)],
        ),
        ("N(0). N(2). Q(n, 6 / n) :- N(n).", [(2, 3)]),
        ("N(1). N(2). N(4). Q(n) :- N(n), N(n * 2), not N(n - 1).", [(1,)]),
        ("W(1). W(2.5). Q(sum(w)) :- W(w).", [(3.5,)]),
        ("Q(x, X) :- x = 1, X = 2.", [(1, 2)]),
        ("Q(count(*), count(p), count(a, p)) :- AP(a, p).", [(7, 5, 7)]),
        ("Q(sum(y)) :- AP(_, p), year(p, y).", [(2 * 1980 + 1977 + 1974 + 1976,)]),
        ("Q(count(p), sum(y)) :- year(p, y), y > 3000.", [(0, 0)]),
        ("Q(min(y)) :- year(p, y), y > 3000.", []),
        ('Q(v, min(t), max(y)) :- PV(p, v), title(p, t), year(p, y), v = "v1".', [("v1", "DIAL", 1980)]),
        ("Q(t, w) :- PT(1906, t, w), w > 0.5.", [("t1", 0.75)]),
        ("Q(p) :- Paper(p), !year(p, _).", [("337",)]),
        ("Q() :- Cite(1906, 7).", [(1,)]),
        ("Q(x) :- Cite(x, 999).", []),
        ('Cite(7, "new"). Q(y) :- Cite(1906, x), Cite(x, y).', [("new",)]),
        ("Cite(x, y) :- Cite(x, z), Cite(z, y). Q(y) :- Cite(1255, y).", [("1906",), ("7",)]),
        ("declare Q(int k, int v aggregate Max). Q(1, 5). Q(1, 7). Q(2, 3).", [(1, 7), (2, 3)]),
        ("declare E(int a). Q(p) :- Cite(1906, p), not E(p).", [("7",)]),
        (
            " ".join(f"N({n}, 0.5, 'n')." for n in range(600)) + " Q(sum(n * w)) :- N(n, w, _).",
            [(599 * 150.0,)],
        ),
    ],
)
def test_a_small_program_gives_the_rows_worked_out_by_hand(ask, program, rows):
    assert ask(program, "Q") == rows


def test_text_arithmetic_and_aggregates_mean_the_same_on_each_engine(ask, engine):
    title = PAPERS["337"]["title"]
    program = r"""
    N(-7). N(0).
    Q(t, 7 / n, 7 mod n, n / 2.0, count(*), sum(n)) :- AP(_, p), title(p, t), N(n),
        t = "It's \"quoted\"; DROP TABLE x; -- ${y}".
    """
    assert ask(program, engine=engine) == [(title, -1, 0, -3.5, 2, -14)]


def test_an_id_that_two_types_share_is_two_vertices(ask, tmp_path):
    network = build_network(tmp_path, {"AP": [("1", "2")], "PV": [("2", "1"), ("1", "2")]})
    assert ask("Q(a, p) :- Edge(a, p), Author(a), Paper(p).", network=network) == [("1", "2")]
    assert ask("Q(t) :- Vertex(1, t, _).", network=network) == [("Author",), ("Paper",), ("Venue",)]
    assert ask("S(1). Q(v) :- S(p), PV(p, v).", network=network) == [("2",)]
    with pytest.raises(InputError, match="several types: Author, Paper, Venue"):
        ask("S(1). Q(y) :- S(x), Edge(x, y).", network=network)


def test_an_unknown_id_is_warned_of(ask, caplog):
    assert ask('Q(p) :- AP("Ann", p).') == []
    assert 'program:1:12: warning: no Author has the id "Ann"' in caplog.text


def test_a_link_of_any_name_is_written_in_backticks(ask, tmp_path):
    links = (LinkType("http://a/b#c`d", "Entity", "Entity"), LinkType("name", "Entity", "Entity"))
    schema = NetworkSchema((VertexType("Entity", "E"),), links)
    network = build_network(tmp_path, {links[0].name: [("x", "y")], "name": [("y", "z")]}, schema=schema)
    assert ask("Q(a, c) :- `http://a/b#c``d`(a, b), name(b, c).", network=network) == [("x", "z")]
    path = hinflow.translate("E[name=x]-[`http://a/b#c``d`]->E-[name]->E", network=network)
    assert ask(path.program, path.output, network=network) == [("x", "y", "z")]


def test_columns_take_their_names_from_the_declaration_or_the_head(library):
    def columns(program):
        return list(hinflow.query(program, network=library).columns)

    assert columns("Q(p, p, count(a), 1) :- AP(a, p).") == ["p", "p_2", "count", "column4"]
    assert columns("declare Q(Paper paper). Q(x) :- Paper(x).") == ["paper"]


def test_an_unknown_output_lists_what_the_program_defines(ask):
    with pytest.raises(InputError, match=r"no predicate 'path' to output\. Did you mean 'Path'"):
        ask("Path(x, y) :- Cite(x, y).", "path")


@pytest.mark.parametrize(
    "program",
    [
        "Q(" + " + ".join(["1"] * 5000) + ").",
        "Q(" + "-" * 5000 + "x) :- year(_, x).",
        "Q(a40) :- year(_, a0), " + ", ".join(f"a{n + 1} = a{n} + a{n}" for n in range(40)) + ".",
        "Q(x) :- " + ", ".join(["Paper(x)"] * 201) + ".",
        "%" * 1_000_001,
    ],
    ids=["sum", "signs", "doubling", "body", "length"],
)
def test_a_program_past_a_stated_limit_is_refused(ask, program):
    with pytest.raises(LimitError):
        ask(program)
