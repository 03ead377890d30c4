import hashlib
import os
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from hinflow import inspect
from hinflow.base.io import downloads
from hinflow.base.io.downloads import download
from hinflow.errors import InputError, ServiceError
from tests.sources.dumps import json_lines

BODY = json_lines().encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server
        tag = f'"{hashlib.sha256(site.body).hexdigest()}"'
        status, start = site.statuses.pop(0) if site.statuses else 200, 0
        if status == 200 and self.headers["If-None-Match"] == tag:
            status = 304
        elif status == 200 and site.ranges and self.headers["Range"] and self.headers["If-Range"] == tag:
            status, start = 206, int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
        body = site.body[start:] if status in (200, 206) else b""
        site.log.append((status, start))
        self.send_response(status)
        self.send_header("ETag", tag)
        if status == 200:
            # A 206 need not repeat it.
            self.send_header("Last-Modified", "Thu, 01 Jan 2026 00:00:00 GMT")
        self.send_header("Content-Length", str(len(body)))
        if status == 206:
            self.send_header("Content-Range", f"bytes {start}-{len(site.body) - 1}/{len(site.body)}")
        if status == 302:
            self.send_header("Location", "/moved")
        self.end_headers()
        self.wfile.write(body[: site.cuts.pop(0)] if site.cuts else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(downloads, "_PAUSE_SECONDS", 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.ranges, server.cuts, server.statuses, server.log = BODY, True, [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}/dump.json"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_a_url_is_fetched_again_only_when_it_has_changed(site, tmp_path):
    assert [inspect(site.url, home=tmp_path).papers for _ in range(2)] == [3, 3]
    site.body += b'{"id": "4"}'
    assert inspect(site.url, home=tmp_path).papers == 4
    assert site.log == [(200, 0), (304, 0), (200, 0)]


def test_a_broken_download_goes_on_from_where_it_stopped(site, tmp_path):
    site.cuts = [50] * 4
    assert download(site.url, tmp_path).read_bytes() == BODY
    assert site.log == [(200, 0), (206, 50), (206, 100), (206, 150), (206, 200)]


@pytest.mark.parametrize(
    ("body", "last"), [(BODY, (206, 50)), (BODY[::-1], (200, 0))], ids=["same", "changed"]
)
def test_the_next_run_resumes_unless_the_file_has_changed(site, tmp_path, body, last):
    site.cuts = [50, 0, 0, 0]
    with pytest.raises(ServiceError, match="Run again"):
        download(site.url, tmp_path)
    site.body = body
    assert download(site.url, tmp_path).read_bytes() == body
    assert site.log[-1] == last


def test_a_server_that_cannot_resume_sends_the_file_anew(site, tmp_path):
    site.ranges, site.cuts = False, [50]
    assert download(site.url, tmp_path).read_bytes() == BODY


def test_a_redirect_and_a_passing_fault_are_overcome(site, tmp_path):
    site.statuses = [503, 302]
    assert download(site.url, tmp_path).read_bytes() == BODY


def test_a_file_that_matches_its_checksum_needs_no_request(site, tmp_path):
    spec = f"{site.url}#sha256={hashlib.sha256(BODY).hexdigest()}"
    assert download(spec, tmp_path) == download(spec, tmp_path)
    assert len(site.log) == 1


def test_a_wrong_checksum_is_refused_and_the_last_good_copy_stays(site, tmp_path):
    file = download(site.url, tmp_path)
    site.body = b"other"
    with pytest.raises(InputError, match="SHA-256"):
        download(f"{site.url}#sha256={'0' * 64}", tmp_path)
    assert file.read_bytes() == BODY


def test_a_damaged_local_copy_is_fetched_again(site, tmp_path):
    download(site.url, tmp_path).write_bytes(b"x")
    assert download(site.url, tmp_path).read_bytes() == BODY


def test_a_refusal_names_its_status_and_no_secret(site, tmp_path):
    site.statuses = [404]
    with pytest.raises(InputError) as refusal:
        download(site.url.replace("//", "//me:secret@") + "?token=secret", tmp_path)
    assert str(refusal.value) == f"{site.url}: the server answered 404 Not Found."


def test_a_socks_proxy_is_tried_and_an_unknown_kind_is_named(site, tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(ServiceError, match="the download failed"):
            download(site.url, tmp_path)
    monkeypatch.setenv("ALL_PROXY", "gopher://me:secret@127.0.0.1:1")
    with pytest.raises(InputError, match=r"^The proxy in ALL_PROXY cannot be used: its address must start"):
        download(site.url, tmp_path)
    assert site.log == []
