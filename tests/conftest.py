import logging
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_collection_modifyitems(items):
    """Whole runs take longest, so they start first, and the quick tests fill the gaps between workers."""
    items.sort(key=lambda item: not (item.get_closest_marker("pipeline") or item.path.stem == "test_faults"))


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
