"""References as they are written within one cell or field."""

import re
from collections.abc import Iterator
from itertools import pairwise

from hinflow.base.io.delimited import MISSING
from hinflow.base.text.names import LONGEST_NAME, is_initials, parse_name
from hinflow.sources.aminer.normalise_text import bare_doi, unescaped
from hinflow.sources.records import Reference

_OF_DIMENSIONS = re.compile(r"\[[^|]*+\|\[[^|]*+(?:\|[^|]*+){5}\|([^|]*+)\|(pub\.\d++)?\|\d*+")
"""Authors, their ids, source, year, volume, issue, pages, DOI, the paper's id and its citations."""
# Many DOIs of the 1990s end as `3.0.CO;2-X` or `2.0.CO;2`.
_SEMICOLON = r";(?!(?<=\.[Cc][Oo];)2\b)"
_DATED = re.compile(r"\((?:1[5-9]|20)\d\d\)")
_GLUED = re.compile(
    r"(?<=[\w).])(?<!\b[A-Z][a-z])(?<!\bMac)(?<!\bVan)(?<![A-Z][.])"
    r"[A-Z][a-z][^\W\dA-Z]*+(?:[ -][A-Z]\w++)?, [A-Z]\."
)


def references_in(text: str) -> list[Reference]:
    """A list of ids, or of references that are written out. Of those a DOI tells the paper."""
    text = unescaped(text).replace("\r", "").strip()
    if text.lower() in MISSING:
        return []
    if _OF_DIMENSIONS.match(text):
        return [_of_dimensions(part.strip()) for part in re.split(r";\s*+(?=\[)", text.removesuffix(";"))]
    has_others = re.search(rf"{_SEMICOLON}|[|；\n]", text)
    keys = [
        own
        for part in re.split(rf"{_SEMICOLON}|[|；\n]" if has_others else ",", text)
        if (own := part.strip())
    ]
    if all(len(key.split()) == 1 for key in keys):
        return [Reference(key, None, None) for key in keys]
    # An indented line goes on with the one above, unless that has ended.
    text = re.sub(r"(?<![.;])\n[ \t]+", " ", text)
    parts = text.split("\n")
    # Where each has a line, a semicolon is its own. Elsewhere that is so only in the form 2019;12:3-9.
    if len(parts) == 1 or not all(line.rstrip().endswith((";", ".")) for line in parts[:-1]):
        parts = re.split(rf"{_SEMICOLON}(?!(?<=\d;)(?!10\.)\d)|[|；\n]", text)
    cited, authors = list[Reference](), []
    for part in filter(None, (part.strip().removesuffix(";") for part in parts)):
        authors.append(part)
        if not _is_name(part):
            cited += map(written_reference, _unglued("; ".join(authors)))
            authors = []
    return [*cited, *map(written_reference, authors)]


def written_reference(text: str) -> Reference:
    """One reference, with every DOI in it."""
    words = re.split(r"\s|,(?=10\.)", text) if "10." in text else ()
    found = (bare_doi(word) for word in words if "10." in word)
    dois = [*dict.fromkeys(_unbracketed(doi) for doi in found if doi)]
    return Reference(None, dois[0] if dois else None, None, " ".join(text.split()), tuple(dois[1:]))


def _unglued(text: str) -> Iterator[str]:
    """Scopus may leave out the semicolon, as in `(2014), SpringerNorr, I., Tides (2019)`."""
    start = 0
    for earlier, later in pairwise(_DATED.finditer(text)):
        if glued := _GLUED.search(text, earlier.end(), later.start()):
            yield text[start : glued.start()]
            start = glued.start()
    yield text[start:]


def _of_dimensions(text: str) -> Reference:
    found = _OF_DIMENSIONS.fullmatch(text)
    return Reference(found[2], bare_doi(found[1]), None, text) if found else written_reference(text)


def _is_name(part: str) -> bool:
    """Scopus parts a reference's authors by semicolons too, as in `Norr I.; Osk T., Tides, (2019)`."""
    if len(part) > LONGEST_NAME or re.search(r"[\d:]", part) or part.count(",") > 1:
        return False
    name = parse_name(part)
    return name.cut_off or (is_initials(name.given) and len(name.family.split()) < 4)


def _unbracketed(doi: str) -> str:
    """Without the bracket that closes around it. A DOI may also end in a bracket of its own."""
    for opening, closing in ("[]", "()"):
        if doi.endswith(closing) and doi.count(closing) > doi.count(opening):
            doi = doi[:-1].rstrip(".,;")
    return doi
