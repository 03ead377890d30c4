"""Which spellings are one venue: by ISSN, by name, as editions of a conference, or as an abbreviation."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from hinflow.base.text.folding import fold
from hinflow.sources.resolution.spellings import Groups, Member, Spelling

BY_ISSN, BY_NAME, BY_SERIES, BY_ABBREVIATION = "issn", "name", "series", "abbreviation"

SMALL_WORDS = frozenset(
    {"the", "of", "on", "in", "for", "and", "de", "des", "du", "la", "le", "der", "di", "und", "et", "fur"}
)
_MOST_NAMES = 4
"""An ISSN with more is that of a series of books."""
_MOST_ALIKE = 200
_LONGEST = 600
# Abbreviations that are not the start of their word.
_STEMS = {"journal": "j", "jour": "j", "journ": "j", "zeitschrift": "z", "zeitschr": "z", "natl": "nat"}
_STEMS |= {"intl": "int", "rept": "rep", "engn": "eng", "engng": "eng", "mgmt": "manag", "jpn": "jap"}
_SHORT_WORD = re.compile(r"(?i)\b(?:j|int|res|rev|lett|sci|trans|proc|am|eur|natl|adv|annu|bull|stud)\b")
_GLUED = re.compile(r"(?<=[a-z])(of|and|(?<=s)in)(the)?(?=[A-Z])")
_SUBTITLE = re.compile(
    r" = .*| : [A-Z]{3,}$|(?i: [:/] (?:[\w-]+ ){0,3}(?:journal|publication|co-sponsored) .*"
    r"|: an? (?:[\w-]+ ){0,2}journal\b.*)"
)
_ACRONYM = re.compile(r"(.*[a-z].*) \(([A-Z]{3,10})\)")
_EVENT = re.compile(r"(?i)\b(?:conf|sympos|symp\b|workshop|congress|colloqui|meeting)")
_BESIDE = re.compile(
    r"(?i)\b(?:workshops?|companion|adjunct|posters?|demos?|abstracts|tutorials?|doctoral)\b"
)
_YEAR = r"(?:\b(?:19|20)\d\d|['’]\d\d)\b"
_ACRONYM_AND_YEAR = re.compile(rf"\b[A-Z]\w*[A-Z]\w* ?{_YEAR}[^,]*")
_ORDINAL = (
    r"\b(?:\d+(?:st|nd|rd|th)|(?:(?:twen|thir|for|fif)ty[- ])?(?:first|second|third|(?:four|fif|six|seven"
    r"|eigh|nin|ten|eleven|twelf|\w+teen|\w+tie)th))\b(?! (?:language|world|generation|century))"
)
_EDITION = re.compile(rf"(?i){_YEAR}|{_ORDINAL}|\bproc(?:eedings\b|\.)(?: of)?(?: the\b)?")
_VOLUME = re.compile(r"(?i)[-, (]+(?:vols?\b\.?|volume|part) ?[\dIVX][-\dIVX &]*\)?$| \(\d\d?\)$")


class _Name(NamedTuple):
    words: tuple[str, ...]
    """All but the small ones."""
    is_short: bool
    """Whether it shows that it is abbreviated."""


def group_venues(given: Iterable[Spelling]) -> list[Member]:
    spellings = list(given)
    series = [_series(own.name) for own in spellings]
    groups = Groups({at: filter(None, [own.own_id]) for at, own in enumerate(spellings)})

    def sharing(keys: Callable[[int], Iterable[Hashable]]) -> Iterable[list[int]]:
        found = defaultdict(list)
        for at in range(len(spellings)):
            for key in filter(None, keys(at)):
                found[key].append(at)
        return found.values()

    for same in sharing(lambda at: () if _EVENT.search(spellings[at].name) else spellings[at].identifiers):
        if len({_letters(series[at]) for at in same}) <= _MOST_NAMES:
            groups.join(same, BY_ISSN)
    for same in sharing(lambda at: [_letters(spellings[at].name)]):
        groups.join(same, BY_NAME)
    alike = {same[0]: same for same in sharing(lambda at: [_letters(series[at])])}
    for same in alike.values():
        groups.join(same, BY_SERIES)
    names = {first: _name([series[at] for at in same]) for first, same in alike.items()}
    issns = {
        first: {key for at in same for key in spellings[at].identifiers} for first, same in alike.items()
    }
    for block in sharing(lambda at: [_starts(names[at])] if at in names else ()):
        for short, full in _abbreviations(block, names, groups) if len(block) <= _MOST_ALIKE else ():
            if not (issns[short] and issns[full]):
                groups.join([*alike[full], *alike[short]], BY_ABBREVIATION)
    members: dict[int, Member] = {}
    for same in sharing(lambda at: [(groups.find(at),)]):
        best = min(
            same, key=lambda at: (series[at].isupper(), -spellings[at].uses, -len(series[at]), series[at])
        )
        name = None if groups.has_id(best) else series[best] if len(same) > 1 else spellings[best].name
        members |= {at: Member(best, groups.evidence.get(at, BY_NAME), name, name) for at in same}
    return [members[at] for at in range(len(spellings))]


def _series(name: str) -> str:
    """Without a catalogue's subtitle, and for a conference without its year, number, place and volume."""
    dated = _ACRONYM_AND_YEAR.search(name := name[:_LONGEST])
    if not (dated or _EVENT.search(name)):
        name = _SUBTITLE.sub("", name) or name
        if found := _ACRONYM.fullmatch(name):
            letters = iter(found[1].upper())
            return found[1] if all(letter in letters for letter in found[2]) else name
        return re.sub(r"^([A-Z][\w/-]*[A-Z]) \(\d\d?\)$", r"\1", name)
    series = name[: dated.end()] if dated and not _BESIDE.search(name[dated.end() :]) else name
    series = _EDITION.sub("", _VOLUME.sub("", series))
    series = re.sub(r" (?=[ ,.)])|\( *\)", "", series).strip(" ,.:-")
    # "Proceedings of the 3rd Workshop" does not say of what.
    return series if dated or len(_words(series)) > 2 else name


