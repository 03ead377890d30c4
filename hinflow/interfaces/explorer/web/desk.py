"""Takes a question to the right lane, about the snapshot that is published at that moment."""

import asyncio
import threading
from concurrent.futures import Future
from dataclasses import dataclass

from hinflow.base.state.home import Home
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.messages import RefusalError, Request
from hinflow.interfaces.explorer.questions import Job
from hinflow.interfaces.explorer.settings import ExplorerSettings
from hinflow.interfaces.explorer.web.lanes import LANES, Lane

NOT_YET = 202
_PATIENCE_SECONDS = 2


@dataclass(frozen=True)
class Given:
    """A `--network`, as it was typed, and its snapshot."""

    spec: str
    snapshot: str
    reading: tuple[str, ...] = ()
    """The further options that the network was read with."""


class Desk:
    def __init__(self, home: Home, settings: ExplorerSettings, given: Given | None = None) -> None:
        self.home, self.settings, self.given = home, settings, given
        self.options = [*(["--network", given.spec, *given.reading] if given else []), *home.options]
        self._lanes = {name: Lane(plan, home, settings) for name, plan in LANES.items()}
        self._prepared: dict[tuple[str, Job], Future[bytes]] = {}
        # Before the interpreter waits for the lanes' threads, which `atexit` would be too late for.
        threading._register_atexit(self.close)  # type: ignore[attr-defined]

    def snapshot(self) -> str:
        if self.given:
            return self.given.snapshot
        if snapshot := self.home.default_graph.published().snapshot:
            return snapshot
        raise RefusalError(messages.NOT_FOUND, "No data is published. `hinflow run` loads some.")

    def submit(
        self, snapshot: str, question: Job, csv: bool = False, abandoned: threading.Event | None = None
    ) -> Future[bytes]:
        request = Request(snapshot, self.options, type(question).__name__.lower(), question, csv)
        return self._lanes[question.lane].ask(request, abandoned or threading.Event())

    async def answer(self, snapshot: str, question: Job, csv: bool = False) -> bytes:
        """Cancelling this stops the work."""
        if model := question.model():
            await self._ready(snapshot, model)
        abandoned = threading.Event()
        try:
            return await asyncio.wrap_future(self.submit(snapshot, question, csv, abandoned))
        finally:
            abandoned.set()

    def close(self) -> None:
        for lane in self._lanes.values():
            lane.close()

    async def _ready(self, snapshot: str, model: Job) -> None:
        """Training takes longer than a request may, so it goes on by itself and the page asks again."""
        if (key := (snapshot, model)) not in self._prepared:
            for earlier in [each for each in self._prepared if each[0] != snapshot]:
                self._prepared.pop(earlier).cancel()
            self._prepared[key] = self.submit(snapshot, model)
        work = self._prepared[key]
        for _ in range(20 * _PATIENCE_SECONDS):
            if work.done():
                break
            await asyncio.sleep(0.05)
        if not work.done() or work.cancelled():
            raise RefusalError(NOT_YET, "Learning from this network. This is done once, and then kept.")
        if work.exception():
            self._prepared.pop(key, None)
        work.result()
