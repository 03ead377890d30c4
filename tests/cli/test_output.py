import csv
import json
import os

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hinflow.errors import InputError
from hinflow.interfaces.cli.formats import Format, chosen_format
from hinflow.interfaces.cli.output import emit


def written(folder, table, form, **options):
    emit(table, form, folder / "out", **options)
    return folder / "out"


@given(st.lists(st.text()))
def test_json_gives_back_any_text(tmp_path_factory, names):
    table = pa.table({"name": pa.array(names, pa.string())})
    file = written(tmp_path_factory.getbasetemp(), table, Format.JSON)
    assert json.loads(file.read_bytes()) == [{"name": name} for name in names]


def test_a_formula_is_plain_text_in_csv_and_a_number_is_left_alone(tmp_path):
    table = pa.table({"title": ["=1+1", "@SUM(A1)", "-5", 'a,\r"b"']})
    with written(tmp_path, table, Format.CSV).open(newline="") as stream:
        assert [row[0] for row in csv.reader(stream)] == ["title", "'=1+1", "'@SUM(A1)", "-5", 'a,\r"b"']


def test_a_table_lines_up_and_cannot_steer_the_terminal(tmp_path):
    table = pa.table({"name": ["a\x1b[2J", "b"], "score": [0.5, 10.0]})
    assert written(tmp_path, table, Format.TABLE).read_text() == "name   score\na [2J    0.5\nb         10\n"


def test_parquet_holds_the_rows(tmp_path):
    table = pa.table({"n": [1, 2]})
    assert pq.read_table(written(tmp_path, table, Format.PARQUET)) == table


def test_a_result_that_fails_halfway_leaves_the_earlier_file(tmp_path):
    def batches():
        yield pa.record_batch({"n": [1]})
        raise InputError("too many")

    (tmp_path / "out").write_text("earlier")
    with pytest.raises(InputError):
        written(
            tmp_path, pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64()}), batches()), Format.CSV
        )
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "earlier")]


def test_a_fault_in_the_first_batch_follows_no_heading(capsys):
    def batches():
        raise InputError("too many")
        yield

    with pytest.raises(InputError):
        emit(pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64()}), batches()), Format.CSV, None)
    assert capsys.readouterr().out == ""


def test_a_file_that_is_written_again_keeps_its_permissions_however_long_its_name(tmp_path):
    (file := tmp_path / ("n" * 255)).touch(0o600)
    emit(pa.table({"n": [1]}), Format.TABLE, file)
    assert (file.read_text(), file.stat().st_mode & 0o777) == ("n\n1\n", 0o600)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("loop", "symbolic links"),
        ("dangling", "gone does not exist"),
        ("file/below", "file does not exist"),
        ("n" * 256, "too long"),
        (".", "this is a folder"),
    ],
)
def test_a_place_that_cannot_be_written_is_refused_before_any_work(tmp_path, name, message):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "dangling").symlink_to("gone/out")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=f"^--out .*{message}"):
        chosen_format(None, tmp_path / name)


def test_the_format_follows_the_ending_of_the_file(tmp_path):
    assert chosen_format(None, tmp_path / "scores.CSV") is Format.CSV
    with pytest.raises(InputError, match="needs --out"):
        chosen_format(Format.PARQUET, None)


def test_columns_line_up_across_batches(tmp_path):
    batches = [pa.record_batch({"word": [word], "n": [1]}) for word in ("a", "a longer one")]
    lines = written(tmp_path, pa.Table.from_batches(batches), Format.TABLE).read_text().splitlines()
    assert lines == ["word          n", "a             1", "a longer one  1"]


@pytest.mark.parametrize(
    ("chosen", "expected"), [({}, "Zoë 李".encode()), ({"PYTHONIOENCODING": "latin-1"}, b"Zo\xeb \\u674e")]
)
def test_any_name_can_be_printed_in_a_locale_that_is_not_utf_8(cli, tmp_path, chosen, expected):
    dump = tmp_path / "papers.jsonl"
    dump.write_text(json.dumps({"id": "p", "title": "T", "authors": ["Zoë 李"]}))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"}
    environment |= {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", **chosen}
    # Latin-1 gives back any bytes as they were written.
    done = cli("paths", "AP", "--network", dump, env=environment, encoding="latin-1", check=True)
    assert expected in done.stdout.encode("latin-1")


def test_a_path_that_is_not_utf_8_reaches_a_pipe_as_its_own_bytes(cli, tmp_path):
    folder = os.fsencode(tmp_path) + b"/caf\xe9"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"}
    done = cli("deploy", os.fsdecode(folder), env=environment, encoding="latin-1", check=True)
    assert done.stdout.encode("latin-1").startswith(folder + b"/")
