"""People's names, and lists of them, as bibliographies write them. Time is linear in the text's length."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, cast

from hinflow.base.text.folding import fold

LONGEST_NAME = 200
"""A longer text is no person's name. It is kept whole, as a group's."""


class Name(NamedTuple):
    text: str = ""
    """With the given name first where a comma showed which that is. Empty where the text names nobody."""
    given: str = ""
    particle: str = ""
    family: str = ""
    """A group has its whole name here."""
    suffix: str = ""
    corporate: bool = False
    written: str = ""
    """As the source has it, without the ids and marks below."""
    id: str | None = None
    """Scopus writes its own after the name."""
    orcid: str | None = None
    marks: tuple[int, ...] = ()
    """The places, from 0, of this person's addresses in the paper's list of them."""
    cut_off: bool = False
    """Whether this stands for people who are not listed, as `et al.` does."""


_PARTICLES = frozenset(
    "af al ben bin da dal das de degli dei del della den der des di do dos du el ibn la las le lo los "  # noqa: SIM905
    "op st st. te ten ter van vom von zu zum zur 't".split()
)
_GROUP = re.compile(
    r"(?i)\b(?:academy|administration|agency|alliance|associat(?:ion|es)|cent(?:er|re)s?|collaborat\w{2,5}"
    r"|college|commission|committee|company|consortium|corp(?:oration)?|council|department|federation"
    r"|foundation|gmbh|group|hospital|inc|initiative|institute?s?|international|investigators"
    r"|laborator(?:y|ies)|llc|ltd|ministry|national|nations|network|office|organi[sz]ation|programme|project"
    r"|research|services|society|study|task force|team|trial|union|universit\w{1,3}|of the|for the)\b"
)
_SUFFIX = re.compile(r"(?:[JS]n?r|JR\.|II|III|IV|2nd|3rd|[4-9]th)\.?")
_DEGREE = re.compile(r"Ph\. ?D\.?|(?:PhD|DPhil|MSc|BSc|Prof|Mrs?)\.?")
_INITIALS = re.compile(r"(?:[^\W\d_]{1,2}\.[-‐]?|[^\W\d_][-‐]){1,6}[^\W\d_]?")
_NOBODY = re.compile(
    r"(?i:\[?(?:no authors?(?: name)? (?:available|listed|found)|anonymous|anon\.?|unknown)\]?)"
    r"|None|null|NULL|nan|NaN|NA|N/A|n/a|#[A-Z/0]+[!?]?|[\W_]*"
)
_NULL = re.compile(r"(?<![^ ,])null(?![^ ,])")
_AND_OTHERS = re.compile(r"(?i)(?:(?:^|(?<=[ ,;]))(?:et\.? al\.?|(?:and )?others)|…|\.\.\.)(?= ?(?:[,;]|$))")
_IDS = re.compile(r"\((\d{6,})\)$|\[(?:[a-z]+:[^\s\[\]]+ ?)++\]$|::[\w-]*::-?\d+$")
_ORCID = re.compile(r"(?<![\d-])\d{4}-\d{4}-\d{4}-\d{3}[\dX]\b")
_KEYED = re.compile(r"(?:^|,) ?(family|given|prefix|suffix) ?= ?([^,]*)")
_MARKS = re.compile(
    r"(?:(?<=\.)|(?<=II)|(?<=IV)|(?<=[JS]r))(?:[a-z]{1,2})(?: (?!and )[a-z]{1,2})*+(?= ?,| and |$)"
)
_UNSPACED = re.compile("[\u3005\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\uf900-\ufaff]{2,}")
_TEX = re.compile(r"\\(?:[a-zA-Z](?=[{\ufde0]))|\\[^a-zA-Z]|[{}\\\ufde0]")

# Most names are of capitalised words and initials alone, and need none of the rules but those of `_plain`.
_WORD = r"(?![JS]r)[A-Z][a-zà-öø-ÿ]++(?:-(?![JS]r)[A-Z][a-zà-öø-ÿ]++)?+"
_DOTTED = r"(?:[A-Z]\.-?){0,5}[A-Z]\."
_GIVEN = rf"(?:{_WORD}|{_DOTTED}|[A-Z])"
_PLAIN = re.compile(rf"({_WORD}), ({_GIVEN}(?: {_GIVEN})*)|((?:{_GIVEN} )+)({_WORD})|({_WORD}) ({_DOTTED})")
_NOT_PLAIN = _PARTICLES | {"and", "anon", "et", "jnr", "mr", "mrs", "no", "others", "prof", "snr"}

# Within brackets these part nothing, so they are swapped for noncharacters meanwhile.
_SIGNS = " ,;|&\n"
_HIDE = str.maketrans(_SIGNS, "\ufde0\ufde1\ufde2\ufde3\ufde4\ufde0")
_SHOW = str.maketrans("\ufde0\ufde1\ufde2\ufde3\ufde4", _SIGNS[:-1])
_CUT = "\ufde5"
_MARKED = "\ufde6"
_OPENER = {"}": "{", "]": "[", ")": "("}


def parse_names(text: str, inverted: bool = False, bibtex: bool = False) -> list[Name]:
    """The people of a list, in order. An item that names nobody keeps its place, with no `text`.

    `inverted` says that `Garcia Lopez, Ana Maria` is one person, where nothing in the list shows it. In a
    `bibtex` list it always is, every `and` outside braces parts two names, and TeX stays in them.
    """
    if all(plain := [_plain(item) for item in text.split(" and " if bibtex else "; ")]):
        return cast(list[Name], plain)
    text = re.sub(r"\s+" if bibtex else r"(?:\r?\n[ \t]|[^\S\n])[^\S\n]*", " ", text).strip()
    text = _AND_OTHERS.sub(f",{_CUT}", _hidden(text))
    # Scopus' letters always start at a, which tells them from the particle in `Vries, J.de`.
    if any("a" in found[0].split() for found in _MARKS.finditer(text)):
        text = _MARKS.sub(lambda found: _MARKED + found[0].replace(" ", _MARKED), text)
    parts = [part.strip() for part in re.split("[;|；，、\n]", text.rstrip("; "))]
    telling = [part for part in parts if part.strip(f",{_CUT}") and ("," in part or "\n" not in text)]
    inverted = inverted or bibtex or _are_people(telling)
    return [_parsed(item) for part in parts for item in _items(part, inverted, bibtex)] if text else []


def parse_name(text: str) -> Name:
    """One name, such as `van Norr, Ila`, `Ila van Norr Jr.`, `Norr IM` or `{Reed and Moss}`."""
    return _plain(text) or _parsed(_hidden(" ".join(text.split())))


def bare_orcid(text: str | None) -> str | None:
    found = _ORCID.search(text.upper()) if text else None
    return found[0] if found else None


def is_initials(text: str) -> bool:
    """As `I.M.`, `Yu. P.`, `J-P` and `IM` are."""
    words = [_TEX.sub("", word) for word in text.split()]
    return bool(words) and all(
        word[:1].isupper()
        and (_INITIALS.fullmatch(word) or (word.isupper() and word.isalpha() and len(word) < 4))
        for word in words
    )


def spelling(name: Name) -> str:
    """Its letters as they are written, in any order."""
    return "".join(sorted("".join(re.findall(r"\w+", name.text))))


class NameIndex:
    """Finds which author of one paper a name means, where the source writes it again in another form."""

    def __init__(self, names: Sequence[Name]) -> None:
        self._keys = [_keys(name) for name in names]
        self._spellings = set(map(spelling, names))
        self._families = [_family(name) for name in names]
        self._words = {word for name in names for word in fold(name.family).split()}
        self._places: dict[str, list[int]] = {}
        for place, keys in enumerate(self._keys):
            for key in keys:
                self._places.setdefault(key, []).append(place)

    def find(self, name: Name, likely: int | None = None) -> int | None:
        """The place of the only author who fits. Where several do, it is `likely` if that is one of them."""
        for key in _keys(name):
            if likely is not None and key in self._keys[likely]:
                return likely
            if places := self._places.get(key):
                return places[0] if len(places) == 1 else None
        # Bill may be W., so in the likely place the family name is enough.
        is_likely = likely is not None and _family(name) and self._families[likely] == _family(name)
        return likely if is_likely else None

    def may_be_in(self, text: str) -> bool:
        """A quick test: whether the text has a word of any family name."""
        return not self._words.isdisjoint(fold(text).split())

    def spells(self, name: Name) -> bool:
        """A quick test: whether some author has the very letters of this name."""
        return spelling(name) in self._spellings

    def knows(self, name: Name) -> bool:
        return any(key in self._places for key in _keys(name))


@lru_cache(maxsize=1 << 12)
def _keys(name: Name) -> tuple[str, ...]:
    """From the most exact: every letter; the family name with all initials; with the first."""
    family, given = _family(name), re.findall(r"[^\s.‐-]+", name.given)
    initials = _folded("".join(word if is_initials(word) else word[0] for word in given))
    letters = "".join(sorted(_folded(name.text)))
    return (letters, f"{family} {initials}", f"{family},{initials[:1]}") if family else ()


def _family(name: Name) -> str:
    return _folded(name.particle + name.family)


def _folded(text: str) -> str:
    return text.lower() if text.isascii() and text.isalpha() else fold(text).replace(" ", "")


def _shown(text: str) -> str:
    return text if text.isascii() else text.translate(_SHOW)


def _plain(text: str) -> Name | None:
    """As `Norr, Ila M.`, `Ila M. Norr` and `Norr I.M.` are read by the rules, but quickly."""
    if len(text) > LONGEST_NAME or not (found := _PLAIN.fullmatch(text)):
        return None
    family, given = found[1] or found[4] or found[5], found[2] or found[6] or found[3][:-1]
    whole = f"{given} {family}" if found[1] else text
    if not _NOT_PLAIN.isdisjoint(whole.lower().split()) or _GROUP.search(whole):
        return None
    return Name(whole, given, "", family, "", False, text)


def _hidden(text: str) -> str:
    if not re.search(r"[\\{\[(~]", text):
        return text
    opened: list[re.Match[str]] = []
    spans: list[tuple[int, int]] = []
    for sign in re.finditer(r"\\[^a-zA-Z]|\\[a-zA-Z] (?=[a-zA-Z])(?<![loOLij] )|[{}\[\]()]", text):
        if sign[0] in "{[(":
            opened.append(sign)
        elif sign[0] not in _OPENER:
            spans.append(sign.span())
        elif opened and opened[-1][0] == _OPENER[sign[0]]:
            start = opened.pop().start()
            while spans and spans[-1][0] > start:
                spans.pop()
            spans.append((start, sign.end()))
    pieces, at = [], 0
    for start, end in spans:
        pieces += [text[at:start], text[start:end].translate(_HIDE)]
        at = end
    return re.sub(r"(?<!\\)~", " ", "".join(pieces) + text[at:])


def _are_people(parts: Sequence[str]) -> bool:
    """PubMed parts its people by commas, and puts a semicolon only before a group."""
    return len([*islice((part for part in parts if not _GROUP.search(part)), 2)]) == 2


def _items(part: str, inverted: bool, bibtex: bool) -> Iterator[str]:
    """The names between two semicolons."""
    listed = part.replace(f",{_CUT}", ",").strip(", ")
    groups = re.split(" (?i:and) " if bibtex else " (?:and|AND|&) ", f" {listed} ")
    groups = [own for group in groups if (own := group.strip(", "))]
    # Prose has no comma after its `and`.
    inverted = inverted or any("," in group for group in groups[1:])
    found = [item for group in groups for item in _between_commas(group, inverted)]
    if not bibtex and _GROUP.search(listed) and not any(_is_whole(i) and not _GROUP.search(i) for i in found):
        found = found if listed.count(",") > 4 else [listed]
    yield from found or ([] if _CUT in part else [""])
    if _CUT in part:
        yield _CUT


def _between_commas(group: str, inverted: bool) -> list[str]:
    """A comma parts two people, unless it parts a family name from a suffix, initials or a given name."""
    pieces = [own for piece in group.split(",") if (own := piece.strip()) and not _DEGREE.fullmatch(own)]
    if _KEYED.match(group) or _repeats_initials(pieces):
        return [group]
    names: list[list[str]] = []
    """Each has its first piece, then a given name if it has one apart. A suffix joins the piece before."""
    for piece in pieces:
        bare = piece.partition(_MARKED)[0]
        if names and _SUFFIX.fullmatch(bare) and "," not in names[-1][-1]:
            names[-1][-1] += f", {piece}"
        elif names and len(names[-1]) == 1 and is_initials(bare):
            names[-1].append(piece)
        else:
            names.append([piece])
    items = [", ".join(name) for name in names]
    if len(names) == 2 and len(names[0]) == len(names[1]) == 1:
        return [", ".join(items)] if _is_one_person(items[0], items[1], inverted) else items
    is_bare = [len(name) == 1 and _is_bare(name[0]) for name in names]
    pairs = 2 * sum(is_bare) >= len(names) and (not all(is_bare) or (inverted and len(names) % 2 == 0))
    found, at = [], 0
    while at < len(items):
        # Some styles turn only the first author's name.
        takes_next = is_bare[at] and (pairs or (at == 0 and is_bare[1:3] == [True, False]))
        size = 2 if takes_next and at + 1 < len(items) and len(names[at + 1]) == 1 else 1
        found.append(", ".join(items[at : at + size]))
        at += size
    return [group] if inverted and len(found) == 3 and not all(map(_is_whole, found)) else found


def _is_one_person(first: str, second: str, inverted: bool) -> bool:
    if _UNSPACED.fullmatch(first) and _UNSPACED.fullmatch(second):
        return inverted
    one, other = first.split(), second.split()
    if _is_bare(first) or _is_bare(second):
        return inverted or not (
            len(one) > 1 and "." in one[-1] and is_initials(one[-1]) and not _SUFFIX.fullmatch(one[-1])
        )
    # `Norr I, Osk T` is PubMed's, while `Fonseca C., Ila M.` may well be one person.
    ends = (0,) if inverted and "." in one[-1] else (0, -1)
    if (
        len(one) > 1
        and len(other) > 1
        and any(is_initials(one[at]) and is_initials(other[at]) for at in ends)
    ):
        return False
    return inverted or (is_initials(other[-1]) and "." in other[-1] and not any(map(is_initials, one)))


def _is_bare(piece: str) -> bool:
    """Whether it is one word but for particles, and so only a part of a name."""
    *before, last = piece.partition(",")[0].split()
    is_word = all(word in _PARTICLES or word.lower() in ("van", "von", "der", "de") for word in before)
    return is_word and not _UNSPACED.fullmatch(last) and before != ["Van"]


def _is_whole(item: str) -> bool:
    return "," in item or not _is_bare(item)


def _repeats_initials(pieces: Sequence[str]) -> bool:
    """As Scopus' `T.A., Osk, Tev Arn` does."""
    return len(pieces) == 3 and is_initials(pieces[0]) and not is_initials(pieces[1])


