"""From bylines to people: reads the names, fits the model, and shares out the blocks that need evidence."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from hinflow.analyses.sparse.rows import best_of, ranges, run_starts
from hinflow.base.runtime import machine, progress
from hinflow.base.runtime.threads import in_threads
from hinflow.sources.resolution.people.arrays import first_alike, numbered, paired, stable_order, varies
from hinflow.sources.resolution.people.believed import NUMBER, ORCID, codes, id_claims, identities
from hinflow.sources.resolution.people.bylines import DECISIONS, Bylines, Earlier, People
from hinflow.sources.resolution.people.clustering import Authorships, rounds
from hinflow.sources.resolution.people.decisions import list_decisions
from hinflow.sources.resolution.people.evidence import Evidence, Traits
from hinflow.sources.resolution.people.fitting import FEWEST, fitted
from hinflow.sources.resolution.people.forms import Form, form_of
from hinflow.sources.resolution.people.model import Model
from hinflow.sources.resolution.people.rarity import count_names, with_joined_families
from hinflow.sources.resolution.people.spellings import fullness_of

ShareOut = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Gives a function's result for each share, in order."""

_SHARE = 100_000
"""About so many authorships are resolved together."""


def on_threads(work: Callable[[Any], Any], shares: Iterable[Any]) -> Iterable[Any]:
    return in_threads(work, shares, ahead=machine.cores() + 1)


def find_people(bylines: Bylines, earlier: Earlier | None = None, share_out: ShareOut = on_threads) -> People:
    """With `earlier`, only the blocks that have changed are resolved, by the model that was fitted then."""
    count, fullness = len(bylines.name), fullness_of(bylines.names["name"])
    model = Model.loads(earlier.model) if earlier else Model.before_fitting(len(bylines.papers), count)
    claims = id_claims(bylines.names)
    identity = identities(claims, len(bylines.names))
    # Names that all have an id of one kind have been told apart already.
    kind = np.full(len(bylines.names), -1)
    firm = claims[:, claims[1] != ORCID][:, ::-1]
    kind[firm[0]] = firm[1]
    kind = kind[bylines.name]
    if not count or kind.min() == kind.max() >= 0:
        person = first_alike(identity[bylines.name])
        return People(person, np.ones(count, bool), DECISIONS.empty_table(), model.dumps(), fullness)

    everyone, left = _read(bylines, claims, identity, earlier.left.to_pylist() if earlier else [])
    touched = _touched(everyone.block, left, earlier.person) if earlier else np.ones(count, bool)
    traits = cache(lambda: Traits(bylines, everyone.names, everyone.form, touched, model.reach))
    if not earlier and count >= FEWEST:
        model = fitted(everyone, traits(), model)

    rows = np.flatnonzero(touched)
    own = replace(everyone, names=everyone.names.scaled(model.crowding))
    own = own.take(rows) if earlier else own
    start = own.by_rare_names()
    person = first_alike(earlier.person) if earlier else np.zeros(count, int)
    person[rows] = rows[start]
    is_open = varies(own.block, paired(start, own.spelling))
    is_open &= varies(own.block, kind[rows]) | (kind[rows] < 0)
    parts = _parts(own.block, is_open)

    def shares() -> Iterator[_Share]:
        best = best_of(traits().coauthor, fullness[bylines.name])
        called = np.zeros(traits().coauthor.max() + 1, int)
        called[traits().coauthor[best]] = bylines.name[best]
        for part in parts:
            evidence = traits().evidence(rows[part], own.block[part], own.year[part])
            names = bylines.names["name"].take(called[evidence.coauthors]).fill_null("with no name")
            yield _Share(own.take(part), evidence, model, first_alike(start[part]), rows[part], names)

    tables = [DECISIONS.empty_table()]
    with progress.task("Telling people apart") as telling:
        for part, (found, decisions) in zip(
            parts, share_out(_resolve, shares()) if parts else (), strict=True
        ):
            person[rows[part]] = found
            tables.append(decisions)
            telling.advance(1 / len(parts))
    return People(person, touched, pa.concat_tables(tables), model.dumps(), fullness)


