import gzip

import pytest

from hinflow.base.io import workbooks
from hinflow.base.io.archives import members
from hinflow.errors import InputError, LimitError
from tests.workbooks import xlsx, zipped


@pytest.fixture
def read(tmp_path):
    def rows(content):
        (tmp_path / "book").write_bytes(content)
        every = (sheet for member in members(tmp_path / "book") for sheet in workbooks.sheets(member))
        return {sheet.name: [(row.line, row.cells) for row in sheet.rows] for sheet in every}

    return rows


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_visible_sheets_give_their_cells_as_text_under_their_row_numbers(read, pack):
    book = xlsx({"A": [[], [], ["Nörr\nOsk", 2018], [], [0.5, 12345678901234567]], ".B": [["x"]], "C": []})
    assert read(pack(book)) == {"A": [(3, ["Nörr\nOsk", "2018"]), (5, ["0.5", "1.234568E+16"])]}


def test_an_open_document_sheet_gives_its_dates(read):
    cells = (
        '<table:table-cell office:value-type="string"><text:p>Kelp</text:p></table:table-cell>'
        '<table:table-cell office:value-type="date" office:date-value="2019-05-01"/>'
    )
    table = f'<table:table table:name="A"><table:table-row>{cells}</table:table-row></table:table>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    book = zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": f"<d>{table}</d>"})
    assert read(book) == {"A": [(1, ["Kelp", "2019-05-01"])]}


def test_two_cells_that_span_the_whole_grid_are_refused(read):
    corners = '<row r="1"><c r="A1"><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(LimitError, match="past the limits of 2,048 MiB of memory"):
        read(xlsx({"A": corners}))


def test_more_text_than_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_TEXT", 1 << 20)
    with pytest.raises(LimitError, match="1 MiB of text"):
        read(xlsx({"A": [["x" * 30_000]] * 40}))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (xlsx({"A": [["Kelp"]]})[:-30], "cut off or damaged"),
        (xlsx({"A": '<row r="1"><c r="A1"><v>1</v></c></row><!--'}), "cut off or damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "no workbook"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "no workbook"),
    ],
    ids=["cut", "bad sheet", "bad xls", "Word"],
)
def test_what_is_no_whole_workbook_is_refused_by_name(read, content, said):
    with pytest.raises(InputError, match=f"book: .*{said}"):
        read(content)
