import random

import pytest

from hinflow.base.text import names as rules
from hinflow.base.text.names import Name, parse_name, parse_names

SIGNS = [
    *",;|&.{}[]()\\~= \n…-",
    " and ",
    "Jr.",
    "II",
    "I.a",
    " b",
    "van ",
    "null",
    "et al.",
    "family=",
    "森田",
]
WORDS = ["Norr", "Ila", "Ø", "I.M.", "Group", "0001", "PhD", "(1234567)", "\ufde0", "\ufde5", "\ufde6", "é"]


def texts(names):
    return [name.text for name in names if name.text]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("Ila Norr, Tev Osk, and Mun Dray", "Ila Norr|Tev Osk|Mun Dray"),
        ("Ila Norr, Tev Osk and Mun Dray", "Ila Norr|Tev Osk|Mun Dray"),
        ("Norr, Ila and van Osk, Tev", "Ila Norr|Tev van Osk"),
        ("Garcia Lopez, Ana Maria and Osk, Tev", "Ana Maria Garcia Lopez|Tev Osk"),
        ("van der Osk, Tev Arn", "Tev Arn van der Osk"),
        ("Garcia Lopez, Ana M.", "Ana M. Garcia Lopez"),
        ("Norr, I.M., Osk, T.", "I.M. Norr|T. Osk"),
        ("Norr, I. M., Osk, T., & Pell, J.-P.", "I. M. Norr|T. Osk|J.-P. Pell"),
        ("Norr, Ila M., Osk, Tev", "Ila M. Norr|Tev Osk"),
        ("Norr, Ila, Tev Osk, and Mun Dray", "Ila Norr|Tev Osk|Mun Dray"),
        ("Norr I., Osk T.", "Norr I.|Osk T."),
        ("Norr IMA, de Osk T, Pell U Jr", "Norr IMA|de Osk T|Pell U Jr"),
        ("Ila Norr, Jr., Tev Osk", "Ila Norr Jr.|Tev Osk"),
        ("Norr, Jr., Ila", "Ila Norr Jr."),
        ("Norr, Ila, Jr.; Osk Sr., Tev; Pell, Una F 3rd", "Ila Norr Jr.|Tev Osk Sr.|Una F Pell 3rd"),
        ("Ivanov, IV; Petrov, II", "IV Ivanov|II Petrov"),
        ("Ila Norr, PhD, Tev Osk", "Ila Norr|Tev Osk"),
        ("Norr, Ila;\xa0Jörg Ott;", "Ila Norr|Jörg Ott"),
        ("Norr, Ila; Osk, Tev & Pell, Una", "Ila Norr|Tev Osk|Una Pell"),
        ("Norr, Ila; Osk, Tev; and Pell, Una", "Ila Norr|Tev Osk|Una Pell"),
        ("Osk, T.A., Ruhl, Yu.P.", "T.A. Osk|Yu.P. Ruhl"),
        ("I., Norr, Ila; T.A., Osk, Tev Arn", "Ila Norr|Tev Arn Osk"),
        ("T.A., Osk, Tev Arn", "Tev Arn Osk"),
        ("Norr I, Osk T; Reed Study Group", "Norr I|Osk T|Reed Study Group"),
        ("Norr I, Osk T, Dray M; Reed Study Group", "Norr I|Osk T|Dray M|Reed Study Group"),
        ("Ila Norr, Tev Osk; Reed Study Group", "Ila Norr|Tev Osk|Reed Study Group"),
        ("Norr I., Hukmi", "Norr I.|Hukmi"),
        ("Osk Jr., Tev", "Tev Osk Jr."),
        ("Fonseca C., Ila M.; Osk, Tev", "Ila M. Fonseca C.|Tev Osk"),
        ("Ila Norr and Reed Study Group", "Ila Norr|Reed Study Group"),
        ("Norr, Ila; Food and Drug Administration", "Ila Norr|Food and Drug Administration"),
        ("National Heart, Lung, and Blood Institute", "National Heart, Lung, and Blood Institute"),
        ("森田苔子, 川瀬葦男", "森田苔子|川瀬葦男"),
        ("王伟，李明、张三", "王伟|李明|张三"),
        ("null Ila Norr; Null, Christopher; Na, Li; None", "Ila Norr|Christopher Null|Li Na"),
        ("Ila Norr (Reed, Norway), Tev Osk", "Ila Norr (Reed, Norway)|Tev Osk"),
        ("Ila Norr, Tev\n  Osk\nMun Dray", "Ila Norr|Tev Osk|Mun Dray"),
        ("Norr, Ila::6d1a-48df::600||Osk, Tev", "Ila Norr|Tev Osk"),
        ("Vries, J.de", "J.de Vries"),
        ("[No author name available]", ""),
    ],
)
def test_a_list_is_parted_between_its_people(written, expected):
    assert "|".join(texts(parse_names(written))) == expected


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("Garcia Lopez, Ana Maria", "Ana Maria Garcia Lopez"),
        ("{Reed, Moss and Co.} and\n  D.~E. Osk AND others", "Reed, Moss and Co.|D. E. Osk"),
        ("family=Dray, given=Mun, prefix=de and family=Osk, given=Tev", "Mun de Dray|Tev Osk"),
        (r"M{\"u}ller, J. and Nu\~nez, A. and \c Celik, B.", r"J. M{\"u}ller|A. Nu\~nez|B. \c Celik"),
    ],
)
def test_bibtex_lists_are_parted_at_and(written, expected):
    assert "|".join(texts(parse_names(written, bibtex=True))) == expected


