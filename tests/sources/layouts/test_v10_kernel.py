import json
import random

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hinflow.sources.aminer.clean_records import Cleaner
from hinflow.sources.layouts import json_objects
from hinflow.sources.layouts.v10_kernel import V10Reader
from hinflow.sources.records import Batch
from hinflow.sources.settings import SourceSettings
from tests.sources.dumps import EXPECTED, PAPERS, content, json_lines

READER = V10Reader()
_TEXT = st.text(max_size=8) | st.sampled_from(["", " a", "a ", "&amp;", "e\u0301", '\\"\n\0', "😀", "plain"])
_PAPERS = st.fixed_dictionaries(
    {"id": st.text("ab1-", min_size=1)},
    optional={
        **dict.fromkeys(["title", "abstract", "venue", "idea"], st.none() | _TEXT),
        **dict.fromkeys(["authors", "references", "subjects"], st.none() | st.lists(_TEXT, max_size=3)),
        **dict.fromkeys(["year", "n_citation"], st.none() | st.integers(0, 9999)),
    },
)


def _cleaned(batch):
    """Later steps take null, an empty string and an empty list alike."""
    rows = Cleaner(SourceSettings()).clean(batch).to_pylist()
    lists = ("authors", "references")
    return [
        {
            key: [item or None for item in value or ()]
            if key in lists
            else value
            if key == "citation_count"
            else value or None
            for key, value in row.items()
        }
        for row in rows
    ]


def _agrees_or_declines(block):
    lines = list(range(1, block.count(b"\n") + 1))
    columns = READER.read(block, len(lines))
    if columns is not None:
        records = [
            msgspec.json.decode(line, type=json_objects.AminerRecord) for line in block.split(b"\n")[:-1]
        ]
        assert _cleaned(Batch(lines=lines, columns=columns)) == _cleaned(Batch(records, lines))
    return columns is not None


@given(st.lists(_PAPERS, min_size=1, max_size=5), st.booleans(), st.sampled_from([(",", ":"), (", ", ": ")]))
def test_the_kernel_reads_v10_as_msgspec_does(papers, escaped, separators):
    lines = (json.dumps(paper, ensure_ascii=escaped, separators=separators) + "\n" for paper in papers)
    assert _agrees_or_declines("".join(lines).encode())


def test_the_kernel_declines_a_damaged_line_or_reads_it_as_msgspec_does():
    line = rb'{"title": "\u00e9\ud83d\ude00\n", "authors": ["a", "b"], '
    line += b'"x": null, "year": 2001, "n": 10, "id": "7"}'
    chance, taken = random.Random(0), 0
    for _ in range(20_000):
        damaged = bytearray(line)
        for _ in range(chance.randint(1, 2)):
            at = chance.randrange(len(damaged))
            damaged[at : at + chance.choice([0, 1, 1, 6])] = chance.sample(
                b'"\\{}[],: \n\t0du-.', chance.randint(0, 1)
            )
        taken += _agrees_or_declines(bytes(damaged) + b"\n")
    assert 500 < taken < 10_000


@pytest.mark.parametrize(
    "field", ['"_id": "b"', '"indexed_abstract": "{}"', '"id": "b"', '"titl\\u0065": "t"']
)
def test_the_kernel_declines_fields_that_it_does_not_read(field):
    assert not _agrees_or_declines(b'{"id": "a", %s}\n' % field.encode())


def test_a_dump_read_by_the_kernel_gives_the_same_network(staged, monkeypatch):
    monkeypatch.setattr(json_objects, "KERNEL_FROM_LINE", 0)
    monkeypatch.setattr(json_objects._Decoder, "lines", None)
    network = staged(json_lines({**paper, "generator": "hinflow"} for paper in PAPERS))
    assert (content(network), network.manifest.generated) == (EXPECTED, True)
