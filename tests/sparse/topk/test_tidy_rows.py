import numpy as np
import pytest
from scipy.sparse import csr_array

from hinflow.analyses.sparse.topk.selection import Selection, rounded
from hinflow.analyses.sparse.topk.tidy_rows import tidied


@pytest.mark.parametrize("threshold", [0, 1e-3])
def test_short_and_long_rows_come_sorted_and_rounded_as_numpy_rounds_them(threshold):
    random, width, lengths = np.random.default_rng(0), 3_000, [0, 1, 5, 13, 14, 200, 3_000]
    columns = np.concatenate([random.permutation(width)[:length] for length in lengths]).astype(np.int32)
    values = 10.0 ** random.uniform(-20, 15, len(columns))
    values[-8:] = [0, 1e-310, 1e-295, 1, 1e-3, np.nextafter(0.01, 0), 2.0**-18, 1e308]
    starts = np.cumsum([0, *lengths], dtype=np.int32)
    scores, barred = csr_array((values, columns, starts), (len(lengths), width)), columns[starts[:-1]]
    expected = scores.toarray()
    expected[np.arange(len(lengths)), barred] = expected[expected < threshold] = 0
    expected[expected > 0] = rounded(expected[expected > 0])
    found, expected = tidied(scores, barred, Selection(threshold=threshold)), csr_array(expected)
    for part in ("indptr", "indices", "data"):
        np.testing.assert_array_equal(getattr(found, part), getattr(expected, part))
