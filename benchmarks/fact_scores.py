"""How often the first inferred facts are true, in the order of their score and of their rule's confidence.

python -m benchmarks.fact_scores GRAPH...
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import DATA, record
from hinflow import rules


def tested(folder: Path) -> dict[str, Any]:
    """Inferred from `train` with the pipeline's settings. A fact is true if `valid` or `test` has it."""
    train, *others = (next(folder.glob(f"{split}.*")) for split in ("train", "valid", "test"))
    true = {tuple(row) for file in others for row in pd.read_table(file, header=None, dtype=str).to_numpy()}
    found = rules.infer(train, calibrate=True, min_pca=0.02, top=3, facts_per_predicate=10_000)
    is_true = np.array(
        [fact in true for fact in zip(found.subject, found.predicate, found.object, strict=True)]
    )
    # The rows come by score, which must not settle the ties in confidence.
    found = found.sample(frac=1, random_state=0)
    is_true = is_true[found.index]
    figures: dict[str, Any] = {"facts": len(found), "true": round(float(is_true.mean()), 4)}
    for column in ("confidence", "score"):
        best = np.argsort(-found[column].to_numpy(), kind="stable")[:1000]
        figures[f"true of the best 1,000 by {column}"] = round(float(is_true[best].mean()), 3)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", help="a benchmark's name, or its folder")
    for graph in parser.parse_args().graphs:
        folder = Path(graph) if Path(graph).is_dir() else DATA / "kg" / graph
        record("fact_scores", folder.name, tested(folder))


if __name__ == "__main__":
    main()
