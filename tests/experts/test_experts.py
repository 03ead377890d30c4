"""From a text to people."""

import socket
import sqlite3
import stat
from contextlib import closing

import numpy as np
import pytest

import hinflow
from hinflow.analyses.experts import expertise
from hinflow.analyses.learning import sentence_encoder
from hinflow.base.io.location import Location
from hinflow.graph.network.answers import write_answer
from hinflow.interfaces.explorer.questions import Declared
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.pipeline.stages.questions import form_params, question_of


@pytest.fixture
def encoder(monkeypatch):
    monkeypatch.delenv("HINFLOW_ENCODER")
    return sentence_encoder.find_encoder() or pytest.skip("the model's hub cannot be reached")


def experts(network, text, **more):
    return hinflow.recommend("experts", text=text, network=network, **more)


def test_a_score_weighs_the_closest_papers_by_rank_and_by_age(network):
    found = experts(network, "Baking sourdough bread")
    # The cosine is 1, and the first of ten ranks weighs 1 / (1 + ½ + … + ⅒). 2004 is four half-lives ago.
    first = 1 / sum(1 / rank for rank in range(1, 11))
    assert found.target.tolist() == ["Ben Cole", "Wei Wang", "Old Baker"]
    assert found.score.tolist() == pytest.approx([first, first, first * (0.5 + 0.5 / 16)], abs=1e-4)
    assert found.because[2] == "they wrote “Baking sourdough bread” (2004)"
    assert "words alone" in found.attrs["notes"][0]


def test_an_empty_answer_says_why_and_an_editorial_shows_no_expertise(network):
    found = experts(network, "Editorial")
    assert found.empty
    assert any("Nobody is listed" in note for note in found.attrs["notes"])


def test_meaning_finds_an_expert_who_shares_no_word(network, encoder):
    found = experts(network, "How cars stop")
    assert found.target[0] == "Ada Reed"
    assert "Braking systems" in found.because[0]
    assert not any("words alone" in note for note in found.attrs["notes"])


def test_a_pool_changes_no_score(network, encoder):
    anyone = experts(network, "Orbits", top=2)
    assert experts(network, "Orbits", pool=[*anyone.target]).equals(anyone)


def test_in_a_large_network_only_what_a_question_needs_is_encoded_and_no_text_is_kept(
    network, encoder, monkeypatch, tmp_path
):
    monkeypatch.setenv("HINFLOW_HOME", str(tmp_path))
    monkeypatch.setattr(expertise, "_SMALL", 0)
    first = experts(network, "Secret glaciers")
    (file,) = tmp_path.glob("cache/vectors/*/vectors.db")
    with closing(sqlite3.connect(file)) as cache:
        assert cache.execute("SELECT count(*) FROM vectors").fetchone() == (3,)
    assert stat.S_IMODE(file.parent.stat().st_mode) == 0o700
    assert not any(b"secret" in own.read_bytes().lower() for own in tmp_path.rglob("*") if own.is_file())
    file.write_bytes(b"damaged" * 1_000)
    assert experts(network, "Secret glaciers").equals(first)


def test_a_folder_gives_the_vectors_that_the_hub_does(encoder, monkeypatch, tmp_path):
    monkeypatch.setenv("HINFLOW_ENCODER", str(tmp_path))
    with pytest.raises(hinflow.InputError, match=r"must be a folder with tokenizer\.json"):
        sentence_encoder.find_encoder()
    expected = encoder.vectors(["a car", "long " * 2_000])
    (tmp_path / "model.onnx").symlink_to(sentence_encoder._from_hub("onnx/model_quantized.onnx"))
    (tmp_path / "tokenizer.json").symlink_to(sentence_encoder._from_hub("tokenizer.json"))
    monkeypatch.setenv("HINFLOW_HOME", str(tmp_path / "home"))
    assert np.array_equal(sentence_encoder.find_encoder().vectors(["long " * 2_000, "a car"]), expected[::-1])


def test_with_no_hub_words_answer_and_say_so(network, cli, tmp_path, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("HINFLOW_ENCODER")
        done = cli("recommend", "experts", "--text", "whales", "--network", network.location)
    assert "Jo Park" in done.stdout
    assert "words alone, since the model" in done.stderr


def test_the_form_warns_of_its_readers_and_neither_it_nor_a_link_to_it_takes_a_submission():
    assert "Every user of Airflow can read it" in form_params()["recommend_text"]["description"]
    with pytest.raises(hinflow.InputError, match=r"delete this run.*page Experts") as refusal:
        question_of({"recommend_task": "reviewers", "recommend_text": "Secret glaciers"})
    assert "Secret" not in str(refusal.value)
    too_heavy = Declared("recommend", {"task": "experts", "text": "Secret glaciers"}, "page")
    assert too_heavy.elsewhere([])["form"] is None


def test_the_forms_answer_passes_its_gate(network, tmp_path):
    answer = question_of({"recommend_task": "experts", "recommend_text": "Orbits of moons"}).table(network)
    assert answer.rows["target"].to_pylist()[0] == "Cleo Marsh"
    write_answer(answer, Location.of(tmp_path / "answer"))
    evidence = Evidence(output=Location.of(tmp_path / "answer"), network=network)
    assert not run_gate("answer", evidence, GateSettings(), tmp_path / "gates").failures


@pytest.mark.parametrize(
    ("task", "arguments", "cause"),
    [
        ("experts", {}, "give either a file"),
        ("experts", {"text": " "}, "has no word"),
        ("experts", {"source": "p1"}, "take no --source"),
        ("experts", {"text": "x", "author": "Ada Reed"}, "Ask for reviewers"),
        ("reviewers", {"text": "x", "pool": ["Nobody Known"]}, "none of its people: 'Nobody Known'"),
        ("venues", {"text": "x", "pool": ["Ada Reed"]}, "are for experts and reviewers"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(network, task, arguments, cause):
    with pytest.raises(hinflow.InputError, match=cause):
        hinflow.recommend(task, network=network, **arguments)
