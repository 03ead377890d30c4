"""Trains LDA on a sample of papers with tomotopy's collapsed Gibbs sampler."""

import logging
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csc_array

from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.analyses.topics.coherence import npmi, occurrences, pairwise_npmi
from hinflow.analyses.topics.corpus import Corpus, count_abstracts, count_words
from hinflow.analyses.topics.infer_topics import topic_shares
from hinflow.analyses.topics.labels import label, top_terms
from hinflow.analyses.topics.match_topics import identify
from hinflow.analyses.topics.model import Header, TopicModel
from hinflow.analyses.topics.settings import TopicSettings
from hinflow.analyses.topics.summary import TopicFacts
from hinflow.analyses.topics.vocabulary import Vocabulary, learn_vocabulary
from hinflow.analyses.topics.words import Documents

log = logging.getLogger(__name__)

PAPERS_PER_TOPIC = 20
_TOP_WORDS = 10
_TERM_PRIOR = 0.1
_MAX_CHAINS = 5
_TERMS_FOR_CHAINS = 50_000
_MAX_PAPER_SHARE = 0.25
_FREQUENT_TERMS = 1_000
_FREQUENT_FROM = 100
_COMPANIONS = 10
_MIN_ASSOCIATION = 0.2


class TooLittleTextError(Exception):
    """No model can be trained. The message says why."""


