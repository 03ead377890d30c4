import random

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

import hinflow
from hinflow.analyses.metapath.enumeration import meta_paths
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.similarity.plan import SimilarityPlan
from hinflow.analyses.similarity.question import ask
from hinflow.analyses.similarity.why import simple_instances
from hinflow.analyses.sparse.simple_paths.pair_sums import PairPaths
from hinflow.pipeline.quality.reference.path_scores import step_matrices
from hinflow.pipeline.quality.reference.simple_path_scores import dwpc_scores
from tests.networks import build_network
from tests.similarity import oracle


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    """Loops, mutual citations and triangles abound, so every kind of repeat occurs."""
    draw = random.Random(0)

    def some(one, other, share):
        return [(f"{one}{i}", f"{other}{j}") for i in range(6) for j in range(6) if draw.random() < share]

    return build_network(
        tmp_path_factory.mktemp("dense"), {"AP": some("a", "p", 0.4), "Cite": some("p", "p", 0.4)}
    )


@pytest.mark.parametrize(
    ("first", "last"), [("Paper", "Paper"), ("Author", "Paper"), ("Paper", "Author"), ("Author", "Author")]
)
def test_every_path_of_up_to_five_links_agrees_with_brute_force(dense, first, last):
    paths = list(meta_paths(first, last, dense.schema, 5, lambda step: step.link in ("AP", "Cite")))
    for path in [path for path in paths if len(path) < 5] + paths[-9::3]:
        text = format_path(path, dense.schema)
        expected, instances = oracle.dwpc(dense, text), oracle.simple_paths(dense, text)
        plan = SimilarityPlan(ask(dense, text, "dwpc"))
        found = plan.walked(plan.question.sources).toarray()
        np.testing.assert_allclose(found, expected, rtol=1e-9, err_msg=text)

        types = [position.vertex_type for position in path.positions]
        gate = dwpc_scores(step_matrices(dense, path), types, 0.4)
        np.testing.assert_allclose(gate(1), expected[1], rtol=1e-9, err_msg=text)

        for target in (0, 1, 4):
            pair = PairPaths(plan.typed_chain(plan.terms[0]), 1, target)
            weights = sorted((w for way, w in instances if (way[0], way[-1]) == (1, target)), reverse=True)
            assert pair.by_middle().counts.sum() == len(weights), text
            assert pair.by_middle().weights.sum() == pytest.approx(sum(weights)), text
            assert pair.heaviest(2).weights.tolist() == pytest.approx(weights[:2]), text


@pytest.mark.parametrize("path", ["AP->P<-PA", "AP"])
def test_the_instances_behind_a_score_are_those_with_no_repeated_vertex(dense, path):
    target = hinflow.similar(path, "dwpc", source="a1", network=dense).target[0]
    walks = hinflow.paths(path, source="a1", target=target, network=dense).filter(regex=r"\d$")
    count, listed = simple_instances(ask(dense, path, "dwpc", "a1"), target, 1_000)
    expected = sorted(row for row in walks.to_numpy().tolist() if len(set(row)) == len(row))
    assert (count, sorted(listed.to_pandas().to_numpy().tolist())) == (len(expected), expected)
    assert listed.column_names == list(walks.columns)
    assert path == "AP" or 0 < count < len(walks)


@pytest.mark.parametrize(
    ("path", "options"),
    [
        ("APVPA", {}),
        ("APV", {"damping": 1}),
        ("APAPA", {"damping": 0}),
        ("APTPA", {"weighted": True}),
        ("AP[year>=2003]VPA", {}),
        ("(APA)^3", {}),
    ],
)
def test_the_top_of_every_source_agrees_with_brute_force(small, path, options):
    expected = oracle.expected_rows(small, path, oracle.dwpc(small, path, **options), top=3)
    oracle.assert_same(hinflow.similar(path, "dwpc", top=3, network=small, **options), expected)


@pytest.mark.parametrize("path", ["APAPV", "VPAPA", "APVPA"])
def test_the_whole_matrix_keeps_what_reaches_the_threshold(small, path):
    expected = oracle.dwpc(small, path)
    found = hinflow.similarity_matrix(path, "dwpc", threshold=0.05, network=small)
    np.testing.assert_allclose(found.toarray(), expected * (expected >= 0.05), rtol=1e-9)
    assert found.has_sorted_indices
    assert 0 < found.nnz == np.count_nonzero(expected >= 0.05) < np.count_nonzero(expected)


def test_a_mix_from_a_file_brings_its_measure_and_why_adds_up_to_its_score(small, tmp_path):
    (file := tmp_path / "mix.yaml").write_text("measure: dwpc\ndamping: 0.5\npaths: {APA: 3, APVPA: 1}\n")
    expected = (3 * oracle.dwpc(small, "APA", 0.5) + oracle.dwpc(small, "APVPA", 0.5)) / 4
    np.testing.assert_allclose(hinflow.similarity_matrix(file, network=small).toarray(), expected, rtol=1e-9)
    parts = hinflow.why(str(file), source="a0", target="a1", top=0, network=small)
    assert parts.contribution.sum() == pytest.approx(expected[0, 1])
    assert expected[0, 1] > 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("paths: {APA: -1}", r"mix.yaml: in paths"),
        ("path: {APA: 1}", "paths"),
        ("paths: {APA: 1, APA: 2}", "APA is given twice"),
        ("format_version: 2", "later release"),
        ("measure: count\ndamping: 0.4\npaths: {APA: 1}", "goes with the measure dwpc"),
        ("measure: dwpc\ndamping: 2\npaths: {APA: 1}", "between 0 and 1"),
    ],
)
def test_a_wrong_file_of_paths_is_refused(small, tmp_path, text, cause):
    (file := tmp_path / "mix.yaml").write_text(text)
    with pytest.raises(hinflow.InputError, match=cause):
        hinflow.similar(file, network=small)


def test_a_long_path_with_too_many_instances_is_refused(small):
    with pytest.raises(hinflow.LimitError, match="more than 4 links"):
        hinflow.similar("(APVPA)^4", "dwpc", network=small)


def test_the_published_values_of_hetionet(data):
    network = hinflow.open_network(data / "hetionet/network.yaml")
    pairs = pd.read_csv(data / "hetionet/rephetio-pairs.tsv.gz", sep="\t")
    compounds, diseases = (pd.Index(network.ids(kind).to_pylist()) for kind in ("Compound", "Disease"))
    for path, published in {"CGD": 0.71284, "CGWGD": 0.70155}.items():
        matrix = hinflow.similarity_matrix(path, "dwpc", network=network)
        scores = matrix[compounds.get_indexer(pairs.compound_id), diseases.get_indexer(pairs.disease_id)]
        treats, others = scores[pairs.status == 1], scores[pairs.status == 0]
        auroc = mannwhitneyu(treats, others).statistic / len(treats) / len(others)
        assert auroc == pytest.approx(published, abs=1e-5)
    bupropion, nicotine_dependence = compounds.get_loc("DB01156"), diseases.get_loc("DOID:0050742")
    assert matrix[bupropion, nicotine_dependence] == pytest.approx(0.03287590886921623, rel=1e-11)
