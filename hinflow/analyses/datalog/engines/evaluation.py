"""Runs a plan's steps: semi-naive rounds, searches, and the release of what no later step reads."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic

import pyarrow as pa

from hinflow.analyses.datalog.engines.base_frames import ARROW_TYPES, columns_of, given
from hinflow.analyses.datalog.engines.bodies import BodyEvaluation, literal
from hinflow.analyses.datalog.engines.frames import F, Frames, NegativeFactorError
from hinflow.analyses.datalog.language.program import Kind
from hinflow.analyses.datalog.language.syntax import Atom
from hinflow.analyses.datalog.planning.joins import Body
from hinflow.analyses.datalog.planning.planner import Fixpoint, PlanStep, QueryPlan
from hinflow.analyses.datalog.planning.searches import Search
from hinflow.analyses.datalog.settings import MAX_FACTS, MAX_ROUNDS
from hinflow.base.runtime import progress
from hinflow.errors import InputError, LimitError

if TYPE_CHECKING:
    from hinflow.analyses.datalog.engines.reach import Reach

WAY_OUT = "Bind an argument to a constant, keep fewer columns, or raise --max-facts."
_MANY_KNOWN = 300_000
_FEW_CANDIDATES = 1_000_000


@dataclass(frozen=True)
class Limits:
    rounds: int = MAX_ROUNDS
    """For a recursion that computes new numbers. Any other must end."""
    facts: int = MAX_FACTS
    """For a relation that is held or listed."""

    def __post_init__(self) -> None:
        if self.rounds < 1 or self.facts < 1:
            raise InputError("max_rounds and max_facts must be 1 or more.")


class Evaluation(Generic[F]):
    def __init__(self, plan: QueryPlan, frames: Frames[F], limits: Limits) -> None:
        self.plan, self.frames, self.limits = plan, frames, limits
        self.program, self.relations = plan.program, plan.program.relations
        self.held: dict[str, F] = {}
        self.sizes: dict[str, int] = {}
        self.on_round: Callable[[dict[str, F]], None] = lambda newest: None

    def output(self) -> tuple[F | Reach, int]:
        """The output's facts and their number."""
        if not self.plan.steps:
            return self.frames.hold(self._given(self.plan.output))
        for step in self.plan.steps[:-1]:
            self.run(step)
        return self.finish()

    def finish(self) -> tuple[F | Reach, int]:
        """The last step. Facts that can be counted without being held are left to stream."""
        name, last = self.plan.output, self.plan.steps[-1]
        with self._step(last):
            if isinstance(last.work, Search):
                reach = self._reach(last.work)
                return reach, reach.count
            if last.work.sizing:
                return self._derived(last.work.first[0]), self._count(last.work.sizing)
        self.run(last)
        return self.held[name], self.sizes[name]

    def run(self, step: PlanStep) -> None:
        with self._step(step):
            if isinstance(step.work, Fixpoint):
                self._fixpoint(step.work)
                self._check_finite(step.work)
            else:
                reach = self._reach(step.work)
                self._fit(step.work.name, reach.count)
                self.held[step.work.name] = self.listed(reach)
        self.release(step.releases)

    def listed(self, reach: Reach) -> F:
        """A search's answers as a held frame."""
        return self.frames.given(pa.RecordBatchReader.from_batches(reach.schema, reach.batches()))

    def release(self, names: Iterable[str]) -> None:
        for name in names:
            self.frames.release(self.held.pop(name))

    @contextmanager
    def _step(self, step: PlanStep) -> Iterator[None]:
        try:
            with progress.task(f"Evaluating {self.relations[step.names[0]].label}"):
                for name in step.loads:
                    if name not in self.held:
                        self.held[name] = self.frames.load(self._given(name))
                yield
        except OverflowError:
            cause = "reaches a whole number that does not fit in 64 bits. Bound it, or compute with 1.0."
            raise self._error(step.names[0], cause) from None
        except FloatingPointError:
            raise self._error(step.names[0], "reaches a float past 1.8e308. Bound it.") from None
        except NegativeFactorError:
            cause = (
                "multiplies or divides a Min or Max value by a negative number while the recursion still "
                "improves it, so the answer would depend on the order of evaluation. Leave out such factors."
            )
            raise self._error(step.names[0], cause) from None
        except MemoryError:
            cause = "needs more memory than there is. Bind an argument to a constant, or keep fewer columns."
            raise self._error(step.names[0], cause) from None

    def _error(self, name: str, cause: str) -> InputError:
        # A recursive rule, if there is one, is the likelier culprit.
        rule = max(self.program.defining(name), key=lambda rule: (bool(rule.reads([name])), rule.place))
        return self.program.source.error(rule.place, f"{self.relations[name].label!r} {cause}", LimitError)

    def _fit(self, name: str, facts: int) -> None:
        if facts > self.limits.facts:
            raise self._error(
                name, f"needs {facts:,} facts, past the limit of {self.limits.facts:,}. {WAY_OUT}"
            )

    def _diverges(self, name: str, limit: str, option: str) -> InputError:
        advice = f"Bound the number that it computes, declare it 'aggregate Min', or raise {option}."
        return self._error(name, f"did not converge within the limit of {limit}. {advice}")

    def _given(self, name: str) -> F:
        return given(self.frames, self.relations[name], self.program.vertices.network)

    def _derived(self, body: Body, newest: dict[str, F] | None = None, kinds: Iterable[Kind] = ()) -> F:
        def facts(atom: Atom, only_newest: bool) -> F:
            return (newest if newest and only_newest else self.held)[atom.predicate]

        kinds = list(kinds) or [domain.kind for domain in self.relations[body.rule.head.predicate].domains]
        return BodyEvaluation(self.frames, body, facts).head(kinds)

    def _count(self, sizing: Body) -> int:
        batches = self.frames.batches(self._derived(sizing, kinds=["int"]), limit=1)
        return int(sum(value for batch in batches for value in batch.column(0).to_pylist()))

    def _fixpoint(self, work: Fixpoint) -> None:
        if work.sizing and work.first[0].stages[-1].rows > self.limits.facts / 100:
            self._fit(work.names[0], self._count(work.sizing))
        for name in {atom.predicate for body in work.recursive for atom in body.rule.atoms} - set(work.names):
            self.held[name] = self.frames.for_lookup(self.held[name])
        if not work.recursive:
            name = work.names[0]
            found = self.frames.union([self._derived(body) for body in work.first])
            self.held[name], self.sizes[name] = self.frames.hold(
                found if work.sizing else self._merged(name, found)
            )
            self._fit(name, self.sizes[name])
            self.on_round({name: self.held[name]})
            return
        self._recurse(work)
        for name in work.names:
            if self.relations[name].best:
                every_value = self.held[name]
                self.held[name], self.sizes[name] = self.frames.hold(self._merged(name, every_value))
                self.frames.release(every_value)

    def _check_finite(self, work: Fixpoint) -> None:
        """Both engines compute on with infinity, and both put NaN above it."""
        for name in {body.rule.head.predicate for body in work.bodies if body.rule.computes}:
            domains = self.relations[name].domains
            floats = [f"abs(c{n})" for n, domain in enumerate(domains) if domain.kind == "float"]
            largest = literal(self.frames, sys.float_info.max)
            past = " OR ".join(f"{size} > {largest}" for size in floats)
            if past and any(map(len, self.frames.batches(self.frames.where(self.held[name], past), 1))):
                raise FloatingPointError

    def _recurse(self, work: Fixpoint) -> None:
        """A Min or Max relation keeps each value that was once its best, which monotone rules cannot tell."""
        for name in work.names:
            self.held[name], self.sizes[name] = self.frames.hold(self._given(name))
        newest, rounds = self._round(work.first, {}), 0
        while newest:
            name, rounds = next(iter(newest)), rounds + 1
            if work.open_ended and rounds > self.limits.rounds:
                raise self._diverges(name, f"{self.limits.rounds:,} rounds", "--max-rounds")
            if work.open_ended and self.sizes[name] > self.limits.facts / 10:
                raise self._diverges(name, f"{self.limits.facts // 10:,} facts", "--max-facts")
            bodies = [body for body in work.recursive if body.stages[0].reads[0].atom.predicate in newest]
            label, known = self.relations[name].label, self.sizes[name]
            with progress.task(f"Evaluating {label}: {known:,} facts after round {rounds:,}"):
                newest = self._round(bodies, newest)

    def _round(self, bodies: Iterable[Body], newest: dict[str, F]) -> dict[str, F]:
        """The facts that are new in this round, by relation. They are added to what is held."""
        candidates: dict[str, list[F]] = {}
        for body in bodies:
            candidates.setdefault(body.rule.head.predicate, []).append(self._derived(body, newest))
        found = {name: self._new(name, self.frames.union(frames)) for name, frames in candidates.items()}
        for name, (frame, rows) in found.items():
            if rows:
                self.sizes[name] += rows
                self._fit(name, self.sizes[name])
                self.held[name] = self.frames.extend(self.held[name], frame)
        for frame in (*newest.values(), *(frame for frame, rows in found.values() if not rows)):
            self.frames.release(frame)
        newest = {name: frame for name, (frame, rows) in found.items() if rows}
        self.on_round(newest)
        return newest

    def _new(self, name: str, candidates: F) -> tuple[F, int]:
        merged, known = self._merged(name, candidates), self.sizes[name]
        if known < _MANY_KNOWN:
            return self.frames.hold(self._unknown(name, merged) if known else merged)
        # Late rounds find few candidates. Once they are counted, the known facts can stay where they are.
        merged, rows = self.frames.hold(merged)
        new = self.frames.hold(self._unknown(name, merged, few=rows < min(known / 2, _FEW_CANDIDATES)))
        self.frames.release(merged)
        return new

    def _merged(self, name: str, frame: F) -> F:
        """Each fact once, or for a declared aggregate the best of each key."""
        relation = self.relations[name]
        columns = columns_of(relation)
        if not relation.best:
            return self.frames.group(frame, columns, {})
        value = columns[relation.best.column]
        keys = [column for column in columns if column != value]
        best = self.frames.group(frame, keys, {"best": f"{relation.best.function}({value})"})
        kept = self.frames.where(best, "best IS NOT NULL")
        return self.frames.select(kept, {column: "best" if column == value else column for column in columns})

    def _unknown(self, name: str, frame: F, few: bool = False) -> F:
        relation = self.relations[name]
        operators = dict.fromkeys(columns_of(relation), "=")
        if relation.best:
            operators[f"c{relation.best.column}"] = "<=" if relation.best.function == "min" else ">="
        known = self.frames.select(self.held[name], {f"r{column}": column for column in operators})
        condition = " AND ".join(f"r{column} {operator} {column}" for column, operator in operators.items())
        return self.frames.without(frame, known, condition, few)

    def _reach(self, search: Search) -> Reach:
        from hinflow.analyses.datalog.engines.reach import Reach

        relation = self.relations[search.name]
        kinds: list[Kind] = [
            "vertex",
            "vertex",
            relation.domains[relation.best.column].kind if relation.best else "int",
        ]
        width = 3 if relation.best else 2
        schema = pa.schema([(f"c{n}", ARROW_TYPES[kind]) for n, kind in enumerate(kinds[:width])])

        columns = {name: name for name in schema.names}
        links = [self.frames.select(self._derived(body, kinds=kinds), columns) for body in search.bodies]
        tables, seeds = self._collected(links, schema), len(search.seeds)
        reach = Reach(
            search, relation.best, pa.concat_tables(tables[:seeds]), tables[seeds:], self.limits.rounds
        )
        if not self._converges(reach):
            raise self._diverges(search.name, f"{self.limits.rounds:,} rounds", "--max-rounds")
        return reach

    def _collected(self, frames: list[F], schema: pa.Schema) -> list[pa.Table]:
        return [pa.Table.from_batches(self.frames.batches(frame), schema) for frame in frames]

    def _converges(self, reach: Reach) -> bool:
        return reach.converges()
