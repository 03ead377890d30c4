"""The questions about experts and reviewers, answered as rows."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hinflow.analyses.experts.bibliography import clipped, could_be
from hinflow.analyses.experts.chair_files import File, Line, read_pairs, read_pool, read_submissions
from hinflow.analyses.experts.conflicts import Conflict, Conflicts
from hinflow.analyses.experts.expertise import Expertise, Scores
from hinflow.analyses.experts.pool import Pool, listed
from hinflow.analyses.metapath.arrays import as_arrow, as_text
from hinflow.analyses.recommender.draft_queries import typed_draft
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.io.safe_csv import write_csv
from hinflow.base.runtime.notes import note
from hinflow.base.text.folding import fold
from hinflow.base.text.tex import plain_text
from hinflow.errors import InputError, legible
from hinflow.sources.drafts import Draft
from hinflow.sources.resolution.people.forms import form_of

Row = dict[str, Any]
Barred = dict[int, tuple[int, Conflict]]
"""By person, or by place in the pool: whose conflict it is, and which."""

_BIDS = {
    **dict.fromkeys(["yes", "eager", "very high"], 1.0),
    **dict.fromkeys(["maybe", "willing", "high"], 0.5),
    **dict.fromkeys(["", "neutral", "in a pinch", "not entered"], 0.0),
    "low": -0.5,
    **dict.fromkeys(["no", "not willing", "very low"], -1.0),
    "conflict": -math.inf,
}
_CONFLICTING_BID = -100
_INVITED, _PAPERS_HELPED = 3, 30


def given_drafts(drafts: File | None, text: str | None, authors: Sequence[str]) -> list[Draft]:
    if (drafts is None) == (text is None) or (drafts is not None and authors):
        raise InputError(
            "give either a file of submissions with --for, or one text with --text and --author."
        )
    if drafts is not None:
        return read_submissions(drafts)
    if not (text and text.strip()):
        raise InputError("the draft is empty: --text has no word.")
    return [typed_draft(text, authors, ())]


class Review:
    """Submissions beside a network. Nothing of them is stored, but for the encoder's vectors."""

    def __init__(
        self,
        expertise: Expertise,
        drafts: Sequence[Draft],
        pool: File | Sequence[str] | None = None,
        conflicts: File | None = None,
        conflict_years: int | None = None,
        bids: File | None = None,
    ) -> None:
        """With no `conflict_years`, nobody has a conflict."""
        self.expertise, self.papers, self.drafts = expertise, expertise.papers, drafts
        self._names = [each.title or (each.abstract or "")[:80] for each in drafts]
        self.evidence: dict[int, list[int]] = {}
        """With no pool, the papers behind each person's latest row."""
        self._rows: dict[str, list[int]] = {}
        for row, name in enumerate(self._names):
            self._rows.setdefault(fold(name), []).append(row)
        self._rows |= {each.id or "": [row] for row, each in enumerate(drafts)}
        self._listed = read_pairs(conflicts, "conflicts") if conflicts else []
        self._words = expertise.words(drafts)
        self.pool = None if pool is None else Pool(read_pool(pool), expertise, self._words)
        self.conflicts = None if conflict_years is None else Conflicts(self.papers, drafts, conflict_years)
        self._bids = self._take_bids(read_pairs(bids, "bids")) if bids else {}
        note(*expertise.notes)

    def ranked(self, top: int | None) -> list[Row]:
        """With a pool and no `top`, all its members who have no conflict."""
        rows: list[Row] = []
        lists = self._from_pool(self.pool, top) if self.pool else self._from_anyone(top or 10)
        for own in lists:
            rows += [row | {"rank": rank} for rank, row in enumerate(own, 1)]
        best = {row["source"]: row["score"] for row in rows if row["rank"] == 1}
        if empty := [repr(each.id) for each in self.drafts if each.id not in best]:
            cause = (
                "all the pool have a conflict" if self.pool else "no paper of anyone free has a word of it"
            )
            note(f"Nobody is listed for {listed(empty)}: {cause}.")
        if weak := [repr(key) for key, score in best.items() if score < self.expertise.good]:
            note(f"Nobody scores {self.expertise.good} or more for {listed(weak)}, as an expert would.")
        return rows

    def conflict_rows(self) -> Iterator[Row]:
        assert self.conflicts
        for row, barred in enumerate(self.barred):
            for at, (person, conflict) in sorted(barred.items()):
                because, path = (
                    self.conflicts.because(person, conflict),
                    self.conflicts.path(person, conflict),
                )
                pair = self._pair(row, at)
                if person >= 0 and self.papers.id("Author", person) != pair["target"]:
                    because = f"they could be {self.papers.told_apart(person)}, and {because}"
                ids = [self.papers.id(*step) for step in path]
                yield pair | {"kind": conflict.kind, "because": because, "path": ids}

    def assigned(
        self,
        per_paper: int,
        loads: tuple[int, int | None],
        bid_weight: float,
        fixed: File | None,
        is_fair: bool,
    ) -> list[Row]:
        from hinflow.analyses.experts.assignment import Problem, fairest, greatest_total

        assert self.pool
        reviewers, bidden = self.pool.reviewers, self._bids
        is_fixed = self._fixed(read_pairs(fixed, "fixed pairs") if fixed else [])
        least, most = self._loads(per_paper, *loads, is_fixed.sum(axis=0))
        names = [repr(each.id) for each in self.drafts], [repr(each.name) for each in reviewers]
        for is_over, own, limit in (
            (is_fixed.sum(axis=1) > per_paper, names[0], "--per-paper"),
            (is_fixed.sum(axis=0) > most, names[1], "--max-load or their own limit"),
        ):
            if over := listed(own[at] for at in np.flatnonzero(is_over)):
                raise InputError(f"{fixed}: too many pairs are fixed for {over}. Raise {limit}.")
        gains = self._scores.values.copy()
        for pair, (value, _) in bidden.items():
            gains[pair] += bid_weight * value
        fixed_gains, taken = gains.sum(axis=1, where=is_fixed, dtype=float), is_fixed.sum(axis=0)
        gains[is_fixed | ~self._is_free] = -np.inf
        problem = Problem(
            gains, per_paper - is_fixed.sum(axis=1), (least - taken).clip(0), most - taken, *names
        )
        chosen = greatest_total(problem)
        chosen = (fairest(problem, chosen, fixed_gains) if is_fair else chosen) | is_fixed
        rows = []
        for row, (values, own) in enumerate(zip(self._scores.values, chosen, strict=True)):
            for at in sorted(np.flatnonzero(own).tolist(), key=lambda at: -values[at]):
                found = self._scored(row, at, self._scores, (row, at))
                said = ["the pair is fixed"] * int(is_fixed[row, at])
                said += [f"they bid {bidden[row, at][1]}"] if (row, at) in bidden else []
                found["because"] = "; ".join([*said, found["because"]])
                rows.append(found | {"reviewer": reviewers[at].line.keys[0]})
        self._sum_up(chosen)
        return rows

    def write_affinities(self, file: Path) -> None:
        """As OpenReview takes them: a submission, a reviewer and a score a line, with no header."""
        assert self.pool
        papers, reviewers = map(as_arrow, pairs := np.nonzero(self._is_free))
        columns = [
            as_text([each.id or "" for each in self.drafts]).take(papers),
            as_text([each.line.keys[0] for each in self.pool.reviewers]).take(reviewers),
            as_arrow(self._scores.values[pairs].astype(float).round(4)),
        ]
        with file.open("w", encoding="utf-8", newline="") as stream:
            write_csv([], pa.table(columns, ["paper", "reviewer", "score"]).to_batches(65_536), stream)

    @cached_property
    def barred(self) -> list[Barred]:
        if self.conflicts is None:
            return [{} for _ in self.drafts]
        if self.pool:
            barred = [*self.conflicts.of_pool(self.pool.reviewers)]
        else:
            barred = [self._barred_people(row) for row in range(len(self.drafts))]
        for row, line in self._listed_pairs:
            if self.pool is None:
                found = {person: person for person in self._people(line)}
            elif (at := self.pool.find(line)) is not None:
                found = {at: self.pool.reviewers[at].person}
            else:
                people = set(self._people(line))
                found = {
                    at: each.person for at, each in enumerate(self.pool.reviewers) if people & {*each.people}
                }
            if not found and not self._people(line):
                raise InputError(
                    self.pool.lacks(line) if self.pool else f"{line.place}: no author has this name."
                )
            barred[row] |= {
                at: (person, Conflict("listed", stated=line.place)) for at, person in found.items()
            }
        return barred

    @cached_property
    def _listed_pairs(self) -> list[tuple[int, Line]]:
        """The rows of the chair's own conflicts. One that names an author holds for all their submissions."""
        pairs = [(self._row(line), line) for line in self._listed if "paper" in line.cells]
        bylines = [[form_of(name or key or "") for key, name in each.authors] for each in self.drafts]
        for line in (each for each in self._listed if "paper" not in each.cells):
            form = form_of(line.cells["author"])
            pairs += [(row, line) for row, own in enumerate(bylines) if any(could_be(form, x) for x in own)]
        return pairs

    @cached_property
    def _scores(self) -> Scores:
        assert self.pool
        profiles = [self.expertise.profile(each.person) for each in self.pool.reviewers]
        return self.expertise.scores(self.expertise.with_meaning(self._words, self.drafts), profiles)

    @cached_property
    def _is_free(self) -> np.ndarray:
        assert self.pool
        is_free = np.ones((len(self.drafts), len(self.pool.reviewers)), bool)
        for own, barred in zip(is_free, self.barred, strict=True):
            own[[*barred]] = False
        return is_free

    def _from_pool(self, pool: Pool, top: int | None) -> Iterator[list[Row]]:
        for row, is_free in enumerate(self._is_free):
            free = np.flatnonzero(is_free)
            best = free[top_k(self._scores.values[row, free], top or len(pool.reviewers))]
            yield [self._scored(row, at, self._scores, (row, at)) for at in best.tolist()]

    def _from_anyone(self, top: int) -> Iterator[list[Row]]:
        barred, texts = self.barred, self.expertise.with_meaning(self._words, self.drafts)
        for row, (people, scores) in enumerate(self.expertise.best(texts, top, barred)):
            self.evidence |= {person: scores.papers(0, at) for at, person in enumerate(people)}
            yield [self._scored(row, person, scores, (0, at)) for at, person in enumerate(people)]

    def _scored(self, row: int, target: int, scores: Scores, pair: tuple[int, int]) -> Row:
        score, because = round(float(scores.values[pair]), 5), self.expertise.because(scores, *pair)
        return self._pair(row, target) | {"score": score, "because": because}

    def _pair(self, row: int, target: int) -> Row:
        if self.pool:
            key, name = self.pool.reviewers[target].id, self.pool.reviewers[target].name
        else:
            key, name = self.papers.id("Author", target), self.papers.name("Author", target)
        return {
            "source": self.drafts[row].id,
            "source_name": self._names[row],
            "target": key,
            "target_name": name,
        }

    def _barred_people(self, row: int) -> Barred:
        assert self.conflicts
        return {person: (person, conflict) for person, conflict in self.conflicts.of_people(row).items()}

    def _people(self, line: Line) -> list[int]:
        sure = self.papers.identified(line.cells.get("id"), line.name)
        return self.papers.could_be(line.keys[-1]) if sure is None else [sure]

    def _row(self, line: Line) -> int:
        key = line.cells["paper"]
        if len(rows := self._rows.get(key) or self._rows.get(fold(key), [])) != 1:
            many = f"{len(rows)} submissions have" if rows else "no submission has"
            raise InputError(f"{line.place}: {many} the id or title {legible(key)!r}.")
        return rows[0]

    def _take_bids(self, lines: Sequence[Line]) -> dict[tuple[int, int], tuple[float, str]]:
        """Each from -1 to 1, and as it was written. A declared conflict goes to `barred`."""
        assert self.pool
        values = [_bid(line) for line in lines]
        numbers = [
            abs(x) for x, line in zip(values, lines, strict=True) if x > -math.inf and not _is_word(line)
        ]
        bids, lost, scale = {}, [], max([*numbers, 1])
        for line, value in zip(lines, values, strict=True):
            key, at = line.cells["paper"], self.pool.find(line)
            if not (key in self._rows or fold(key) in self._rows) or (at is None and value > -math.inf):
                lost.append(line.place)
            elif at is None or value == -math.inf:
                self._listed.append(line)
            elif value:
                bids[self._row(line), at] = value if _is_word(line) else value / scale, line.cells["bid"]
        if lost:
            note(f"Left out the bids whose submission or reviewer is unknown: {listed(lost, 5)}.")
        return bids

    def _fixed(self, lines: Sequence[Line]) -> np.ndarray:
        assert self.pool
        assert self.conflicts
        is_fixed = np.zeros_like(self._is_free)
        for line in lines:
            if (at := self.pool.find(line)) is None:
                raise InputError(self.pool.lacks(line))
            if conflict := self.barred[row := self._row(line)].get(at):
                raise InputError(
                    f"{line.place}: this pair has a conflict: {self.conflicts.because(*conflict)}."
                )
            is_fixed[row, at] = True
        return is_fixed

    def _loads(
        self, per_paper: int, min_load: int, max_load: int | None, fixed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A reviewer's own limit comes before the general ones. The default allows their fixed pairs."""
        assert self.pool
        lines, kept = [each.line for each in self.pool.reviewers], fixed * (max_load is None)
        if max_load is None:
            max_load = max(math.ceil(per_paper * len(self.drafts) / len(lines)) + 1, min_load)
        if min_load > max_load:
            raise InputError(f"--min-load {min_load} is more than --max-load {max_load}.")
        loads = []
        for line, own in zip(lines, kept.tolist(), strict=True):
            least, most = line.load("least"), line.load("most")
            most = max(max_load, least or 0, own) if most is None else most
            if (least or 0) > most:
                raise InputError(f"{line.place}: the least load is more than the most.")
            loads.append((min(min_load, most) if least is None else least, most))
        return np.array(loads)[:, 0], np.array(loads)[:, 1]

    def _sum_up(self, chosen: np.ndarray) -> None:
        """Notes how well the papers are served, and who could help those with no good reviewer."""
        assert self.pool
        papers = self.papers
        values, loads, good = self._scores.values, chosen.sum(axis=0), self.expertise.good
        means = values.mean(axis=1, where=chosen)
        note(
            f"Assigned {loads.sum():,} reviews, {loads.min()} to {loads.max()} a reviewer, avoiding "
            f"{(~self._is_free).sum():,} conflicts. The mean score is {means.mean():.3f}, and the "
            f"worst-served paper's is {means.min():.3f}."
        )
        best = values.max(axis=1, where=chosen, initial=0)
        if not len(weak := top_k(-best, len(best))[: (best < good).sum()]):
            return
        keys = [repr(self.drafts[row].id) for row in weak]
        note(f"No reviewer scores {good} or more for {len(weak):,} of the papers: {listed(keys, len(keys))}.")
        helped, members = (
            weak[:_PAPERS_HELPED].tolist(),
            {p for each in self.pool.reviewers for p in each.people},
        )
        barred = [members | self._barred_people(row).keys() for row in helped]
        for row, line in self._listed_pairs:
            if row in helped:
                barred[helped.index(row)].update(self._people(line))
        texts = self.expertise.with_meaning(self._words[helped], [self.drafts[row] for row in helped])
        for row, key, (people, scores) in zip(
            helped, keys, self.expertise.best(texts, _INVITED, barred), strict=False
        ):
            better = [
                f"{papers.told_apart(person)} ({score:.3f}, {papers.cited(scores.papers(0, at)[0])})"
                for at, (person, score) in enumerate(zip(people, scores.values[0], strict=True))
                if score > best[row]
            ]
            advice = f"Invite {' or '.join(better)}" if better else "The network has nobody better to invite"
            title = clipped(plain_text(self._names[row]))
            note(legible(f"{key}, “{title}”, has {best[row]:.3f} at best. {advice}.", 1_000))


def _is_word(line: Line) -> bool:
    return _bid_text(line) in _BIDS


def _bid_text(line: Line) -> str:
    return " ".join(line.cells.get("bid", "").lower().split())


def _bid(line: Line) -> float:
    if _is_word(line):
        return _BIDS[_bid_text(line)]
    if not re.fullmatch(r"[+-]?[0-9]{1,9}(\.[0-9]+)?", text := _bid_text(line)):
        words = ", ".join(filter(None, _BIDS))
        raise InputError(f"{line.place}: the bid {legible(text)!r} is no number, and none of: {words}.")
    return -math.inf if float(text) <= _CONFLICTING_BID else float(text)
