"""Orders a draft's best candidates again, by what the sentence encoder sees in titles and their words miss.

The weights are fixed, since to fit them a network would have to be encoded.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hinflow.analyses.learning.sentence_encoder import SentenceEncoder
from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.recommender.figures import POPULARITY
from hinflow.analyses.recommender.history.past_network import WORDS, Hop, PastNetwork
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.scoring.target_ranker import Ranking, TargetRanker
from hinflow.analyses.recommender.stored_model import Model
from hinflow.analyses.recommender.tasks import TERM
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.text.tex import plain_text
from hinflow.sources.drafts import Draft

_REORDERED, _VOTERS = 40, 60
"""The titles that a draft needs: of its best candidates, or of the similar papers that lead to them."""
_FEW_TERMS, _TELLING = 15, 1.5
_COUNTED = 0.4
_POWER, _LEAST_SHARE = 4, 0.01
_CLOSE = 0.5


def texts_that_gain(model: Model, past: PastNetwork, drafts: Sequence[Draft]) -> list[str]:
    """Each draft's text, or "" where the test on the future found that meaning adds nothing.

    It adds nothing where the papers have abstracts, or where words hardly beat popularity. A bare subject has
    nothing but its few words, so its peers always gain.
    """
    task, means = model.task, model.test.ndcg() if model.test else {}
    if not (task.text and any(each.meaning for each in task.evidence)) or (task.predicts and not model.trees):
        return [""] * len(drafts)
    by_words = [means.get(name, 0) for name, each in task.baselines.items() if TERM in each.path]
    gains = max(by_words, default=0) >= _TELLING * means.get(POPULARITY, 0)
    gains &= past.links(WORDS).starts[-1] < _FEW_TERMS * past.size(task.text.type)
    return [
        ". ".join(filter(None, [draft.title, draft.abstract]))
        if gains or not (task.predicts or draft.abstract or draft.authors or draft.cited or draft.references)
        else ""
        for draft in drafts
    ]


@dataclass(frozen=True)
class MeaningRanker:
    ranker: TargetRanker
    encoder: SentenceEncoder
    titles: pa.Array

    def rank(self, queries: Queries, texts: Sequence[str], top: int) -> tuple[Ranking, np.ndarray]:
        """With each row's paper that is close in meaning, where that raised the row, and else -1."""
        first, evidence = self.ranker.rank(queries, max(top, _REORDERED)), self.ranker.maker.task.evidence
        number = next(number for number, each in enumerate(evidence) if each.meaning)
        chosen, scores, close = [], [], []
        for row, text in enumerate(texts):
            own = slice(*first.starts[row : row + 2])
            places, values = first.chosen[own], first.scores[own]
            order, papers = np.arange(len(places)), np.full(len(places), -1)
            if text.strip() and len(best := places[:_REORDERED]):
                weigh = self._own_titles if evidence[number].measure == "cosine" else self._votes
                gains, papers[: len(best)] = weigh(first, number, row, best, text)
                gains = np.pad(gains, (0, len(places) - len(best)), "minimum") - gains.mean()
                # A gain multiplies the odds.
                raised = values * np.exp(evidence[number].meaning * gains)
                values = raised / (raised + (1 - values))
                order = np.argsort(-values, kind="stable")
            order = order[:top]
            chosen.append(places[order])
            scores.append(values[order])
            close.append(np.where(order > np.arange(len(order)), papers[order], -1))
        starts = np.cumsum([0, *map(len, chosen)])
        ranking = replace(first, starts=starts, chosen=np.concatenate(chosen), scores=np.concatenate(scores))
        return ranking, np.concatenate(close)

    def _own_titles(
        self, first: Ranking, number: int, row: int, best: np.ndarray, text: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """Less what the score counts already: the same words, and the subject that all candidates share."""
        papers = first.candidates.targets[best]
        draft, titles = self._vectors(text, papers)
        cosines, common = titles @ draft, titles.mean(axis=0)
        counted = first.candidates.features[best, number] + titles @ common / np.linalg.norm(common)
        return cosines - _COUNTED * counted, np.where(cosines >= _CLOSE, papers, -1)

    def _votes(
        self, first: Ranking, number: int, row: int, best: np.ndarray, text: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log of a target's share of the similar papers by meaning, over its share by words."""
        maker, similar = self.ranker.maker, first.candidates.frontiers[number].before
        assert similar is not None
        own = slice(*similar.rows.starts[row : row + 2])
        if own.start == own.stop:
            return np.zeros(len(best)), np.full(len(best), -1)
        kept = top_k(similar.rows.values[own], _VOTERS)
        papers, by_words = similar.rows.columns[own][kept], similar.rows.values[own][kept]
        draft, titles = self._vectors(text, papers)
        starts, reached, *_ = maker.past.links(Hop(maker.paths[number].steps[-1]))
        cosines, targets = (titles @ draft).clip(1e-3), first.candidates.targets[best, None]
        leads = np.array([(targets == reached[starts[at] : starts[at + 1]]).any(axis=1) for at in papers])
        new, old = (np.log(_LEAST_SHARE + x @ leads / x.sum()) for x in (cosines**_POWER, by_words))
        closest = cosines[:, None] * leads
        return new - old, np.where(closest.max(axis=0) >= _CLOSE, papers[closest.argmax(axis=0)], -1)

    def _vectors(self, text: str, papers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        texts = [text, *self.titles.take(as_arrow(papers)).to_pylist()]
        vectors = self.encoder.vectors([*map(plain_text, texts)])
        return vectors[0], vectors[1:]
