"""The path instances that a listed target's reasons speak of, for a page to draw."""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.recommender.scoring.path_reasons import Reasons
from hinflow.analyses.recommender.scoring.path_walker import Frontier
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.scoring.target_ranker import Ranking
from hinflow.analyses.recommender.tasks import TERM


class Reason(NamedTuple):
    because: str
    path: MetaPath
    instances: list[list[int | str]]
    """The vertex at each position. A term is given as the words that its two texts use."""


def reasons_for(reasons: Reasons, source: Queries, top: int, target: int) -> list[Reason] | None:
    """Of one vertex of the network. None if its list lacks the target."""
    ranking = reasons.ranker.rank(source, top)
    if not len(rows := np.flatnonzero(ranking.targets == target)):
        return None
    codes, found = reasons.coded(ranking, source)[rows[0]], []
    for code, because in zip(codes, reasons.worded(codes).to_pylist(), strict=True):
        if code["evidence"] >= 0:
            path = reasons.maker.paths[code["evidence"]]
            instances = _instances(reasons, ranking, code, int(source.vertices[0]), target)
            found.append(Reason(because, path, [_with_words(reasons, path, each) for each in instances]))
    return found


def _instances(
    reasons: Reasons, ranking: Ranking, code: np.ndarray, source: int, target: int
) -> list[list[int]]:
    """The heaviest through each vertex that the reason names."""
    maker, number = reasons.maker, int(code["evidence"])
    evidence, path = maker.task.evidence[number], maker.paths[number]
    frontier, positions = ranking.candidates.frontiers[number], reasons.positions(number)
    if evidence.measure != "cosine":
        named = dict(zip(positions, code["named"].tolist(), strict=False))
        heaviest, instances = _leading_to(frontier, target), list[list[int]]()
        for position in range(len(path) - 1, 0, -1):
            assert frontier.before is not None
            frontier, rest = frontier.before, heaviest[position + 1 :]
            through = [_leading_to(frontier, each) + rest for each in named.get(position, ()) if each >= 0]
            instances += [each for each in through if each not in instances]
        return instances or [heaviest]
    back, place = maker.profiles[number].walks(np.array([target], np.int32)), positions.index(evidence.middle)
    quoted = code["quotes"][place, :, :, 0].tolist()
    return [
        _half(frontier, evidence.middle, source, own, middle)
        + _half(back, len(path) - evidence.middle, target, theirs, middle)[-2::-1]
        for middle, (theirs, own) in zip(code["named"][place].tolist(), quoted, strict=True)
        if middle >= 0
    ]


def _half(frontier: Frontier, steps: int, end: int, quoted: int, middle: int) -> list[int]:
    """From one end to the middle, through the text that is quoted if there is one."""
    if steps == 1:
        return [end, middle]
    if quoted < 0:
        return _leading_to(frontier, middle)
    assert frontier.before is not None
    return [end, quoted, middle] if steps == 2 else [*_leading_to(frontier.before, quoted), middle]


def _leading_to(frontier: Frontier, vertex: int) -> list[int]:
    """The heaviest way by which the walk of a single source came to the vertex."""
    entry, vertices = np.flatnonzero(frontier.rows.columns == vertex)[0], [vertex]
    while frontier.via is not None and frontier.before is not None:
        entry, frontier = frontier.via[entry, 0], frontier.before
        vertices.append(int(frontier.rows.columns[entry]))
    return vertices[::-1]


def _with_words(reasons: Reasons, path: MetaPath, vertices: list[int]) -> list[int | str]:
    def words(at: int) -> str:
        own, stem, theirs = np.array(vertices[at - 1 : at + 2])[:, None]
        quotes = reasons.quoter.quotes(stem, reasons.quoter.only(theirs), reasons.quoter.only(own))
        return str(reasons.quoted(quotes)[0].as_py())

    return [words(at) if path.positions[at].vertex_type == TERM else x for at, x in enumerate(vertices)]