@lru_cache(maxsize=1 << 14)
def _short_name(text: str) -> Name:
    if plain := _plain(text):
        return plain
    text, *letters = text.replace(_CUT, "").split(_MARKED)
    marks = tuple(_place(own) for own in letters if re.fullmatch("[a-z]{1,2}", own))
    text, cuts = _AND_OTHERS.subn("", text)
    key = orcid = None
    if ids := _IDS.search(_shown(text)):
        key, orcid, text = ids[1], bare_orcid(ids[0]), text[: ids.start()]
    # Lens writes null for the part of a name that it lacks.
    text = " ".join((_NULL.sub("", text) if "null" in text else text).split()).strip(", ")
    if _NOBODY.fullmatch(shown := _shown(text)):
        return Name(cut_off=bool(cuts))
    *parts, corporate = _parts(text)
    whole, given, particle, family, suffix = (_shown(str(part)) for part in parts)
    return Name(whole, given, particle, family, suffix, bool(corporate), shown, key, orcid, marks)


def _parsed(text: str) -> Name:
    if text == _CUT:
        return Name(cut_off=True)
    if len(text) <= LONGEST_NAME:
        return _short_name(text)
    text = re.sub(f"[{_CUT}{_MARKED}]", " ", text.translate(_SHOW))
    return Name(text, family=text, corporate=True, written=text)


