import random

import pytest

from hinflow.errors import InputError
from hinflow.sources.aminer.clean_records import Cleaner, resolved
from hinflow.sources.layouts import dblp_xml
from hinflow.sources.layouts.dblp_columns import plain_columns
from hinflow.sources.settings import SourceSettings
from tests.sources.dumps import rows
from tests.sources.exports import dblp


def cleaned(*batches):
    return [
        row
        | {"authors": [*map(resolved, row["authors"])], "venue": resolved(row["venue"] or "")}
        | {"affiliated": None, "institutions": None}
        for batch in filter(None, batches)
        for row in Cleaner(SourceSettings()).clean(batch).to_pylist()
    ]


def test_the_column_reader_agrees_with_lxml_or_declines():
    body = dblp().partition("<dblp>")[2].removesuffix("</dblp>\n").encode()
    chance, taken = random.Random(1), 0
    pieces = [
        "",
        " ",
        "\n",
        "<",
        ">",
        "/",
        "&",
        "&eacute;",
        "é",
        "<sub>2</sub>",
        "<!-- x -->",
        "<cite/>",
        "<ref>",
    ]
    for _ in range(400):
        at = chance.randrange(len(body))
        block = body[:at] + chance.choice(pieces).encode() + body[at + chance.choice([0, 1]) :]
        if (quick := plain_columns(block, 4)) and not (slow := dblp_xml.parsed_records(block, 4)).set_aside:
            taken += 1
            assert cleaned(quick) == cleaned(slow), block
    assert taken > 60


@pytest.mark.parametrize("size", [1, 13, 300])
def test_a_file_reads_the_same_wherever_its_blocks_end(size):
    text = dblp().replace("<article", '<!-- <book key="no"> -->\n<article')
    blocks = (text[at : at + size].encode() for at in range(0, len(text), size))
    batches = list(dblp_xml.read(blocks, "f", text))
    lines = [at for at, line in enumerate(text.split("\n"), 1) if line.startswith("<article")]
    assert [(row["id"], row["line"]) for row in cleaned(*batches)] == [
        (f"j/{n}", at) for n, at in enumerate(lines, 1)
    ]
    assert not any(batch.set_aside for batch in batches)


@pytest.mark.parametrize("entity", ['x SYSTEM "secret.txt"', 'x "&y;&y;&y;"', f'x "{"a" * 200}"'])
def test_an_entity_that_names_a_file_or_could_grow_is_refused(staged, entity):
    with pytest.raises(InputError, match=r"dump:2: the entity x .* expands no such entity"):
        staged(dblp(prolog=f"<!DOCTYPE dblp [<!ENTITY {entity}>]>").replace("Kelp", "&x;"))


def test_the_dtd_is_never_opened_and_a_short_entity_of_the_file_is_read(staged, tmp_path):
    (tmp_path / "dblp.dtd").write_text('<!ENTITY x "from the file">')
    prolog = f'<!DOCTYPE dblp SYSTEM "{tmp_path}/dblp.dtd" [<!ENTITY own "Sea">]>'
    network = staged(dblp(prolog=prolog).replace("Kelp", "&own; &x;"))
    assert rows(network, "vertices/Paper", "title")[0] == ("Sea &x; Walks",)


def test_the_declared_encoding_is_used(staged):
    text = dblp().replace('"1.0"', '"1.0" encoding="ISO-8859-2"').replace("Dray", "Ářy")
    assert "Mun Ářy" in staged(text.encode("iso8859_2")).ids("Author").to_pylist()


def test_a_file_with_no_closing_tag_is_refused(staged):
    with pytest.raises(InputError, match="the file is cut off"):
        staged(dblp().removesuffix("</dblp>\n"))


@pytest.mark.parametrize("unusual", ["", "<!-- so that lxml reads it -->"])
def test_volumes_are_one_venue_and_a_publishers_link_is_a_doi(staged, unusual):
    network = staged(
        f"""<dblp>{unusual}
<inproceedings key="a"><booktitle>MOSS (1)</booktitle><ee>https://doi.acm.org/10.5555/MOSS.1</ee></inproceedings>
<inproceedings key="b"><booktitle>MOSS (2)</booktitle></inproceedings>
<article key="c" publtype="informal"><title>Kelp</title></article>
<article key="d" publtype="informal withdrawn"><title>Fern</title></article>
</dblp>"""
    )
    assert network.names("Venue").to_pylist() == ["MOSS"]
    assert rows(network, "vertices/Paper", "doi", "kind") == [
        ("10.5555/moss.1", "conference"),
        (None, "conference"),
        (None, "preprint"),
        (None, "withdrawn"),
    ]


def test_a_long_block_with_one_unusual_record_reads_as_lxml_reads_it():
    start, _, body = dblp().partition("<dblp>")
    body = body.removesuffix("</dblp>\n")
    body = body * 200 + body.replace("<i>Walks</i>", "<ref>Walks</ref><!-- <article> -->") + body * 200
    text = f"{start}<dblp>{body}</dblp>"
    batches = list(dblp_xml.read([text.encode()], "f", text))
    assert cleaned(*batches) == cleaned(dblp_xml.parsed_records(body.encode(), 3))
    assert 0 < sum(len(batch.records) for batch in batches) < 400
