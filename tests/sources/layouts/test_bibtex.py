import gzip

import bibtexparser
import pytest

from hinflow.base.text.tex import plain_text
from hinflow.errors import InputError
from hinflow.sources.layouts import bibtex
from hinflow.sources.layouts.bibtex_entries import entries
from tests.sources.dumps import rows
from tests.sources.exports import EXPORTS, named_links


def read(text, block_lines=1000):
    lines = text.splitlines(keepends=True)
    blocks = ("".join(lines[at : at + block_lines]).encode() for at in range(0, len(lines), block_lines))
    return list(bibtex.read(blocks, "f", text))


def records(text):
    batches = read(text)
    assert [fault for batch in batches for fault in batch.set_aside] == []
    return [record for batch in batches for record in batch.records]


@pytest.mark.parametrize(
    ("written", "title"),
    [
        (r"\texttt{kelp}: walks with \textsf{Fern} in \mbox{Moss}", "kelp: walks with Fern in Moss"),
        (
            r"The \LaTeX{} Companion and the {\TeX}book for \BibTeX",
            "The LaTeX Companion and the TeXbook for BibTeX",
        ),
        (r"From $5 to $10 in M{\"u}nchen: C# and a_b", "From $5 to $10 in München: C# and a_b"),
        (r"Accuracy of ~90\% with C-- and i--", "Accuracy of ~90% with C-- and i--"),
        (r"Files in C:\Users\ada and \today", r"Files in C:\Users\ada and today"),
        ("Files in C:\\Users\\", "Files in C:\\Users\\"),
        (
            'If a<b and c>d then <script>alert(1)</script> "q"',
            'If a<b and c>d then <script>alert(1)</script> "q"',
        ),
        (r"See \href{http://x}{here} \url{a_b} \textregistered", "See http://x here a_b ®"),
        (
            "It fell in 95\n  % of patients, and in 2019,% growth\n fell",
            "It fell in 95 % of patients, and in 2019,% growth fell",
        ),
        ("We use\n@Test(timeout) to mark it", "We use @Test(timeout) to mark it"),
        ("Cite it as\n@misc{x, year={2001}}", "Cite it as @miscx, year=2001"),
        (r"\cite[a " * 30, "cite[a " * 29 + "cite[a"),
    ],
    ids=range(12),
)
def test_a_title_keeps_every_word(written, title):
    found = records(f"@article{{a, title={{{written}}}, year=2020}}\n@misc{{b, title={{Next}}}}")
    assert [(record.id, record.title) for record in found] == [("a", title), ("b", "Next")]


def test_a_formula_is_kept_as_tex_and_shown_as_text():
    [record] = records(r"@misc{a, title={An $O(n \log n)$ {B}ound if $\mathsf{P} \ne \mathsf{NP}$}}")
    assert record.title == r"An $O(n \log n)$ Bound if $\mathsf{P} \ne \mathsf{NP}$"
    assert plain_text(record.title) == "An O(n log n) Bound if P ≠ NP"


def test_biblatex_gives_subtitles_names_in_parts_and_shared_data(staged):
    network = staged(
        r"""@article{a, author={N{\o}rr, Ila}, title={Kelp}, journal={\apj}, year=2020}
@article{b, author={family=Dray, given=Mun, prefix=de and family=Osk, given=Tev}, title={Bog},
  subtitle={A survey}, journaltitle={Reed Letters}, date={2021}}
@article{c, title={Maps}, xdata={shared}}
@xdata{shared, journaltitle={Bog Review}, xdata={year}}
@xdata{year, date={2018}, xdata={shared}}
@set{s, entryset={a,b}}"""
    )
    assert rows(network, "vertices/Paper", "year") == [(2020,), (2021,), (2018,)]
    assert named_links(network, "PV") == [
        ("Bog: A survey", "Reed Letters"),
        ("Kelp", "apj"),
        ("Maps", "Bog Review"),
    ]
    assert network.names("Author").to_pylist() == ["Ila Nørr", "Mun de Dray", "Tev Osk"]


