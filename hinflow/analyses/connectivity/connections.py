"""The meta-paths that join two vertices, the most surprising first."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import msgspec
import numpy as np

from hinflow.analyses.connectivity.damped_links import DampedLinks
from hinflow.analyses.connectivity.null_model import Significance, read_null
from hinflow.analyses.connectivity.path_search import PathSearch, Vertex, check_length
from hinflow.analyses.metapath.enumeration import count_meta_paths, meta_paths
from hinflow.analyses.metapath.lookup import find_vertices, type_of_vertices
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.metapath.path_words import in_words
from hinflow.analyses.similarity.factors import DAMPING
from hinflow.analyses.similarity.measure import checked_damping
from hinflow.analyses.sparse.simple_paths.pair_sums import PairPaths
from hinflow.analyses.sparse.simple_paths.typed_chain import MOST_LINKS, Paths
from hinflow.analyses.sparse.topk.selection import rounded
from hinflow.base.runtime import progress
from hinflow.base.text.tex import plain_text
from hinflow.errors import InputError, LimitError, legible
from hinflow.graph.network import Network

MOST_PATHS = 1_000
_TRIED_WITHOUT_SEARCH = 200


class Connections(NamedTuple):
    rows: list[dict[str, Any]]
    """Of the table `connections`."""
    notes: list[str]


class ConnectedPair(msgspec.Struct, frozen=True):
    """What a gate needs to count the connections again."""

    source: int
    target: int
    damping: float


class _Joined(NamedTuple):
    path: MetaPath
    instances: int
    dwpc: float
    heaviest: Paths


@dataclass(frozen=True)
class Pair:
    links: DampedLinks
    source: Vertex
    target: Vertex
    max_length: int

    @classmethod
    def named(
        cls,
        network: Network,
        keys: tuple[str, str],
        types: tuple[str | None, str | None] = (None, None),
        max_length: int = MOST_LINKS,
        damping: float = DAMPING,
    ) -> Pair:
        check_length(max_length)
        links, ends = DampedLinks(network, checked_damping(damping)), []
        for key, kind, flag in zip(keys, types, ("--source-type", "--target-type"), strict=True):
            kind = network.schema.vertex_type(kind).name if kind else type_of_vertices(network, [key], flag)
            ends.append((kind, int(find_vertices(network, kind, [key])[0])))
        if ends[0] == ends[1]:
            raise InputError(f"{keys[0]!r} and {keys[1]!r} are one vertex. Name two.")
        return cls(links, ends[0], ends[1], max_length)

    def connections(self, instances: int = 3, shuffles: int = 0, seed: int = 0) -> Connections:
        """With `shuffles`, the nulls that these paths lack are made first."""
        network, notes = self.links.network, list[str]()
        tested = count_meta_paths(
            self.source[0], self.target[0], network.schema, self.max_length, self.links.usable
        )
        with progress.task("Following the meta-paths"):
            joined = self._joined(self._candidates(sum(tested), notes), instances, notes)
        found = [self._significance(each) for each in joined]
        lacking = [
            each.path for each, p in zip(joined, found, strict=True) if not p and len(each.path) <= MOST_LINKS
        ]
        if shuffles and lacking:
            from hinflow.analyses.connectivity.fit_nulls import fit_and_keep

            fit_and_keep(self.links, lacking, shuffles, seed)
            found, lacking = [self._significance(each) for each in joined], []
        names = {
            kind: network.names(kind)
            for kind in {at.vertex_type for each in joined for at in each.path.positions}
        }
        rows: list[dict[str, Any]] = [
            {
                "path": format_path(each.path, network.schema),
                "count": each.instances,
                "dwpc": each.dwpc,
                "p": known and known.p,
                "adjusted_p": known and min(known.p * tested[len(each.path) - 1], 1.0),
                "least_p": known and known.least_p,
                "in_words": in_words(each.path, network.schema),
                "instances": _instances(each, names),
            }
            for each, known in zip(joined, found, strict=True)
        ]
        rows.sort(key=lambda row: (row["adjusted_p"] or 2, row["p"] or 2, -row["dwpc"]))
        return Connections(rows, notes + self._notes(rows, len(lacking), sum(tested)))

    def heaviest(self, path: MetaPath, instances: int) -> Paths:
        """The vertices and weights of one meta-path's heaviest instances."""
        pair = PairPaths(self.links.chain(path), self.source[1], self.target[1])
        return pair.heaviest(instances).at(slice(instances))

    def _candidates(self, allowed: int, notes: list[str]) -> list[MetaPath]:
        schema, kinds = self.links.network.schema, (self.source[0], self.target[0])
        if allowed <= _TRIED_WITHOUT_SEARCH:
            return list(meta_paths(*kinds, schema, self.max_length, self.links.usable))
        paths = list(
            islice(PathSearch(self.links).between(self.source, self.target, self.max_length), MOST_PATHS + 1)
        )
        if len(paths) > MOST_PATHS:
            cut = len(paths.pop())
            notes.append(
                f"The schema allows {allowed:,} meta-paths, and the search stopped at the first "
                f"{MOST_PATHS:,} that lead from one to the other. It left out "
                f"{'some' if len(paths[-1]) == cut else 'those'} of length {cut}"
                f"{', and all longer ones' if cut < self.max_length else ''}."
            )
        return paths

    def _joined(self, paths: list[MetaPath], instances: int, notes: list[str]) -> list[_Joined]:
        joined, refused = [], []
        for path in paths:
            try:
                pair = PairPaths(self.links.chain(path), self.source[1], self.target[1])
            except LimitError:
                refused.append(format_path(path, self.links.network.schema))
                continue
            if len(pair.left.weights) and (sums := pair.by_middle()).counts.any():
                dwpc = float(rounded(sums.weights.sum(keepdims=True))[0])
                joined.append(
                    _Joined(
                        path, int(sums.counts.sum()), dwpc, pair.heaviest(instances or 1).at(slice(instances))
                    )
                )
        if refused:
            notes.append(
                f"Left out, as too many instances would have to be listed: {', '.join(refused[:5])}"
                + (f" and {len(refused) - 5:,} more." if len(refused) > 5 else ".")
            )
        return joined

    def _significance(self, joined: _Joined) -> Significance | None:
        links, path = self.links, joined.path
        if not (null := read_null(links.network, path, links.reverse(path), links.damping)):
            return None
        degrees = (
            links.degrees(path.steps[0])[self.source[1]],
            links.degrees(path.steps[-1].reverse())[self.target[1]],
        )
        return null.significance(joined.dwpc, *degrees)

    def _notes(self, rows: list[dict[str, Any]], lacking: int, allowed: int) -> list[str]:
        if not rows:
            source, target = (
                legible(plain_text(self.links.network.names(k)[at].as_py()), 60)
                for k, at in (self.source, self.target)
            )
            none = f"No connection of up to {self.max_length} links was found between {source} and {target}"
            return [f"{none}." if allowed else f"{none}: no meta-path that short joins their types."]
        notes, unknown = [], sum(row["p"] is None for row in rows)
        if lacking:
            notes.append(
                f"There is no null distribution yet for {lacking:,} of {len(rows):,} meta-paths, so they "
                "have no p-value and go by DWPC. Run `hinflow shuffle` once on this network, or add "
                "--shuffles 20."
            )
        if unknown > lacking:
            notes.append(f"A meta-path of over {MOST_LINKS} links has no p-value, and goes by DWPC.")
        if any(row["p"] is not None and row["p"] <= row["least_p"] for row in rows):
            notes.append("A p-value that equals its least_p is an upper bound. More shuffles can lower it.")
        return notes


def _instances(joined: _Joined, names: dict[str, Any]) -> list[str]:
    """The ends are the same in all, so only a direct link names them."""
    kinds, inner = (
        [at.vertex_type for at in joined.path.positions],
        slice(1, -1) if len(joined.path) > 1 else slice(2),
    )
    return [
        " › ".join(
            plain_text(names[kind][at].as_py())
            for kind, at in zip(kinds[inner], vertices[inner], strict=True)
        )
        + f" ({np.format_float_positional(100 * weight / joined.dwpc, 2, fractional=False, trim='-')}%)"
        for vertices, weight in zip(joined.heaviest.vertices.T.tolist(), joined.heaviest.weights, strict=True)
    ]
