import pytest

from hinflow.base.jvm.java import find_java
from hinflow.errors import ServiceError


def test_a_run_without_java_gets_one_message(cli, tmp_path):
    ended = cli("run", "--home", tmp_path, env={"PATH": str(tmp_path)})
    assert ended.returncode == 1
    assert ended.stderr.startswith("Neo4j and Spark need Java, and there is none on the PATH.")
    assert len(ended.stderr.splitlines()) == 1


@pytest.mark.parametrize(("banner", "release"), [("1.8.0_392", 8), ("11.0.2", 11), ("25", 25)])
def test_a_java_that_is_too_old_or_too_new_is_refused(tmp_path, monkeypatch, banner, release):
    java = tmp_path / "bin" / "java"
    java.parent.mkdir()
    java.write_text(f"#!/bin/sh\necho 'openjdk version \"{banner}\"' >&2\n")
    java.chmod(0o755)
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(ServiceError, match=f"is Java {release},"):
        find_java()
