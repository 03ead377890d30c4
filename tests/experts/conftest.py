import json

import pytest

import hinflow


def paper(key, title, year, *authors):
    """An author is a name, or a name and an affiliation."""
    byline = [{"name": a} if isinstance(a, str) else {"name": a[0], "org": a[1]} for a in authors]
    return {"id": key, "title": title, "year": year, "authors": byline, "references": []}


PAPERS = [
    paper("p1", "Braking systems of automobiles", 2020, ("Ada Reed", "Moss University")),
    paper("p2", "Baking sourdough bread", 2020, "Ben Cole", "Wei Wang"),
    paper("p3", "Baking sourdough bread", 2004, "Old Baker"),
    paper("p4", "Orbits of comets", 2016, "Cleo Marsh", "Dev Rao"),
    paper("p5", "Orbits of moons", 2015, "Cleo Marsh", ("Eva Lind", "Fern University")),
    paper("p6", "Tides and moons", 2019, "Wen Wang", "Finn Müller"),
    paper("p7", "Glaciers in retreat", 2019, ("Gil Oak", "Dept. of Geology, Fern University")),
    paper("p8", "Melting glaciers", 2020, ("Hana Ito", "Fern University")),
    paper("p9", "Frozen rivers", 2005, ("Ada Reed", "Fern University")),
    paper("p10", "Editorial", 2020, "Ivo Chief"),
    paper("p11", "On the songs of humpback whales", 2020, "Jo Park"),
]


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    file = tmp_path_factory.mktemp("experts") / "papers.jsonl"
    file.write_text("\n".join(map(json.dumps, PAPERS)))
    return hinflow.open_network(file)


@pytest.fixture(autouse=True)
def _by_words(monkeypatch):
    monkeypatch.setenv("HINFLOW_ENCODER", "none")


@pytest.fixture
def write(tmp_path):
    def write(name, *lines):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write
