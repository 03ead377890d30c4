"""Every reader keeps the volume, the pages, the counts and the ORCID that its format has."""

import json

import pytest

import hinflow
from hinflow.sources.layouts import json_objects

ORCID = "0000-0002-1825-009X"
URL = f"https://orcid.org/{ORCID}"
PLACE = {"volume": "7", "issue": "2", "pages": "11-19"}
CITED, COUNTS = {"citation_count": 0}, {"citation_count": 0, "reference_count": 3}


def line(**record):
    return json.dumps(record) + "\n"


AMINER = {"id": "a", "title": "Kelp", "year": 2020, "n_citation": 0}
OPENALEX = line(
    id="https://openalex.org/W1",
    title="Kelp",
    authorships=[
        {"author": {"id": "A1", "display_name": "Tev Osk"}},
        {"author": {"id": "A2", "display_name": "Ila Norr", "orcid": URL}, "raw_author_name": "Norr, I."},
    ],
    biblio={"volume": "7", "issue": "2", "first_page": "11", "last_page": "19"},
    cited_by_count=0,
    referenced_works_count=3,
)
# Each has the text, the paper's values, and the second author's name as written and ORCID.
FORMATS = {
    "v10": (line(**AMINER, authors=["Tev Osk", "Ila Norr"]), CITED, "Ila Norr", None),
    "v10 with pages": (
        line(**AMINER, authors=["Tev Osk", "Ila Norr"], volume=7, issue="2", pages="11--19"),
        PLACE | CITED,
        "Ila Norr",
        None,
    ),
    "v13": (
        line(
            **AMINER,
            authors=[{"name": "Tev Osk", "orcid": ""}, {"name": "Ila Norr", "orcid": ORCID}],
            **{"volume": "7", "issue": "null", "page_start": "11", "page_end": "19"},
        ),
        {"volume": "7", "pages": "11-19"} | CITED,
        "Ila Norr",
        ORCID,
    ),
    "tagged": ("#*Kelp\n#@Tev Osk,Ila Norr\n#year2020\n#citation0\n#index1\n\n", CITED, "Ila Norr", None),
    "openalex": (OPENALEX, PLACE | COUNTS, "Norr, I.", ORCID),
    "crossref": (
        line(
            DOI="10.1/a",
            title=["Kelp"],
            author=[{"name": "Reed, Moss"}, {"given": "Ila", "family": "Norr Lund", "ORCID": URL}],
            **{"volume": "7", "issue": "2", "page": "11-19"},
            **{"is-referenced-by-count": 0, "reference-count": 3},
        ),
        PLACE | COUNTS,
        "Norr Lund, Ila",
        ORCID,
    ),
    "semantic scholar": (
        line(
            paperId="a",
            title="Kelp",
            authors=[{"name": "Tev Osk"}, {"name": "Ila Norr", "externalIds": {"ORCID": ORCID}}],
            journal={"volume": "7", "pages": " 11 - 19 "},
            citationCount=0,
            referenceCount=3,
        ),
        {"volume": "7", "pages": "11-19"} | COUNTS,
        "Ila Norr",
        ORCID,
    ),
    "dblp": (
        f'<dblp>\n<article key="a"><author>Tev Osk</author><author orcid="{ORCID}">Ila Norr</author>'
        "<title>Kelp</title><year>2020</year><volume>7</volume><number>2</number><pages>11-19</pages>"
        '</article>\n<www key="b"><author>Tev Osk</author></www>\n</dblp>\n',
        PLACE,
        "Ila Norr",
        ORCID,
    ),
    "bibtex": (
        '@article{a, title={Kelp}, author={Osk, Tev and N{\\"o}rr, Ila}, volume=7, number=2, pages={11--19}}',
        PLACE,
        "Nörr, Ila",
        None,
    ),
    "ris": (
        "TY  - JOUR\nTI  - Kelp\nAU  - Osk, Tev\nAU  - Norr, Ila\nVL  - 7\nIS  - 2\nSP  - 11\nEP  - 19\n"
        "N1  - Cited By :0\nER  - \n",
        PLACE | CITED,
        "Norr, Ila",
        None,
    ),
    "web of science": (
        "FN Clarivate Analytics Web of Science\nVR 1.0\nPT J\nAF Osk, Tev\n   Norr, Ila\nTI Kelp\n"
        f"OI Norr, Ila/{ORCID}\nNR 3\nTC 0\nVL 7\nIS 2\nBP 11\nEP 19\nUT WOS:1\nER\n\nEF\n",
        PLACE | COUNTS,
        "Norr, Ila",
        ORCID,
    ),
    "scopus": (
        "Authors,Title,Year,Source title,Volume,Issue,Page start,Page end,Cited by,EID\n"
        "Osk T.; Norr I.,Kelp,2020,Reeds,7,2,11,19,0,2-s2.0-1\n",
        PLACE | CITED,
        "Norr I.",
        None,
    ),
    "pubmed": (
        "PMID- 1\nTI  - Kelp\nVI  - 7\nIP  - 2\nPG  - 11-19\nFAU - Osk, Tev\nFAU - Norr, Ila\n"
        f"AUID- ORCID: {ORCID}\nSO  - Reeds.\n",
        PLACE,
        "Norr, Ila",
        ORCID,
    ),
    "csv": (
        "title,authors,orcids,volume,issue,pages,cited by,reference count\n"
        f"Kelp,Tev Osk; Ila Norr,Ila Norr/{ORCID},7,2,11-19,0,3\n",
        PLACE | COUNTS,
        "Ila Norr",
        ORCID,
    ),
}


def check(network, values, name, orcid):
    (paper,) = network.vertices("Paper").to_pylist()
    assert {key: paper[key] for key in PLACE | COUNTS if paper.get(key) is not None} == values
    rows = hinflow.authorships(network=network).fillna({"orcid": ""})
    assert rows[["position", "name", "orcid"]].values.tolist()[1:] == [[2, name, orcid or ""]]


@pytest.mark.parametrize("form", FORMATS)
def test_a_reader_keeps_what_its_format_has(staged, form):
    check(staged(FORMATS[form][0]), *FORMATS[form][1:])


@pytest.mark.parametrize("form", ["v10", "v10 with pages", "openalex"])
def test_so_does_the_reader_of_long_files(staged, monkeypatch, form):
    monkeypatch.setattr(json_objects, "KERNEL_FROM_LINE", 0)
    check(staged(FORMATS[form][0]), *FORMATS[form][1:])


def test_an_author_of_v13_keeps_every_affiliation(staged):
    author = {"name": "Ila Norr", "org": "Reed College", "orgs": ["Reed College", "Moss Lab"]}
    rows = hinflow.authorships(network=staged(line(**AMINER, authors=[author])))
    assert rows["affiliations"].tolist() == ["Reed College; Moss Lab"]
