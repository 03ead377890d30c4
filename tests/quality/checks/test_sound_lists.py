"""The quick test of ranked lists passes sound ones, and no table that a row-by-row reading faults."""

import random
from itertools import pairwise

import pyarrow as pa
import pytest

from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import write_part
from hinflow.pipeline.quality.checks import sound_lists

SCHEMA = pa.schema({"source": pa.string(), "target": pa.string(), "score": pa.float64(), "rank": pa.int32()})
WRONG = {
    "source": [*"abcdef", None],
    "target": [*"wxyz", None],
    "score": [0.0, 0.5, 1.0, 2.0],
    "rank": [0, 1, 2, 99],
}


def is_sound(rows, ties_by_id):
    if any(None in row.values() for row in rows) or rows[0]["rank"] != 1:
        return False
    return len({(row["source"], row["target"]) for row in rows}) == len(rows) and all(
        b["rank"] == a["rank"] + 1
        and b["score"] <= a["score"]
        and not (ties_by_id and b["score"] == a["score"] and b["target"] < a["target"])
        if a["source"] == b["source"]
        else (b["rank"] == 1 and a["source"] < b["source"])
        for a, b in pairwise(rows)
    )


@pytest.mark.parametrize("ties_by_id", [False, True])
def test_it_agrees_with_a_plain_reading_wherever_batches_and_parts_end(tmp_path, monkeypatch, ties_by_id):
    chance, folder, verdicts = random.Random(0), Location.of(tmp_path), []
    for _ in range(300):
        rows = [
            {"source": source, "target": target, "score": 1 / rank, "rank": rank}
            for source in "abcdef"
            for rank, target in enumerate(chance.sample("wxyz", chance.randint(1, 4)), 1)
        ]
        cut = chance.choice([at for at, row in enumerate(rows) if row["rank"] == 1])
        column = chance.choice(list(WRONG))
        chance.choice(rows)[column] = chance.choice(WRONG[column])
        for number, part in enumerate((rows[:cut], rows[cut:])):
            write_part(folder, pa.Table.from_pylist(part, SCHEMA), number)
        monkeypatch.setattr(sound_lists, "_ROWS", chance.randint(1, 6))
        verdicts.append(sound_lists.are_sound_lists(folder, ties_by_id))
        assert verdicts[-1] == (is_sound(rows, ties_by_id) and rows[cut]["rank"] == 1), rows
    assert 30 < sum(verdicts) < 270
