"""Evaluates a planned body on any engine. A relation's columns are c0, c1 and so on."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic

from hinflow.analyses.datalog.engines.frames import F, Frames, NegativeFactorError
from hinflow.analyses.datalog.language.program import Kind, domain_of
from hinflow.analyses.datalog.language.syntax import (
    Aggregate,
    Atom,
    Comparison,
    Constant,
    Operation,
    Term,
    Value,
    Variable,
)
from hinflow.analyses.datalog.planning.joins import Body, Read, Stage

SQL_TYPES: dict[Kind, str] = {"vertex": "INT", "text": "STRING", "int": "BIGINT", "float": "DOUBLE"}
NO_COLUMNS = {"nothing_": "1"}
"""SQL has no table without columns, so this one stands in."""


def column(variable: str) -> str:
    # In hexadecimal, since a variable may be a keyword, and DuckDB's names ignore case.
    return f"v{variable.encode().hex()}"


def cast(value: str, kind: Kind) -> str:
    return f"CAST({value} AS {SQL_TYPES[kind]})"


def literal(frames: Frames[F], value: Value) -> str:
    if isinstance(value, str):
        return frames.text(value)
    return cast(f"'{value!r}'", "int" if isinstance(value, int) else "float")


class BodyEvaluation(Generic[F]):
    """`facts(atom, newest)` gives the frame that an atom reads."""

    def __init__(self, frames: Frames[F], body: Body, facts: Callable[[Atom, bool], F]) -> None:
        self.frames, self.body, self.facts = frames, body, facts

    def head(self, kinds: Sequence[Kind]) -> F:
        """A row for each match that is left, so rows may repeat."""
        matches = None
        for stage in self.body.stages:
            matches = self._stage(matches, stage)
        assert matches is not None
        frame, terms = matches[0], self.body.rule.head.terms
        if self.body.rule.aggregates:
            frame, values = self._aggregated(frame), [f"h{number}" for number in range(len(terms))]
        else:
            values = [self._sql(term) for term in terms]
        columns = {
            f"c{n}": cast(value, kind) for n, (value, kind) in enumerate(zip(values, kinds, strict=True))
        }
        return self.frames.select(frame, columns or NO_COLUMNS)

    def _stage(self, so_far: tuple[F, list[str]] | None, stage: Stage) -> tuple[F, list[str]]:
        operands = [self._read(read, f"n{number}") for number, read in enumerate(stage.reads)]
        operands = [so_far, *operands] if so_far else operands
        motif = [(source and column(source), target and column(target)) for source, target in stage.ends]
        frame = self.frames.match(operands, motif) if len(operands) > 1 else operands[0][0]
        if comparisons := [self._holds(test) for test in stage.tests if isinstance(test, Comparison)]:
            frame = self.frames.where(frame, " AND ".join(comparisons))
        for negation in (test for test in stage.tests if isinstance(test, Atom)):
            frame = self._without(frame, negation)
        weight = " * ".join(columns[-1] for _, columns in operands)
        return self._narrowed(
            frame, {column(name): column(name) for name in stage.keep}, stage.merges, weight, "n"
        )

    def _read(self, read: Read, weight_name: str) -> tuple[F, list[str]]:
        frame, first = self.facts(read.atom, read.newest), {}
        conditions = []
        for number, term in enumerate(read.atom.terms):
            if isinstance(term, Variable) and term.name not in first:
                first[term.name] = f"c{number}"
            else:
                conditions.append(
                    f"c{number} = {first[term.name] if isinstance(term, Variable) else self._sql(term)}"
                )
        if conditions:
            frame = self.frames.where(frame, " AND ".join(conditions))
        columns = {column(name): first[name] for name in read.variables}
        return self._narrowed(frame, columns, read.narrows, cast("1", "int"), weight_name)

    def _narrowed(
        self, frame: F, columns: Mapping[str, str], merges: bool, weight: str, weight_name: str
    ) -> tuple[F, list[str]]:
        """A body that counts has its weight as the last column."""
        keys = dict(columns or NO_COLUMNS)
        if not self.body.counts:
            frame = self.frames.select(frame, keys)
            return self.frames.group(frame, list(keys), {}) if merges else frame, list(keys)
        frame = self.frames.select(frame, {**keys, "w" if merges else weight_name: weight})
        if merges:
            frame = self.frames.group(frame, list(keys), {weight_name: cast("sum(w)", "int")})
        return frame, [*keys, weight_name]

    def _without(self, frame: F, negation: Atom) -> F:
        bound = self.body.domains
        known = {n: t for n, t in enumerate(negation.terms) if not isinstance(t, Variable) or t.name in bound}
        other = self.frames.select(
            self.facts(negation, False), {f"r{n}": f"c{n}" for n in known} or {"r": "1"}
        )
        condition = " AND ".join(f"r{number} = {self._sql(term)}" for number, term in known.items())
        return self.frames.without(frame, other, condition or "true")

    def _aggregated(self, frame: F) -> F:
        keys, inputs, aggregates, defined = {}, {"n": "n"} if self.body.counts else {}, {}, []
        for number, term in enumerate(self.body.rule.head.terms):
            if not isinstance(term, Aggregate):
                keys[f"h{number}"] = self._sql(term)
                continue
            arguments = {f"a{number}_{n}": self._sql(argument) for n, argument in enumerate(term.terms)}
            inputs |= arguments
            aggregates[f"h{number}"] = _aggregate(term.function, list(arguments))
            defined += [f"h{number} IS NOT NULL"] if term.function in ("min", "max") else []
        frame = self.frames.group(self.frames.select(frame, keys | inputs), list(keys), aggregates)
        return self.frames.where(frame, " AND ".join(defined)) if defined else frame

    def _holds(self, test: Comparison) -> str:
        if test.operator == "contains":
            return "contains(lower({}), lower({}))".format(*map(self._sql, test.terms))
        return f" {test.operator} ".join(map(self._sql, test.terms))

    def _sql(self, term: Term) -> str:
        if isinstance(term, Variable):
            return column(term.name)
        if isinstance(term, Constant):
            return literal(self.frames, term.value)
        assert isinstance(term, Operation)
        fault = f"{self.frames.raise_error}('{NegativeFactorError.__name__}')"
        left, right = (
            f"CASE WHEN {value} < 0 THEN {fault} ELSE {value} END" if side in term.unsigned else value
            for side, value in enumerate(map(self._sql, term.terms))
        )
        if term.operator in "+-*":
            return f"({left} {term.operator} {right})"
        whole = domain_of(term, self.body.domains).kind == "int"
        operator = "%" if term.operator == "mod" else self.frames.whole_division if whole else "/"
        # The rule drops a zero divisor, but an engine may divide before it filters.
        return f"({left} {operator} nullif({right}, 0))"


def _aggregate(function: str, arguments: list[str]) -> str:
    if function in ("min", "max"):
        return f"{function}({arguments[0]})"
    if function == "count" and arguments:
        return f"count(DISTINCT ({', '.join(arguments)}))"
    return f"coalesce(sum({' * '.join(['n', *arguments])}), 0)"
