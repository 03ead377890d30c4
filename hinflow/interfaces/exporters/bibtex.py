"""Writes papers as BibTeX, for `export` and for the explorer."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.runtime.notes import note
from hinflow.base.runtime.sql import database
from hinflow.base.text.folding import fold
from hinflow.base.text.names import parse_name
from hinflow.base.text.tex import from_tex, plain_text, to_tex
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.sources.aminer.normalise_text import normal_name, publication_kind
from hinflow.sources.derive.list_authorships import authorship_rows, is_tex, paper_links

Row = dict[str, Any]

_FACTS = ("year", "kind", "volume", "issue", "pages", "doi")
_TYPES = {
    "conference": "inproceedings",
    "chapter": "incollection",
    "book": "book",
    "proceedings": "proceedings",
    "thesis": "phdthesis",
    "report": "techreport",
    **dict.fromkeys(("article", "review", "letter", "editorial", "erratum", "note"), "article"),
    **dict.fromkeys(("preprint", "dataset", "software", "patent", "standard", "unpublished"), "misc"),
    **dict.fromkeys(("online", "webpage", "manual"), "misc"),
}
_VENUE_FIELDS = {
    "article": "journal",
    "inproceedings": "booktitle",
    "incollection": "booktitle",
    "book": "series",
    "proceedings": "series",
    "phdthesis": "school",
    "techreport": "institution",
    "misc": "howpublished",
}
_JOURNAL = re.compile(r"(?i)\b(journal|trans(actions)?|letters|review|magazine|bulletin|acta)\b|\bJ\.")
_MEETING = re.compile(r"(?i)\b(conf(erence)?|congress|meeting|proceedings|symp(osium)?|workshops?)\b")
_ACRONYM = re.compile(r"(?!J)[A-Z][\w/&+-]*[A-Z][\w/&+-]*( \(\d+\)| '?\d+)?")
_GLUED_INITIAL = re.compile(r"(?<![\w\\])[^\W\d]{1,2}\.(?=[^\W\d])")
_NO_ORDER = "% The order of these authors is not known. Check it before you cite.\n"


def entries(network: Network, papers: Sequence[int] | None = None) -> Iterator[tuple[int, str]]:
    """The index and the entry of each of these papers, or of all, in the order of their ids."""
    if not any(kind.name == "Paper" for kind in network.schema.vertex_types):
        raise InputError("BibTeX is for papers, and this network has no vertex type Paper.")
    unordered = 0
    with database() as db:
        link = paper_links(network, "Author")
        authorships = (
            _rows(authorship_rows(db, network, link, papers).to_arrow_reader(10_000)) if link else ()
        )
        bylines = groupby(authorships, itemgetter("index"))
        byline = next(bylines, None)
        for paper in _rows(_papers(network, papers).to_reader(10_000)):
            people = []
            if byline and byline[0] == paper["index"]:
                people, byline = [*byline[1]], next(bylines, None)
            is_unordered = len(people) > 1 and people[-1]["position"] is None
            unordered += is_unordered
            yield paper["index"], _NO_ORDER * is_unordered + _entry(paper, people)
    if unordered:
        note(f"Entries whose order of authors is not known: {unordered:,}. A comment stands before each.")


def _rows(batches: pa.RecordBatchReader) -> Iterator[Row]:
    return (row for batch in batches for row in batch.to_pylist())


def _papers(network: Network, papers: Sequence[int] | None) -> pa.Table:
    kind = network.schema.vertex_type("Paper")
    table = network.vertices("Paper", ["index", "id", *(c.name for c in kind.attributes if c.name in _FACTS)])
    if kind.named_by:
        table = table.append_column("title", network.vertices("Paper", [kind.named_by])[0])
    if papers is not None:
        table = table.take(pa.array(sorted(set(papers)), pa.int64()))
    if link := paper_links(network, "Venue"):
        links = network.links(link.name, ["source_index", "target_index"])
        own, venues = links.columns if link.source == "Paper" else links.columns[::-1]
        venues = venues.take(pc.index_in(table["index"], own))
        table = table.append_column("venue", network.names("Venue").take(venues))
    return table


def _entry(paper: Row, people: list[Row]) -> str:
    title, venue, year, kind, volume, issue, pages, doi = (
        str(paper.get(name) or "") for name in ("title", "venue", *_FACTS)
    )
    form = _entry_type(publication_kind(kind), venue, volume)
    names = [_name(person["name"], person["plain"]) for person in people]
    # A list that ends in `others` is BibTeX's "et al."
    if len(names) > 1 and parse_name(people[-1]["name"]).cut_off:
        names[-1] = "others"
    # dblp ends every title with a full stop, and so does a style. An abbreviation keeps its own.
    title = to_tex(re.sub(r"(?<!\.)(?<!\.\w)(?<!\\)\.$", "", title))
    fields = {
        "author": " and ".join(names),
        "title": title and f"{{{title}}}",
        _VENUE_FIELDS[form]: to_tex(venue),
        # The sources' kinds do not tell a master's thesis from a doctor's.
        "type": "Thesis" * (form == "phdthesis"),
        "volume": to_tex(volume),
        "number": to_tex(issue),
        "pages": "--".join(map(to_tex, re.split(r" ?[-–]+ ?", pages))),
        "year": to_tex(year),
        "doi": re.sub(r"[{}\\\s]", "", doi),
    }
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"@{form}{{{_key(paper['id'], names, year, title)},\n{lines}}}\n"


def _entry_type(kind: str | None, venue: str, volume: str) -> str:
    """By the source's kind. Where it gives none that says, the venue's name has to."""
    if not (form := _TYPES.get(kind or "")):
        is_meeting = _MEETING.search(venue) or (_ACRONYM.fullmatch(venue) and not volume)
        form = "inproceedings" if is_meeting and not _JOURNAL.search(venue) else "article"
    if kind == "preprint" and volume:
        # As dblp has arXiv's. Styles print no volume for @misc.
        form = "article"
    return "misc" if not venue and _VENUE_FIELDS[form] in ("journal", "booktitle") else form


def _name(written: str, plain: str) -> str:
    """As `van Norr, Jr., Ila`. Braces keep whole what is no person's name."""
    has_tex = is_tex(written, plain)
    decoded = from_tex if has_tex else plain_text
    # dblp tells namesakes apart by a number.
    written = re.sub(r" 0\d{3}$", "", normal_name(written) or "")
    # `J.M.Reed` would be one word, here and to BibTeX.
    name = parse_name(_GLUED_INITIAL.sub(r"\g<0> ", written if has_tex else plain_text(written)))
    given, family, suffix = map(decoded, (name.given, f"{name.particle} {name.family}".strip(), name.suffix))
    whole = decoded(written)
    is_whole = sorted(fold(f"{given} {family} {suffix}").split()) == sorted(fold(decoded(name.text)).split())
    if name.corporate or not (given and is_whole) or re.search(r"(?i)\sand\s|,", f" {given} {family} "):
        return to_tex(whole) if whole.isalpha() and whole != "others" else f"{{{to_tex(whole)}}}"
    if re.fullmatch(r"[A-Z]{2,3}", given) and not family.isupper():
        # PubMed's `Norr IM`, of which a style would keep only the I.
        given = " ".join(f"{letter}." for letter in given)
    return ", ".join(map(to_tex, filter(None, (family, suffix, given))))


def _key(paper_id: str, names: list[str], year: str, title: str) -> str:
    """It depends on this paper alone, so files that were saved apart can be joined."""
    author = fold(from_tex(names[0].partition(",")[0])).split()[:3] if names else []
    words = [word for word in fold(from_tex(title)).split() if len(word) > 3]
    stem = re.sub(r"[^a-z0-9]", "", "".join([*author, year, *words[:1]]))
    return f"{stem or 'paper'}-{hashlib.sha256(paper_id.encode()).hexdigest()[:6]}"
