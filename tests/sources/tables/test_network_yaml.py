import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hinflow import inspect, open_network
from hinflow.errors import InputError
from hinflow.sources.settings import SourceSettings
from hinflow.sources.source_files import sources_digest
from tests.sources.dumps import rows

RATINGS = [("1", "20", 0.5), ("2", "10", 3.0), ("2", "20", 1.0)]


@pytest.fixture
def described(tmp_path):
    def write(ratings, options="", user="{}", **files):
        for name, data in {"ratings": ratings, **files}.items():
            if data is not None:
                (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        edge = f"{{from: User, to: Film, file: ratings, {options}}}"
        (tmp_path / "network.yaml").write_text(f"nodes:\n  User: {user}\n  Film:\nedges:\n  Rated: {edge}\n")
        return open_network(tmp_path)

    return write


def test_dbis_has_its_published_sizes(data):
    found = inspect(data / "dbis/network.yaml")
    assert (found.papers, found.authors, found.venues) == (72_902, 60_694, 464)
    assert found.dropped == {"repeated_link": 6}
    assert "aStéphaneAyache" in open_network(data / "dbis").names("Author").to_pylist()


ORDERED = "columns: [from, to, weight]"


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("1\t20\t0.5\r\n2\t10\t3\r\n2\t20\t1", ORDERED),
        ("# made by a tool\n% of ours\n1  20 0.5\n2 10 3\n2 20 1\n", ORDERED),
        ("20|x|1|.5\n10|x|2|3e0\n20|x|2|1\n", "columns: [to, _, from, weight]"),
        ("Source,Target,Weight\n1,20,0.5\n\n2,10,3\n,,\n2,20,1\n", ""),
        ("weight,to,from\n0.5,20,1\n3,10,2\n1,20,2\n", ORDERED),
        ("film_id,user_id,weight\n20,1,0.5\n10,2,3\n20,2,1\n", ""),
        ("who,what,stars\n1,20,0.5\n2,10,3\n2,20,1\n", ORDERED),
        ("Ratings;;\n;;\nwho;what;stars\n1;20;0,5\n2;10;3\n2;20;1\n", ORDERED),
        ("Who,Values,\nfrom,to,weight\n1,20,0.5\n2,10,3\n2,20,1\n", "header: true"),
        ("Who,Values,\nu,f,w\n1,20,0.5\n2,10,3\n2,20,1\n", "columns: {from: u, to: f, weight: w}"),
        ("Ratings,,\n,,\n1,20,0.5\n2,10,3\n2,20,1\n", f"{ORDERED}, header: false"),
        ("Ratings, March\n1,20,0.5\n2,10,3\n2,20,1\n", ORDERED),
        ("Ratings, March\nfrom,to,weight\n1,20,0.5\n2,10,3\n2,20,1\n", ""),
        ('sep=;\n"w";"u";"f"\n"0.5";"1";"20"\n3;2;10\n1;2;20\n', "columns: {from: u, to: f, weight: w}"),
        ("from, to, weight,\n1, 20, 0.5,\n2, 10, 3,\nfrom, to, weight,\n2, 20, 1,\n", ""),
        ("from,to,weight\n1,20,0.5\n2,10,3\n2,20,1\n".encode("utf-16"), ""),
        ("1.0\t20.0\t0.5\t\n2.0\t10.0\t3\t\n2.0\t20.0\t1\t\n", ORDERED),
        (gzip.compress(b"1:20:0.5\n2:10:3\n2:20:1\n"), f'{ORDERED}, delimiter: ":"'),
    ],
    ids=range(18),
)
def test_a_link_table_reads_the_same_however_it_is_saved(described, table, options):
    network = described(table, options)
    assert rows(network, "links/Rated", "source", "target", "weight") == RATINGS
    assert network.manifest.dropped == {}


def test_parquet_parts_in_a_folder_are_one_table(described, tmp_path):
    (tmp_path / "ratings").mkdir()
    table = pa.table(
        {"u": [1, 2, 2], "f": [20.0, 10.0, 20.0], "weight": [0.5, 3, 1], "tag": ["1", "2", None]}
    )
    pq.write_table(table[:1], tmp_path / "ratings/a.parquet")
    pq.write_table(table[1:], tmp_path / "ratings/b.parquet")
    network = described(None)
    assert rows(network, "links/Rated", "source", "target", "weight") == RATINGS
    assert network.links("Rated")["tag"].to_pylist() == ["1", "2", None]
    assert network.matrix("Rated", weighted=True).toarray().tolist() == [[0, 0.5], [3, 1]]


