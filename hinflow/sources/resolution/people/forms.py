"""The form in which people's names are compared, and whether two forms can be one person's."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from hinflow.base.text.folding import fold, unaccented
from hinflow.base.text.names import parse_name
from hinflow.base.text.tex import plain_text

NUMBERED = r" \d{4}$"
"""How dblp tells namesakes apart."""

# Of Chinese and Korean names, in any of the usual romanisations.
_SYLLABLE = r"(?:[zcs]h|t[sz]|hs|[b-df-hj-np-tv-z])?[yw]?[aeiou]{1,3}(?:ng|[nklmh])?"
_ONE_SYLLABLE = re.compile(rf"{_SYLLABLE}|park|ng")
_SYLLABLES = re.compile(rf"(?:{_SYLLABLE}){{1,2}}")
_PRONOUNCED = re.compile(r"[^aeiou][aeiouy].|[aeiou][^aeiou][aeiouny]|[ie]an")
_UNSPACED = re.compile("[\u3400-\u9fff\uac00-\ud7af]{2,4}")
_BARE, _WORD = re.compile(r"[A-Za-z. ]*"), re.compile(r"(\w+)(\.?)")
_APOSTROPHES = str.maketrans("", "", "'’`\"")
_UMLAUT = re.compile(r"(?<=[aou])e(?=[^aeiou].)|(?<=[^aeiou]{3}[aou])e(?=[^aeiou])")
_SOUNDS = {"ph": "f", "ck": "k", "kh": "h", "th": "t", "ks": "x", "c": "k", "w": "v", "y": "i", "j": "i"}
_SOUND = re.compile("|".join(_SOUNDS))


class Form(NamedTuple):
    """Folded words. All but the last word of a compound family name count as middle names, as particles do,
    since most sources do not show where the family name starts. A group has its whole name as `family`."""

    family: str
    given: tuple[str, ...] = ()
    suffix: str = ""

    @property
    def first(self) -> str:
        """The first given name, if it is spelled out."""
        return self.given[0] if self.given and len(self.given[0]) > 1 else ""


class Fit(NamedTuple):
    """How two forms of one name differ."""

    initial: bool
    """One has the first name, and the other its initial."""
    omission: bool
    """One lacks a middle name or a suffix."""
    variant: bool
    """The first names are two forms of one, as Nick and Nicholas are."""
    slip: bool
    """The first names differ by a slip of the pen, if they are not two names."""
    middles: int
    """The middle names in which they agree."""


@cache
def listed(kind: str) -> list[list[str]]:
    lines = Path(__file__).with_name("common_names.txt").read_text().splitlines()
    return [words[1:] for words in map(str.split, lines) if words[0] == kind]


@cache
def common_families() -> dict[str, tuple[str, float]]:
    """Each one's language and share."""
    return {name: (language, float(share)) for language, share, *names in listed("family") for name in names}


@cache
def common_firsts() -> dict[tuple[str, str], float]:
    """The share of each, by language and name."""
    return {(language, name): float(share) for language, share, *names in listed("given") for name in names}


@cache
def nicknames() -> dict[str, str]:
    """Each listed form of a given name, with the first name under which it is listed."""
    return {name: names[0] for names in reversed(listed("alike")) for name in names}


