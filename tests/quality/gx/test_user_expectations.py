import json
import re
from pathlib import Path

import pytest

from hinflow.errors import InputError
from hinflow.graph.network.declarations import bibliographic_schema
from hinflow.pipeline.quality.gx import user_validation
from hinflow.pipeline.quality.gx.user_expectations import check_expectations, read_expectations
from tests.networks import build_network
from tests.quality.verdicts import failure

pytestmark = pytest.mark.filterwarnings("ignore:.*deprecated as of GX Core:DeprecationWarning")

PAPERS = 40_000
RECENT = "type: expect_column_values_to_be_between, column: year, min_value: 2000"


@pytest.fixture
def stated(tmp_path):
    def write(*entries, table="vertices/Paper"):
        file = tmp_path / "expectations.yaml"
        file.write_text("\n".join([f"{table}:", *(f"  - {{{entry}}}" for entry in entries)]))
        return {"expectations": str(file)}

    return write


@pytest.fixture(scope="module")
def three_batches(tmp_path_factory):
    """The last 400 papers are old, and the first and the last share a title."""
    papers = {
        f"{n:05}": {"year": 2010 if n < PAPERS - 400 else 1990, "title": f"Title {n % (PAPERS - 1)}"}
        for n in range(PAPERS)
    }
    return build_network(tmp_path_factory.mktemp("network"), {}, {"Paper": papers}).location


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr(user_validation, "BATCH_BYTES", 1)


def test_mostly_is_a_share_of_the_whole_table_and_not_of_each_batch(gate, three_batches, stated):
    verdict = gate("snapshot", three_batches, stated(f"{RECENT}, mostly: 0.99", f"{RECENT}, mostly: 0.991"))
    assert [check.passed for check in verdict.checks[-2:]] == [True, False]
    check = failure(verdict, "to be between")
    assert check.observed == "400 unexpected of 40,000 rows"
    assert check.sample[0].values == {"id": "39600", "year": 1990}
    assert "expectations.yaml:3" in check.advice


def test_facts_about_a_whole_table_are_judged_on_the_whole_table(gate, three_batches, stated):
    settings = stated(
        "type: expect_column_values_to_be_unique, column: title",
        "type: expect_column_mean_to_be_between, column: year, min_value: 2009.79, max_value: 2009.81",
        "type: expect_table_row_count_to_equal, value: 40000",
        "type: expect_table_row_count_to_equal, value: 400, row_condition: year < 2000",
        "type: expect_table_columns_to_match_set, column_set: [index, id, title, year, abstract]",
        "type: expect_column_to_exist, column: abstract",
    )
    checks = gate("snapshot", three_batches, settings).checks[-6:]
    assert [check.passed for check in checks] == [False, True, True, True, True, True]
    assert [row.values["id"] for row in checks[0].sample] == ["00000", "39999"]


def test_a_row_condition_narrows_the_rows(gate, three_batches, stated):
    entry = "type: expect_column_values_to_be_null, column: title, row_condition: year < 2000"
    check = failure(gate("snapshot", three_batches, stated(entry)), "to be null")
    assert (check.observed, check.sample[0].values["id"]) == ("400 unexpected of 400 rows", "39600")


def test_a_whole_column_past_the_limit_is_refused_and_not_judged_in_part(
    gate, three_batches, stated, monkeypatch
):
    monkeypatch.setattr(user_validation, "WHOLE_COLUMN_BYTES", 1000)
    settings = stated("type: expect_column_median_to_be_between, column: year, min_value: 0")
    assert "needs whole columns" in failure(gate("snapshot", three_batches, settings), "median").observed


def test_an_empty_table_is_judged_too(gate, batch, stated):
    settings = stated(
        "type: expect_compound_columns_to_be_unique, column_list: [source, target]",
        "type: expect_table_row_count_to_be_between, min_value: 1",
        table="links/PT",
    )
    assert [check.observed for check in gate("snapshot", batch.location, settings).failures] == ["0"]


