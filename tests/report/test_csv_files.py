import csv

import pyarrow as pa

from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import write_part
from hinflow.pipeline.report import csv_files


def test_a_download_of_long_rows_stops_at_its_size_and_says_how_many_it_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_files, "MAX_BYTES", 1 << 20)
    table = Location.of(tmp_path / "table")
    write_part(table, pa.table({"text": ["x" * 1000] * 10_000}))
    download = csv_files.Downloads(tmp_path, "pipeline").of_table("long", table)
    with (tmp_path / download.href).open(encoding="utf-8-sig", newline="") as stream:
        assert len(list(csv.reader(stream))) - 1 == download.rows
    assert 1000 <= download.rows < 3000
    assert download.total == 10_000
