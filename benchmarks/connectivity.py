"""DWPC beside hetmatpy; the time and the calibration of `connect`; and `discover` on Rephetio's pairs.

python -m benchmarks.connectivity dwpc|connect|calibration|discover --work FOLDER [--peer PYTHON]
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import hinflow
from benchmarks.measure import DATA, best_seconds, record, run_command
from hinflow.analyses.connectivity.damped_links import DampedLinks
from hinflow.analyses.connectivity.fit_nulls import shuffled_links
from hinflow.analyses.connectivity.null_model import gamma_hurdle, read_null
from hinflow.analyses.metapath.enumeration import meta_paths
from hinflow.analyses.metapath.links import steps_from
from hinflow.analyses.sparse.simple_paths.row_sums import RowSums

GRAPHS = {"hetionet": DATA / "hetionet/network.yaml", "aminer": DATA / "aminer/fields"}
PAIRS = {"hetionet": ("Bupropion", "nicotine dependence"), "aminer": ("Jiawei Han", "Philip S. Yu")}
PEER_PATHS = {"CGWGD": "CbGpWpGaD", "CGDGD": "CbGaDaGaD", "CGWGC": "CbGpWpGbC"}
_PEER = Path(__file__).with_name("connectivity_peer.py")
_OWN = """
import json, sys, time
import hinflow
from scipy import sparse
hinflow.similarity_matrix("KCKCK", "dwpc", network=sys.argv[1])
mib = lambda field: int(open("/proc/self/status").read().split(f"{field}:")[1].split()[0]) / 1024
before, runs = mib("VmRSS"), []
for _ in range(3):
    start = time.process_time()
    matrix = hinflow.similarity_matrix(sys.argv[2], "dwpc", network=sys.argv[1])
    runs.append((time.process_time() - start, mib("VmHWM")))
sparse.save_npz(sys.argv[3], matrix, compressed=False)
(first, peak), best = runs[0], min(runs)[0]
print(json.dumps({"cpu_seconds": best, "first": first, "peak_mib": peak, "added_mib": peak - before}))
"""


def dwpc(options: argparse.Namespace) -> None:
    """Each side reads its stored matrices inside the time, and loads its code outside it."""
    network, work = hinflow.open_network(GRAPHS["hetionet"]), options.work
    for link in ("Binds", "Associates", "Participates"):
        sparse.save_npz(work / f"{link}.npz", network.matrix(link))
    for path, abbreviated in PEER_PATHS.items():
        own = _printed(sys.executable, "-c", _OWN, network.location, path, work / "own.npz")
        tried = {dense: _printed(options.peer, _PEER, work, abbreviated, dense) for dense in options.dense}
        ours, theirs = (sparse.load_npz(work / name).toarray() for name in ("own.npz", "peer.npz"))
        figures = {
            "hinflow": own,
            "hetmatpy by dense_threshold": tried,
            "speed ratio": min(each["cpu_seconds"] for each in tried.values()) / own["cpu_seconds"],
            "largest difference": float(np.abs(ours - theirs).max()),
        }
        record("connectivity", f"dwpc {path}", figures)


def connect(options: argparse.Namespace) -> None:
    """Whole commands. Beside a named pair, each type's two vertices with the most links are connected."""
    for name in options.graphs:
        network, where = hinflow.open_network(GRAPHS[name]), ["--network", GRAPHS[name]]
        figures = {
            "shuffle": _timed("shuffle", *where),
            "named pair": _timed("connect", *PAIRS[name], *where),
        }
        for kind in (kind.name for kind in network.schema.vertex_types if network.size(kind.name) > 1):
            steps = (step for step, _ in steps_from(kind, network.schema))
            hubs = np.argsort(sum(map(DampedLinks(network, 0.4).degrees, steps)), kind="stable")[-2:]
            typed = ["--source-type", kind, "--target-type", kind]
            figures[f"hubs of {kind}"] = _timed(
                "connect", *network.ids(kind).take(hubs).to_pylist(), *typed, *where
            )
        record("connectivity", f"connect {name}", figures)


