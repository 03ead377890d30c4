import csv

import pyarrow as pa

from hinflow.location import Location
from hinflow.network.parquet import write_part
from hinflow.report import downloads


def test_a_download_of_long_rows_stops_at_its_size_and_says_how_many_it_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "MAX_BYTES", 1 << 20)
    table = Location.of(tmp_path / "table")
    write_part(table, pa.table({"text": ["x" * 1000] * 10_000}))
    download = downloads.Downloads(tmp_path, "pipeline").of_table("long", table)
    with (tmp_path / download.href).open(encoding="utf-8-sig", newline="") as stream:
        assert len(list(csv.reader(stream))) - 1 == download.rows
    assert 1000 <= download.rows < 3000
    assert download.total == 10_000
