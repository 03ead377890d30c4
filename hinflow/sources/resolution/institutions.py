"""Which addresses are one institution: by ROR id, or by the name of the organisation within them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

import msgspec

from hinflow.base.text.folding import fold
from hinflow.sources.resolution.spellings import Groups, Member, Spelling

BY_ROR, BY_NAME, BY_PLACE = "ror", "organisation", "organisation and place"

_LONGEST = 600
_CACHED = 1 << 17
_USUAL = 0.9
_PLACE, _STREET, _UNIT, _INSTITUTE, _ORGANISATION, _UNIVERSITY = range(6)
"""What a part of an address may be. The highest names the institution."""
_KINDS = {
    _STREET: r"^(?:univ|coll) (?:park|station|city|town|heights)$|^(?:via|viale|piazza\w*|corso|rue|av|avda"
    r"|avenida|calle|campus|complesso|cidade|ciudad|cite|p o|po box|room|suite)\b"
    r"|\b(?:street|road|rd|avenue|ave|drive|blvd|boulevard|building|bldg|\w+strasse)(?:$| \d)|^\d.* st$",
    _UNIVERSITY: r"\b(?:univ|polytech|\w*hochschule|inst (?:sci )?tech$|^eth|^tu)\b|大 学"
    r"|^(?:virginia|georgia|texas) tech$",
    _UNIT: r"^(?:dept|div|fac|unit\w?|section|sezione|service|servicio|chair|lehrstuhl|program\w*|group)\b"
    r"|\b(?:dept|div)$",
    _ORGANISATION: r"\b(?:acad|hosp|natl lab|med (?:ctr|sch)|coll|clin$|council|bank|company|agency"
    r"|organi[sz]ation)\b",
    _INSTITUTE: r"\b(?:inst|ctr|lab|sch|fdn|res|minist|museum|observatory|society|association)\b",
}
_COMPANY = re.compile(r"(?i)\b(?:inc|ltd|corp|corporation|gmbh|llc)\b")
_BREAK = re.compile(
    r"[,;，]|(?: and| &) (?=[A-Z]{3,}\b)|(?i: at the | (?=via )| dell['’](?=univ)"
    r"|(?: and (?:the )?| ?[-–/] ?)(?=univ\w*\.? (?:of|d[aeio])))"
)
_MARK = re.compile(r"^(?:\d{1,2}(?= ?[A-Z][a-z])|[a-z] (?=[A-Z])|(?i:from )?(?i:the )|and )")
_AROUND_UNIVERSITY = re.compile(
    r"^(?:(?i:dep|fac|school|div|dip)\w*\b.*?|[A-Z]{4,}) (?=Univ\w*\.? (?:of|di|de\w*) )"
    r"|^.*(?i:department|dept\.?|school|hospital|college)\b.* of (?=(?:[A-Z]\S* ){1,3}Univ\w*\.?$)"
    r"|(?<=大学).*"
)
_AFTER_UNIVERSITY = re.compile(
    r"(?i) (?:[-–] )?(?:(?:(?:graduate|medical|med\.?|business|law) )?(?:school|sch|faculty|dept|department)"
    r"|college of|and (?:the )?(?:cent(?:er|re)|ente|institute|laborato\w+|\w+ university))\b"
)


class _Words(msgspec.Struct):
    common: dict[str, str]
    names: dict[str, str]
    ignored: str
    systems: list[str]
    countries: list[str]
    other_countries: str
    states: str


class Organisation(NamedTuple):
    name: str
    """As the address spells it."""
    key: tuple[str, ...]
    """The same whatever the name's case, abbreviations and language. Empty if it has no word."""
    country: str | None = None
    places: tuple[tuple[str, ...], ...] = ()
    """The towns and regions that follow it."""


class _Part(NamedTuple):
    text: str
    words: tuple[str, ...]
    kind: int
    country: str | None


class _Candidate(NamedTuple):
    """All addresses that agree in this are one institution."""

    key: tuple[str, ...]
    country: str | None
    ids: tuple[str, ...]


