import gzip
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.sparse import csr_array, random_array
from sklearn.metrics import f1_score, normalized_mutual_info_score
from typer.testing import CliRunner

import hinflow
from hinflow.analyses.labels import path_features
from hinflow.analyses.labels.classifier import Basis, Classifier
from hinflow.analyses.labels.evaluation import f1_scores
from hinflow.analyses.labels.known_labels import Labels, known_labels
from hinflow.errors import InputError
from hinflow.interfaces.cli import app

LABELLED = Path(__file__).parents[3] / "shared/data/labelled"


def shell(network, *words):
    return CliRunner().invoke(app, [*map(str, words), "--type", "Film", "--network", network.location.uri])


@pytest.fixture(scope="module")
def found(films, known):
    return hinflow.classify("Film", known, network=films).set_index("id")


def test_five_labels_a_class_label_the_rest_and_a_path_of_noise_fades(found, truth):
    assert list(found.index) == list(truth.index[15:])
    assert (found["label"] == truth[15:]).mean() > 0.95
    weights = found.attrs["paths"]
    assert weights["FC"][0] < 0.3 < min(weights["FA"][0], weights["F words"][0])
    assert found["because"].iloc[-1].startswith("no path joins it")


def test_a_reasons_counts_are_those_of_the_links(found, tables, known):
    cast = tables["Film", "Cast", "Actor"].drop_duplicates().groupby("target")["source"].agg(set)
    pattern = r"Actor “(\w+)” \(FA\) with (\d+) others, (?:(\d+) known to have)?(?: and )?(?:(\d+) given)?"
    told = [(film, re.search(pattern, text)) for film, text in found["because"].items()]
    assert sum(bool(match) for _, match in told) > 200
    for film, match in filter(lambda pair: pair[1], told):
        others, label = cast[match[1]] - {film}, found["label"][film]
        counts = [sum(labels.get(other) == label for other in others) for labels in (known, found["label"])]
        assert film in cast[match[1]]
        assert [int(count or 0) for count in match.groups()[1:]] == [len(others), *counts]


def test_held_out_labels_that_are_random_cannot_be_told(films, truth):
    """A vertex's own label in its evidence would make them all look right."""
    labels = pd.Series(np.random.default_rng(3).permutation(truth), truth.index)
    known, _ = known_labels(films, "Film", labels, None)
    held_out = Classifier(Basis(path_features.path_features(films, "Film")), known).held_out()
    right = [shares.argmax(axis=1) == known.matrix.indices[rows] for rows, shares in held_out]
    assert np.concatenate(right).mean() < 0.45


@pytest.mark.parametrize("way", ["attribute", "link", "file beside both"])
def test_random_labels_score_as_chance_wherever_the_network_holds_them(tables, truth, open_tables, way):
    labels = pd.Series(np.random.default_rng(1).permutation(truth), truth.index)
    more = {} if way == "link" else {"Film": tables["Film"].assign(genre=labels.to_numpy())}
    if way != "attribute":
        more["Film", "Is", "Genre"] = pd.DataFrame({"source": labels.index, "target": labels.to_numpy()})
    given = {"attribute": {"attribute": "genre"}, "link": {"attribute": "Genre"}}.get(way, {"labels": labels})
    test = hinflow.evaluate_labels("Film", **given, network=open_tables(tables | more))
    assert test["tested"].tolist() == [300, 300]
    assert (test["micro_f1"] < 0.45).all()


def test_a_number_alone_can_tell_the_label(tables, truth, open_tables):
    years = np.random.default_rng(2).integers(1950, 2020, len(truth))
    network = open_tables(tables | {"Film": tables["Film"].assign(year=years)})
    labels = pd.Series(np.where(years < np.median(years), "old", "new"), truth.index)
    found = hinflow.classify("Film", labels[:200], network=network)
    assert (found["label"] == labels[200:].to_numpy()).mean() > 0.9
    assert found["because"].str.contains(r"year \d{4} to \d{4}").mean() > 0.9


