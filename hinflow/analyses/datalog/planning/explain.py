"""A plan as text."""

from collections.abc import Iterable, Iterator

from hinflow.analyses.datalog.language.program import Program
from hinflow.analyses.datalog.language.syntax import Variable
from hinflow.analyses.datalog.planning.joins import Body, Ends, Stage
from hinflow.analyses.datalog.planning.planner import Fixpoint, PlanStep, QueryPlan, make_plan
from hinflow.analyses.datalog.planning.searches import Search
from hinflow.analyses.datalog.settings import Engine
from hinflow.analyses.metapath.literals import spell_name

_ENGINES = {
    **dict.fromkeys(("auto", "kernel"), "kernel (in this process: compiled searches and joins)"),
    "motif": "motif (GraphFrames on Spark)",
    "spark": "spark (compiled searches on Spark's executors, and GraphFrames)",
}


def explain(program: Program, output: str, engine: Engine) -> str:
    plan = make_plan(program, output, engine)
    lines = [f"Engine: {_ENGINES[engine]}", f"Output: {_sized(plan, [plan.output])}"]
    held: list[str] = []
    for number, step in enumerate(plan.steps, 1):
        held = [name for name in (*held, *step.loads, *step.names) if name not in step.releases]
        lines += ["", f"Stratum {number}: {_sized(plan, step.names)}, by {_method(plan, step)}"]
        lines += [f"  load: {_sized(plan, step.loads)}"] if step.loads else []
        lines += _search(step.work) if isinstance(step.work, Search) else _fixpoint(step.work)
        lines += [f"  release: {', '.join(map(spell_name, step.releases))}"] if step.releases else []
        lines.append(f"  held: {', '.join(map(spell_name, held))}")
    return "\n".join(lines)


def _sized(plan: QueryPlan, names: Iterable[str]) -> str:
    return ", ".join(f"{spell_name(name)} ({_rows(plan.estimates[name].rows)})" for name in names)


def _rows(estimate: float) -> str:
    return "about 1 row" if estimate < 1.5 else f"about {float(f'{estimate:.2g}'):,.0f} rows"


def _method(plan: QueryPlan, step: PlanStep) -> str:
    if isinstance(step.work, Fixpoint):
        return "semi-naive recursion" if step.work.recursive else "one round"
    if plan.program.relations[step.work.name].best:
        return "the distance kernel"
    return "the chain kernel" if step.work.accepting else "the closure kernel"


def _fixpoint(work: Fixpoint) -> Iterator[str]:
    for body in work.bodies:
        yield from _body(body, "")


def _search(search: Search) -> Iterator[str]:
    for seed in search.seeds:
        yield from _body(seed, "start: ")
    for hop in search.hops:
        yield from _body(hop.body, f"layer {hop.source_layer} to {hop.target_layer}: ")


def _body(body: Body, role: str) -> Iterator[str]:
    terms = [
        term
        for stage in body.stages
        for term in (*(f"{'Δ' * read.newest}{read.atom}" for read in stage.reads), *map(str, stage.tests))
    ]
    yield f"  {role}{body.rule.head} :- {', '.join(terms)}."
    for number, stage in enumerate(body.stages):
        yield f"    {_stage(stage, continues=number > 0)}"


def _stage(stage: Stage, continues: bool) -> str:
    operands = ["…"] * continues + [f"{'Δ' * r.newest}{spell_name(r.atom.predicate)}" for r in stage.reads]
    if stage.ends:
        action = "motif " + "; ".join(_edge(*pair) for pair in zip(operands, stage.ends, strict=True))
    else:
        action = f"{'join' if len(operands) > 1 else 'read'} {', '.join(operands)}"
    where = f" where {', '.join(map(str, stage.tests))}" if stage.tests else ""
    kept = ", ".join(str(Variable(name)) for name in stage.keep)
    return f"{action}{where} => {'distinct ' * stage.merges}({kept}), {_rows(stage.rows)}"


def _edge(label: str, ends: Ends) -> str:
    source, target = (str(Variable(name)) if name else "" for name in ends)
    return f"({source})-[{label}]->({target})"
