"""Fits the model to a bibliography, with no labels. A rare name serves as an example of one person."""

from dataclasses import replace

import numpy as np

from hinflow.sources.resolution.people.arrays import distinct, neighbours, paired
from hinflow.sources.resolution.people.clustering import Authorships, Scored, rounds
from hinflow.sources.resolution.people.evidence import FEATURES, TRAITS, Traits
from hinflow.sources.resolution.people.forms import Form
from hinflow.sources.resolution.people.model import Model, chance_of
from hinflow.sources.resolution.people.rarity import NOBODY, Names

FEWEST = 200
"""With fewer authorships, nothing is fitted."""
_SAMPLE = 16_000
_EXAMPLE = 0.05
"""A name with fewer expected namesakes is rare enough to be an example."""
_POOLS = np.array([1, 2, 1, 3, 1, 2, 5, 1, 2, 10, 1, 3, 25])
"""The numbers of people who are given one name, in turn."""
_LIKENESS = 3.0
"""Real namesakes share a language, and often a country. So they are more alike than people drawn by lot."""
_TRUST = 30.0
"""In the prior weights, as the precision of a normal distribution around each."""
_FITTED = (*TRAITS, "coauthor_count", "citations")
_CROWDED = 4.0
"""Less crowding than this may be the clustering's own mistakes."""
_CURATED = 0.08
"""The share of the omissions that chance would give, below which names are taken to be curated."""


def fitted(authorships: Authorships, traits: Traits, model: Model) -> Model:
    model = _variation(authorships, model)
    model = _crowding(authorships, traits, model)
    return _weights(authorships, traits, model)


def _sample(authorships: Authorships, is_wanted: np.ndarray) -> np.ndarray:
    """Of the wanted authorships, those of evenly spaced blocks."""
    rows = np.flatnonzero(is_wanted)
    return rows[authorships.block[rows] % (len(rows) // _SAMPLE + 1) == 0]


def _variation(authorships: Authorships, model: Model) -> Model:
    """How often two forms of one rare name differ in each way, against how often they would by chance."""
    names, form = authorships.names, authorships.form
    rows = _sample(authorships, (names.by_initial[form] < _EXAMPLE) & (names.by_initial[form] > NOBODY))
    rows = np.random.RandomState(0).permutation(rows)
    pairs = neighbours(authorships.block[rows], rows)
    initial, omission, variant, _, middles = names.fits(*form[pairs])
    is_fit = middles >= 0
    forms, spellings = form[pairs[:, is_fit]], authorships.spelling[pairs[:, is_fit]]
    kind = np.where(variant, 4, initial + 2 * omission)[is_fit]
    is_full = (names.stem[forms] >= 0).all(axis=0)

    def differ(has: np.ndarray) -> float:
        share = has.sum() / max(has.size, 1)
        return float(2 * share * (1 - share))

    short, bare = differ(names.stem[forms] < 0), differ(names.has_middle[forms])
    expected = len(kind) * np.array([short * (1 - bare), bare * (1 - short), short * bare, 0.01])
    seen = np.bincount(kind, minlength=5)[1:]
    factors = np.minimum((seen + 10 * np.array(model.variation)) / (expected + 10), 1)
    # Curated names hardly vary, even in their spaces and stops.
    omissions = (kind[is_full] == 2).sum() + 10
    retyped = ((forms[0] == forms[1]) & (spellings[0] != spellings[1])).sum()
    by_chance = is_full.sum() * differ(names.has_middle[forms[:, is_full]])
    curated = bool(omissions < _CURATED * by_chance and retyped < _CURATED / 4 * len(kind))
    return replace(model, variation=tuple(factors.round(3).tolist()), curated=curated)


def _crowding(authorships: Authorships, traits: Traits, model: Model) -> Model:
    """Whether much-used names are far more people than expected, as in papers that were gathered by name."""
    first, block = authorships.names.first[authorships.form], authorships.block
    rows = _sample(
        authorships, (np.bincount(first)[first] >= 5) & (np.bincount(block)[block] <= _SAMPLE // 8)
    )
    if not len(rows):
        return model
    own = authorships.take(rows)
    evidence = traits.evidence(rows, own.block, own.year)
    _, at, uses = np.unique(first[rows], return_index=True, return_counts=True)
    expected = np.minimum(own.names.by_first[own.form[at]], uses - 1).sum()
    quick, crowding = replace(model, reach=min(model.reach, 16)), 1.0
    for _ in range(3):
        crowded = replace(own, names=own.names.scaled(crowding))
        *_, (person, _) = rounds(crowded, evidence, quick, crowded.by_rare_names())
        found = len(distinct(paired(first[rows], person))) - len(uses)
        # Much-used names have a few more namesakes anyway. The ratio is squared because it understates the
        # excess: a name cannot have more people than papers.
        before, crowding = crowding, float(np.clip((found + 10) / (1.5 * expected + 10), 1, 5)) ** 2
        if crowding < 1.2 * before:
            break
    return replace(model, crowding=round(crowding, 1) if crowding > _CROWDED else 1.0)


def _weights(authorships: Authorships, traits: Traits, model: Model) -> Model:
    """Pretend that several rare names are one, and fit the weights to the choices that parting them takes."""
    names = authorships.names
    expected = names.by_first[authorships.form]
    rows = _sample(authorships, (expected * model.crowding < _EXAMPLE) & (expected > NOBODY))
    if len(rows) < FEWEST:
        return model
    truth = np.unique(traits.coauthor[rows], return_inverse=True)[1]
    count = truth.max() + 1
    sizes = np.resize(_POOLS, count)
    pool = np.random.RandomState(0).permutation(np.repeat(np.arange(count), sizes)[:count])[truth]
    own, no, others = np.arange(count), np.zeros(count, bool), (sizes - 0.85) / _LIKENESS
    pools = Names([Form("")] * count, own, own, own * 0, own * 0, np.full(count, -1), no, no, others, others)
    alone, year = np.arange(len(rows)), authorships.year[rows]
    pretended = Authorships(pools, pool, pool, authorships.paper[rows], year, alone, np.empty((3, 0), int))

    played = rounds(pretended, traits.evidence(rows, pool, year), replace(model, reach=8), alone)
    choices = Scored.stacked([best for _, best in played])
    choices = choices.take(np.unique(paired(choices.small, choices.large), return_index=True)[1])
    prior = np.array([model.weights[name] for name in FEATURES])
    is_same = truth[choices.small] == truth[choices.large]
    # Strangers are easier to tell apart than real namesakes. A last weight takes that up, and is dropped.
    overall = choices.features @ np.where(np.isin(FEATURES, _FITTED), prior, 0)
    inputs = np.column_stack([choices.features, 10 * overall])
    weights = _regression(inputs, choices.name_odds, is_same, np.append(prior, 0))[:-1]
    found = dict(zip(FEATURES, weights.round(2).tolist(), strict=True))
    return replace(model, weights=model.weights | {name: found[name] for name in _FITTED})


def _regression(inputs: np.ndarray, offset: np.ndarray, labels: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Logistic, by Newton's method, and drawn towards the prior weights."""
    weights = prior
    for _ in range(10):
        chance = chance_of(inputs @ weights + offset)
        slope = inputs.T @ (labels - chance) - _TRUST * (weights - prior)
        curvature = (inputs.T * chance * (1 - chance)) @ inputs + _TRUST * np.eye(len(prior))
        step = np.linalg.solve(curvature, slope)
        weights = weights + step / max(1, np.abs(inputs @ step).mean())
    return weights