def form_of(name: str, given_first: bool = False) -> Form:
    """`given_first` says that the order is known, as it is once the source has written "XU, Wei"."""
    given, _, last = name.rpartition(" ")
    if len(given) > 3 and given.isalpha() and given.isupper() and _plain_family(last) and not given_first:
        # "NORR Ila"
        given, last = last, given.title()
    if given[:1].isupper() and "," not in given and (family := _plain_family(last)):
        return _in_order(Form(family, _given(given, is_syllabic(family), False)))
    text = re.sub(NUMBERED, "", plain_text(name))
    if _UNSPACED.fullmatch(joined := text.replace(" ", "")):
        # The space keeps a given name of one character from being taken for an initial.
        return Form(joined[0], (joined[1:] + " ",))
    text = re.sub(r"\.(?=\w)", ". ", text.title() if text.islower() else text)
    parsed = parse_name(text)
    words = [*parsed.given.split(), *parsed.particle.split(), *parsed.family.split()]
    if parsed.corporate or not parsed.given or re.search(r"\d", "".join(words)):
        return Form(fold(text) or name)
    as_written = parsed.text.split()[: len(words)]
    is_marked = not text.isupper() and _is_family_in_capitals(parsed.given, parsed.family)
    if is_marked or (given_first and "." not in as_written[-1]):
        words = as_written
    elif text.isupper() and _ends_in_initials(words):
        words = [words[-1], *words[:-1]]
    *before, family = fold(words[-1].translate(_APOSTROPHES)).split() or [""]
    family = _UMLAUT.sub("", family)
    names = _given(" ".join(words[:-1]), is_syllabic(family), text.isupper())
    if not family or not names:
        return Form(fold(text) or name)
    return _in_order(Form(family, (*names, *before), fold(parsed.suffix).replace("nr", "r")))


@lru_cache(maxsize=1 << 17)
def _plain_family(word: str) -> str:
    """The family name, if a name that ends in this word needs no rule but to part it there."""
    is_plain = word.isalpha() and word.istitle() and len(word) > 1
    return _UMLAUT.sub("", fold(word)) if is_plain and parse_name(f"Ila {word}").family == word else ""


@lru_cache(maxsize=1 << 17)
def is_syllabic(family: str) -> bool:
    return bool(_ONE_SYLLABLE.fullmatch(family))


def _is_family_in_capitals(last: str, first: str) -> bool:
    """Whether "Wei XU" is meant, and not PubMed's "Norr MA"."""
    is_known = last.isupper() and last.lower() in common_families()
    return is_known and (len(last) > 2 or bool(_SYLLABLES.fullmatch(fold(first).replace(" ", ""))))


def _ends_in_initials(words: list[str]) -> bool:
    """Whether a name in capitals is like "NORR IM", and not like "IM NORR" or "WEI XU"."""
    syllabic = bool(_SYLLABLES.fullmatch(words[0].lower()))
    return "." not in words[0] and not _are_initials(words[0], True) and _are_initials(words[-1], syllabic)


def _are_initials(word: str, syllabic: bool) -> bool:
    """Of a word in a name that is all in capitals. Two letters are a name only beside a syllabic one."""
    word = unaccented(word).lower()
    is_listed = word in common_families() or ("syllabic", word) in common_firsts()
    is_name = _PRONOUNCED.fullmatch(word) or (is_listed and (syllabic or len(word) > 2))
    return len(word) < 4 and word.isalpha() and not is_name


@lru_cache(maxsize=1 << 17)
def _given(text: str, syllabic: bool, capitals: bool) -> tuple[str, ...]:
    words: list[str] = []
    if not _BARE.fullmatch(text):
        text = unaccented(plain_text(text)).translate(_APOSTROPHES)
    for word, stop in _WORD.findall(text):
        if word.isupper() and (_are_initials(word, syllabic) if capitals else len(word) < 4):
            words += word.casefold()
        else:
            # "Yu." and "Th." are initials.
            words.append((word[0] if stop and len(word) == 2 else word).casefold())
    if syllabic and len(words) > 1 and all(len(word) > 1 and is_syllabic(word) for word in words[:2]):
        words[:2] = [words[0] + words[1]]
    return tuple(words)


def _in_order(form: Form) -> Form:
    """With "Wang Xiaoming" as "Xiaoming Wang"."""
    families = common_families()
    if len(form.given) == 1 and families.get(form.first, ("", 0))[1] > 0.005 and form.family not in families:
        is_given = _SYLLABLES.fullmatch(form.family) and not is_syllabic(form.family)
        if is_given and form.first not in ("kim", "lee", "lin"):
            return Form(form.first, (form.family,), form.suffix)
    return form