def _timed(*arguments: Any) -> dict[str, float]:
    usage = run_command([sys.executable, "-m", "hinflow", *arguments], stdout=subprocess.DEVNULL)
    return {
        "seconds": round(usage.seconds, 2),
        "cpu_seconds": round(usage.cpu_seconds, 2),
        "peak_mib": usage.peak_bytes >> 20,
    }


def calibration(options: argparse.Namespace) -> None:
    """After `connect`: p-values by its nulls, on a network that is shuffled with another seed."""
    random, pools = np.random.default_rng(0), []
    for name in options.graphs:
        links = DampedLinks(hinflow.open_network(GRAPHS[name]), 0.4)
        schema, shares = links.network.schema, []
        other = next(shuffled_links(links, [link.name for link in schema.link_types], seed=1))
        kinds = [kind.name for kind in schema.vertex_types]
        paths = [p for a in kinds for b in kinds if a <= b for p in meta_paths(a, b, schema, 4, links.usable)]
        for path in paths:
            null = read_null(links.network, path, links.reverse(path), 0.4)
            assert null, "run the case connect first"
            first, last = links.degrees(path.steps[0]), links.degrees(path.steps[-1].reverse())
            sources, targets = (random.choice(np.flatnonzero(side), 40) for side in (first, last))
            values = RowSums(other.chain(path)).rows(sources)[:, targets].toarray()
            p = [
                null.significance(values[at], first[sources[at[0]]], last[targets[at[1]]]).p
                for at in zip(*values.nonzero(), strict=True)
            ]
            shares.append((len(p) / values.size, np.count_nonzero(np.array(p) < 0.05) / values.size))
            pairs, nonzero, total, squares = null.pools[-1, -1].tolist()
            if nonzero > 1 and squares - total**2 / nonzero > 1e-3:
                pools.append([1.5 * total / nonzero, pairs, nonzero, total, squares])
        joined, below = np.array(shares).T
        figures = {
            kind: {
                "meta-paths": int(chosen.sum()),
                "under 0.05": below[chosen].mean(),
                "deciles 1 and 9": np.quantile(below[chosen], [0.1, 0.9]).tolist(),
            }
            for kind, chosen in {
                "joining 10% of pairs or more": joined >= 0.1,
                "others": joined < 0.1,
            }.items()
        }
        record("connectivity", f"calibration {name}", figures)
    (options.work / "pools.json").write_text(json.dumps(pools))
    ratios = np.divide(
        [gamma_hurdle(*pool).p for pool in pools],
        np.maximum(_printed(options.peer, _PEER, options.work), [1 / (pool[1] + 1) for pool in pools]),
    )
    record(
        "connectivity",
        "p-values",
        {"pools": len(pools), "largest relative difference": np.abs(ratios - 1).max()},
    )


def discover(options: argparse.Namespace) -> None:
    found = []
    pairs = DATA / "hetionet/rephetio-pairs.tsv.gz"
    seconds = best_seconds(lambda: found.append(hinflow.discover(pairs, network=GRAPHS["hetionet"])), 1)
    record(
        "connectivity", "discover", {"seconds": seconds, **found[0].attrs["auroc"], "first": found[0].path[0]}
    )


def _printed(*command: object) -> Any:
    return json.loads(subprocess.run([*map(str, command)], check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    cases = {case.__name__: case for case in (dwpc, connect, calibration, discover)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=cases)
    parser.add_argument("--work", type=Path, required=True, help="a folder for inputs, kept between runs")
    parser.add_argument("--peer", help="the python of an environment that has hetmatpy")
    parser.add_argument("--dense", type=float, nargs="+", default=[0.7, 1], help="its dense_threshold")
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=list(GRAPHS))
    parser.add_argument("--aminer", type=Path, default=GRAPHS["aminer"], help="a snapshot of it, with topics")
    options = parser.parse_args()
    GRAPHS["aminer"] = options.aminer
    options.work.mkdir(parents=True, exist_ok=True)
    os.environ["HINFLOW_HOME"] = str(options.work.absolute() / "home")
    for name in options.cases:
        cases[name](options)


if __name__ == "__main__":
    main()
