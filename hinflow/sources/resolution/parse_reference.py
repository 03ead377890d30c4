"""What a reference that is written out says of the work. Time is linear in the text's length."""

import re
from itertools import dropwhile
from typing import NamedTuple

from hinflow.base.text.folding import fold
from hinflow.sources.resolution.venues import SMALL_WORDS

LONGEST = 1500

_YEAR = r"(?:1[5-9]|20)\d\d"
_LINK = re.compile(r"(?i)(?:\bdoi:? *)+\[?10\..*|https?://\S+|\b10\.\d{4,}/\S+")
_WOS = re.compile(
    rf"(?:(?P<author>[^,]+), )?(?P<year>{_YEAR}), (?P<venue>[^a-z]+?|[^,]+(?=, V\d))"
    r"(?:, V(?P<volume>[^\s,]*\d[^\s,]*))?(?:, (?:[Pp]|ARTN |UNSP )(?P<page>[^\s,]*\d[^\s,]*))?"
)
_DIMENSIONS = re.compile(
    r"\[(?P<author>[^|;]*)[^|]*\|[^|]*\|(?P<venue>[^|]*)\|(?P<year>\d{4})?\|(?P<volume>[^|]*)\|[^|]*\|(?P<page>[^|]*)\|"
)
_INITIALS = r"(?:-?[^\W\d_a-z][a-z]?\.[ -]?){1,5}"
_FAMILY = r"(?:[a-z']{1,4} ){0,2}[^\W\d_][\w'’-]*+(?: [^\W\d_a-z][\w'’-]++){0,2}?"
_AUTHOR = re.compile(
    rf"(?:(?P<before>{_FAMILY}),? (?P<initials>{_INITIALS}|[A-Z]{{1,3}}\b(?=[,;.:]| \(| and| et| &))"
    rf"|(?P<leading>{_INITIALS})(?P<after>{_FAMILY})(?=[,;.:]| \(| and| et| &))"
    r"(?:,? ?(?:Jr|III?)\b\.?)?[,;.:]? *(?:and |& |et al\b[.,:]* *)?"
)
_BEFORE_YEAR = re.compile(
    rf"(?:(?:[^\W\d_a-z][\w'’.-]*+|[a-z]{{2,3}}\.?|&),? )++(?<=\. )(?={_YEAR}[a-z]?\. )"
)
"""As the ACM writes authors: Ila Norr and Tev Osk. 2018."""
_FAMILY_NAMES = re.compile(r"([A-Z][a-z][\w'-]*+), (?:[A-Z][a-z][\w'-]*+, (?=[A-Z(]))*+(?=[A-Z(])")
_OF_CROSSREF = re.compile(
    rf"(?:(?P<initial>[A-Z]{{1,3}}) )?(?P<family>(?:[a-z]{{2,3}} )*+[^\W\d][\w'-]++) (?P<year>{_YEAR})(?: |$)"
)
"""Its parts, as its reader joins them: I Norr 2018 Moor Letters 4 11 "Tides"."""
_NUMBERED = re.compile(r"(?:pp?\. )?[A-Za-z]?\d")
_QUOTED = re.compile(r'["“]([^"“”]{8,})["”]')
_IN_BRACKETS = re.compile(rf"\(({_YEAR})[a-z]?\)")
_ANY_YEAR = re.compile(rf"(?<![\w./:–-])({_YEAR})[a-z]?(?![\w/–-])")
_PAGE = re.compile(r"\b(?:pp?\.|pages?|art\. no\.) ?([A-Za-z]?\d+)")
_VOLUME = re.compile(r"(?i)\bvol(?:\.|ume)? ?(\d+)")
_NUMBERS = re.compile(
    r"(?<![\w–-])[A-Z]?(?P<volume>\d{1,5})(?![\w–-])"
    r"(?:(?: ?\([^()]{0,20}\)|, \d+(?:-\d+)?(?=, [A-Za-z]?\d))?[,:; ]+(?P<page>[A-Za-z]?\d+))?"
)


class Cited(NamedTuple):
    """Texts are folded, and what is not known is None."""

    family: str | None = None
    """Of the first author, without spaces."""
    initial: str | None = None
    year: int | None = None
    title: str | None = None
    venue: str | None = None
    """Without its small words."""
    volume: str | None = None
    page: str | None = None
    """The first, or the number of an article."""


def parse_reference(text: str) -> Cited:
    """As Web of Science, Scopus, Dimensions or Crossref write it, or in a usual style such as APA's."""
    found = _DIMENSIONS.match(text := text[:LONGEST]) or _WOS.fullmatch(text := _without_links(text))
    if not found:
        return _in_any_style(re.sub(r"^\[?\d{1,3}[\].] ", "", text))
    family, initial = _of_wos(found["author"] or "")
    return cited(family, initial, found["year"], None, found["venue"], found["volume"], found["page"])


def shown(text: str) -> str:
    """As a work's name: without its DOI, and without the ids that Dimensions writes."""
    if found := _DIMENSIONS.match(text):
        return ", ".join(filter(None, found.groups())).replace("]", "")
    return re.sub(r'^"([^"]*)"$', r"\1", _without_links(text[:LONGEST]))


