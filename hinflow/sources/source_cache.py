"""Keeps the tables of sources that were opened directly, so that only the first question waits for them."""

import logging
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from hinflow import __version__
from hinflow.base.io.checksums import stamp
from hinflow.base.io.location import drafting
from hinflow.base.runtime.notes import collecting_notes, note
from hinflow.base.state.home import Home
from hinflow.errors import legible
from hinflow.graph.network.cache import Cache, cache_key
from hinflow.graph.network.manifest import MANIFEST
from hinflow.sources.source_files import CLEANING_VERSION, fetch_sources, is_url, with_tables

_log = logging.getLogger(__name__)
_WARNINGS, _WARNINGS_KEPT = "warnings.txt", 20


def fetch_to_cache(specs: Sequence[str], home: Home, recent_will_do: bool = False) -> list[Path]:
    """`fetch_sources` for a question. Unlike the pipeline's downloads, these are evicted."""
    cache = Cache(home.cache / "downloads")
    for url in filter(is_url, specs):
        from hinflow.base.io.downloads import download_folder

        cache.entry(download_folder(url, cache.folder).name)
    return fetch_sources(specs, cache.folder, recent_will_do)


def staged(
    files: Sequence[Path],
    cache: Path,
    reading: object,
    write: Callable[[Path], object],
    corrections: Sequence[str] = (),
) -> Path:
    """The folder with the sources' snapshot, which `write` makes if they are new or have changed.

    `reading` tells apart the ways in which the same files can be read.
    """
    subject = cache_key([file.resolve() for file in files], reading)
    stamps = [*map(stamp, [*with_tables(files), *map(Path, corrections)])]
    folder = Cache(cache).entry(subject, __version__, CLEANING_VERSION, stamps)
    if (folder / MANIFEST).exists():
        _warn_again(folder)
    else:
        _stage_once(files, folder, write)
    return folder


def _stage_once(files: Sequence[Path], folder: Path, write: Callable[[Path], object]) -> None:
    from filelock import FileLock

    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_name(f"{folder.name}.lock")):
        if not (folder / MANIFEST).exists():
            _log.info("Reading %s%s", files[0], f" and {len(files) - 1} more" if len(files) > 1 else "")
            shutil.rmtree(folder, ignore_errors=True)
            with drafting(folder) as draft, collecting_notes() as notes:
                write(draft)
                # A doubt about how a source was read holds for every answer from it, not only for the first.
                if notes:
                    kept = (legible(text, 2000) for text in notes[:_WARNINGS_KEPT])
                    (draft / _WARNINGS).write_text("\n".join(kept), "utf-8")
            note(*notes)


def _warn_again(folder: Path) -> None:
    with suppress(OSError):
        note(*(folder / _WARNINGS).read_text("utf-8").split("\n"))
