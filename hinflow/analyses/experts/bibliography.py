"""What a network says about people: their papers, their institutions, and the names that could be theirs."""

import hashlib
import re
from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from hinflow.analyses.metapath.arrays import as_arrow, as_text
from hinflow.analyses.metapath.lookup import other_spellings
from hinflow.analyses.recommender.history.array_store import (
    Arrays,
    ArrayStore,
    arrays_of,
    index_entry,
    texts_of,
)
from hinflow.base.state.home import Home
from hinflow.base.text.folding import fold, fold_column
from hinflow.base.text.tex import plain_text
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.graph import as_numpy
from hinflow.graph.network.parquet import open_part, parts
from hinflow.sources.resolution.institutions import organisation_in
from hinflow.sources.resolution.people.forms import Form, fit, form_of
from hinflow.sources.resolution.person_ids import MARK

_LAYOUT = 1
"""Raise it when a stored array changes."""
_LONGEST_TITLE = 90


class Bibliography:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.store = ArrayStore(index_entry(Home.of().cache / "experts", network.manifest.digest, _LAYOUT))
        self._ids, self._names = cache(network.ids), cache(network.names)
        wrote = self.links("Author", "Paper")
        self.text_columns = [name for name in ("title", "abstract") if self._has("Paper", name, "string")]
        if wrote is None or not wrote.nnz or not self.text_columns:
            raise InputError(
                "experts and reviewers need a bibliography: the type Paper with a title or an abstract, and "
                "links to the type Author. This network lacks them."
            )
        self.wrote, self.written_by = wrote, wrote.T.tocsr()
        self.years = np.full(network.size("Paper"), np.nan)
        if self._has("Paper", "year", "int"):
            years = network.vertices("Paper", ["year"])[0].cast(pa.float64())
            self.years = as_numpy(years.fill_null(as_arrow(np.array([np.nan]))[0]))
        today = date.today().year
        self.latest = int(max(np.unique(self.years[self.years <= today]), default=today))

    def links(self, source: str, target: str) -> csr_array | None:
        """The first link type between two types, whichever way it points."""
        for link in self.network.schema.link_types:
            if {link.source, link.target} == {source, target}:
                matrix = self.network.shared_matrix(link.name)
                return matrix if link.source == source else matrix.T.tocsr()
        return None

    def name(self, kind: str, vertex: int) -> str:
        return plain_text(self._names(kind)[vertex].as_py())

    def id(self, kind: str, vertex: int) -> str:
        return str(self._ids(kind)[vertex].as_py())

    def told_apart(self, person: int) -> str:
        """A person's name, with the id where that does not show it."""
        key, name = self.id("Author", person), self.name("Author", person)
        return plain_text(key) if plain_text(key).startswith(name) else f"{name} [{key}]"

    def cited(self, paper: int) -> str:
        """Its title and its year."""
        title, year = clipped(self.name("Paper", paper)), self.years[paper]
        return f"“{title}”" if np.isnan(year) else f"“{title}” ({year:.0f})"

    def texts(self, papers: np.ndarray) -> list[str]:
        """Of papers in rising order, from the row groups that have them."""
        found, first = list[str](), 0
        for part in map(open_part, parts(self.network.location / "vertices/Paper")):
            for group in range(part.metadata.num_row_groups):
                last = first + part.metadata.row_group(group).num_rows
                if len(own := papers[(papers >= first) & (papers < last)] - first):
                    rows = part.read_row_group(group, self.text_columns).take(as_arrow(own))
                    found += [whole_text(*row.values()) for row in rows.to_pylist()]
                first = last
        return found

    def titled(self, titles: Sequence[str]) -> list[list[int]]:
        """For each title, the papers that have it but for case and punctuation."""

        def make() -> Arrays:
            folded = pc.replace_substring(fold_column(self.network.names("Paper")), " ", "")
            return _by_hash(folded.to_pylist(), np.arange(len(folded)))

        table = self.store.get("titles", make)
        return [_having(table, fold(title).replace(" ", "")) for title in titles]

    def identified(self, key: str | None, name: str | None) -> int | None:
        """The person who is surely meant. An id that is only a name could be others' too.

        An id beside a name that it does not fit is a conference's own.
        """
        text, ids = key or name or "", self._ids("Author")
        person = bisect_left(ids, text, key=pa.StringScalar.as_py)
        if person == len(ids) or ids[person].as_py() != text:
            return None
        if not name:
            return person
        if name != text:
            return person if person in self.could_be(name) else None
        return person if re.search(r"\d", text) or person not in self.could_be(text) else None

    def could_be(self, name: str) -> list[int]:
        """All the people whose name, or another spelling of it, could be this one."""
        *table, owners, offsets, content = self.store.get("names", self._index_names)
        form, spellings = form_of(name), texts_of([offsets, content])
        near = {at for family in _families(form) for at in _having(table, family)}
        return sorted({int(owners[at]) for at in near if could_be(form, form_of(spellings[at].as_py()))})

    def institutions(self, address: str) -> list[int | str]:
        """The vertices that an affiliation names, or else a key that its other spellings have too."""

        def make() -> Arrays:
            has_any = self.links("Author", "Institution") is not None
            names = self.network.names("Institution").to_pylist() if has_any else []
            return _by_hash([*map(_institution_key, names)], np.arange(len(names)))

        key = _institution_key(address)
        return [*_having(self.store.get("institutions", make), key)] or [key] * bool(key)

    def _has(self, kind: str, attribute: str, start: str) -> bool:
        kinds = (each for each in self.network.schema.vertex_types if each.name == kind)
        return any(c.name == attribute and c.type.startswith(start) for k in kinds for c in k.attributes)

    def _index_names(self) -> Arrays:
        spellings = self.network.names("Author").to_pylist()
        forms, owners = [*map(form_of, spellings)], [*range(len(spellings))]
        others, bearers = other_spellings(self.network, "Author")
        for other, person in zip(others.to_pylist(), bearers.tolist(), strict=True):
            form = form_of(other := re.sub(MARK, "", other))
            # Wen Wang cannot be Wei Wang, though one paper has her as W. Wang.
            if len(other) > len(spellings[person]) or not could_be(form, forms[person]):
                spellings.append(other)
                forms.append(form)
                owners.append(person)
        keys = [family for form in forms for family in _families(form)]
        rows = np.repeat(np.arange(len(forms)), [len(_families(form)) for form in forms])
        return [*_by_hash(keys, rows), np.array(owners), *arrays_of(as_text(spellings))]


