"""In any order, loads, corrections, edits, withdrawals, kills and undos give the graph of a plain model."""

import copy
import json
import random
import re
from dataclasses import dataclass, field

import pytest

from hinflow.graph.network import Network
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.store.dumps import by_id, exported
from tests.store.journalled import Journalled, everything, killed_after
from tests.store.servers import cypher

pytestmark = [pytest.mark.neo4j, pytest.mark.slow]

WORKS = 10
PEOPLE = ["Ada Reed", "Ben Cole", "Cleo Marsh", "Dev Rao", "Eva Lind", "Fay Moss", "Gus Tarn"]
VALUES = ("title", "year", "doi", "venue")


@dataclass
class Model:
    """docs/neo4j.md, "The graph and its sources"."""

    sources: dict = field(default_factory=dict)
    """By file, in the order of their first loads: by id, the record, its load, and whether it has left."""
    loads: int = 0
    edits: dict = field(default_factory=dict)

    def load(self, file, records):
        self.loads += 1
        earlier, now = self.sources.get(file, {}), {}
        for key, (record, load, has_left) in earlier.items():
            # A record with no id is the new one with its DOI, or the nearly equal one that takes its place.
            heirs = [own for own in records if own["work"] == record["work"] and own["id"] not in earlier]
            if not any(not has_left or (own["doi"] and own["doi"] == record["doi"]) for own in heirs):
                now[key] = (record, load, True)
        for record in records:
            same, load, _ = earlier.get(record["id"], (None, 0, False))
            now[record["id"]] = (record, load if same == record else self.loads, False)
        self.sources[file] = now

    def prune(self):
        for file, records in self.sources.items():
            self.sources[file] = {key: own for key, own in records.items() if not own[2]}

    def derived(self):
        """Each paper's values, its authors' positions, and what it cites."""
        by_own_id = {}
        for records in self.sources.values():
            for key, (record, load, _) in records.items():
                by_own_id.setdefault(key, []).append((-load, record))
        versions = {
            key: [own[1] for own in sorted(found, key=lambda own: own[0])] for key, found in by_own_id.items()
        }
        members, paper_of = {}, {}
        for key, records in versions.items():
            doi = first(records, "doi")
            paper_of[key] = paper_of.setdefault(doi, key) if doi else key
            members.setdefault(paper_of[key], []).append(key)
        papers = {}
        for key, ids in members.items():
            records = [record for own in ids for record in versions[own]]
            authors = {name for record in versions[key] for name in record["authors"]}
            for other in sorted(ids[1:]):
                theirs = {name for record in versions[other] for name in record["authors"]}
                authors |= theirs if len(theirs) > len(authors) else set()
            byline = max(records, key=lambda record: len(record["authors"]))["authors"]
            papers[key] = {name: first(records, name) for name in VALUES} | {
                "authors": {name: byline.index(name) + 1 if name in byline else None for name in authors},
                "cites": {paper_of.get(own, own) for record in records for own in record["references"]}
                - {key},
            }
        return papers

    def follow(self, before):
        """An edit stays until the sources' value of that field changes."""
        after = self.derived()
        for key, name in list(self.edits):
            if key in after and after[key][name] != before.get(key, {}).get(name):
                del self.edits[key, name]

    def graph(self):
        papers = self.derived()
        alone = dict.fromkeys(VALUES) | {"authors": {}, "cites": set()}
        for (key, name), value in self.edits.items():
            papers[key] = papers.get(key, alone) | {name: value}
        return {key: own | {"cites": own["cites"] & papers.keys()} for key, own in papers.items()}


def first(records, name):
    return next((record[name] for record in records if record[name]), None)


def stored(server, model):
    rows = cypher(
        server,
        "MATCH (p:Paper) RETURN p.id, p {.title, .year, .doi, venue: [(p)-[:PV]->(v) | v.id][0]}, "
        "[(a)-[r:AP]->(p) | [a.id, r.position]], [(p)-[:Cite]->(t) | t.id]",
    )
    assert cypher(server, "MATCH (n:Author|Venue) WHERE NOT (n)--() RETURN n.id") == []
    papers = {key: own | {"authors": dict(authors), "cites": set(cited)} for key, own, authors, cited in rows}
    for key in papers.keys() - model.derived().keys():
        # A paper that only an edit keeps alive still has a name.
        papers[key]["title"] = model.edits.get((key, "title"))
    return papers


def drawn(draw, file, earlier):
    """Some records stay as they were, some are corrected, some leave and some are new."""

    def new(work):
        has_ids, lead = file.endswith(".json"), PEOPLE[work % len(PEOPLE)]
        return {
            "work": work,
            "id": f"{'c' if file.startswith('c') else 'p'}{work}" if has_ids else None,
            "title": f"Long walks on typed graphs {work}{draw.choice(['', ' again'])}",
            "year": draw.choice([2001, 2002, None]),
            "doi": f"10.1/{work}" if work % 2 == 0 and draw.random() < 0.8 else None,
            "venue": draw.choice([*"UVW", None]) if has_ids else "U",
            "authors": [lead, *draw.sample([name for name in PEOPLE if name != lead], draw.randrange(3))],
            "references": [f"p{n}" for n in draw.sample(range(WORKS + 2), 2)] * has_ids,
        }

    works = {record["work"]: record for record in earlier}
    return [
        works[work] if work in works and draw.random() < 0.5 else new(work)
        for work in draw.sample(range(WORKS), 5)
    ]


