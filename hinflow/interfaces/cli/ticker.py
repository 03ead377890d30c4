"""A spinner on stderr, if that is a terminal, that says what a slow command is doing."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from hinflow.base.runtime import progress

_PATIENCE_SECONDS, _INTERVAL_SECONDS = 1.0, 0.2
_running: list[tuple[threading.Event, threading.Thread]] = []


@contextmanager
def showing_progress() -> Iterator[None]:
    if sys.stderr.isatty():
        stopped = threading.Event()
        spinner = threading.Thread(target=_spin, args=[stopped], daemon=True)
        spinner.start()
        _running.append((stopped, spinner))
    try:
        yield
    finally:
        give_way()


def give_way() -> None:
    """Take the spinner away for good, since a result is about to reach the same terminal."""
    while _running:
        stopped, spinner = _running.pop()
        stopped.set()
        spinner.join()


def _spin(stopped: threading.Event) -> None:
    start = time.monotonic()
    if stopped.wait(_PATIENCE_SECONDS):
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    terminal, spinner = sys.stderr, Spinner("line")
    console = Console(file=terminal, soft_wrap=True)
    # The terminal may have been closed.
    with (
        suppress(OSError),
        Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live,
        ExitStack() as undoing,
    ):
        # A command that is suspended or killed could not bring the cursor back.
        console.show_cursor()
        # `Live` has replaced stderr by a stream that writes above the spinner.
        for handler in logging.getLogger("hinflow").handlers:
            if isinstance(handler, logging.StreamHandler) and handler.stream is terminal:
                undoing.callback(handler.setStream, terminal)
                handler.setStream(sys.stderr)
        while not stopped.wait(_INTERVAL_SECONDS):
            spinner.text = Text(_status(start)[: console.width - 3])
            live.update(spinner if spinner.text else "", refresh=True)


def _status(start: float) -> str:
    if not (task := progress.latest()):
        return ""
    share = f", {min(task.share, 1):.0%}" if task.share else ""
    return "".join(filter(str.isprintable, f"{time.monotonic() - start:.0f} s  {task.what}{share}"))
