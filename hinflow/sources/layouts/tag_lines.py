"""What RIS, Web of Science's plain text and MEDLINE share: a field is a tag and the lines that follow it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from hinflow.base.io.text import MAX_RECORD_BYTES, cut_off, too_long
from hinflow.sources.records import Batch, Record

Line = tuple[int, str | None, str, str]
"""Its number, its tag if it has one, the value after that, and the line as written."""

_BATCH_RECORDS, _BATCH_CHARACTERS = 1000, 1 << 21


class Fields:
    """One record's fields. It notes which tags were asked for, so that the others can be counted."""

    def __init__(self, line: int) -> None:
        self.line, self.size, self.is_whole = line, 0, False
        self.in_order: list[tuple[str, list[str]]] = []
        self.written: list[str] = []
        self.asked: set[str] = set()
        self._by_tag: dict[str, list[list[str]]] = {}

    def __contains__(self, tag: str) -> bool:
        return tag in self._by_tag

    def add(self, tag: str | None, value: str, written: str) -> None:
        if tag:
            self.in_order.append((tag, []))
            self._by_tag.setdefault(tag, []).append(self.in_order[-1][1])
        if value := value.strip():
            self.in_order[-1][1].append(value)
        if written:
            self.written.append(written)
            self.size += max(len(written), 64)

    def values(self, tags: str, joint: str = " ") -> list[str]:
        """Those of the first of these tags that has any, each with its lines joined."""
        self.asked.update(names := tags.split())
        for tag in names:
            if tag in self._by_tag and (found := [joint.join(own) for own in self._by_tag[tag] if own]):
                return found
        return []

    def text(self, tags: str) -> str:
        return next(iter(self.values(tags)), "")

    def items(self, tags: str) -> list[str]:
        """Where each line is an item of a list."""
        return [line for value in self.values(tags, "\n") for line in value.split("\n")]

    def unread(self) -> list[str]:
        return [tag for tag, values in self._by_tag.items() if tag not in self.asked and any(values)]


def records(lines: Iterable[Line], name: str, opening: str, closing: str | None) -> Iterator[Fields]:
    """A record ends with its `closing` tag, or else where the `opening` tag comes again."""
    own: Fields | None = None
    for number, tag, value, written in lines:
        if own and tag == opening and opening in own:
            own.is_whole = closing is None
            yield own
            own = None
        if own is None and (tag is None or tag == closing):
            continue
        own = own or Fields(number)
        own.add(tag, value, written)
        if own.size > MAX_RECORD_BYTES:
            raise too_long(name, own.line)
        if tag and tag == closing:
            own.is_whole = True
            yield own
            own = None
    # Ovid writes some tags after a record's end.
    if own and opening in own:
        if closing:
            raise cut_off(name, own.line, f"its last record has no {closing} line")
        own.is_whole = True
        yield own


def batches(found: Iterable[Fields], record_of: Callable[[Fields], Record]) -> Iterator[Batch]:
    unread, size = Counter[str](), 0
    batch = Batch(unread=unread)
    for fields in found:
        text = "\n".join(fields.written)
        if fields.is_whole:
            batch.add(fields.line, record_of(fields), text)
            unread.update(fields.unread())
        else:
            batch.reject(fields.line, "the record is cut off: it has no ER line", text)
        if len(batch) == _BATCH_RECORDS or (size := size + len(text)) > _BATCH_CHARACTERS:
            yield batch
            unread, size = Counter(), 0
            batch = Batch(unread=unread)
    yield batch


def count_after(label: str, text: str) -> int | None:
    """The number that follows a label in a note, as in `Cited By :3`."""
    found = re.search(rf"(?i)(?:{label})[ :]*+(\d{{1,9}})\b", text)
    return int(found[1]) if found else None