def test_vertices_get_several_labels_if_known_ones_have_several(films, truth):
    labels = truth.map(lambda label: [label, "extra"] if label == "class 0" else [label])
    given = hinflow.classify("Film", labels[:60], network=films).groupby("id")["label"].agg(sorted)
    assert (given == labels[60:]).mean() > 0.9


def test_the_labels_that_were_changed_are_the_suspects(films, truth):
    wrong = truth.mask(truth.index.isin(["f001", "f004", "f008"]), "class 0")
    rows = hinflow.suspect_labels("Film", wrong, network=films).set_index("id")
    assert len(rows) < 10
    assert rows["suggested"][["f001", "f004", "f008"]].tolist() == ["class 1", "class 1", "class 2"]
    assert rows["label_score"].is_monotonic_increasing


def test_a_split_is_marked_by_what_classify_gives_from_its_train_part(films, truth, found, tmp_path):
    truth.rename_axis("id").rename("label").to_csv(tmp_path / "labels.csv")
    parts = pd.Series(["train"] * 15 + ["val"] * 85 + ["test"] * 200, truth.index, name="part")
    parts.rename_axis("id").to_csv(tmp_path / "splits.tsv.gz", sep="\t")
    files = "--labels", tmp_path / "labels.csv", "--splits", tmp_path / "splits.tsv.gz"
    own, vote = json.loads(shell(films, "classify", *files, "--evaluate", "--format", "json").stdout)
    expected = f1_score(truth[100:], found["label"][truth.index[100:]], average="macro")
    assert (own["tested"], own["macro_f1"]) == (200, pytest.approx(expected, abs=1e-4))
    assert vote["macro_f1_low"] < vote["macro_f1"] < own["macro_f1"]


def test_f1_of_several_labels_is_scikit_learns():
    truth, given = np.random.default_rng(0).random((2, 80, 5)) < 0.4
    scores = f1_scores(csr_array(truth * 1.0), csr_array(given * 1.0))
    assert scores[::3] == pytest.approx(
        [f1_score(truth, given, average=a) for a in ("macro", "micro")], abs=1e-4
    )


def test_classes_of_one_vertex_count_in_the_interval_of_macro_f1():
    truth, given = np.eye(12)[[0, 1] * 100 + [*range(2, 12)]], np.eye(12)[[0, 1] * 105]
    macro, low, high = f1_scores(csr_array(truth), csr_array(given))[:3]
    assert macro == pytest.approx(2 * (200 / 205) / 12, abs=1e-4)
    assert low < macro < high <= 2 / 12


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,label\nf001,a\nnobody,b\n", r"labels.csv.gz:3: no Film has the id or name 'nobody'"),
        ("f001,a\nf002,b\n", "must name the columns `id` and `label`"),
        ("id,label\nf001,a\nf002,a\nf003,\n", "two different labels or more are needed"),
        ("id,label\n", "two different labels or more are needed"),
        (
            "id,label\nf001,a\nf002,b,c\nf003,b\n",
            "labels.csv.gz:3: it has more cells than headings",
        ),
    ],
)
def test_a_bad_file_of_labels_is_refused_with_its_place(films, tmp_path, text, cause):
    (file := tmp_path / "labels.csv.gz").write_bytes(gzip.compress(text.encode()))
    with pytest.raises(InputError, match=cause):
        hinflow.classify("Film", file, network=films)


def test_labels_that_look_alike_are_one_and_those_that_nearly_do_are_named(films, tmp_path):
    text = "Genres\n\nID;Label\nf000;Café noir\nf003;Cafe\u0301\xa0noir\nf001;Drama\nf004;drama\nf002;NA\n"
    (file := tmp_path / "labels.csv").write_text(text, "utf-8")
    found = hinflow.classify("Film", file, network=films)
    assert "Café noir" in {*found["label"]} <= {"Café noir", "Drama", "drama", "NA"}
    twins, missing = (own for own in found.attrs["notes"] if own.startswith(str(file)))
    assert "'Drama' and 'drama' are taken as two labels" in twins
    assert "'NA' is taken as a label" in missing