def _read(
    bylines: Bylines, claims: np.ndarray, identity: np.ndarray, left: list[str | None]
) -> tuple[Authorships, np.ndarray]:
    """All authorships, and the blocks of the names that have left."""
    texts, written = (bylines.names[column].to_pylist() for column in ("name", "written"))
    forms = [
        form_of(text, "," in (own or "")) if text else Form(f"#{row}")
        for row, (text, own) in enumerate(zip(texts, written, strict=True))
    ]
    gone = [form_of(text) for text in left if text]
    forms = with_joined_families(forms + gone)
    of_name, name = numbered(forms), bylines.name
    distinct_forms = list(dict.fromkeys(forms))
    names = count_names(distinct_forms, np.bincount(of_name[name], minlength=len(distinct_forms)))
    of_name, of_left = np.split(of_name, [len(texts)])

    # Someone whom ids know under several names stands in the block of the most used.
    usual = best_of(identity, np.bincount(name, minlength=len(texts)))
    home = of_name[usual[np.searchsorted(identity[usual], identity)]]
    of_name = np.where(names.block[of_name] == names.block[home], of_name, home)
    has_id = np.bincount(claims[0], minlength=len(texts)) > 0
    known, believed = np.arange(len(name)), np.flatnonzero(has_id[name])
    known[believed] = believed[first_alike(identity[name[believed]])]
    # Beside dblp's "Wei Wang 0001", the bare name is someone else.
    numbers = claims[0, claims[1] == NUMBER]
    bare = np.setdiff1d(np.flatnonzero(np.isin(of_name, of_name[numbers])), numbers)
    claims = np.hstack([claims, [bare, np.full(len(bare), NUMBER), np.ones(len(bare), int)]])
    claims = claims[:, np.argsort(claims[0], kind="stable")]
    counts = np.bincount(claims[0], minlength=len(texts))
    claimant, at = ranges((np.cumsum(counts) - counts)[name], counts[name])

    year = bylines.papers["year"].to_numpy().astype(np.float32)[bylines.paper]
    spelling, ids = codes(bylines.names["name"])[name], np.stack([claimant, *claims[1:, at]])
    return Authorships(names, of_name[name], spelling, bylines.paper, year, known, ids), names.block[of_left]


def _touched(block: np.ndarray, left: np.ndarray, person: np.ndarray) -> np.ndarray:
    """Whether each authorship's block has changed, or shares an earlier person with one that has."""
    touched = np.isin(block, np.hstack([left, block[person < 0]]), kind="table")
    while (further := ~touched & np.isin(person, person[touched])).any():
        touched |= np.isin(block, block[further], kind="table")
    return touched


def _parts(block: np.ndarray, is_open: np.ndarray) -> list[np.ndarray]:
    """The open authorships, in parts that hold whole blocks."""
    rows = np.flatnonzero(is_open)
    sizes = np.bincount(block[rows])
    part = ((np.cumsum(sizes) - sizes) // _SHARE)[block[rows]]
    order = stable_order(part)
    return np.split(rows[order], run_starts(part[order]))[1:]


@dataclass(frozen=True)
class _Share:
    authorships: Authorships
    evidence: Evidence
    model: Model
    start: np.ndarray
    """Each authorship's group, by ids and rare names."""
    rows: np.ndarray
    """Their numbers among all authorships."""
    coauthor_names: pa.ChunkedArray


def _resolve(share: _Share) -> tuple[np.ndarray, pa.Table]:
    *_, (person, best) = rounds(share.authorships, share.evidence, share.model, share.start)
    names = share.coauthor_names
    decisions = list_decisions(share.authorships, share.evidence, share.model, person, best, names)
    for at, end in enumerate(("first", "second")):
        decisions = decisions.set_column(at, end, [share.rows[decisions[end].to_numpy()]])
    return share.rows[person], decisions
