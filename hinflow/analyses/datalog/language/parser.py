"""Parses Datalog with Lark."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken

from hinflow.analyses.datalog.language.source import Place, Source
from hinflow.analyses.datalog.language.syntax import (
    Aggregate,
    Atom,
    Comparison,
    Constant,
    Declaration,
    DeclaredColumn,
    Literal,
    Operation,
    Rule,
    Term,
    Variable,
)
from hinflow.analyses.metapath.literals import (
    COMPARISON_SYNONYMS,
    PLAIN_NAME,
    QUOTED_NAME,
    QUOTED_TEXT,
    read_name,
    read_text,
    spell_value,
)
from hinflow.errors import InputError, LimitError

MAX_OPERATORS = 100
MAX_BODY = 200

# Soufflé's. Types are inferred and inputs are the network's, so only `.output` changes anything.
_NAMES = r"\s+(\w+(?:\s*,\s*\w+)*)"
_ARGUMENTS = r"""\s*\((?:[^()"]|"[^"\n]*")*\)"""
_QUALIFIERS = (
    r"(?:[ \t]+(?:btree|brie|inline|no_inline|magic|no_magic|overridable|input|output|printsize)\b(?!\())*"
)
_DIRECTIVE = (
    rf"\.(?:decl\s+\w+(?:\s*,\s*\w+)*{_ARGUMENTS}{_QUALIFIERS}|(?:input|output|printsize){_NAMES}(?:{_ARGUMENTS})?"
    r"|(?:type|symbol_type|number_type|pragma)[ \t]+[^\n]+)"
)
_GRAMMAR = rf"""
start: (declaration | rule | DIRECTIVE)*
declaration: DECLARE name "(" _list{{column}}? CLOSE DOT?
column: name NAME ["aggregate" NAME]
rule: atom [NECK body] [DOT]
body: _list{{literal}}
?literal: atom | (NOT | BANG) atom -> negation | sum (COMPARE | CONTAINS) sum -> comparison
atom: name "(" _list{{term}}? CLOSE
?term: sum | NAME "(" ("*" | _list{{sum}})? CLOSE -> aggregate
?sum: product | sum (PLUS | MINUS) product -> operation
?product: factor | product (TIMES | OVER | MOD) factor -> operation
?factor: NAME -> variable | NUMBER -> number | TEXT -> text | MINUS factor -> minus | "(" sum ")"
?name: NAME | QUOTED_NAME
_list{{item}}: item ("," item)*

DIRECTIVE.3: /{_DIRECTIVE}/
DECLARE: "declare"
NOT: "not"
MOD: "mod"
BANG: /[!~¬]|\\\+/
NECK: /: ?-|:=|<-|←|=/
COMPARE: /<=|>=|==|!=|< ?>|[=<>≠≤≥]/
CONTAINS.2: /contains\b(?!\s*\()/
CLOSE: ")"
DOT: "."
PLUS: "+"
MINUS: "-"
TIMES: "*"
OVER: "/"
NUMBER: /[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?/
NAME: /{PLAIN_NAME}/
QUOTED_NAME: /{QUOTED_NAME}/
TEXT: /{QUOTED_TEXT}/
COMMENT.2: /(%|#|\/\/)[^\n]*|\/\*[\s\S]*?\*\//
%ignore COMMENT
%ignore /[\s\ufeff\u200b]+/
"""
_DESCRIBED = {
    "NAME": "a name",
    "NUMBER": "a number",
    "TEXT": "quoted text",
    "LPAR": "'('",
    "COMMA": "','",
    "CLOSE": "')'",
    "NECK": "':-'",
    "COMPARE": "a comparison",
    "DOT": "'.'",
}


def parse(source: Source) -> list[Declaration | Rule]:
    try:
        tree = _parser().parse(source.text)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        raise _syntax_error(source, error) from None
    try:
        return _Builder(source).build(tree)
    except RecursionError:
        raise LimitError(
            f"{source.name}: an expression is past the limit of {MAX_OPERATORS} operators."
        ) from None


def stated_output(source: Source) -> str | None:
    """The first predicate that a `.output` directive names, in a program that parses."""
    statements = _parser().parse(source.text).children if ".output" in source.text else []
    found = (re.match(r"\.output\s+(\w+)", own) for own in statements if isinstance(own, Token))
    return next((directive[1] for directive in found if directive), None)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def _syntax_error(source: Source, error: UnexpectedCharacters | UnexpectedToken) -> InputError:
    if isinstance(error, UnexpectedCharacters):
        quote = error.char in "\"'`“"
        cause = "this quote is never closed." if quote else f"unexpected {error.char!r}."
        start = error.pos_in_stream or 0
        return source.error(Place(start, start + 1), f"syntax error: {cause}")
    place, found = _place(error.token), repr(str(error.token)[:40])
    if error.token.type == "$END":
        place, found = Place(place.end, place.end), "the end of the program"
    expected = " or ".join(words for kind, words in _DESCRIBED.items() if kind in error.accepts)
    return source.error(place, f"syntax error: expected {expected}, but found {found}.")


def _place(token: Token) -> Place:
    return Place(token.start_pos or 0, token.end_pos or 0)


class _Builder:
    """One method a grammar rule. Lark's Transformer would wrap a program's fault in an error of its own."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def build(self, node: Any) -> Any:
        if node is None or isinstance(node, Token):
            return node
        return getattr(self, node.data)(*map(self.build, node.children))

    def start(self, *statements: Declaration | Rule | Token) -> list[Declaration | Rule]:
        for own in statements:
            if isinstance(own, Token) and re.match(r"(?s)\.input\s[^(]*\(.*\b(filename|dbname)\s*=", own):
                cause = (
                    "a program's input is the network, not a file that it names. Give the file as --network."
                )
                raise self.source.error(_place(own), cause)
        return [own for own in statements if not isinstance(own, Token)]

    def declaration(self, _: Token, name: Token, *rest: Any) -> Declaration:
        columns = tuple(column for column in rest if isinstance(column, DeclaredColumn))
        return Declaration(read_name(str(name)), columns, place=_place(name))

    def column(self, kind: Token, name: Token, aggregate: Token | None) -> DeclaredColumn:
        place = _place(kind).to(_place(aggregate or name))
        return DeclaredColumn(read_name(str(kind)), str(name), aggregate and aggregate.lower(), place=place)

    def rule(self, head: Atom, _: Token | None, body: tuple[Literal, ...] | None, dot: Token | None) -> Rule:
        end = dot.end_pos if dot else (body[-1] if body else head).place.end
        # The paper leaves out full stops, so the end of a line ends a rule too.
        if not dot and re.compile(r"[) \t]*[\w`]").match(self.source.text, end or 0):
            raise self.source.error(Place(end or 0, end or 0), "syntax error: expected ',' or '.' here.")
        if body and len(body) > MAX_BODY:
            raise self.source.error(head.place, f"a rule may have {MAX_BODY} terms at most.", LimitError)
        return Rule(head, body or (), place=Place(head.place.start, end or 0))

    def body(self, *literals: Literal) -> tuple[Literal, ...]:
        return literals

    def negation(self, _: Token, atom: Atom) -> Atom:
        return replace(atom, negated=True)

    def comparison(self, left: Term, operator: Token, right: Term) -> Comparison:
        return Comparison(
            (left, right), COMPARISON_SYNONYMS.get(operator, str(operator)), place=left.place.to(right.place)
        )

    def atom(self, name: Token, *rest: Any) -> Atom:
        return Atom(rest[:-1], read_name(str(name)), place=_place(name).to(_place(rest[-1])))

    def aggregate(self, name: Token, *rest: Any) -> Aggregate:
        return Aggregate(name.lower(), rest[:-1], place=_place(name).to(_place(rest[-1])))

    def operation(self, left: Term, operator: str, right: Term) -> Operation:
        return within_limit(
            Operation(str(operator), (left, right), place=left.place.to(right.place)), self.source
        )

    def minus(self, sign: Token, term: Term) -> Term:
        if isinstance(term, Constant) and term.spelled[0].isdecimal() and not isinstance(term.value, str):
            return Constant(-term.value, f"-{term.spelled}", place=_place(sign).to(term.place))
        return self.operation(Constant(0, "0", place=_place(sign)), "-", term)

    def variable(self, name: Token) -> Variable:
        return Variable(f"_#{name.start_pos}" if name == "_" else str(name), place=_place(name))

    def number(self, digits: Token) -> Constant:
        whole = digits.isdecimal() and len(digits) < 300
        return Constant(int(digits) if whole else float(digits), str(digits), place=_place(digits))

    def text(self, quoted: Token) -> Constant:
        value = read_text(str(quoted))
        return Constant(value, spell_value(value), place=_place(quoted))


def within_limit(operation: Operation, source: Source) -> Operation:
    if operation.size > MAX_OPERATORS:
        cause = f"this expression is past the limit of {MAX_OPERATORS} operators."
        raise source.error(operation.place, cause, LimitError)
    return operation
