"""Who is who: quality on labelled bibliographies beside simple methods, and the time on large ones."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import hinflow
from benchmarks.measure import DATA, record, run_command
from hinflow.base.text.folding import fold

SETS = ("namesakes", "dblp-full", "dblp-mixed", "dblp-initials")


def labelled(file: Path, truth: Path) -> pd.DataFrame:
    """Each authorship's `name` and found `author`, and its true `person` if it has a label."""
    labels = pd.read_csv(truth, sep="\t", dtype={"paper": str}, usecols=["paper", "position", "person"])
    return hinflow.authorships(network=file).merge(labels, how="left", on=["paper", "position"])


def labelled_set(name: str, folder: Path = DATA / "people") -> pd.DataFrame:
    return labelled(folder / f"{name}.jsonl.gz", folder / f"{name.partition('-')[0]}-truth.tsv.gz")


def b_cubed(rows: pd.DataFrame, found: str = "author") -> dict[str, float]:
    both = rows.groupby([found, "person"])["paper"].transform("size")
    precision, recall = (
        (both / rows.groupby(key)["paper"].transform("size")).mean() for key in (found, "person")
    )
    return {"f1": 2 * precision * recall / (precision + recall), "precision": precision, "recall": recall}


def pairwise(rows: pd.DataFrame, found: str = "author") -> dict[str, float]:
    """The means over the labelled names. With no pair to get wrong, precision or recall is 1."""
    rows = rows.dropna(subset="person")
    name = rows["person"].str.partition("/")[0].str.lower()
    both, joined, true = (
        (rows.groupby([name, *keys])["paper"].transform("size") - 1).groupby(name).sum()
        for keys in ([found, "person"], [found], ["person"])
    )
    precision, recall = (both / joined).fillna(1), (both / true).fillna(1)
    f1 = (2 * precision * recall / (precision + recall)).fillna(0)
    return {"f1": f1.mean(), "precision": precision.mean(), "recall": recall.mean()}


def with_initials(rows: pd.DataFrame) -> pd.DataFrame:
    """`initial` is the first letter and the last word."""
    words = {name: fold(name).split() or [name] for name in rows["name"].unique()}
    return rows.assign(
        initial=rows["name"].map({name: f"{own[0][0]} {own[-1]}" for name, own in words.items()})
    )


def with_baselines(rows: pd.DataFrame) -> pd.DataFrame:
    """`circles` parts `initial` where no co-author links the papers."""
    rows = with_initials(rows).assign(row=np.arange(len(rows)))
    met = rows.merge(rows[["paper", "initial"]], on="paper").query("initial_x != initial_y")
    first = met.groupby(["initial_x", "initial_y"])["row"].transform("first")
    links = coo_array((np.ones(len(met)), (met["row"], first)), shape=(len(rows), len(rows)))
    return rows.assign(circles=connected_components(links, directed=False)[1])


def quality() -> None:
    methods = {"hinflow": "author", "as written": "name", "initial": "initial", "co-authors": "circles"}
    for name in SETS:
        rows, measure = with_baselines(labelled_set(name)), pairwise if name == "namesakes" else b_cubed
        figures = {method: measure(rows, column) for method, column in methods.items()}
        record("people", name, {method: pd.Series(own).round(4).to_dict() for method, own in figures.items()})


def opening(source: Path, as_written: bool) -> dict[str, float]:
    """In a new process, which has not seen the source."""
    code = f"import hinflow, sys; hinflow.open_network(sys.argv[1], as_written={as_written})"
    usage = run_command([sys.executable, "-c", code, source])
    return {
        "seconds": round(usage.seconds, 1),
        "cpu": round(usage.cpu_seconds, 1),
        "gib": round(usage.peak_bytes / 2**30, 2),
    }


def speed(case: str, source: Path, truth: Path | None = None) -> None:
    figures = {"as written": opening(source, True), "resolved": opening(source, False)}
    if truth:
        rows = with_initials(labelled(source, truth))
        figures["size"] = {"authorships": len(rows), "commonest": int(rows["initial"].value_counts().max())}
        figures["b3"] = {
            "hinflow": round(b_cubed(rows)["f1"], 4),
            "as written": round(b_cubed(rows, "name")["f1"], 4),
        }
    record("people", case, figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=["quality", "aminer", "growth"])
    parser.add_argument("--papers", type=int, nargs="+", default=[100_000, 300_000, 1_000_000])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HINFLOW_HOME"] = folder
        if "quality" in options.cases:
            quality()
        if "aminer" in options.cases:
            speed("aminer", DATA / "aminer" / "fields")
        for papers in options.papers if "growth" in options.cases else ():
            file, truth = Path(folder, f"{papers}.jsonl"), Path(folder, f"{papers}.tsv")
            hinflow.generate(file, papers, seed=1, truth=truth)
            speed(f"{papers} generated", file, truth)


if __name__ == "__main__":
    main()
