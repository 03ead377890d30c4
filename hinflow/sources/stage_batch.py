"""Sources in, one cleaned batch out, written as an ordinary snapshot."""

import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import msgspec

from hinflow.errors import InputError
from hinflow.network import Manifest, SourceInfo
from hinflow.network.declarations import bibliographic_schema, declared_tables
from hinflow.network.manifest import MANIFEST
from hinflow.network.seal_snapshot import seal
from hinflow.sources import drop_reasons
from hinflow.sources.settings import SourceSettings
from hinflow.sources.source_files import description_among, graph_among, matches_titles
from hinflow.sources.tables.network_yaml import Description

if TYPE_CHECKING:
    from hinflow.sources.aminer.disputed_ids import Disputes

    Judge = Callable[[Disputes], None]


def stage(
    files: Sequence[Path], out: Path, settings: SourceSettings, judge: "Judge | None" = None
) -> Manifest:
    """Write the files of a dump, or the network of one network.yaml, to the folder `out`.

    The manifest is written last, so a folder that has one is whole. A retry writes over the last attempt.
    `judge` is shown the ids that several files have, and may raise.
    """
    description = description_among(files)
    out.mkdir(parents=True, exist_ok=True)
    (out / MANIFEST).unlink(missing_ok=True)
    if description is None and (form := graph_among(files)):
        from hinflow.sources.graphs.graph_files import stage_graph

        return stage_graph(files[0], form, out, settings)
    if description is not None:
        with tempfile.TemporaryDirectory(prefix=".scratch-", dir=out) as folder:
            return _stage_described(description, out, Path(folder), settings)
    # It has no name, so not even a killed task leaves it behind.
    with tempfile.TemporaryFile(dir=out) as scratch:
        manifest = _stage_dump(files, out, scratch, settings, judge)
    by_title = matches_titles(files, settings)
    if not (by_title or any(c.name == "doi" for c in manifest.schema.vertex_type("Paper").attributes)):
        return manifest
    from hinflow.sources.merges.merge_batch import merge_batch

    return merge_batch(out, by_title)


def _stage_dump(
    files: Sequence[Path], out: Path, scratch: IO[bytes], settings: SourceSettings, judge: "Judge | None"
) -> Manifest:
    # Imported here: a dump needs numba and no DuckDB, and a network.yaml the reverse.
    from hinflow.sources.aminer.merge_runs import merge
    from hinflow.sources.aminer.parse_dumps import parse
    from hinflow.sources.aminer.part_writer import PartWriter
    from hinflow.sources.quarantine import QuarantineWriter

    with QuarantineWriter(out / "set_aside" / "part-00000.parquet") as set_aside:
        parsed = parse(files, scratch, set_aside, settings)
        writer = PartWriter(out, bibliographic_schema(parsed.given))
        facts = _facts(parsed.sources, parsed.dropped + merge(parsed, writer, set_aside, judge), settings)
    facts |= {"unused": parsed.unused, "unread": parsed.unread}
    return seal(out, writer.schema, [*writer.schemas, "set_aside"], generated=parsed.generated, **facts)


def _stage_described(
    description: Description, out: Path, scratch: Path, settings: SourceSettings
) -> Manifest:
    from hinflow.network.writer import SnapshotWriter
    from hinflow.runtime.sql import database
    from hinflow.sources.tables.build_network import DescribedNetwork

    if settings.filters:
        raise InputError(f"{description.file}: the year and venue filters apply to dumps only. Remove them.")
    with database(scratch) as db:
        network = DescribedNetwork(description, db, scratch, settings.encoding)
        writer = SnapshotWriter(out, network.schema, db)
        dropped = network.write(writer)
        writer.table(declared_tables()["set_aside"], network.set_aside.order("file, line"))
        dropped[drop_reasons.SET_ASIDE] = writer.counts["set_aside"]
        return writer.finish(**_facts(network.sources, dropped, settings))


def _facts(sources: Sequence[SourceInfo], dropped: Counter[str], settings: SourceSettings) -> dict[str, Any]:
    return {
        "sources": tuple(sources),
        "dropped": dict(sorted((+dropped).items())),
        "settings": {"sources": msgspec.json.decode(msgspec.json.encode(settings))},
    }
