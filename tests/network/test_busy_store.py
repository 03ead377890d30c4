"""A store that is busy says nothing about the data, so the task must fail in the way that is retried."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from hinflow.base.io.location import Location, _object_store
from hinflow.errors import InputError
from hinflow.graph.network.parquet import open_part
from hinflow.pipeline.quality.audit import Audit
from hinflow.pipeline.quality.evidence import Evidence
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.pipeline.runs.failures import is_final


class SlowDown(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(200)
        self.send_header("Content-Length", "100")
        self.end_headers()

    def do_GET(self):
        body = b"<Error><Code>SlowDown</Code><Message>Please reduce your request rate.</Message></Error>"
        self.send_response(503)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def busy(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), SlowDown) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
            "AWS_ACCESS_KEY_ID": "key",
            "AWS_SECRET_ACCESS_KEY": "secret",
            "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": "127.0.0.1",
        }.items():
            monkeypatch.setenv(name, value)
        _object_store.cache_clear()
        yield Location.of("s3://bucket/part.parquet")
        _object_store.cache_clear()
        server.shutdown()


@pytest.mark.parametrize("read", [open_part, Location.read_bytes])
def test_slow_down_is_retried_and_is_no_failed_check(busy, read):
    audit = Audit(Evidence(), GateSettings(), db=None)
    with pytest.raises(Exception, match=r"SLOW_DOWN|SERVICE_UNAVAILABLE") as raised, audit.reading():
        read(busy)
    assert not is_final(raised.value)


def test_a_damaged_file_is_still_bad_input(tmp_path):
    (tmp_path / "part.parquet").write_text("not Parquet")
    with pytest.raises(InputError, match="cannot be read as Parquet"):
        open_part(Location.of(tmp_path / "part.parquet"))
