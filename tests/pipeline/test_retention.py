import gc

import msgspec
import pytest

from hinflow.base.io.location import Location
from hinflow.base.state.home import Home, Published
from hinflow.base.state.run_records import RunHeader, RunRecord, list_runs
from hinflow.graph.network import Network
from hinflow.pipeline.runs.retention import prune_published, prune_runs
from hinflow.pipeline.stages.results import ResultsManifest
from tests.networks import build_network


@pytest.fixture
def home(tmp_path):
    return Home.of(tmp_path)


def add_run(home, name, kind="pipeline", **header):
    RunRecord(home.runs / name).write_header(RunHeader(id=name, kind=kind, graph="main", started=0, **header))


def test_old_snapshots_go_unless_published_analysed_open_or_read_by_a_run(home):
    store = Location.of(home.main.root)
    snapshots = home.main.root / "snapshots"
    for name in ("1-old", "2-published", "3-analysed", "4-open", "5-in-a-run", "6-old", "7-newest"):
        build_network(snapshots / name, {"AP": [("a", "p")]})
    gc.collect()
    manifest = ResultsManifest(snapshot="3-analysed", snapshot_digest="", settings={})
    (store / "results/1/manifest.json").write_bytes(msgspec.json.encode(manifest))
    home.main.publish(Published(str(snapshots / "2-published"), str(store / "results/1")))
    add_run(home, "running", snapshot=str(snapshots / "5-in-a-run"))
    add_run(home, "ended", snapshot=str(snapshots / "6-old"), ended=1)
    reader = Network(snapshots / "4-open")

    prune_published(home, home.main, store, keep=1)

    assert sorted(kept.name[0] for kept in snapshots.iterdir()) == list("23457")
    assert reader.link_count("AP") == len(reader.links("AP"))


def test_old_runs_go_by_kind_unless_unfinished_or_published(home):
    add_run(home, "1-unfinished")
    for name in ("2-published", "3-old", "4-newest"):
        add_run(home, name, ended=1)
    for name in ("5-old", "6-newest"):
        add_run(home, name, kind="query", ended=1)
    home.main.publish(Published(str(home.main.root / "snapshots" / "2-published")))
    prune_runs(home, keep=1)
    assert [record.id[0] for record in list_runs(home.runs)] == list("1246")


def test_a_moved_home_still_finds_what_it_published(tmp_path):
    first = Home.of(tmp_path / "first")
    first.main.publish(Published(str(first.main.root / "snapshots" / "1"), "s3://bucket/results/1"))
    moved = Home.of(first.root.rename(tmp_path / "second"))
    assert moved.main.published() == Published(
        str(moved.main.root / "snapshots" / "1"), "s3://bucket/results/1"
    )
