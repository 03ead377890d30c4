"""Gives a record its authors and their institutions, and counts what cannot be used."""

from collections.abc import Sequence
from typing import Any

from hinflow.base.text.addresses import affiliations
from hinflow.base.text.names import Name, NameIndex, bare_orcid, parse_name
from hinflow.sources import drop_reasons
from hinflow.sources.aminer.normalise_text import unescaped
from hinflow.sources.records import Named, Record


def set_byline(
    record: Record,
    names: Sequence[Name],
    addresses: str | Sequence[str] = (),
    *,
    orcids: Sequence[str] = (),
    in_order: bool = False,
    wos: bool = False,
    listed: Sequence[str] = (),
) -> list[Named]:
    """Sets and returns the authors. The last three arguments are those of `affiliations`.

    `orcids` has an item for each name, or items that name their owners, as `Norr, Ila/0000-0002-1825-0097`.
    """
    record.leave_out(drop_reasons.CUT_OFF_AUTHORS, any(name.cut_off for name in names))
    if any(orcids):
        names = _with_orcids(record, names, orcids)
    names = [name for name in names if name.text or name.id]
    authors = [
        Named(own.id, name=own.text or None, orcid=own.orcid, written=own.written or None) for own in names
    ]
    record.authors = [*authors]
    affiliate(record, authors, names, addresses, in_order=in_order, wos=wos, listed=listed)
    return authors


def affiliate(
    record: Record,
    authors: Sequence[Named],
    names: Sequence[Name],
    addresses: str | Sequence[str],
    **how: Any,
) -> None:
    """`names` has the name of each author, and `how` the options of `affiliations`."""
    if addresses:
        plain = unescaped(addresses) if isinstance(addresses, str) else [*map(unescaped, addresses)]
        found = affiliations(names, plain, **how)
        for author, places in zip(authors, found.of_authors, strict=True):
            author.org = [Named(name=place) for place in places] or author.org
        record.addresses = found.unplaced
        record.leave_out(drop_reasons.UNPLACED_ADDRESS, len(found.unplaced))


def _with_orcids(record: Record, names: Sequence[Name], orcids: Sequence[str]) -> list[Name]:
    found, index = [*names], NameIndex(names)
    for at, item in enumerate(orcids):
        if orcid := bare_orcid(item):
            owner = item.rpartition("/")[0]
            if owner and "orcid.org" not in owner:
                place = index.find(parse_name(owner))
            else:
                place = at if len(orcids) == len(names) else None
            if place is None:
                record.leave_out(drop_reasons.UNPLACED_AUTHOR_ID)
            else:
                found[place] = found[place]._replace(orcid=orcid)
    return found
