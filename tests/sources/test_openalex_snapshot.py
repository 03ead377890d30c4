import gzip
import json

import pytest

from hinflow import open_network
from hinflow.errors import InputError
from tests.sources.dumps import content

W = "https://openalex.org/W"
PART = "works/updated_date=2026-06-24/part_0000.gz"


def works(**cited):
    found = (
        {"id": f"{W}{key[1:]}", "title": f"Kelp {key}", "publication_year": 2020, "authorships": []}
        | {"referenced_works": [f"{W}{number}" for number in numbers]}
        for key, numbers in cited.items()
    )
    return "\n".join(map(json.dumps, found))


@pytest.fixture
def snapshot(tmp_path):
    def write(files):
        for name, text in files.items():
            (file := tmp_path / "snapshot" / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
        return tmp_path / "snapshot"

    return write


@pytest.mark.parametrize("level", [".", "data", "data/jsonl", "data/jsonl/works"])
def test_one_copy_of_the_works_is_read_without_those_that_were_deleted(snapshot, level):
    root = snapshot(
        {
            "RELEASE_NOTES.txt": "Notes",
            "data/jsonl/manifest.json": "{}",
            f"data/jsonl/{PART}": works(W1=[], W2=[1], W3=[1]),
            "data/jsonl/works/deleted_ids.csv": f"work_id,deleted_date\n{W}3,2026-08-14\n",
            f"data/parquet/{PART}": works(W7=[]),
            f"legacy-data/{PART}": works(W1=[], W9=[]),
            "legacy-data/merged_ids/works/a.csv.gz": "merge_date,id,merge_into_id\n2024-01-01,W2,W1\n",
        }
    )
    network = open_network(root / level)
    assert network.ids("Paper").to_pylist() == [f"{W}1", f"{W}2"]
    assert network.manifest.dropped == {"retired_work": 1}


def test_a_merged_work_gives_way_and_its_citations_go_to_the_work_that_remains(snapshot):
    merged = "merge_date,id,merge_into_id\n2024-01-01,W8,W7\n2024-01-02,W7,W1\n"
    root = snapshot(
        {f"data/{PART}": works(W1=[], W2=[8, 5], W8=[2]), "data/merged_ids/works/a.csv.gz": merged}
    )
    found = content(open_network(root / "data/works"))
    assert list(found["papers"]) == [f"{W}1", f"{W}2"]
    assert (found["Cite"], found["pending"]) == ([(f"{W}2", f"{W}1")], [(f"{W}2", f"{W}5")])
    snapshot({"data/merged_ids/works/a.csv.gz": "a,b\n1,2\n"})
    with pytest.raises(InputError, match=r"a\.csv\.gz: this is no list"):
        open_network(root / "data/works")


def test_two_snapshots_side_by_side_are_both_read(snapshot):
    root = snapshot({f"a/data/{PART}": works(W1=[]), f"b/data/{PART}": works(W2=[])})
    assert open_network(root).size("Paper") == 2
