"""A small bibliography, with the ids of the SparkHINlog paper's examples."""

from tests.networks import build_network

PAPERS = {
    "2394": {"title": "DIAL", "year": 1980},
    "402": {"title": "System R", "year": 1976},
    "1255": {"title": "Some High Level Constructs", "year": 1977},
    "1906": {"title": "SEQUEL", "year": 1974},
    "7": {"title": "A Relational Model", "year": 1970},
    "337": {"title": 'It\'s "quoted"; DROP TABLE x; -- ${y}', "year": None},
}
AUTHORS = {
    "3785": "Ann",
    "3786": "Bo",
    "8459": "Brian",
    "8460": "Michael",
    "5976": "Joachim",
    "7399": "Raymond",
}
LINKS = {
    "Cite": [("2394", "402"), ("2394", "1255"), ("1255", "1906"), ("1906", "7"), ("337", "2394")],
    "AP": [
        ("3785", "337"),
        ("3786", "337"),
        ("8459", "2394"),
        ("8460", "2394"),
        ("5976", "1255"),
        ("7399", "1906"),
        ("7399", "402"),
    ],
    "PV": [("2394", "v1"), ("1906", "v1"), ("402", "v2"), ("1255", "v2")],
    "PT": [("1906", "t1", 0.75), ("1906", "t2", 0.25), ("7", "t1", 1.0)],
    "TW": [("t1", "query", 0.5), ("t2", "language", 0.5)],
}


def build_library(folder):
    vertices = {
        "Paper": PAPERS,
        "Author": {key: {"name": name} for key, name in AUTHORS.items()},
        "Venue": {"v1": {"name": "SIGMOD"}, "v2": {"name": "TODS"}},
    }
    return build_network(folder, LINKS, vertices)