def organisation_in(address: str) -> Organisation:
    """A university comes before a hospital or a company, and those before an institute."""
    texts = _BREAK.split(re.sub(r"\([^()]*\)", "", address[:_LONGEST]))
    parts = [part for part in map(_part, texts) if part.words]
    if not parts:
        return Organisation(address, ())
    kind = max(part.kind for part in parts)
    found = [at for at, part in enumerate(parts) if part.kind == kind]
    if kind < _INSTITUTE:
        # Only the last parts are places, so an earlier one is a name such as CERN.
        found = [
            at
            for at, part in enumerate(parts)
            if part.kind == _PLACE
            and not part.country
            and (not 0 < at >= len(parts) - 3 or _is_acronym(part))
        ][:1]
    if not found:
        return Organisation(address, tuple(word for part in parts for word in part.words))
    # A part stands before the whole that it belongs to.
    at = found[0] if kind == _UNIVERSITY else max(found, key=lambda at: (not _is_common(parts[at].words), at))
    name, words = parts[at].text, parts[at].words
    later = parts[at + 1 :]
    places = [part for part in later if part.kind == _PLACE and not part.country]
    if places and (_is_common(words) or words in _systems()):
        name, words = f"{name}, {places[0].text}", words + places[0].words
    # In `Reed University, CEPR, UK` the country may be either's.
    is_alone = later and not any(part.kind > _INSTITUTE or _is_acronym(part) for part in later)
    return Organisation(name, words, later[-1].country if is_alone else None, tuple(p.words for p in places))


def group_institutions(spellings: Iterable[Spelling]) -> list[Member]:
    """It keeps a number for each address, so there may be millions."""
    numbers: dict[tuple[_Candidate, str], int] = {}
    numbered, uses, addresses = [], Counter[int](), Counter[_Candidate]()
    places: dict[_Candidate, Counter[tuple[str, ...]]] = defaultdict(Counter)
    for own in spellings:
        found = Organisation(own.name, _words(own.name)) if own.own_id else organisation_in(own.name)
        ids = (*filter(None, [own.own_id]), *own.identifiers[:1])
        candidate = _Candidate(found.key or (own.id,), found.country, ids)
        numbered.append(number := numbers.setdefault((candidate, found.name), len(numbers)))
        uses[number] += own.uses
        places[candidate].update(found.places)
        addresses[candidate] += 1
    groups = _joined(places, addresses)
    best: dict[_Candidate, tuple[int, _Candidate, str]] = {}
    for (candidate, name), at in sorted(numbers.items(), key=lambda own: _preference(own[0], uses[own[1]])):
        best.setdefault(groups.find(candidate), (at, candidate, name))
    namesakes = Counter(candidate.key for _, candidate, _ in best.values())
    with_own_id = {groups.find(own) for own in places if any("ror.org/" not in key for key in own.ids)}
    members = []
    for candidate, own_name in numbers:
        at, first, name = best[root := groups.find(candidate)]
        if namesakes[first.key] > 1 and first.country:
            name = own_name = f"{name}, {first.country}"
        evidence = groups.evidence.get(candidate, BY_NAME)
        members.append(Member(at, evidence) if root in with_own_id else Member(at, evidence, name, own_name))
    return [members[number] for number in numbered]


