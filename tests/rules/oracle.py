"""The definitions of rule mining by brute force, on sets of tuples, sharing no code with the kernels."""

from collections import Counter
from fractions import Fraction
from itertools import combinations, product

import pandas as pd
from hypothesis import strategies as st

from hinflow.analyses.rules.notation.horn_rule import Atom, Rule

ENTITIES, PREDICATES, CLASSES = "abcde", "pqr", "KLM"
TYPE = "rdf:type"

graphs = st.sets(st.tuples(*map(st.sampled_from, (ENTITIES, PREDICATES, ENTITIES))), min_size=3, max_size=22)
typings = st.sets(st.tuples(st.sampled_from(ENTITIES), st.sampled_from(CLASSES)), max_size=9)


def frame(facts, types=()):
    return pd.DataFrame([*sorted(facts), *((entity, TYPE, kind) for entity, kind in sorted(types))])


def instances(atoms, facts, types=(), distinct=False, constants=()):
    true, found = [*facts, *((entity, TYPE, kind) for entity, kind in types)], [{}]
    for predicate, *terms in atoms:
        pairs = [(s, o) for s, p, o in true if p == predicate]
        found = [
            wider for bound in found for pair in pairs if (wider := unified(bound, terms, pair)) is not None
        ]
    return [b for b in found if not distinct or len(set(b.values()) - set(constants)) == len(b)]


def unified(bound, terms, values):
    bound = dict(bound)
    for term, value in zip(terms, values, strict=True):
        if (term if isinstance(term, str) else bound.setdefault(term, value)) != value:
            return None
    return bound


def body_pairs(rule, facts, types=(), distinct=False):
    _, subject, object_ = rule.head
    constants = [term for atom in (rule.head, *rule.body) for term in atom[1:] if isinstance(term, str)]
    found = instances(rule.body, facts, types, distinct, constants)
    return {(bound.get(subject, subject), bound.get(object_, object_)) for bound in found}


def measures(rule, facts, types=(), distinct=False):
    body = body_pairs(rule, facts, types, distinct)
    head = {(s, o) for s, p, o in facts if p == rule.head.predicate}
    subjects, objects = {s for s, _ in head}, {o for _, o in head}
    by_subject = len(subjects) >= len(objects)
    if isinstance(rule.head.subject, str) != isinstance(rule.head.object, str):
        by_subject = isinstance(rule.head.object, str)
    support, pca = len(body & head), sum(s in subjects if by_subject else o in objects for s, o in body)
    members = {kind: {entity for entity, other in types if other == kind} for _, kind in types}
    likely = sum(
        max(
            (Fraction(len(group & subjects), len(group)) for group in members.values() if x in group),
            default=0,
        )
        for x in {s for s, _ in body} - subjects
    )
    wholes = {
        "head_coverage": len(head),
        "confidence": len(body),
        "pca_confidence": pca,
        "soft_confidence": len(body) - likely,
    }
    shares = {name: float(support / whole) if whole else 0.0 for name, whole in wholes.items()}
    return {"support": support, "body_size": len(body), "pca_body_size": pca, **shares}


def along(steps, stops):
    hops = zip(steps, stops, stops[1:], strict=False)
    return tuple(
        Atom(p, here, there) if forward else Atom(p, there, here) for (p, forward), here, there in hops
    )


def steps_of(facts):
    return [
        (predicate, forward) for predicate in sorted({p for _, p, _ in facts}) for forward in (True, False)
    ]


def closed_rules(facts, max_atoms):
    steps = steps_of(facts)
    bodies = [
        along(chain, [0, *range(2, length + 1), 1])
        for length in range(1, max_atoms)
        for chain in product(steps, repeat=length)
    ]
    bodies += [along([one], [0, 1]) + along([other], [0, 1]) for one, other in combinations(steps, 2)]
    heads = [Atom(predicate, 0, 1) for predicate, _ in steps[::2]]
    return [
        Rule(head, body) for head in heads for body in bodies if head not in body and len(body) < max_atoms
    ]


def frequent_types(atoms, variable, facts, types, top, distinct=False, without=()):
    taken = {bound[variable] for bound in instances(atoms, facts, distinct=distinct)}
    counts = Counter(kind for entity, kind in types if entity in taken and kind not in without)
    return sorted(counts, key=lambda kind: (-counts[kind], kind))[:top]


def typed_variants(rule, facts, types, top, distinct):
    choices = []
    for variable in sorted({term for atom in rule.body for term in atom[1:]}):
        ends = [
            {fact[2 * end] for fact in facts if fact[1] == atom.predicate}
            for atom in rule.body
            for end in (0, 1)
            if atom[1 + end] == variable
        ]
        implied = {kind for kind in CLASSES for end in ends if all((entity, kind) in types for entity in end)}
        kinds = frequent_types((rule.head, *rule.body), variable, facts, types, top, distinct, implied)
        choices.append([(), *((Atom(TYPE, variable, kind),) for kind in kinds)])
    return [Rule(rule.head, sum(atoms, rule.body)) for atoms in product(*choices) if any(atoms)]


def mined(facts, types, *, max_atoms, min_pca, min_head_coverage, top_types, distinct, prune):
    found = {}
    for rule in closed_rules(facts, max_atoms):
        plain = measures(rule, facts, types, distinct)
        if plain["support"]:
            found[rule] = plain
            for variant in typed_variants(rule, facts, types, top_types, distinct):
                typed = measures(variant, facts, types, distinct)
                if typed["pca_confidence"] > plain["pca_confidence"]:
                    found[variant] = typed
    found = {
        rule: m
        for rule, m in found.items()
        if m["pca_confidence"] >= min_pca and m["head_coverage"] >= min_head_coverage
    }

    def is_pruned(rule):
        shorter = (other for other in found if other.head == rule.head and set(other.body) < set(rule.body))
        return any(found[other]["pca_confidence"] >= found[rule]["pca_confidence"] for other in shorter)

    return {str(rule): m for rule, m in found.items() if not (prune and is_pruned(rule))}
