"""Three made-up papers in every layout, and what a staged network holds as plain values."""

import csv
import io
import json
import re

from hinflow.graph.network.parquet import read_table

PAPERS = [
    {
        "id": "1",
        "title": 'Sorting, "quickly" {NumberInt(7)} NaN',
        "authors": ["Zoë Müller", "Ana O'Hara"],
        "venue": "Conf A",
        "year": 2001,
        "references": ["2", "99"],
        "abstract": "To be or not to be",
    },
    {"id": "2", "title": "Hashing", "authors": ["Zoë Müller"], "venue": "Revue Générale", "year": 1999},
    {
        "id": "3000000000",
        "title": "Tries",
        "authors": [],
        "venue": "",
        "year": 2005,
        "references": ["1", "2"],
    },
]
EXPECTED = {
    "papers": {
        "1": ('Sorting, "quickly" {NumberInt(7)} NaN', 2001, "To be or not to be"),
        "2": ("Hashing", 1999, None),
        "3000000000": ("Tries", 2005, None),
    },
    "AP": [("Ana O'Hara", "1"), ("Zoë Müller", "1"), ("Zoë Müller", "2")],
    "PV": [("1", "Conf A"), ("2", "Revue Générale")],
    "Cite": [("1", "2"), ("3000000000", "1"), ("3000000000", "2")],
    "pending": [("1", "99")],
}


def rows(network, table, *columns):
    return [tuple(row.values()) for row in read_table(network.location / table, columns or None).to_pylist()]


def content(network):
    papers = rows(network, "vertices/Paper", "id", "title", "year", "abstract")
    links = {name: rows(network, f"links/{name}", "source", "target") for name in ("AP", "PV", "Cite")}
    return {"papers": {row[0]: row[1:] for row in papers}, **links, "pending": rows(network, "pending")}


def json_lines(papers=PAPERS):
    return "".join(json.dumps(paper, ensure_ascii=False) + "\n" for paper in papers)


def _with_objects(paper, key, convert=str):
    words = paper.get("abstract", "").split()
    index = {word: [at for at, other in enumerate(words) if other == word] for word in sorted(words)}
    return {
        key: convert(paper["id"]),
        "title": paper["title"],
        "year": paper["year"],
        "authors": [{"name": name, key: ""} for name in paper["authors"]],
        "venue": {"raw": paper["venue"]},
        "references": [convert(cited) for cited in paper.get("references", [])],
        "indexed_abstract": {"IndexLength": 1, "InvertedIndex": index} if index else [],
    }


def v12():
    return "[\n" + "\n,".join(json.dumps(_with_objects(paper, "id", int)) for paper in PAPERS) + "\n]"


def v13(indent=2):
    text = json.dumps([{**_with_objects(p, "_id"), "volume": float("nan")} for p in PAPERS], indent=indent)
    return re.sub(r'("year": )(\d+)', r"\1NumberInt(\2)", text)


def tagged(lines="#*{title}\n#@{authors}\n#t{year}\n#c{venue}\n#index{id}\n", gap="", separator=","):
    return "".join(
        lines.format(**{**paper, "authors": separator.join(paper["authors"])})
        + "".join(f"#%{gap}{cited}\n" for cited in paper.get("references", [" "]))
        + f"#!{gap}{paper.get('abstract', '')}\n\n"
        for paper in PAPERS
    )


def v10_csv(**options):
    text = io.StringIO()
    columns = ["abstract", "authors", "n_citation", "references", "title", "venue", "year", "id"]
    writer = csv.DictWriter(text, columns, lineterminator="\n", **options)
    writer.writeheader()
    writer.writerows(PAPERS)
    return text.getvalue()


LAYOUTS = {
    "v10": json_lines(),
    "v11": json_lines(_with_objects(paper, "id") for paper in PAPERS),
    "v12": v12(),
    "v13": v13(),
    "v13 without indent": v13(0),
    "v13 on one line": v13(None),
    "v14": "[\n" + ",\n".join(json.dumps(_with_objects(paper, "id")) for paper in PAPERS) + "\n]\n",
    "tagged": tagged(),
    "tagged without blank lines": tagged().replace("\n\n", "\n"),
    "tagged with long tags": "3\n"
    + tagged("#*{title}\n#@{authors}\n#year{year}\n#conf{venue}\n#citation-1\n#index{id}\n#arnetid7{id}\n"),
    "AMiner-Paper": tagged(
        "#index {id}\n#* {title}\n#@ {authors}\n#o X, Y;-\n#t {year}\n#c {venue}\n", " ", ";"
    ),
    "csv": v10_csv(),
    "csv with semicolons": "sep=;\n" + v10_csv(delimiter=";", quoting=csv.QUOTE_ALL),
    "csv with tabs": v10_csv(delimiter="\t"),
}
