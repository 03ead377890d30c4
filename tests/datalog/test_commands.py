import json
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

import hinflow

CLOSURE = "Path(x, y) :- Cite(x, y).\nPath(x, y) :- Cite(x, z), Path(z, y).\n"


@pytest.fixture
def run(cli, library):
    def printed(*arguments, **options):
        done = cli(*arguments, "--network", library.location, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return printed


def test_query_runs_what_translate_prints(run):
    program = run("translate", "APVPA")
    assert (
        json.loads(run("query", "-", "--output", "APVPA", "--count", "--format", "json", input=program)) == 13
    )


def test_query_prints_rows_as_lists_and_reads_a_file_as_windows_saves_it(run, tmp_path):
    file = tmp_path / "years.dl"
    file.write_bytes("% années\r\nQ(p, y) :- year(p, y), y < 1975.\r\n".encode("utf-16"))
    assert json.loads(run("query", file, "--output", "Q", "--format", "json")) == [
        ["1906", 1974],
        ["7", 1970],
    ]


def test_why_prints_one_derivation(run):
    assert run("query", "-", "--why", "Path(1255, 7)", input=CLOSURE).splitlines() == [
        'Path("1255", "7")  % line 2: Path(x, y) :- Cite(x, z), Path(z, y).',
        '  Cite("1255", "1906")  % in the network',
        '  Path("1906", "7")  % line 1: Path(x, y) :- Cite(x, y).',
        '    Cite("1906", "7")  % in the network',
    ]


@pytest.mark.parametrize(
    ("program", "fact", "start", "marked"),
    [
        (CLOSURE, " Path(1255)", "--why:1:2: wrong arity", ["   Path(1255)", "   ^^^^^^^^^^"]),
        (CLOSURE, "Pth(1255, 7)", "--why:1:1: unknown predicate", ["  Pth(1255, 7)", "  ^^^"]),
        ("P(x) :- Paper(x),", "P(7)", "program:1:18: syntax", ["  P(x) :- Paper(x),", f"{'^':>20}"]),
    ],
)
def test_a_fault_of_why_is_shown_in_what_was_typed(library, program, fact, start, marked):
    with pytest.raises(hinflow.InputError, match=f"^{start}") as raised:
        hinflow.derivation(program, fact, network=library)
    assert str(raised.value).splitlines()[1:] == marked


@pytest.mark.parametrize(
    "program",
    [
        "P(x) :- x = 1e308 * 10.0.",
        "P(x) :- x = 1e308 * 10.0 - 1e308 * 10.0.",
        "W(p, 1e308) :- Paper(p). P(sum(w)) :- W(p, w).",
        "declare D(vertex x, vertex y, float d aggregate Min). D(x, y, 1e308) :- Cite(x, y)."
        "D(x, y, d + 1e308) :- D(x, z, d), Cite(z, y).",
    ],
)
def test_a_float_that_overflows_is_a_fault_and_never_a_fact(ask, engine, program):
    with pytest.raises(hinflow.LimitError, match="a float past"):
        ask(program, engine=engine)


@pytest.mark.parametrize("question", [hinflow.paths, hinflow.similar, hinflow.rank])
def test_a_condition_that_no_vertex_meets_is_named(library, caplog, question):
    assert question("AP[venue=SIGMOB]A", network=library).empty
    assert caplog.messages == ['No vertex matches P[venue="SIGMOB"].']


def test_paths_and_influence_write_files(run, tmp_path):
    run("paths", "APA", "--limit", "3", "--out", tmp_path / "paths.parquet")
    assert pq.read_table(tmp_path / "paths.parquet")["a2_name"].to_pylist() == ["Ann", "Bo", "Ann"]
    assert [row["id"] for row in json.loads(run("influence", "7", "--of", "topics", "--format", "json"))] == [
        "t1",
        "t2",
    ]


def test_a_fault_exits_2_with_its_place_and_leaves_no_file(cli, library, tmp_path):
    file, out = tmp_path / "influence.dl", tmp_path / "out.csv"
    file.write_text("\n\nPath(x, y) :- Path(x, z), Cites(z, y).")
    done = cli("query", file, "--network", library.location, "--out", out)
    assert (done.returncode, done.stdout, out.exists()) == (2, "", False)
    assert done.stderr.splitlines() == [
        f"{file}:3:27: unknown predicate 'Cites'. Did you mean 'Cite'?",
        "  Path(x, y) :- Path(x, z), Cites(z, y).",
        "                            ^^^^^",
    ]


def test_a_question_from_the_shell_imports_neither_spark_nor_pandas(library):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "hinflow",
        "query",
        "-",
        "--network",
        str(library.location),
    ]
    done = subprocess.run(command, input=CLOSURE, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "duckdb" in imported
    assert not imported & {"pyspark", "pandas"}
