import socket

import pytest

from hinflow.base.state.daemon import LOOPBACK
from hinflow.base.state.home import Home
from hinflow.pipeline.services.stack import exclusive


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "no such"), (b"", "empty"), (b"Dear reader,\n", "unknown format")]
)
def test_a_missing_empty_or_unknown_file_is_refused_before_any_service_starts(cli, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "dump.txt").write_bytes(content)
    ended = cli("run", "dump.txt", "--home", "home", cwd=tmp_path)
    assert (ended.returncode, ended.stdout) == (2, "")
    assert "dump.txt" in ended.stderr
    assert cause in ended.stderr
    assert "Traceback" not in ended.stderr
    assert not (tmp_path / "home").exists()


def test_a_second_run_in_one_home_is_refused(cli, tmp_path):
    with exclusive(Home.of(tmp_path)):
        ended = cli("run", "--home", tmp_path)
    assert ended.returncode == 1
    assert "another hinflow run, up or down is at work here" in ended.stderr


def test_up_on_a_taken_port_gets_one_message(cli, tmp_path):
    with socket.create_server((LOOPBACK, 0)) as taken:
        ended = cli("up", "--port", taken.getsockname()[1], "--home", tmp_path)
    assert ended.returncode == 1
    assert ended.stderr.startswith("Airflow cannot listen on 127.0.0.1:")
    assert len(ended.stderr.splitlines()) == 1