def test_long_ids_that_pandas_stored_as_floats_keep_their_digits(described, tmp_path):
    table = pa.table({"from": [12345678901.0, float("nan")], "to": [1e10, 1.0], "weight": [0.25, 2.0]})
    pq.write_table(table, tmp_path / "ratings")
    network = described(None)
    assert rows(network, "links/Rated", "source", "target", "weight") == [
        ("12345678901", "10000000000", 0.25)
    ]
    assert rows(network, "set_aside", "line", "reason") == [(2, "the row has no `from`")]


def test_the_parts_of_a_table_are_matched_by_column_name(described, tmp_path):
    (tmp_path / "ratings").mkdir()
    pq.write_table(pa.table({"from": [1], "to": [1], "a": [1], "b": [2]}), tmp_path / "ratings/0.parquet")
    pq.write_table(pa.table({"from": [2], "to": [1], "b": [4], "a": [3]}), tmp_path / "ratings/1.parquet")
    assert rows(described(None), "links/Rated", "a", "b") == [(1, 2), (3, 4)]
    pq.write_table(pa.table({"from": [3], "to": [1], "a": [5], "c": [6]}), tmp_path / "ratings/2.parquet")
    with pytest.raises(InputError, match=r"2\.parquet: has the columns from, to, a, c, and the first"):
        described(None)


@pytest.fixture
def users(described):
    return lambda table, options="": described("1,a\n", user=f"{{file: users, {options}}}", users=table)


def test_a_first_row_that_lacks_its_last_cell_is_data(users):
    network = users("1\tAl\n2\tBo\t1990\n3\tCy\t1991\n", "columns: [id, name, born]")
    assert network.names("User").to_pylist() == ["Al", "Bo", "Cy"]


def test_a_title_above_a_table_with_no_header_is_no_vertex(users, caplog):
    network = users("Our users\t\n\t\n1\tAl\n2\tBo\n", "columns: [id, name]")
    assert network.ids("User").to_pylist() == ["1", "2"]
    assert "users:1: passing over 'Our users" in caplog.text


def test_the_fence_around_a_table_copied_from_markdown_is_no_vertex(users):
    assert users("```tsv\n1\tAl\n2\tBo\n```\n", "columns: [id, name]").size("User") == 2


@pytest.mark.parametrize(
    "text",
    [
        "```csv\nid,name\n1,Al\n2,Bo\n```\n",
        "Our users\nExported today\nid,name\n1,Al\n2,Bo\n",
        "Our users\nid;name\n1;Al\n2;Bo\n",
        "Our users\nExported today\nuser_id,name\n1,Al\n2,Bo\n",
        "id,name\n1,Al\n2,Bo\n3\n",
    ],
)
def test_a_line_with_no_delimiter_does_not_make_a_table_one_column(users, text):
    assert rows(users(text), "vertices/User", "id", "name")[:2] == [("1", "Al"), ("2", "Bo")]


def test_a_list_of_ids_keeps_its_commas_unless_every_row_has_one(users):
    ids = ["Head, Tom", "Khalid, Omar", "1"]
    assert set(users("\n".join(ids)).ids("User").to_pylist()) == set(ids)


def test_stray_quotes_in_tsv_do_not_swallow_the_rows_between_them(users):
    network = users('1\t"Al\n2\tBo\n3\tCy 12"\n', "columns: [id, name]")
    assert network.names("User").to_pylist() == ['"Al', "Bo", 'Cy 12"']


def test_rows_of_units_and_totals_are_set_aside_and_leave_the_types_alone(users):
    network = users("id,age\n,years\n1,20\n2,30\nTotal,50\n")
    assert rows(network, "vertices/User", "id", "age") == [("1", 20), ("2", 30)]
    assert rows(network, "set_aside", "line") == [(2,), (5,)]
    assert users("id,age\n1,20\n2,30\nTotal,101\n").ids("User").to_pylist() == ["1", "2", "Total"]


def test_a_no_break_space_does_not_make_another_vertex(described):
    assert described("Bo Li\ta\nBo\xa0Li\tb\n").ids("User").to_pylist() == ["Bo Li"]


@pytest.mark.parametrize(
    ("values", "read", "warning"),
    [
        (
            ["7", "1,990", "8"],
            ["7", "1,990", "8"],
            "users:3: '1,990' is no plain number, so `n` is read as text",
        ),
        (["7", "8", "#DIV/0!"], ["7", "8", "#DIV/0!"], "users:4: '#DIV/0!' is no plain number"),
        (["7", "1.990", "8"], [7, 1.99, 8], "users:3: '1.990' is read with a decimal point"),
        (["0.5", "1.990", "8"], [0.5, 1.99, 8], ""),
        (["red", "7", "blue"], ["red", "7", "blue"], ""),
    ],
)
def test_a_doubtful_number_is_named_with_its_line(users, caplog, values, read, warning):
    network = users("id;n\n" + "".join(f"{key};{value}\n" for key, value in enumerate(values, 1)))
    assert network.vertices("User")["n"].to_pylist() == read
    warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert [warning in message for message in warnings] == [True] * bool(warning)


