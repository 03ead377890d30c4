"""The map: its purity, its steadiness, later citations, forecasts, reading lists and speed.

python -m benchmarks.field_map [quality] [future] [lists] [speed] [million]
"""

import gzip
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import hinflow
from benchmarks.measure import DATA, record, run_command
from hinflow.analyses.field_map.citations import Citations, years_of
from hinflow.analyses.field_map.clusters import membership
from hinflow.analyses.field_map.make_map import make_map
from hinflow.analyses.field_map.reading_list import reading_list
from hinflow.analyses.field_map.stored_map import FieldMap
from hinflow.analyses.learning.metrics import ndcg
from hinflow.analyses.topics.layers import with_keywords
from hinflow.base.state.home import Home
from hinflow.graph.network import Network
from hinflow.sources.open_source import open_sources
from hinflow.sources.settings import SourceSettings

SOURCES = {"AMiner": DATA / "aminer/fields", "hep-th": DATA / "hepth/hepth.v10.jsonl.gz"}
LAST_YEAR_OF_THE_PAST = {"AMiner": 2010, "hep-th": 2001}


def crossed(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """How many vertices have each pair of labels."""
    return (membership(one, one.max() + 1) @ membership(other, other.max() + 1).T).toarray().astype(float)


def purity(found: FieldMap, truth: np.ndarray) -> dict[str, float]:
    table = crossed(found.at_level(1), truth)
    pure = table[np.argsort(-table.sum(axis=1))[:30]].max(axis=1).sum()
    return {"placed": round(found.summary.placed / len(truth), 4), "purity": round(pure / len(truth), 4)}


def adjusted_rand(one: FieldMap, other: FieldMap) -> float:
    table = crossed(one.at_level(1), other.at_level(1))
    both, rows, columns, every = (
        (n * (n - 1)).sum() for n in (table, table.sum(1), table.sum(0), table.sum())
    )
    return round((both - rows * columns / every) / ((rows + columns) / 2 - rows * columns / every), 3)


def quality() -> None:
    files: dict[str, int] = {}
    for number, file in enumerate(sorted(SOURCES["AMiner"].iterdir())):
        for key in re.findall(rb"(?m)^#index\s*(\S+)", gzip.decompress(file.read_bytes())):
            files.setdefault(key.decode(), number)
    for name, source in SOURCES.items():
        network = hinflow.open_network(source)
        maps = [make_map(network, "Paper", seed=seed) for seed in range(3)]
        figures: dict[str, Any] = {"clusters": [len(each.summary.top) for each in maps]}
        figures["adjusted_rand"] = [adjusted_rand(maps[n - 1], maps[n]) for n in range(3)]
        if name == "AMiner":
            truth = np.array([files[key] for key in network.ids("Paper").to_pylist()])
            figures["seeds"] = [purity(each, truth) for each in maps]
            figures["citations_alone"] = purity(make_map(network, "Paper", ["P->P"]), truth)
            figures["a_third_clustered"] = purity(make_map(network, "Paper", core=len(truth) // 3), truth)
        record("field_map", f"quality on {name}", figures)


def future() -> None:
    for name, source in SOURCES.items():
        network, year = hinflow.open_network(source), LAST_YEAR_OF_THE_PAST[name]
        past = make_map(open_sources([str(source)], SourceSettings(to_year=year), Home.of()), "Paper")
        cites = network.matrix("Cite")[years_of(network, "Paper") == year + 1]
        figures: dict[str, Any] = {"past_until": year}
        for level in (1, 2):
            labels = past.carried_to(network.ids("Paper")).at_level(level)
            counts = (cites @ membership(labels, len(past.clusters)).T).toarray()
            references, shares = counts.sum(axis=1), counts.sum(axis=0) / counts.sum()
            inside = (counts * (counts - 1)).sum() / (references * (references - 1)).sum()
            figures[f"level_{level}"] = {"inside": round(inside, 3), "chance": round((shares**2).sum(), 3)}
        later = make_map(network, "Paper", previous=past).summary
        assert later.changes
        figures["later_map"] = {
            "growth": round(later.vertices / past.summary.vertices - 1, 3),
            "ids_kept": f"{len(past.summary.top) - len(later.changes.ended)} of {len(past.summary.top)}",
            "moved": round(later.changes.moved / later.changes.compared, 3),
        }
        for of in ("papers", "clusters"):
            figures[f"rising_{of}"] = hinflow.rising(of=of, network=network).attrs["test"]
        record("field_map", f"the future of {name}", figures)


def lists(queries: int = 200) -> None:
    """The seeds are half of a paper's references, and the other half is to be found without that paper."""
    for name, source in SOURCES.items():
        whole, random = Citations.of(with_keywords(hinflow.open_network(source))), np.random.default_rng(0)
        own, year = whole.matrix[:, : whole.papers], LAST_YEAR_OF_THE_PAST[name]
        late = whole.years[: whole.papers] > year
        past = Citations(whole.network, whole.matrix.multiply(~late[:, None]).tocsr(), whole.years)
        past.matrix.eliminate_zeros()
        own, popular = own.multiply(~late).tocsr(), np.argsort(-past.matrix.sum(axis=0)[: whole.papers])
        own.eliminate_zeros()
        hits: dict[str, list[np.ndarray]] = {"missed": [], "most cited": []}
        answers = []
        for paper in random.permutation(np.flatnonzero(late & (np.diff(own.indptr) >= 4)))[:queries]:
            seeds, hidden = np.array_split(random.permutation(own[[paper]].indices), 2)
            listed = [w for w in reading_list(past, seeds, 60)[0] if w < whole.papers and not late[w]]
            for method, works in zip(hits, (listed, [*popular[~np.isin(popular, seeds)][:10]]), strict=True):
                hits[method].append(np.isin([*works[:10], *[-1] * 10][:10], hidden))
            answers.append(len(hidden))
        marks = {key: round(ndcg(np.array(each), np.array(answers)).mean(), 3) for key, each in hits.items()}
        record("field_map", f"reading lists on {name}", marks | {"queries": len(answers)})


def timed(network: Network) -> dict[str, float]:
    """The whole command, on a network that has been read, in an empty home."""
    with tempfile.TemporaryDirectory() as home:
        command = [sys.executable, "-m", "hinflow", "map", "--network", str(network.location), "--home", home]
        usage = run_command(command, stdout=subprocess.DEVNULL)
    return {
        "seconds": round(usage.seconds, 1),
        "cpu_seconds": round(usage.cpu_seconds, 1),
        "gib": round(usage.peak_bytes / 2**30, 2),
    }


def generated(papers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        dump = Path(folder) / "papers.jsonl"
        hinflow.generate(dump, papers, distinct_names=True)
        network = hinflow.open_network(dump, home=folder, as_written=True)
        record("field_map", f"speed on {papers:,} generated papers", timed(network))


def speed() -> None:
    generated(3_000)
    for name, source in SOURCES.items():
        record("field_map", f"speed on {name}", timed(hinflow.open_network(source)))


def million() -> None:
    generated(1_000_000)


if __name__ == "__main__":
    cases = {case.__name__: case for case in (quality, future, lists, speed, million)}
    for asked in sys.argv[1:] or cases:
        cases[asked]()
