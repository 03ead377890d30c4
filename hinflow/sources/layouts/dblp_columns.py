"""Reads blocks of plain dblp records straight into Arrow columns, making no Python object for a field.

It takes only what it is sure of: records of fields that hold text. Anything else makes it decline the
block, which lxml then reads.
"""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.sources import drop_reasons
from hinflow.sources.aminer.clean_records import bare_orcids, lists_if_any
from hinflow.sources.aminer.normalise_text import bare_doi, prose, publication_kind
from hinflow.sources.records import Batch

PUBLICATIONS = (
    "article",
    "inproceedings",
    "proceedings",
    "book",
    "incollection",
    "phdthesis",
    "mastersthesis",
    "data",
)
OF_PEOPLE = ("www", "person")
STATUSES = {"withdrawn": "withdrawn", "informal": "preprint"}
"""The kind that a word in `publtype` gives. The first that fits counts."""
PART = r" \(\d{1,3}\)$"
"""The volumes of one conference are MOSS (1), MOSS (2) and so on."""
DOI_LINK = r"\bdoi\.(?:[a-z]+\.)?org/"
"""Publishers have their own, such as doi.acm.org."""

_FONTS = re.compile(rb"</?(?:i|su[bp]|tt)>")
_ENDS_FONT = np.isin(np.arange(256), [*b"ibpt"])
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)
_KINDS = pa.array(map(publication_kind, PUBLICATIONS))
_OPEN, _CLOSE, _SLASH, _SPACE, _NEWLINE = b"<>/ \n"


def plain_columns(block: bytes, line: int) -> Batch | None:
    """`block` is valid UTF-8, holds whole records, and starts on this line."""
    tags = _Tags(block)
    if not tags.pair_up():
        return None
    kinds = np.full(len(tags.records), -1)
    for number, name in enumerate((*PUBLICATIONS, *OF_PEOPLE)):
        kinds[tags.record_names == _code(name)] = number
    kept = np.flatnonzero(kinds < len(PUBLICATIONS))
    openings = tags.pieces.take(2 * tags.records[kept])
    keys = _keys(openings)
    years = tags.first(*tags.named("year")).take(kept)
    is_year = pc.match_substring_regex(years, "^[1-9][0-9]{3}$")
    if kinds.min() < 0 or keys is None or is_year.false_count or not len(kept):
        return None
    cited = tags.named("cite")
    if pc.match_substring(cited[1], "&").true_count:
        return None
    links = _where(*tags.named("ee"), DOI_LINK)
    columns = {
        "title": _cleaned(tags.first(*tags.named("title"))),
        "venue": pc.replace_substring_regex(tags.first(*tags.named("journal", "booktitle")), PART, ""),
        "authors": tags.lists(*tags.named("author")),
        "orcids": tags.orcids(),
        "references": tags.lists(*_filtered(*cited, pc.not_equal(cited[1], "..."))),
        "doi": tags.first(links[0], _dois(links[1])),
        "volume": tags.first(*tags.named("volume")),
        "issue": tags.first(*tags.named("number")),
        "pages": tags.first(*tags.named("pages")),
    }
    columns = {name: column.take(kept) for name, column in columns.items()}
    columns |= {"id": keys, "year": years.cast(pa.int32()), "kind": _kinds(openings, kinds[kept])}
    lines = line + np.searchsorted(np.flatnonzero(tags.data == _NEWLINE), tags.starts[tags.records[kept]])
    editors = int((tags.field_names == _code("editor")).sum())
    unused = +Counter({drop_reasons.NOT_A_PAPER: len(kinds) - len(kept), drop_reasons.EDITOR: editors})
    return Batch(lines=lines.tolist(), columns=columns, unused=unused)


