import msgspec
import pytest

from hinflow import InputError
from hinflow.analyses.datalog import job
from hinflow.analyses.datalog.question import DatalogQuestion, answer, check
from hinflow.analyses.datalog.settings import ConfiguredPath, ConfiguredProgram, DatalogSettings
from hinflow.analyses.datalog.summary import Summary
from hinflow.base.io.location import Location
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import count_rows, read_table
from hinflow.graph.network.summaries import read_summary
from tests.networks import build_network

CLOSURE = "Path(x, y) :- Cite(x, y). Path(x, y) :- Cite(x, z), Path(z, y)."


@pytest.mark.spark
def test_configured_analyses_are_translated_counted_and_written(spark, library, tmp_path):
    settings = DatalogSettings(
        paths=(ConfiguredPath("peers", "APVPA", limit=4), ConfiguredPath("absent", "AXA")),
        programs=(ConfiguredProgram("own", 'Q(p, y) :- year(p, y), y < 1975. Q("new", 1).', "Q"),),
    )
    translated, out = Location.of(tmp_path / "translated"), Location.of(tmp_path / "out")
    job.translate(library, settings, translated)
    summary = job.run(spark, library, settings, translated, out)
    assert summary == read_summary(out, Summary)
    assert "unknown vertex type 'X'" in summary.skipped["absent"]
    [peers], [own], [influence] = summary.paths, summary.programs, summary.influence
    # SIGMOD has three authorships and TODS two.
    assert (peers.instances, peers.rows) == (3**2 + 2**2, 4)
    assert (translated / "peers.dl").read_bytes().decode() == peers.program
    listed = read_table(out / peers.table).to_pylist()
    assert [(len(row["path"]), row["path"][0], row["path"][-1]) for row in listed] == [
        (5, row["source"], row["target"]) for row in listed
    ]
    assert len(listed) == 4
    facts = read_table(out / own.table).to_pylist()
    assert sorted((row["p"], row["y"]) for row in facts) == [("1906", 1974), ("7", 1970), ("new", 1)]
    assert count_rows(out / influence.table) == influence.rows > 0


@pytest.mark.spark
def test_a_large_search_is_listed_by_executors(spark, tmp_path):
    network = build_network(tmp_path / "chain", {"Cite": [(str(n), str(n + 1)) for n in range(1500)]})
    [program] = answer(
        spark, network, DatalogQuestion(program=CLOSURE, limit=10**7), Location.of(tmp_path)
    ).programs
    assert count_rows(Location.of(tmp_path) / program.table) == program.facts == 1500 * 1501 // 2
    assert (tmp_path / program.table / "_SUCCESS").exists()


def test_a_question_for_the_kernel_needs_no_session(library, tmp_path):
    out = Location.of(tmp_path)
    [path] = answer(None, library, DatalogQuestion(path="APA", source="Ann", limit=1), out).paths
    table = read_table(out / path.table)
    assert (path.instances, table.to_pylist()) == (
        2,
        [{"source": "3785", "target": "3785", "path": ["3785", "337", "3785"]}],
    )
    assert table.schema.names == declared_tables()["path_instances"].arrow_schema.names
    [program] = answer(None, library, DatalogQuestion(program=CLOSURE, limit=5), out).programs
    assert (program.facts, program.rows, count_rows(out / program.table)) == (12, 5, 5)
    [influence] = answer(None, library, DatalogQuestion(paper="sequel", of="authors"), out).influence
    assert (influence.paper, influence.rows) == ("1906", 5)


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        (DatalogQuestion(path="APA", source="Anne"), "Did you mean 'Ann'"),
        (DatalogQuestion(program="Q(x) :- Cites(x, _)."), "program:1:9"),
        (DatalogQuestion(paper="no such title"), "no Paper has the id or name"),
    ],
)
def test_a_bad_question_is_refused_by_the_check(library, question, cause):
    with pytest.raises(InputError, match=cause):
        check(question, library)


@pytest.mark.parametrize("names", [["../up"], ["a", "A"], ["most_cited"]])
def test_a_name_that_is_no_folder_of_its_own_is_refused(names):
    with pytest.raises(msgspec.ValidationError):
        msgspec.convert({"paths": [{"name": name, "path": "APA"} for name in names]}, DatalogSettings)
