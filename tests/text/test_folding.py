import pyarrow as pa
import pytest

from hinflow.base.text.folding import fold, fold_column

FOLDED = {
    "Søren  O'Neil": "soren o neil",
    r"Jan Ambj{\o}rn": "jan ambjorn",
    "Łukasz Großmann-Núñez": "lukasz grossmann nunez",
    r"$\alpha'$ in $AdS_5$": "alpha in ads5",
    "α′ in AdS₅": "alpha in ads5",
    "AdS_5, Apollo_11": "ads5 apollo 11",
    "Νίκος Π.": "νικοσ π",
    "王伟": "王 伟",
    "Plain, ASCII": "plain ascii",
    "": "",
}


@pytest.mark.parametrize(("text", "folded"), FOLDED.items())
def test_case_accents_punctuation_and_tex_are_folded_away(text, folded):
    assert fold(text) == folded


def test_a_column_is_folded_as_its_texts_are():
    *found, missing = fold_column(pa.array(["skipped", *FOLDED, None])[1:]).to_pylist()
    assert ([" ".join(text.split()) for text in found], missing) == ([*FOLDED.values()], None)
