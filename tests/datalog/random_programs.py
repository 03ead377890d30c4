"""Seeded random programs and graphs, written both in hinflow's Datalog and in clingo's language."""

import random
from dataclasses import dataclass, field

import clingo

from tests.networks import build_network

SIZE = 6
TYPES = {"P": "Paper", "A": "Author", "N": "int"}
BASE = {"Cite": "PP", "AP": "AP", "year": "PN", "Paper": "P"}
# clingo lists every length, so it needs a bound. No best length here comes near it.
LONGEST = 60


@dataclass
class Graph:
    """Authors and papers share their ids, as they do in real link tables."""

    cite: list
    wrote: list
    years: dict

    @classmethod
    def random(cls, seed):
        rng = random.Random(seed)

        def pairs(density):
            return [(str(a), str(b)) for a in range(SIZE) for b in range(SIZE) if rng.random() < density]

        years = {str(paper): rng.randint(1, 4) for paper in range(SIZE) if rng.random() < 0.85}
        return cls(
            pairs([0.22, 0.3, 0.15, 0.25, 0, 0.4][seed % 6]), pairs(0 if seed % 7 == 5 else 0.25), years
        )

    def network(self, folder):
        ids = [str(number) for number in range(SIZE)]
        vertices = {"Paper": {i: {"year": self.years.get(i)} for i in ids}, "Author": {i: {} for i in ids}}
        return build_network(folder, {"Cite": self.cite, "AP": self.wrote}, vertices)

    def facts(self):
        return [
            f"r_Paper(p(0..{SIZE - 1})).",
            *(f"r_Cite(p({a}), p({b}))." for a, b in self.cite),
            *(f"r_AP(a({a}), p({b}))." for a, b in self.wrote),
            *(f"r_year(p({paper}), {year})." for paper, year in self.years.items()),
        ]


@dataclass(frozen=True)
class Text:
    ours: str
    theirs: str


def text(template, *parts, theirs=None):
    return Text(
        template.format(*(p.ours for p in parts)), (theirs or template).format(*(p.theirs for p in parts))
    )


def listed(parts):
    return text(", ".join(["{}"] * len(parts)), *parts)


def word(name):
    return Text(name, name.upper())


def atom(predicate, *terms):
    terms = [word(term) if isinstance(term, str) else term for term in terms]
    return text(f"{predicate}({{}})", listed(terms), theirs=f"r_{predicate}({{}})")


