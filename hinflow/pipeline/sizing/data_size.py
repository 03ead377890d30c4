"""How many rows and how much text sources or a snapshot hold, from their starts and their footers."""

import logging
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hinflow.base.io.archives import members
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import parts
from hinflow.pipeline.sizing.estimate import BYTES_A_ROW, Size
from hinflow.sources.fields.field_mapping import Fields
from hinflow.sources.layouts import dump_members
from hinflow.sources.records import Batch, InvertedAbstract, Record
from hinflow.sources.source_files import description_among, paper_files

_SAMPLE_BYTES = 2 << 20
_SAMPLED_FILES = 6
_BYTES_A_WORD = 7
_UNREADABLE = (InputError, OSError, pa.ArrowException, zipfile.BadZipFile)


def size_of_sources(files: Sequence[Path], encoding: str | None = None) -> tuple[Size, bool]:
    """Also whether that rests on a sample. What cannot be read is left for the parse to explain."""
    measures: dict[Path, Callable[[Path], Size]]
    if description := description_among(files):
        measures = dict.fromkeys(description.files, _of_table)
    else:
        measures = {
            file: partial(_of_dump, encoding=encoding, fields=own) for file, own in paper_files(files)
        }
    packed = {file: file.stat().st_size for file in measures}
    if (total := sum(packed.values())) > _SAMPLE_BYTES or description:
        largest = sorted(packed, key=packed.__getitem__)[-_SAMPLED_FILES:]
        with suppress(*_UNREADABLE):
            sampled = sum((measures[file](file) for file in largest), Size())
            return sampled * (total / max(sum(packed[file] for file in largest), 1)), True
    plain = sum(map(_unpacked_bytes, packed)) if total <= _SAMPLE_BYTES else total
    return Size(plain / BYTES_A_ROW, plain), total <= _SAMPLE_BYTES


def size_of_network(network: Network) -> Size:
    counts, text = network.manifest.counts, 0
    for kind in network.schema.vertex_types:
        for part in parts(network.location / kind.table.name):
            text += _plain_bytes(pq.read_metadata(part.path, filesystem=part.filesystem))
    return Size(sum(counts.get(table.name, 0) for table in network.schema.tables), text)


def _of_table(file: Path) -> Size:
    if _is_parquet(file):
        return Size(pq.read_metadata(file).num_rows)
    start = _plain_start(file)
    return Size(start.count(b"\n") * _unpacked_bytes(file) / max(len(start), 1))


def _of_dump(file: Path, encoding: str | None, fields: Fields | None) -> Size:
    if _is_parquet(file):
        with closing(dump_members(file, encoding, fields)) as texts:
            batch = next(next(texts)[2], Batch())
        return _of_batch(batch) * (pq.read_metadata(file).num_rows / max(len(batch), 1))
    start, size = _plain_start(file), Size()
    # The last record is cut off.
    with _as_file(start) as sample, suppress(InputError):
        for _, _, batches in dump_members(sample, encoding, fields):
            for batch in batches:
                size += _of_batch(batch)
    if not size.rows:
        raise InputError(f"{file}: its start holds no whole record.")
    return size * (_unpacked_bytes(file) / len(start))


def _of_batch(batch: Batch) -> Size:
    """A paper, with its link to a venue and those to its authors and references."""
    if (columns := batch.columns) is None:
        records = batch.records
        rows = sum(1 + bool(r.venue) + len(r.authors or ()) + len(r.references or ()) for r in records)
        return Size(rows, sum(map(_text_of, records)))
    lists = (columns[name] for name in ("authors", "references") if name in columns)
    links = sum(pc.sum(pc.list_value_length(column)).as_py() or 0 for column in lists)
    texts = (columns[name] for name in ("id", "title", "abstract") if name in columns)
    return Size(2 * len(batch.lines) + links, sum(column.nbytes for column in texts))


def _text_of(record: Record) -> int:
    inverted = record.indexed_abstract
    places = inverted.positions if isinstance(inverted, InvertedAbstract) else None
    words = sum(map(len, (places or {}).values()))
    return len(f"{record.id}{record.title or ''}") + (len(record.abstract or "") or words * _BYTES_A_WORD)


def _plain_start(file: Path) -> bytes:
    with closing(members(file)) as inside:
        return next((member.stream.read(_SAMPLE_BYTES) for member in inside), b"")


def _unpacked_bytes(file: Path) -> float:
    """A zip states them. Of another archive the start is unpacked, since gzip's own figure wraps at 4 GiB."""
    with file.open("rb") as stream:
        start = stream.read(_SAMPLE_BYTES)
    if start.startswith(b"PK\x03\x04"):
        with suppress(*_UNREADABLE), zipfile.ZipFile(file) as archive:
            return sum(entry.file_size for entry in archive.infolist())
    plain = 0
    with _as_file(start) as sample, suppress(InputError):
        for member in members(sample):
            while block := member.stream.read(1 << 16):
                plain += len(block)
    return file.stat().st_size * max(plain / max(len(start), 1), 1)


@contextmanager
def _as_file(content: bytes) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile(prefix="hinflow-") as file:
        file.write(content)
        file.flush()
        # The readers would warn that it is cut off.
        disabled = logging.root.manager.disable
        logging.disable(logging.WARNING)
        try:
            yield Path(file.name)
        finally:
            logging.disable(disabled)


def _is_parquet(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(4) == b"PAR1"


def _plain_bytes(footer: pq.FileMetaData) -> int:
    return sum(footer.row_group(number).total_byte_size for number in range(footer.num_row_groups))
