"""Work that takes long, on a terminal: it says what it is doing, and a signal ends it cleanly."""

import logging
import os
import pty
import re
import select
import signal
import subprocess
import sys
from contextlib import redirect_stderr

import psutil
import pytest

from hinflow.base.runtime.progress import task
from hinflow.interfaces.cli import ticker
from tests.networks import build_network

PATIENCE = 120
LINE_UP, ERASE_LINE, HIDE_CURSOR, SHOW_CURSOR = "\x1b[1A", "\x1b[2K", "\x1b[?25l", "\x1b[?25h"
FILES = {
    "closure.dl": "Path(x, y) :- Cite(x, y).\nPath(x, y) :- Cite(x, z), Path(z, y).",
    "counter.dl": "N(0). N(n + 1) :- N(n).",
    "join.dl": "Far(count(*)) :- year(p, a), year(q, b), year(r, c), (a * b) mod (c + 1) = 7.",
}
SAME_VENUE = "--rules=Cite(x, y) :- PV(x, z), PV(w, z), PV(u, z), PV(y, z)."
ENDLESS = "--max-rounds=1000000000"


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    """One venue, and one ring of citations."""
    papers = [f"p{n}" for n in range(15_000)]
    links = {
        "PV": [(paper, "hub") for paper in papers],
        "Cite": list(zip(papers, [*papers[1:], papers[0]], strict=True)),
    }
    years = {"Paper": {paper: {"year": year} for year, paper in enumerate(papers)}}
    return build_network(tmp_path_factory.mktemp("hub"), links, years)


def read_until(terminal, pattern):
    """What the terminal shows until the pattern appears, or else until its last writer has gone."""
    shown = ""
    while not (pattern and re.search(pattern, shown)):
        assert select.select([terminal], [], [], PATIENCE)[0], shown
        try:
            shown += os.read(terminal, 4096).decode()
        except OSError:
            break
    return shown


@pytest.mark.parametrize(
    ("arguments", "progress", "ending"),
    [
        (["similar", "--path=PVP", "--top=0"], r"Ranking the targets of 15,000 sources, \d+%", signal.SIGINT),
        (["paths", "PVPVP", "--limit=1000000000000"], r"Listing [\d,]+ instances", signal.SIGTERM),
        (["query", "closure.dl"], r"Listing 225,000,000 facts, \d+%", signal.SIGINT),
        (["query", "counter.dl", ENDLESS], r"Evaluating N: [\d,]+ facts after round", signal.SIGHUP),
        (["query", "join.dl"], "Evaluating Far", signal.SIGINT),
        (["rules", "infer", SAME_VENUE, "--distinct"], "Measuring rules", signal.SIGINT),
        pytest.param(
            ["query", "counter.dl", ENDLESS, "--engine=motif"],
            "Evaluating N: .* round",
            signal.SIGINT,
            marks=pytest.mark.spark,
        ),
    ],
)
@pytest.mark.slow
def test_long_work_shows_progress_and_a_signal_leaves_nothing_behind(
    hub, tmp_path, monkeypatch, arguments, progress, ending
):
    monkeypatch.setenv("TERM", "xterm")
    for name, text in {**FILES, "out.parquet": "earlier"}.items():
        (tmp_path / name).write_text(text)
    terminal, stderr = pty.openpty()
    command = [sys.executable, "-m", "hinflow", *arguments, f"--network={hub.location}", "--out=out.parquet"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=stderr, start_new_session=True) as process:
        os.close(stderr)
        try:
            shown = read_until(terminal, progress)
            assert re.search(progress, shown), shown
            children = psutil.Process(process.pid).children(recursive=True)
            os.killpg(process.pid, ending)
            assert process.wait(30) == 128 + ending
        finally:
            process.kill()
    afterwards = read_until(terminal, None)
    os.close(terminal)
    # Nothing is printed, the spinner's line is erased, and the cursor is left visible.
    assert afterwards.count("\n") == afterwards.count(LINE_UP) == 1
    assert afterwards.endswith(LINE_UP + ERASE_LINE)
    assert shown.rfind(SHOW_CURSOR) > shown.rfind(HIDE_CURSOR)
    _, alive = psutil.wait_procs(children, 10)
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {**FILES, "out.parquet": "earlier"}


def test_no_progress_is_written_where_stderr_is_no_terminal(cli, hub, tmp_path):
    (tmp_path / "closure.dl").write_text(FILES["closure.dl"])
    done = cli("query", tmp_path / "closure.dl", "--count", "--network", hub.location)
    assert (done.stdout, done.stderr) == (f"{15_000**2}\n", "")


def test_a_message_gets_a_line_of_its_own_above_the_spinner(monkeypatch):
    terminal, device = pty.openpty()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(ticker, "_PATIENCE_SECONDS", 0)
    with os.fdopen(device, "w") as stderr, redirect_stderr(stderr):
        logger, handler = logging.getLogger("hinflow"), logging.StreamHandler()
        monkeypatch.setattr(logger, "handlers", [handler])
        with ticker.showing_progress(), task("Counting [bold]"):
            assert "Counting [bold]" in read_until(terminal, r"Counting \[bold]")
            logger.warning("A [red] doubt")
        assert handler.stream is sys.stderr is stderr
    assert f"{ERASE_LINE}A [red] doubt\r\n" in read_until(terminal, None)
    os.close(terminal)
