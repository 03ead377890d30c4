"""Which spellings can be one person's name."""

import itertools
import random

import pytest

from hinflow.sources.resolution.people.forms import fit, form_of


def fits(one, other):
    one, other = form_of(one), form_of(other)
    return one.family == other.family and fit(one, other) is not None


@pytest.mark.parametrize(
    "spellings",
    [
        ["S.W. Hawking", "S. W. Hawking", "s.w.hawking", "S.W.Hawking.", "S W Hawking", "SW Hawking"],
        ["I. M. Norr", "Norr I.M.", "Norr IM", "NORR, IM", "Norr, I. M.", "NORR IM", "IM NORR"],
        ["M. A. Smith", "SMITH MA", "MA SMITH", "Smith MA"],
        ["J. H. Lee", "LEE JH", "JH LEE", "Lee, J.-H."],
        ["Jörg Müller", 'J{\\"o}rg M\\"{u}ller', "Jorg Muller"],
        ["Ila Müller", "Ila Mueller", "ILA MULLER", "MULLER Ila"],
        ["Xiaoming Wang", "Xiao-Ming Wang", "Xiao Ming Wang", "XiaoMing WANG", "Wang Xiaoming"],
        ["Wei Xu", "Wei XU", "WEI XU", "Xu, Wei", "Wei Xu 0004"],
        ["Ana Garcia Lopez", "Garcia Lopez, Ana", "Ana García-López"],
        ["Jan van der Berg", "van der Berg, Jan", "Jan Van Der Berg", "Berg, Jan van der"],
        ["Sean O'Neil", "Sean ONeil", "SEAN O’NEIL"],
        ["Tev Osk Jr.", "Osk, Tev, Jr.", "Osk Jr., Tev", "Tev Osk Jnr"],
        ["Yu. A. Norr", "Y.A. Norr"],
        ["王伟", "王 伟"],
    ],
)
def test_the_ways_of_writing_one_name_have_one_form(spellings):
    assert len({form_of(spelling) for spelling in spellings}) == 1


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Nick E. Mavromatos", "N.E. Mavromatos"),
        ("Nick Mavromatos", "Nikolaos E. Mavromatos"),
        ("Chris Hull", "Christopher M. Hull"),
        ("Bill Norr", "William Norr"),
        ("Sergey Norr", "Sergei Norr"),
        ("Jörg Ott", "Joerg Ott"),
        ("Kenichro Aoki", "Kenichiro Aoki"),
        ("X.-M. Wang", "Xiaoming Wang"),
        ("X. Wang", "Xiaoming Wang"),
        ("Hans-Peter Ott", "Hanspeter Ott"),
        ("J. J. v. Wijk", "Jarke J. van Wijk"),
        ("J. A. Espichan Carrillo", "J. Espichan Carrillo"),
        ("Tev Osk", "Tev Osk Jr."),
    ],
)
def test_a_shorter_or_other_form_fits(one, other):
    assert fits(one, other)
    assert fits(other, one)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("John Smith", "James Smith"),
        ("John A. Smith", "J. B. Smith"),
        ("Daniel Rossi", "Daniela Rossi"),
        ("Francesco Rossi", "Francesca Rossi"),
        ("Alexander Norr", "Alexei Norr"),
        ("Xiao Wang", "Xiaoming Wang"),
        ("Xiaolin Wang", "Xiaoling Wang"),
        ("H.W. Lee", "Hyun Min Lee"),
        ("Wei Xu", "Wei Xue"),
        ("Tev Osk Jr.", "Tev Osk III"),
        ("Person12 Norr", "Person13 Norr"),
        ("Author 1", "Author 2"),
        ("ATLAS Collaboration", "ALICE Collaboration"),
        ("Norr", "Ila Norr"),
        ("王伟", "王伟华"),
    ],
)
def test_two_names_do_not_fit(one, other):
    assert not fits(one, other)
    assert not fits(other, one)


def test_any_text_has_a_form_that_fits_itself_and_fitting_is_mutual():
    chance = random.Random(0)
    pieces = [
        "Ila",
        "NORR",
        "van",
        "I.",
        "M",
        "-",
        ",",
        ".",
        " ",
        " ",
        " ",
        "Jr.",
        "{",
        "}",
        "\\",
        "'",
        "王",
        "ß",
    ]
    pieces += ["0001", "Wang", "xi", "_", "(", "II", "é"]
    texts = ["".join(chance.choices(pieces, k=chance.randint(1, 7))) for _ in range(3000)]
    forms = sorted({form_of(text, given_first) for text in texts for given_first in (False, True)})
    assert all(form.family and fit(form, form) for form in forms)
    for one, other in itertools.pairwise(forms):
        assert one.family != other.family or fit(one, other) == fit(other, one)
