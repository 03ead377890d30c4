"""A reason quotes what its texts say, and its instances are paths of the network with its names on them."""

import re
from itertools import pairwise

import numpy as np
import pytest

import hinflow
from hinflow.analyses.recommender.question import RecommendQuestion
from hinflow.analyses.recommender.scoring.reason_instances import reasons_for
from hinflow.analyses.recommender.tasks import HAS_TERM, TERM
from tests.networks import build_network
from tests.recommender.corpus import coauthors

TITLES = {
    "code": "Reading source code",
    "video": "Video coding",
    "codes": "Codes and codes of codes",
    "holes": "Entropy of charged black holes",
    "hole": "The hair of a black hole",
    "apart": "A hole in a black box",
}


@pytest.fixture(scope="module")
def titled(tmp_path_factory):
    links = {"AP": [(f"by {key}", key) for key in TITLES]}
    fields = {key: {"title": title} for key, title in TITLES.items()}
    return build_network(tmp_path_factory.mktemp("titled") / "network", links, {"Paper": fields})


@pytest.mark.parametrize(
    ("source", "target", "quoted"),
    [
        ("code", "video", {"“video coding” (or “source code”)"}),
        ("video", "code", {"“source code” (or “video coding”)"}),
        ("codes", "code", {"“code”"}),
        ("hole", "holes", {"“black holes”"}),
        ("holes", "apart", {"“black” and “hole”", "“hole” and “black”"}),
    ],
)
def test_a_reason_quotes_the_words_of_the_two_texts(titled, source, target, quoted):
    def because(wanted, **question):
        found = hinflow.recommend("peers", network=titled, **question)
        return found.set_index("target").because[wanted]

    assert because(target, source=source).removeprefix("both speak of ") in quoted
    assert because(target, text=TITLES[source]).removeprefix("both speak of ") in quoted
    assert because(f"by {target}", source=f"by {source}").removeprefix("you both write about ") in quoted


@pytest.mark.parametrize(
    "task", ["collaborators", "citations", "venues", "author_peers", "paper_peers", "venue_peers"]
)
def test_a_reasons_instances_are_paths_of_the_records_and_bear_its_names(papers, records, task):
    recommender = RecommendQuestion(papers, task).recommender()
    by_id, wrote_with = {str(each["id"]): each for each in records}, coauthors(records)
    linked = {
        "AP": lambda author, paper: author in by_id[paper]["authors"],
        "PV": lambda paper, venue: by_id[paper]["venue"] == venue,
        "Cite": lambda paper, cited: cited in map(str, by_id[paper]["references"]),
        "_CoAuthor": lambda one, other: other in wrote_with[one],
        HAS_TERM: lambda paper, quote: any(
            re.search(r"s?\W".join(word.removesuffix("s") for word in phrase.split()), text_of(paper))
            for phrase in re.findall("“(.+?)”", quote)
        ),
    }

    def text_of(paper):
        return f"{by_id[paper]['title']} {by_id[paper].get('abstract')}".lower()

    def told(labels, kind, vertex):
        return vertex if kind == TERM else labels(kind)[vertex].as_py()

    drawn, targets = 0, recommender.ids(recommender.maker.target_type).to_pylist()
    for source in np.random.default_rng(0).choice(recommender.every_source(), (8, 1)):
        (asked,) = recommender.about(source)
        for row in (row for batch in recommender.batches([asked]) for row in batch.to_pylist()):
            reasons = reasons_for(recommender.reasons, asked.queries, 10, targets.index(row["target"]))
            assert row["because"] == (
                "; ".join(r.because for r in reasons) or recommender.task.popular_because
            )
            for because, path, instances in reasons:
                kinds = [position.vertex_type for position in path.positions]
                for instance in instances:
                    ids = [told(recommender.ids, *each) for each in zip(kinds, instance, strict=True)]
                    assert (ids[0], ids[-1]) == (row["source"], row["target"])
                    for step, pair in zip(path.steps, pairwise(ids), strict=True):
                        assert linked[step.link](*(pair if step.forward else pair[::-1])), (because, ids)
                    drawn += 1
                names = {
                    told(recommender.names, *x) for one in instances for x in zip(kinds, one, strict=True)
                }
                for title in re.findall("“(.+?)…?”", because):
                    assert any(title in name for name in names), (because, names)
                for person in re.findall(r"\w+ \w+synth", because):
                    assert person in names
    assert drawn > 50