def test_a_vertex_in_two_parts_of_a_split_is_refused(films, truth):
    splits = pd.DataFrame({"id": ["f001", "f001"], "part": ["train", "test"]})
    with pytest.raises(InputError, match="'f001' is in both train and test"):
        hinflow.evaluate_labels("Film", truth, splits=splits, network=films)


def test_vectors_are_the_same_in_every_form_and_put_a_class_together(films, truth, tmp_path):
    for name in ("v.npy", "v.npz", "v.parquet", "v.csv"):
        assert shell(films, "embed", "--dimensions", 8, "--out", tmp_path / name).exit_code == 0
    vectors, both = np.load(tmp_path / "v.npy"), np.load(tmp_path / "v.npz")
    assert np.array_equal(vectors, np.stack(pd.read_parquet(tmp_path / "v.parquet")["vector"]))
    assert np.array_equal(vectors, both["vector"])
    assert np.array_equal(vectors, np.loadtxt(pd.read_csv(tmp_path / "v.csv")["vector"], delimiter=";"))
    assert both["id"].tolist() == list(truth.index)
    assert np.linalg.norm(vectors, axis=1) == pytest.approx([1] * 299 + [0], abs=1e-4)
    nearest = (vectors @ vectors.T - 2 * np.eye(300)).argmax(axis=1)
    assert (truth.to_numpy()[nearest] == truth).mean() > 0.9


def test_clusters_need_no_path_and_are_scored_against_labels(films, truth):
    groups = hinflow.cluster(vertex_type="Film", clusters=3, labels=truth, network=films)
    nmi = normalized_mutual_info_score(truth[groups["id"]], groups["cluster"])
    assert (len(groups), groups.attrs["nmi"]) == (299, pytest.approx(nmi, abs=1e-4))
    assert nmi > 0.8
    assert len(json.loads(shell(films, "cluster", "--clusters", 3, "--format", "json").stdout)) == 299


def test_a_large_product_keeps_each_rows_entries_of_highest_tf_idf(monkeypatch):
    left, right = (random_array(shape, density=0.3, rng=0, format="csr") for shape in ((40, 30), (30, 50)))
    for name, value in (("_PATH_ENTRIES", 400), ("_PIECE_WORK", 500)):
        monkeypatch.setattr(path_features, name, value)
    whole, kept = (left @ right).toarray(), path_features._product([left], right).toarray()
    scores = whole * np.log1p(30 / (right > 0).sum(axis=0))
    assert (kept > 0).sum(axis=1).tolist() == [10] * 40
    assert np.allclose(kept[kept > 0], whole[kept > 0])
    assert (np.where(kept > 0, scores, np.inf).min(axis=1) > 0.99 * (scores * (kept == 0)).max(axis=1)).all()


@pytest.mark.skipif(not LABELLED.exists(), reason="the labelled networks are not here")
def test_twenty_labels_a_class_beat_the_published_figures_on_dblp(tmp_path):
    splits = pd.read_csv(LABELLED / "dblp/splits.tsv.gz", sep="\t").query("labels_per_class == 20")
    network = hinflow.open_network(LABELLED / "dblp", home=tmp_path)
    test = hinflow.evaluate_labels("Author", LABELLED / "dblp/labels.tsv.gz", splits=splits, network=network)
    assert test["macro_f1"][0] > 0.93  # DiffGraph (Li et al., 2025)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(12))
def test_any_tiny_network_gives_each_vertex_a_label_with_a_probability(seed):
    random = np.random.default_rng(seed)
    size, features = 2 + seed % 6, []
    for _ in range(1 + seed % 3):
        links = random.random((size, 3)) < [0, 0.4, 1][seed // 4]
        links[:2, 0] = True
        own = path_features.PathFeatures("FA", csr_array(links, dtype=np.float32), pa.array([*"abc"]))
        features.append(path_features._shared(own))
    known = Labels(["a", "b"], csr_array(np.eye(size, 2, dtype=np.float32)[random.permutation(size)]))
    given = Classifier(Basis(features), known).chosen(np.setdiff1d(range(size), known.rows))
    assert np.diff(given.indptr).tolist() == [1] * (size - 2)
    assert ((given.data >= 0.5) & (given.data <= 1)).all()
