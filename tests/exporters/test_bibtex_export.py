"""Exported BibTeX, as bibtexparser reads it and pylatexenc prints it."""

import gzip
import json

import bibtexparser
import pytest
from bibtexparser.middlewares import SeparateCoAuthors, SplitNameParts
from pylatexenc.latex2text import LatexNodes2Text

import hinflow
from tests.networks import build_network

printed = LatexNodes2Text().latex_to_text


def parsed(text):
    library = bibtexparser.parse_string(text, append_middleware=[SeparateCoAuthors(), SplitNameParts()])
    assert not library.failed_blocks
    return library.entries


def parts(entry):
    """The given name, the family name and the suffix of each author."""
    return [
        tuple(printed(" ".join(words)) for words in (name.first, name.von + name.last, name.jr))
        for name in dict(entry.items()).get("author", ())
    ]


@pytest.fixture
def exported(tmp_path):
    def exported(source, **options):
        if isinstance(source, list):
            source = "".join(json.dumps(paper) + "\n" for paper in source)
        if isinstance(source, str):
            (file := tmp_path / f"{len([*tmp_path.iterdir()])}.txt").write_text(source)
            source = file
        return parsed(hinflow.export("bibtex", tmp_path / "out.bib", network=source, **options).read_text())

    return exported


def test_names_keep_their_order_and_their_parts(exported):
    names = {
        "Tev Osk Jr.": ("Tev", "Osk", "Jr."),
        "Smith, Jr., John": ("John", "Smith", "Jr."),
        "Ila van Norr": ("Ila", "van Norr", ""),
        "Wei Li 0003": ("Wei", "Li", ""),
        "J.M. Reed": ("J. M.", "Reed", ""),
        "Yu.A.Moss": ("Yu. A.", "Moss", ""),
        "Norr IM": ("I. M.", "Norr", ""),
        r"M. Cveti\v{c}": ("M.", "Cvetič", ""),
        **{group: ("", group, "") for group in ("Lab 2000", "Black AND Decker", "Acme, Inc.", "Plato")},
        "The Kelp Consortium": ("", "The Kelp Consortium", ""),
    }
    (entry,) = exported([{"id": "a", "title": "Kelp", "authors": [*names]}])
    assert parts(entry) == [*names.values()]


def test_a_source_that_marks_family_names_and_groups_is_believed(exported):
    authors = [{"given": "Ana", "family": "Garcia Lopez"}, {"name": "Reed Moss"}]
    (entry,) = exported([{"DOI": "10.1/a", "title": ["Kelp"], "author": authors}])
    assert parts(entry) == [("Ana", "Garcia Lopez", ""), ("", "Reed Moss", "")]


@pytest.mark.parametrize(
    ("kind", "venue", "form", "field"),
    [
        ("Review", "Journal of Reeds", "article", "journal"),
        ("dissertation", "Reed College", "phdthesis", "school"),
        ("Conference Paper", "Reed Letters", "inproceedings", "booktitle"),
        ("book-chapter", "All Reeds", "incollection", "booktitle"),
        ("preprint", "arXiv", "misc", "howpublished"),
        ("", "Phys.Lett.B", "article", "journal"),
        ("", "JHEP", "article", "journal"),
        ("", "KDD", "inproceedings", "booktitle"),
        ("", "Workshop on Reeds", "inproceedings", "booktitle"),
    ],
)
def test_the_entry_type_follows_the_kind_or_else_the_venue(exported, kind, venue, form, field):
    (entry,) = exported(f"title,authors,journal,type,pages\nKelp,Ila Norr,{venue},{kind},11-19\n")
    assert (entry.entry_type, entry[field], entry["pages"]) == (form, venue, "11--19")


def test_tex_is_kept_and_plain_text_is_escaped_once(exported):
    titles = {
        r"$S_{BH}=A/4$ in Schr\"odinger \& Co": r"{$S_{BH}=A/4$ in Schr\"odinger \& Co}",
        "100% of R&D, #1.": r"{100\% of R\&D, \#1}",
        "Kelp in the U.S.": "{Kelp in the U.S.}",
        "un{balanced": r"{un\textbraceleft{}balanced}",
    }
    found = exported([{"id": str(n), "title": title} for n, title in enumerate(titles)])
    assert [entry["title"] for entry in found] == [*titles.values()]


def test_a_key_is_the_same_in_every_file_and_no_other_paper_has_it(exported):
    papers = [
        {"id": key, "title": "Editorial", "year": 2020, "authors": ["Ila Norr"], "venue": key} for key in "ab"
    ]
    both = [entry.key for entry in exported(papers)]
    apart = [entry.key for key in "ab" for entry in exported(papers, path=f'V[name="{key}"]P')]
    assert apart == both
    assert [entry.key for entry in exported(papers, path="P[year>=2020]")] == both
    assert len(set(both)) == 2


def test_an_unknown_order_is_said_to_be_so(tmp_path, caplog):
    network = build_network(
        tmp_path / "old", {"AP": [("Zed Osk", "p"), ("Ada Reed", "p"), ("Ada Reed", "q")]}
    )
    text = hinflow.export("bibtex", tmp_path / "out.bib", network=network).read_text()
    assert [entry.startswith("% The order") for entry in text.strip().split("\n\n")] == [True, False]
    assert "order of authors is not known: 1." in caplog.text


def test_entries_from_dblp_come_back_as_dblp_wrote_them(data, exported):
    file = data / "bibtex/dblp.bib.gz"

    def facts(entry):
        names = [" ".join(name).replace(". ", ".").split() for name in parts(entry)]
        fields = dict(entry.items())
        place = [printed(fields.get(name, "")) for name in ("year", "volume", "number", "pages")]
        return str([entry.entry_type, names, place])

    given = {facts(entry) for entry in parsed(gzip.decompress(file.read_bytes()).decode())}
    found = [facts(entry) for entry in exported(file) if entry.entry_type in ("article", "inproceedings")]
    assert len(found) > 250
    # One volume has a macro of its author's own, which is read as the macro's name.
    assert ["addbdotbefore" in own for own in found if own not in given] == [True]
