"""A bibliography whose people were told apart with nothing later than a year."""

import json
from pathlib import Path
from typing import Any

import hinflow
from hinflow.analyses.recommender.draft_queries import find_mentioned


def resolved_until(source: Path, until: int, folder: Path) -> hinflow.Network:
    """The papers up to that year are resolved by themselves.

    The names on later papers are then looked up among those people, as a draft's are. A name that means
    nobody, or several people equally, is left out.
    """
    written = hinflow.open_network(source, as_written=True)
    papers = written.vertices("Paper", ["id", "title", "abstract", "year"]).to_pylist()
    records: dict[str, Any] = {row["id"]: row | {"authors": [], "references": []} for row in papers}
    venues = dict(zip(written.ids("Venue").to_pylist(), written.names("Venue").to_pylist(), strict=True))
    for link in written.links("PV").to_pylist():
        records[link["source"]]["venue"] = venues[link["target"]]
    for link in written.links("Cite").to_pylist():
        records[link["source"]]["references"].append(link["target"])
    for row in hinflow.authorships(network=written).itertuples():
        records[row.paper]["authors"].append(row.name)
    early = {key for key, record in records.items() if record["year"] and record["year"] <= until}
    alone = [
        record | {"references": [key for key in record["references"] if key in early]}
        for record in map(records.__getitem__, sorted(early))
    ]
    past = _opened(folder / "past.jsonl", alone)
    ids, bylines = past.ids("Author").to_pylist(), {key: list[str]() for key in records}
    for link in past.links("AP").to_pylist():
        bylines[link["target"]].append(link["source"])
    later = sorted(records.keys() - early)
    names = [[(None, name) for name in records[key]["authors"]] for key in later]
    for key, people in zip(later, find_mentioned(past, "Author", names, ""), strict=True):
        bylines[key] = [ids[person] for person in people]
    whole = [
        own | {"authors": [{"id": each, "name": each} for each in bylines[key]]}
        for key, own in records.items()
    ]
    network = _opened(folder / "whole.jsonl", whole)
    assert network.size("Author") == past.size("Author")
    return network


def _opened(file: Path, records: list[dict[str, Any]]) -> hinflow.Network:
    file.write_text("".join(json.dumps(record) + "\n" for record in records))
    return hinflow.open_network(file)
