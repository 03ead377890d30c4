"""Reviewers: how well their scores agree with their own ratings, and the time to score and to assign them.

python -m benchmarks.experts quality | hidden | chair | solver
"""

import argparse
import gzip
import json
import os
import resource
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hinflow
from benchmarks.measure import DATA, cpu_seconds, record, run_command
from hinflow.analyses.experts.assignment import Problem, fairest, greatest_total
from hinflow.analyses.learning.metrics import mean_with_interval

Paper = dict[str, Any]


def quality(folder: Path, scale: float) -> None:
    """The loss of Stelmakh et al. (2023) over their ten draws, with a bootstrap over the reviewers."""
    ratings, profiles = (
        pd.read_csv(DATA / f"reviewers/{n}.tsv.gz", sep="\t") for n in ("expertise", "profiles")
    )
    papers = {paper["id"]: paper for paper in _read("reviewers/papers.jsonl.gz")}
    profiles["person"] = profiles.reviewer + "-" + profiles.draw.astype(str)
    bylines = profiles.groupby("paper").person.agg(list)
    network = _write(folder / "papers.jsonl", (papers[key] | _by(own) for key, own in bylines.items()))
    drafts = _write(folder / "rated.jsonl", (papers[key] for key in ratings.paper.unique()))
    for method in _methods():
        found = hinflow.recommend("experts", drafts=drafts, pool=[*profiles.person.unique()], network=network)
        found["reviewer"] = found.target.str.partition("-")[0]
        rated = found.merge(ratings, left_on=["source", "reviewer"], right_on=["paper", "reviewer"])
        assert len(rated) == 10 * len(ratings)
        sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        for (reviewer, _), own in rated.groupby(["reviewer", "target"]):
            weights = np.subtract.outer(*[own.expertise.to_numpy()] * 2).clip(0)
            wrong = (1 - np.sign(np.subtract.outer(*[own.score.to_numpy()] * 2))) / 2
            sums[reviewer] += (weights * wrong).sum(), weights.sum()
        each = np.array([*sums.values()])
        resampled = np.random.default_rng(0).choice(each, (2_000, len(each))).sum(axis=1)
        low, high = np.quantile(resampled[:, 0] / resampled[:, 1], [0.025, 0.975]).round(3)
        loss = round(each[:, 0].sum() / each[:, 1].sum(), 3)
        record("experts", f"quality, {method}", {"loss": loss, "low": low, "high": high})


def hidden(folder: Path, scale: float) -> None:
    """Finds the hidden authors of hep-th's papers of 2002 among 100 people, by their earlier papers."""
    papers, random = _read("hepth/hepth.v10.jsonl.gz"), np.random.default_rng(0)
    past, later = [p for p in papers if p["year"] < 2002], [p for p in papers if p["year"] == 2002]
    counts = pd.Series([name for paper in past for name in paper["authors"]]).value_counts()
    active = sorted({name for paper in later for name in paper["authors"] if 4 <= counts.get(name, 0) <= 20})
    pool = random.choice(active, int(100 * scale), replace=False).tolist()
    (folder / "pool.txt").write_text("\n".join(["id", *pool]))
    truth = {paper["id"]: own for paper in later if (own := set(paper["authors"]) & set(pool))}
    drafts = _write(folder / "drafts.jsonl", (paper for paper in later if paper["id"] in truth))
    network = _write(folder / "papers.jsonl", (p | _by(sorted({*p["authors"]} & {*pool})) for p in past))
    for method in _methods():
        found = hinflow.recommend("experts", drafts=drafts, pool=folder / "pool.txt", network=network)
        right = found[[name in truth[key] for key, name in zip(found.source, found.target, strict=True)]]
        mrr = mean_with_interval(1 / right.groupby("source")["rank"].min().to_numpy())
        figures = {"papers": len(truth), "mrr": mrr.mean, "low": mrr.low, "high": mrr.high}
        record("experts", f"hidden authors, {method}", figures)


