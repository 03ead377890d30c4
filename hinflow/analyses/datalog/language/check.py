"""The checks, in order, that turn text into a program that can be planned."""

from collections import defaultdict
from dataclasses import dataclass, replace

from hinflow.analyses.datalog.language.domains import check_domains, infer_domains
from hinflow.analyses.datalog.language.ids import number_ids, resolve_head_ids
from hinflow.analyses.datalog.language.monotonicity import check_monotone
from hinflow.analyses.datalog.language.names import Names
from hinflow.analyses.datalog.language.parser import parse, stated_output
from hinflow.analyses.datalog.language.program import Program, Relation, unused
from hinflow.analyses.datalog.language.safety import check_safety, without_assignments
from hinflow.analyses.datalog.language.source import Place, Source
from hinflow.analyses.datalog.language.strata import check_stratified
from hinflow.analyses.datalog.language.syntax import Atom, Constant, Declaration, Rule, Value, Variable
from hinflow.analyses.datalog.language.type_inference import infer_sorts
from hinflow.errors import InputError, did_you_mean
from hinflow.graph.network import Network
from hinflow.graph.network.vertex_numbers import Vertices


def check_program(source: Source, network: Network, output: str | None = None) -> tuple[Program, str]:
    """The checked program, and its name for `output`: by default `.output`, or the last rule's head."""
    statements = parse(source)
    declarations = [statement for statement in statements if isinstance(statement, Declaration)]
    program = Program(source, Vertices(network), {}, [s for s in statements if isinstance(s, Rule)])
    last = [rule.head.predicate for rule in sorted(program.rules, key=lambda rule: bool(rule.body))][-1:]
    names = Names(program, declarations)
    names.resolve()
    for rule in program.rules:
        check_safety(rule, source)
    check_stratified(program)
    infer_sorts(program, declarations)
    program.rules = [without_assignments(rule, source) for rule in program.rules]
    check_monotone(program)
    resolve_head_ids(program)
    infer_domains(program)
    check_domains(program, declarations)
    number_ids(program)
    _gather_facts(program)
    output = stated_output(source) if output is None else output
    if output is None and not last:
        raise InputError(f"{source.name}: the program has no rule.")
    return program, _output(last[0] if output is None else output, names)


@dataclass(frozen=True)
class _Extended(Source):
    """A program and, past `own_length`, a rule that holds a fact. A fault there is shown as it was typed."""

    own_length: int
    fact: Source
    shift: int

    def message(self, place: Place, cause: str) -> str:
        if place.start <= self.own_length:
            return super().message(place, cause)
        return self.fact.message(Place(*(max(at - self.shift, 0) for at in place)), cause)


def check_fact(source: Source, fact: str, network: Network) -> tuple[Program, str]:
    """The program with one more rule, whose head holds if the fact does. `_` in the fact means any value."""
    asked = Source.of(fact, "--why")
    statements = parse(asked)
    if len(statements) != 1 or not isinstance(statements[0], Rule) or statements[0].body:
        raise InputError('--why takes one fact, such as Path("1", "2").')
    # On its own first, or an unfinished last rule would run on into the added one.
    parse(source)
    goal, head = unused("Why", source.text), statements[0].head.place
    before = f"{source.text}\n{goal}() :- "
    text = f"{before}{asked.text[slice(*head)]}."
    extended = _Extended(text, source.name, len(source.text), asked, len(before) - head.start)
    program, _ = check_program(extended, network, goal)
    program.rules = [
        replace(rule, copying=True) if rule.head.predicate == goal else rule for rule in program.rules
    ]
    return program, goal


def _output(name: str, names: Names) -> str:
    if name in names.own:
        return name
    if name.casefold() not in map(str.casefold, names.own) and (found := names.base.find(name)):
        return names.of_base(found[0])
    defined = f" It defines {', '.join(list(names.own)[:20]) or 'none'}."
    hint = did_you_mean(name, [*names.base.names, *names.own])
    raise InputError(f"{names.source.name}: the program has no predicate {name!r} to output.{hint}{defined}")


def _gather_facts(program: Program) -> None:
    """Facts become tables, and every rule that is left gets a positive atom to start from."""
    facts: dict[str, dict[tuple[Value, ...], None]] = defaultdict(dict)
    rules, first = [], {rule.head.predicate: rule for rule in reversed(program.rules)}
    true = Atom((), program.add("True", Relation("True", (), (), facts=((),), auxiliary=True)))
    for rule in program.rules:
        values = tuple(term.value for term in rule.head.terms if isinstance(term, Constant))
        if not rule.body and len(values) == len(rule.head.terms):
            facts[rule.head.predicate][values] = None
        else:
            rules.append(rule if rule.positive else replace(rule, body=(true, *rule.body)))
    derived = {rule.head.predicate for rule in rules}
    for name, rows in facts.items():
        relation = program.relations[name]
        stated = replace(relation, facts=tuple(rows), best=None)
        if name in derived or relation.best:
            terms = tuple(Variable(f"c{number}") for number in range(len(relation.columns)))
            body = (Atom(terms, program.add(f"{name}_facts", stated)),)
            rules.append(Rule(Atom(terms, name), body, copying=True, place=first[name].place))
        else:
            program.relations[name] = stated
    program.rules = rules
