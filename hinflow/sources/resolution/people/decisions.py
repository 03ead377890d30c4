"""Lists what was decided about the people of some blocks, with a chance and a reason for each decision."""

from functools import cache

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array, vstack
from scipy.special import expit

from hinflow.sources.resolution.people.arrays import best_of, first_alike, incidence, paired, shared
from hinflow.sources.resolution.people.believed import FIXED, ORCID
from hinflow.sources.resolution.people.bylines import DECISIONS
from hinflow.sources.resolution.people.clustering import Authorships, Groups, Scored, members_of
from hinflow.sources.resolution.people.evidence import FEATURES, Evidence
from hinflow.sources.resolution.people.model import Model

_DOUBT = 0.2
"""Two people who are more likely than this to be one are listed."""


def list_decisions(
    authorships: Authorships,
    evidence: Evidence,
    model: Model,
    person: np.ndarray,
    best: Scored,
    coauthors: dict[int, str],
) -> pa.Table:
    """`best` has each person's best match, and `coauthors` the name for each column of that trait."""
    count, spelling = len(person), authorships.spelling
    # A way is one spelling of one person. It has the number of its first authorship.
    way = first_alike(paired(person, spelling))
    ways, uses = np.unique(way, return_counts=True)
    main = np.zeros(count, int)
    main[np.unique(person)] = ways[best_of(person[ways], uses)]
    further = ways[ways != main[person[ways]]]
    largest = ways[best_of(spelling[ways], uses)]
    largest = largest[np.searchsorted(spelling[largest], spelling[ways])]
    doubtful = best.take(expit(best.odds) > _DOUBT)
    apart = np.hstack(
        [main[np.stack([doubtful.large, doubtful.small])], np.stack([largest, ways])[:, largest != ways]]
    )
    once = np.unique(paired(*np.sort(person[apart], axis=0)), return_index=True)[1]
    first, second = np.hstack([[main[person[further]], further], apart[:, once]])
    same = np.arange(len(first)) < len(further)

    # A further spelling is compared with all the rest of its person.
    people, own = members_of(person), members_of(way)[further]
    members = csr_array(vstack([people, own, people[person[further]] - own]))
    small = np.hstack([count + np.arange(len(further)), person[second[~same]]])
    large = np.hstack([count + len(further) + np.arange(len(further)), person[first[~same]]])
    groups = Groups(authorships, members, model)
    small, large = np.where(groups.size[small] > groups.size[large], [large, small], [small, large])
    features, name_odds = evidence.features(members, small, large), groups.odds(small, large)
    chance = expit(model.odds(features) + name_odds)
    reasons = _reasons(features, name_odds, _shared_names(evidence, members, small, large, coauthors))

    # The chance of a doubtful match allows for its rivals.
    is_doubtful = once < len(doubtful.odds)
    chance[len(further) + np.flatnonzero(is_doubtful)] = expit(doubtful.odds[once[is_doubtful]])
    for at in np.flatnonzero(~same & (chance > 0.5) & model.curated).tolist():
        if spelling[first[at]] != spelling[second[at]]:
            reasons[at] += "; but this source keeps to one name for a person"
    is_listed = np.ones(len(first), bool)
    has_orcid = incidence(*authorships.ids[[0, 2]][:, authorships.ids[1] == ORCID], count)
    by_id = shared(*[members @ members_of(authorships.known).T] * 2, small, large)[0]
    by_orcid = shared(*[members @ has_orcid] * 2, small, large)[0]
    is_listed[by_id], is_listed[by_orcid], chance[by_orcid] = False, True, 1
    for at in by_orcid.tolist():
        reasons[at] = "same ORCID"
    pair, key = groups.contested(small, large)
    for at, own_key in zip(pair.tolist(), key.tolist(), strict=True):
        reasons[at] = "different ORCIDs" if own_key == ORCID else "both are on one paper"
    # What the sources' own ids say is no decision.
    is_listed[pair[(key != ORCID) & (key <= authorships.ids[1].max(initial=FIXED))]] = False
    columns = [first, second, same, chance.round(4), pa.array(reasons, pa.string())]
    return pa.table(columns, schema=DECISIONS).filter(is_listed)


def _shared_names(
    evidence: Evidence, members: csr_array, small: np.ndarray, large: np.ndarray, coauthors: dict[int, str]
) -> dict[int, list[str]]:
    """For each pair that has co-authors in common, the two that count most."""
    summed = members @ evidence.traits["coauthors"]
    pair, column, one, other = shared(summed, summed, small, large)
    found: dict[int, list[str]] = {}
    for at, coauthor in np.stack([pair, column], axis=1)[np.lexsort((column, -one * other))].tolist():
        if len(names := found.setdefault(at, [])) < 2:
            names.append(coauthors[coauthor])
    return found


def _reasons(features: np.ndarray, name_odds: np.ndarray, coauthors: dict[int, list[str]]) -> list[str]:
    found = dict(zip(FEATURES, features.T, strict=True))
    is_alone = found["coauthors"] == 0
    phrases = {
        "a co-author's family name and initial in common": is_alone & (found["initials"] > 0),
        "no co-author in common": is_alone & (found["initials"] == 0),
        "their co-authors have colleagues in common": is_alone & (found["circle"] > 0),
        "one cites the other": found["citations"] > 0,
        "references in common": found["references"] > 0.2,
        "similar affiliations": found["affiliation"] > 0.45,
        "different affiliations": (found["both_affiliated"] > 0) & (found["affiliation"] <= 0.45),
        "same venue": found["venue"] > 0.3,
        "similar titles": found["words"] > 0.35,
        "ten years or more apart": found["decades_apart"] >= 1,
        "rare name": name_odds > 2,
        "common name": np.isfinite(name_odds) & (name_odds < 0.5),
        "their other spellings do not fit": np.isinf(name_odds),
    }

    @cache
    def joined(bits: int) -> list[str]:
        return [phrase for at, phrase in enumerate(phrases) if bits >> at & 1]

    marks = sum(holds.astype(np.int64) << at for at, holds in enumerate(phrases.values()))
    named = {at: [f"co-author{'s' * (len(own) > 1)} {', '.join(own)}"] for at, own in coauthors.items()}
    return [
        "; ".join([*named.get(at, ()), *joined(bits)]) for at, bits in enumerate(np.asarray(marks).tolist())
    ]
