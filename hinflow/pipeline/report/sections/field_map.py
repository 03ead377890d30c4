"""The map of the field, and what has moved on it since the last run."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hinflow.analyses.field_map.summary import FOLDER, Cluster, Summary
from hinflow.graph.network.parquet import read_batches
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.subject import Subject

TITLE = "Map"

_DOTS, _WIDTH = 12_000, 1_000
_MOVERS = 5


@dataclass(frozen=True)
class View:
    summary: Summary
    dots: dict[str, str]
    """By top cluster, a sample of its places as an SVG path."""
    height: int
    download: Download | None

    @property
    def movers(self) -> list[Cluster]:
        """Of the clusters that were there before, those whose size changed most."""
        growth = {c: abs(c.size / c.size_before - 1) for c in self.summary.top if c.size_before}
        return sorted(filter(growth.get, growth), key=lambda cluster: -growth[cluster])[:_MOVERS]


def gather(subject: Subject) -> View | None:
    summary = subject.summary(FOLDER, Summary)
    if summary is None or not summary.clusters:
        return None
    table, random = subject.run.results / FOLDER / "map_places", np.random.default_rng(0)
    dots, height = dict.fromkeys((cluster.id for cluster in summary.top), ""), 0
    for batch in read_batches(table, ["cluster", "x", "y"]):
        drawn = batch.filter(pa.array(random.random(len(batch)) < _DOTS / summary.placed)).drop_null()
        for row in drawn.to_pylist():
            dots[row["cluster"].partition(".")[0]] += f"M{row['x'] * _WIDTH:.0f} {row['y'] * _WIDTH:.0f}h0"
            height = max(height, round(row["y"] * _WIDTH))
    listed = [{"cluster": each.id, "name": each.name, "size": each.size} for each in summary.clusters]
    return View(summary, dots, height, subject.downloads.of_rows("clusters", listed))