def row_of(matrix: csr_array, row: int) -> np.ndarray:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]


def clipped(title: str) -> str:
    return title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE].rsplit(' ', 1)[0]}…"


def whole_text(*fields: str | None) -> str:
    return plain_text(". ".join(filter(None, fields)))


def could_be(one: Form, other: Form) -> bool:
    """Also with the family name first, with half of a double family name, or with no given name."""
    if one.family == other.family:
        return not (one.given and other.given) or fit(one, other) is not None
    if (one.given, other.given) == ((other.family,), (one.family,)):
        return True
    return any(
        long.given[1:][-1:] == (short.family,) and fit(Form(short.family, long.given[:-1]), short) is not None
        for long, short in ((one, other), (other, one))
    )


def _families(form: Form) -> list[str]:
    """Two forms that could be one name share one of these."""
    return [form.family, *(word for word in form.given[-1:] if len(word) > 1)]


def _institution_key(address: str) -> str:
    return " ".join(organisation_in(address).key)


def _by_hash(keys: Sequence[str], values: np.ndarray) -> Arrays:
    hashes = np.fromiter(map(_hash, keys), np.int64, len(keys))
    order = np.argsort(hashes, kind="stable")
    return [hashes[order], values[order]]


def _having(table: Arrays, key: str) -> list[int]:
    hashes, values = table
    first, last = hashes.searchsorted(_hash(key) + np.arange(2))
    return list(values[first:last].tolist())


def _hash(key: str) -> int:
    return int.from_bytes(hashlib.blake2b(key.encode(errors="replace"), digest_size=7).digest())