def _place(letters: str) -> int:
    """After z come aa, ab and so on."""
    return sum((ord(letter) - 96) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _parts(text: str) -> tuple[str, str, str, str, str, bool]:
    """The first fields of a `Name`."""
    if re.fullmatch(r"\{(?!\\)(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})+\}", text):
        return text[1:-1], "", "", text[1:-1], "", True
    if _KEYED.match(text):
        keyed = {key: value.strip() for key, value in _KEYED.findall(text)}
        given, particle, family, suffix = (
            keyed.get(key, "") for key in ("given", "prefix", "family", "suffix")
        )
        return (
            " ".join(filter(None, (given, particle, family, suffix))),
            given,
            particle,
            family,
            suffix,
            False,
        )
    pieces = [piece.split() for piece in text.split(",") if piece.strip()]
    pieces = [words for words in pieces if not _DEGREE.fullmatch(" ".join(words))] or pieces
    suffix = _take_suffix(pieces)
    if _repeats_initials([" ".join(words) for words in pieces]):
        del pieces[0]
    is_turned = len(pieces) == 2 and (len(pieces[0]) == 1 or not _GROUP.search(text) or pieces[1] == ["The"])
    is_turned = is_turned and " and " not in text and " & " not in text
    words = [*pieces[1], *pieces[0]] if is_turned else pieces[0]
    whole = " ".join([*words, suffix]).strip() if is_turned or len(pieces) == 1 else text
    has_initials = any("." in word and is_initials(word) for word in words)
    if len(pieces) > 1 + is_turned or (_GROUP.search(whole) and len(words) > 1 and not has_initials):
        return whole, "", "", whole, "", True
    first, rest = (pieces[1], pieces[0]) if is_turned else _given_and_rest(words)
    while len(first) > 1 and first[-1] in _PARTICLES:
        rest = [first.pop(), *rest]
    size = next(
        (at for at, word in enumerate(rest[:-1]) if not _TEX.sub("", word)[:1].islower()), len(rest) - 1
    )
    return whole, " ".join(first), " ".join(rest[:size]), " ".join(rest[size:]), suffix, False


def _take_suffix(pieces: list[list[str]]) -> str:
    """Removes it. In `Ivanov, IV` and `Ivanov II` there is none, since nothing else is the given name."""
    for at, words in enumerate(pieces):
        is_needed = sum(map(len, pieces)) < 3 and words[-1][0] == "I"
        if _SUFFIX.fullmatch(words[-1]) and (at or len(words) > 1) and not is_needed:
            suffix = words.pop()
            if not words:
                del pieces[at]
            return suffix
    return ""


def _given_and_rest(words: list[str]) -> tuple[list[str], list[str]]:
    """Of a name with no comma. The number by which dblp tells namesakes apart is in neither."""
    if len(words) > 1 and words[-1].isdecimal():
        words = words[:-1]
    in_capitals = all(word.isupper() for word in words)
    short = [is_initials(word) and not (in_capitals and word.isalpha() and len(word) > 1) for word in words]
    if short[-1] and not short[0]:
        at = len(short) - short[::-1].index(False)
        return words[at:], words[:at]
    # Ben and Al are given names too, and so is Van at the start.
    starts = (
        at
        for at, word in enumerate(words[:-1])
        if word in _PARTICLES or (at and word.lower() in _PARTICLES and word not in ("Ben", "Bin"))
    )
    at = next(starts, len(words) - 1)
    return words[:at], words[at:]
