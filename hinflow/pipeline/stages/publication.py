"""Moves audited output to its lasting place, and then points readers at it in one step."""

import secrets
import shutil
from contextlib import suppress
from pathlib import Path

import msgspec

from hinflow.base.io.location import Location, write_atomically
from hinflow.base.state.home import GraphFolder, Home
from hinflow.errors import InputError, ServiceError
from hinflow.graph.network.manifest import MANIFEST
from hinflow.graph.network.summaries import SUMMARY
from hinflow.pipeline.runs.failures import S3_REFUSAL
from hinflow.pipeline.runs.run import Run


def store_of(run: Run, graph: GraphFolder) -> Location:
    """Holds the graph's `snapshots` and `results` folders."""
    storage = run.settings.pipeline.storage
    if not storage:
        return Location.of(graph.root)
    _claim_storage(run.home, Location.of(storage))
    return Location.of(storage) / graph.name


def _claim_storage(home: Home, storage: Location) -> None:
    """A home removes the old snapshots in its storage, so two that shared one would remove each other's."""
    mark, id_file = storage / ".home", home.root / "id"
    if not id_file.exists():
        write_atomically(id_file, secrets.token_hex(8).encode())
    own = id_file.read_text()
    if mark.exists():
        owner, _, root = mark.read_bytes().decode().partition(" ")
        if owner == own and Path(root).resolve() == home.root.resolve():
            return
        # A copy has the same id as its original, which a move does not leave behind.
        if owner != own or (Path(root) / id_file.name).exists():
            raise InputError(
                f"{storage} belongs to the home {root}. Give this home another `storage` in "
                f"{home.settings_file}. If that home is no longer used, remove {mark}."
            ).because_of("access")
    mark.write_bytes(f"{own} {home.root}".encode())


def check_storage(run: Run) -> None:
    """Try a write now, so that a wrong key or path does not wait for the end of a long ingest."""
    if not run.settings.pipeline.storage:
        return
    storage = Location.of(run.settings.pipeline.storage)
    probe = storage / f".probe-{run.record.id}"
    try:
        (probe / "empty").write_bytes(b"")
    except OSError as error:
        lasting = isinstance(error, PermissionError | NotADirectoryError) or S3_REFUSAL.search(str(error))
        credentials = "" if storage.is_local else ", and the AWS credentials and endpoint"
        raise (InputError if lasting else ServiceError)(
            f"{storage}: cannot write here: {(error.strerror or str(error)).rstrip('.')}. "
            f"Check pipeline.storage in {run.home.settings_file}{credentials}."
        ) from error
    # Publishing needs no right to delete.
    with suppress(OSError):
        probe.remove_tree()
    _claim_storage(run.home, storage)


def publish(run: Run, draft: Path, shelf: str, field: str) -> Location:
    """Publish `draft` as `SHELF/RUN_ID`. A second try resumes where a killed one stopped."""
    place = store_of(run, run.graph) / shelf / run.record.id
    if draft.exists():
        _move(draft, place)
    with run.graph.publishing_lock():
        run.graph.publish(msgspec.structs.replace(run.graph.published(), **{field: str(place)}))
    return place


def adopt_snapshot(run: Run, snapshot: Location) -> None:
    """Make it the run's snapshot, and keep what the report needs of it once it has been removed."""
    run.record.update_header(snapshot=str(snapshot))
    write_atomically(run.record.folder / MANIFEST, (snapshot / MANIFEST).read_bytes())
    own, latest = run.record.topics / SUMMARY, run.graph.root / "topics.json"
    if run.did("store_topics"):
        write_atomically(latest, own.read_bytes())
    elif latest.exists() and not own.exists():
        write_atomically(own, latest.read_bytes())


def _move(draft: Path, place: Location) -> None:
    if not (place / MANIFEST).exists():
        place.remove_tree()
        if not _renamed(draft, place):
            _copy(draft, place)
    shutil.rmtree(draft, ignore_errors=True)


def _renamed(draft: Path, place: Location) -> bool:
    if not place.is_local:
        return False
    Path(place.path).parent.mkdir(parents=True, exist_ok=True)
    if draft.stat().st_dev != Path(place.path).parent.stat().st_dev:
        return False
    draft.rename(place.path)
    return True


def _copy(draft: Path, place: Location) -> None:
    """The manifest goes last, so a folder that has one is whole."""
    for file in sorted(draft.rglob("*")):
        target = place / file.relative_to(draft).as_posix()
        if file.is_dir():
            target.mkdir()
        elif file != draft / MANIFEST:
            place.mkdir()
            with file.open("rb") as source, target.filesystem.open_output_stream(target.path, None) as sink:
                shutil.copyfileobj(source, sink, 1 << 22)
    (place / MANIFEST).write_bytes((draft / MANIFEST).read_bytes())
