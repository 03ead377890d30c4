import gzip
import json
import multiprocessing
from collections import Counter, defaultdict
from itertools import count, islice

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hinflow.analyses.topics import corpus
from hinflow.analyses.topics.model import publish_model, stored_model_id
from hinflow.analyses.topics.settings import TopicSettings
from hinflow.analyses.topics.summary import read_summary
from hinflow.analyses.topics.tag_papers import tag
from hinflow.errors import InputError
from hinflow.graph.network import Network
from tests.topics.corpora import SUBJECTS, papers_on, write_papers

THREE = ["sky", "sea", "oven"]


@pytest.fixture
def run(tmp_path):
    """Tags papers and publishes the model, as the pipeline does. Gives the summary and the snapshot."""
    numbers = count()

    def run(papers, retrain=False, parts=1, stored="stored", in_graph=0, **settings):
        folder = tmp_path / str(next(numbers))
        given = write_papers(folder / "papers", papers, parts)
        summary = tag(
            given,
            folder / "out",
            TopicSettings(**{"count": 3, **settings}),
            tmp_path / stored,
            retrain,
            in_graph,
        )
        assert read_summary(folder / "out") == summary
        publish_model(folder / "out", tmp_path / stored)
        return summary, Network(folder / "out" / "tagged")

    return run


def topic_of_subjects(network):
    """Each subject's topic, which must lead all of its papers."""
    leading = {link["source"]: link["target"] for link in network.links("PT").sort_by("weight").to_pylist()}
    found = defaultdict(set)
    for paper, topic in leading.items():
        found[paper.split("-")[0]].add(topic)
    assert all(len(topics) == 1 for topics in found.values())
    return {subject: topics.pop() for subject, topics in found.items()}


@pytest.mark.parametrize("abstracts", [True, False])
def test_planted_subjects_come_back_as_topics(run, abstracts):
    summary, network = run(papers_on(THREE, 50, abstracts=abstracts))
    assert (summary.status, summary.coverage, summary.with_abstracts) == ("trained", 1, abstracts)
    facts = {topic.id: topic for topic in summary.topics}
    for subject, topic in topic_of_subjects(network).items():
        assert {*facts[topic].words, *facts[topic].label.split(", ")} <= set(SUBJECTS[subject].split())
        assert facts[topic].share == facts[topic].training_share == pytest.approx(1 / 3)
    assert network.link_count("TW") == 3 * 20


def test_a_paper_on_two_subjects_is_weighted_by_its_words(run):
    topics = topic_of_subjects(run(papers_on(THREE, 50))[1])
    _, network = run(
        [{"id": "mixed", "title": "star, comet, orbit, whale", "abstract": "galaxy nebula planet reef"}]
    )
    weights = {link["target"]: link["weight"] for link in network.links("PT").to_pylist()}
    assert weights == pytest.approx({topics["sky"]: 6 / 8, topics["sea"]: 2 / 8}, abs=0.01)
    assert sum(weights.values()) <= 1


def test_a_seed_gives_one_model_whatever_the_order_of_the_papers(run):
    papers = papers_on(THREE, 200)
    first, one = run(papers, sample_words=10_000)
    second, other = run(papers[::-1], parts=3, stored="elsewhere", sample_words=10_000)
    assert first.training_papers < 400
    assert first == second
    assert one.links("PT") == other.links("PT")


def test_the_sample_is_drawn_evenly_and_does_not_depend_on_batches(tmp_path, monkeypatch):
    papers = corpus.Corpus(write_papers(tmp_path / "papers", papers_on(THREE, 2_000)))
    whole = papers.sample(30_000, seed=1)
    monkeypatch.setattr(corpus, "BATCH_PAPERS", 100)
    assert papers.sample(30_000, seed=1) == whole != papers.sample(30_000, seed=2)
    drawn = Counter(key.split("-")[0] for key in whole["id"].to_pylist())
    assert [drawn[subject] / len(whole) for subject in THREE] == pytest.approx([1 / 3] * 3, abs=0.06)


def test_the_stored_model_tags_a_paper_as_training_did_in_any_batch(run, tmp_path, monkeypatch):
    papers = papers_on(THREE, 50)
    trained, before = run(papers)
    monkeypatch.setattr(corpus, "BATCH_PAPERS", 7)
    reused, after = run(papers)
    assert (reused.status, reused.advice) == ("reused", ())
    assert reused.model_id == trained.model_id == stored_model_id(tmp_path / "stored")
    assert after.links("PT") == before.links("PT")


def test_nothing_is_stored_until_the_model_is_published(tmp_path):
    papers = write_papers(tmp_path / "papers", papers_on(THREE, 30))
    tag(papers, tmp_path / "out", TopicSettings(count=3), tmp_path / "stored")
    assert not (tmp_path / "stored").exists()


def test_retraining_keeps_the_ids_of_lasting_topics_and_never_reuses_one(run):
    first = topic_of_subjects(run(papers_on(THREE, 50))[1])
    later = papers_on(["court"], 90) + papers_on(["sea"], 70, seed=1) + papers_on(["sky"], 50, seed=1)
    summary, network = run(later, retrain=True, seed=5)
    assert topic_of_subjects(network) == {"sky": first["sky"], "sea": first["sea"], "court": "t004"}
    assert [topic.likeness is None for topic in summary.topics] == [False, False, True]
    third = topic_of_subjects(run(papers_on(["sky", "court", "music"], 50), retrain=True)[1])
    assert third == {"sky": first["sky"], "court": "t004", "music": "t005"}


