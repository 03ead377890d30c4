"""Generated papers as plain records, for oracles, and as networks."""

import json
from collections import defaultdict

import hinflow
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage


def generated(folder, papers, years):
    """The generator's papers, squeezed into so many years from 2000 on."""
    hinflow.generate(folder / "generated.jsonl", papers, venues=12, distinct_names=True, force=True)
    records = [json.loads(line) for line in (folder / "generated.jsonl").read_text().splitlines()]
    return [record | {"year": 2000 + years * number // papers} for number, record in enumerate(records)]


def write(file, records):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("".join(json.dumps(record) + "\n" for record in records))
    return file


def staged(folder, records):
    stage([write(folder / "papers.jsonl", records)], folder / "network", SourceSettings())
    return hinflow.Network(folder / "network")


def coauthors(records):
    found = defaultdict(set)
    for record in records:
        for author in record["authors"]:
            found[author] |= set(record["authors"]) - {author}
    return found
