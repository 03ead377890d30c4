"""Removes old runs, reports, snapshots and results, but never what is published or in use."""

import shutil
from pathlib import Path

from hinflow.base.io.location import Location
from hinflow.base.state.home import GraphFolder, Home
from hinflow.base.state.run_records import RunRecord, list_runs
from hinflow.graph.network.leases import remove_unless_held
from hinflow.pipeline.runs.run_index import forget_removed_records
from hinflow.pipeline.stages.results import read_results_manifest


def prune_runs(home: Home, keep: int) -> None:
    """Keep the newest `keep` runs of each kind, and those whose output is published."""
    published = [graph.published() for graph in (home.main, home.sample)]
    makers = {Location.of(p).name for pointer in published for p in (pointer.snapshot, pointer.results) if p}
    ended = [header for record in list_runs(home.runs) if (header := record.header).ended is not None]
    for kind in {header.kind for header in ended}:
        for name in [header.id for header in ended if header.kind == kind][:-keep]:
            if name not in makers:
                shutil.rmtree(home.reports / name, ignore_errors=True)
                shutil.rmtree(home.runs / name, ignore_errors=True)
    forget_removed_records(home)


def prune_published(home: Home, graph: GraphFolder, store: Location, keep: int) -> None:
    """Keep the newest `keep` snapshots and results."""
    with graph.publishing_lock():
        pointer = graph.published()
        spared = {pointer.snapshot, pointer.results}
        if pointer.results and (manifest := read_results_manifest(Location.of(pointer.results))):
            spared.add(str(store / "snapshots" / manifest.snapshot))
        for record in list_runs(home.runs):
            if record.header.ended is None:
                spared |= _places_of(record, store)
        for shelf in ("snapshots", "results"):
            for place in (store / shelf).children()[:-keep]:
                if str(place) not in spared:
                    _remove_unless_open(place)


def _places_of(record: RunRecord, store: Location) -> set[str | None]:
    being_published = {str(store / shelf / record.id) for shelf in ("snapshots", "results")}
    return {record.header.snapshot, record.header.results, *being_published}


def _remove_unless_open(place: Location) -> None:
    if place.is_local:
        remove_unless_held(Path(place.path))
    else:
        place.remove_tree()