@lru_cache(maxsize=1 << 17)
def stem(first: str, syllabic: bool) -> str:
    """Two first names that are spelled out can fit only if this is equal."""
    if not first.isalpha() or (syllabic and first not in nicknames() and _SYLLABLES.fullmatch(first)):
        return first
    return _sound(min(_listed_sounds().get(_sound(first), [first])))[:3]


@lru_cache(maxsize=1 << 17)
def _sound(word: str) -> str:
    return re.sub(r"(.)\1", r"\1", _SOUND.sub(lambda found: _SOUNDS[found[0]], _UMLAUT.sub("", word)))


def fit(one: Form, other: Form) -> Fit | None:
    """How the given names and suffixes differ, or None if they are two people's."""
    if one.suffix and other.suffix and one.suffix != other.suffix:
        return None
    found = _given_fit(one.given, other.given, is_syllabic(one.family))
    return found._replace(omission=True) if found and one.suffix != other.suffix else found


@lru_cache(maxsize=1 << 17)
def _given_fit(one: tuple[str, ...], other: tuple[str, ...], syllabic: bool) -> Fit | None:
    if not one or not other:
        return None if one or other else Fit(False, False, False, False, 0)
    if (len(one[0]), one) > (len(other[0]), other):
        one, other = other, one
    (short, *own), (long, *others) = one, other
    initial, variant, slip, matched = len(short) == 1 < len(long), False, False, 0
    if len(short) == 1:
        if short not in (long[0], nicknames().get(long, long)[0]):
            return None
        # The M of "X. M. Wang" is that of Xiaoming, and rules out Xiaolong.
        if initial and syllabic and own and (letters := _second_syllables(long)):
            if own[0] in letters:
                own, matched = own[1:], 1
            elif not others and not is_syllabic(long) and ("english", long) not in common_firsts():
                return None
    elif own and short + own[0] == long and len(own[0]) > 1:
        own = own[1:]
    elif short != long:
        if stem(short, syllabic) != stem(long, syllabic):
            return None
        variant = _are_variants(short, long)
        slip = not variant and _is_slip(short, long)
        if not variant and not slip:
            return None
    fewer, more = sorted((own, others), key=len)
    if not _are_among(fewer, more):
        return None
    return Fit(initial, len(fewer) < len(more), variant, slip, matched + len(fewer))


@lru_cache(maxsize=1 << 17)
def _second_syllables(name: str) -> set[str]:
    """The letters with which the second of two syllables may start."""
    return {name[at] for at in range(1, len(name)) if is_syllabic(name[:at]) and is_syllabic(name[at:])}


def _are_variants(short: str, long: str) -> bool:
    if _sound(short) in _listed_sounds() and _sound(long) in _listed_sounds():
        return not _listed_sounds()[_sound(short)].isdisjoint(_listed_sounds()[_sound(long)])
    # One or two more letters make another name: Daniel and Daniela, Jan and Janet.
    is_cut = len(short) > 2 and len(long) > len(short) + 2 and long.startswith(short)
    return is_cut or _sound(short) == _sound(long)


@cache
def _listed_sounds() -> dict[str, set[str]]:
    """The names of which each is a form. Alex is one of several."""
    found: dict[str, set[str]] = {}
    for names in listed("alike"):
        for name in names:
            found.setdefault(_sound(name), set()).add(names[0])
    return found


def _is_slip(short: str, long: str) -> bool:
    """Whether one letter is added or changed, or two are swapped. A last "a" makes another name."""
    if len(long) < 6 or (short[-1] == "a") != (long[-1] == "a"):
        return False
    at = next((at for at, letter in enumerate(short) if letter != long[at]), len(short))
    rests = long[at + 1 :], short[at : at + 1] + long[at + 1 :], long[at : at + 2][::-1] + long[at + 2 :]
    return short[at:] in rests


def _are_among(fewer: Sequence[str], more: Sequence[str]) -> bool:
    """Whether each word is one of `more` or its initial, or the reverse, in the same order."""
    rest = iter(more)
    return all(
        any(word == other[0] or other == word[0] or _sound(word) == _sound(other) for other in rest)
        for word in fewer
    )
