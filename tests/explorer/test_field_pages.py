import hinflow
from hinflow.base.state.home import Home
from hinflow.graph.network.renown import renown
from hinflow.interfaces.explorer.answers import field_pages
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.questions import Points
from tests.field_map.planted import planted, written


def test_too_many_points_are_summed_up_but_for_the_chosen_cluster(tmp_path, monkeypatch):
    snapshot = hinflow.open_network(written(tmp_path / "papers.jsonl", planted()), as_written=True).location
    network = IndexedNetwork(str(snapshot), Home.of())
    assert field_pages.points(network, Points())["counts"] is None
    monkeypatch.setattr(field_pages, "MOST_POINTS", 70)
    whole, chosen = (field_pages.points(network, Points(cluster=key)) for key in (None, "c2"))
    assert (sum(whole["counts"]), sum(chosen["counts"])) == (180, 180)
    assert len(whole["x"]) <= 70
    assert whole["sizes"][0] == renown(network, "Paper").max()
    ids = [chosen["clusters"][leaf]["id"].partition(".")[0] for leaf in chosen["leaves"]]
    assert ids.count("c2") == 60