@dataclass
class RandomProgram:
    rng: random.Random
    signatures: dict = field(default_factory=lambda: dict(BASE))
    ours: list = field(default_factory=list)
    theirs: list = field(default_factory=list)

    @classmethod
    def of(cls, seed):
        program = cls(random.Random(seed))
        makers = [
            program.stratum,
            program.stratum,
            program.closure,
            program.distance,
            program.chain,
            program.total,
        ]
        for _ in range(program.rng.randint(1, 3)):
            program.rng.choice(makers)()
        program.question()
        program.rng.shuffle(program.ours)
        return program

    @property
    def text(self):
        return "\n".join(self.ours)

    @property
    def derived(self):
        return [name for name in self.signatures if name not in BASE]

    def model(self, graph):
        control = clingo.Control(["--warn=none"])
        control.add("\n".join([*graph.facts(), *self.theirs]))
        control.ground()
        found = {name: set() for name in self.signatures}
        with control.solve(yield_=True) as models:
            [symbols] = [model.symbols(atoms=True) for model in models]
        for symbol in symbols:
            values = (
                a.number if a.type is clingo.SymbolType.Number else str(a.arguments[0])
                for a in symbol.arguments
            )
            found.get(symbol.name[2:], set()).add(tuple(values))
        return found

    def new(self, signature, aggregate=""):
        name = f"R{len(self.derived)}"
        self.signatures[name] = signature
        columns = ", ".join(f"{TYPES[sort]} c{number}" for number, sort in enumerate(signature))
        self.ours.append(f"declare {name}({columns}{aggregate}).")
        return name

    def rule(self, head, body):
        self.rng.shuffle(body)
        made = text("{} :- {}.", head, listed(body)) if body else text("{}.", head)
        self.ours.append(made.ours)
        self.theirs.append(made.theirs)

    def constant(self, sort):
        value = self.rng.randrange(SIZE)
        if sort == "N":
            return Text(str(value - 1), str(value - 1))
        return Text(self.rng.choice([str(value), f'"{value}"']), f"{sort.lower()}({value})")

    def body(self, positive, negative):
        """Literals, and the variables that they bind by sort."""
        rng, bound, literals = self.rng, {"P": [], "A": [], "N": []}, []

        def fresh(sort):
            if rng.random() < 0.1:
                return self.constant(sort)
            bound[sort].append(word(f"{sort.lower()}{rng.randrange(3 if sort == 'P' else 2)}"))
            return bound[sort][-1]

        for name in rng.choices(positive, k=rng.randint(1, 3)):
            literals.append(atom(name, *map(fresh, self.signatures[name])))
        if rng.random() < 0.3:
            name = rng.choice(negative)
            terms = (
                word("_") if rng.random() < 0.25 else self.known(s, bound) for s in self.signatures[name]
            )
            literals.append(text("not {}", atom(name, *terms)))
        if bound["N"] and rng.random() < 0.4:
            operator = rng.choice(["+", "-", "*", "/", "mod"])
            sides = self.known("N", bound), self.known("N", bound)
            theirs = f"N9 = {{}} {operator.replace('mod', chr(92))} {{}}, N9 < 7, N9 > -4"
            literals.append(text(f"n9 = {{}} {operator} {{}}, n9 < 7, n9 > -4", *sides, theirs=theirs))
            bound["N"] += [word("n9")] * 3
        if rng.random() < 0.35 and (sorts := [sort for sort in bound if bound[sort]]):
            sort = rng.choice(sorts)
            left, right = rng.choice(bound[sort]), self.known(sort, bound)
            ordered = ["<", ">="] if sort == "N" or right in bound[sort] else []
            literals.append(text(f"{{}} {rng.choice(['=', '!=', *ordered])} {{}}", left, right))
        return literals, bound

    def known(self, sort, bound):
        return (
            self.rng.choice(bound[sort]) if bound[sort] and self.rng.random() < 0.88 else self.constant(sort)
        )

    def stratum(self):
        """One or two predicates with any rules at all: linear, non-linear or mutual recursion, or none."""
        lower, rng = list(self.signatures), self.rng
        names = [
            self.new(rng.choice(["P", "PP", "PP", "AP", "PN", "PPP", "N", ""]))
            for _ in range(rng.randint(1, 2))
        ]
        for name in names:
            for number in range(rng.choice([0, 1, 1, 2, 2, 3, 3])):
                literals, bound = self.body(lower + names * 3 * bool(number), lower)
                self.rule(atom(name, *(self.known(sort, bound) for sort in self.signatures[name])), literals)
            if rng.random() < 0.25:
                self.rule(atom(name, *map(self.constant, self.signatures[name])), [])

    def link(self, source, target, tag=""):
        """Literals that lead from one paper to another."""
        name = self.rng.choice(
            ["Cite", *(n for n, signature in self.signatures.items() if signature == "PP")]
        )
        ways = [
            [atom(name, source, target)],
            [atom(name, source, target)],
            [atom(name, target, source)],
            [atom("AP", f"w{tag}", source), atom("AP", f"w{tag}", target)],
            [
                atom(name, source, f"m{tag}"),
                atom("Cite", f"m{tag}", target),
                text("not {}", atom("AP", "_", f"m{tag}")),
            ],
            [atom(name, source, target), atom("year", target, f"e{tag}"), text("{} > 1", word(f"e{tag}"))],
            [atom(name, source, target), text("{} != {}", word(source), word(target))],
        ]
        return self.rng.choice(ways)

    def closure(self):
        base, steps = self.link("x", "y"), [self.link("x", "z"), self.link("z", "y"), self.link("z", "y")]
        name = self.new("PP")
        self.rule(atom(name, "x", "y"), base)
        forms = [
            [*steps[0], atom(name, "z", "y")],
            [atom(name, "x", "z"), *steps[1]],
            [atom(name, "x", "z"), *steps[2]],
            [atom(name, "x", "z"), atom(name, "z", "y")],
        ]
        for form in self.rng.sample(forms, self.rng.choice([1, 1, 2])):
            self.rule(atom(name, "x", "y"), form)

    def chain(self):
        body = [*self.link("x", "z", "1"), *self.link("z", "y", "2")]
        extras = [[], [text("{} != {}", word("x"), word("y"))], [atom("year", "y", self.constant("N"))]]
        self.rule(atom(self.new("PP"), "x", "y"), body + self.rng.choice(extras))

    def distance(self):
        rng, function = self.rng, self.rng.choice(["min", "min", "max"])
        start = rng.choice([[], ["x"]])
        form = rng.choice(["left", "right", "double"]) if start else "left"
        near, far = ("x", "z") if form == "right" else ("z", "y")
        step, base = self.link(near, far), self.link("x", "y")
        if function == "max":
            step.append(text("{} < {}", word(near), word(far)))
            base.append(text("{} < {}", word("x"), word("y")))
        name = self.new("P" * len(start) + "PN", f" aggregate {function.title()}")
        step.append(rng.choice([text("{} = 1", word("k")), atom("year", far, "k")]))
        step += [text("{} <= 4", word("d"))] if function == "min" and rng.random() < 0.2 else []
        recursive = {
            "left": [atom(name, *start, "z", "d"), *step],
            "right": [atom(name, "z", "y", "d"), *step],
            "double": [atom(name, "x", "z", "d"), atom(name, "z", "y", "k")],
        }[form]
        self.rule(atom(name, *start, "y", "1"), base)
        self.rule(atom(name, *start, "y", "t"), [*recursive, text("{} = {} + {}", *map(word, "tdk"))])
        *earlier, first, second = self.theirs
        every = [first, f"{second[:-1]}, T < {LONGEST}."]
        keys = ", ".join(map(str.upper, [*start, "y"]))
        self.theirs = [
            *earlier,
            *(rule.replace(f"r_{name}(", f"all{name}(") for rule in every),
            f"r_{name}({keys}, M) :- all{name}({keys}, _), M = #{function} {{ D : all{name}({keys}, D) }}.",
        ]

    def total(self):
        rng, lower = self.rng, list(self.signatures)
        literals, bound = self.body(lower, lower)
        variables = list(dict.fromkeys(variable for sort in bound.values() for variable in sort))
        keys = [rng.choice(bound["P"])] if bound["P"] and rng.random() < 0.7 else []
        function = rng.choice(["count", "count"] + ["sum", "sum", "min", "max"] * bool(bound["N"]))
        argument = rng.choice(bound["N"] if function != "count" else [*variables, Text("*", "1")])
        name = self.new("P" * len(keys) + "N")
        self.ours.append(
            text("{} :- {}.", atom(name, *keys, text(f"{function}({{}})", argument)), listed(literals)).ours
        )
        counted = [argument, *variables] if function == "sum" or argument.ours == "*" else [argument]
        head, body = atom(name, *keys, "total").theirs, listed(literals).theirs
        self.theirs.append(f"key{name}({listed(keys).theirs}) :- {body if keys else '#true'}.")
        total = f"TOTAL = #{function} {{ {listed(counted).theirs} : {body} }}"
        self.theirs.append(
            f"{head} :- key{name}({listed(keys).theirs}), {total}, TOTAL > #inf, TOTAL < #sup."
        )

    def question(self):
        """Reads the last predicate for a few values, so that constants are pushed down."""
        asked = self.derived[-1]
        signature, rng = self.signatures[asked], self.rng
        terms = [word(f"v{number}") for number in range(len(signature))]
        body = [atom(asked, *terms)]
        for term, sort in rng.sample(
            list(zip(terms, signature, strict=True)), min(len(terms), rng.choice([1, 1, 2]))
        ):
            through = sort == "P" and rng.random() < 0.4
            body.append(
                atom("Cite", self.constant("P"), term)
                if through
                else text("{} = {}", term, self.constant(sort))
            )
        if signature == "PP" and rng.random() < 0.3:
            body = [atom("Paper", "v0"), atom("Paper", "v1"), text("not {}", body[0]), *body[1:]]
        self.rule(atom(self.new(signature), *terms), body)
