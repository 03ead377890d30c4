"""Follows vertex types, and floats, from the bodies of rules into their heads."""

from dataclasses import replace

from hinflow.analyses.datalog.language.program import Domain, Program, domain_of
from hinflow.analyses.datalog.language.syntax import Declaration, Rule, Variable
from hinflow.graph.network.vertex_numbers import FOREIGN


def infer_domains(program: Program) -> None:
    changed = True
    while changed:
        changed = any([_widen(program, rule) for rule in program.rules])  # noqa: C419


def _widen(program: Program, rule: Rule) -> bool:
    relation, variables = program.relations[rule.head.predicate], program.variable_domains(rule)
    given = (domain_of(term, variables) for term in rule.head.terms)
    domains = tuple(
        Domain("float" if new.kind == "float" else old.kind, old.types | new.types)
        for old, new in zip(relation.domains, given, strict=True)
    )
    if domains == relation.domains:
        return False
    program.relations[rule.head.predicate] = replace(relation, domains=domains)
    return True


def check_domains(program: Program, declarations: list[Declaration]) -> None:
    for rule in program.rules:
        _check_joins(program, rule)
    for declaration in declarations:
        for column, domain in zip(
            declaration.columns, program.relations[declaration.predicate].domains, strict=True
        ):
            whole = column.type.lower() in ("int", "long") and domain.kind == "float"
            if whole or (column.type in program.vertices.types and domain.types - {column.type, FOREIGN}):
                cause = f"{column.name} is declared {column.type}, but its rules give {_described(domain)}."
                raise program.source.error(column.place, f"wrong type: {cause}")


def _check_joins(program: Program, rule: Rule) -> None:
    """A variable that must be of two types at once matches nothing, which is never what was meant."""
    seen: dict[str, tuple[Domain, str]] = {}
    for atom in rule.positive:
        relation = program.relations[atom.predicate]
        for term, domain in zip(atom.terms, relation.domains, strict=True):
            if not isinstance(term, Variable) or FOREIGN in domain.types:
                continue
            known, where = seen.get(term.name, (domain, relation.label))
            if known.kind != domain.kind or (known.types and domain.types and not known.types & domain.types):
                cause = f"{_described(known)} in {where}, but {_described(domain)} in {relation.label}."
                raise program.source.error(term.place, f"wrong type: '{term}' is {cause}")
            seen[term.name] = Domain(known.kind, known.types & domain.types), where


def _described(domain: Domain) -> str:
    name = " or ".join(sorted(domain.types - {FOREIGN})) or domain.kind
    return f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name}"