def chair(folder: Path, scale: float) -> None:
    """1,000 of hep-th's papers as submissions, and 500 made-up reviewers with 20 others each."""
    papers, submitted, reviewers = _read("hepth/hepth.v10.jsonl.gz"), int(1_000 * scale), int(500 * scale)
    pool = [f"reviewer-{number}" for number in range(reviewers)]
    past = papers[-submitted - 20 * reviewers : -submitted]
    owned = (paper | _by([*paper["authors"], pool[at // 20]]) for at, paper in enumerate(past))
    network = _write(folder / "papers.jsonl", owned)
    (folder / "pool.txt").write_text("\n".join(pool))
    files: list[str | Path] = [
        "--for",
        _write(folder / "submissions.jsonl", papers[-submitted:]),
        "--pool",
        folder / "pool.txt",
    ]
    command: list[str | Path] = [
        sys.executable,
        "-m",
        "hinflow",
        "assign",
        *files,
        "--network",
        network,
        "--home",
        folder / "home",
    ]
    words = " by words" * (os.environ.get("HINFLOW_ENCODER") == "none")
    for case, more in (("nothing cached", []), ("again", []), ("again, fair", ["--objective", "fair"])):
        usage = run_command([*command, *more, "--out", folder / "assigned.csv"])
        figures = {"seconds": round(usage.seconds, 1), "cpu_seconds": round(usage.cpu_seconds, 1)}
        record(
            "experts", f"{submitted} by {reviewers}{words}, {case}", figures | {"mib": usage.peak_bytes >> 20}
        )


def solver(folder: Path, scale: float) -> None:
    """Generated scores: 60 subjects whose supply and demand differ, and reviewers of unequal strength."""
    papers, reviewers, random = int(10_000 * scale), int(5_000 * scale), np.random.default_rng(0)
    subjects = random.normal(size=(60, 32))

    def vectors(count: int) -> np.ndarray:
        own = random.choice(subjects, count, p=random.dirichlet([2] * 60)) + random.normal(size=(count, 32))
        return (own / np.linalg.norm(own, axis=1, keepdims=True)).astype(np.float32)

    gains = (0.25 + 0.3 * vectors(papers) @ vectors(reviewers).T) * random.uniform(0.5, 1, reviewers).astype(
        "f4"
    )
    gains[random.random(gains.shape, np.float32) < 0.01] = -np.inf
    limits = np.full(papers, 3), np.full(reviewers, 2), np.full(reviewers, 7)
    problem, start = Problem(gains, *limits, [""] * papers, [""] * reviewers), time.perf_counter()
    before = cpu_seconds(resource.RUSAGE_SELF)
    chosen = greatest_total(problem)
    for objective in ("total", "fair"):
        chosen = fairest(problem, chosen, np.zeros(papers)) if objective == "fair" else chosen
        means = gains.mean(axis=1, where=chosen, dtype=float)
        figures = {
            "seconds": round(time.perf_counter() - start, 1),
            "cpu_seconds": round(cpu_seconds(resource.RUSAGE_SELF) - before, 1),
            "mean": round(means.mean(), 4),
            "worst": round(means.min(), 4),
        }
        record("experts", f"solving {papers} by {reviewers}, {objective}", figures)


def _methods() -> Iterator[str]:
    for method, encoder in (("meaning and words", os.environ.get("HINFLOW_ENCODER", "")), ("words", "none")):
        os.environ["HINFLOW_ENCODER"] = encoder
        yield method


def _by(people: list[str]) -> Paper:
    """With ids, so that each is one person."""
    return {"authors": [{"id": person, "name": person} for person in people], "references": []}


def _read(name: str) -> list[Paper]:
    with gzip.open(DATA / name, "rt") as lines:
        return [*map(json.loads, lines)]


def _write(file: Path, papers: Iterable[Paper]) -> Path:
    file.write_text("".join(f"{json.dumps(paper)}\n" for paper in papers))
    return file


if __name__ == "__main__":
    cases = {case.__name__: case for case in (quality, hidden, chair, solver)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=cases)
    parser.add_argument("--scale", type=float, default=1, help="A share of the usual size, for a trial.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        cases[arguments.case](Path(scratch), arguments.scale)