@pytest.mark.parametrize("between", [" and ", ", "])
def test_scopus_letters_are_marks_and_no_part_of_a_name(between):
    found = parse_names(between.join(["Norr, I.a  b ", "Osk, T.c ", "Pell, U., IIIab "]), bibtex=True)
    assert [(n.text, n.marks) for n in found] == [
        ("I. Norr", (0, 1)),
        ("T. Osk", (2,)),
        ("U. Pell III", (27,)),
    ]


@pytest.mark.parametrize("ending", [", ...", "…", " et al.", ", et al", "; et al.", " and others", ", …"])
def test_a_list_that_is_cut_off_says_so(ending):
    assert [(n.text, n.cut_off) for n in parse_names(f"I Norr{ending}")] == [("I Norr", False), ("", True)]


def test_ids_after_a_name_are_taken_from_it():
    first, second = parse_names("Norr, Ila (57190000001); Osk, Tev [orcid:0000-0002-1825-0097 omid:ra/1]")
    assert (first.text, first.id, first.written) == ("Ila Norr", "57190000001", "Norr, Ila")
    assert (second.text, second.orcid) == ("Tev Osk", "0000-0002-1825-0097")


@pytest.mark.parametrize(
    ("written", "parts"),
    [
        ("Ila Mae Norr", "Ila Mae||Norr|"),
        ("Ila van der Norr Jr.", "Ila|van der|Norr|Jr."),
        ("van der Norr, Jr., Ila", "Ila|van der|Norr|Jr."),
        ("Norr, Ila van", "Ila|van|Norr|"),
        ("Garcia Lopez, Ana", "Ana||Garcia Lopez|"),
        ("Ana De Vito", "Ana||De Vito|"),
        ("de Norr IM", "IM|de|Norr|"),
        ("Norr I. M.", "I. M.||Norr|"),
        ("TEV OSK", "TEV||OSK|"),
        ("Wei Wang 0001", "Wei||Wang|"),
        ("森田苔子", "||森田苔子|"),
        ("Council, J.", "J.||Council|"),
    ],
)
def test_a_name_gives_its_parts(written, parts):
    name = parse_name(written)
    assert ("|".join([name.given, name.particle, name.family, name.suffix]), name.corporate) == (parts, False)


@pytest.mark.parametrize(
    "written",
    ["Reed Study Group", "Reed, Moss and Fern", "{Moss and Fern}", "University of Reed, Dept of Peat"],
)
def test_a_group_keeps_its_name_whole(written):
    whole = written.strip("{}")
    assert parse_name(written) == Name(whole, family=whole, corporate=True, written=written)


def test_random_people_are_read_back_in_every_style():
    chance = random.Random(23)
    families = ["Norr", "Öst", "O'Dray", "Pell-Osk", "van der Moor", "de Ruhl", "Li", "McFen"]
    for _ in range(400):
        people = [
            (chance.choice(["Ila", "Tev Arn", "Éva M.", "I.M.", "J.-P.", "Yu.P."]), chance.choice(families))
            for _ in range(chance.randint(1, 6))
        ]
        form, between = chance.choice(
            [(form, sign) for form in ("{0} {1}", "{1}, {0}") for sign in ("; ", ";", " and ", "|", "\n")]
            + [("{0} {1}", ", ")]
        )
        written = between.join(form.format(*person) for person in people)
        found = [(name.given, f"{name.particle} {name.family}".strip()) for name in parse_names(written)]
        assert found == people, written


def test_any_text_is_read_with_no_error_and_no_letter_is_invented():
    chance = random.Random(23)
    for _ in range(4000):
        written = "".join(chance.choices(SIGNS + WORDS, k=chance.randint(0, 12)))
        for names in (parse_names(written), parse_names(written, bibtex=True), [parse_name(written)]):
            letters = [sign for name in names for sign in name.text if sign.isalnum()]
            assert all(letters.count(sign) <= written.count(sign) for sign in letters), written


def test_the_quick_way_for_plain_names_gives_what_the_rules_give(monkeypatch):
    chance = random.Random(5)
    words = [*["Norr", "Ila", "Osk-Tev", "Müller", "I.", "I.M.", "J.-P.", "I"] * 6, "A.B.C.D.E.F.G."]
    odd = (
        "Van De Al Ben St Jr Jnr Sr Sra II Prof Mrs Ph D. And Et Others No Author Found None Group Task Force"
    )
    words += odd.split()

    def name():
        return chance.choice([" ", ", "]).join(
            " ".join(chance.choices(words, k=n)) for n in chance.choice(sizes)
        )

    def read(text):
        return parse_name(text), parse_names(text), parse_names(text, True), parse_names(text, bibtex=True)

    sizes = [(1, 1), (1, 2), (2, 1)]
    lists = [
        chance.choice(["; ", " and "]).join(name() for _ in range(chance.randint(1, 2))) for _ in range(1500)
    ]
    quick = list(map(read, lists))
    assert sum(bool(rules._plain(text)) for text in lists) > 100
    monkeypatch.setattr(rules, "_plain", lambda _: None)
    rules._short_name.cache_clear()
    assert list(map(read, lists)) == quick
