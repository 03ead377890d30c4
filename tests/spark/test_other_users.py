import os
import subprocess
from itertools import count
from types import SimpleNamespace

import pytest

from hinflow.analyses.spark.cluster import open_to_executors
from hinflow.base.io.location import Location

NOBODY, WORKERS = 65534, 4242


@pytest.mark.skipif(os.geteuid() != 0, reason="acting as another user needs root")
@pytest.mark.parametrize(("master", "writes"), [("spark://master:7077", True), ("local[2]", False)])
def test_only_the_folders_group_can_add_results_and_only_while_the_job_runs(tmp_path, master, writes):
    def can_write(group):
        command, out = ["touch", f"by-{next(numbers)}"], tmp_path / "out"
        ended = subprocess.run(
            command, cwd=out, user=NOBODY, group=group, extra_groups=[], capture_output=True
        )
        return not ended.returncode

    numbers = count()
    os.chown(tmp_path, -1, WORKERS)
    tmp_path.chmod(0o2750)
    with open_to_executors(SimpleNamespace(master=master), Location.of(tmp_path / "out")):
        assert (can_write(WORKERS), can_write(NOBODY)) == (writes, False)
    assert not can_write(WORKERS)
