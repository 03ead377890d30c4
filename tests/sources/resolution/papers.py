"""A small bibliography in which it is plain who is who."""

import json

from tests.store.dumps import paper

TIDES = ["Ila Norrby", "Tev Oskarsen"]
GENES = ["Mun Drayton", "Pia Quellen"]


def circle(prefix, name, others, about, year, count=4):
    """Papers by one person with the same co-authors, each citing the last."""
    return [
        paper(
            f"{prefix}{n}",
            f"{about} {word}",
            [name, *others],
            f"Journal of {about}",
            [f"{prefix}{n - 1}"] * bool(n),
            year=year + n,
        )
        for n, word in enumerate(["measured", "modelled", "revisited", "explained", "compared"][:count])
    ]


OCEAN = circle("o", "Wei Wang", TIDES, "Coastal tides", 1990)
GENOME = circle("g", "Wei Wang", GENES, "Yeast genomes", 2015)
SHORT = [
    paper("s", "Coastal tides again", ["I. Norrby", "Tev Oskarsen"], "Journal of Coastal tides", year=1994)
]


def saved(file, papers):
    file.write_text("".join(json.dumps(own) + "\n" for own in papers))
    return file


def papers_by_person(network):
    found = {}
    for link in network.links("AP").to_pylist():
        found.setdefault(link["source"], set()).add(link["target"])
    return found


def author_of(network, key, name):
    """The id of the paper's author whose own id starts so."""
    (found,) = (
        own for own, papers in papers_by_person(network).items() if key in papers and own.startswith(name)
    )
    return found
