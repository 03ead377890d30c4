"""Recommendations: quality on the future, beside peers, and the time to train, ask and list.

python -m benchmarks.recommendations [CASE ...] [--work FOLDER]
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

import hinflow
from benchmarks import disjoint_copies
from benchmarks.measure import DATA, record, run_command
from benchmarks.resolved_past import resolved_until
from hinflow.analyses.learning.metrics import mean_with_interval, ndcg
from hinflow.analyses.learning.sentence_encoder import find_encoder
from hinflow.analyses.metapath.arrays import as_text
from hinflow.analyses.metapath.path import Step
from hinflow.analyses.recommender import job
from hinflow.analyses.recommender.draft_queries import term_counts
from hinflow.analyses.recommender.history.past_network import PastNetwork
from hinflow.analyses.recommender.history.text_terms import count_terms
from hinflow.analyses.recommender.history.timeline import Timeline
from hinflow.analyses.recommender.preset_tasks import fitted_preset
from hinflow.analyses.recommender.scoring.candidate_features import FeatureMaker
from hinflow.analyses.recommender.scoring.draft_meaning import MeaningRanker
from hinflow.analyses.recommender.scoring.target_ranker import TargetRanker
from hinflow.analyses.recommender.served_lists import Recommender
from hinflow.analyses.recommender.settings import RecommendationSettings
from hinflow.analyses.recommender.stored_model import Model
from hinflow.analyses.recommender.tasks import HAS_TERM
from hinflow.analyses.recommender.training.fit_ranker import Trainer
from hinflow.analyses.recommender.training.holdout import History, Holdout, evaluate_at, holdout, marked
from hinflow.base.io.location import Location
from hinflow.base.state.home import Home

AMINER = DATA / "aminer/fields"
DATA_SETS = {"hep-th": (DATA / "hepth/hepth.v10.jsonl.gz", 2000), "AMiner": (AMINER, 2010)}
PREDICTIONS = ("collaborators", "citations", "venues")
TESTED = (*PREDICTIONS, "author_peers", "paper_peers")
_SAMPLE, _PEERS = 300, 1_000


def quality(work: Path) -> None:
    """Each model is tested on all queries, and then set beside the peers on a sample."""
    for data, (source, until) in DATA_SETS.items():
        network, fitted = resolved_until(source, until, work), dict[bool, Any]()
        tasks = [task for name in PREDICTIONS if (task := fitted_preset(name, network))]
        history = History(Timeline(network, tasks[0]))
        for task in tasks:
            start = time.process_time()
            trees = Trainer(task, history).trees(until)
            seconds, test = time.process_time() - start, evaluate_at(task, history(until), trees, 20_000)
            figures = {"figures": test.rows(), "training_cpu_seconds": round(seconds, 1)}
            record("recommendations", f"{task.name} on {data}", figures)
            _beside_peers(data, TargetRanker(FeatureMaker(task, history(until)), trees), fitted)


def meaning(work: Path) -> None:
    """The queries of `quality` by words and then also by meaning, and titles as subjects to search for."""
    for data, (source, until) in DATA_SETS.items():
        network = resolved_until(source, until, work)
        names = ("citations", "venues", "paper_peers") if data == "AMiner" else ("paper_peers",)
        tasks = [task for name in names if (task := fitted_preset(name, network))]
        history = History(Timeline(network, tasks[0]))
        for task in tasks:
            trees, past = Trainer(task, history).trees(until) if task.predicts else None, history(until)
            ranker, cases = TargetRanker(FeatureMaker(task, past), trees), dict[str, Holdout]()
            for scenario in task.scenarios[: 1 if task.name == "venues" else 2]:
                asked = holdout(task, past, scenario)
                asked = asked[asked.counts > 0][: None if task.predicts else _PEERS]
                cases |= {f"{task.name} {scenario.name}".strip(): asked} if data == "AMiner" else {}
            cases |= {} if task.predicts else {"subjects": _as_subjects(past, asked)}
            for case, asked in cases.items():
                record("recommendations", f"meaning: {case} on {data}", _with_meaning(ranker, asked))


def _as_subjects(past: PastNetwork, asked: Holdout) -> Holdout:
    """Each source brings only the words of its title."""
    titles = past.timeline.network.vertices("Paper", ["title"]).take(asked.queries.vertices)
    links = {Step(HAS_TERM): term_counts(as_text(past.timeline.terms.stems), count_terms([titles]))}
    return replace(asked, queries=replace(asked.queries, links=links))


def _with_meaning(ranker: TargetRanker, asked: Holdout) -> dict[str, Any]:
    past, encoder = ranker.maker.past, find_encoder()
    assert encoder, "the encoder could not be fetched"
    titles = past.timeline.network.names("Paper")
    # A new source has no number in a query, but it has its lot.
    paper_of = {lot: paper for paper, lot in enumerate(past.lots("Paper").tolist())}
    by_meaning, hits = MeaningRanker(ranker, encoder, titles), []
    for block in ranker.maker.blocks(asked):
        own = titles.take([paper_of[lot] for lot in block.queries.lots.tolist()]).to_pylist()
        ranking, _ = by_meaning.rank(block.queries, own, 10)
        lists = np.split(block.hits(ranking.starts, ranking.targets), ranking.starts[1:-1])
        hits += [np.pad(each, (0, 10 - len(each))) for each in lists]
    both = marked(ranker.maker, [ranker.trees], asked)[0].hits, np.array(hits)
    before, after = (ndcg(each, asked.counts) for each in both)
    means = {"words": before.mean(), "meaning": after.mean()}
    gain = msgspec.structs.astuple(mean_with_interval(after - before, lowest=-1))
    return {"queries": len(asked), "gain": gain} | {name: round(float(x), 4) for name, x in means.items()}


def copies(work: Path, count: int = 32, common: float = 0.05, names: Iterable[str] = TESTED) -> None:
    """hep-th once and many times over. Each gets its own models, and both get the first copy's queries."""
    source, until = DATA_SETS["hep-th"]
    for times in (1, count):
        with tempfile.TemporaryDirectory(dir=work) as name:
            folder, figures = Path(name), dict[str, Any](ndcg={}, training_cpu_seconds={}, question_ms={})
            network = disjoint_copies.copies(hinflow.open_network(source), times, common, folder / "network")
            tasks = [task for name in names if (task := fitted_preset(name, network))]
            history = History(Timeline(network, tasks[0]), folder / "index", folder)
            models = []
            for task in tasks:
                start = time.process_time()
                trees = Trainer(task, history).trees(until) if task.predicts else None
                models.append(Model(network="", task=task, method="", trees=trees))
                figures["training_cpu_seconds"][task.name] = round(time.process_time() - start, 1)
            for model in models:
                ranker = TargetRanker(FeatureMaker(model.task, history(until)), model.trees)
                figures["ndcg"] |= disjoint_copies.first_copy_ndcg(ranker, times)
            for model in models:
                served = Recommender(network, model, 10, folder / "index", history.timeline)
                figures["question_ms"][model.task.name] = _question_ms(served)
            record("recommendations", f"{times} of hep-th, sharing words above {common:.0%}", figures)