def _letters(name: str) -> str:
    if re.fullmatch(r"[A-Z]\w{2,4}", name) and not (name.isupper() or name.istitle()):
        # SoCC and SOCC are two conferences.
        return name
    return fold(name.replace("&", " and ").replace("++", "pp")).removeprefix("the ").replace(" ", "")


def _words(name: str) -> tuple[str, ...]:
    if " " not in name:
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _GLUED.sub("", name))
    return tuple(_STEMS.get(word, word) for word in fold(name).split() if word not in SMALL_WORDS)


def _name(spellings: Sequence[str]) -> _Name:
    is_short = any(re.search(r"\w\.", own[:-1]) or _SHORT_WORD.search(own) for own in spellings)
    return _Name(max(map(_words, spellings), key=lambda words: (len(words), words)), is_short)


def _starts(name: _Name) -> tuple[str, ...]:
    """A title of one word is never abbreviated, and a single letter is a section, as in Phys. Rev. D."""
    return tuple(word[:2] for word in name.words) if len(name.words) > 1 else ()


def _abbreviations(
    block: list[int], names: dict[int, _Name], groups: Groups[int]
) -> Iterator[tuple[int, int]]:
    """Each name that fits the longer names of one venue and no other, with one of those."""
    block = sorted(block, key=lambda at: (names[at].is_short, -sum(map(len, names[at].words)), names[at]))
    clear: list[int] = []
    for at in block:
        fitting = [other for other in clear if _abbreviates(names[at], names[other])]
        if len({groups.find(other) for other in fitting}) < 2:
            clear.append(at)
            yield from ((at, other) for other in fitting[:1])


def _abbreviates(short: _Name, full: _Name) -> bool:
    cut = 0
    for own, other in zip(short.words, full.words, strict=True):
        if own != other:
            is_cut = other.startswith(own) or (full.is_short and own.startswith(other))
            if not is_cut or re.search(r"\d", own) or re.fullmatch("[ivx]+", other):
                return False
            cut += len(other) - len(own) > 2
    # Land Economics is not Landscape Economics, nor is Science & Education Science Education.
    return short.is_short or cut > 1
