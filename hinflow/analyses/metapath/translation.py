"""Translates a meta-path to Datalog, as SparkHINlog does: a chain, or a palindrome's half and its reverse."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from hinflow.analyses.metapath.conditions import testable
from hinflow.analyses.metapath.links import ends
from hinflow.analyses.metapath.literals import spell_name, spell_value
from hinflow.analyses.metapath.notation import format_pattern
from hinflow.analyses.metapath.path import Condition, MetaPath, PathPattern, Position, Step
from hinflow.graph.network.schema import NetworkSchema


@dataclass(frozen=True)
class Translation:
    """A meta-path as a program. `str()` gives the program's text."""

    path: str
    program: str
    output: str
    """The predicate that holds the instances."""
    columns: tuple[str, ...]
    types: tuple[str, ...]
    """The vertex type of each column."""
    motifs: tuple[str, ...]
    """The motif of each base relation that the rules read."""

    def __str__(self) -> str:
        return self.program


def translate_pattern(pattern: PathPattern, schema: NetworkSchema) -> Translation:
    writer, text = _Writer(schema), format_pattern(pattern, schema)
    positions = [position for part in pattern.parts for position in part.positions]
    if pattern.loops:
        output, form = writer.repeating(pattern), "recursive"
    else:
        output = writer.instances(pattern.parts[0], writer.name(positions, "path"))
        form = "a palindrome: its half, then the reverse" if pattern.parts[0].is_symmetric else "a chain"
    lines = [
        _comment(f"Meta-path {text} is {form}. Run it with: hinflow query FILE --output {output}"),
        *(_comment(f"{atom} is a base relation: {motif}") for atom, motif in writer.motifs.values()),
        *writer.rules,
    ]
    types, motifs = (p.vertex_type for p in positions), (motif for _, motif in writer.motifs.values())
    columns = tuple(writer.variables(positions))
    return Translation(text, "\n".join(lines) + "\n", output, columns, tuple(types), tuple(motifs))


def _comment(text: str) -> str:
    return "% " + " ".join(text.splitlines())


def _atom(predicate: str, *terms: str) -> str:
    return f"{spell_name(predicate)}({', '.join(terms)})"


