"""Reads and writes meta-paths: `APVPA`, `Author->Paper[year>=2000]-[Cite]->Paper`, `(P->P)^3`, `(P->P)+`."""

import math
import re
from functools import reduce
from typing import cast

from hinflow.analyses.metapath.conditions import testable
from hinflow.analyses.metapath.links import (
    arrow,
    ends,
    shortest_route,
    steps_between,
    steps_from,
    without_seconds,
)
from hinflow.analyses.metapath.literals import (
    COMPARISON_SYNONYMS,
    PLAIN_NAME,
    QUOTED_NAME,
    QUOTED_TEXT,
    read_name,
    read_text,
    spell_name,
    spell_value,
    underlined,
)
from hinflow.analyses.metapath.path import Comparison, Condition, MetaPath, PathPattern, Position, Step
from hinflow.errors import InputError, LimitError, did_you_mean
from hinflow.graph.network.schema import Column, NetworkSchema

MAX_STEPS = 64
_MAX_CHARACTERS = 10_000
_MAX_NESTING = 16
_MAX_CHOICES = 12

_NAME = f"{QUOTED_NAME}|{PLAIN_NAME}"
_BACK, _ON, _DASH = r"(?:<[-–]+|[←⟵])", r"(?:[-–]+>|[→⟶])", r"[-–—]+"
_LINK = rf"\s*\[\s*:?(?P<link>{QUOTED_NAME}|[^\]]*?)\s*\]\s*"
_NAMED_ARROW = rf"(?:(?P<back>{_BACK})|{_DASH}){_LINK}(?:(?P<on>{_ON})|{_DASH})"
_PLAIN_ARROW = rf"(?P<back>{_BACK})|(?P<on>{_ON})|{_DASH}"


class NotInNetworkError(InputError):
    """The text is well formed, but names a type, link or attribute that this network lacks."""


def parse_path(text: str, schema: NetworkSchema, least_steps: int = 1) -> MetaPath:
    """A meta-path of fixed length, with each repetition written out."""
    path = _Reader(text, schema, unbounded=False).whole(least_steps).parts[0]
    # A symmetric link is the same either way, so the second half may mirror the first.
    steps = (
        Step(step.link, 2 * at < len(path)) if schema.link_type(step.link).symmetric else step
        for at, step in enumerate(path.steps)
    )
    return MetaPath(path.positions, tuple(steps))


def parse_pattern(text: str, schema: NetworkSchema) -> PathPattern:
    """A meta-path that may repeat a part without bound."""
    return _Reader(text, schema, unbounded=True).whole()


def parse_start(text: str, schema: NetworkSchema) -> PathPattern:
    """A meta-path that is still being written, and may have no step yet."""
    return _Reader(text, schema, unbounded=True).whole(least_steps=0)


def format_path(path: MetaPath, schema: NetworkSchema) -> str:
    """Text that parses back to this path: letters alone where that is clear, else with arrows."""
    positions = [_format_position(position, schema) for position in path.positions]
    clear = all(len(steps_between(*ends(step, schema), schema)) == 1 for step in path.steps)
    letters = [schema.vertex_type(position.vertex_type).letter for position in path.positions]
    if clear and _split("".join(letters), schema) == letters:
        return "".join(positions)
    return positions[0] + "".join(
        arrow(s, schema) + p for s, p in zip(path.steps, positions[1:], strict=True)
    )


def format_pattern(pattern: PathPattern, schema: NetworkSchema) -> str:
    parts = [
        format_path(part, schema) if len(part) or part.positions[0].conditions else ""
        for part in pattern.parts
    ]
    loops = [f"({format_path(loop, schema)})+" for loop in pattern.loops]
    return parts[0] + "".join(loop + part for loop, part in zip(loops, parts[1:], strict=True))


def format_condition(condition: Condition) -> str:
    sign = " contains " if condition.comparison == "contains" else condition.comparison
    return f"{spell_name(condition.attribute)}{sign}{spell_value(condition.value)}"


def _format_position(position: Position, schema: NetworkSchema) -> str:
    tests = sorted(map(format_condition, position.conditions))
    letter = spell_name(schema.vertex_type(position.vertex_type).letter)
    return f"{letter}[{', '.join(tests)}]" if tests else letter


def _spellings(schema: NetworkSchema) -> list[str]:
    return [word for kind in schema.vertex_types for word in (kind.name, kind.letter, *kind.aliases)]


def _split(word: str, schema: NetworkSchema) -> list[str] | None:
    """The fewest type names and letters that spell this word."""
    spellings = _spellings(schema)
    best: dict[int, list[str]] = {0: []}
    for start in range(len(word)):
        for spelling in spellings if start in best else ():
            end = start + len(spelling)
            if word.startswith(spelling, start) and (
                end not in best or len(best[end]) > len(best[start]) + 1
            ):
                best[end] = [*best[start], spelling]
    return best.get(len(word))


