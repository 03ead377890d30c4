import gc
import logging
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings
from xdist.scheduler import LoadFileScheduling

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# As in the command: most objects are the imports' own, and the default would search them again and again.
gc.set_threshold(100_000)
# Its idle threads spin, on cores that the other workers need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SHARED_FIXTURES = {
    "sample_run": r"\bsample_run\b",
    "neo4j_server": r"mark\.neo4j",
    "spark": r"mark\.spark|def test_.*\bengine\b",
}
"""Those that are slow to start, each with the sign that a file of tests uses it."""


@cache
def shared_fixture(file):
    """By the file's text, since the process that hands out the tests knows only their names."""
    text = file.read_text()
    return next((name for name, sign in SHARED_FIXTURES.items() if re.search(sign, text)), None)


class FixtureScheduling(LoadFileScheduling):
    """One worker gets all the files that share a slow fixture, so that it is started and warmed up once."""

    def _split_scope(self, nodeid):
        file = super()._split_scope(nodeid)
        return shared_fixture(self.config.rootpath / file) or file


def pytest_xdist_make_scheduler(config, log):
    return FixtureScheduling(config, log)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The longest work starts first, and the quick files fill the gaps between workers."""
    order = [*SHARED_FIXTURES, None]
    long = {item.path for item in items if any(map(item.get_closest_marker, ("slow", "faults")))}
    items.sort(key=lambda item: (order.index(shared_fixture(item.path)), item.path not in long))


@pytest.fixture(scope="session")
def data():
    """The folder of real data sets and expected results, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data sets are not beside this checkout")
    return SHARED_DATA


@pytest.fixture(scope="session", autouse=True)
def _scratch_home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HINFLOW_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(autouse=True)
def _default_log_level():
    """A stage that ran in this process raised it, which would change what later tests capture."""
    logging.getLogger("hinflow").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def cli():
    """Runs the real command in a process of its own."""

    def run(*arguments, timeout=600, **options):
        command = [sys.executable, "-m", "hinflow", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)

    return run


@pytest.fixture(scope="module")
def browser():
    """For one module, since Playwright holds the thread's event loop while it runs."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def spark():
    from hinflow.analyses.spark.session import spark_session

    session = spark_session("tests", brief=True)
    yield session
    session.stop()


@pytest.fixture(scope="session")
def sample_run(tmp_path_factory, cli):
    """A home in which the pipeline has run on a small generated sample, and the paths that it printed."""
    from tests.pipelines import make_home, run_ok

    home = make_home(tmp_path_factory.mktemp("sample") / "year=1" / "a home {{ of its own }}")
    return home, run_ok(cli, home)
