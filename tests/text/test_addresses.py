import random

import pytest

from hinflow.base.text.addresses import affiliations, parse_addresses
from hinflow.base.text.names import parse_names

TWO = parse_names("Norr, Ila; Osk, Tev")


def shown(found):
    return " / ".join("; ".join(own) for own in [*found.of_authors, found.unplaced])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("Reed College, Fenby.", "Reed College, Fenby / Reed College, Fenby / "),
        ("Reed, Norway.\nMoss, Chile.", " /  / Reed, Norway; Moss, Chile"),
        ("Reed College,\n   Fenby", "Reed College, Fenby / Reed College, Fenby / "),
        ("[Norr, Ila; Osk, T.] Reed Univ, Fenby; [Osk, Tev] Moss; Bog", "Reed Univ / Reed Univ; Moss / Bog"),
        ("[Norr, Ila; Osk, Tev] Reed (Old, Fenby; [Pell, U] Moss", "Reed (Old / Reed (Old / Moss"),
        ("Norr, Ila (Reed (RC)); Osk, Tev (Reed (RC); Moss)", "Reed (RC) / Reed (RC); Moss / "),
        ("Norr, I., Reed, Norway; Osk T., Moss, Chile", "Reed, Norway / Moss, Chile / "),
        ("Norr, I.M.; Osk, T.", " /  / "),
        ("Norr, I.; Osk, T., Moss", " / Moss / "),
        ("T. Osk, Moss Inst, Chile. Email: osk@moss.example", " / Moss Inst, Chile / "),
        ("Norr, Ila: norr@reed.example", " /  / "),
        ("Norr, Ila: Reed, Fenby, norr@reed.example\nOsk, Tev: osk@moss.example", "Reed, Fenby /  / "),
        ("Norr, Ila. Reed, Fenby. Electronic address: norr@reed.example.", "Reed, Fenby /  / "),
        (
            "(Norr I., norr@reed.example; Osk T.) Reed, Fenby.\n(Osk T.) Moss",
            "Reed, Fenby / Reed, Fenby; Moss / ",
        ),
        ("Norr, Institute of Peat", "Norr, Institute of Peat / Norr, Institute of Peat / "),
    ],
)
def test_an_address_goes_only_to_those_whose_it_is_shown_to_be(given, expected):
    assert shown(affiliations(TWO, given)) == expected


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("Reed Univ, Dept Peat, Fenby", "Reed Univ / Reed Univ / "),
        (
            "Norr, I (Corresponding Author), Reed Univ, Fenby.\n   Reed Univ, Fenby.",
            "Reed Univ / Reed Univ / ",
        ),
        ("Norr, I (Reprint Author), Reed Univ, Fenby.\n   Moss Inst, Talca.", "Reed Univ /  / Moss Inst"),
        (
            "Norr, Ila; Osk, Tev, Reed Univ, Fenby.\n   Osk, Tev, Moss, Talca.",
            "Reed Univ / Reed Univ; Moss / ",
        ),
    ],
)
def test_web_of_sciences_addresses_are_cut_to_their_organisation(given, expected):
    assert shown(affiliations(TWO, given, wos=True)) == expected


def test_a_list_beside_the_authors_keeps_its_gaps():
    assert shown(affiliations(TWO, "; Moss", in_order=True)) == " / Moss / "
    assert shown(affiliations(TWO, ["Reed", ""], in_order=True)) == "Reed /  / "


def test_marks_choose_among_the_addresses_only_if_they_count_them_all():
    authors = parse_names("Norr, I.a  b  and Osk, T.c ", bibtex=True)
    assert shown(affiliations(authors, "Reed; Moor; Heron")) == "Reed; Moor / Heron / "
    assert shown(affiliations(authors, "Reed; Fen; Moor; Heron")) == " /  / Reed; Fen; Moor; Heron"


def test_namesakes_are_told_apart_by_their_order():
    authors = parse_names("Wang, Yu; Wang, Yan")
    assert shown(affiliations(authors, "Wang Y., Reed; Wang Y., Moss")) == "Reed / Moss / "
    assert shown(affiliations(authors, "Wang Y., Reed")) == " /  / Reed"


def test_the_addresses_that_scopus_joins_are_parted_by_its_list():
    given, listed = "Norr I., Reed, Norway, Moss, Chile; Osk T., Moss, Chile", ["Reed, Norway", "Moss, Chile"]
    assert shown(affiliations(TWO, given, listed=listed)) == "Reed, Norway; Moss, Chile / Moss, Chile / "


def test_e_mail_addresses_are_no_part_of_an_address():
    given = "Reed College, Norway. Electronic address: norr@reed.example.; Moss Inc.; osk@moss.example"
    assert parse_addresses(given) == ["Reed College, Norway", "Moss Inc."]


def test_the_and_between_two_addresses_is_in_neither():
    assert parse_addresses("Reed College, and; and; and Moss Institute") == ["Reed College", "Moss Institute"]


def test_random_addresses_reach_their_authors_in_every_style():
    chance, places = random.Random(23), ["Reed Univ", "Moss Inst (MI)", "Bog & Fen Lab", "École du Varech"]
    for _ in range(300):
        people = chance.sample(
            ["Norr, Ila", "van Osk, Tev A.", "Pell-Dray, Una", "Li, Na"], chance.randint(1, 4)
        )
        own = [chance.sample(places, chance.randint(0, 2)) for _ in people]
        form = chance.choice(["[{}] {}, Fenby", "{}, {}", "{}: {}", "{} ({})"])
        entries = [form.format(name, place) for name, at in zip(people, own, strict=True) for place in at]
        given = chance.choice(["; ", "\n"]).join(entries)
        assert affiliations(parse_names("; ".join(people)), given) == (own, []), given


def test_any_text_is_read_with_no_error_and_gives_no_empty_address():
    chance = random.Random(23)
    pieces = [*",;|.:@[]() \n", "Norr, Ila", "Osk, T.", "Reed", "(Reprint Author)", "a@b.example", "\n  "]
    for _ in range(3000):
        given = "".join(chance.choices(pieces, k=chance.randint(0, 12)))
        found = affiliations(TWO, given, wos=chance.random() < 0.5, listed=parse_addresses(given))
        for address in (address for own in [*found.of_authors, found.unplaced] for address in own):
            assert any(map(str.isalpha, address)), given
