"""The three notations of a rule. Each reader numbers variables as it meets them."""

import re
from collections.abc import Iterator

from hinflow.analyses.rules.notation.horn_rule import Atom, Rule, Term
from hinflow.errors import InputError
from hinflow.sources.rdf.schema_terms import TYPE, short_name, without_brackets

_AMIE_TERM = re.compile(r'"(?:[^"\\]|\\.)*"\S*|\S+')
_AMIE_CALL = re.compile(r"([^\s(]+)\((?:(\?\w+),(.+?)|(.+?),(\?\w+))\)(?:,?\s+|$)")
_ANYBURL_ATOM = re.compile(r"(.+?)\(\s*([A-Z])\s*,\s*(.+?)\s*\)|(.+?)\(\s*(.+?)\s*,\s*([A-Z])\s*\)")


def is_amie(line: str) -> bool:
    if ":-" in line or not ("=>" in line or "<=" in line):
        return False
    return bool(re.search(r"(^|[\s\"])\?\w+\s.*=>|=>.*\s\?\w|\(\?\w+,\?\w+\)", line))


def is_anyburl(line: str) -> bool:
    return bool(re.search(r"\)\s*<=", line)) and ":-" not in line


def amie_rule(place: str, line: str) -> Rule:
    """`?a  spouse  ?f  ?f  child  ?b   => ?a  child  ?b`, and then any measures.

    With `-datalog` its atoms are `spouse(?a,?f)`, and the head may come first, before a `<=`.
    """
    text = next((cell.strip() for cell in line.split("\t") if "=>" in cell or "<=" in cell), "")
    if quoted := re.fullmatch(r'"((?:[^"]|"")*)"', text):
        text = quoted[1].replace('""', '"')
    body, _, head = text.partition("=>") if "=>" in text else text.partition("<=")[::-1]
    variables: dict[str, int] = {}

    def term(word: str) -> Term:
        return variables.setdefault(word, len(variables)) if word.startswith("?") else without_brackets(word)

    def atoms(part: str) -> list[Atom]:
        words = re.split(r" {2,}", part.strip())
        if "?" in part and not _AMIE_CALL.sub("", part.strip()):
            calls = ([*filter(None, call)] for call in _AMIE_CALL.findall(part.strip()))
            words = [word for name, one, other in calls for word in (one, name, other)]
        words = words if len(words) % 3 == 0 else _AMIE_TERM.findall(part)
        if len(words) % 3 or any(word.startswith("?") for word in words[1::3]):
            raise _unreadable(place, "AMIE", "?a  parent  ?b   => ?b  child  ?a")
        triples = zip(words[::3], words[1::3], words[2::3], strict=True)
        return [Atom(_predicate(predicate), term(one), term(other)) for one, predicate, other in triples]

    heads = atoms(head)
    if len(heads) != 1:
        raise _unreadable(place, "AMIE", "?a  parent  ?b   => ?b  child  ?a")
    return Rule(heads[0], tuple(atoms(body)))


def anyburl_rule(place: str, line: str) -> Rule:
    """Any measures, and then `child(X,Y) <= spouse(X,A), child(A,Y)`. A variable is one capital letter."""
    text = next((cell.strip().strip('"') for cell in line.split("\t") if "<=" in cell), "")
    head, _, body = re.sub(r"^(\d[\d.eE-]* +){3}", "", text).partition("<=")
    variables: dict[str, int] = {}

    def term(word: str) -> Term:
        is_variable = len(word) == 1 and "A" <= word <= "Z"
        return variables.setdefault(word, len(variables)) if is_variable else without_brackets(word)

    def atom(written: str) -> Atom:
        match = _ANYBURL_ATOM.fullmatch(written.strip())
        if match is None:
            raise _unreadable(place, "AnyBURL", "child(X,Y) <= parent(Y,X)")
        predicate, one, other = (group for group in match.groups() if group is not None)
        # AnyBURL's name for "the same entity as the other end".
        one, other = (other if one == "me_myself_i" else one), (one if other == "me_myself_i" else other)
        return Atom(_predicate(predicate), term(one), term(other))

    parts = re.split(r"(?<=\)),(?:\s+|(?=[^,()]+\())", body.strip())
    return Rule(atom(head), tuple(map(atom, filter(None, parts))))


def datalog_rules(name: str, text: str, distinct: bool) -> Iterator[tuple[str, Rule]]:
    """`Paper(x)` gives a variable a type. Inequalities may only restate `distinct`."""
    from hinflow.analyses.datalog.language import syntax
    from hinflow.analyses.datalog.language.parser import parse
    from hinflow.analyses.datalog.language.source import Source

    source, line, counted = Source(name=name, text=text), 1, 0

    def term(node: syntax.Term, variables: dict[str, int]) -> Term:
        if isinstance(node, syntax.Variable):
            return variables.setdefault(node.name, len(variables))
        if isinstance(node, syntax.Constant):
            return node.value if isinstance(node.value, str) else node.spelled
        raise source.error(node.place, "a rule to measure takes only variables and ids here.")

    def atom(node: syntax.Atom, variables: dict[str, int]) -> Atom:
        if node.negated or len(node.terms) not in (1, 2):
            raise source.error(node.place, "a rule to measure has atoms of one or two terms, none negated.")
        terms = [term(inner, variables) for inner in node.terms]
        return Atom(_predicate(node.predicate), *terms) if terms[1:] else Atom(TYPE, terms[0], node.predicate)

    def restates(test: syntax.Comparison, variables: dict[str, int], terms: set[Term]) -> bool:
        sides = {
            term(side, variables)
            for side in test.terms
            if isinstance(side, syntax.Variable | syntax.Constant)
        }
        return test.operator == "!=" and len(sides & terms) == 2

    for rule in parse(source):
        if isinstance(rule, syntax.Rule):
            variables: dict[str, int] = {}
            head, *body = (atom(node, variables) for node in (rule.head, *rule.atoms))
            tests = [test for test in rule.body if isinstance(test, syntax.Comparison)]
            terms = {*variables.values(), *(end for link in (head, *body) for end in link[1:])}
            if tests and not (distinct and all(restates(test, variables, terms) for test in tests)):
                cause = (
                    "a rule to measure has no comparison, other than != between its terms with --distinct."
                )
                raise source.error(tests[0].place, cause)
            line, counted = line + text.count("\n", counted, rule.place.start), rule.place.start
            yield f"{name}:{line}", Rule(head, tuple(body))


def _predicate(word: str) -> str:
    return short_name(without_brackets(word))


def _unreadable(place: str, tool: str, example: str) -> InputError:
    return InputError(f"{place}: expected a rule as {tool} writes it, such as: {example}")