@pytest.mark.parametrize("papers", [[], papers_on(["sky"], 7), [{"id": str(n)} for n in range(50)]])
def test_too_little_text_skips_the_stage_with_a_reason(run, tmp_path, papers):
    summary, network = run(papers)
    assert summary.status == "skipped"
    assert "at least 20 papers" in summary.reason
    assert (network.size("Paper"), network.size("Topic")) == (len(papers), 0)
    assert stored_model_id(tmp_path / "stored") is None


def test_a_model_from_a_tiny_first_source_gives_way_to_the_next(run, tmp_path):
    tiny, network = run(papers_on(["sky", "sea"], 14))
    first = topic_of_subjects(network)
    assert (len(tiny.topics), tiny.provisional, stored_model_id(tmp_path / "stored")) == (2, True, None)
    summary, network = run(papers_on(THREE, 50))
    assert (summary.status, summary.provisional) == ("trained", False)
    assert topic_of_subjects(network) == {**first, "oven": "t003"}


@pytest.mark.parametrize("parts", [0, 1])
def test_a_run_with_no_new_papers_still_lists_the_topics(run, parts):
    run(papers_on(THREE, 30))
    summary, network = run([], parts=parts)
    assert (summary.status, summary.coverage, network.size("Topic"), network.link_count("PT")) == (
        "reused",
        None,
        3,
        0,
    )


def test_papers_of_another_field_stay_untagged_and_retraining_is_advised(run):
    run(papers_on(THREE, 30))
    summary, network = run(papers_on(["music"], 200), count=4)
    assert (summary.coverage, network.size("Paper")) == (0, 200)
    assert [advice.split(",")[0] for advice in summary.advice] == [
        "The model has 3 topics",
        "The model dates from 90 papers",
        "The model lacks many words of the new papers",
    ]


def test_a_model_that_many_small_loads_have_outgrown_is_said_to_be(run, tmp_path):
    run(papers_on(THREE, 30))
    assert run(papers_on(THREE, 1), in_graph=180)[0].advice == ()
    (advice,) = run(papers_on(THREE, 1), in_graph=181)[0].advice
    assert advice.startswith("The model dates from 90 papers, and the graph now has 181.")


def test_a_model_of_format_1_written_by_other_means_tags_papers(run, tmp_path):
    topics = [
        {"id": key, "label": key, "words": [], "npmi": 0, "training_share": 0.5} for key in ("t001", "t002")
    ]
    header = {"format_version": 1, "topics": topics, "prior": [0.1, 0.1], "ids_issued": 2, "asked_topics": 2}
    header |= {
        "seed": 1,
        "training_papers": 9,
        "corpus_papers": 9,
        "with_abstracts": 1,
        "terms_per_word": 0.5,
    }
    terms = {
        "id": ["black", "hole", "black hole"],
        "name": ["black", "holes", "black holes"],
        "forms": [["black"], ["holes", "hole"], []],
        "parts": [[], [], [0, 1]],
        "round": [0, 0, 1],
        "probabilities": list(np.array([[0.5, 0], [0.5, 0], [0, 1]], np.float32)),
    }
    (tmp_path / "stored").mkdir()
    table = pa.table(terms, metadata={"hinflow.topics": json.dumps(header)})
    pq.write_table(table, tmp_path / "stored" / "model.parquet")
    _, network = run([{"id": "a", "title": "A hole"}, {"id": "b", "title": "Black Holes"}])
    assert network.links("PT", ["target", "weight"]).to_pydict() == {
        "target": ["t001", "t002"],
        "weight": [1, 1],
    }


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[: len(content) // 2], "damaged"),
        (lambda content: content[:60] + bytes([content[60] ^ 1]) + content[61:], "damaged"),
        (lambda content: content.replace(b'"format_version":1', b'"format_version":2'), "Upgrade hinflow"),
    ],
)
def test_a_damaged_or_newer_model_is_refused_by_name(run, tmp_path, damage, message):
    run(papers_on(THREE, 30))
    file = tmp_path / "stored" / "model.parquet"
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(InputError, match=f"model.parquet.*{message}"):
        run(papers_on(THREE, 1))


def test_tagging_works_in_a_daemonic_process_as_airflow_starts_them(tmp_path):
    papers = write_papers(tmp_path / "papers", papers_on(THREE, 30))
    arguments = (papers, tmp_path / "out", TopicSettings(count=3), tmp_path / "stored")
    task = multiprocessing.get_context("spawn").Process(target=tag, args=arguments, daemon=True)
    task.start()
    task.join(120)
    assert read_summary(tmp_path / "out").tagged == 90


def test_retraining_on_too_little_text_is_refused_and_the_model_stays(run, tmp_path):
    summary, _ = run(papers_on(THREE, 30))
    with pytest.raises(InputError, match="cannot be trained again"):
        run(papers_on(THREE, 1), retrain=True)
    assert stored_model_id(tmp_path / "stored") == summary.model_id


def test_retraining_on_a_grown_real_corpus_leaves_most_papers_with_their_topic(run, data):
    with gzip.open(data / "hepth" / "hepth.v10.jsonl.gz") as lines:
        papers = [json.loads(line) for line in islice(lines, 0, None, 10)]

    def leading(network):
        return {link["source"]: link["target"] for link in network.links("PT").sort_by("weight").to_pylist()}

    before = leading(run(papers[::2], count=10)[1])
    after = leading(run(papers, count=10, retrain=True)[1])
    assert sum(after[paper] == topic for paper, topic in before.items()) / len(before) > 0.7
