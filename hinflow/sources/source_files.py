"""From what the user typed (files, folders, globs, URLs) to the files to read."""

import glob
import hashlib
import zipfile
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

import msgspec

from hinflow.base.io.archives import is_incidental
from hinflow.base.io.checksums import sha256
from hinflow.base.io.places import check_allowed
from hinflow.base.io.text import ANY_BYTES, first_head
from hinflow.errors import InputError, did_you_mean
from hinflow.sources.fields.field_mapping import Fields
from hinflow.sources.fields.papers_yaml import describes_papers, read_papers_description
from hinflow.sources.layouts import dump_members
from hinflow.sources.layouts.foreign_formats import graph_format
from hinflow.sources.openalex_snapshot import lists_retired_works, snapshot_files
from hinflow.sources.rdf.triple_columns import (
    OPENKE_SPLITS,
    describes_triples,
    openke_name_files,
    triple_files,
)
from hinflow.sources.settings import SourceSettings
from hinflow.sources.tables.network_yaml import Description, is_description, read_description

CLEANING_VERSION = 6
"""Raised whenever the same sources come to give other tables, so that nothing stale is reused."""


def check_sources(specs: Sequence[str], encoding: str | None = None) -> None:
    """Refuse a missing, empty or unknown file by name. Only a file's start is read; no URL is asked."""
    files = []
    for spec in specs:
        if is_url(spec):
            from hinflow.base.io.downloads import parse_url

            parse_url(spec)
        else:
            files += local_files(spec)
    if files and description_among(files) is None and not graph_among(files):
        for file, fields in paper_files(files):
            with closing(dump_members(file, encoding or (None if fields else ANY_BYTES), fields)) as texts:
                next(texts)


def fetch_sources(specs: Sequence[str], downloads: Path, recent_will_do: bool = False) -> list[Path]:
    """Every file once, in the order given. URLs are downloaded into the folder `downloads`.

    With `recent_will_do`, OpenAlex is not asked again for works that were fetched within a day.
    """
    files: dict[Path, Path] = {}
    for spec in specs:
        if is_url(spec):
            from hinflow.base.io.downloads import download, download_folder, parse_url
            from hinflow.sources.openalex_api import fetch_works, is_works_query

            url, folder = parse_url(spec)[0], download_folder(spec, downloads)
            found = [
                fetch_works(url, folder, recent_will_do) if is_works_query(url) else download(spec, downloads)
            ]
        else:
            found = local_files(spec)
        for file in found:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def sources_digest(files: Sequence[Path], settings: SourceSettings) -> str:
    """Equal for sources of the same content that are read the same way, wherever they lie."""
    read = [*(with_tables(files) if files else ()), *map(Path, settings.corrections)]
    content = [CLEANING_VERSION, settings, [*map(sha256, read)]]
    return hashlib.sha256(msgspec.json.encode(content)).hexdigest()


def with_tables(files: Sequence[Path]) -> list[Path]:
    description = description_among(files)
    named = description.files if description else [*named_files(files)]
    named += [own for file in files for own, _ in triple_files(file)]
    return list(dict.fromkeys([*files, *named, *(own for file in files for own in openke_name_files(file))]))


def paper_files(files: Sequence[Path]) -> list[tuple[Path, Fields | None]]:
    """The files that hold the papers, each with the mapping that a YAML file gives it."""
    return [(file, fields) for file, fields in named_files(files).items() if not lists_retired_works(file)]


def named_files(files: Sequence[Path]) -> dict[Path, Fields | None]:
    """With the files that a YAML file of papers names in its place."""
    found: dict[Path, Fields | None] = {}
    for file in files:
        if not describes_papers(file):
            found.setdefault(file, None)
            continue
        described = read_papers_description(file)
        for spec in [described.papers] if isinstance(described.papers, str) else described.papers:
            named = local_files(str(file.parent / Path(spec).expanduser()))
            found |= {own: described.fields for own in named if not describes_papers(own)}
    return found


def matches_titles(files: Sequence[Path], settings: SourceSettings) -> bool:
    described = map(read_papers_description, filter(describes_papers, files))
    return settings.match_titles or any(own.match_titles for own in described)


def description_among(files: Sequence[Path]) -> Description | None:
    """The network.yaml, where that is the source."""
    if not files:
        raise InputError("no source is given. Name a file, a folder, a glob or a URL.")
    described = next(
        (
            file
            for file in files
            if is_description(file) and not (describes_papers(file) or describes_triples(file))
        ),
        None,
    )
    if described is not None and len(files) > 1:
        raise InputError(f"{described}: a network.yaml names its own tables, so give it as the only source.")
    return read_description(described) if described else None


def graph_among(files: Sequence[Path]) -> str | None:
    """The format, where the source is one file that holds a whole graph."""
    if len(files) != 1:
        return None
    inside: list[str] = []
    # A file that cannot be read is left for its reader to explain.
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(files[0]) as archive:
        inside = archive.namelist()
    if any(name.endswith("/data.pkl") for name in inside):
        raise InputError(
            f"{files[0]}: PyTorch's file is a pickle, which hinflow does not open. Export to a .npz instead."
        )
    if any(name.endswith("|num_nodes.npy") for name in inside):
        return "pyg"
    with suppress(InputError):
        return graph_format((first_head(files[0]) or ("", ""))[1])
    return None


def is_url(spec: str) -> bool:
    return "://" in spec and not spec.startswith("file://")


def local_files(spec: str) -> list[Path]:
    if not spec.strip():
        raise InputError("a source's name is empty. Name a file, a folder, a glob or a URL.")
    path = Path(spec.removeprefix("file://")).expanduser()
    check_allowed(path)
    if path.exists():
        return _within(path.absolute())
    if any(sign in spec for sign in "*?["):
        check_allowed(str(path).replace("**/", ""), spec)
        # Path.glob cannot take an absolute pattern.
        matches = [Path(match).absolute() for match in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207
        for match in matches:
            check_allowed(match, spec)
        data = [match for match in matches if not is_incidental(match.name)]
        files = [file for match in data if match.is_file() or "**" not in spec for file in _within(match)]
        if not files:
            raise InputError(f"{spec}: no file matches this pattern.")
        return files
    beside = (entry.name for entry in path.parent.iterdir()) if path.parent.is_dir() else ()
    raise InputError(f"{spec}: no such file or folder.{did_you_mean(path.name, beside)}")


def _within(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path}: a source must be a file or a folder. Save a pipe's output to a file.")
    for name in ("network.yaml", "network.yml"):
        if (path / name).is_file():
            return _allowed([path / name])
    if (path / OPENKE_SPLITS[0]).is_file():
        return _allowed([path / name for name in OPENKE_SPLITS if (path / name).is_file()])
    if (path / "manifest.json").is_file() and (path / "vertices").is_dir():
        raise InputError(f"{path}: this is a snapshot, not a source. Give it as --network.")
    entries = (entry for entry in path.rglob("*") if not is_incidental(entry.relative_to(path).as_posix()))
    files = sorted(entry for entry in entries if not entry.is_dir())
    files = _allowed(snapshot_files(files) or files)
    for file in files:
        if not file.is_file():
            raise InputError(f"{file}: this is a broken link or a device, not a file.")
    if not files:
        raise InputError(f"{path}: the folder holds no data file.")
    return files


def _allowed(files: list[Path]) -> list[Path]:
    """A file in a folder may be a link to one elsewhere."""
    for file in files:
        check_allowed(file)
    return files
