"""Labels, vectors and clusters: quality on the labelled networks, and cost on generated papers.

python -m benchmarks.labels real [--part val]
python -m benchmarks.labels generated [--papers 1000000]
"""

import argparse
import os
import sys
import tempfile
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


def timed(*words: object) -> dict[str, float]:
    """A whole command, from the start of Python to its last row."""
    usage = run_command([sys.executable, "-m", "hinflow", *map(str, words)])
    return {
        "seconds": round(usage.seconds, 1),
        "cpu_seconds": round(usage.cpu_seconds, 1),
        "peak_mib": usage.peak_bytes >> 20,
    }


def real(name: str, part: str, scratch: Path) -> dict[str, Any]:
    folder, kind = DATA / "labelled" / name, TYPES[name]
    labels, splits = (
        pd.read_csv(folder / f"{own}.tsv.gz", sep="\t", dtype=str) for own in ("labels", "splits")
    )
    splits = splits[splits["part"].isin(["train", part])].replace({"part": {part: "test"}})
    truth, first = labels.set_index("id")["label"], splits[splits["labels_per_class"] == str(_KNOWN)]
    labels[labels["id"].isin(first["id"][first["part"] == "train"])].to_csv(
        scratch / "known.csv", index=False
    )
    # First, so that it includes reading the source files.
    usage = timed(
        "classify",
        "--network",
        folder,
        "--type",
        kind,
        "--labels",
        scratch / "known.csv",
        "--out",
        scratch / "out.csv",
    )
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


def generated(papers: int, scratch: Path) -> dict[str, Any]:
    """The labels are the generator's 32 subjects."""
    hinflow.generate(scratch / "papers.jsonl", papers, truth=scratch / "truth.tsv")
    network = hinflow.open_network(scratch / "papers.jsonl")
    rows = pd.read_csv(scratch / "truth.tsv", sep="\t", usecols=["paper", "subject"], dtype=str)
    truth = rows.set_axis(["id", "label"], axis=1).drop_duplicates("id")
    truth = truth[truth["id"].isin(network.ids("Paper").to_pylist())]
    truth.sample(frac=1, random_state=0).groupby("label").head(_KNOWN).to_csv(
        scratch / "known.csv", index=False
    )
    asked, out = ("--network", network.location.uri, "--type", "Paper"), scratch / "out.parquet"
    classify = timed("classify", *asked, "--labels", scratch / "known.csv", "--out", out)
    found = pd.read_parquet(out, columns=["id", "label"]).merge(truth, on="id")
    classify["macro_f1"] = round(f1_score(found["label_y"], found["label_x"], average="macro"), 4)
    return {"classify": classify, "embed": timed("embed", *asked, "--out", out)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["real", "generated"])
    parser.add_argument("--part", choices=["val", "test"], default="test")
    parser.add_argument("--papers", type=int, default=1_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["HINFLOW_HOME"] = f"{scratch}/home"
        if arguments.case == "generated":
            record(
                "labels", f"{arguments.papers} generated papers", generated(arguments.papers, Path(scratch))
            )
            return
        for name in TYPES:
            record("labels", f"{name}, {arguments.part}", real(name, arguments.part, Path(scratch)))


if __name__ == "__main__":
    main()
