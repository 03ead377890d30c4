"""A paper's addresses, and whose each is. Time is linear in the text's length."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hinflow.base.text.names import (
    LONGEST_NAME,
    Name,
    NameIndex,
    is_initials,
    parse_name,
    parse_names,
    spelling,
)

_BRACKETED = re.compile(r"\[([^\[\]]*+)\] ?(?=\w)")
_AHEAD = re.compile(r"\(([^()]*+)\) ")
_IN_PARENTHESES = re.compile(r"([^;()]++)\((.*)\)")
_ROLE = re.compile(r"(?i) ?\((?:corresponding|reprint) author\)")
_EMAIL = re.compile(
    r"(?i)\b(?:electronic address|e-?mail(?: address)?) ?:|(?<!\S)[^\s@]++@[^\s@.]++\.[^\s;]++"
)
_ABBREVIATION = re.compile(r"(?:\b(?:Inc|Ltd|Co|Corp|Univ|Inst|Labs?|\w)|\.\w{1,2})\.$")
_NOWHERE = re.compile(r"(?i)n/?a|none|null|nan|unknown|[\W\d_]*")


class Affiliations(NamedTuple):
    of_authors: list[list[str]]
    """For each author, in order."""
    unplaced: list[str]
    """The addresses of which the source does not show whose they are."""


def parse_addresses(text: str) -> list[str]:
    """The addresses in a text that names no author, each once and without e-mail addresses."""
    return [*dict.fromkeys(filter(None, map(_address, _entries(text))))]


def affiliations(
    authors: Sequence[Name],
    given: str | Sequence[str],
    *,
    in_order: bool = False,
    wos: bool = False,
    listed: Sequence[str] = (),
) -> Affiliations:
    """Each author's addresses, as far as the source shows them.

    An address goes to the authors whom it names, as in `[Norr, Ila; Osk, Tev] Reed Univ`, `Norr I., Reed`,
    `Norr, Ila: Reed`, `(Norr I.; Osk T.) Reed` or `Norr, Ila (Reed; Moss)`. One that names nobody goes to
    those who bear its mark, to the only author, or to all if the paper has no other.

    Args:
        authors: The paper's.
        given: Addresses parted by semicolons or line breaks, or a list that has one in each item.
        in_order: Whether as many addresses as authors are one for each.
        wos: Whether Web of Science wrote them. An address is then cut to the organisation that starts it,
            and `Norr, Ila; Osk, Tev, Reed Univ` is the address of both.
        listed: The paper's addresses, where the source also lists them apart. Scopus joins those of one
            author by commas, and only this list shows where each ends.
    """
    entries = [*_entries(given)] if isinstance(given, str) else [" ".join(own.split()) for own in given]
    found = [*_signed(entries, authors, wos)]
    is_signed = any(owners is not None for owners, _ in found)
    distinct = {address for _, address in found if address}
    if not is_signed and any(author.marks for author in authors):
        marked: dict[int, list[int]] = {}
        for place, author in enumerate(authors):
            for mark in author.marks:
                marked.setdefault(mark, []).append(place)
        # A semicolon within an address would shift all later letters.
        if max(marked) + 1 == len(found):
            found = [(marked.get(at, []), address) for at, (_, address) in enumerate(found)]
    elif not is_signed and in_order and len(found) == len(authors):
        found = [([at], address) for at, (_, address) in enumerate(found)]
    elif len(distinct) == 1 or len(authors) == 1:
        shared = {address: None for owners, address in found if owners is None and address}
        found += [([*range(len(authors))], address) for address in shared]
    known = _tree(listed)
    own: list[dict[str, None]] = [{} for _ in authors]
    placed, every = set[str](), dict[str, None]()
    for owners, address in found:
        parts = dict.fromkeys(_parted(address, known if len(owners or ()) < 2 else {}))
        every |= parts
        placed.update(parts if owners else ())
        for owner in owners or ():
            own[owner] |= parts
    return Affiliations(
        [[*places] for places in own], [address for address in every if address not in placed]
    )


def _entries(text: str) -> Iterator[str]:
    """What semicolons, bars and line breaks part, outside brackets. An empty entry keeps its place."""
    # An indented line goes on with the one above, unless that has ended.
    text = re.sub(r"(?<![.;])\n[ \t]+", " ", text.replace("\r", "").strip()).removesuffix(";")
    counted = "".join(pair for pair in ("()", "[]") if text.count(pair[0]) == text.count(pair[1]))
    start = depth = 0
    for sign in re.finditer(r"[;|；] ?\n?|\n|[\[\]()]", text):
        if sign[0] in counted:
            depth = max(depth + (1 if sign[0] in "[(" else -1), 0)
        elif not depth and sign[0] not in "()[]":
            yield " ".join(text[start : sign.start()].split())
            start = sign.end()
    if text:
        yield " ".join(text[start:].split())


def _signed(
    entries: Sequence[str], authors: Sequence[Name], wos: bool
) -> Iterator[tuple[list[int] | None, str]]:
    """Each address with the places of the authors whom it names, or with None if it names nobody."""
    index = NameIndex(authors)
    waiting: list[int] = []
    for at, entry in enumerate(entries):
        likely = at if len(entries) == len(authors) and not wos else None
        if bracketed := _BRACKETED.match(entry):
            owners = (index.find(parse_name(name)) for name in bracketed[1].split(";"))
            yield [owner for owner in owners if owner is not None], _address(entry[bracketed.end() :], True)
            continue
        if (ahead := _AHEAD.match(entry)) and any(map(index.knows, names := parse_names(_address(ahead[1])))):
            places = (index.find(name) for name in names)
            yield [place for place in places if place is not None], _address(entry[ahead.end() :])
            continue
        entry = _ROLE.sub("", entry)
        within = _IN_PARENTHESES.fullmatch(entry)
        if within and (owner := _owner(within[1], authors, index, likely)) is not None:
            yield from (([owner], address) for address in parse_addresses(within[2]) or [""])
            continue
        owner, rest = _after_name(entry, authors, index, likely)
        if rest is None:
            yield None, _address(entry, wos)
            continue
        waiting += [] if owner is None else [owner]
        if rest or not wos:
            yield waiting, _address(rest, wos)
            waiting = []


def _after_name(
    entry: str, authors: Sequence[Name], index: NameIndex, likely: int | None
) -> tuple[int | None, str | None]:
    """The author whose name starts the entry, and the rest. That is None if no name starts it."""
    ends = [sign.start() for sign in re.finditer(r"[,:]|\.(?= )|$", entry[: LONGEST_NAME + 1])][:4]
    if not ends or not index.may_be_in(entry[: ends[-1]]):
        return None, None
    for end in reversed(ends):
        if (owner := _owner(entry[:end], authors, index, likely)) is not None:
            return owner, entry[end + 1 :].strip()
    for end in reversed(ends):
        # One of two namesakes.
        if index.knows(name := parse_name(entry[:end])) and is_initials(name.given):
            return None, entry[end + 1 :].strip()
    return None, None


def _owner(written: str, authors: Sequence[Name], index: NameIndex, likely: int | None) -> int | None:
    name = parse_name(written)
    if is_initials(name.given):
        return index.find(name, likely)
    # `Reed, Institute of Peat` is not I. Reed, and neither is `Ila Reed, Institute`.
    place = index.find(name, likely) if index.spells(name) else None
    return place if place is not None and spelling(name) == spelling(authors[place]) else None


def _address(text: str, cut: bool = False) -> str:
    if "@" in text:
        text = " ".join(_EMAIL.sub("", text).split())
    text = (text.partition(",")[0] if cut else text).strip(",: ")
    text = re.sub(r"^(?:and|&)(?: |$)|,? and$", "", text)
    if text.endswith(".") and not _ABBREVIATION.search(text[-8:]):
        text = text.rstrip(",. ")
    return "" if _NOWHERE.fullmatch(text) or ("." in text and len(text) < 9 and is_initials(text)) else text


def _tree(addresses: Sequence[str]) -> dict[str, Any]:
    """By what their commas part. The key "," marks where an address ends."""
    tree: dict[str, Any] = {}
    for address in addresses:
        node = tree
        for piece in address.split(","):
            node = node.setdefault(piece.strip(), {})
        node[","] = address
    return tree


def _parted(text: str, tree: dict[str, Any]) -> list[str]:
    """The known addresses that the text is made of, or else itself."""
    found, node = [], tree
    for piece in map(str.strip, text.split(",")):
        if piece not in node and "," in node:
            found.append(node[","])
            node = tree
        if piece not in node:
            return [text] if text else []
        node = node[piece]
    return [*found, node[","]] if "," in node else [text] if text else []
