"""One derivation of a fact. Each fact is stamped with its round, and explained by facts of earlier rounds."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import count

from hinflow.analyses.datalog.engines.bodies import BodyEvaluation, literal
from hinflow.analyses.datalog.engines.duckdb_frames import DuckFrames, duck_frames
from hinflow.analyses.datalog.engines.evaluation import Evaluation, Limits
from hinflow.analyses.datalog.language.check import check_fact
from hinflow.analyses.datalog.language.program import domain_of
from hinflow.analyses.datalog.language.source import Source
from hinflow.analyses.datalog.language.syntax import (
    Aggregate,
    Atom,
    Comparison,
    Constant,
    Rule,
    Term,
    Value,
    Variable,
    substitute,
)
from hinflow.analyses.datalog.planning.joins import plan_body
from hinflow.analyses.datalog.planning.planner import QueryPlan, tracing_plan
from hinflow.analyses.metapath.literals import spell_name, spell_value
from hinflow.errors import InputError
from hinflow.graph.network import Network

_MATCHES_SHOWN = 5
_DEEPEST_INDENT = 40
Fact = tuple[str, tuple[Value, ...]]


@dataclass(frozen=True)
class ProofStep:
    depth: int
    fact: str
    reason: str


@dataclass(frozen=True)
class Derivation:
    """A fact, then the facts that it follows from, each one level deeper. `str()` gives the tree."""

    steps: list[ProofStep] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n".join(f"{'  ' * min(s.depth, _DEEPEST_INDENT)}{s.fact}  % {s.reason}" for s in self.steps)


def derive(source: Source, fact: str, network: Network, limits: Limits) -> Derivation:
    program, goal = check_fact(source, fact, network)
    with duck_frames() as frames:
        derivation = _Tracer(tracing_plan(program, goal), frames, limits).derivation()
    if not derivation.steps:
        raise InputError(f"{fact.strip()} does not follow from the program.")
    return derivation


class _Tracer:
    def __init__(self, plan: QueryPlan, frames: DuckFrames, limits: Limits) -> None:
        self.plan, self.frames, self.program = plan, frames, plan.program
        self.stamped: dict[str, str] = {}
        self._rounds = count()
        evaluation = Evaluation(plan, frames, limits)
        evaluation.on_round = self._stamp
        for step in plan.steps:
            evaluation.run(replace(step, releases=()))
        self.held = evaluation.held
        self.stratum = {name: step.names for step in plan.steps for name in step.names}

    def _stamp(self, newest: dict[str, str]) -> None:
        stamp = next(self._rounds)
        for name, frame in newest.items():
            rows = f"(SELECT *, {stamp} AS stamp FROM {frame})"
            known = self.stamped.get(name)
            self.stamped[name] = self.frames.extend(known, rows) if known else self.frames.hold(rows)[0]

    def derivation(self) -> Derivation:
        steps: list[ProofStep] = []
        shown: set[str] = set()
        _, goals = (
            self._reasons((self.plan.output, ())) if self._stamp_of((self.plan.output, ())) else ("", [])
        )
        pending: list[tuple[int, Fact | str]] = [(0, goal) for goal in goals]
        while pending:
            depth, fact = pending.pop()
            if isinstance(fact, str):
                steps.append(ProofStep(depth, fact, "no such fact"))
                continue
            text = self._spelled(fact[0], list(fact[1]))
            reason, premises = ("shown above", []) if text in shown else self._reasons(fact)
            if reason:
                steps.append(ProofStep(depth, text, reason))
            if reason and premises:
                shown.add(text)
            pending += [(depth + bool(reason), premise) for premise in reversed(premises)]
        return Derivation(steps)

    def _stamp_of(self, fact: Fact) -> list[int]:
        name, values = fact
        if name not in self.stamped:
            return []
        equal = (
            " AND ".join(f"c{n} = {literal(self.frames, value)}" for n, value in enumerate(values)) or "true"
        )
        return [row[0] for row in self.frames.rows(f"SELECT stamp FROM {self.stamped[name]} WHERE {equal}")]

    def _reasons(self, fact: Fact) -> tuple[str, list[Fact | str]]:
        """Why a fact holds, and its premises. A rule that only copies gives no reason of its own."""
        name, values = fact
        if not self.program.defining(name):
            return "in the network" if self.program.relations[name].scans else "stated", []
        [stamp] = self._stamp_of(fact)
        for rule in self.program.defining(name):
            if (matches := self._matches(rule, values, stamp)) is None:
                continue
            premises = [
                premise for match in matches[:_MATCHES_SHOWN] for premise in self._premises(rule, match)
            ]
            if rule.copying:
                return "", premises
            source = self.program.source
            written = re.sub(r"\s+", " ", source.text[slice(*rule.place)])
            more = f" (the first {_MATCHES_SHOWN} matches follow)" * (len(matches) > _MATCHES_SHOWN)
            return f"line {source.line(rule.place)}: {written}{more}", premises
        raise AssertionError(f"no rule derives {fact}")

    def _matches(self, rule: Rule, values: tuple[Value, ...], stamp: int) -> list[dict[str, Value]] | None:
        """Values of the rule's variables that give this head from earlier facts; None if there are none."""
        pairs = list(zip(rule.head.terms, map(Constant.of, values), strict=True))
        tests = [Comparison(pair, "=") for pair in pairs if not isinstance(pair[0], Aggregate)]
        keyed = replace(rule, body=(*rule.body, *tests))
        rivals = len(self.program.defining(rule.head.predicate)) > 1
        if rule.aggregates and rivals and values not in self._rows(keyed, stamp, 1):
            return None
        functions = [aggregate.function for aggregate in rule.aggregates]
        if functions in (["min"], ["max"]):
            tests += [Comparison((t.terms[0], value), "=") for t, value in pairs if isinstance(t, Aggregate)]
        names = sorted(rule.bound)
        listing = Rule(Atom(tuple(map(Variable, names)), ""), (*rule.body, *tests))
        rows = self._rows(
            listing, stamp, 1 if functions in ([], ["min"], ["max"]) else _MATCHES_SHOWN + 1, rule
        )
        return [dict(zip(names, row, strict=False)) for row in rows] if rows or functions else None

    def _rows(
        self, rule: Rule, stamp: int, limit: int, original: Rule | None = None
    ) -> list[tuple[Value, ...]]:
        recursive = self.stratum[(original or rule).head.predicate]

        def facts(atom: Atom, _: bool) -> str:
            if atom.predicate not in recursive:
                return self.held[atom.predicate]
            known = self.stamped.get(atom.predicate)
            return self.frames.where(known, f"stamp < {stamp}") if known else self.held[atom.predicate]

        body = plan_body(self.plan.estimates, rule)
        kinds = [domain_of(term, body.domains).kind for term in rule.head.terms]
        frame = BodyEvaluation(self.frames, body, facts).head(kinds)
        return self.frames.rows(f"FROM {frame} ORDER BY ALL LIMIT {limit}")

    def _premises(self, rule: Rule, match: dict[str, Value]) -> list[Fact | str]:
        def value(term: Term, negated: bool) -> Value | Term:
            if isinstance(term, Variable):
                return match.get(term.name, term)
            return term.value if isinstance(term, Constant) and not negated else substitute(term, constants)

        constants = {name: Constant.of(each) for name, each in match.items()}
        premises: list[Fact | str] = []
        for atom in sorted(rule.atoms, key=lambda atom: atom.place):
            values = [value(term, atom.negated) for term in atom.terms]
            if atom.negated:
                premises.append(f"not {self._spelled(atom.predicate, values)}")
            elif not self.program.relations[atom.predicate].auxiliary:
                premises.append((atom.predicate, tuple(v for v in values if isinstance(v, Value))))
        return premises

    def _spelled(self, name: str, values: list[Value | Term]) -> str:
        relation = self.program.relations[name]
        shown = (
            spell_value(self.program.vertices.id_of(value))
            if kind == "vertex" and isinstance(value, int)
            else spell_value(value)
            if isinstance(value, Value)
            else str(value)
            for value, (kind, _) in zip(values, relation.domains, strict=True)
        )
        return f"{spell_name(relation.label)}({', '.join(shown)})"
