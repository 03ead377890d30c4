"""The networks of the similarity benchmarks."""

import math
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.measure import DATA
from hinflow.graph.network import Network
from hinflow.graph.network.declarations import bibliographic_schema
from hinflow.graph.network.writer import writing_snapshot
from hinflow.sources.aminer.simulation import GENERAL_VENUES, large_team
from hinflow.sources.open_source import open_network

_COMMUNITIES = 32
_TERMS = 1500
_LEAST_WITH_EXTREMES = 100_000


def benchmark_network(name: str, work: Path) -> Network:
    """`dbis`, or a number of generated authors."""
    if name == "dbis":
        return open_network(DATA / "dbis" / "network.yaml", home=work)
    folder = work / f"authors-{name}"
    if not (folder / "manifest.json").exists():
        _generate(folder, int(name))
    return Network(folder)


def _generate(folder: Path, authors: int) -> None:
    """Link tables with skewed authors and venues in 32 communities.

    Each paper also gets a few of 1,500 skewed terms as its topics, the number in the AvgSim paper's data.
    """
    papers, random = 2 * authors, np.random.default_rng(0)
    main = np.arange(papers) % _COMMUNITIES
    second = (main + random.geometric(0.3, papers)) % _COMMUNITIES

    def drawn(counts: np.ndarray, pool: int, loyalty: float, skew: float) -> pa.Table:
        paper = np.repeat(np.arange(papers), counts)
        community = np.where(random.random(len(paper)) < loyalty, main[paper], second[paper])
        place = random.random(len(paper)) ** skew * ((pool - community + _COMMUNITIES - 1) // _COMMUNITIES)
        return pa.table({"paper": paper, "other": community + _COMMUNITIES * place.astype(int)})

    links = {
        "AP": drawn(1 + random.binomial(7, 0.3, papers), authors, 0.9, 2.2),
        "PV": drawn(np.ones(papers, int), max(math.isqrt(papers), _COMMUNITIES), 0.85, 1.8),
        "PT": drawn(1 + random.binomial(7, 0.5, papers) * (authors <= 20_000), _TERMS, 0.85, 2.0),
    }
    if authors >= _LEAST_WITH_EXTREMES:
        links |= _with_extremes(links, authors, random)
    with writing_snapshot(folder, bibliographic_schema()) as writer:
        sizes = {"Author": authors, "Paper": papers, "Venue": max(math.isqrt(papers), 32), "Topic": _TERMS}
        for kind, size in sizes.items():
            named = f"SELECT range::VARCHAR AS id, 'Generated {kind} ' || range AS name FROM range({size})"
            writer.vertices(kind, writer.db.sql(named))
        for link, table in links.items():
            source, target = ("other", "paper") if link == "AP" else ("paper", "other")
            ends = f"{source}::VARCHAR AS source, {target}::VARCHAR AS target"
            writer.links(link, writer.db.from_arrow(table).distinct().project(ends))
        writer.finish(generated=True)


def _with_extremes(
    links: dict[str, pa.Table], authors: int, random: np.random.Generator
) -> dict[str, pa.Table]:
    """The generator's general venues and large teams."""
    venues = links["PV"]["other"].to_numpy()
    general = np.searchsorted(np.cumsum(GENERAL_VENUES), random.random(len(venues)))
    venues = np.where(general < len(GENERAL_VENUES), general, venues)
    teams = [
        (paper, author) for paper in range(0, len(venues), 1000) for author in large_team(paper, authors, 0)
    ]
    return {
        "PV": links["PV"].set_column(1, "other", pa.array(venues)),
        "AP": pa.concat_tables([links["AP"], pa.table(list(np.array(teams).T), ["paper", "other"])]),
    }