def _without_links(text: str) -> str:
    return (_LINK.sub("", text) if "/" in text else text).strip(" ,.")


def cited(
    family: str | None,
    initial: str | None,
    year: str | int | None,
    title: str | None,
    venue: str | None,
    volume: str | None,
    pages: str | None,
) -> Cited:
    """From the parts as they are written."""
    words = (word for word in fold(venue or "").split() if word not in SMALL_WORDS)
    return Cited(
        fold(family or "").replace(" ", "") or None,
        fold(initial or "")[:1] or None,
        int(year) if year else None,
        fold(title or "") or None,
        " ".join(words) or None,
        _number(volume),
        _number(pages),
    )


def _number(text: str | None) -> str | None:
    found = re.search(r"[1-9]\d*", text or "")
    return found and found[0]


def _of_wos(author: str) -> tuple[str | None, str | None]:
    """As `van Norr I. M.`, `Norr Ila` or `NORRINGT.IM`, or as Dimensions has it, `Norr, Ila]`."""
    if author == "[Anonymous]":
        return None, None
    found = re.match(r"(.+?)(?:, ?|[ .](?=(?:[A-Z]{1,4}\b[. -]*+)++(?:Jr\.?)?$))(\w)", author)
    found = found or re.match(r"((?:(?i:van|von|de[rnl]?|d[aiu]|l[ae]) )*\S+) (\w)", author)
    return (found[1], found[2]) if found else (author, None)


def _in_any_style(text: str) -> Cited:
    if found := _OF_CROSSREF.match(text):
        quoted, rest = _QUOTED.search(text), _QUOTED.sub("", text[found.end() :])
        return cited(found["family"], found["initial"], found["year"], quoted and quoted[1], *_place(rest))
    family, initial, text = _first_author(text)
    dated = _IN_BRACKETS.search(text) or _ANY_YEAR.search(_QUOTED.sub(lambda own: " " * len(own[0]), text))
    before, after = (text[: dated.start()], text[dated.end() :]) if dated else (text, "")
    in_brackets = bool(dated and dated[0].startswith("("))
    if in_brackets and before.strip(" ,") and re.match(r",? ,? ?[^\W\d]", after):
        # Scopus until 2022: Tides (2018) Moor Letters, 4 (1), pp. 11-19.
        title, rest = before, after
    elif quoted := _QUOTED.search(text):
        title, rest = quoted[1], f"{before} {after}".partition(quoted[1])[2]
    elif in_brackets and before.endswith(", ") and not after:
        # Scopus since: Tides, Moor Letters, 4, 1, pp. 11-19, (2018).
        parts = before.split(", ")[:-1]
        named = len([*dropwhile(_NUMBERED.match, reversed(parts))])
        cut = named - 1 if 0 < named < len(parts) else named
        title, rest = ", ".join(parts[:cut]), ", ".join(parts[cut:])
    else:
        title, rest = _first_sentence(f"{before.strip(' ,.')} {after.strip(' ,.;:')}".strip())
    return cited(family, initial, dated and dated[1], title, *_place(rest))


def _first_author(text: str) -> tuple[str | None, str | None, str]:
    """The family name, the initial, and the text after all the authors."""
    if found := _BEFORE_YEAR.match(text):
        words = re.split(",| and | et al", found[0])[0].split()
        family = next((word for word in reversed(words) if not word.isupper()), None)
        return family, next((word for word in words if word != family), None), text[found.end() :]
    if not (first := _AUTHOR.match(text)):
        found = _FAMILY_NAMES.match(text)
        return (found[1], None, text[found.end() :]) if found else (None, None, text)
    end = first.end()
    while author := _AUTHOR.match(text, end):
        end = author.end()
    return first["before"] or first["after"], first["initials"] or first["leading"], text[end:]


def _first_sentence(text: str) -> tuple[str, str]:
    """The title and the rest. `Phys. Rev. D 4, 11` and `Cancer Res., 54, p. 6353` have no title."""
    if re.match(r"(?:[A-Z][\w&]*+[. ]*+){1,6}+,? ?(?:[A-Z]?\d+\b(?![ -][a-z])|pp?\. )", text):
        return "", text
    end = re.search(r"(?<=\w\w)[.?!] |, (?:, |pp?\. |\d)", text)
    return (text[: end.start()], text[end.start() + 1 :]) if end else (text, "")


def _place(text: str) -> tuple[str, str | None, str | None]:
    """The venue, the volume and the first page."""
    page, volume = _PAGE.search(text), _VOLUME.search(text)
    numbers = _NUMBERS.search(text, 0, page.start() if page else len(text))
    if numbers and re.fullmatch(_YEAR, numbers["volume"]) and not page:
        numbers = None
    end = min((own.start() for own in (page, volume, numbers) if own), default=len(text))
    is_bare = numbers and not re.search(r"\. , |, , ", text[: numbers.end()])
    return (
        text[:end].partition(", ,")[0],
        volume[1] if volume else numbers["volume"] if numbers and is_bare else None,
        page[1] if page else numbers["page"] if numbers and is_bare else None,
    )
