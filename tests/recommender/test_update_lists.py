"""Fresh lists take their places among the kept ones, wherever the batches end."""

import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from hinflow.analyses.recommender.update_lists import merged

SCHEMA = pa.schema([("source", pa.string()), ("rank", pa.int32()), ("age", pa.string())])
SOURCES = st.text("ab~é𝛼", min_size=1, max_size=2)
LENGTHS = st.dictionaries(SOURCES, st.integers(0, 4))


def rows_of(lengths, age):
    return [
        {"source": source, "rank": rank + 1, "age": age}
        for source in sorted(lengths)
        for rank in range(lengths[source])
    ]


@given(LENGTHS, LENGTHS, st.integers(1, 7))
def test_each_source_has_its_fresh_list_if_it_is_replaced_and_else_its_old_one(old, new, batch_rows):
    kept, fresh = rows_of(old, "old"), rows_of(new, "new")
    batches = pa.Table.from_pylist(kept, SCHEMA).to_batches(batch_rows)
    found = merged(batches, pa.Table.from_pylist(fresh, SCHEMA), sorted(new))
    expected = [row for row in kept if row["source"] not in new] + fresh
    assert pa.concat_tables(found).to_pylist() == sorted(expected, key=lambda row: row["source"])