def test_attributes_get_their_types_and_keep_their_text(described):
    users = 'id,name,born,score,zip,"it\'s ""odd""",active\n'
    users += '007,"Lee, Ann",1990,1,01234,x\'); --,true\n8,NA,,2.5,9,,0\n'
    network = described("007,a\n", user="{file: users, types: {active: bool}}", users=users)
    assert rows(network, "vertices/User") == [
        (0, "007", "Lee, Ann", 1990, 1.0, "01234", "x'); --", True),
        (1, "8", "NA", None, 2.5, "9", None, False),
    ]
    assert network.names("U").to_pylist() == ["Lee, Ann", "NA"]


def test_a_first_row_of_words_is_data_unless_it_names_columns(described):
    assert described("ann,jaws\nbo,alien\n").link_count("Rated") == 2
    assert described("user,film\nbo,alien\n").link_count("Rated") == 1
    assert described("user,film\nbo,alien\n", "header: false").link_count("Rated") == 2
    assert described("ann,jaws\nbo,alien\n", "header: true").link_count("Rated") == 1


def test_an_id_that_a_spreadsheet_rounded_is_set_aside(described):
    network = described("1,2,\n2.31E+09,2,\n")
    assert rows(network, "set_aside", "line", "reason") == [(2, "a spreadsheet has rounded the id 2.31E+09")]


def test_a_list_of_ids_may_hold_spaces_and_commas(described):
    network = described("Bo Li\tx\n", user="{file: users}", users="Lee, Ann\nBo Li\nCy Wu\n")
    assert network.ids("User").to_pylist() == ["Bo Li", "Cy Wu", "Lee, Ann"]


def test_rows_that_cannot_be_used_are_set_aside_and_repeats_count_once(described):
    ratings = "1\ta\t2\n1\ta\t5\n9\tb\t1\n1\t\t1\n1\tc\t-1\n1\td\tmany\n1\te\t1,234\n1\tf\t1\textra\n2\tg\n"
    network = described(
        ratings, ORDERED, "{file: users, columns: [id, name]}", users='1\t"Al\n2\tBo\n1\t"Al\n'
    )
    assert rows(network, "links/Rated", "source", "target", "weight") == [("1", "a", 2), ("2", "g", None)]
    assert network.names("User").to_pylist() == ['"Al', "Bo"]
    assert network.ids("Film").to_pylist() == ["a", "g"]
    faults = dict(rows(network, "set_aside", "line", "reason"))
    assert (list(faults), faults[3]) == ([3, 4, 5, 6, 7, 8], "no User has the id 9")
    assert network.manifest.dropped == {"repeated_link": 1, "repeated_record": 1, "set_aside": 6}
    assert sum(source.records for source in network.manifest.sources) == 12


@pytest.mark.parametrize(
    ("table", "options", "user", "cause"),
    [
        (None, "", "{}", "ratings does not exist"),
        ("", "", "{}", "ratings: the file is empty"),
        ("1,2\n", "colums: [from, to]", "{}", "edges.Rated: .*Did you mean 'columns'"),
        ("1,2\n", "file: other", "{}", "network.yaml:5: .*file is given twice"),
        ("1,2\n", "[", "{}", "not valid YAML"),
        ("1,2\n", "", "{letter: F}", "both have the letter F"),
        ("1,2\n", "", "{named_by: nick}", "named_by"),
        ("1,2\n", "encoding: klingon", "{}", "unknown encoding"),
        ("1,2\n", "columns: [from, into]", "{}", "no column is `to`"),
        ("1,2\n", ORDERED, "{}", "into 3 columns"),
        ("1,2,3\n", "", "{}", "3 columns and no header"),
        ("1,2,3\n", "columns: [from, to, index]", "{}", "`index` is taken"),
        ("1,2,3\n", f"{ORDERED}, types: {{age: int}}", "{}", "no attribute"),
        ("user,film\n1,2\n", "columns: {from: usr, to: film}", "{}", "Did you mean 'user'"),
        ("1,2,x\n", ORDERED, "{}", "No row of this table can be used"),
        (b"PAR1 cut off", "", "{}", "cannot be read as Parquet"),
    ],
)
def test_a_faulty_description_is_refused_with_its_cause(described, table, options, user, cause):
    with pytest.raises(InputError, match=cause):
        described(table, options, user)


def test_a_change_to_a_table_changes_the_digest_and_the_network(described, tmp_path):
    seen = []
    for table in ("1,2\n", "1,3\n"):
        films = described(table).ids("Film").to_pylist()
        seen.append((films, sources_digest([tmp_path / "network.yaml"], SourceSettings())))
    assert [films for films, _ in seen] == [["2"], ["3"]]
    assert seen[0][1] != seen[1][1]