def _question_ms(recommender: Recommender) -> dict[str, float]:
    """CPU time for a list with its reasons: the most for one source alone, and the mean among many."""
    recommender.prepare()
    sources = recommender.most_active(recommender.every_source(), RecommendationSettings().max_sources)
    sources = np.sort(np.random.default_rng(0).permutation(sources)[:2_000])

    def each(some: np.ndarray) -> float:
        start = time.process_time()
        list(recommender.batches(recommender.about(some), 1))
        return round(1e3 * (time.process_time() - start) / len(some), 2)

    return {"alone": max(map(each, sources[::100, None])), "among_many": each(sources)}


def _beside_peers(data: str, ranker: TargetRanker, fitted: dict[bool, Any]) -> None:
    from benchmarks.recommendation_peers import Implicit, pagerank

    task, past, target = ranker.maker.task, ranker.maker.past, ranker.maker.target_type
    if task.new_sources not in fitted:
        start = time.process_time()
        fitted[task.new_sources] = Implicit(past, task.new_sources), time.process_time() - start
    implicit, seconds = fitted[task.new_sources]
    for scenario in task.scenarios[: 1 if task.name == "venues" else 2]:
        asked = holdout(task, past, scenario)
        asked, allowed = asked[asked.counts > 0][:_SAMPLE], past.present(target)
        figures = {
            "hinflow": _own(ranker, asked),
            "implicit": _best(implicit.scores(asked.queries, target), asked, allowed, 3)
            | {"training_cpu_seconds": round(seconds, 1)},
            "PageRank": _best(pagerank(past, asked.queries, target), asked, allowed, 2),
        }
        record("recommendations", f"peers: {task.name} {scenario.name}".strip() + f" on {data}", figures)


def _own(ranker: TargetRanker, asked: Holdout) -> dict[str, Any]:
    """As for the peers, the time is that of ranking, with no reasons, once all is loaded."""

    def hits() -> np.ndarray:
        return marked(ranker.maker, [ranker.trees], asked)[0].hits

    gain, start = round(ndcg(hits(), asked.counts).mean(), 4), time.process_time()
    hits()
    return {"ndcg": gain, "ms_a_query": round(1e3 * (time.process_time() - start) / len(asked), 2)}


