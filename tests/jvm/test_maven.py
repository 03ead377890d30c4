import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from hinflow.base.jvm.maven import REPOSITORY_VARIABLE, Pin, fetch
from hinflow.base.state.daemon import LOOPBACK
from hinflow.errors import ServiceError

PIN = Pin("org/a.jar", hashlib.sha256(b"classes").hexdigest())


@pytest.fixture
def repository(tmp_path, monkeypatch):
    (tmp_path / "maven" / "org").mkdir(parents=True)
    (tmp_path / "maven" / PIN.path).write_bytes(b"classes")
    with ThreadingHTTPServer((LOOPBACK, 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv(REPOSITORY_VARIABLE, f"http://me:secret@{LOOPBACK}:{server.server_port}/maven")
        monkeypatch.setenv("HINFLOW_CACHE", str(tmp_path / "cache"))
        yield server
        server.shutdown()


def test_a_jar_is_downloaded_once(repository, tmp_path):
    assert fetch("a", [PIN])[0].read_bytes() == b"classes"
    (tmp_path / "maven" / PIN.path).unlink()
    assert fetch("a", [PIN])[0].read_bytes() == b"classes"


def test_a_jar_with_another_checksum_is_not_kept(repository, tmp_path):
    (tmp_path / "maven" / PIN.path).write_bytes(b"other classes")
    with pytest.raises(ServiceError, match=r"a\.jar does not have its pinned checksum"):
        fetch("a", [PIN])
    assert not PIN.file.exists()


def test_a_missing_jar_is_named(repository):
    with pytest.raises(ServiceError, match=r"404 for b\.jar"):
        fetch("b", [Pin("org/b.jar", "")])


def test_an_unreachable_repository_is_named_without_its_password(repository):
    repository.shutdown()
    repository.server_close()
    with pytest.raises(
        ServiceError, match=rf"repository http://127.0.0.1:\d+/maven.*{REPOSITORY_VARIABLE}"
    ) as told:
        fetch("a", [PIN])
    assert "secret" not in str(told.value)