class _Reader:
    """Recursive descent. Importing a parser library would take longer than most similarity questions."""

    def __init__(self, text: str, schema: NetworkSchema, unbounded: bool) -> None:
        self.text, self.schema, self.unbounded = text, schema, unbounded
        self.at = self.start = 0
        self.letters: list[str] = []

    def whole(self, least_steps: int = 1) -> PathPattern:
        if len(self.text) > _MAX_CHARACTERS:
            raise self._error(f"longer than the limit of {_MAX_CHARACTERS:,} characters.", LimitError)
        pattern = self._sequence(depth=0)
        if self._take(r"\S"):
            raise self._error(f"unexpected {self.text[self.start]!r}.")
        if len(pattern) < least_steps:
            raise self._error(
                f"a meta-path needs two vertex types or more. {self._onward(pattern.source_type)}"
            )
        return pattern

    def _take(self, expected: str) -> re.Match[str] | None:
        if self.letters:
            return None
        start = len(self.text) - len(self.text[self.at :].lstrip())
        match = re.compile(expected).match(self.text, start)
        if match:
            self.start, self.at = match.span()
        return match

    def _need(self, expected: str, described: str) -> str:
        if match := self._take(expected):
            return match[0]
        self._take(r"\S|$")
        raise self._error(f"expected {described}.")

    def _error(
        self, cause: str, error: type[InputError] = InputError, start: int | None = None
    ) -> InputError:
        start = self.start if start is None else start
        return error(f"meta-path, column {start + 1}: {cause}\n{underlined(self.text, start, self.at)}")

    def _sequence(self, depth: int) -> PathPattern:
        pattern, grouped = self._item(depth)
        while self.letters or not re.compile(r"\s*(\)|$)").match(self.text, self.at):
            start, after_group = self.start, grouped
            written = self._take(_NAMED_ARROW) or self._take(_PLAIN_ARROW)
            following, grouped = self._item(depth)
            source, target = pattern.target_type, following.source_type
            if written or source != target or not (grouped or after_group):
                step = self._step(source, target, written, start)
                pattern = pattern.then(
                    PathPattern((MetaPath((Position(source), Position(target)), (step,)),))
                )
            pattern = pattern.then(following)
            self._within_limit(len(pattern))
        return pattern

    def _item(self, depth: int) -> tuple[PathPattern, bool]:
        if not self._take(r"\("):
            return PathPattern.at(self._position()), False
        if depth == _MAX_NESTING:
            raise self._error(f"brackets nest deeper than the limit of {_MAX_NESTING}.", LimitError)
        start = self.start
        group = self._sequence(depth + 1)
        self._need(r"\)", "')'")
        return self._repeated(group, start), True

    def _repeated(self, group: PathPattern, start: int) -> PathPattern:
        mark = self._take(r"\^?[+*]|\^")
        if not mark:
            return group
        if "*" in mark[0]:
            raise self._error("'*' is not supported. Write + for once or more, or ^3 for three times.")
        if not len(group) or group.source_type != group.target_type:
            raise self._error(
                "a repeated part must have a step, and end at the type where it starts.", start=start
            )
        if mark[0] == "^":
            times = int(self._need(r"0*[1-9][0-9]{0,17}", "how many times, from 1, as in (APA)^2"))
            self._within_limit(len(group) * times)
            return reduce(PathPattern.then, [group] * times)
        if not self.unbounded:
            raise self._error(
                "this needs a path of fixed length. Give a number of times, such as ^2, in place of +."
            )
        if group.loops:
            raise self._error("a + cannot stand inside another. Write this as a Datalog program.")
        junction = MetaPath((Position(group.source_type),), ())
        return PathPattern((junction, junction), group.parts)

    def _within_limit(self, steps: int) -> None:
        if steps > MAX_STEPS:
            raise self._error(f"{steps:,} steps are past the limit of {MAX_STEPS}.", LimitError)

    def _position(self) -> Position:
        if not self.letters:
            self.letters = self._types(self._need(_NAME, "a vertex type, as in APVPA or Author->Paper"))
        vertex_type = self.schema.vertex_type(self.letters.pop(0)).name
        start, conditions = self.start, set()
        if self._take(r"\["):
            conditions.add(self._condition(vertex_type))
            while self._need(r"[,\]]", "',' or ']'") == ",":
                conditions.add(self._condition(vertex_type))
        self.start = start
        return Position(vertex_type, frozenset(conditions))

    def _types(self, word: str) -> list[str]:
        name = read_name(word)
        folded = [kind.name for kind in self.schema.vertex_types if kind.name.casefold() == name.casefold()]
        if types := _split(name, self.schema) or (len(folded) == 1 and folded):
            return types
        if word == name and name.isupper():
            name = next((letter for letter in name if letter not in _spellings(self.schema)), name)
            self.start += word.index(name)
            self.at = self.start + len(name)
        hint = did_you_mean(name, (kind.name for kind in self.schema.vertex_types))
        if _split(name.upper(), self.schema):
            hint = f" Did you mean {name.upper()!r}?"
        known = _listed([f"{kind.name} ({kind.letter})" for kind in self.schema.vertex_types])
        raise self._error(f"unknown vertex type {name!r}.{hint} This network has {known}.", NotInNetworkError)

    def _condition(self, vertex_type: str) -> Condition:
        attribute = read_name(self._need(_NAME, "a condition, as in P[year>=2000]"))
        choices = testable(vertex_type, self.schema)
        if attribute not in choices:
            hint = f"{did_you_mean(attribute, choices)} Its conditions can test {_listed(sorted(choices))}"
            raise self._error(f"{vertex_type} has no {attribute!r}.{hint}.", NotInNetworkError)
        comparison = self._need(r"<=|>=|==|!=|<>|[=<>≠≤≥]|contains\b", "one of = != < <= > >= contains")
        comparison, tested = COMPARISON_SYNONYMS.get(comparison, comparison), choices[attribute]
        if isinstance(tested, Step) and comparison not in ("=", "!=", "contains"):
            raise self._error(f"{attribute} is the name of a neighbour, so it takes =, != or contains only.")
        if comparison == "contains" and isinstance(tested, Column) and tested.type != "string":
            raise self._error(f"contains is for text, and {attribute} is not text.")
        if quoted := self._take(QUOTED_TEXT):
            value = read_text(quoted[0])
        else:
            value = self._need(r"""[^,\]"'“=<>][^,\]=<>]*""", "a value").strip()
        return Condition(attribute, cast(Comparison, comparison), self._typed(value, tested))

    def _typed(self, value: str, tested: Column | Step) -> str | int | float:
        if isinstance(tested, Step) or tested.type == "string":
            return value
        if tested.type == "bool" and value in ("true", "false"):
            return int(value == "true")
        if re.fullmatch(r"[-+]?[0-9]{1,18}", value):
            return int(value)
        if re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", value) and math.isfinite(float(value)):
            return float(value)
        raise self._error(f"{tested.name} is a number, and {value!r} is not.")

    def _step(self, source: str, target: str, written: re.Match[str] | None, start: int) -> Step:
        marks = written.groupdict() if written else {}
        possible = fitting = steps_between(source, target, self.schema)
        if marks.get("link") is not None:
            fitting = [step for step in fitting if step.link == self._link(marks["link"], start)]
        if marks.get("back"):
            fitting = [step for step in fitting if not step.forward and not marks.get("on")]
        elif marks.get("on"):
            # The paper writes A → P → A: where no link points that way, a bare arrow only means "then".
            fitting = [step for step in fitting if step.forward] or ([] if marks.get("link") else fitting)
        if len(fitting) > 1:
            fitting = without_seconds(fitting, self.schema)
        if len(fitting) == 1:
            return fitting[0]
        choices = _listed([self._spelled([step]) for step in fitting or possible])
        if fitting:
            raise self._error(
                f"the step from {source} to {target} is ambiguous. Write one of: {choices}.", start=start
            )
        if possible:
            raise self._error(
                f"no such link joins {source} and {target}. The choices are: {choices}.", start=start
            )
        route = shortest_route(source, target, self.schema)
        detour = f" The shortest way is {self._spelled(route)}." if route else ""
        cause = f"no link joins {source} and {target}.{detour} {self._onward(source)}"
        raise self._error(cause, NotInNetworkError, start)

    def _link(self, spelled: str, start: int) -> str:
        name, known = read_name(spelled), [link.name for link in self.schema.link_types]
        if name not in known:
            cause = (
                f"unknown link type {name!r}.{did_you_mean(name, known)} This network has {_listed(known)}."
            )
            raise self._error(cause, NotInNetworkError, start)
        return name

    def _onward(self, source: str) -> str:
        steps = [self._spelled([step]) for step, _ in steps_from(source, self.schema)]
        return f"The steps from {source} are: {_listed(steps)}."

    def _spelled(self, steps: list[Step]) -> str:
        types = [ends(steps[0], self.schema)[0], *(ends(step, self.schema)[1] for step in steps)]
        first, *rest = (_format_position(Position(kind), self.schema) for kind in types)
        return first + "".join(arrow(s, self.schema) + letter for s, letter in zip(steps, rest, strict=True))


def _listed(choices: list[str]) -> str:
    more = f" and {len(choices) - _MAX_CHOICES:,} more" if len(choices) > _MAX_CHOICES else ""
    return (", ".join(choices[:_MAX_CHOICES]) or "none") + more
