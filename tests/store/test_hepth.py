import gzip
import json
from collections import defaultdict

import pytest

from hinflow.graph.network import Network
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.store.dumps import exported, same_tables, staged
from tests.store.journalled import load

pytestmark = [pytest.mark.neo4j, pytest.mark.slow]


def test_hepth_loaded_in_yearly_steps_equals_it_read_at_once(data, own_server, tmp_path):
    dump = data / "hepth" / "hepth.v10.jsonl.gz"
    by_year = defaultdict(list)
    with gzip.open(dump) as lines:
        for record in map(json.loads, lines):
            by_year[record["year"]].append(record)
    summaries = [
        load(staged(tmp_path / f"{year}.json", by_year[year], as_written=True), own_server)
        for year in sorted(by_year)
    ]
    stage([dump], tmp_path / "at-once", SourceSettings(as_written=True))
    network = exported(own_server, tmp_path)
    assert same_tables(network, Network(tmp_path / "at-once"))
    expected = json.loads((data / "expected" / "counts.json").read_text())["hepth/hepth.v10.jsonl.gz"]
    assert (network.size("Paper"), network.link_count("Cite")) == (expected["papers"], expected["citations"])
    assert summaries[-1].references_pending == 0
