"""What a report's sections read from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import msgspec

from hinflow.base.io.location import Location
from hinflow.base.state.run_records import RunRecord
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.manifest import MANIFEST
from hinflow.graph.network.summaries import SUMMARY
from hinflow.graph.network.versions import decode_current
from hinflow.pipeline.report.csv_files import Downloads
from hinflow.pipeline.report.outcome import Outcome
from hinflow.pipeline.report.vertices import Vertices

T = TypeVar("T")


@dataclass(frozen=True)
class Subject:
    outcome: Outcome
    downloads: Downloads
    history: Sequence[RunRecord]

    @property
    def run(self) -> RunRecord:
        return self.outcome.run

    @cached_property
    def network(self) -> Network | None:
        """The run's snapshot, if it got that far."""
        return None if self.outcome.damage else network_in(self.run.snapshot)

    @cached_property
    def vertices(self) -> Vertices:
        if self.network is None:
            raise InputError(f"{self.run.snapshot}: the snapshot of these results is gone.")
        return Vertices(self.network)

    def summary(self, job: str, kind: type[T]) -> T | None:
        """What a job says about its output; None if it did not get to say."""
        if self.outcome.damage or not (file := self.run.results / job / SUMMARY).exists():
            return None
        try:
            return decode_current(file.read_bytes(), kind, f"{file}: summary")
        except msgspec.DecodeError as error:
            raise InputError(f"{file}: {error}.") from error


def network_in(folder: Location) -> Network | None:
    return Network(folder) if (folder / MANIFEST).exists() else None
