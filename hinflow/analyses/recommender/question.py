"""One question for a recommender: checked, then answered as rows."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
import numpy as np
import pyarrow as pa

from hinflow.analyses.metapath.lookup import find_vertices
from hinflow.analyses.metapath.mix_file import is_mix_file, read_mix
from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.recommender.choose_task import task_name, task_named, with_paths
from hinflow.analyses.recommender.figures import FEWEST_QUERIES, Evaluation
from hinflow.analyses.recommender.history.timeline import Timeline, extended_schema
from hinflow.analyses.recommender.model_store import index_folder, load_or_train, scratch_folder
from hinflow.analyses.recommender.served_lists import SCHEMA, NamedQueries, Recommender
from hinflow.analyses.recommender.tasks import Task
from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import note
from hinflow.base.state.home import Home
from hinflow.errors import InputError
from hinflow.graph.network import Network

if TYPE_CHECKING:
    from hinflow.analyses.learning.sentence_encoder import SentenceEncoder
    from hinflow.analyses.recommender.scoring.draft_meaning import MeaningRanker

_DRAFTS_AT_ONCE = 1_000

Paths = Mapping[str, float] | Sequence[str] | str | os.PathLike[str] | None


def own_paths(given: Paths) -> dict[str, float]:
    """Each meta-path with its weight. A file stands for those in it."""
    if isinstance(given, Mapping):
        if not all(weight > 0 for weight in given.values()):
            raise InputError("the weight of each meta-path must be above 0.")
        return dict(given)
    paths: dict[str, float] = {}
    for each in [given] if isinstance(given, str | os.PathLike) else given or []:
        paths |= read_mix(each).paths if is_mix_file(each) else {str(each): 1.0}
    return paths


@dataclass(frozen=True)
class RecommendQuestion:
    network: Network
    asked: str
    """A task or a link type, as the user gave it."""
    sources: Sequence[str] | None = None
    drafts: str | os.PathLike[str] | None = None
    text: str | None = None
    authors: Sequence[str] = ()
    references: Sequence[str] = ()
    top: int = 10
    vertex_type: str | None = None
    paths: Mapping[str, float] = field(default_factory=dict)
    home: Home = field(default_factory=Home.of)

    def __post_init__(self) -> None:
        if sum([self.sources is not None, self.drafts is not None, self._is_typed]) > 1:
            raise InputError(
                "ask about one thing: --source, or --for, or a draft by --text, --author and --cites."
            )
        if self._is_typed and not ((self.text or "").strip() or self.authors or self.references):
            raise InputError("the draft is empty: --text has no word.")

    @cached_property
    def name(self) -> str:
        """Of the model. Each set of the user's own paths has one."""
        suffix = hashlib.sha256(msgspec.json.encode(dict(self.paths), order="sorted")).hexdigest()[:8]
        return f"{self._base_name}_{suffix}" if self.paths else self._base_name

    @cached_property
    def task(self) -> Task:
        task = task_named(self.network, self._base_name)
        return with_paths(task, self.network, self.paths, self.name) if self.paths else task

    def check(self) -> Task:
        """Raises every fault that can be found before training."""
        self._looked_up(self.task)
        return self.task

    def recommender(self, retrain: bool = False) -> Recommender:
        model, timeline = load_or_train(self.network, self.name, self.check, self.home, retrain)
        with progress.task("Indexing the network"):
            return Recommender(self.network, model, self.top, index_folder(self.network, self.home), timeline)

    def rows(
        self, recommender: Recommender, encoder: "Callable[[], SentenceEncoder | None]" = lambda: None
    ) -> pa.RecordBatchReader:
        """`encoder` is called only for drafts whose lists gain by it."""
        found = self._looked_up(recommender.task)
        if recommender.model.note:
            note(recommender.model.note)
        if self._base_name == "citations" and self.network.manifest.counts.get("links/PO"):
            note("These are papers of the network. For the outside works that they cite, ask for works.")
        if isinstance(found, list):
            from hinflow.analyses.recommender.draft_queries import ask_drafts
            from hinflow.analyses.recommender.scoring.draft_meaning import MeaningRanker

            whole, meaning = ask_drafts(recommender, found), None
            if any(whole.texts) and (model := encoder()):
                meaning = MeaningRanker(recommender.ranker, model, recommender.names("Paper"))
            spans = (slice(first, first + _DRAFTS_AT_ONCE) for first in range(0, len(found), _DRAFTS_AT_ONCE))
            queries, ids, names, texts = whole
            asked = (NamedQueries(queries[span], ids[span], names[span], texts[span]) for span in spans)
            batches = self._told(recommender, asked, len(found), meaning)
            return pa.RecordBatchReader.from_batches(SCHEMA, batches)
        sources = recommender.every_source() if found is None else found
        usable = recommender.past.allowed(recommender.maker.source_type)[sources]
        for source in sources[~usable].tolist():
            name = recommender.names(recommender.maker.source_type)[source].as_py()
            note(f"{name!r} is front matter, such as an editorial, and gets no list.")
        batches = self._told(recommender, recommender.about(sources[usable]), int(usable.sum()))
        return pa.RecordBatchReader.from_batches(SCHEMA, batches)

    def evaluate(
        self, until: int | None = None, splits: Path | None = None, save_splits: Path | None = None
    ) -> Evaluation:
        from hinflow.analyses.recommender.splits import take_splits, write_splits
        from hinflow.analyses.recommender.training.holdout import History
        from hinflow.analyses.recommender.training.train_model import evaluate

        timeline = Timeline(self.network, self.task)
        if (splits or save_splits) and (self.task.clock or not self.task.answers):
            raise InputError(
                f"splits are for a link type. The test of {self.asked} holds out no single links."
            )
        if until is not None and splits:
            raise InputError("give --until or --splits, not both.")
        if until is not None and self.task.answers and timeline.unit != "year":
            raise InputError("--until needs years, and this network has none for these links.")
        until = take_splits(timeline, splits) if splits else until
        with progress.task(f"Testing {self.name}"), scratch_folder(self.home) as scratch:
            index = scratch if splits else index_folder(self.network, self.home)
            test = evaluate(self.task, History(timeline, index, scratch), until)
        if save_splits:
            write_splits(timeline, test.until, test.horizon, save_splits)
        if test.queries < FEWEST_QUERIES:
            note(f"With under {FEWEST_QUERIES} queries, this test cannot tell one method from another.")
        return msgspec.structs.replace(test, unit="given") if splits else test

    @property
    def is_about_drafts(self) -> bool:
        return self._is_typed or self.drafts is not None

    @property
    def _is_typed(self) -> bool:
        return self.text is not None or bool(self.authors or self.references)

    @cached_property
    def _base_name(self) -> str:
        return task_name(self.network, self.asked, self.sources or (), self.vertex_type, self.is_about_drafts)

    def _looked_up(self, task: Task) -> np.ndarray | list | None:
        """The sources' numbers, or the drafts, or None for every source."""
        kind = parse_path(
            task.answers or task.evidence[0].path, extended_schema(self.network.schema, task)
        ).source_type
        if self.sources is not None:
            return find_vertices(self.network, kind, list(dict.fromkeys(self.sources)))
        if not self.is_about_drafts:
            return None
        if kind != "Paper" or not task.clock:
            raise InputError(
                f"this question takes no draft: {task.name} starts from a vertex of the type {kind} that the "
                "network has, so name one with --source. A draft can ask a bibliography for citations, "
                "venues or papers like it."
            )
        return self._drafts

    @cached_property
    def _drafts(self) -> list:
        from hinflow.analyses.recommender.draft_queries import typed_draft
        from hinflow.sources.drafts import read_drafts

        if self.drafts is None:
            return [typed_draft(self.text or "", self.authors, self.references)]
        if not (drafts := list(read_drafts(self.drafts))):
            raise InputError(f"{self.drafts}: no paper is in it.")
        return drafts

    @staticmethod
    def _told(
        recommender: Recommender,
        asked: Iterator[NamedQueries],
        sources: int,
        meaning: "MeaningRanker | None" = None,
    ) -> Iterator[pa.RecordBatch]:
        """The rows, and after them a word on the sources that got none."""
        listed, batches = 0, recommender.batches(asked, meaning=meaning)
        for batch in progress.counted("Recommending", sources * recommender.top, batches):
            listed += int((np.from_dlpack(batch["rank"]) == 1).sum())
            yield batch
        if listed < sources:
            cause = "no path leads from them to a target that they do not have"
            note(f"{sources - listed:,} of {sources:,} sources got no list: {cause}.")
