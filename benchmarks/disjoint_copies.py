"""A bibliography many times over. The copies share no vertex, and of their words only the common ones."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.learning.metrics import ndcg
from hinflow.analyses.recommender.history.text_terms import count_terms
from hinflow.analyses.recommender.scoring.target_ranker import TargetRanker
from hinflow.analyses.recommender.training.holdout import holdout, marked
from hinflow.graph.network import Network
from hinflow.graph.network.writer import writing_snapshot

_TEXTS = ("title", "abstract")


def copies(network: Network, count: int, common: float, folder: Path) -> Network:
    """A word is `common` if more than that share of the papers have its stem."""
    papers = network.vertices("Paper", _TEXTS)
    whole = count_terms([papers])
    uses = np.bincount(whole.counts.indices, minlength=len(whole.stems))
    rare = {stem: number for number, stem in enumerate(whole.stems) if uses[number] <= common * len(papers)}
    texts = {name: count_terms([papers.select([name])]) for name in _TEXTS}

    def text(name: str, copy: int) -> pa.Array:
        terms = texts[name]
        stems = (terms.stems[stem] for stem in terms.stem_of)
        words = [
            f"x{copy:02}x{rare[stem]:x}x" if stem in rare else word
            for word, stem in zip(terms.words, stems, strict=True)
        ]
        lists = pa.LargeListArray.from_arrays(terms.starts, pa.array(words).take(terms.sequence >> 1))
        return pc.binary_join(lists, " ")

    def vertices(kind: str) -> Iterator[pa.RecordBatch]:
        table = network.vertices(kind)
        for copy in range(count):
            own = {name: table[name] for name in table.column_names if name != "index"}
            for name in own.keys() & {"id", "name"}:
                own[name] = pc.binary_join_element_wise(f"{copy:02}", own[name], ":")
            own |= {name: text(name, copy) for name in _TEXTS if kind == "Paper"}
            yield from pa.table(own).to_batches()

    def links(name: str) -> Iterator[pa.RecordBatch]:
        link, table = network.schema.link_type(name), network.links(name).drop_columns(["source", "target"])
        for copy in range(count):
            own = {name: table[name] for name in table.column_names}
            for end, kind in (("source_index", link.source), ("target_index", link.target)):
                own[end] = pc.add(own[end], copy * network.size(kind))
            yield from pa.table(own).to_batches()

    with writing_snapshot(folder, network.schema) as writer:
        for kind in network.schema.vertex_types:
            writer.ordered_vertices(kind.name, vertices(kind.name))
        for link in network.schema.link_types:
            writer.ordered_links(link.name, links(link.name))
        writer.finish(generated=True)
    return Network(folder)


def first_copy_ndcg(ranker: TargetRanker, count: int, most: int | None = None) -> dict[str, float]:
    """By scenario, over the queries of the first of `count` copies, which are the same for any count."""
    task, past, found = ranker.maker.task, ranker.maker.past, {}
    lots = past.lots(ranker.maker.source_type)
    for scenario in task.scenarios:
        asked = holdout(task, past, scenario, len(lots))
        asked = asked[(asked.counts > 0) & np.isin(asked.queries.lots, lots[: len(lots) // count])][:most]
        gains = ndcg(marked(ranker.maker, [ranker.trees], asked)[0].hits, asked.counts)
        found[f"{task.name} {scenario.name}".strip()] = round(float(gains.mean()), 4)
    return found