def train(corpus: Corpus, settings: TopicSettings, old: TopicModel | None = None) -> TopicModel:
    """A new model, whose topics take the ids of those in `old` that they continue."""
    sample = corpus.sample(settings.sample_words, settings.seed)
    vocabulary, documents = modelled_terms(sample, settings)
    lengths = np.diff(documents.starts)
    usable = int(np.count_nonzero(lengths))
    if usable < PAPERS_PER_TOPIC or len(np.unique(documents.tokens)) < 2:
        raise TooLittleTextError(
            f"Topics need at least {PAPERS_PER_TOPIC} papers that have informative words in common. "
            f"This graph has {corpus.papers:,} in all, and {usable:,} with such words."
        )
    # A sample that is small by the user's choice must not make the model provisional.
    count = _topics_for(usable * corpus.research // len(sample), settings)
    log.info("Training %d topics on %s of %s papers", count, f"{usable:,}", f"{corpus.papers:,}")
    leanings = _leanings(vocabulary, documents, settings, old) if count == settings.count else {}
    probabilities, prior = _gibbs(documents, len(vocabulary), count, settings, leanings)
    facts, issued = _describe(vocabulary, documents, probabilities, prior, old)
    order = sorted(range(count), key=lambda topic: facts[topic].id)
    header = Header(
        topics=tuple(facts[topic] for topic in order),
        prior=tuple(prior[order].tolist()),
        ids_issued=issued,
        asked_topics=settings.count,
        seed=settings.seed,
        training_papers=usable,
        corpus_papers=corpus.papers,
        with_abstracts=count_abstracts(sample) / len(sample),
        terms_per_word=len(documents.tokens) / count_words(sample),
    )
    return TopicModel(header, vocabulary, np.ascontiguousarray(probabilities[:, order]))


def modelled_terms(sample: pa.Table, settings: TopicSettings) -> tuple[Vocabulary, Documents]:
    """The sample without the terms that are too rare to learn from or too common to tell papers apart."""
    vocabulary, documents = learn_vocabulary(sample, settings.stop_words)
    kept = informative_terms(occurrences(documents, len(vocabulary)), _topics_for(len(sample), settings))
    return vocabulary, documents.keeping(kept[documents.tokens])


def _topics_for(papers: int, settings: TopicSettings) -> int:
    return min(settings.count, max(2, papers // PAPERS_PER_TOPIC))


def _leanings(
    vocabulary: Vocabulary, documents: Documents, settings: TopicSettings, old: TopicModel | None
) -> dict[int, np.ndarray]:
    """How each term was spread over the old topics, from which training starts, so that they persist.

    Another count or seed asks for a fresh start.
    """
    if old is None or (len(old.header.topics), old.header.seed) != (settings.count, settings.seed):
        return {}
    rows = {
        term.id: row for term, row in zip(old.vocabulary.terms, old.probabilities, strict=True) if row.any()
    }
    ids = {position: vocabulary.terms[position].id for position in np.unique(documents.tokens).tolist()}
    return {position: rows[key] / rows[key].sum() for position, key in ids.items() if key in rows}


def _gibbs(
    documents: Documents, terms: int, count: int, settings: TopicSettings, leanings: dict[int, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The term probabilities and the learnt prior, the largest topic first."""
    names = np.array([str(term) for term in range(terms)], object)[documents.tokens]
    texts = [names[start:end].tolist() for start, end in pairwise(documents.starts.tolist()) if end > start]
    # On little text a chain often settles on two subjects in one topic, and more chains cost little.
    chains = min(max(_TERMS_FOR_CHAINS // len(names), 1), _MAX_CHAINS)
    seeds = range(settings.seed * _MAX_CHAINS, settings.seed * _MAX_CHAINS + chains)
    trained = (_chain(texts, count, seed, settings.sweeps, leanings) for seed in seeds)
    lda = max(trained, key=lambda chain: chain.ll_per_word)
    order = np.argsort(-np.asarray(lda.get_count_by_topics(), np.int64), kind="stable")
    probabilities = np.zeros((terms, count), np.float32)
    probabilities[[int(name) for name in lda.used_vocabs]] = np.transpose(
        [lda.get_topic_word_dist(int(topic)) for topic in order]
    )
    return probabilities, np.asarray(lda.alpha, np.float64)[order]


def _chain(
    texts: list[list[str]], count: int, seed: int, sweeps: int, leanings: dict[int, np.ndarray]
) -> Any:
    import tomotopy

    lda = tomotopy.LDAModel(k=count, alpha=0.1, eta=_TERM_PRIOR, seed=seed)
    # On titles, learning the prior at the default of every tenth sweep costs more than the sampling.
    lda.optim_interval = 25
    for text in texts:
        lda.add_doc(text)
    for term, leaning in leanings.items():
        # The sampler draws a term's first topic from its prior. Its total stays as weak as any other's.
        lda.set_word_prior(str(term), (_TERM_PRIOR * (0.2 + 0.8 * count * leaning)).tolist())
    # With more than one worker, the seed no longer decides the result.
    lda.train(sweeps, workers=1)
    return lda


def _describe(
    vocabulary: Vocabulary,
    documents: Documents,
    probabilities: np.ndarray,
    prior: np.ndarray,
    old: TopicModel | None,
) -> tuple[list[TopicFacts], int]:
    shares = topic_shares(documents, probabilities, prior)
    led = np.bincount(shares[shares.any(axis=1)].argmax(axis=1), minlength=len(prior))
    overall = np.bincount(documents.tokens, minlength=len(vocabulary)) / len(documents.tokens)
    occurring = occurrences(documents, len(vocabulary))
    identities, issued = identify(vocabulary, probabilities, old)
    facts = []
    for identity, column, papers in zip(identities, probabilities.T, led, strict=True):
        best = top_terms(column, _TOP_WORDS)
        facts.append(
            TopicFacts(
                id=identity.id,
                label=label(vocabulary, column, overall),
                words=tuple(vocabulary.terms[position].name for position in best),
                npmi=npmi(occurring, best),
                training_share=float(papers / led.sum()),
                likeness=identity.likeness,
            )
        )
    return facts, issued


def informative_terms(occurring: csc_array, topics: int) -> np.ndarray:
    """For each term, whether it is common enough to learn from, and helps to tell papers apart."""
    papers, papers_with = occurring.shape[0], occurring.sum(axis=0)
    # Among few topics, a word of just one may well be in a large share of the papers.
    most = max(_MAX_PAPER_SHARE, 1.5 / topics) * papers
    informative = np.asarray((papers_with >= (2 if papers < 2_000 else 5)) & (papers_with <= most))
    informative[_general_terms(occurring, papers_with)] = False
    return informative


def _general_terms(occurring: csc_array, papers_with: np.ndarray) -> np.ndarray:
    """A corpus's own stop words: frequent terms, such as 'framework', that keep no particular company.

    Frequency alone cannot find them: in hep-th, 'brane' is as frequent as 'method'.
    """
    frequent = top_k(papers_with, _FREQUENT_TERMS)
    frequent = frequent[papers_with[frequent] >= _FREQUENT_FROM]
    if len(frequent) < 10 * _COMPANIONS:
        return frequent[:0]
    scores = pairwise_npmi(occurring, frequent)
    np.fill_diagonal(scores, -1)
    association = np.sort(scores, axis=1)[:, -_COMPANIONS:].mean(axis=1)
    # The more papers a term is in, the more topics it blurs, so the more is asked of it.
    margin = association - _MIN_ASSOCIATION - papers_with[frequent] / occurring.shape[0] / 2
    weakest = np.argsort(margin, kind="stable")[: len(frequent) // 3]
    return frequent[weakest[margin[weakest] < 0]]