class _Writer:
    def __init__(self, schema: NetworkSchema) -> None:
        self.schema = schema
        self.rules: list[str] = []
        self.motifs: dict[str, tuple[str, str]] = {}
        self._links = {link.name for link in schema.link_types}
        self._taken = self._links | {kind.name for kind in schema.vertex_types} | {"Edge", "Vertex"}
        self._defined: dict[MetaPath | Position, str] = {}

    def variables(self, positions: Sequence[Position]) -> list[str]:
        letters = (self.schema.vertex_type(position.vertex_type).letter.lower() for position in positions)
        return [f"{letter if letter.isalpha() else 'x'}{number}" for number, letter in enumerate(letters)]

    def name(self, positions: Sequence[Position], suffix: str, plain: bool = True) -> str:
        """The positions' letters, with the suffix where those alone are taken or not `plain`."""
        letters = "".join(self.schema.vertex_type(position.vertex_type).letter for position in positions)
        numbered = (f"{letters}_{suffix}{number if number > 1 else ''}" for number in count(1))
        name = (
            letters
            if plain and letters not in self._taken
            else next(n for n in numbered if n not in self._taken)
        )
        self._taken.add(name)
        return name

    def instances(self, path: MetaPath, name: str) -> str:
        variables = self.variables(path.positions)
        if path.is_symmetric:
            half, middle = path.first_half(), len(path) // 2
            body = [
                _atom(self._part(half), *variables[: middle + 1]),
                _atom(self._reverse(half), *variables[middle:]),
            ]
        else:
            body = self._chain(path, variables)
        return self._rule(name, variables, body)

    def repeating(self, pattern: PathPattern) -> str:
        closures = [self._closure(loop) for loop in pattern.loops]
        positions = [position for part in pattern.parts for position in part.positions]
        if len(positions) == 2 and not any(position.conditions for position in positions):
            return closures[0]
        variables, body, first = self.variables(positions), [], 0
        for number, part in enumerate(pattern.parts):
            body += [_atom(closures[number - 1], *variables[first - 1 : first + 1])] if number else []
            body += self._chain(part, variables[first : first + len(part.positions)])
            first += len(part.positions)
        return self._rule(self.name(positions, "path", plain=False), variables, body)

    def _closure(self, loop: MetaPath) -> str:
        name = self.name(loop.positions, "plus", plain=False)
        *variables, beyond = self.variables([*loop.positions, loop.positions[0]])
        body = self._chain(loop, variables)
        self._rule(name, [variables[0], variables[-1]], body)
        return self._rule(name, [variables[0], beyond], [*body, _atom(name, variables[-1], beyond)])

    def _rule(self, name: str, variables: Sequence[str], body: Sequence[str]) -> str:
        self.rules.append(f"{_atom(name, *variables)} :- {', '.join(body)}.")
        return name

    def _part(self, path: MetaPath) -> str:
        if _is_link(path):
            self._link(path.steps[0], *self.variables(path.positions))
            return path.steps[0].link
        if path not in self._defined:
            self._defined[path] = self.instances(path, self.name(path.positions, "part"))
        return self._defined[path]

    def _reverse(self, half: MetaPath) -> str:
        reverse = half.reverse()
        if reverse not in self._defined and not _is_link(reverse):
            variables = self.variables(half.positions)
            body = [_atom(self._part(half), *variables)]
            self._defined[reverse] = self._rule(
                self.name(reverse.positions, "reverse"), variables[::-1], body
            )
        return self._part(reverse)

    def _chain(self, path: MetaPath, variables: Sequence[str]) -> list[str]:
        atoms = [self._link(step, *variables[number : number + 2]) for number, step in enumerate(path.steps)]
        tests = (
            self._test(p, variable)
            for p, variable in zip(path.positions, variables, strict=True)
            if p.conditions
        )
        return [*atoms, *tests]

    def _link(self, step: Step, here: str, there: str) -> str:
        source, target = (here, there) if step.forward else (there, here)
        atom = _atom(step.link, source, target)
        self.motifs.setdefault(step.link, (atom, f"({source})-[{spell_name(step.link)}]->({target})"))
        return atom

    def _test(self, position: Position, variable: str) -> str:
        """Conditions get a predicate of their own, so that the path's rule keeps all of its variables."""
        first, *others = conditions = sorted(position.conditions, key=repr)
        if not others and (first.attribute, first.comparison) == ("id", "="):
            return f"{variable} = {spell_value(first.value)}"
        if position not in self._defined:
            body = [_atom(self._base(position.vertex_type), "x")]
            for number, condition in enumerate(conditions, 1):
                body += self._condition(position, condition, f"y{number}")
            self._defined[position] = self._rule(self.name([position], "where", plain=False), ["x"], body)
        return _atom(self._defined[position], variable)

    def _condition(self, position: Position, condition: Condition, other: str) -> list[str]:
        tested, value = (
            testable(position.vertex_type, self.schema)[condition.attribute],
            spell_value(condition.value),
        )
        if not isinstance(tested, Step):
            return [_atom(self._base(tested.name), "x", other), f"{other} {condition.comparison} {value}"]
        neighbour = spell_value(ends(tested, self.schema)[1])
        link, vertex = self._link(tested, "x", other), self._base("Vertex")
        if condition.comparison == "contains":
            return [link, _atom(vertex, other, neighbour, f"{other}_name"), f"{other}_name contains {value}"]
        body = [link, _atom(vertex, other, neighbour, value)]
        if condition.comparison == "=":
            return body
        return [f"not {_atom(self._rule(self.name([position], 'has', plain=False), ['x'], body), 'x')}"]

    def _base(self, name: str) -> str:
        """A link of the same name hides a base relation, but not its other cases."""
        return next((cased for cased in (name, name.title(), name.upper()) if cased not in self._links), name)


def _is_link(path: MetaPath) -> bool:
    return len(path) == 1 and path.steps[0].forward and not any(p.conditions for p in path.positions)
