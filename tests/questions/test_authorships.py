import json

import pytest

import hinflow
from tests.networks import build_network


def listed(*arguments, **keywords):
    frame = hinflow.authorships(*arguments, **keywords).astype(object)
    return frame.where(frame.notna(), None).values.tolist()


def papers(file, *records):
    file.write_text("".join(json.dumps(record) + "\n" for record in records))
    return file


def test_two_authors_of_one_name_are_two_rows_each_with_its_own_affiliation(tmp_path):
    authors = [{"name": "Wei Li", "org": "Reed"}, {"name": "Ada Moss"}, {"name": "Wei Li"}]
    file = papers(
        tmp_path / "papers.jsonl",
        {"id": "a", "title": "Kelp", "authors": authors},
        {"id": "b", "title": "Ferns", "authors": [{"name": "Zed Osk"}, {"name": "Ada Moss", "org": "Fen"}]},
    )
    # SHA-256 of "a" starts with ca978.
    for as_written, first, third in ((False, "Wei Li (ca97)", "Wei Li (ca978)"), (True, "Wei Li", "Wei Li")):
        assert listed("Kelp", network=hinflow.open_network(file, as_written=as_written)) == [
            ["a", 1, "Wei Li", first, None, "Reed"],
            ["a", 2, "Ada Moss", "Ada Moss", None, None],
            ["a", 3, "Wei Li", third, None, None],
        ]
    assert listed("ada moss", network=file) == [
        ["a", 2, "Ada Moss", "Ada Moss", None, None],
        ["b", 2, "Ada Moss", "Ada Moss", None, "Fen"],
    ]
    with pytest.raises(hinflow.InputError, match="no Paper or Author has the id or name 'Nobody'"):
        listed("Nobody", network=file)


def test_a_merged_paper_has_the_fuller_byline_and_the_other_record_fills_its_gaps(tmp_path):
    orcid = "0000-0002-1825-0097"
    short = {"id": "a", "title": "Kelp", "doi": "10.1/a", "authors": [{"name": "Ila Norr", "orcid": orcid}]}
    (tmp_path / "b.bib").write_text(
        "@article{b, title={Kelp}, doi={10.1/a}, author={Osk, Tev and Norr, Ila}}"
    )
    papers(tmp_path / "a.jsonl", short)
    assert listed(network=tmp_path) == [
        ["a", 1, "Osk, Tev", "Tev Osk", None, None],
        ["a", 2, "Norr, Ila", "Ila Norr", orcid, None],
    ]


def test_links_with_no_order_get_no_position(tmp_path, caplog):
    network = build_network(tmp_path, {"AP": [("Zed", "p"), ("Ada", "p")]})
    assert [row[:4] for row in listed(network=network)] == [["p", None, x, x] for x in ("Ada", "Zed")]
    assert "2 of 2 authorships have no position" in caplog.text
