import numpy as np
import pandas as pd
import pytest

import hinflow
from hinflow.errors import InputError
from tests.networks import links_of

WROTE = np.array([[0, 0, 1, 2], [0, 1, 1, 2]])
STORES = {
    "author": {"x": np.eye(5)[:3], "y": np.array([1, 0, -1]), "train_mask": np.array([True, False, False])},
    "paper": {"x": np.array([[0.5, -1], [2, 1], [1, 1]])},
    "venue": {"num_nodes": 2},
    ("author", "to", "paper"): {"edge_index": WROTE},
    ("paper", "to", "author"): {"edge_index": WROTE[::-1]},
    ("paper", "in", "venue"): {"edge_index": np.array([[2], [0]]), "edge_weight": np.array([0.5])},
}


def test_the_stores_of_a_hetero_data_open_as_a_network(open_tables):
    network = open_tables(STORES)
    assert links_of(network) == {
        "author_to_paper": [("0", "0", None), ("0", "1", None), ("1", "1", None), ("2", "2", None)],
        "has_author_x": [("0", "0", 1), ("1", "1", 1), ("2", "2", 1)],
        "in": [("2", "0", 0.5)],
    }
    assert (network.size("venue"), network.vertices("paper")["x1"].to_pylist()) == (2, [-1, 1, 1])
    assert hinflow.classify("author", attribute="y", network=network)["id"].tolist() == ["2"]


def test_a_link_to_a_vertex_that_is_not_there_is_refused(open_tables):
    with pytest.raises(InputError, match="venue: it has 0 vertices, but a link ends at number 0"):
        open_tables(STORES | {"venue": {"num_nodes": 0}})


def test_the_export_has_features_labels_and_masks_and_no_label_among_its_links(
    tables, truth, open_tables, tmp_path
):
    genres = {
        ("Film", "Is", "Genre"): pd.DataFrame({"source": truth.index[:100], "target": truth.to_numpy()[:100]})
    }
    network = open_tables(tables | genres | {"Film": tables["Film"].assign(x=range(300))})
    file = hinflow.export(
        "pyg", tmp_path / "g.npz", dimensions=4, vertex_type="Film", attribute="Is", network=network
    )
    arrays = np.load(file)
    vectors = hinflow.embed("Film", dimensions=4, without="Is", network=network)["vector"]
    assert np.array_equal(arrays["Film|x"], np.stack(vectors))
    assert arrays["Actor|x"].shape == (network.size("Actor"), 4)
    assert arrays["Film|classes"][arrays["Film|y"][:100]].tolist() == truth[:100].tolist()
    masks = np.array([arrays[f"Film|{part}_mask"] for part in ("train", "val", "test")])
    assert (masks.sum(axis=1).tolist(), masks.sum(axis=0).tolist()) == ([60, 20, 20], [1] * 100 + [0] * 200)
    assert not [key for key in arrays if "|Is|" in key]
    assert open_tables(file).vertices("Film") == network.vertices("Film")


def test_a_real_hetero_data_comes_back_with_its_labels_and_masks(films, truth, open_tables):
    pytest.importorskip("torch_geometric")
    data = hinflow.export("pyg", dimensions=4, vertex_type="Film", labels=truth, network=films)
    assert data.validate()
    test = hinflow.evaluate_labels("Film", attribute="y", network=open_tables(data))
    assert (test["split"][0], test["tested"][0]) == ("masks", int(data["Film"].test_mask.sum()))
    assert test["macro_f1"][0] > 0.9
