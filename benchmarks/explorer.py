"""The explorer on a large network: the time to start, and search, pages and memory with ten users at once.

python -m benchmarks.explorer prepare NETWORK WORK    trains the models that the pages need, in the home WORK
python -m benchmarks.explorer measure NETWORK WORK
"""

import argparse
import asyncio
import json
import random
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import numpy as np
import psutil

from benchmarks.measure import best_seconds, record
from hinflow.base.runtime.sql import database
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_batches
from hinflow.graph.network.renown import renown
from hinflow.sources.open_source import open_network

USERS, _OTHERS = 10, 4
TYPED_LETTERS = 16
_AUTHORS = {"source_type": "Author", "target_type": "Author"}
VISITS = {"Author": 900, "Paper": 900, "Venue": 200}
KEYSTROKE_SECONDS, READING_SECONDS = 0.2, 1.0


class Visit(NamedTuple):
    type: str
    id: str
    typed: str


class Server(NamedTuple):
    url: str
    token: str
    process: psutil.Process
    seconds: float

    def client(self) -> httpx.AsyncClient:
        headers = {"Authorization": f"Bearer {self.token}"}
        return httpx.AsyncClient(base_url=self.url, headers=headers, timeout=600, trust_env=False)


@contextmanager
def started(network: Network, work: Path) -> Iterator[Server]:
    command = [sys.executable, "-m", "hinflow", "explore", "--no-browser", "--format", "json"]
    command += ["--network", str(network.location), "--home", str(work)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout
            told = json.loads(process.stdout.readline())
            yield Server(told["url"], told["token"], psutil.Process(process.pid), time.perf_counter() - start)
        finally:
            process.terminate()


def visits(network: Network) -> list[Visit]:
    """Half are drawn evenly, and half by renown. A third of the names are typed with two letters swapped."""
    draw, drawn = np.random.default_rng(0), []
    for kind, count in VISITS.items():
        ids, names, known = network.ids(kind), network.names(kind), renown(network, kind)
        chances = (known / known.sum() + 1 / len(known)) / 2
        for at in draw.choice(len(known), count, p=chances).tolist():
            typed = names[at].as_py().lower()[:TYPED_LETTERS]
            typo = typed[:2] + typed[3:1:-1] + typed[4:]
            drawn.append(Visit(kind, ids[at].as_py(), typo if draw.random() < 1 / 3 else typed))
    random.Random(0).shuffle(drawn)
    return drawn


async def ask(client: httpx.AsyncClient, route: str, question: Any) -> Any:
    url = f"api/{route}?view=page"
    while (reply := await client.post(url, json=question)).status_code == httpx.codes.ACCEPTED:
        pass
    return reply.raise_for_status().json()


async def open_page(client: httpx.AsyncClient, visit: Visit) -> tuple[float, float]:
    """The seconds until the page shows, and until its last recommendation is there."""
    start = time.perf_counter()
    page = await ask(client, "vertex", {"type": visit.type, "id": visit.id})
    shown = time.perf_counter() - start
    await asyncio.gather(
        *(ask(client, "recommend", p["question"]) for p in page["panels"] if p["kind"] == "recommend")
    )
    return shown, time.perf_counter() - start


async def first_pages(server: Server, planned: list[Visit]) -> dict[str, float]:
    async with server.client() as client:
        firsts = (next(visit for visit in planned if visit.type == kind) for kind in VISITS)
        return {visit.type: round((await open_page(client, visit))[1], 2) for visit in firsts}


async def other_pages(server: Server, network: Network, planned: list[Visit]) -> dict[str, list[Any]]:
    """For each, the seconds of `_OTHERS` questions in turn, or why one was refused."""
    authors = [visit.id for visit in planned if visit.type == "Author"]
    papers = next(
        read_batches(network.location / "vertices/Paper", ["title", "abstract"], _OTHERS)
    ).to_pylist()
    topics, found = network.ids("Topic").to_pylist(), defaultdict[str, list[Any]](list)
    async with server.client() as client:
        for at, paper in enumerate(papers):
            one, other, text = authors[2 * at], authors[2 * at + 1], f"{paper['title']}. {paper['abstract']}"
            questions = {
                "map of the field": ("points", {"cluster": f"c{at}" if at else None}),
                "cluster": ("profile", {"cluster": f"c{at + 1}"}),
                "Connect": ("v1/connect", {"source": one, "target": other, **_AUTHORS}),
                "Draft: citations": ("v1/recommend", {"task": "citations", "text": text}),
                "Draft: venues": ("v1/recommend", {"task": "venues", "text": text}),
                "Ask: APA": ("v1/paths", {"path": "APA", "source": one}),
                "Ask: PathSim along APVPA": ("v1/similar", {"path": "APVPA", "source": one}),
            } | ({"topic": ("vertex", {"type": "Topic", "id": topics[at]})} if topics else {})
            for name, question in questions.items():
                start = time.perf_counter()
                try:
                    await ask(client, *question)
                    found[name].append(round(time.perf_counter() - start, 2))
                except httpx.HTTPStatusError as error:
                    found[name].append(error.response.text)
    return found


async def crowd(server: Server, planned: list[Visit], seconds: float, pausing: bool) -> dict[str, Any]:
    """Each user types a name, with a search at every letter, and then opens its page."""
    times: dict[str, list[float]] = defaultdict(list)

    async def user(number: int, client: httpx.AsyncClient) -> None:
        await asyncio.sleep(pausing * number * 0.43)
        for visit in planned[number::USERS]:
            for length in range(1, len(visit.typed) + 1):
                start = time.perf_counter()
                (
                    await client.get("api/search", params={"q": visit.typed[:length], "top": 8})
                ).raise_for_status()
                times["search"].append(time.perf_counter() - start)
                await asyncio.sleep(pausing * max(KEYSTROKE_SECONDS - times["search"][-1], 0))
            for name, took in zip(("page", "whole_page"), await open_page(client, visit), strict=True):
                times[name].append(took)
            await asyncio.sleep(pausing * READING_SECONDS)
            if time.perf_counter() > end:
                return

    clients = [server.client() for _ in range(USERS)]
    end = time.perf_counter() + seconds
    await asyncio.gather(*(user(*each) for each in enumerate(clients)))
    for client in clients:
        await client.aclose()
    return {
        name: {"requests": len(own)} | {f"p{q}_ms": round(1e3 * np.percentile(own, q), 1) for q in (50, 95)}
        for name, own in times.items()
    }


def memory(server: Server) -> dict[str, int]:
    """Of the server and its workers. `pss` counts a page that they share once, and `own` no mapped file."""
    sums = dict.fromkeys(("rss", "pss", "own"), 0)
    for process in (server.process, *server.process.children()):
        with suppress(psutil.Error):
            used = process.memory_full_info()
            for name, size in zip(sums, (used.rss, used.pss, used.rss - used.shared), strict=True):
                sums[name] += size
    return {f"{name}_mib": size >> 20 for name, size in sums.items()}


def scan_milliseconds(network: Network, planned: list[Visit]) -> float:
    """The median for DuckDB over names in memory, in lower case beforehand. It forgives no typo."""
    with database() as db:
        db.execute("CREATE TABLE names (name TEXT)")
        for kind in VISITS:
            column = network.schema.vertex_type(kind).named_by or "id"
            db.from_arrow(network.vertices(kind, [column])).select(f"lower({column})").insert_into("names")

        def scan(words: list[str]) -> float:
            tests = " AND ".join(["contains(name, ?)"] * len(words))
            query = f"SELECT name FROM names WHERE {tests} ORDER BY length(name) LIMIT 8"
            return best_seconds(lambda: db.execute(query, words).fetchall(), 1)

        return round(1e3 * float(np.median([scan(visit.typed.split()) for visit in planned[:40]])), 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["prepare", "measure"])
    parser.add_argument("network")
    parser.add_argument("work", type=Path)
    parser.add_argument("--seconds", type=float, default=24, help="of the crowd that pauses")
    given = parser.parse_args()
    network = open_network(given.network, home=given.work)
    planned = visits(network)
    if given.step == "prepare":
        with started(network, given.work) as server:
            print(asyncio.run(first_pages(server, planned)))
        return
    shutil.rmtree(given.work / "cache" / "explorer", ignore_errors=True)
    with started(network, given.work) as server:
        figures: dict[str, Any] = {"first_start_seconds": round(server.seconds, 2)}
        figures["first_pages_ever_seconds"] = asyncio.run(first_pages(server, planned))
    with started(network, given.work) as server:
        figures["later_start_seconds"] = round(server.seconds, 2)
        figures["first_pages_seconds"] = asyncio.run(first_pages(server, planned))
        figures["typing"] = asyncio.run(crowd(server, planned[:1_000], given.seconds, pausing=True))
        figures["no_pauses"] = asyncio.run(crowd(server, planned[1_000:], given.seconds / 2, pausing=False))
        figures["memory"] = memory(server)
        figures["other_pages_seconds"] = asyncio.run(other_pages(server, network, planned))
    figures["duckdb_scan_p50_ms"] = scan_milliseconds(network, planned)
    record("explorer", f"{network.size('Paper')} papers", figures)


if __name__ == "__main__":
    main()