def test_a_code_page_is_refused_with_its_line_and_never_guessed(tmp_path):
    (file := tmp_path / "e.yaml").write_bytes("rules:\n# Müller\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"e\.yaml:2: .*Save the file as UTF-8"):
        read_expectations(file)


def test_a_warning_reports_and_lets_the_run_go_on(gate, three_batches, stated):
    verdict = gate("snapshot", three_batches, stated(f"{RECENT}, severity: warning, description: Recent"))
    assert verdict.passed
    assert [check.name for check in verdict.warnings] == ["Recent"]


def test_only_strict_row_by_row_expectations_stop_a_batch_before_it_is_loaded(gate, batch, dump, stated):
    future = "type: expect_column_values_to_be_between, column: year, min_value: 3000"
    settings = stated(future, f"{future}, mostly: 0.5", "type: expect_table_row_count_to_equal, value: 1")
    (check,) = gate("parsed", batch.location, settings).failures
    assert check.observed == "400 unexpected of 400 rows"
    assert "expectations.yaml:2" in check.advice
    ids = [json.loads(line)["id"] for line in dump.read_text().splitlines()]
    assert len(check.sample) == 10
    for row in check.sample:
        assert (Path(row.file).name, ids[row.line - 1]) == (dump.name, row.values["id"])


def test_an_expectation_on_a_type_that_the_network_lacks_warns(gate, batch, stated):
    verdict = gate("snapshot", batch.location, stated(RECENT, table="vertices/Papers"))
    assert [row.values["table"] for check in verdict.warnings for row in check.sample] == ["vertices/Papers"]


@pytest.mark.parametrize(
    ("table", "entry", "message"),
    [
        ("vertices/Papers", RECENT, "unknown table 'vertices/Papers'. Did you mean 'vertices/Paper'"),
        ("rule", RECENT, "Did you mean 'rules'"),
        ("vertices/Paper", "column: year", "needs a `type`"),
        (
            "vertices/Paper",
            "type: expect_column_values_to_be_betwen",
            "Did you mean 'expect_column_values_to_be_b",
        ),
        ("vertices/Paper", RECENT.replace("year", "yaer"), "no column 'yaer'. Did you mean 'year'"),
        ("vertices/Paper", f"{RECENT}, max_valeu: 1", "no argument 'max_valeu'. Did you mean 'max_value'"),
        ("vertices/Paper", f"{RECENT}, mostly: 2", "mostly"),
        ("vertices/Paper", f"{RECENT}, severity: fatal", "severity"),
        ("vertices/Paper", f"{RECENT}, row_condition: yaer > 1", "yaer"),
        ("vertices/Paper", RECENT.replace("year", "title"), "cannot be evaluated"),
        ("vertices/Paper", "type: expect_column_values_to_not_be_null", "column: field required"),
        (
            "vertices/Paper",
            "type: expect_column_values_to_match_regex, column: id, regex: '('",
            "cannot be evaluated",
        ),
        ("vertices/Paper", "type: expect_column_values_to_match_like_pattern", "needs a SQL database"),
        ("vertices/Paper", "type: [", "not valid YAML"),
    ],
)
def test_a_mistake_in_the_file_is_refused_with_its_line(stated, table, entry, message):
    with pytest.raises(InputError, match=rf"expectations.yaml:2: .*{re.escape(message)}"):
        check_expectations(stated(entry, table=table)["expectations"], bibliographic_schema())


def test_a_missing_file_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml"):
        check_expectations(tmp_path / "absent.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_named_twice_keeps_both_lists_however_the_file_is_saved(tmp_path, encoding):
    (file := tmp_path / "e.yaml").write_bytes((f"rules:\r\n- {{{RECENT}}}\r\n" * 2).encode(encoding))
    assert [one.place for one in read_expectations(file)] == [f"{file}:2", f"{file}:4"]


def test_the_example_in_the_manual_is_valid(tmp_path):
    page = (Path(__file__).parents[3] / "docs/gates.md").read_text(encoding="utf-8")
    (file := tmp_path / "e.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1])
    check_expectations(file, bibliographic_schema())
    assert len(read_expectations(file)) == 4
