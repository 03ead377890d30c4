import json

import pytest

from hinflow.errors import InputError
from hinflow.sources.layouts import dump_members
from tests.sources.dumps import LAYOUTS, PAPERS, json_lines
from tests.sources.exports import WORKS, openalex

PAGE = {"meta": {"count": 2, "note": "]}"}, "results": [openalex(work) for work in WORKS[:2]], "group_by": []}


@pytest.fixture
def records(tmp_path):
    def count(text):
        (tmp_path / "dump").write_text(text)
        return sum(len(batch.lines) for _, _, batches in dump_members(tmp_path / "dump") for batch in batches)

    return count


@pytest.mark.parametrize(
    "whole",
    [LAYOUTS["v12"], LAYOUTS["v13"], json.dumps(PAPERS), json.dumps(PAGE), json.dumps(PAGE, indent=1)],
    ids=["v12", "v13", "one line", "page", "indented page"],
)
def test_an_array_or_a_page_is_refused_wherever_it_is_cut(records, whole):
    whole = whole.rstrip()
    assert records(whole) > 1
    for size in range(len(whole) // 2, len(whole)):
        with pytest.raises(InputError, match=r"dump:\d+: the file is cut off.*Nothing was loaded"):
            records(whole[:size])


def test_json_lines_are_refused_when_they_end_within_a_record(records):
    whole = json_lines(PAPERS[::-1]).rstrip()
    for size in range(whole.rindex("\n") + 2, len(whole)):
        with pytest.raises(InputError, match="dump:3: the file is cut off"):
            records(whole[:size])


def test_the_last_of_several_pages_may_not_be_cut(records):
    page = json.dumps(PAGE) + "\n"
    assert records(page * 2) == 4
    for size in (5, 20, 60, len(page) - 2):
        with pytest.raises(InputError, match="cut off"):
            records(page + page[:size])


def test_a_whole_array_with_a_damaged_last_record_or_a_note_below_is_not_cut(records):
    assert records(LAYOUTS["v13"].replace('"Tries"', '"Tries')) == 2
    assert records(LAYOUTS["v12"] + "\nExported by a script\n") == 3


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        ("#*A\n#@X\n#index1\n\n#*B\n#@Y\n#t19", "dump:5: .* lacks the #index"),
        ("#index 1\n#* A\n#@ X\n\n#index 2", "dump:5: .* lacks the #index or #"),
        ("3\n#*A\n#index1\n\n#*B\n#index2\n\n", "announces 3 records, and it holds 2.*delete the first line"),
    ],
)
def test_tagged_text_is_refused_where_it_shows_the_cut(records, text, sign):
    with pytest.raises(InputError, match=sign):
        records(text)


def test_a_tagged_record_that_ends_and_has_no_id_is_only_quarantined(records):
    assert records("#*A\n#@X\n#index1\n\n#*B\n#@Y\n\n") == 1
