"""The quick ways of resolution give what the plain ways give."""

import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array

from hinflow.graph.network import SourceInfo
from hinflow.pipeline.stages.resolve_stage import adds_little
from hinflow.sources.resolution.people.arrays import heaviest, paired, stable_order, tally
from hinflow.sources.resolution.people.evidence import _citations, summed
from hinflow.sources.resolution.people.forms import fit, form_of
from hinflow.sources.resolution.people.rarity import count_names


def small_numbers(seed, shape, density):
    chance = np.random.default_rng(seed)
    return (chance.integers(1, 4, shape) * (chance.random(shape) < density)).astype(np.float32)


@pytest.mark.parametrize(("count", "step"), [(0, 1), (1, 1), (500, 1), (500, 2**27)])
def test_keys_are_ordered_and_counted_as_numpy_does(count, step):
    pairs = paired(*np.random.default_rng(0).integers(0, 15, (2, count)) * step)
    for keys in (pairs, np.where(pairs >> 32, pairs, -1)):
        assert stable_order(keys).tolist() == np.argsort(keys, kind="stable").tolist()
        for found, expected in zip(tally(keys), np.unique(keys, True, True, True)[1:], strict=True):
            assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("most", [1, 3, 12])
def test_a_row_keeps_its_heaviest_entries_and_the_lowest_columns_of_equals(most):
    dense = small_numbers(0, (40, 20), 0.5)
    place = np.argsort(np.argsort(-dense, kind="stable"))
    # A product leaves the columns of a row out of order.
    unordered = csr_array(dense) @ csr_array(np.eye(20, dtype=np.float32))
    assert (heaviest(unordered, most).toarray() == dense * (place < most)).all()


def test_sums_are_a_product_and_a_block_keeps_the_columns_that_two_rows_have():
    members, traits = np.sign(small_numbers(0, (12, 30), 0.1)), small_numbers(1, (30, 25), 0.2)
    expected, edges = members @ traits, np.array([0, 1, 5, 12])
    assert (summed(csr_array(members), csr_array(traits)).toarray() == expected).all()
    for block in np.split(expected, edges[1:-1]):
        block *= np.count_nonzero(block, axis=0) > 1
    assert (summed(csr_array(members), csr_array(traits), edges).toarray() == expected).all()


def test_a_citation_leads_to_the_first_author_of_the_cited_paper_who_is_in_the_block():
    cites = small_numbers(0, (20, 20), 0.2)
    paper, block = np.random.default_rng(1).integers(0, [[20], [3]], (2, 50))
    expected = np.zeros((50, 50))
    for row, cited in np.argwhere(cites[paper]):
        first = np.flatnonzero((paper == cited) & (block == block[row]))[:1]
        expected[row, first] = expected[first, row] = 1
    assert (_citations(csr_array(cites[paper]), paper, block).toarray() == expected).all()


@pytest.mark.parametrize("families", [("Norr", "Oskarsen"), ("Wang", "Li")])
def test_forms_fit_in_arrays_as_they_do_a_pair_at_a_time(families):
    firsts = ["X.", "Xiao", "Xiaoming", "Xiaolong", "W.", "William", "Wiliam", "Bill", "Wei", "N.", "Nick"]
    written = itertools.product(firsts, ["", " M.", " Ming", " L.", " M. L."], families, ["", " Jr."])
    texts = [f"{first}{middle} {family}{suffix}" for first, middle, family, suffix in written]
    forms = list(dict.fromkeys(map(form_of, [*texts, *families])))
    one, other = np.indices((len(forms), len(forms))).reshape(2, -1)
    expected = [list(fit(forms[a], forms[b]) or (0, 0, 0, 0, -1)) for a, b in zip(one, other, strict=True)]
    assert count_names(forms, np.ones(len(forms))).fits(one, other).T.tolist() == expected


@pytest.mark.parametrize(
    ("path", "records", "is_little"),
    [("a", 1010, True), ("a", 990, True), ("a", 1100, False), ("b", 1000, False)],
)
def test_only_a_file_that_is_read_again_with_few_new_papers_spares_spark(path, records, is_little):
    earlier = [SourceInfo("a", "", "csv", 1000), SourceInfo("c", "", "csv", 10**6)]
    assert adds_little([SourceInfo(path, "", "csv", records)], earlier) == is_little
