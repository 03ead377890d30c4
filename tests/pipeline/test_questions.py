import pytest

from hinflow.analyses.datalog.question import DatalogQuestion
from hinflow.errors import InputError
from hinflow.pipeline.stages.questions import form_params, question_of

EMPTY = {name: keywords["default"] for name, keywords in form_params().items()}


def test_the_section_that_is_filled_in_is_the_question():
    assert question_of(EMPTY | {"path": "APA", "similar_path": " "}).datalog == DatalogQuestion(
        "APA", limit=1000
    )
    assert question_of({"paper": "7", "limit": 5}).datalog == DatalogQuestion(paper="7", limit=5)
    asked = question_of(EMPTY | {"similar_path": "APA", "similar_top": 3, "similar_source": "A; B\r\n\n C "})
    assert (asked.question.name, asked.datalog) == ("similar", None)
    assert asked.arguments == {"path": "APA", "measure": "pathsim", "source": ["A; B", "C"], "top": 3}


def test_a_field_that_is_cleared_gets_the_forms_default():
    form = {"connect_source": "a", "connect_target": "b", "connect_shuffles": None}
    assert question_of(EMPTY | form).arguments["shuffles"] == 20


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({}, "this has none"),
        ({"path": "APA", "similar_source": "Ann"}, "this has path and similar_source"),
        ({"paper": "7", "source": "Ann"}, "this has source and paper"),
        ({"similar_source": "Ann"}, "path is missing"),
        ({"similar_path": "APA", "similar_top": -1}, "top must be a whole number, 0 or more, not -1"),
        ({"path": "APA", "similar_pat": "APA"}, "no field similar_pat. Did you mean 'similar_path'"),
        ({"program": "secret.dl"}, "cannot name a file"),
        ({"recommend_task": "venues", "recommend_paths": "APV\nmix.yaml"}, "cannot name a file"),
    ],
)
def test_a_wrong_form_is_refused_with_its_cause(form, cause):
    with pytest.raises(InputError, match=cause):
        question_of(EMPTY | form)