def _joined(
    places: dict[_Candidate, Counter[tuple[str, ...]]], addresses: Counter[_Candidate]
) -> Groups[_Candidate]:
    groups = Groups({candidate: candidate.ids for candidate in places})
    by_id, by_key, by_place = (defaultdict[object, list[_Candidate]](list) for _ in range(3))
    for candidate in sorted(places, key=str):
        by_key["".join(candidate.key)].append(candidate)
        # Miami University is not the University of Miami. With more to go by, the order does not matter.
        if sum(word not in _vocabulary().common for word in candidate.key) > 2:
            by_key[frozenset(candidate.key)].append(candidate)
        for key in candidate.ids:
            by_id[key].append(candidate)
        # Only its usual places count, so that one careless address joins nothing.
        most = max(places[candidate].values(), default=0)
        for place in (place for place, count in places[candidate].items() if 2 * count > most):
            if candidate.country or len(places[candidate]) == 1:
                by_place[frozenset(candidate.key).difference(place), place].append(candidate)
    for same in by_id.values():
        groups.join(same, BY_ROR)
    for same in by_key.values():
        for country in dict.fromkeys(own.country for own in same if own.country):
            groups.join((own for own in same if own.country == country), BY_NAME)
    for same in by_place.values():
        groups.join(same, BY_PLACE)
    # There is a Northeastern University in two countries. An address that names neither may be either.
    for same in by_key.values():
        shares = Counter[_Candidate]()
        for own in (own for own in same if own.country):
            shares[groups.find(own)] += addresses[own]
        usual = [root for root, count in shares.items() if count >= _USUAL * shares.total()]
        groups.join([*usual, *(own for own in same if not own.country)], BY_NAME)
    return groups


def _preference(named: tuple[_Candidate, str], uses: int) -> tuple[bool, bool, int, str]:
    """The most used name, of those that are spelled out."""
    name = named[1]
    return bool(re.search(r"(?i)\b(?:univ|inst|acad|natl)\b", name)), name.isupper(), -uses, name


@lru_cache(_CACHED)
def _part(text: str) -> _Part:
    text = _MARK.sub("", " ".join(text.replace('"', "").replace("“", "").replace("”", "").split()))
    if re.search("(?i)univ|大学", text):
        text = _AROUND_UNIVERSITY.sub("", text)
        if end := _AFTER_UNIVERSITY.search(text, text.lower().find("univ") + 1):
            text = text[: end.start()]
    words, plain = _words(text), " ".join(re.sub(r"\S*\d\d\S*", "", text).split()).strip(".")
    joined = " ".join(words)
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, joined)), _PLACE)
    if (
        re.match(r"(?i)(?:graduate |grad\.? )?(?:college|coll|school|sch)\.? of ", text)
        and kind != _UNIVERSITY
    ):
        kind = _UNIT
    elif kind != _UNIVERSITY and _COMPANY.search(text):
        kind = _ORGANISATION
    if kind != _PLACE:
        name = re.sub(r" \S+ \d{5,}.*", "", text)
        return _Part(name, words if name == text else _words(name), kind, None)
    country = "USA" if plain in _vocabulary().states.split() else _countries().get(fold(plain))
    # A postcode is no part of a town's name, and neither is the state after it.
    town = re.sub(r"(?<=[a-z]) [A-Z]{2}$", "", plain)
    return _Part(town, _words(town) or (("usa",) if country else ()), kind, country)


def _is_acronym(part: _Part) -> bool:
    return not part.country and bool(re.fullmatch(r"(?!NSW|VIC|QLD|ACT)[A-Z]{3,5}", part.text))


def _words(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(_word, fold(text).split())))


@lru_cache(_CACHED)
def _word(word: str) -> str:
    if found := _spellings().fullmatch(word):
        return "" if found.lastgroup == "_" else str(found.lastgroup)
    return word.lstrip("0")


def _is_common(words: Sequence[str]) -> bool:
    """Whether many institutions may have this name, as with Medical University."""
    return len(words) < 4 and all(word in _vocabulary().common for word in words)


@cache
def _vocabulary() -> _Words:
    return msgspec.yaml.decode((files(__package__) / "institution_words.yaml").read_bytes(), type=_Words)


@cache
def _spellings() -> re.Pattern[str]:
    known = _vocabulary()
    forms = {"_": known.ignored, **known.common, **known.names}
    return re.compile(
        "|".join(f"(?P<{word}>{own.replace(' ', '|').replace('*', '.*')})" for word, own in forms.items())
    )


@cache
def _systems() -> frozenset[tuple[str, ...]]:
    return frozenset(map(_words, _vocabulary().systems))


@cache
def _countries() -> dict[str, str]:
    listed = [*_vocabulary().countries, *_vocabulary().other_countries.split(", ")]
    return {fold(name): names.split(", ")[0] for names in listed for name in names.split(", ")}
