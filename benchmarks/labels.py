"""Labels, vectors and clusters: quality on the labelled networks, and cost on generated papers.

python -m benchmarks.labels real [--part val]
python -m benchmarks.labels peers --peer PYTHON [--networks dblp]
python -m benchmarks.labels generated [--papers 1000000] [--work FOLDER]
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score

import hinflow
from benchmarks.measure import DATA, record, run_command

TYPES = {"dblp": "Author", "aminer": "Paper", "acm": "Paper"}
_KNOWN = 20
_PEER = Path(__file__).with_name("labels_peer.py")


def timed(*words: object) -> dict[str, float]:
    """A whole command, from the start of Python to its last row."""
    usage = run_command([sys.executable, "-m", "hinflow", *map(str, words)])
    return {
        "seconds": round(usage.seconds, 1),
        "cpu_seconds": round(usage.cpu_seconds, 1),
        "peak_mib": usage.peak_bytes >> 20,
    }


def _given(name: str) -> tuple[Path, str, pd.DataFrame, pd.DataFrame]:
    folder = DATA / "labelled" / name
    labels, splits = (
        pd.read_csv(folder / f"{own}.tsv.gz", sep="\t", dtype=str) for own in ("labels", "splits")
    )
    return folder, TYPES[name], labels, splits


def _parts(labels: pd.DataFrame, splits: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The labels of each part of the smallest split."""
    own = splits[splits["labels_per_class"] == str(_KNOWN)].groupby("part")
    return {part: labels[labels["id"].isin(rows["id"])] for part, rows in own}


def _classified(network: object, kind: str, known: pd.DataFrame, out: Path) -> dict[str, float]:
    known.to_csv(file := out.with_name("known.csv"), index=False)
    return timed("classify", "--network", network, "--type", kind, "--labels", file, "--out", out)


def _macro_f1(truth: pd.DataFrame, found: pd.DataFrame) -> float:
    both = truth.merge(found[["id", "label"]], on="id")
    return round(f1_score(both["label_x"], both["label_y"], average="macro"), 4)


def real(name: str, part: str, scratch: Path) -> dict[str, Any]:
    folder, kind, labels, splits = _given(name)
    # First, so that it includes reading the source files.
    usage = _classified(folder, kind, _parts(labels, splits)["train"], scratch / "out.csv")
    splits = splits[splits["part"].isin(["train", part])].replace({"part": {part: "test"}})
    truth = labels.set_index("id")["label"]
    test = hinflow.evaluate_labels(kind, labels, splits=splits, network=folder)
    vectors, probes = hinflow.embed(kind, network=folder).set_index("id")["vector"], {}
    for size, own in splits.groupby("labels_per_class"):
        train, tested = (own["id"][own["part"] == each] for each in ("train", "test"))
        probe = LogisticRegression().fit(np.stack(vectors[train]), truth[train])
        probes[size] = round(
            f1_score(truth[tested], probe.predict(np.stack(vectors[tested])), average="macro"), 4
        )
    clusters = hinflow.cluster(vertex_type=kind, clusters=truth.nunique(), labels=labels, network=folder)
    return usage | {"test": test.to_dict("records"), "vectors_macro_f1": probes, "nmi": clusters.attrs["nmi"]}


def write_for_peer(name: str, scratch: Path) -> tuple[pd.Index, pd.Index]:
    """The links, and the labels of `train` and `val`. Returns the ids and classes by their numbers."""
    folder, kind, labels, splits = _given(name)
    network, parts = hinflow.open_network(folder), _parts(labels, splits)
    ids, classes = pd.Index(network.ids(kind).to_pylist()), pd.Index(sorted({*labels["label"]}))
    arrays = {own.name: network.matrix(own.name).tocoo().coords for own in network.schema.link_types}
    for part in ("train", "val"):
        arrays[part] = ids.get_indexer(parts[part]["id"]), classes.get_indexer(parts[part]["label"])
    np.savez(scratch / "given.npz", **arrays)
    return ids, classes


def peers(name: str, part: str, scratch: Path, python: str) -> dict[str, Any]:
    """`cpu_seconds` is of a whole process, and `work_seconds` leaves out imports and reading."""
    folder, kind, labels, splits = _given(name)
    parts, out = _parts(labels, splits), scratch / "out.parquet"
    ours = _classified(folder, kind, parts["train"], out)
    ours["macro_f1"] = _macro_f1(parts[part], pd.read_parquet(out))
    (ids, classes), network = write_for_peer(name, scratch), hinflow.open_network(folder)
    for _ in ("with the imports", "without"):
        start = time.process_time()
        hinflow.classify(kind, parts["train"], network=network)
        ours["work_seconds"] = round(time.process_time() - start, 2)
    figures = {"hinflow": ours}
    for method in ("HAN", "MetaPath2Vec"):
        usage = run_command([python, _PEER, scratch, name, method])
        theirs = dict(np.load(scratch / "peer.npz"))
        found = pd.DataFrame({"id": ids, "label": classes[theirs.pop("labels")]})
        own = {key: round(value.item(), 3) for key, value in theirs.items()}
        own |= {"cpu_seconds": round(usage.cpu_seconds, 1), "peak_mib": usage.peak_bytes >> 20}
        ratios = {f"{key}_ratio": round(own[key] / ours[key], 1) for key in ("cpu_seconds", "work_seconds")}
        figures[method] = own | ratios | {"macro_f1": _macro_f1(parts[part], found)}
    return figures


def generated(papers: int, scratch: Path) -> dict[str, Any]:
    """The labels are the generator's 32 subjects."""
    if not (scratch / "papers.jsonl").exists():
        hinflow.generate(scratch / "papers.jsonl", papers, truth=scratch / "truth.tsv")
    network = hinflow.open_network(scratch / "papers.jsonl", as_written=True)
    rows = pd.read_csv(scratch / "truth.tsv", sep="\t", usecols=["paper", "subject"], dtype=str)
    truth = rows.set_axis(["id", "label"], axis=1).drop_duplicates("id")
    truth = truth[truth["id"].isin(network.ids("Paper").to_pylist())]
    known = truth.sample(frac=1, random_state=0).groupby("label").head(_KNOWN)
    snapshot, out = network.location.uri, scratch / "out.parquet"
    classify = _classified(snapshot, "Paper", known, out)
    classify["macro_f1"] = _macro_f1(truth, pd.read_parquet(out, columns=["id", "label"]))
    return {
        "classify": classify,
        "embed": timed("embed", "--network", snapshot, "--type", "Paper", "--out", out),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["real", "peers", "generated"])
    parser.add_argument("--part", choices=["val", "test"], default="test")
    parser.add_argument("--papers", type=int, default=1_000_000)
    parser.add_argument("--networks", nargs="+", choices=TYPES, default=[*TYPES])
    parser.add_argument("--peer", help="the python of an environment with torch_geometric and scikit-learn")
    parser.add_argument("--work", type=Path, help="a folder in which the generated papers are kept")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch, part = options.work or Path(temporary), options.part
        os.environ["HINFLOW_HOME"] = str(scratch / "home")
        if options.case == "generated":
            record("labels", f"{options.papers} generated papers", generated(options.papers, scratch))
            return
        for name in options.networks:
            if options.case == "real":
                record("labels", f"{name}, {part}", real(name, part, scratch))
            else:
                record("labels", f"{name}, {part}, peers", peers(name, part, scratch, options.peer))


if __name__ == "__main__":
    main()