def _best(
    setups: Iterable[tuple[str, np.ndarray]], asked: Holdout, allowed: np.ndarray, runs: int
) -> dict[str, Any]:
    """The time is that of one of the `runs` that the set-ups take between them."""
    found, rows, start = {}, np.arange(len(asked))[:, None], time.process_time()
    shunned = ~allowed | asked.queries.known.astype(bool).toarray()
    shunned[rows[:, 0], asked.queries.vertices] |= asked.queries.vertices >= 0
    for name, scores in setups:
        scores[shunned] = -np.inf
        top = np.argpartition(-scores, 10, axis=1)[:, :10]
        top = np.take_along_axis(top, np.argsort(-scores[rows, top], axis=1), axis=1)
        hits = asked.hits(np.arange(0, top.size + 1, 10), top.ravel()).reshape(top.shape)
        found[name] = round(ndcg(hits, asked.counts).mean(), 4)
    best, each = max(found, key=found.__getitem__), (time.process_time() - start) / runs / len(asked)
    return {"ndcg": found[best], "setup": best, "ms_a_query": round(1e3 * each, 2)}


def speed(work: Path) -> None:
    """Training reads a network that is staged already, and starts with no index."""
    network = hinflow.open_network(AMINER)
    home = Path(tempfile.mkdtemp(dir=work))
    training = _stage(network, home, home / "models" / network.manifest.digest[:16], "models")
    asked = {
        "collaborators": ["--source", "Mario Gerla"],
        "peers": ["--source", "Mario Gerla"],
        "citations": [
            "--text",
            "Energy-aware routing in wireless sensor networks",
            "--author",
            "Mario Gerla",
        ],
    }
    command, figures = [sys.executable, "-m", "hinflow", "recommend"], {}
    for task, options in asked.items():
        whole: list[Any] = [
            *command,
            task,
            *options,
            "--network",
            str(network.location),
            "--home",
            home,
            "--out",
            os.devnull,
        ]
        figures[task] = round(min(run_command(whole, interval=0.5).seconds for _ in range(3)), 2)
    record("recommendations", "speed on AMiner", {"training": training, "question_seconds": figures})


def ties(_work: Path) -> None:
    lists, names = hinflow.recommend("peers", network=AMINER), hinflow.open_network(AMINER).names("Author")
    scores = lists.groupby("source")["score"].agg(["min", "max", "size"])
    figures = {
        "authors_with_a_list": len(scores),
        "wholly_tied": round(float(((scores["min"] == scores["max"]) & (scores["size"] > 1)).mean()), 4),
        "suggested_with_a": round(float(lists["target_name"].str.startswith("A").mean()), 4),
        "authors_with_a": round(float(names.to_pandas().str.startswith("A").mean()), 4),
        "most_often_suggested": int(lists["target"].value_counts().iloc[0]),
    }
    record("recommendations", "ties among peers on AMiner", figures)


def million(work: Path) -> None:
    dump = work / "generated-million.jsonl"
    if not dump.exists():
        hinflow.generate(dump, 1_000_000)
    network = hinflow.open_network(dump, home=work)
    with tempfile.TemporaryDirectory(dir=work) as home:
        figures = _stage(network, Path(home), Path(home) / "out", "lists")
    record("recommendations", "a million generated papers", figures)


def _stage(network: hinflow.Network, home: Path, out: Path, what: str) -> dict[str, Any]:
    """The pipeline's job, in a process of its own."""
    code = "import sys; from benchmarks.recommendations import run_stage; run_stage(*sys.argv[1:])"
    usage = run_command([sys.executable, "-c", code, str(network.location), home, out, what], interval=0.5)
    tasks = msgspec.json.decode((out / "summary.json").read_bytes())["tasks"]
    by_task = {task["name"]: {key: task[key] for key in ("method", "rows", "seconds")} for task in tasks}
    return {"seconds": round(usage.seconds, 1), "peak_mib": usage.peak_bytes >> 20, "tasks": by_task}


def run_stage(snapshot: str, home: str, out: str, what: str) -> None:
    from functools import cache

    from hinflow.analyses.spark.session import spark_session

    settings = RecommendationSettings()
    if what == "models":
        settings = RecommendationSettings((), (*settings.lists, *settings.models, "paper_peers"))
    spark = cache(lambda: spark_session("recommendations"))
    job.run(spark, hinflow.Network(snapshot), settings, Location.of(out), Home.of(home))


CASES = {case.__name__: case for case in (quality, meaning, copies, speed, ties, million)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", choices=[*CASES, []], metavar="CASE")
    parser.add_argument("--work", type=Path, default=Path(tempfile.gettempdir()) / "hinflow-benchmarks")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("HINFLOW_HOME", str(arguments.work))
    for case in arguments.cases or CASES:
        CASES[case](arguments.work)