class _Tags:
    """The tags of a block by number. Piece 2n is tag n, and piece 2n + 1 the text that follows it."""

    def __init__(self, block: bytes) -> None:
        self.data = np.frombuffer(block + bytes(16), np.uint8)
        self.starts, self.ends = np.flatnonzero(self.data == _OPEN), np.flatnonzero(self.data == _CLOSE)
        if len(self.starts) == len(self.ends):
            self._drop_fonts(block)
        # The eight bytes from each position on, as one number.
        self._words = np.ndarray(len(self.data) - 8, "<u8", self.data, strides=(1,))

    def _drop_fonts(self, block: bytes) -> None:
        """A pattern's search of the whole block would take a fifth of the time, and hold the interpreter."""
        maybe = np.flatnonzero(_ENDS_FONT[self.data[self.ends - 1]])
        spans = zip(maybe.tolist(), self.starts[maybe].tolist(), (self.ends[maybe] + 1).tolist(), strict=True)
        if not (fonts := [span for span in spans if _FONTS.fullmatch(block, *span[1:])]):
            return
        numbers, starts, ends = zip(*fonts, strict=True)
        between = (block[start:end] for start, end in zip((0, *ends), (*starts, None), strict=True))
        self.data = np.frombuffer(b"".join([*between, bytes(16)]), np.uint8)
        removed = np.cumsum([0, *np.subtract(ends, starts)])
        shift = np.repeat(removed, np.diff([0, *numbers, len(self.starts)]))
        self.starts, self.ends = (np.delete(own - shift, numbers) for own in (self.starts, self.ends))

    def pair_up(self) -> bool:
        """Whether every tag is closed in its turn, and none lies deeper than a field."""
        if len(self.starts) != len(self.ends) or not len(self.starts):
            return False
        bounds = np.stack([self.starts, self.ends + 1], axis=1).ravel().astype(np.int32)
        closing = self.data[self.starts + 1] == _SLASH
        depth = np.cumsum(1 - 2 * closing.astype(np.int32))
        if (np.diff(bounds) < 0).any() or depth.min() < 0 or depth.max() > 2 or depth[-1]:
            return False
        self.pieces = pa.StringArray.from_buffers(len(bounds) - 1, *map(pa.py_buffer, (bounds, self.data)))
        self.records, self.fields = np.flatnonzero(~closing & (depth == 1)), np.flatnonzero(depth == 2)
        self.owners = np.searchsorted(self.records, self.fields) - 1
        self.record_names = self._names(self.records, np.flatnonzero(depth == 0))
        self.field_names = self._names(self.fields, self.fields + 1)
        return bool(self.record_names.all() and self.field_names.all())

    def named(self, *names: str) -> tuple[np.ndarray, pa.Array]:
        """Of each such field the number of its record, and its text."""
        chosen = np.logical_or.reduce([self.field_names == _code(name) for name in names])
        return self.owners[chosen], self.pieces.take(2 * self.fields[chosen] + 1)

    def first(self, owners: np.ndarray, texts: pa.Array) -> pa.Array:
        counts = np.bincount(owners, minlength=len(self.records))
        return texts.take(pa.array(np.cumsum(counts) - counts, mask=counts == 0))

    def lists(self, owners: np.ndarray, texts: pa.Array) -> pa.Array:
        offsets = np.searchsorted(owners, np.arange(len(self.records) + 1)).astype(np.int32)
        return pa.ListArray.from_arrays(offsets, texts)

    def orcids(self) -> pa.Array:
        """A list beside each record's authors. They are in the authors' tags."""
        chosen = np.flatnonzero(self.field_names == _code("author"))
        starts = np.searchsorted(self.owners[chosen], np.arange(len(self.records) + 1)).astype(np.int32)
        authors = self.fields[chosen]
        is_bare = self.ends[authors] - self.starts[authors] < len("<author orcid=")
        found = bare_orcids(self.pieces.take(2 * authors[~is_bare]))
        return lists_if_any(starts, found.take(pa.array(np.cumsum(~is_bare) - 1, mask=is_bare)))

    def _names(self, opening: np.ndarray, closing: np.ndarray) -> np.ndarray:
        """Each element's name as `_code` gives it, or 0 where its two tags differ."""
        lengths = self.ends[closing] - self.starts[closing] - 2
        masks, start = _MASKS[np.minimum(lengths, 8)], self.starts[opening] + 1
        names, after = self._words[self.starts[closing] + 2] & masks, self.data[start + lengths]
        same = (self._words[start] & masks == names) & ((after == _CLOSE) | (after == _SPACE))
        return np.where(same, names, 0)


def _code(name: str) -> np.uint64:
    return np.uint64(int.from_bytes(name.encode()[:8], "little"))


def _keys(tags: pa.Array) -> pa.Array | None:
    if pc.match_substring_regex(tags, r' key="[^"&\s]+"').false_count:
        return None
    after = pc.list_element(pc.split_pattern(tags, ' key="', max_splits=1), 1)
    return pc.list_element(pc.split_pattern(after, '"', max_splits=1), 0)


def _kinds(tags: pa.Array, numbers: np.ndarray) -> pa.Array:
    kinds = _KINDS.take(numbers)
    for word, kind in reversed(STATUSES.items()):
        has_word = pc.match_substring_regex(tags, f""" publtype=["']([a-z]+ )*{word}["' ]""")
        kinds = pc.if_else(has_word, kind, kinds)
    return kinds


def _where(owners: np.ndarray, texts: pa.Array, pattern: str) -> tuple[np.ndarray, pa.Array]:
    return _filtered(owners, texts, pc.match_substring_regex(texts, pattern))


def _filtered(owners: np.ndarray, texts: pa.Array, mask: pa.Array) -> tuple[np.ndarray, pa.Array]:
    return owners[mask.to_numpy(zero_copy_only=False)], texts.filter(mask)


def _dois(links: pa.Array) -> pa.Array:
    plain = pc.match_substring_regex(links, r"^https://doi\.org/10\.[0-9]+/[!-$'-~]*[!-$'-+\-/-:<-~]$")
    others = pa.array(map(bare_doi, links.filter(pc.invert(plain)).to_pylist()), pa.string())
    bare = pc.ascii_lower(pc.utf8_replace_slice(links, 0, len("https://doi.org/"), ""))
    return pc.replace_with_mask(bare, pc.invert(plain), others)


def _cleaned(titles: pa.Array) -> pa.Array:
    unusual = pc.match_substring_regex(titles, r"[^ -%'-~]|^ | $|^$").fill_null(False)
    cleaned = pa.array(map(prose, titles.filter(unusual).to_pylist()), pa.string())
    return pc.replace_with_mask(titles, unusual, cleaned)
