"""The programs of the SparkHINlog paper, as it prints them, on both engines."""

import re

import hinflow

PATHSIM = """
RAP(x,y):- AP(y,x).
T(x,p,y):- AP(x,p),RAP(p,y).
T1(x,p,y):- T(x,p,y),x=3785.
T2(x,p,y):- T(x,p,y),y=3786.
T3(x,p,y):- T(x,p,y),x=3785,y=3786.
"""
FIVE_RULES = """
RAP(p, a) :- AP(a, p).
RPV(v, p) :- PV(p, v).
T1(a, p, v) :- AP(a, p), PV(p, v).
T2(v, p, a) :- RPV(v, p), RAP(p, a).
T3(a, p, v, q, b) :- T1(a, p, v), T2(v, q, b).
"""


def test_the_pathsim_program_gives_the_papers_rows(ask, engine):
    assert ask(PATHSIM, "T1", engine=engine) == [("3785", "337", "3785"), ("3785", "337", "3786")]
    assert ask(PATHSIM, "T2") == [("3785", "337", "3786"), ("3786", "337", "3786")]
    assert ask(PATHSIM, "T3") == [("3785", "337", "3786")]


def test_the_influence_program_gives_the_papers_distances(ask, engine):
    program = """
    declare Path(int v, int dist aggregate Min).
    IsSource(2394).
    Path(x, d):- IsSource(s), Edge(s, x, d).
    Path(x, d):- Path(y, da), Edge(y, x, db), d = da + db.
    """
    distances = dict(ask(program, "Path", engine=engine))
    assert {paper: distances[paper] for paper in ("402", "1906", "7")} == {"402": 1, "1906": 2, "7": 3}


def test_the_citing_set_runs_without_full_stops(ask, engine):
    program = "Path(X,Y):- Cite(X,Y)\nPath(X,Y):- Cite(X,Z), Path(Z,Y)\nCitingSet(X,Y)=Path(X,Y),X=2394"
    assert ask(program, engine=engine) == [("2394", paper) for paper in ("1255", "1906", "402", "7")]


def test_coauthors_come_from_vertex_and_edge(ask, engine):
    program = """
    Paper(vertexId):- Vertex(vertexId,vertexType, name), vertexType="Paper"
    Author(vertexId):-Vertex(vertexId,vertexType, name), vertexType="Author"
    Write(src,dst):-Edge(src,dst), Author(src), Paper(dst)
    WrittenBy(P,X):- Write(X,P)
    CoAuthor(X,Y):= Write(X,P), WrittenBy(P,Y), X < > Y
    """
    assert ask(program, engine=engine) == [
        ("3785", "3786"),
        ("3786", "3785"),
        ("8459", "8460"),
        ("8460", "8459"),
    ]


def test_the_papers_facts_make_a_graph_of_their_own(ask):
    program = """
    Vertex(327,Paper,“A_Lattice_Model.”)
    Vertex(3753,Author,“Li_Gong”)
    Edge(52,80)
    Edge(80,81)
    names(name):-Vertex(vertexId,vertexType,name)
    path (x,y):- Edge (x,y)
    path(x,y):- Edge(x,z), path(z,y)
    """
    assert ask(program, "names") == [("A_Lattice_Model.",), ("Li_Gong",)]
    assert ask(program, "path") == [(52, 80), (52, 81), (80, 81)]


def test_base_relations_may_be_written_in_lower_case(ask):
    assert ask('Q(y, n) :- edge("1906", y), vertex(y, Venue, n).') == [("v1", "SIGMOD")]


def test_the_five_rule_program_releases_relations_as_in_the_paper(library):
    plan = hinflow.explain_query(FIVE_RULES, engine="motif", network=library)
    held = [set(line.split(", ")) for line in re.findall(r"held: (.*)", plan)]
    assert held == [{"AP", "RAP"}, {"AP", "PV", "RAP", "RPV"}, {"RAP", "RPV", "T1"}, {"T1", "T2"}, {"T3"}]
