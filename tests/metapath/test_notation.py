import pytest
from hypothesis import given
from hypothesis import strategies as st

from hinflow import InputError, LimitError
from hinflow.analyses.metapath.links import steps_from
from hinflow.analyses.metapath.notation import (
    NotInNetworkError,
    format_path,
    format_pattern,
    parse_path,
    parse_pattern,
)
from hinflow.analyses.metapath.path import Condition, MetaPath, Position, Step
from hinflow.analyses.metapath.translation import translate_pattern
from hinflow.graph.network import LinkType, NetworkSchema, VertexType
from hinflow.graph.network.declarations import bibliographic_schema

SCHEMA = bibliographic_schema()
FILMS = NetworkSchema(
    (VertexType("Person", "P"), VertexType("Film", "F"), VertexType("Prize", "PF")),
    (
        LinkType("acts in", "Person", "Film"),
        LinkType("directs", "Person", "Film"),
        LinkType("won", "Film", "Prize"),
        LinkType("http://a/knows]", "Person", "Person"),
    ),
)


@pytest.mark.parametrize(
    "text",
    [
        "APVPA",
        "APCPA",
        " A P V P A ",
        "A→P→V←P←A",
        "A -> P -> V <- P <- A",
        "A → P → V → P → A",
        "Author-Paper-Venue-Paper-Author",
        "author–[AP]→paper-V<-[PV]-P-A",
        "(APV)(VPA)",
    ],
)
def test_every_spelling_gives_the_same_path(text):
    positions = tuple(map(Position, ["Author", "Paper", "Venue", "Paper", "Author"]))
    steps = (Step("AP"), Step("PV"), Step("PV", False), Step("AP", False))
    assert parse_path(text, SCHEMA) == MetaPath(positions, steps)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("(APVPA)^2", "APVPAPVPA"),
        ("(P->P)^3", "P->P->P->P"),
        ("A(P<-P)^2A", "A->P<-P<-P<-A"),
        ("((APA)^2)^2", "APAPAPAPA"),
        ("(P[year>1]->P[year<9])^2", "P[year>1]->P[year<9, year>1]->P[year<9]"),
        ("A[name = Jiawei Han]P[venue=='KDD']", 'A[name="Jiawei Han"]P[venue="KDD"]'),
        ("A(P->P)+A", "AP(P->P)+PA"),
        ("P[id=007](P->P)+", 'P[id="007"](P->P)+'),
    ],
)
def test_repetition_is_written_out_and_conditions_are_kept(text, plain):
    assert format_pattern(parse_pattern(text, SCHEMA), SCHEMA) == plain


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("APPA", InputError, "ambiguous. Write one of: P->P, P<-P."),
        ("A<-P", InputError, "The choices are: A->P."),
        ("P-[AP]->A", InputError, "The choices are: P<-A."),
        ("AV", NotInNetworkError, "The shortest way is A->P->V."),
        ("APX", NotInNetworkError, "unknown vertex type 'X'"),
        ("Auther-Paper", NotInNetworkError, "Did you mean 'Author'"),
        ("P-[Cites]->P", NotInNetworkError, "Did you mean 'Cite'"),
        ("AP[yaer=1]", NotInNetworkError, "Did you mean 'year'"),
        ("AP[year=soon]", InputError, "year is a number"),
        ("AP[venue>K]", InputError, "takes =, != or contains only"),
        ("AP[year>1", InputError, "column 10: expected ',' or ']'"),
        ("A", InputError, "two vertex types or more"),
        ("", InputError, "expected a vertex type"),
        ("(AP)^2", InputError, "end at the type where it starts"),
        ("(APA)^0", InputError, "how many times"),
        ("(P->P)+", InputError, "fixed length"),
        ("(APA)^999999999", LimitError, "past the limit of 64"),
        ("(" * 500, LimitError, "nest deeper"),
    ],
)
def test_a_fault_names_its_cause_and_the_choices(text, kind, cause):
    with pytest.raises(InputError) as raised:
        parse_path(text, SCHEMA)
    assert type(raised.value) is kind
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    ("text", "column", "carets"),
    [("APXPA", 3, "  ^"), ("A->PX", 5, "    ^"), ("A->Papr", 4, "   ^^^^"), ("A->`PX`", 4, "   ^^^^")],
)
def test_an_unknown_type_is_underlined_alone(text, column, carets):
    with pytest.raises(NotInNetworkError, match=f"column {column}:") as raised:
        parse_path(text, SCHEMA)
    assert str(raised.value).splitlines()[-2:] == [f"  {text}", f"  {carets}"]


def test_two_links_between_the_same_types_must_be_told_apart():
    with pytest.raises(InputError, match=r"one of: P-\[`acts in`]->F, P-\[directs]->F"):
        parse_path("P->F", FILMS)
    assert parse_path("P-[acts in]->F<-[directs]-P", FILMS).steps == (Step("acts in"), Step("directs", False))


@given(st.sampled_from([SCHEMA, FILMS]), st.data())
def test_a_formatted_path_parses_back_to_itself(schema, data):
    types, steps = [data.draw(st.sampled_from(schema.vertex_types)).name], []
    for _ in range(data.draw(st.integers(1, 5))):
        step, reached = data.draw(st.sampled_from(steps_from(types[-1], schema)))
        steps.append(step)
        types.append(reached)
    conditions = st.frozensets(
        st.builds(Condition, st.just("name"), st.sampled_from(["=", "<"]), st.text()), max_size=2
    )
    path = MetaPath(tuple(Position(kind, data.draw(conditions)) for kind in types), tuple(steps))
    assert parse_path(format_path(path, schema), schema) == path


@given(st.text("APV()^+2[]=<->, year\"'`", max_size=14))
def test_any_text_is_a_path_or_an_input_error(text):
    try:
        pattern = parse_pattern(text, SCHEMA)
    except InputError as error:
        message = str(error)
    else:
        message = None
        assert parse_pattern(format_pattern(pattern, SCHEMA), SCHEMA) == pattern
    assert message is None or message.startswith("meta-path, column ")


@pytest.mark.parametrize(
    ("path", "rules"),
    [
        ("APTW", ["APTW(a0, p1, t2, w3) :- AP(a0, p1), PT(p1, t2), TW(t2, w3)."]),
        ("APA", ["PA(p1, a0) :- AP(a0, p1).", "APA(a0, p1, a2) :- AP(a0, p1), PA(p1, a2)."]),
        (
            "APVPA",
            [
                "APV(a0, p1, v2) :- AP(a0, p1), PV(p1, v2).",
                "VPA(v2, p1, a0) :- APV(a0, p1, v2).",
                "APVPA(a0, p1, v2, p3, a4) :- APV(a0, p1, v2), VPA(v2, p3, a4).",
            ],
        ),
        (
            "(P->P)+",
            ["PP_plus(p0, p1) :- Cite(p0, p1).", "PP_plus(p0, p2) :- Cite(p0, p1), PP_plus(p1, p2)."],
        ),
    ],
)
def test_translation_gives_the_papers_rules(path, rules):
    lines = translate_pattern(parse_pattern(path, SCHEMA), SCHEMA).program.splitlines()
    assert [line for line in lines if not line.startswith("%")] == rules


def test_translation_gives_each_base_relations_motif():
    motifs = translate_pattern(parse_pattern("APTW", SCHEMA), SCHEMA).motifs
    assert motifs == ("(a0)-[AP]->(p1)", "(p1)-[PT]->(t2)", "(t2)-[TW]->(w3)")
