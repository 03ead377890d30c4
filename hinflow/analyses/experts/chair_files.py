"""A programme chair's files: submissions, the pool, and pairs of the two. Each is text or a workbook."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hinflow.base.io.delimited import Row
from hinflow.base.io.encoding import stated_encoding
from hinflow.base.io.user_table import read_table
from hinflow.errors import InputError, legible
from hinflow.sources.drafts import Draft, read_drafts
from hinflow.sources.fields.usual_headings import plain_heading

File = str | os.PathLike[str]

# As `plain_heading` spells them, with "number" for #. The best come first.
_NUMBER = "submissionnumber submissionid submissionno papernumber paperid paperno"
_PERSON = {
    "name": "reviewername membername fullname name names reviewer reviewers member target",
    "first": "firstname givenname first",
    "last": "lastname familyname surname last",
    "email": "email revieweremail emailaddress",
}
_POOL = _PERSON | {
    "id": "authorid reviewerid profileid id membernumber number",
    "affiliation": "affiliation institution organization organisation",
    "least": "minload minpapers",
    "most": "maxload maxpapers quota",
}
_PAIRS = _PERSON | {
    "id": "reviewerid profileid membernumber",
    "paper": f"{_NUMBER} submission paper source title papertitle",
    "author": "author authorname",
    "bid": "bid preference",
}
_SUBMISSIONS = {
    "id": f"{_NUMBER} id number no",
    "title": "title papertitle",
    "affiliations": "affiliations affiliation institutions institution organizations organisations",
}
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsb", ".xls", ".ods")
_SHEETS = {
    "pool": "pool|reviewer|committee|member|pc",
    "bids": "bid|preference",
    "conflicts": "conflict|coi",
    "fixed pairs": "fixed|assign",
}
_AFTER_NAME = re.compile(r"(?<=\S)\s*(?:\((?![0-9a-f]{4,}\))(.*)\)|<[^<>]*>|\*)[\s*]*$")
"""As in `Ila Norr (Reed University)*`. The mark of a namesake's id is no affiliation."""


class Line(NamedTuple):
    place: str
    cells: dict[str, str]
    """By role, those that hold anything."""

    @property
    def name(self) -> str:
        cells = self.cells
        parted = "first" in cells and "last" in cells
        return f"{cells['first']} {cells['last']}" if parted else cells.get("name") or cells.get("last", "")

    @property
    def keys(self) -> list[str]:
        """All that it calls its person, the surest first."""
        return [key for key in (self.cells.get("id"), self.cells.get("email"), self.name) if key]

    def load(self, role: str) -> int | None:
        if (text := self.cells.get(role)) and not re.fullmatch(r"[0-9]{1,6}", text):
            raise InputError(f"{self.place}: a load must be a whole number, not {legible(text)!r}.")
        return int(text) if text else None


def read_submissions(file: File) -> list[Draft]:
    """Each has an id of its own, and its authors' names without what conference systems add to them."""
    drafts, found = list(read_drafts(file)), dict[str, Draft]()
    more: dict[tuple[str, int], dict[str, str]] = {}
    for name in {each.file for each in drafts} if Path(file).suffix.lower() in _TABLES else ():
        table, columns = _table(Path(file), _SUBMISSIONS, f"^{re.escape(Path(name).name)}$")
        more |= {(name, row.line): _cells(row, columns) for row in table}
    for number, draft in enumerate(drafts, 1):
        cells, place = more.get((draft.file, draft.line), {}), f"{draft.file}:{draft.line}"
        key = cells.get("id") or draft.id or f"draft {number}"
        if key in found:
            raise InputError(f"{place}: line {found[key].line} has the id {legible(key)!r} too.")
        if not (draft.title or draft.abstract):
            raise InputError(f"{place}: this submission has no title and no abstract.")
        added = [_AFTER_NAME.search(name or "") for _, name in draft.authors]
        stated = [*draft.institutions, *cells.get("affiliations", "").split(";")]
        found[key] = replace(
            draft,
            id=key,
            authors=tuple((own, name and _AFTER_NAME.sub("", name)) for own, name in draft.authors),
            institutions=tuple(filter(None, [*stated, *(each[1] for each in added if each)])),
        )
    if not found:
        raise InputError(f"{file}: no paper is in it.")
    return [*found.values()]


def read_pool(pool: File | Sequence[str]) -> list[Line]:
    """Of a table, of a file with an id or a name a line, or of a list of those."""
    if not isinstance(pool, str | os.PathLike):
        return [Line("pool", {"name": key}) for each in pool if (key := str(each).strip())]
    return [*_lines(Path(pool), "pool", _POOL, ["name"])]


def read_pairs(file: File, what: str) -> list[Line]:
    """With no header, the columns are the submission, the reviewer, and any bid."""
    lines = [*_lines(Path(file), what, _PAIRS, ["paper", "name", "bid"])]
    for line in lines:
        if not ("paper" in line.cells or ("author" in line.cells and what == "conflicts")):
            raise InputError(f"{line.place}: this row names no submission. Head that column `paper`.")
    return lines


def _lines(file: Path, what: str, roles: dict[str, str], unheaded: list[str]) -> Iterator[Line]:
    table, columns = _table(file, roles, _SHEETS[what], is_list=len(unheaded) == 1)
    for row in table:
        if row.cells is None:
            raise InputError(f"{file}:{row.line}: the quotes do not pair up.")
        line = Line(f"{file}:{row.line}", _cells(row, columns or {r: at for at, r in enumerate(unheaded)}))
        if not line.keys:
            raise InputError(f"{line.place}: this row names no reviewer. Head that column `reviewer`.")
        yield line


def _table(
    file: Path, roles: dict[str, str], sheet: str, is_list: bool = False
) -> tuple[list[Row], dict[str, int]]:
    """The rows below the header, and the place of each role that it has."""
    header, table = read_table(
        file, stated_encoding(), lambda cells: len(_columns(cells, roles)), "\t,;", sheet, is_list
    )
    return table, _columns(header, roles)


def _cells(row: Row, columns: dict[str, int]) -> dict[str, str]:
    cells = [cell.strip() for cell in row.cells or ()]
    return {role: cells[at] for role, at in columns.items() if at < len(cells) and cells[at]}


def _columns(headings: Sequence[str], roles: dict[str, str]) -> dict[str, int]:
    plain = [plain_heading(heading.replace("#", "number")) for heading in headings]
    found = {role: [plain.index(n) for n in names.split() if n in plain] for role, names in roles.items()}
    return {role: places[0] for role, places in found.items() if places}
