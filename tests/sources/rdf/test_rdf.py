import bz2
import gzip
import lzma
import zipfile

import pytest

from hinflow import InputError, LimitError
from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import read_table
from hinflow.sources.rdf.detect_syntax import holds_triples
from hinflow.sources.rdf.staged_triples import check, read_staged, stage_triples
from hinflow.sources.rdf.triple_files import read_triples
from tests.sources.dumps import LAYOUTS

FACTS = {("http://e/Zoë", "http://e/knows", "http://e/b"), ("http://e/b", "http://e/likes", "http://e/c")}
N_TRIPLES = "".join(f"<{s}> <{p}> <{o}> .\n" for s, p, o in sorted(FACTS))
TSV = "".join("\t".join(fact) + "\n" for fact in sorted(FACTS))
TURTLE = "@prefix : <http://e/> .\n:Zoë :knows :b .\n:b :likes :c .\n"
XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e/">
<rdf:Description rdf:about="http://e/Zoë"><e:knows rdf:resource="http://e/b"/></rdf:Description>
<rdf:Description rdf:about="http://e/b"><e:likes rdf:resource="http://e/c"/></rdf:Description>
</rdf:RDF>
"""
ONTOLOGY = """@prefix : <http://e/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
:ann :wrote :book ; :age 40 ; rdfs:label "Anna"@de, "Ann"@en . :bob a :Poet .
:wrote rdfs:domain :Writer ; rdfs:range :Work . :age rdfs:range :Number .
:Poet rdfs:subClassOf :Writer . :Writer rdfs:subClassOf :Person . :Person rdfs:subClassOf :Writer .
"""


def written(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def facts_of(triples):
    return {(triples.terms[s], triples.predicates[p], triples.terms[o]) for s, p, o in triples.facts.tolist()}


def types_of(triples):
    return {
        tuple(triples.terms[term].removeprefix("http://e/") for term in row) for row in triples.types.tolist()
    }


def test_the_w3c_suite_passes_70_of_70(data):
    verdicts = {}
    for file in (data / "rdf" / "w3c-ntriples").glob("*.nt"):
        try:
            verdicts[file.name] = read_triples([file]) is not None
        except InputError as error:
            verdicts[file.name] = False if str(error).startswith(f"{file}:") else None
    assert verdicts == {name: "-bad-" not in name for name in verdicts}
    manifest = (data / "rdf" / "w3c-ntriples" / "manifest.ttl").read_text()
    listed = [accepted for name, accepted in verdicts.items() if f"<{name}>" in manifest]
    assert (listed.count(True), listed.count(False)) == (41, 29)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.nt", N_TRIPLES),
        ("g.nt.gz", gzip.compress(N_TRIPLES.encode())),
        ("g.nt", N_TRIPLES.replace("\n", "\r\n").encode("utf-8-sig")),
        ("g.nq", N_TRIPLES.replace(" .", " <http://e/graph> .")),
        ("unnamed", N_TRIPLES),
        ("g.ttl.bz2", bz2.compress(TURTLE.encode())),
        ("g.owl", TURTLE),
        ("g.rdf", XML.encode("latin-1")),
        ("g.xml", XML.replace("ISO-8859-1", "UTF-16").encode("utf-16")),
        ("g.tsv.xz", lzma.compress(TSV.encode())),
        ("g.txt", TSV.rstrip().encode("utf-16")),
        ("g.tsv", "# exported\nhead\trelation\ttail\n\n" + TSV.replace("\n", " \t\n")),
        ("g.tsv", TSV.replace("\t", " ")),
        ("g.tsv", N_TRIPLES.replace("> <", ">\t<").replace(" .", "")),
        ("g.tsv", "Head\tTail\tRelation\n" + "".join(f"{s}\t{o}\t{p}\n" for s, p, o in sorted(FACTS))),
        ("g.csv", "subject,predicate,object\n" + TSV.replace("\t", ",")),
    ],
    ids=lambda value: value if len(value) < 12 else "",
)
def test_every_syntax_and_packing_gives_the_same_facts(tmp_path, name, content):
    file = written(tmp_path, name, content)
    assert facts_of(read_triples([file]).triples) == FACTS
    assert holds_triples([file])


def _nested(opening, middle, closing, depth):
    return opening * depth + middle + closing * depth


@pytest.mark.parametrize(
    ("name", "frame", "parts", "read"),
    [
        ("g.ttl", "@prefix : <u:> .\n:a :p %s .", ("<<( :a :p ", ":c", " )>>"), 100),
        ("g.ttl", "@prefix : <u:> .\n:a :p %s .", ('<<( :a :p # )>> "\n', ":c", " )>>"), 100),
        ("g.nt", "<u:a> <u:p> %s .", ("<<( <u:a#> <u:p> ", "<u:c>", " )>>"), 100),
        (
            "g.rdf",
            XML.partition("<rdf:Description")[0] + "%s</rdf:RDF>",
            ("<rdf:Description><e:p>", "x", "</e:p></rdf:Description>"),
            499,
        ),
    ],
    ids=["turtle", "with comments", "n-triples", "xml"],
)
def test_nesting_is_read_up_to_its_limit_and_refused_past_it(tmp_path, name, frame, parts, read):
    assert read_triples([written(tmp_path, name, frame % _nested(*parts, read))]).statements
    for depth in (read + 1, 100_000):
        with pytest.raises(LimitError, match=rf"{name}:\d+: nested deeper than the limit"):
            read_triples([written(tmp_path, name, frame % _nested(*parts, depth))])


def test_brackets_in_literals_and_triple_terms_side_by_side_are_no_nesting(tmp_path):
    lines = '<u:a> <u:p> "1<<(n)" .\n' * 200 + "<u:a> <u:p> <<( <u:a#> <u:p> <u:c> )>> .\n" * 200
    assert read_triples([written(tmp_path, "g.nt", lines)]).statements == 400


def test_a_heading_picks_its_columns_from_among_others(tmp_path):
    file = written(tmp_path, "g.csv", "row,subject,predicate,object,note\n1,a,p,b,\n2,b,p,c,seen\n")
    assert facts_of(read_triples([file]).triples) == {("a", "p", "b"), ("b", "p", "c")}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_layout_of_a_dump_is_taken_for_triples(layout, tmp_path):
    (tmp_path / "dump").write_text(LAYOUTS[layout])
    assert not holds_triples([tmp_path / "dump"])


def test_real_dumps_are_not_taken_for_triples(data):
    assert not any(holds_triples([file]) for file in (data / "aminer").rglob("*") if file.is_file())


def test_dog_food_has_its_77911_distinct_triples(data, tmp_path):
    staged = stage_triples(data / "rdf" / "swdf", tmp_path)
    assert staged.triples + staged.entity_types == 77_911


def test_types_follow_subclasses_domains_and_ranges(tmp_path):
    pairs = written(tmp_path, "types.tsv", "entity\ttype\n<http://e/book>\thttp://e/Poem\n")
    triples = read_triples([written(tmp_path, "g.ttl", ONTOLOGY)], [pairs]).triples
    people = {(person, kind) for person in ("ann", "bob") for kind in ("Writer", "Person")}
    assert types_of(triples) == people | {("bob", "Poet"), ("book", "Work"), ("book", "Poem")}
    assert triples.predicates == [
        "http://e/age",
        "http://e/wrote",
        "http://www.w3.org/2000/01/rdf-schema#label",
    ]
    assert list(triples.labels().values()) == ["Ann"]


def test_blank_nodes_belong_to_their_file_and_keep_their_names_between_runs(tmp_path):
    with zipfile.ZipFile(tmp_path / "g.zip", "w") as archive:
        for name in ("a.ttl", "b.ttl"):
            archive.writestr(name, "_:n <http://e/p> [] .")
    first, second = (facts_of(read_triples([tmp_path / "g.zip"]).triples) for _ in range(2))
    assert first == second
    assert len({term for s, _, o in first for term in (s, o)}) == 4


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("g.nt", N_TRIPLES, '<http://e/a> <http://e/p> "open .\n'),
        ("g.ttl", TURTLE, ":a :p :b :c .\n"),
        ("g.tsv", TSV, "a\tb\n"),
        ("g.tsv", TSV, "a\t\tb\n"),
    ],
    ids=["nt", "ttl", "short", "empty"],
)
def test_a_bad_line_is_named_or_else_skipped_and_counted(tmp_path, name, good, bad):
    filler = good * 15_000
    file, line = written(tmp_path, name, filler + bad + good), filler.count("\n") + 1
    with pytest.raises(InputError, match=f"{name}:{line}: .*--skip-bad-lines"):
        read_triples([file])
    reading = read_triples([file], skip_bad_lines=True)
    assert [skipped.line for skipped in reading.skipped] == [line]
    assert facts_of(reading.triples) - {("http://e/a", "http://e/p", "http://e/b")} == FACTS


@pytest.mark.parametrize(
    ("content", "place"),
    [(XML.replace("</rdf:RDF>\n", ""), 5), (XML.replace("http://e/c", "not an iri"), 4)],
    ids=["cut off", "bad IRI"],
)
def test_bad_rdf_xml_is_refused_with_its_line(tmp_path, content, place):
    with pytest.raises(InputError, match=f"g.rdf:{place}: "):
        read_triples([written(tmp_path, "g.rdf", content.encode("latin-1"))])


def test_xml_entities_that_expand_without_bound_are_refused(tmp_path):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(7))
    content = XML.replace("?>", f'?><!DOCTYPE rdf:RDF [<!ENTITY e0 "text">{entities}]>')
    with pytest.raises(LimitError, match="entities expand"):
        read_triples([written(tmp_path, "g.rdf", content.encode("latin-1"))])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [("g.tsv", "", "is empty"), ("g.nt", "# nothing\n", "holds no triples"), ("g.nt", "prose\n", "g.nt:1: ")],
)
def test_the_quick_check_refuses_a_file_with_no_triples(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        check([written(tmp_path, name, content)])


def test_staged_tables_read_back_as_the_same_graph(tmp_path):
    files = [written(tmp_path, "g.ttl", ONTOLOGY), written(tmp_path, "g.tsv", TSV + TSV + "bad\n")]
    staged = stage_triples(files, tmp_path / "out", skip_bad_lines=True)
    direct, again = (
        read_triples(files, skip_bad_lines=True).triples,
        read_staged(Location.of(tmp_path / "out")),
    )
    assert (facts_of(again), types_of(again)) == (facts_of(direct), types_of(direct))
    assert (staged.triples, staged.skipped_lines) == (6, 1)
    assert read_table(Location.of(tmp_path / "out" / "set_aside"))["line"].to_pylist() == [5]
