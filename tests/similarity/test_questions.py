import json
import subprocess
import sys

import msgspec
import numpy as np
import pandas as pd
import pytest

import hinflow
from hinflow import InputError, LimitError
from hinflow.analyses.similarity.settings import SimilaritySettings
from hinflow.base.runtime import machine
from tests.networks import build_network
from tests.similarity.oracle import assert_same, expected_rows, scores


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    names = {
        "1": "Wei Wang",
        "2": "Wei Wang",
        "3": "José Álvarez",
        "4": "Christos Faloutsos",
        "5": "3",
        "6": "Idle",
    }
    links = {"AP": [(author, "p") for author in "12345"], "PT": [("p", "t", -0.5)]}
    authors = {key: {"name": name} for key, name in names.items()}
    return build_network(tmp_path_factory.mktemp("named"), links, {"Author": authors})


@pytest.mark.parametrize("key", ["3", 3, "José Álvarez", " jose  alvarez"])
def test_a_source_is_an_id_before_a_name_and_a_name_in_any_spelling(named, key):
    assert set(hinflow.similar("APA", source=key, network=named).source) == {"3"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "Christos Falutsos"}, "Did you mean 'Christos Faloutsos'"),
        ({"source": "faloutsos"}, "Did you mean 'Christos Faloutsos'"),
        ({"source": ""}, "no Author has the id or name ''"),
        ({"source": "Wei Wang"}, "2 Author vertices.*\n  '1'.*\n  '2'"),
        ({"measure": "pathsin"}, "Did you mean 'pathsim'"),
        ({"path": "APV"}, "APV: pathsim needs a symmetric path"),
        ({"path": {"APA": 1, "PAP": 1}}, "same two types"),
        ({"path": {"APA": float("nan")}}, "above 0"),
        ({"path": "APTPA", "weighted": True}, "PT has a negative"),
        ({"top": -1}, "top must be"),
        ({"threshold": float("nan")}, "threshold must be"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(named, options, message):
    with pytest.raises(InputError, match=message):
        hinflow.similar(**{"path": "APA", "network": named, **options})


@pytest.mark.parametrize("measure", ["count", "pathsim", "pcrw", "avgsim", "hetesim"])
def test_a_vertex_with_no_instance_gets_no_rows(named, measure):
    assert hinflow.similar("APA", measure, source="Idle", network=named).empty
    assert hinflow.similar("APVPA", measure, network=named).empty
    assert hinflow.similar("VPV", measure, network=named).empty
    assert hinflow.why("APVPA", measure, source="1", target="2", network=named).empty
    assert hinflow.estimate_similar("APVPA", measure, network=named).rows == 0


@pytest.mark.parametrize("source", ["a0", None])
def test_counts_past_exact_floats_are_refused_and_pathsim_goes_on(small, source):
    with pytest.raises(LimitError, match=r"2\^53"):
        hinflow.similar("(APVPA)^12", "count", source=source, network=small)
    expected = expected_rows(small, "APA", scores(small, "(APVPA)^12", "pathsim"), top=3)
    found = hinflow.similar("(APVPA)^12", source=source, top=3, network=small)
    assert_same(found, expected[:3] if source else expected)


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    dump = tmp_path_factory.mktemp("generated") / "papers.jsonl"
    hinflow.generate(dump, 6000, venues=20)
    return hinflow.open_network(dump)


def test_what_cannot_fit_is_refused_with_the_way_out(generated, monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 1 << 22)
    with pytest.raises(LimitError, match=r"about [\d,]+ rows.*--top"):
        hinflow.similar("APVPA", top=0, network=generated)
    with pytest.raises(LimitError, match=r"factors.*iB.*--source"):
        hinflow.similar("(APVPA)^3", "avgsim", network=generated)
    first = generated.ids("Author")[0].as_py()
    assert len(hinflow.similar("(APVPA)^3", "avgsim", source=first, network=generated)) == 10


def test_the_estimate_is_near_the_real_work_and_rows(generated):
    half = generated.matrix("AP") @ generated.matrix("PV")
    estimate = hinflow.estimate_similar("APVPA", network=generated)
    assert estimate.order == ["(AP PV) | (PVᵀ APᵀ)"]
    assert estimate.multiplications == pytest.approx((np.bincount(half.indices) ** 2).sum(), rel=0.05)
    coauthors = (generated.matrix("AP") @ generated.matrix("AP").T).nnz
    assert hinflow.estimate_similar("APA", top=0, network=generated).rows == pytest.approx(coauthors, rel=0.3)


@pytest.mark.parametrize(
    "analyses", [[{"name": "../up"}], [{"name": "a"}, {"name": "A"}], [{"name": "a", "measure": "cosine"}]]
)
def test_settings_refuse_unsafe_or_repeated_names_and_unknown_measures(analyses):
    with pytest.raises(msgspec.ValidationError):
        msgspec.convert({"analyses": [{"path": "APA", **a} for a in analyses]}, SimilaritySettings)


def test_the_command_prints_the_documented_json(small, cli):
    done = cli("similar", "--path=APVPA", "--source=Author 0", "--format=json", "--network", small.location)
    rows = json.loads(done.stdout)
    assert list(rows[0]) == ["source", "source_name", "target", "target_name", "score", "rank"]
    assert_same(pd.DataFrame(rows), expected_rows(small, "APA", scores(small, "APVPA", "pathsim"))[:10])


def test_the_command_writes_a_mix_as_parquet(small, cli, tmp_path):
    mix = "--path=APA", "--path-weight=1", "--path=APVPA", "--path-weight=3"
    cli("similar", *mix, "--measure=avgsim", "--network", small.location, "--out", tmp_path / "mix.parquet")
    expected = hinflow.similar({"APA": 1, "APVPA": 3}, "avgsim", network=small)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "mix.parquet"), expected)


def test_one_source_loads_neither_the_compiler_nor_pandas(small):
    command = ["-X", "importtime", "-m", "hinflow", "similar", "--path=APVPA", "--source=a0"]
    done = subprocess.run(
        [sys.executable, *command, f"--network={small.location}"], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "scipy.sparse" in imported
    assert not imported & {"numba", "pandas", "pyspark", "duckdb"}


def test_there_and_back_over_a_link_that_is_written_both_ways_is_symmetric(tmp_path):
    """a and b share the neighbour m, and b has one more: 2·1 / (1 + 2)."""
    pairs = [("a", "m"), ("b", "m"), ("b", "n")]
    both_ways = build_network(tmp_path / "both", {"Cite": pairs + [pair[::-1] for pair in pairs]})
    for path in ("P->P->P", "P<-P<-P", "P->P<-P"):
        found = hinflow.similar(path, "pathsim", source="a", network=both_ways)
        assert (found.target.tolist(), found.score[0]) == (["b"], pytest.approx(2 / 3))
    with pytest.raises(hinflow.InputError, match="needs a symmetric path"):
        hinflow.similar("P->P->P", "pathsim", network=build_network(tmp_path / "one", {"Cite": pairs}))
