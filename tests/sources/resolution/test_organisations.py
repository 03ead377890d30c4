"""Which spellings are one venue, and which addresses one institution."""

from collections import defaultdict

import pytest

from hinflow.sources.resolution.institutions import group_institutions, organisation_in
from hinflow.sources.resolution.spellings import Spelling
from hinflow.sources.resolution.venues import group_venues


def partition(group, spellings):
    spellings = [Spelling(own, own) if isinstance(own, str) else own for own in spellings]
    found = defaultdict(set)
    for spelling, member in zip(spellings, group(spellings), strict=True):
        found[member.group].add(spelling.id)
    return sorted(map(sorted, found.values()))


def assert_groups(group, expected):
    every = [name for names in expected for name in names]
    assert partition(group, every) == partition(group, every[::-1]) == sorted(map(sorted, expected))


VENUES = [
    ["Phys.Rev. D", "Phys. Rev. D", "Physical Review D", "PHYSICAL REVIEW D", "PhysicalReviewD"],
    ["Phys. Rev. B", "Physical Review B"],
    ["Physical Review"],
    ["Phys. Rev. Lett.", "Physical Review Letters"],
    ["J Natl Cancer Inst", "Journal of the National Cancer Institute"],
    ["Hum Mol Genet", "Human Molecular Genetics"],
    ["J.Stat.Phys.", "J.Statist.Phys.", "Journ. Stat. Phys."],
    ["Annals of Physics"],
    ["Annalen der Physik"],
    ["Ann. Phys."],
    ["Computers & Security", "Computers and Security"],
    ["Computer Security"],
    ["Science & Education"],
    ["Science Education"],
    ["Land Economics"],
    ["Landscape Economics"],
    ["Cell", "CELL"],
    ["Cellulose"],
    ["Langmuir", "Langmuir : the ACS journal of surfaces and colloids"],
    ["Journal of Physics : Condensed Matter"],
    ["Journal of Physics : Photonics"],
    ["Trans. Circuits Syst. I", "Transactions on Circuits and Systems I"],
    ["Trans. Circuits Syst. II"],
    ["ICSE", "ICSE (2)", "ICSE 2018", "ICSE '96"],
    ["ICSE Workshops", "ICSE 2018 Workshops"],
    [
        "Proceedings of the 3rd International Conference on Peat",
        "International Conference on Peat - Volume 2",
    ],
    ["Proceedings of the 3rd International Workshop on Peat"],
    ["Proceedings of the IEEE"],
    ["IEEE"],
    ["SoCC"],
    ["SOCC"],
    ["Venue 1"],
    ["Venue 12"],
]
INSTITUTIONS = [
    [
        "Univ Waterloo",
        "Univ Waterloo, Dept Chem, Waterloo, ON N2L 3G1, Canada",
        "Dept. of Electr. & Comput. Eng., Univ. of Waterloo, Ont., Canada",
        "THE UNIVERSITY OF WATERLOO",
    ],
    [
        "Department of Biology, University of Naples “Federico II”, via Cinthia, Naples, Italy",
        "Università degli Studi di Napoli Federico II and CSEF, Napoli, Italy",
        "Federico II University, 80126 Naples, Italy",
    ],
    ["Second University of Naples, Caserta, Italy"],
    ["University of California, Berkeley, CA 94720, USA", "University of California at Berkeley"],
    ["Dept. of Medicine, University of California, San Francisco, CA", "Univ Calif San Francisco"],
    ["Miami University, Oxford, OH, USA"],
    ["University of Miami, Miami, FL, USA"],
    ["Cambridge University, Cambridge, UK", "University of Cambridge, Cambridge, England"],
    ["Northeastern University, Boston, MA, USA", "Northeastern Univ., Boston, MA"],
    ["Northeastern University, Shenyang, China"],
    ["Univ Kent"],
    ["University of Kentucky"],
    ["Department of Surgery, Medical University, Lodz, Poland", "Medical University, 90-419 Lodz, Poland"],
    ["Medical University, Gdansk, Poland"],
    ["Department of Surgery, Tokyo, Japan"],
    ["Department of Physics, Tokyo, Japan"],
    ["Hiroshima University Graduate School of Medicine, Japan", "Hiroshima Univ."],
    ["Pennsylvania State University, University Park, PA", "Penn State Univ"],
    ["Inst. of Comput. Technol., Chinese Acad. of Sci., Beijing", "Chinese Academy of Sciences"],
    ["Theory Division, CERN, Geneva, Switzerland", "CERN"],
    ["Univ Paris 01", "Université de Paris 1"],
    ["Univ Paris 11"],
    ["清华大学计算机系", "清华大学"],
    ["???"],
    ["!!!"],
]


def test_spellings_of_a_venue_are_joined_and_no_two_venues():
    assert_groups(group_venues, VENUES)


def test_addresses_of_an_organisation_are_joined_and_no_two_organisations():
    assert_groups(group_institutions, INSTITUTIONS)


@pytest.mark.parametrize("group", [group_venues, group_institutions])
def test_two_ids_of_one_source_stay_two_and_a_name_joins_only_a_single_one(group):
    one, other = Spelling("site/1", "Reed Academy"), Spelling("site/2", "Reed Academy")
    assert partition(group, [one, "REED ACADEMY"]) == [["REED ACADEMY", "site/1"]]
    assert partition(group, [one, other, "REED ACADEMY"]) == [["REED ACADEMY"], ["site/1"], ["site/2"]]


def test_an_issn_joins_names_that_nothing_else_would_but_not_the_books_of_a_series():
    def named(names, *issns):
        return [Spelling(name, name, 1, issns) for name in names]

    journal = named(["JHEP"], "10298479") + named(["Journal of High Energy Physics"], "11266708", "10298479")
    books = named(["Moss", "Peat", "Ferns", "Reeds", "Kelp"], "03029743")
    others = named(["J. Phys."], "00223751") + named(["Journal of Physics"], "03054470")
    joined = [own for own in partition(group_venues, journal + books + others) if len(own) > 1]
    assert joined == [["JHEP", "Journal of High Energy Physics"]]


def test_ror_ids_join_and_part_whatever_the_names():
    given = [("ETHZ", "a"), ("ETH Zurich", "a"), ("Reed College, Moor", "b"), ("Reed College, Fen", "c")]
    spellings = [Spelling(name, name, 1, (f"https://ror.org/{key}",)) for name, key in given]
    expected = [["ETH Zurich", "ETHZ"], ["Reed College, Fen"], ["Reed College, Moor"]]
    assert partition(group_institutions, spellings) == expected


def test_an_institution_is_called_by_its_name_spelled_out():
    spellings = [Spelling(name, name, uses) for name, uses in zip(INSTITUTIONS[0], [9, 5, 5, 1], strict=True)]
    assert {member.name for member in group_institutions(spellings)} == {"UNIVERSITY OF WATERLOO"}
    assert organisation_in("Dept. of Physics, Harvard Univ., Cambridge, MA 02138").name == "Harvard Univ."
