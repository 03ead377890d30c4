"""Lists what was decided about the people of some blocks, with a chance and a reason for each decision."""

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array, vstack

from hinflow.analyses.sparse.rows import best_of, places_in_runs
from hinflow.sources.resolution.people.arrays import distinct, first_alike, incidence, paired, shared
from hinflow.sources.resolution.people.believed import ORCID
from hinflow.sources.resolution.people.bylines import DECISIONS
from hinflow.sources.resolution.people.clustering import Authorships, Groups, Scored, members_of
from hinflow.sources.resolution.people.evidence import FEATURES, Evidence, summed
from hinflow.sources.resolution.people.model import Model, chance_of

_DOUBT = 0.2
"""Two people who are more likely than this to be one are listed."""


def list_decisions(
    authorships: Authorships,
    evidence: Evidence,
    model: Model,
    person: np.ndarray,
    best: Scored,
    coauthors: pa.ChunkedArray,
) -> pa.Table:
    """`best` has each person's best match, and `coauthors` the name for each column of that trait."""
    count, doubtful = len(person), best.take(chance_of(best.odds) > _DOUBT)
    # A way is one spelling of one person. It has the number of its first authorship.
    way = first_alike(paired(person, authorships.spelling))
    joined, apart = _pairs(person, authorships.spelling, way, doubtful)
    first, second = np.hstack([joined, apart])
    evidence = evidence.condensed(way, authorships.block)
    same = np.arange(len(first)) < joined.shape[1]

    # A further spelling is compared with all the rest of its person.
    people, own = members_of(person), members_of(way)[joined[1]]
    members = csr_array(vstack([people, own, people[person[joined[1]]] - own]))
    groups = Groups(authorships, members, model)
    ends = np.hstack([count + np.arange(joined.size).reshape(2, -1), person[apart]])
    small, large = np.where(groups.size[ends[0]] > groups.size[ends[1]], ends[::-1], ends)
    features, name_odds = evidence.features(members, small, large), groups.odds(small, large)
    chance = chance_of(model.odds(features) + name_odds)
    forms, names = authorships.form[np.stack([first, second])], authorships.names
    namesakes = names.namesakes[forms].max(axis=0)
    is_likely, is_settled = ~same & (chance > 0.5), groups.are_settled(small, large)
    pros, cons = _phrases(features)
    pros = {"same name but for spaces, case or accents": same & (forms[0] == forms[1])} | pros
    pros |= {"rare name": namesakes < 0.05}
    cons = {
        "their other spellings do not fit": np.isinf(name_odds),
        "the sources keep to one name for a person": is_likely & is_settled,
        "a namesake fits as well": is_likely & ~is_settled,
        **{
            phrase: holds & (chance < 0.9)
            for phrase, holds in (cons | {"common name": namesakes > 0.5}).items()
        },
    }
    reasons = _reasons(same, pros, cons, _shared_names(evidence, members, small, large, coauthors))
    chance[is_likely & ~is_settled] = 0.5

    # What the sources' own ids say is no decision, and is left out.
    is_listed, ids = np.ones(len(first), bool), authorships.ids
    known = members @ members_of(authorships.known).T
    orcids = members @ incidence(ids[0, ids[1] == ORCID], ids[2, ids[1] == ORCID], count)
    is_listed[shared(known, known, small, large)[0]] = False
    for at in shared(orcids, orcids, small, large)[0].tolist():
        is_listed[at], chance[at], reasons[at] = True, 1, "same ORCID"
    for at, key in np.column_stack(groups.contested(small, large)).tolist():
        is_listed[at] &= not same[at] and (key == ORCID or key >= authorships.first_paper_key)
        chance[at], reasons[at] = 0, "different ORCIDs" if key == ORCID else "both are on one paper"
    columns = [first, second, same, chance.round(4), pa.array(reasons, pa.string())]
    return pa.table(columns, schema=DECISIONS).filter(is_listed)


def _pairs(
    person: np.ndarray, spelling: np.ndarray, way: np.ndarray, doubtful: Scored
) -> tuple[np.ndarray, np.ndarray]:
    """Two 2 × n of authorships: each further spelling of a person, and people who were left apart."""
    ways, uses = np.unique(way, return_counts=True)
    main = np.zeros(len(person), int)
    main[distinct(person)] = ways[best_of(person[ways], uses)]
    joined = np.stack([main[person[ways]], ways])
    largest = ways[best_of(spelling[ways], uses)]
    namesakes = np.stack([largest[np.searchsorted(spelling[largest], spelling[ways])], ways])
    apart = np.hstack([namesakes[:, namesakes[0] != ways], main[np.stack([doubtful.large, doubtful.small])]])
    once = np.unique(paired(*np.sort(person[apart], axis=0)), return_index=True)[1]
    return joined[:, joined[0] != ways], apart[:, once]


def _shared_names(
    evidence: Evidence, members: csr_array, small: np.ndarray, large: np.ndarray, coauthors: pa.ChunkedArray
) -> dict[int, list[str]]:
    """For each pair that has co-authors in common, the two that count most."""
    sums = summed(members, evidence.traits["coauthors"])
    pair, column, one, other = shared(sums, sums, small, large)
    order = np.lexsort((column, -one * other, pair))
    order = order[places_in_runs(pair[order]) < 2]
    found: dict[int, list[str]] = {}
    for at, name in zip(pair[order].tolist(), coauthors.take(column[order]).to_pylist(), strict=True):
        found.setdefault(at, []).append(name)
    return found


def _phrases(features: np.ndarray) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """What speaks for one person, and what against. Each phrase has the pairs of which it is true."""
    found = dict(zip(FEATURES, features.T, strict=True))
    is_alone, is_near = found["coauthors"] == 0, found["affiliation"] > 0.45 * found["both_affiliated"]
    pros = {
        "a co-author's family name and initial in common": is_alone & (found["initials"] > 0),
        "one cites the other": found["citations"] > 0,
        "their co-authors have colleagues in common": is_alone & (found["circle"] > 0),
        "references in common": found["references"] > 0.2,
        "similar affiliations": is_near,
        "a venue in common": found["venue"] > 0.05,
        "similar titles": found["words"] > 0.3,
    }
    return pros, {
        "no co-author in common": is_alone & (found["initials"] == 0),
        "different affiliations": (found["both_affiliated"] > 0) & ~is_near,
        "ten years or more apart": found["decades_apart"] >= 1,
    }


def _reasons(
    same: np.ndarray,
    pros: dict[str, np.ndarray],
    cons: dict[str, np.ndarray],
    coauthors: dict[int, list[str]],
) -> list[str]:
    """Each starts with what speaks for the decision."""

    def said(phrases: dict[str, np.ndarray]) -> list[str]:
        marks = np.column_stack(list(phrases.values())) @ (1 << np.arange(len(phrases)))
        texts = {
            mark: "; ".join(phrase for at, phrase in enumerate(phrases) if mark >> at & 1)
            for mark in distinct(marks).tolist()
        }
        return [texts[mark] for mark in marks.tolist()]

    one, two = said(pros), said(cons)
    for at, names in coauthors.items():
        one[at] = f"co-author{'s' * (len(names) > 1)} {', '.join(names)}; {one[at]}".removesuffix("; ")
    return [
        "; but ".join(
            filter(None, (pro or "the names fit", con) if is_same else (con or "little in common", pro))
        )
        for is_same, pro, con in zip(same.tolist(), one, two, strict=True)
    ]
