import math
import random
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hinflow.analyses.topics.coherence import npmi, occurrences
from hinflow.analyses.topics.infer_topics import topic_shares
from hinflow.analyses.topics.inflection import base_form
from hinflow.analyses.topics.labels import label
from hinflow.analyses.topics.train_lda import informative_terms
from hinflow.analyses.topics.vocabulary import Term, Vocabulary, learn_vocabulary
from hinflow.analyses.topics.words import Documents, forms_in, split_forms
from tests.topics.corpora import as_table


def titled(titles):
    return as_table([{"id": str(n), "title": title} for n, title in enumerate(titles)])


def documents_of(rows):
    return Documents(np.array([t for row in rows for t in row], np.int32), np.cumsum([0, *map(len, rows)]))


def rows_of(documents):
    return [documents.tokens[start:end].tolist() for start, end in pairwise(documents.starts)]


@pytest.mark.parametrize(
    ("text", "forms"),
    [
        ("Yang-Mills", "yang mills"),
        ("Yang–Mills", "yang mills"),
        ("D-branes k-means", "d-branes k-means"),
        ("non-commutative peer-to-peer", "noncommutative peer-to-peer"),
        ('Kähler K\\"ahler Ka\u0308hler', "kahler kahler kahler"),
        ("Einstein's ﬁeld", "einstein field"),
        ("<i>graph</i> $\\alpha$", ". graph . ."),
        ("see https://example.org/a", "see ."),
        ("Теория графов", "теория графов"),
    ],
)
def test_spellings_of_one_word_give_one_form(text, forms):
    assert forms_in([text]) == forms.split()


@given(st.lists(st.none() | st.text(max_size=30), max_size=6))
def test_a_batch_splits_as_its_papers_do_alone(titles):
    def split(some):
        forms, documents = split_forms(titled(some))
        return [forms.take(row).to_pylist() for row in rows_of(documents)]

    assert split(titles) == [split([title])[0] for title in titles]


def test_thousands_of_distinct_words_are_all_told_apart():
    words = ["".join(letters) for letters in product("abcd", repeat=6)] * 2
    forms, documents = split_forms(titled([" ".join(words[:3_000]), "\t\n".join(words[3_000:])]))
    assert forms.take(documents.tokens).to_pylist() == [*words[:3_000], ".", ".", *words[3_000:], ".", "."]


@pytest.mark.parametrize(
    ("form", "base"),
    [
        ("branes", "brane"),
        ("theories", "theory"),
        ("matrices", "matrix"),
        ("obtained", "obtain"),
        ("news", "news"),
        ("class", "class"),
        ("integrable", "integrable"),
        ("physics", "physics"),
    ],
)
def test_inflections_merge_and_other_words_stay_apart(form, base):
    counts = {
        "brane": 9,
        "theory": 9,
        "matrix": 9,
        "obtain": 9,
        "obtaine": 1,
        "new": 9,
        "clas": 1,
        "integral": 9,
    }
    assert base_form(form, counts) == base


def test_frequent_neighbours_become_phrases_but_not_across_punctuation():
    filler = [f"w{n % 40} of w{n % 37}" for n in range(400)]
    corpus = ["On black holes"] * 20 + ["A black hole"] * 10 + ["conformal field theory"] * 30 + filler
    vocabulary, _ = learn_vocabulary(titled(corpus))
    encoded = vocabulary.encode(
        titled(["Black Hole", "black, hole", "the Conformal Field Theory", "unheard"])
    )
    assert [[vocabulary.terms[term].name for term in row] for row in rows_of(encoded)] == [
        ["black holes"],
        ["black", "holes"],
        ["conformal field theory"],
        [],
    ]


@given(
    st.lists(
        st.lists(st.sampled_from(["aa", "bb cc", "dd ee ff", "cc dd", "the", ","]), max_size=9), max_size=9
    )
)
def test_new_text_is_encoded_as_it_was_in_training(titles):
    papers = titled([" ".join(title) for title in titles] * 12)
    vocabulary, learnt = learn_vocabulary(papers)
    assert rows_of(vocabulary.encode(papers)) == rows_of(learnt)


def test_the_users_stop_words_go_with_their_plurals():
    vocabulary, _ = learn_vocabulary(titled(["Widgets of graphs"] * 3), ["WIDGET"])
    assert [term.name for term in vocabulary.terms] == ["graphs"]


def test_a_frequent_word_that_keeps_no_company_is_left_out():
    draw = random.Random(1)
    rows = [
        draw.sample(range(n % 10 * 15, n % 10 * 15 + 15), 8) + [150] * (draw.random() < 0.05)
        for n in range(4_000)
    ]
    assert np.flatnonzero(~informative_terms(occurrences(documents_of(rows), 151), 10)).tolist() == [150]


@given(st.lists(st.lists(st.integers(0, 3), max_size=5), min_size=1, max_size=12))
def test_coherence_follows_the_definition_of_npmi(rows):
    def share(*terms):
        return sum(set(terms) <= set(row) for row in rows) / len(rows)

    def score(a, b):
        if share(a, b) in (0, 1):
            return share(a, b) - 1
        return math.log(share(a, b) / share(a) / share(b)) / -math.log(share(a, b))

    expected = np.mean([score(a, b) for a, b in combinations(range(4), 2)])
    assert npmi(occurrences(documents_of(rows), 4), np.arange(4)) == pytest.approx(expected)


def test_inference_agrees_with_tomotopys_own():
    import tomotopy

    random_ = np.random.default_rng(1)
    planted = random_.dirichlet([0.1] * 80, 4)
    rows = [random_.choice(80, 60, p=mix @ planted).tolist() for mix in random_.dirichlet([0.3] * 4, 300)]
    lda = tomotopy.LDAModel(k=4, seed=1)
    for row in rows:
        lda.add_doc(list(map(str, row)))
    lda.train(100, workers=1)
    probabilities = np.zeros((80, 4), np.float32)
    probabilities[list(map(int, lda.used_vocabs))] = np.transpose(
        [lda.get_topic_word_dist(k) for k in range(4)]
    )
    theirs = np.array([document.get_topic_dist() for document in lda.docs])
    ours = topic_shares(documents_of(rows), probabilities, lda.alpha)
    assert np.abs(ours - theirs).mean() < 0.03
    assert ours.sum(axis=1) == pytest.approx(1, abs=1e-4)


def test_a_label_says_nothing_twice():
    names = ["cosmology", "cosmological", "brane", "d-branes", "inflation", "bulk"]
    probabilities = np.array([6, 5, 4, 3, 2, 1]) / 21
    vocabulary = Vocabulary(tuple(Term(name, name) for name in names))
    assert label(vocabulary, probabilities, probabilities) == "cosmology, brane, inflation"
