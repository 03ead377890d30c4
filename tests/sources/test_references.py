import random

import pytest

from hinflow.sources.fields.references import references_in, written_reference

SICI = "10.1002/(sici)1097-4571(199601)47:1<23::aid-asi3>3.0.co;2-2"


@pytest.mark.parametrize(
    ("text", "dois"),
    [
        ("Norr I, 2020, REED, V1, DOI [10.5555/Typo, DOI 10.5555/right].", ["10.5555/typo", "10.5555/right"]),
        ("Norr I., Tides (doi:10.5555/a1).", ["10.5555/a1"]),
        ("Norr I., Tides, https://doi.org/10.5555/s0-1(05)", ["10.5555/s0-1(05)"]),
        (f"Norr I, 1996, DOI {SICI}", [SICI]),
        ("Norr I., Tides, 10. edition, p. 10.5", []),
    ],
)
def test_a_written_reference_gives_every_doi_and_keeps_its_text(text, dois):
    found = written_reference(text)
    assert ([*filter(None, [found.doi]), *found.other_dois], found.text) == (dois, text)


@pytest.mark.parametrize(
    ("between", "texts"),
    [
        ("; ", ["Norr, I., (2018) Moor Lett., 4", "Osk, T., Pell, U., Kelp (2019) Rev., 7"]),
        ("; ", ["Norr I.; de Osk T.A.; Pell U., Tides, (2018)", "Osk TA; Pell U, Kelp, (2019)"]),
        (
            "; ",
            [f"Norr I, 1996, DOI {SICI}", "Osk T, 2004, DOI 10.1175/1(2004)5<4:G>2.0.CO;2", "Pell U, 1999"],
        ),
        ("; ", ["Norr I. Tides. Moor Lett 2018;4:11", "Osk T. Kelp. Rev 2019;7:21"]),
        (";\n", ["Norr, I., Tides; and ebbs (2018)", "Osk, T., Kelp (2019)"]),
        ("\n   ", ["Norr I, 2018, MOOR LETT.", "Osk T, 2019, KELP REV."]),
    ],
)
def test_a_list_is_parted_between_its_references(between, texts):
    assert [one.text for one in references_in(between.join(texts))] == texts


@pytest.mark.parametrize("between", [";", "; ", "|", ",", "\n"])
def test_a_list_of_ids_gives_them(between):
    assert [one.id for one in references_in(between.join(["W1", SICI, "7"]))] == ["W1", SICI, "7"]


def test_any_text_is_read_with_no_error_and_no_word_is_lost():
    chance = random.Random(23)
    pieces = [
        *";|,.[]() \n",
        "kelp",
        " kelp ",
        "Norr I.",
        "10.5/x",
        "2019",
        "[a]|[b]|c|1|2|3|4|10.5/y|pub.1|2",
    ]
    for _ in range(3000):
        text = "".join(chance.choices(pieces, k=chance.randint(0, 10)))
        assert sum((one.text or one.id).count("kelp") for one in references_in(text)) == text.count("kelp")
