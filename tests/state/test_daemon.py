import os
import shutil
import socket
import sys

import msgspec
import psutil
import pytest

from hinflow.base.state.daemon import LOOPBACK, Daemon, claim_port
from hinflow.errors import ServiceError

PARENT = """
import signal, subprocess, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
print(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"]).pid, flush=True)
time.sleep(60)
"""


def test_stopping_ends_a_stubborn_server_and_its_children(tmp_path):
    daemon = Daemon("server", tmp_path)
    daemon.start([sys.executable, "-c", PARENT], os.environ, port=1234)
    daemon.wait_until(lambda: daemon.log.read_text().endswith("\n"), seconds=30)
    child = psutil.Process(int(daemon.log.read_text()))
    assert Daemon("server", tmp_path).port() == 1234
    assert Daemon("server", tmp_path).stop(patience=0.2)
    assert daemon.pid() is None
    assert not child.is_running() or child.status() == psutil.STATUS_ZOMBIE


def test_a_copy_of_the_folder_has_no_server_and_a_moved_folder_can_only_stop_its_own(tmp_path):
    daemon = Daemon("server", tmp_path / "home")
    daemon.start(["sleep", "60"], os.environ, port=1234)
    pid = daemon.pid()
    copy = Daemon("server", shutil.copytree(daemon.folder, tmp_path / "copy"))
    assert (copy.pid(), copy.port(), copy.stop()) == (None, None, False)
    (tmp_path / "link").symlink_to(daemon.folder)
    assert Daemon("server", tmp_path / "link").pid() == pid is not None

    moved = Daemon("server", daemon.folder.rename(tmp_path / "moved"))
    assert (moved.pid(), moved.port(), moved.stop()) == (None, None, True)


def test_a_reused_process_id_is_not_taken_for_the_server(tmp_path):
    state = {"identity": {"pid": os.getpid(), "started": -100.0}}
    (tmp_path / "server.pid").write_bytes(msgspec.json.encode(state))
    assert Daemon("server", tmp_path).pid() is None
    assert not Daemon("server", tmp_path).stop()


def test_a_server_that_dies_at_its_start_is_quoted(tmp_path):
    daemon = Daemon("server", tmp_path)
    daemon.start([sys.executable, "-c", "raise SystemExit('no such store')"], os.environ)
    with pytest.raises(ServiceError, match="server stopped while starting: no such store"):
        daemon.wait_until(lambda: False, seconds=30)


def test_a_taken_port_is_named_with_the_way_out():
    with socket.create_server((LOOPBACK, 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(
            ServiceError, match=rf"Airflow cannot listen on 127.0.0.1:{port}: .*in use.*--port"
        ):
            claim_port(port, "Airflow", "--port")
