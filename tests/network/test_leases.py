import errno
import fcntl
import os

import msgspec

from hinflow.graph.network import LinkType, NetworkSchema, VertexType
from hinflow.graph.network.leases import remove_unless_held
from tests.networks import build_network


def test_a_snapshot_is_removed_only_once_nobody_has_it_open(tmp_path):
    network = build_network(tmp_path / "snapshot", {"AP": [("a", "p")]})
    assert not remove_unless_held(tmp_path / "snapshot")
    assert network.ids("Author").to_pylist() == ["a"]
    del network
    assert remove_unless_held(tmp_path / "snapshot")
    assert not (tmp_path / "snapshot").exists()


def test_the_same_holds_where_an_exclusive_lock_needs_a_file_open_for_writing(tmp_path, monkeypatch):
    flock = fcntl.flock

    def as_on_nfs(file, operation):
        if operation & fcntl.LOCK_EX and fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        flock(file, operation)

    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    test_a_snapshot_is_removed_only_once_nobody_has_it_open(tmp_path)


def test_a_link_named_like_a_path_is_stored_within_the_snapshot(tmp_path):
    link = LinkType("../../film/genre", "Entity", "Entity")
    other = msgspec.structs.replace(link, name="film:genre")
    schema = NetworkSchema((VertexType("Entity", "E"),), (link, other))
    network = build_network(tmp_path / "snapshot", {link.name: [("a", "b")]}, schema=schema)
    assert [len(network.links(one.name)) for one in (link, other)] == [1, 0]
    assert [entry.name for entry in tmp_path.iterdir()] == ["snapshot"]