def written(store, file, records):
    """The batch, and the records with the ids that they get."""
    if file.endswith(".json"):
        return store.batch(file, [{k: v for k, v in own.items() if k != "work"} for own in records]), records
    tags = {"TI": "title", "PY": "year", "DO": "doi", "JF": "venue"}
    lines = []
    for record in records:
        lines += ["TY  - JOUR", *(f"AU  - {name}" for name in record["authors"])]
        lines += [*(f"{tag}  - {record[name]}" for tag, name in tags.items() if record[name]), "ER  - "]
    (store.folder / file).write_text("\n".join([*lines, ""]))
    stage([store.folder / file], out := store.scratch(), SourceSettings())
    ids = {int(re.findall(r"\d+", own["title"])[0]): key for key, own in by_id(Network(out), "Paper").items()}
    return Network(out), [record | {"id": ids[record["work"]]} for record in records]


def loaded_afresh(store, model):
    """The surviving records, each in a file of its own, are read in the order in which they came."""
    versions = [
        (load, at, record)
        for at, own in enumerate(model.sources.values())
        for record, load, _ in own.values()
    ]
    # The first files settle which id a paper keeps. The later ones give the values.
    stubs = [[{"id": key} for key in own] for own in model.sources.values() if own]
    files = []
    for number, records in enumerate(
        [*stubs, *([record] for _, _, record in sorted(versions, key=lambda v: v[:2]))]
    ):
        files.append(file := store.scratch() / f"{number}.json")
        bare = {"title": None, "authors": [], "references": []}
        file.write_text(
            "".join(json.dumps(bare | {k: v for k, v in r.items() if k != "work"}) + "\n" for r in records)
        )
    stage(files, out := store.scratch(), SourceSettings())
    return Network(out)


@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_gives_the_graph_that_the_model_predicts(graph, tmp_path, seed):
    draw, store, model = random.Random(seed), Journalled(graph, tmp_path), Model()
    files, earlier, done = {}, [], []
    moves = (
        ["load"] * 5
        + ["undo", "kill the undo", "kill", "rename", "withdraw", "prune"]
        + ["edit"] * 2 * bool(seed)
    )
    for move in ["load", "load", "load", *draw.sample(moves, len(moves))]:
        whole, before, was = everything(graph), model.derived(), copy.deepcopy(model)
        entries = len(store.journal.entries())
        if move == "edit":
            for key in sorted(before.keys() & {"p1", "p3", "p5", "p7", "p9"})[:2]:
                name, value = draw.choice([("title", "Mine"), ("year", 1066)])
                cypher(graph, f"MATCH (p:Paper {{id: $id}}) SET p.{name} = $value", id=key, value=value)
                for own in (model, *(own for own, _ in earlier)):
                    own.edits[key, name] = value
            earlier = [(own, None) for own, _ in earlier]
        elif "undo" in move:
            if move == "kill the undo":
                with killed_after(draw.randrange(1, 4)):
                    store.undo()
            if len(store.journal.entries()) == entries:
                store.undo()
            model, whole = earlier.pop()
            assert whole in (None, everything(graph))
        elif move == "prune":
            store.withdraw()
            model.prune()
        elif move == "withdraw":
            store.withdraw(file := draw.choice(list(model.sources)))
            del model.sources[file]
        else:
            file = draw.choice(["a.json", "b.json", "c.json", "d.ris", "e.ris"])
            records = drawn(draw, file, files.get(file, []))
            if move == "rename":
                old = draw.choice(list(model.sources))
                file, records = old.replace(".", "2."), files[old]
            batch, files[file] = written(store, file, records)
            if move == "kill":
                with killed_after(draw.randrange(6)):
                    store.write(batch)
                store.undo()
                assert everything(graph) == whole
            store.commit(batch)
            model.load(file, files[file])
        if len(store.journal.entries()) > entries:
            model.follow(before)
            earlier.append((was, whole))
        done.append(move)
        assert stored(graph, model) == model.graph(), done
        if draw.random() < 0.3:
            store.publish()
    if not model.edits:
        found, fresh = exported(graph, tmp_path), loaded_afresh(store, model)
        for kind in fresh.schema.vertex_types:
            # Only RIS says of what kind a paper is, and the fresh files are all JSON.
            rows = fresh.vertices(kind.name)
            assert found.vertices(kind.name).select(rows.column_names).to_pylist() == rows.to_pylist()
        for link in fresh.schema.link_types:
            assert found.links(link.name).to_pylist() == fresh.links(link.name).to_pylist()