@pytest.mark.parametrize(
    "text",
    [
        "@misc{a, title={One}} @misc{b, title={Two}}",
        '1. @misc(a, title = "One")\n2. @misc(b, title = "T" # "wo",)',
        "@misc{a,\n % remark\n year={1}\n title={One}\n}\n% @misc{c, title={Old}}\n@misc{b,\n title=Two\n}",
        '@preamble{"x = {y}"}\n@misc{a, title={One}}\n@Comment{jabref-meta: a={b};}\n@misc{b, title={Two}}',
    ],
    ids=range(4),
)
def test_entries_are_found_however_they_are_laid_out(text):
    assert [(record.id, record.title) for record in records(text)] == [("a", "One"), ("b", "Two")]


@pytest.mark.parametrize(
    "damaged",
    [
        "@misc{x, title={A}},\n year={1}}",
        '@misc{x, title="A "b" c",\n year=1}',
        "@misc{x, title={{A}",
        "@misc{x}",
    ],
)
def test_a_damaged_entry_is_quarantined_whole_and_with_its_line(damaged):
    batch = read(f"@misc{{a, title={{One}}}}\n{damaged}\n@misc{{b, title={{Two}}}}\n")[0]
    assert [record.id for record in batch.records] == ["a", "b"]
    assert [(line, text) for line, _, text in batch.set_aside] == [(2, damaged)]


def test_a_file_that_is_cut_within_an_entry_is_refused():
    whole, last = "@misc{a, title={One}}\n", '@misc{b,\n title = {T {w}o},\n note = "x" # y,\n year = 2020\n}'
    for end in range(1, len(last)):
        with pytest.raises(InputError, match="f:2: the file is cut off"):
            read(whole + last[:end])


def test_a_file_reads_the_same_wherever_its_blocks_end():
    assert read(EXPORTS["bibtex"][1], block_lines=1) == read(EXPORTS["bibtex"][1])


def test_scopus_letters_are_no_part_of_a_name_and_show_whose_each_address_is(staged):
    network = staged(
        "@ARTICLE{Norr201411,\nauthor={Norr, I.a  b  and Osk, T.c },\ntitle={Tides},\nsource={Scopus},\n"
        "affiliation={Reed University, Fen; Moor Institute, Fen; Heron College, Oban},\n}\n",
        as_written=True,
    )
    assert named_links(network, "AI") == [
        ("I. Norr", "Moor Institute, Fen"),
        ("I. Norr", "Reed University, Fen"),
        ("T. Osk", "Heron College, Oban"),
    ]


def test_two_volumes_of_scopus_with_one_title_are_two_papers(staged):
    entry = "@ARTICLE{{2025, title={{Ninth Meeting}}, year={{2025}}, volume={{{}}}, source={{Scopus}}}}\n"
    assert staged(entry.format(101) + entry.format(102)).size("Paper") == 2


def test_web_of_science_gives_early_years_institutions_and_counts():
    text = """@article{ WOS:1,
Author = {Norr, I and Osk, T},
Title = {{Tides}},
EarlyAccessDate = {NOV 2022},
Type = {Review; Early Access},
Volume = {4}, Number = {2}, Pages = {11--19}, ISSN = {1},
Affiliation = {Norr, I (Corresponding Author), Reed Univ, Dept Peat, Fenby, Norway.
   Reed Univ, Dept Peat, Fenby, Norway.},
ORCID-Numbers = {Osk, Tev/0000-0002-1825-0097},
Times-Cited = {{7}}, Number-of-Cited-References = {{29}},
Unique-ID = {WOS:1},
}"""
    [one] = records(text)
    assert (one.year, one.kind, one.volume, one.issue, one.pages) == (
        2022,
        "Review; Early Access",
        "4",
        "2",
        "11-19",
    )
    assert (one.citation_count, one.reference_count) == (7, 29)
    assert [(own.orcid, [place.name for place in own.org]) for own in one.authors] == [
        (None, ["Reed Univ"]),
        ("0000-0002-1825-0097", ["Reed Univ"]),
    ]
    assert read(text)[0].unread == {"unique-id": 1}


def test_a_real_file_has_the_entries_and_values_that_bibtexparser_finds(data):
    text = gzip.decompress((data / "bibtex/dblp.bib.gz").read_bytes()).decode()
    expected = [
        (entry.key, {field.key.lower(): [field.value] for field in entry.fields})
        for entry in bibtexparser.parse_string(text, parse_stack=[]).entries
    ]
    assert [(entry.key, entry.fields) for entry in entries([text.encode()], "f")] == expected
