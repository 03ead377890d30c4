"""RIS, Web of Science's plain text and MEDLINE."""

import pytest

from hinflow.errors import InputError
from hinflow.sources.layouts import layout_of
from tests.sources.dumps import rows
from tests.sources.exports import EXPORTS, named_links

MEDLINE = """
PMID- 90000001
OWN - NLM
VI  - 4
IP  - 2
DP  - 2018 Mar
TI  - Tides of the inner
      moor at low water.
PG  - 11-9
LID - S0378 [pii]
LID - 10.5555/a1 [doi]
FAU - Norr, Ila
AU  - Norr I
AUID- ORCID: 0000-0002-1825-0097
AD  - Reed College,
      Fenby. Electronic address: ila@reed.example.
AD  - Moss Institute, Talca.
FAU - Osk, Tev
AU  - Osk T
CN  - Kelp, Fern and Moss Trialists
FIR - Dray, Mun
AD  - Heron College, Oban.
PT  - Journal Article
PT  - Review
JT  - Moor letters
MH  - *Kelp/growth & development
SO  - Moor Lett. 2018 Mar;4(2):11-9.

PMID- 90000002
DP  - 2019
TI  - Kelp growth.
FAU - Osk, Tev
AU  - Osk T
JT  - Kelp review
SO  - Kelp Rev. 2019.
"""


def batch_of(text):
    [batch] = layout_of(text)[1].read([text.encode()], "f", text)
    return batch


def ris(*lines, kind="JOUR"):
    return "\n".join([f"TY  - {kind}", *lines, "ER  - \n"])


def test_medline_gives_papers_with_each_authors_own_addresses(staged):
    network = staged(MEDLINE, as_written=True)
    assert rows(network, "vertices/Paper", "id", "title", "year", "doi", "kind", "keywords") == [
        ("90000001", "Tides of the inner moor at low water.", 2018, "10.5555/a1", "review", "Kelp"),
        ("90000002", "Kelp growth.", 2019, None, None, None),
    ]
    assert network.names("Author").to_pylist() == ["Ila Norr", "Kelp, Fern and Moss Trialists", "Tev Osk"]
    assert network.names("Venue").to_pylist() == ["Kelp review", "Moor letters"]
    assert named_links(network, "AI") == [
        ("Ila Norr", "Moss Institute, Talca"),
        ("Ila Norr", "Reed College, Fenby"),
    ]


def test_medline_gives_the_whole_citation_and_counts_what_is_not_used():
    batch = batch_of(MEDLINE)
    first = batch.records[0]
    assert (first.volume, first.issue, first.pages, first.authors[0].orcid) == (
        "4",
        "2",
        "11-9",
        "0000-0002-1825-0097",
    )
    assert (batch.unread, first.unused) == ({"OWN": 1, "FIR": 1, "SO": 2}, {"address_without_author": 1})


@pytest.mark.parametrize(
    ("text", "last"),
    [(MEDLINE, "JT  -"), (EXPORTS["ris"][1], "DO  -"), (EXPORTS["wos"][1], "UT ")],
    ids=range(3),
)
def test_a_file_that_is_cut_within_a_record_is_refused(staged, text, last):
    with pytest.raises(InputError, match="the file is cut off"):
        staged(text[: text.rindex(last)])


def test_scopus_references_in_a_note_are_cited_or_counted(staged):
    note = "N1  - References: Ruhl, A., (1999) Old J., 1, p. 2;\nNorr, I., (2018) Lett. , https://doi.org/10.5555/a1"
    citing = ris("TI  - Kelp", "N1  - Cited By :3", note)
    network = staged(ris("TI  - Tides", "DO  - 10.5555/a1") + citing)
    assert named_links(network, "Cite") == [("Kelp", "Tides")]
    assert network.manifest.dropped == {"reference_without_id": 1}
    [record] = batch_of(citing).records
    assert (record.citation_count, record.cited[0].text) == (3, "Ruhl, A., (1999) Old J., 1, p. 2")


def test_each_doi_of_a_reference_is_tried(staged):
    cited = "PT J\nTI One\nDI 10.5555/right\nUT WOS:1\nER\n"
    citing = "PT J\nTI Two\nCR Norr I, 2020, LETT, DOI [10.5555/typo, 10.5555/right]\nUT WOS:2\nER\n"
    assert named_links(staged(f"FN Export\nVR 1.0\n{cited}\n{citing}"), "Cite") == [("Two", "One")]


@pytest.mark.parametrize(
    ("kind", "lines", "venue"),
    [
        ("CONF", ["C3  - Moss Days", "J2  - Moss D"], "Moss Days"),
        ("CPAPER", ["AN  - WOS:1", "AD  - Reed Univ, FenC3  - Reed University"], ""),
        ("JOUR", ["C3  - a user's label", "J2  - Moss D"], "Moss D"),
    ],
)
def test_c3_is_the_venue_only_of_proceedings(kind, lines, venue):
    assert batch_of(ris("TI  - Kelp", *lines, kind=kind)).records[0].venue == venue


@pytest.mark.parametrize(
    ("lines", "places"),
    [
        (["AD  - Reed College, Fenby.", "Moss Institute, Talca."], [[], []]),
        (["AD  - Reed College, FenbyAD  - Moss Institute, Talca"], [[], []]),
        (["AD  - Norr, Ila: ila@reed.example"], [[], []]),
        (
            ["AD  - [Osk, Tev] Moss Inst, Talca. [Norr, Ila] Reed Univ, Fenby."],
            [["Reed Univ"], ["Moss Inst"]],
        ),
        (["M2  - Osk, Tev. Moss Institute, Talca."], [[], ["Moss Institute, Talca"]]),
    ],
    ids=["EndNote", "Web of Science", "an e-mail address", "EndNote with names", "Ovid"],
)
def test_two_addresses_never_become_one_institution(lines, places):
    [record] = batch_of(ris("TI  - Kelp", "AU  - Norr, Ila", "AU  - Osk, Tev", *lines)).records
    assert [[place.name for place in author.org or ()] for author in record.authors] == places


def test_a_wrapped_abstract_is_whole_however_long():
    lines = ["start", *["word word word"] * 6000, "UK - based", "THEEND"]
    assert batch_of(ris("TI  - Kelp", "AB  - " + "\n".join(lines))).records[0].abstract == " ".join(lines)


def test_one_line_may_list_several_authors_and_tags_may_follow_a_records_end():
    [record] = batch_of(ris("TI  - Kelp", "AU  - Norr IM, Osk T, Dray M") + "NL  - Moor Lett\n").records
    assert [author.name for author in record.authors] == ["Norr IM", "Osk T", "Dray M"]
